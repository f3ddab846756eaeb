"""Filters that give the pixels of ImageJ 1.54's commands. Look-alikes would change the published numbers."""

from __future__ import annotations

import cv2
import numpy as np
from numba import njit

from fiji_rrs.kernels import kernel

# Subtract Background with a radius of 50 works on an image 4 times smaller, with a square cap of the ball.
SHRINK, BALL_RADIUS, CAP_REACH = 4, 12.5, 9

# Skeletonize's two rule sets. For each pattern of neighbours (a bit each, clockwise from the top left), the
# digit says when the pixel goes: 1 in odd-numbered passes, 2 in even ones, 3 in both.
PEELING = (
    "0000001300311013000000000020303300000000300000000000000020003022"
    "0000000000000000000000000000000020000000200020003000000030003020"
    "0031001300000001000000000000000131000000000000002000000000000000"
    "2313001300000001000000000000000023010001000000003301000022002000"
)
FINISHING = (
    "0001000000000000000000002022000000000000000000202000000000200000"
    "0000000000000000000000000000000000000000000000000000000000000000"
    "0100000000000000000000000020000000000000000000000000000020000000"
    "0000000000000000000000000000000000100000000000000000000000000000"
)
_NEIGHBOURS = ((-1, -1), (-1, 0), (-1, 1), (0, 1), (1, 1), (1, 0), (1, -1), (0, -1))


def gaussian_blur(pixels: np.ndarray) -> np.ndarray:
    """Gaussian Blur with σ = 1, whose kernel is cut short and ends in a parabola."""
    size = 5 if pixels.dtype == np.uint8 else 6
    half = np.exp(-0.5 * np.arange(size) ** 2)
    joint = size // 2 + int(np.argmin((np.sqrt(half) / (size - np.arange(size)))[size // 2 :]))
    half[joint + 2 :] = (half[joint] / (size - joint) ** 2) * (size - np.arange(joint + 2, size)) ** 2
    weights = np.r_[half[:0:-1], half]
    weights /= weights.sum()
    return _as_type_of(pixels, cv2.sepFilter2D(pixels, cv2.CV_32F, weights, weights, borderType=cv2.BORDER_REPLICATE))


def subtract_background(pixels: np.ndarray) -> np.ndarray:
    """Subtract Background with a rolling ball of radius 50."""
    rows, columns = pixels.shape
    smooth = cv2.blur(pixels.astype(np.float32), (3, 3), borderType=cv2.BORDER_REPLICATE)
    small = cv2.erode(smooth, np.ones((SHRINK, SHRINK), np.uint8), anchor=(0, 0))[::SHRINK, ::SHRINK]
    y, x = np.mgrid[-CAP_REACH : CAP_REACH + 1, -CAP_REACH : CAP_REACH + 1]
    ball = np.sqrt(np.maximum(BALL_RADIUS**2 - x**2 - y**2, 0)).astype(np.float32)
    under = _roll(np.pad(small, 2 * CAP_REACH, constant_values=np.inf), ball)
    # A rim of extrapolated values makes plain bilinear enlarging extrapolate at the borders, as ImageJ does.
    large = cv2.resize(np.pad(under, 1, "reflect", reflect_type="odd"), None, fx=SHRINK, fy=SHRINK)
    return _as_type_of(pixels, pixels - large[SHRINK : SHRINK + rows, SHRINK : SHRINK + columns])


def rank_disk(radius: int) -> np.ndarray:
    """The kernel of Minimum and Maximum."""
    y, x = np.mgrid[-radius : radius + 1, -radius : radius + 1]
    return np.asarray(x**2 + y**2 <= radius**2 + 1, np.uint8)


def skeletonize(mask: np.ndarray) -> np.ndarray:
    padded = np.pad(mask, 1)
    steps = np.array([row * padded.shape[1] + column for row, column in _NEIGHBOURS])
    for rules in (PEELING, FINISHING):
        _thin(padded.ravel(), np.flatnonzero(padded), steps, np.array(list(rules), np.uint8))
    return padded[1:-1, 1:-1]


def loose_ends(mask: np.ndarray) -> np.ndarray:
    """What Erode with a count of 7 removes: pixels with at most one neighbour."""
    crowd = cv2.boxFilter(mask.view(np.uint8), -1, (3, 3), normalize=False, borderType=cv2.BORDER_CONSTANT)
    return np.asarray(mask & (crowd <= 2))


def _as_type_of(pixels: np.ndarray, values: np.ndarray) -> np.ndarray:
    if pixels.dtype.kind == "f":
        return values
    values += 0.5
    return np.clip(values, 0, np.iinfo(pixels.dtype).max, out=values).astype(pixels.dtype)


def _roll(padded: np.ndarray, ball: np.ndarray) -> np.ndarray:
    """A grey opening by the ball, whose centre may roll beyond the image."""
    return np.asarray(-_eroded(-_eroded(padded, ball), ball))


@njit(cache=True, nogil=True, fastmath={"nnan", "nsz"})
def _eroded(padded: np.ndarray, ball: np.ndarray) -> np.ndarray:
    size, last = len(ball), len(ball) - 1
    height = np.full((padded.shape[0] - last, padded.shape[1] - last), np.inf, np.float32)
    lower = np.empty(padded.shape[1], np.float32)
    for y in range(height.shape[0]):
        row = height[y]
        for j in range(size // 2 + 1):  # the ball is symmetric, so four of its places are taken at once
            above, below = padded[y + j], padded[y + last - j]
            for x in range(len(lower)):
                lower[x] = min(above[x], below[x])
            for i in range(size // 2 + 1):
                left, right, rise = lower[i:], lower[last - i :], ball[j, i]
                for x in range(len(row)):
                    row[x] = min(row[x], min(left[x], right[x]) - rise)
    return height


@kernel
def _thin(flat: np.ndarray, pixels: np.ndarray, steps: np.ndarray, rules: np.ndarray) -> None:
    doomed = np.empty(len(pixels), np.int64)
    left, before = len(pixels), -1
    while left != before:
        before = left
        for turn in (1, 2):
            kept = gone = 0
            for i in range(left):
                pixel, pattern = pixels[i], 0
                for bit in range(8):
                    pattern |= flat[pixel + steps[bit]] << bit
                if rules[pattern] & turn:
                    doomed[gone] = pixel
                    gone += 1
                else:
                    pixels[kept] = pixel
                    kept += 1
            for i in range(gone):
                flat[doomed[i]] = False
            left = kept
