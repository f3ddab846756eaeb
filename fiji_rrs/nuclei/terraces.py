"""JPEG smooths a dark ground into terraces, whose corners can pass for dim nuclei."""

from __future__ import annotations

import cv2
import numpy as np

from fiji_rrs.nuclei.inputs import CELL, background_of, grid_shape
from fiji_rrs.nuclei.labels import areas_of, only

DARK = 24  # grey levels of 8 bits, below which such a ground lies
STEP = 3.5  # grey levels: a terrace rises by less...
SMOOTH = 0.8  # ...and its pixels differ from the next by less, on average


def without_terraces(labels: np.ndarray, pixels: np.ndarray, step: float) -> np.ndarray:
    """`step` is that of the grid on which the nuclei were found."""
    if pixels.dtype != np.uint8 or not labels.any():
        return labels
    rows, columns = np.divmod(np.flatnonzero(labels), labels.shape[1])
    numbers, areas, light = labels[rows, columns], areas_of(labels).clip(1), pixels[rows, columns].astype(np.float32)

    def mean(values: np.ndarray) -> np.ndarray:
        return np.asarray(np.bincount(numbers, values) / areas)

    is_suspect = (mean(light) < DARK) & (mean(np.abs(light - pixels[rows, np.abs(columns - 1)])) < SMOOTH)
    if not is_suspect[1:].any():
        return labels
    down, along = (size // CELL for size in grid_shape(pixels.shape, step))
    ground = background_of(cv2.resize(pixels.astype(np.float32), (along, down), interpolation=cv2.INTER_AREA))
    heights = mean(light - ground[rows * down // len(pixels), columns * along // pixels.shape[1]])
    return only(labels, ~(is_suspect & (heights < STEP)))
