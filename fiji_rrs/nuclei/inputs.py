"""What the nuclear network is shown. Training and analysis share it, so a change here needs new weights."""

from __future__ import annotations

import cv2
import numpy as np

from fiji_rrs.sessions import compressed

CELL = 8  # px: the network's coarsest level. A grid is a whole number of these, so a flipped image has the same one.
BACKGROUND_SPAN = 9  # cells: wider than a heap of nuclei
NEIGHBOURHOOD = 11  # px: about one nucleus, so that a dim one is judged by itself and not by a bright one nearby
QUIET_SHARE = 0.3  # of cells are taken to show background only
RANGE = 250.0  # noise is never taken as less than this part of the brighter cells, since exports clip it to black
SPARSE_RANGE = 3000.0  # nor than this part of the very brightest, where nuclei are too few to count among those
BYTE_NOISE = 0.5  # grey levels: what rounding and JPEG leave in 8 bits


def grid_shape(shape: tuple[int, ...], step: float) -> tuple[int, int]:
    """The rows and columns of a grid whose pixels are about `step` of the image's."""
    rows, columns = (CELL * max(round(size / step / CELL), 1) for size in shape)
    return rows, columns


def network_inputs(pixels: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """Two planes on a grid: the contrast over the noise, compressed; and over the brightest stain close by."""
    how = cv2.INTER_AREA if shape[0] < pixels.shape[0] and shape[1] < pixels.shape[1] else cv2.INTER_LINEAR
    grid = cv2.resize(pixels.astype(np.float32), shape[::-1], interpolation=how)
    cells = _cell_means(grid)
    background = background_of(cells)
    grid = cv2.subtract(grid, cv2.resize(background, shape[::-1]))
    smooth = cv2.GaussianBlur(grid, (0, 0), 1.0)
    heights = cells - background
    noise = max(
        1.5 * float(np.quantile(_cell_means(np.abs(grid - smooth)), QUIET_SHARE)),
        float(np.quantile(heights, 0.98)) / RANGE,
        float(heights.max()) / SPARSE_RANGE,
        BYTE_NOISE * (pixels.dtype == np.uint8),
        1e-5 * float(np.abs(cells).max()),  # float32's own rounding
        np.finfo(np.float32).tiny.item(),
    )
    nearby = cv2.dilate(np.maximum(smooth, 0), np.ones((NEIGHBOURHOOD, NEIGHBOURHOOD), np.uint8))
    nearby = cv2.blur(nearby, (7, 7)) + np.float32(4 * noise)
    return np.stack([compressed(grid / np.float32(2 * noise)) / 2, 2 * grid / nearby])


def background_of(cells: np.ndarray) -> np.ndarray:
    span = np.ones((BACKGROUND_SPAN, BACKGROUND_SPAN), np.uint8)
    return cv2.blur(cv2.morphologyEx(cells, cv2.MORPH_OPEN, span), (5, 5), borderType=cv2.BORDER_REPLICATE)


def _cell_means(grid: np.ndarray) -> np.ndarray:
    return cv2.resize(grid, (grid.shape[1] // CELL, grid.shape[0] // CELL), interpolation=cv2.INTER_AREA)
