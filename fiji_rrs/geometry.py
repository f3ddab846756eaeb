"""Polylines, and the pixels under them. Points are (x, y); lengths, resampling and smoothing also take (x, y, z)."""

from __future__ import annotations

import math
from typing import Any

import cv2
import numpy as np

from fiji_rrs.kernels import inlined, kernel

SUBPIXEL_BITS = 4


def fixed_point(xy: np.ndarray) -> np.ndarray:
    """Points as OpenCV draws them with `shift=SUBPIXEL_BITS`."""
    return np.rint(xy * 2**SUBPIXEL_BITS).astype(np.int32)


def polygon_area(xy: np.ndarray) -> float:
    x, y = (xy - xy[0]).T  # from the first corner, the side that closes the polygon adds nothing
    return float(abs(x[1:] @ y[:-1] - y[1:] @ x[:-1]) / 2)


def polygon_centre(xy: np.ndarray) -> np.ndarray:
    moments = cv2.moments((xy - xy[0]).astype(np.float32))
    if not moments["m00"]:
        return np.asarray(xy.mean(axis=0))
    return np.asarray(xy[0] + np.array([moments["m10"], moments["m01"]]) / moments["m00"])


def values_at(image: Any, xy: np.ndarray, halved: bool = False) -> np.ndarray:
    """At the nearest pixels inside an image, a stack or `Bricks`, which may be `halved` in size against the points."""
    if isinstance(image, np.ndarray) and xy.shape[1:] == (2,) and image.flags.c_contiguous:
        flat = _flat_indices(np.ascontiguousarray(xy, float), image.shape[0], image.shape[1], int(halved))
        return np.asarray(image.reshape(-1, *image.shape[2:]).take(flat, axis=0))
    return np.asarray(image[indices_at(image.shape, xy, halved)])


def indices_at(shape: tuple[int, ...], xy: np.ndarray, halved: bool = False) -> tuple[np.ndarray, ...]:
    """Of those pixels, along each axis."""
    axes = zip(xy.T[::-1], shape, strict=False)
    return tuple((np.rint(at).astype(int) >> halved).clip(0, size - 1) for at, size in axes)


@kernel
def _flat_indices(xy: np.ndarray, rows: int, columns: int, shift: int) -> np.ndarray:
    flat = np.empty(len(xy), np.int64)
    for i in range(len(xy)):
        row, column = round(float(xy[i, 1])) >> shift, round(float(xy[i, 0])) >> shift
        flat[i] = min(max(row, 0), rows - 1) * columns + min(max(column, 0), columns - 1)
    return flat


def window(xy: np.ndarray, shape: tuple[int, ...], margin: int = 0) -> tuple[slice, slice]:
    """The rows and columns of an image that hold the points."""
    axes = xy.T.copy()  # NumPy is slow to reduce many short rows
    left, top = (max(math.floor(least) - margin, 0) for least in axes.min(axis=1).tolist())
    right, bottom = (max(math.ceil(most) + margin + 1, 0) for most in axes.max(axis=1).tolist())
    return slice(top, min(bottom, shape[0])), slice(left, min(right, shape[1]))


def polygon_mask(xy: np.ndarray, shape: tuple[int, ...]) -> tuple[tuple[slice, slice], np.ndarray]:
    """A window of the image, and the pixels in it whose centres the polygon holds."""
    rows, columns = window(xy, shape)
    mask = np.zeros((max(rows.stop - rows.start, 0), max(columns.stop - columns.start, 0)), np.bool_)
    fill_polygon(mask, np.ascontiguousarray(xy - [columns.start, rows.start], np.float64))
    return (rows, columns), mask


@kernel
def fill_polygon(mask: np.ndarray, xy: np.ndarray) -> None:
    for i in range(len(xy)):
        (x0, y0), (x1, y1) = xy[i - 1], xy[i]
        for row in range(max(int(np.ceil(min(y0, y1))), 0), min(int(np.ceil(max(y0, y1))), mask.shape[0])):
            crossing = x0 + (row - y0) * (x1 - x0) / (y1 - y0)
            for column in range(max(int(np.ceil(crossing)), 0), mask.shape[1]):
                mask[row, column] = not mask[row, column]


@inlined
def unsigned(value: float) -> np.uint32:
    """As an index, this spares the check for one that counts from the end."""
    return np.uint32(np.int32(value))


@inlined
def sample(image: np.ndarray, x: float, y: float) -> float:
    """Bilinear, and level beyond the border."""
    x, y = min(max(x, 0.0), image.shape[1] - 1.0), min(max(y, 0.0), image.shape[0] - 1.0)
    left, top = unsigned(x), unsigned(y)
    right, bottom = unsigned(min(x + 1, image.shape[1] - 1.0)), unsigned(min(y + 1, image.shape[0] - 1.0))
    upper = image[top, left] * (left + 1.0 - x) + image[top, right] * (x - left)
    lower = image[bottom, left] * (left + 1.0 - x) + image[bottom, right] * (x - left)
    return float(upper + (lower - upper) * (y - top))


@inlined
def step_to(xy: np.ndarray, i: int) -> float:
    """The distance to a point from the one before."""
    squared = 0.0
    for axis in range(xy.shape[1]):
        squared += (xy[np.uint64(i), axis] - xy[np.uint64(i - 1), axis]) ** 2
    return float(np.sqrt(squared))


@kernel
def distances_along(xy: np.ndarray) -> np.ndarray:
    along = np.zeros(len(xy))
    for i in range(1, len(xy)):
        along[i] = along[i - 1] + step_to(xy, i)
    return along


def length(xy: np.ndarray) -> float:
    return float(distances_along(xy)[-1])


@kernel
def resample(xy: np.ndarray, spacing: float) -> np.ndarray:
    """Evenly spaced points with the same two ends."""
    along = distances_along(xy)
    count = max(round(along[-1] / spacing), 1)
    even = np.empty((count + 1, xy.shape[1]))
    i, last, step = unsigned(0), unsigned(len(xy) - 1), along[-1] / count
    for k in range(unsigned(count + 1)):
        after = min(unsigned(i + 1), last)
        while after < last and along[after] < k * step:
            i, after = after, unsigned(after + 1)
        share = (k * step - along[i]) / max(along[after] - along[i], 1e-12)
        for axis in range(unsigned(xy.shape[1])):
            even[k, axis] = xy[i, axis] + share * (xy[after, axis] - xy[i, axis]) if k < count else xy[last, axis]
    return even


@kernel
def smooth(xy: np.ndarray, sigma: float) -> np.ndarray:
    """Keeps the ends, and adds back what a plain Gaussian would shrink off the bends."""
    last = len(xy) - 1
    reach = min(int(3 * sigma), last)
    smoothed, rows = np.empty(xy.shape), np.empty((4, len(xy) + 2 * reach))  # as it is, blurred once, twice; weights
    weight, fall, total = 1.0, np.exp(-0.5 / sigma**2), -1.0
    faster = fall * fall
    for k in range(reach + 1):  # a Gaussian, with one exponential for all its steps
        rows[3, k], total, weight, fall = weight, total + 2 * weight, weight * fall, fall * faster
    first, final = unsigned(reach), unsigned(reach + last)
    for axis in range(unsigned(xy.shape[1])):
        for i in range(unsigned(len(xy))):
            rows[0, first + i] = rows[1, first + i] = rows[2, first + i] = xy[i, axis]
        for turn in range(unsigned(2)):
            for k in range(unsigned(1), unsigned(reach + 1)):  # beyond an end, the line is mirrored through it
                rows[turn, first - k] = 2 * rows[turn, first] - rows[turn, first + k]
                rows[turn, final + k] = 2 * rows[turn, final] - rows[turn, final - k]
            for i in range(unsigned(reach + 1), final):
                summed = rows[turn, i]
                for k in range(unsigned(1), unsigned(reach + 1)):
                    summed += rows[3, k] * (rows[turn, i - k] + rows[turn, i + k])
                rows[unsigned(turn + 1), i] = summed / total
        for i in range(unsigned(len(xy))):
            smoothed[i, axis] = 2 * rows[1, first + i] - rows[2, first + i]
    return smoothed


@inlined
def normal(xy: np.ndarray, i: int) -> tuple[float, float]:
    """The unit vector across a polyline at one of its points."""
    before, after = max(i - 2, 0), min(i + 2, len(xy) - 1)
    dx, dy = xy[after, 0] - xy[before, 0], xy[after, 1] - xy[before, 1]
    size = max(np.sqrt(dx * dx + dy * dy), 1e-9)
    return -dy / size, dx / size
