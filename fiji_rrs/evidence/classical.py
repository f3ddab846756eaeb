"""Evidence that needs no training: ridges, or plain brightness, each in units of its own noise."""

from __future__ import annotations

from collections.abc import Callable

import cv2
import numpy as np

from fiji_rrs.evidence.levels import Levels
from fiji_rrs.evidence.maps import FULL
from fiji_rrs.evidence.tiles import Tile, for_each_tile
from fiji_rrs.work import Progress

RIDGE_SCALES = (1.4, 2.2, 3.4)  # Gaussian σ in pixels
BLUR_GAIN = 2.0  # of the 3.5 by which a blur of σ 1 lowers white noise; the rest allows for uneven background
BACKGROUND_BIAS = 0.5  # the background is a low quantile, this far under the noise's mean
HALF_SURE = 9.0  # standard deviations of noise that map to FULL / 2, which puts the default threshold at 3


def ridge_map(pixels: np.ndarray, levels: Levels, progress: Progress) -> np.ndarray:
    return _tiled(_ridges, pixels, levels, progress)


def intensity_map(pixels: np.ndarray, levels: Levels, progress: Progress) -> np.ndarray:
    return _tiled(
        lambda contrast: BLUR_GAIN * (cv2.GaussianBlur(contrast, (0, 0), 1.0) - BACKGROUND_BIAS),
        pixels,
        levels,
        progress,
    )


def _tiled(
    measure: Callable[[np.ndarray], np.ndarray], pixels: np.ndarray, levels: Levels, progress: Progress
) -> np.ndarray:
    centre = np.zeros(pixels.shape, np.uint8)

    def fill(tile: Tile) -> None:
        strength = np.maximum(measure(levels.contrast(pixels, *tile.read))[tile.keep], 0) / levels.unit
        centre[tile.write] = FULL * strength / (strength + HALF_SURE)

    for_each_tile(pixels.shape, fill, progress)
    return centre


def _ridges(contrast: np.ndarray) -> np.ndarray:
    """The Hessian's curvature across a line, less what marks a spot or an edge, at the best scale."""
    best = np.zeros_like(contrast)
    for sigma in RIDGE_SCALES:
        x = np.arange(-int(4 * sigma), int(4 * sigma) + 1, dtype=np.float32)
        bell = np.exp(-0.5 * (x / sigma) ** 2)
        bell /= bell.sum()
        slope, bend = x / sigma**2 * bell, (x**2 / sigma**2 - 1) / sigma**2 * bell
        bend -= bend.sum() * bell
        pairs = ((bend, bell), (bell, bend), (slope, slope), (slope, bell), (bell, slope))
        xx, yy, xy, dx, dy = (cv2.sepFilter2D(contrast, -1, along, down) for along, down in pairs)
        spread = np.hypot((xx - yy) / 2, xy)
        across, along = spread - (xx + yy) / 2, -spread - (xx + yy) / 2
        response = across - 0.7 * np.maximum(along, 0) - np.hypot(dx, dy) / sigma
        np.maximum(best, response / (np.linalg.norm(bend) * np.linalg.norm(bell)), out=best)
    return best
