"""Tell transmitted light from a stain.

A stain only adds light, or only takes it away, so the empty ground is the darkest or the brightest thing around.
Clear cells bend light aside, which leaves fringes on both sides of the ground's grey.
"""

from __future__ import annotations

import cv2
import numpy as np

from fiji_rrs.settings import FLUORESCENCE, TRANSMITTED

PATCH = 64  # px
PATCHES = 4  # along each side
SHRUNK = 256  # px along the longer side of the second look, which sees the fringes of wide neurites
SAMPLED = 160  # px along a side
QUIET = 0.25  # the share of a patch, by its slope, that is taken for empty ground
TAIL = 0.01  # of a patch's pixels, at each end
TELLING = 5.0  # times the ground's own scatter, that a patch's contrast must reach
BALANCED = 0.3  # the weaker side over the stronger
LOPSIDED = 6.0  # the whole image's bright side over its dark side, from which something in it shines
LIT = 0.6  # the ground's grey over the stronger side: transmitted light has a bright field


def modality_of(pixels: np.ndarray, painted: np.ndarray | None = None) -> str:
    """What is `painted` over has no say, since beside its smooth ground mere noise would pass for fringes."""
    return TRANSMITTED if not shines(pixels) and balance(pixels, painted) > BALANCED else FLUORESCENCE


def shines(pixels: np.ndarray) -> bool:
    """Whether something in it is far brighter than anything is dark. This settles most fluorescence at once."""
    step = max(round(pixels.size**0.5 / SAMPLED), 1)
    values = np.sort(pixels[::step, ::step], axis=None).astype(float)
    darkest, ground, brightest = values[[len(values) // 500, len(values) // 2, -1 - len(values) // 500]]
    return bool(brightest - ground > LOPSIDED * (ground - darkest))


def balance(pixels: np.ndarray, painted: np.ndarray | None = None) -> float:
    """0 if all contrast lies on one side of the ground's grey, and 1 if as much lies on each."""
    looks = [pixels]
    if (step := max(pixels.shape) // SHRUNK) >= 3 and min(pixels.shape) >= step * PATCH:
        sparse = pixels[:: max(step // 2, 1), :: max(step // 2, 1)].astype(np.float32)
        looks.append(cv2.resize(sparse, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA))
    return max(_balance(look, painted) for look in looks) if min(pixels.shape) >= PATCH else 0.0


def _patches(shape: tuple[int, ...], along: int) -> list[tuple[slice, slice]]:
    tops, lefts = (np.linspace(0, size - PATCH, min(along, size // PATCH) + 2)[1:-1].astype(int) for size in shape)
    return [(slice(y, y + PATCH), slice(x, x + PATCH)) for y in tops for x in lefts]


def _balance(pixels: np.ndarray, painted: np.ndarray | None) -> float:
    patches = _patches(pixels.shape, PATCHES)
    if painted is not None:
        mask = cv2.resize(painted.view(np.uint8), pixels.shape[::-1], interpolation=cv2.INTER_NEAREST)
        if any(mask[patch].any() for patch in patches):
            patches = [patch for patch in _patches(pixels.shape, 2 * PATCHES) if not mask[patch].any()] or patches
    above, below, scatter, ground = np.array([_sides(pixels[patch].astype(np.float32)) for patch in patches]).T
    telling = np.maximum(above, below) > TELLING * scatter
    if not telling.any():
        return 0.0
    above, below = (np.maximum(side - 2.5 * scatter, 0)[telling] for side in (above, below))
    stronger = np.maximum(above, below)
    if np.median(ground[telling] / stronger) < LIT:
        return 0.0
    return float(np.median(np.minimum(above, below) / stronger))


_Y, _X = np.indices((PATCH, PATCH), np.float32).reshape(2, -1) / PATCH - 0.5
_PLANE = np.c_[np.ones_like(_X), _X, _Y]


def _sides(patch: np.ndarray) -> tuple[float, float, float, float]:
    """How far it reaches above and below its ground, which may slope; and that ground's scatter and grey."""
    smooth = cv2.GaussianBlur(patch, (0, 0), 0.8)
    slope = cv2.blur(np.abs(cv2.Sobel(smooth, -1, 1, 0)) + np.abs(cv2.Sobel(smooth, -1, 0, 1)), (5, 5)).ravel()
    quiet, values = np.argpartition(slope, count := int(QUIET * slope.size))[:count], smooth.ravel()
    plane = _PLANE[quiet]
    fit = np.linalg.solve(plane.T @ plane + 1e-3 * np.diag([0, 1, 1]), plane.T @ values[quiet])
    values = values - _PLANE @ fit
    scatter, ends = 1.25 * float(np.abs(values[quiet]).mean()), int(TAIL * values.size)
    values.sort()
    return values[-ends], -values[ends], scatter, fit[0]
