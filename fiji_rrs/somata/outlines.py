"""The outline of a mask's largest piece."""

from __future__ import annotations

import cv2
import numpy as np

from fiji_rrs.geometry import resample, smooth
from fiji_rrs.kernels import kernel


def pixel_outline(mask: np.ndarray) -> np.ndarray:
    """A polygon along the outer edges of its pixels."""
    mask = np.ascontiguousarray(mask, bool)
    corners, area = _corners(mask, *divmod(int(mask.argmax()), mask.shape[1]))
    if 2 * area <= np.count_nonzero(mask):  # the first piece need not be the largest
        rings = cv2.findContours(mask.view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
        corners, _ = _corners(mask, *max(rings, key=_area)[0, 0, ::-1].tolist())
    return np.asarray(corners)


def smooth_outline(mask: np.ndarray, sigma: float = 2.5) -> np.ndarray:
    ring = _smoothed(pixel_outline(mask), sigma)
    return np.asarray(ring[:: 2 if len(ring) > 24 else 1])


def _area(ring: np.ndarray) -> float:
    """OpenCV's ring runs through the centres of the edge pixels, and so leaves half of each outside."""
    return cv2.contourArea(ring) + cv2.arcLength(ring, True) / 2


@kernel
def _smoothed(corners: np.ndarray, sigma: float) -> np.ndarray:
    ring, overlap = resample(_wound(corners, np.int64(0), len(corners) + 1), 1.0)[:-1], int(6 * sigma) + 1
    return smooth(_wound(ring, -overlap, len(ring) + overlap), sigma)[overlap:-overlap]


@kernel
def _wound(ring: np.ndarray, start: int, stop: int) -> np.ndarray:
    """Its points between two indices, which may go round it more than once."""
    points = np.empty((stop - start, 2))
    for i in range(start, stop):
        points[i - start, 0], points[i - start, 1] = ring[i % len(ring), 0], ring[i % len(ring), 1]
    return points


@kernel
def _corners(mask: np.ndarray, top: int, left: int) -> tuple[np.ndarray, int]:
    """Down from a piece's first pixel, and round it; and the area inside. Pixels may touch by a corner only."""
    corners, area = [(0.0, 0.0) for _ in range(0)], 0
    x, y, dx, dy, turn = left, top, 1, 0, 1
    while not corners or x != left or y != top:
        if turn:
            dx, dy = (-dy, dx) if turn > 0 else (dy, -dx)
            corners.append((x - 0.5, y - 0.5))
        x, y, turn, area = x + dx, y + dy, -1, area + x * dy
        for side in (1, -1):  # the two pixels ahead, of which that on the piece's side comes first
            row, column = y + (dy - side * dx - 1) // 2, x + (dx + side * dy - 1) // 2
            if 0 <= row < mask.shape[0] and 0 <= column < mask.shape[1] and mask[row, column]:
                turn = (1 - side) // 2
    return np.array(corners), abs(area)
