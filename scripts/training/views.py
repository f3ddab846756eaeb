"""Batches in which each simulated scene is seen twice, at another place, pose, scale and noise."""

from __future__ import annotations

from dataclasses import replace

import cv2
import numpy as np
import torch
from targets import DIRECTIONS, GROWTH, HEADINGS, SOMA, WIDTH, example

from fiji_rrs.simulate.kinds.imaging import faint, vessels
from fiji_rrs.simulate.scene import Scene, simulate
from fiji_rrs.simulate.transmitted.scenes import random_live_recipe, simulate_live
from fiji_rrs.simulate.variety import KINDS, Kind, for_area, random_kind

POOL = 5000  # scenes kept for replay, since simulating costs as much as learning
ON_SOMA = 0.35  # the share of crops that are put on one
ALONG_BORDER = 0.1  # and the share whose border is laid along a line
LARGEST_ZOOM = 1.25
LENIENT = 0.1  # where lines drown in noise, the cheapest way for two views to agree is to give them up


class Views:
    field, crop, pairs = 288, 192, 4
    bodies = 1.8  # the weight of somata in the loss

    def __init__(self, seed: int, kinds: dict[Kind, float] = KINDS, pairs: int | None = None) -> None:
        self.rng, self.kinds, self.pairs = np.random.default_rng(seed), kinds, pairs or self.pairs
        self.pool: list[tuple[np.ndarray, np.ndarray, float]] = []
        for _ in range(150):
            self.refresh()

    def refresh(self) -> None:
        scene, strictness = self.scene((self.field, self.field), int(self.rng.integers(2**62)))
        self.pool = [*self.pool[1 - POOL :], (*example(scene), strictness)]

    def scene(self, shape: tuple[int, int], seed: int) -> tuple[Scene, float]:
        """With how strictly its two views must agree on lines."""
        kind = random_kind(self.rng, self.kinds)
        return simulate(shape, seed, for_area(kind(self.rng), 1.2)), LENIENT if kind in (faint, vessels) else 1.0

    def batch(self) -> tuple[torch.Tensor, ...]:
        """Full-size planes, half-size planes, the map from the first views onto the second, and the strictness."""
        first, second, onto, strictness = zip(*(self._pair() for _ in range(self.pairs)), strict=True)
        fine, coarse = zip(*first, *second, strict=True)
        return tuple(torch.from_numpy(np.stack(planes)) for planes in (fine, coarse, onto, np.float32(strictness)))

    def _pair(self) -> tuple[tuple[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray], np.ndarray, float]:
        rng = self.rng
        *planes, strictness = self.pool[rng.integers(len(self.pool))]
        fine, coarse = (torch.from_numpy(each).float().numpy() for each in planes)
        middle = rng.uniform(self.crop / 2, self.field - self.crop / 2, 2)
        if rng.random() < ON_SOMA and len(inside := np.argwhere(coarse[SOMA] > 0.5)):
            middle = 2 * inside[rng.integers(len(inside)), ::-1] + rng.normal(0, 25, 2)
        elif rng.random() < ALONG_BORDER / (1 - ON_SOMA):
            middle = self._beside_line(coarse, middle)
        zoom = LARGEST_ZOOM ** rng.uniform(-0.6, 1) if rng.random() < 0.6 else 1.0
        poses = self._pose(middle, 1.0), self._pose(middle + rng.uniform(-16, 16, 2), zoom)
        views = [self._view(fine, coarse, pose) for pose in poses]
        onto = (np.linalg.inv(poses[1]) @ poses[0])[:2]
        places = np.tensordot(onto[:, :2], np.indices((self.crop, self.crop))[::-1], 1) + onto[:, 2, None, None]
        return views[0], views[1], ((2 * places + 1) / self.crop - 1).astype(np.float32), strictness

    def _beside_line(self, coarse: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
        """The middle of a crop whose first rows or columns hold the longest level or upright line there is."""
        axis, room = self.rng.integers(2), (self.field - 2 - self.crop) // 2
        along = (coarse[HEADINGS][DIRECTIONS // 2 * (1 - axis)] > 0.7).sum(axis=axis)[:room]
        place = 2 * along.argmax() + self.crop / 2 - self.rng.uniform(0, 3)
        return np.where((np.arange(2) == axis) & along.any(), place, otherwise)

    def _pose(self, middle: np.ndarray, zoom: float) -> np.ndarray:
        """From a view's pixels to the scene's. Without a zoom, pixels fall on pixels."""
        linear = self.rng.permutation(np.eye(2)) * self.rng.choice([-1, 1], 2) / zoom
        middle = np.clip(middle, self.crop / 2 / zoom, self.field - 2 - self.crop / 2 / zoom)
        return np.vstack([np.c_[linear, np.rint(middle - linear @ np.full(2, (self.crop - 1) / 2))], (0, 0, 1)])

    def _view(self, fine: np.ndarray, coarse: np.ndarray, pose: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rng, linear = self.rng, pose[:2, :2]
        zoom = 1 / np.abs(linear).max()
        half = np.c_[linear, (linear @ (0.5, 0.5) + pose[:2, 2] - 0.5) / 2]
        kinds = (cv2.INTER_NEAREST,) * 2 if zoom == 1 else (cv2.INTER_CUBIC, cv2.INTER_LINEAR)
        fine = np.stack([_warped(plane, pose[:2], self.crop, kind) for plane, kind in zip(fine, kinds, strict=True)])
        coarse = np.stack([_warped(plane, half, self.crop // 2, cv2.INTER_LINEAR) for plane in coarse])
        np.clip(fine[1], 0, 1, out=fine[1])
        coarse[WIDTH] += np.log(zoom)
        coarse[GROWTH] = np.tensordot(zoom * linear.T, coarse[GROWTH], 1)
        x, y = linear @ [f(np.arange(DIRECTIONS) * np.pi / DIRECTIONS) for f in (np.cos, np.sin)]
        coarse[HEADINGS] = coarse[HEADINGS][np.rint(np.arctan2(y, x) / np.pi * DIRECTIONS).astype(int) % DIRECTIONS]
        if rng.random() < 0.25:
            fine[0] += rng.uniform(0, 0.6) * rng.standard_normal((self.crop, self.crop), np.float32)
        fine[0] = np.arcsinh(fine[0] * rng.lognormal(0, 0.25))  # the estimate of the noise is never exact
        if rng.random() < 0.25:  # images are padded with zeros to a multiple of 32
            rows, columns = self.crop // 2 - rng.integers(0, 16, 2)
            fine[:, 2 * rows :] = fine[:, :, 2 * columns :] = coarse[:, rows:] = coarse[:, :, columns:] = 0
        return fine, coarse


class LiveViews(Views):
    """Cells are small in transmitted light, and harder to tell from debris."""

    field, crop, pairs = 192, 128, 5
    bodies = 3.7

    def scene(self, shape: tuple[int, int], seed: int) -> tuple[Scene, float]:
        scene = simulate_live(shape, seed, random_live_recipe(self.rng, shape))
        return replace(scene, pixels=255 - scene.pixels), 1.0  # as the survey hands it on


def _warped(plane: np.ndarray, pose: np.ndarray, size: int, interpolation: int) -> np.ndarray:
    flags = interpolation | cv2.WARP_INVERSE_MAP
    return cv2.warpAffine(plane, pose, (size, size), flags=flags, borderMode=cv2.BORDER_REFLECT)
