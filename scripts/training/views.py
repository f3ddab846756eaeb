"""Batches in which each simulated scene is seen twice, at another place, pose, scale and noise."""

from __future__ import annotations

import cv2
import numpy as np
import torch
from targets import DIRECTIONS, GROWTH, HEADINGS, SOMA, WIDTH, example

from fiji_rrs.simulate.scene import simulate
from fiji_rrs.simulate.variety import for_area, random_recipe

FIELD = 288
CROP = 192
PAIRS = 4
POOL = 5000  # scenes kept for replay, since simulating costs as much as learning
ON_SOMA = 0.35  # the share of crops that are put on one
LARGEST_ZOOM = 1.25


class Views:
    def __init__(self, seed: int) -> None:
        self.rng = np.random.default_rng(seed)
        self.pool: list[tuple[np.ndarray, np.ndarray]] = []
        for _ in range(150):
            self.refresh()

    def refresh(self) -> None:
        scene = simulate((FIELD, FIELD), int(self.rng.integers(2**62)), for_area(random_recipe(self.rng), 1.2))
        self.pool = [*self.pool[1 - POOL :], example(scene)]

    def batch(self) -> tuple[torch.Tensor, ...]:
        """Full-size planes, half-size planes, and the map from the first views onto the second."""
        first, second, onto = zip(*(self._pair() for _ in range(PAIRS)), strict=True)
        fine, coarse = zip(*first, *second, strict=True)
        return tuple(torch.from_numpy(np.stack(planes)) for planes in (fine, coarse, onto))

    def _pair(self) -> tuple[tuple[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray], np.ndarray]:
        rng = self.rng
        fine, coarse = (torch.from_numpy(each).float().numpy() for each in self.pool[rng.integers(len(self.pool))])
        middle = rng.uniform(CROP / 2, FIELD - CROP / 2, 2)
        if rng.random() < ON_SOMA and len(inside := np.argwhere(coarse[SOMA] > 0.5)):
            middle = 2 * inside[rng.integers(len(inside)), ::-1] + rng.normal(0, 25, 2)
        zoom = LARGEST_ZOOM ** rng.uniform(-0.6, 1) if rng.random() < 0.6 else 1.0
        poses = self._pose(middle, 1.0), self._pose(middle + rng.uniform(-16, 16, 2), zoom)
        views = [self._view(fine, coarse, pose) for pose in poses]
        onto = (np.linalg.inv(poses[1]) @ poses[0])[:2]
        places = np.tensordot(onto[:, :2], np.indices((CROP, CROP))[::-1], 1) + onto[:, 2, None, None]
        return views[0], views[1], ((2 * places + 1) / CROP - 1).astype(np.float32)

    def _pose(self, middle: np.ndarray, zoom: float) -> np.ndarray:
        """From a view's pixels to the scene's. Without a zoom, pixels fall on pixels."""
        linear = self.rng.permutation(np.eye(2)) * self.rng.choice([-1, 1], 2) / zoom
        middle = np.clip(middle, CROP / 2 / zoom, FIELD - 2 - CROP / 2 / zoom)
        return np.vstack([np.c_[linear, np.rint(middle - linear @ np.full(2, (CROP - 1) / 2))], (0, 0, 1)])

    def _view(self, fine: np.ndarray, coarse: np.ndarray, pose: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rng, linear = self.rng, pose[:2, :2]
        zoom = 1 / np.abs(linear).max()
        half = np.c_[linear, (linear @ (0.5, 0.5) + pose[:2, 2] - 0.5) / 2]
        kinds = (cv2.INTER_NEAREST,) * 2 if zoom == 1 else (cv2.INTER_CUBIC, cv2.INTER_LINEAR)
        fine = np.stack([_warped(plane, pose[:2], CROP, kind) for plane, kind in zip(fine, kinds, strict=True)])
        coarse = np.stack([_warped(plane, half, CROP // 2, cv2.INTER_LINEAR) for plane in coarse])
        np.clip(fine[1], 0, 1, out=fine[1])
        coarse[WIDTH] += np.log(zoom)
        coarse[GROWTH] = np.tensordot(zoom * linear.T, coarse[GROWTH], 1)
        x, y = linear @ [f(np.arange(DIRECTIONS) * np.pi / DIRECTIONS) for f in (np.cos, np.sin)]
        coarse[HEADINGS] = coarse[HEADINGS][np.rint(np.arctan2(y, x) / np.pi * DIRECTIONS).astype(int) % DIRECTIONS]
        if rng.random() < 0.25:
            fine[0] += rng.uniform(0, 0.6) * rng.standard_normal((CROP, CROP), np.float32)
        fine[0] = np.arcsinh(fine[0] * rng.lognormal(0, 0.25))  # the estimate of the noise is never exact
        if rng.random() < 0.25:  # images are padded with zeros to a multiple of 32
            rows, columns = CROP // 2 - rng.integers(0, 16, 2)
            fine[:, 2 * rows :] = fine[:, :, 2 * columns :] = coarse[:, rows:] = coarse[:, :, columns:] = 0
        return fine, coarse


def _warped(plane: np.ndarray, pose: np.ndarray, size: int, interpolation: int) -> np.ndarray:
    flags = interpolation | cv2.WARP_INVERSE_MAP
    return cv2.warpAffine(plane, pose, (size, size), flags=flags, borderMode=cv2.BORDER_REFLECT)
