"""Features of each pixel from a band-limited, cone-adapted shearlet transform (Kayasandik et al., section 2).

A saved classifier depends on every figure here. A change needs a new FEATURES name, beside this one.
"""

from __future__ import annotations

from collections.abc import Iterator

import cv2
import numpy as np

from fiji_rrs.evidence.levels import Levels
from fiji_rrs.evidence.tiles import Tile

FEATURES = "shearlet-1"
SCALES = ((0.25, 8), (0.125, 16), (0.0625, 16), (0.03125, 8))  # each band's peak in cycles per pixel, and its shears
PER_SCALE = 6
COUNT = PER_SCALE * len(SCALES) + 3
PADDING = 32  # px, against the transform's wrapping round


def shearlet_features(levels: Levels, pixels: np.ndarray, tile: Tile) -> np.ndarray:
    """(row, column, feature). Each scale's responses are summed up over direction, so that turning changes little."""
    from scipy import fft

    contrast = levels.contrast(pixels, *tile.read) / np.float32(levels.unit)
    rows, columns = contrast.shape
    shape = [fft.next_fast_len(size + 2 * PADDING, real=True) for size in contrast.shape]
    extra = (PADDING, shape[0] - rows - PADDING, PADDING, shape[1] - columns - PADDING)
    level = np.arcsinh(contrast / np.float32(3))  # so that a bright soma does not ring far into its surroundings
    spectrum = fft.rfft2(cv2.copyMakeBorder(level, *extra, cv2.BORDER_REFLECT))
    inner = slice(PADDING, PADDING + rows), slice(PADDING, PADDING + columns)
    down, along = fft.fftfreq(shape[0]).astype(np.float32)[:, None], fft.rfftfreq(shape[1]).astype(np.float32)
    features = []
    for peak, shears in SCALES:
        responses = np.stack([fft.irfft2(spectrum * band, shape)[inner] for band in _bands(down, along, peak, shears)])
        best = responses.argmax(axis=0)[None]
        across = np.take_along_axis(responses, (best + shears // 2) % shears, 0)[0]
        highest, total = responses.max(axis=0), responses.sum(axis=0)
        crest = highest - cv2.dilate(highest, np.ones((5, 5), np.uint8))
        features += [highest, responses.min(axis=0), across, total / 3, crest, cv2.GaussianBlur(highest, (0, 0), 4)]
    features = [np.arcsinh(30 * feature) for feature in features]
    return np.stack(features + [cv2.GaussianBlur(level, (0, 0), sigma) for sigma in (1, 4, 12)], axis=2)[tile.keep]


def _bands(down: np.ndarray, along: np.ndarray, peak: float, shears: int) -> Iterator[np.ndarray]:
    """The filters of one scale: a square ring of frequencies, cut into wedges of equal slope within each cone."""
    radius = np.maximum(np.maximum(np.abs(down), np.abs(along)), np.float32(1e-9))
    ring = _window(np.log2(radius / np.float32(peak)) / np.float32(1.25))
    # From -1 to 1 through the horizontal cone, and on to 3 through the vertical one.
    product = down * along / radius**2
    slope = np.where(np.abs(along) >= np.abs(down), product, 2 - product)
    for shear in range(shears):
        yield ring * _window(((slope - 4 * shear / shears + 2) % 4 - 2) * (shears / 4))


def _window(x: np.ndarray) -> np.ndarray:
    """Meyer's: 1 at 0, and smoothly 0 from ±1 on."""
    x = np.minimum(np.abs(x), 1)
    return np.asarray(np.cos(np.float32(np.pi / 2) * x**2 * (3 - 2 * x)))
