"""Ask the U-Net again, with the image turned or shrunk, where one answer is not good enough."""

from __future__ import annotations

from dataclasses import fields, replace

import cv2
import numpy as np

from fiji_rrs.evidence.learned import learned_maps
from fiji_rrs.evidence.levels import LEARNED_LAG, estimate_levels
from fiji_rrs.evidence.maps import DIRECTIONS, FULL, WIDTH_STEPS, Cues, Evidence
from fiji_rrs.evidence.networks import Network
from fiji_rrs.work import in_parallel, quietly

Maps = tuple[np.ndarray, Cues]

SMALL = 400_000  # px: up to this size, all the looks take no longer than one at a camera's whole field
FAINT, CLEAR = 0.2 * FULL, 0.55 * FULL
DOUBTFUL = 1.2  # pixels of faint evidence for each of clear; the slopes of a clear ridge alone give about 0.8


def look(pixels: np.ndarray, turns: int, scale: float, network: Network) -> Maps:
    """The answer for the image so turned and scaled, put back on the image's own grid."""
    size, half = np.array(pixels.shape[::-1]), (np.array(pixels.shape[::-1]) + 1) // 2
    posed = cv2.copyMakeBorder(pixels.astype(np.float32), 0, size[1] % 2, 0, size[0] % 2, cv2.BORDER_REFLECT)
    if scale != 1:
        posed = cv2.resize(posed, (2 * np.maximum(np.rint(half * scale), 1)).astype(int), interpolation=cv2.INTER_AREA)
    posed = np.ascontiguousarray(np.rot90(posed, turns))
    centre, cues = learned_maps(posed, estimate_levels(posed, LEARNED_LAG), quietly, network)

    def back(plane: np.ndarray, wanted: np.ndarray = half) -> np.ndarray:
        plane = np.ascontiguousarray(np.rot90(plane, -turns))
        return plane if scale == 1 else cv2.resize(plane, wanted.tolist(), interpolation=cv2.INTER_CUBIC)

    growth = back(cues.growth.astype(np.float32)).view(np.complex64) * np.complex64(1j**turns)
    return back(centre, 2 * half)[: size[1], : size[0]], Cues(
        back(cues.soma),
        back(cues.core),
        cv2.add(back(cues.log_width), np.array(-WIDTH_STEPS * np.log(scale))),
        back(cues.fork),
        growth.view(np.float32).clip(-127, 127).astype(np.int8),
        np.roll(back(cues.directions), turns * DIRECTIONS // 2, axis=2),
    )


def mirrored_look(pixels: np.ndarray, turns: int, network: Network) -> Maps:
    """Likewise for its mirror image, which is also put a pixel off the U-Net's grid of 2 × 2."""
    rows, columns = pixels.shape
    framed = cv2.copyMakeBorder(pixels.astype(np.float32), 1, 1 + rows % 2, 1, 1 + columns % 2, cv2.BORDER_REFLECT_101)
    centre, cues = look(framed[:, ::-1], turns, 1.0, network)

    def back(plane: np.ndarray) -> np.ndarray:
        return np.asarray(np.rint(cv2.blur(plane[:, ::-1].astype(np.float32), (2, 2))[1:, 1:]), plane.dtype)

    growth, directions = cues.growth * np.array([-1, 1], np.int8), cues.directions[..., -np.arange(DIRECTIONS)]
    planes = cues.soma, cues.core, cues.log_width, cues.fork, growth, directions
    return centre[:, ::-1][1 : rows + 1, 1 : columns + 1], Cues(*map(back, planes))


def steadied(evidence: Evidence) -> Evidence:
    """The mean of eight poses. In a small, speckled image, faint lines that come and go would sway the total."""
    assert evidence.cues
    if evidence.centre.size > SMALL:
        return evidence
    clear = np.count_nonzero(evidence.centre > CLEAR)
    if np.count_nonzero(evidence.centre > FAINT) - clear <= DOUBTFUL * clear:
        return evidence
    turned = in_parallel(lambda turns: look(evidence.pixels, turns, 1.0, evidence.network), (1, 2, 3))
    mirrored = in_parallel(lambda turns: mirrored_look(evidence.pixels, turns, evidence.network), range(4))
    centres, cues = zip((evidence.centre, evidence.cues), *turned, *mirrored, strict=True)
    means = (_mean([getattr(each, field.name) for each in cues]) for field in fields(Cues))
    return replace(evidence, centre=_mean(list(centres)), cues=Cues(*means), is_steadied=True)


def _mean(planes: list[np.ndarray]) -> np.ndarray:
    return np.asarray(np.rint(np.mean(planes, axis=0, dtype=np.float32)), planes[0].dtype)
