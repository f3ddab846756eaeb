"""Find the black or white margins that turning, registering or stitching leaves around what the camera saw.

A ground that is clipped to black is as blank, but it fades in, or has a ragged or a round edge, or has cells on it.
"""

from __future__ import annotations

from functools import reduce

import cv2
import numpy as np

from fiji_rrs.image import Image

SMALLEST_IMAGE = 48  # px
SAMPLED = 200  # px, about, along a side of the first look
LEAST_SHARE, MOST_SHARE = 0.01, 0.8  # of the image
RIPPLE = 0.25  # of the way from the blank to the ground: what JPEG leaves in padding stays below this
PIECE = 0.02  # of the image: a smaller thing among blank pixels is no part of the picture, but lies on them
LITTER = 0.002  # of padding may be such things
BENT, SIDE = 2.0, 16.0  # px: a straight side strays no further, and is so long
CORNER = np.radians(45)  # the least turn
STRAIGHT = 0.8  # of the edge lies on such sides, and so much of it is abrupt
BLUR = 3  # px to each side of the edge, over which interpolation mixes picture and padding


def find_padding(image: Image) -> np.ndarray | None:
    """A mask of it."""
    if min(image.shape) < SMALLEST_IMAGE:
        return None
    step = max(round(np.sqrt(image.channels[0].size) / SAMPLED), 1)
    sample = np.nan_to_num(image.channels[:, ::step, ::step].astype(float), posinf=0, neginf=0)
    for blank in (sample.min(), sample.max()):
        away = np.abs(sample - blank).max(axis=0)
        is_blank = away == 0
        if not LEAST_SHARE < is_blank.mean() < MOST_SHARE or not _is_solid(is_blank):
            continue
        if (ground := np.median(away[~is_blank])) == away.max():  # a mask
            continue
        for ripple in (0, RIPPLE * ground):
            if (padding := _padding(image, float(blank), float(ripple))) is not None:
                return padding
    return None


def _is_solid(mask: np.ndarray) -> bool:
    """Whether most of it is more than specks, and some lies on the image's border."""
    inner = cv2.morphologyEx(mask.view(np.uint8), cv2.MORPH_OPEN, np.ones((3, 3), np.uint8))
    return bool(inner.sum() > STRAIGHT * mask.sum() and (inner[[0, -1]].any() or inner[:, [0, -1]].any()))


def _padding(image: Image, blank: float, ripple: float) -> np.ndarray | None:
    def beyond(margin: float) -> np.ndarray:
        planes = (image.plane(channel) for channel in range(1, len(image.channels) + 1))
        low, high = blank - margin, blank + margin
        return reduce(np.logical_or, ((plane < low) | (plane > high) for plane in planes))

    marked, picture = beyond(ripple), np.zeros(image.shape, np.uint8)
    contours, nesting = cv2.findContours(marked.view(np.uint8), cv2.RETR_CCOMP, cv2.CHAIN_APPROX_SIMPLE)
    large = [(each, links[3]) for each, links in zip(contours, nesting[0], strict=True) if _is_piece(each, marked)]
    outlines = [each for each, parent in large if parent < 0]
    if not outlines or len(outlines) < len(large) or _straight_share(outlines, image.shape) < STRAIGHT:
        return None
    cv2.drawContours(picture, outlines, -1, 1, cv2.FILLED)
    square = np.ones((2 * BLUR + 1,) * 2, np.uint8)
    outside = cv2.dilate(picture, square) == 0
    if np.count_nonzero(marked & outside) > LITTER * np.count_nonzero(outside):
        return None
    inner = cv2.erode(picture, square)
    rim = cv2.morphologyEx(inner, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8)).view(bool) & inner.view(bool)
    if not rim.any() or beyond(2 * ripple)[rim].mean() < STRAIGHT:
        return None
    return np.asarray(inner == 0)


def _is_piece(contour: np.ndarray, of: np.ndarray) -> bool:
    return cv2.contourArea(contour) > PIECE * of.size


def _straight_share(outlines: list[np.ndarray], shape: tuple[int, int]) -> float:
    """Of their length away from the image's border. A curve, too, is cut into sides, but those end at no corner."""
    last, straight, whole = np.array(shape[::-1]) - 1, 0.0, 1.0
    for outline in outlines:
        points = cv2.approxPolyDP(outline, BENT, closed=True)[:, 0]
        sides = (np.roll(points, -1, axis=0) - points) @ [1, 1j]
        on_border = np.c_[points, last - points] <= BENT
        is_corner = on_border.any(axis=1) | (np.abs(np.angle(sides * np.roll(sides, 1).conj())) > CORNER)
        lengths = np.abs(sides) * ~(on_border & np.roll(on_border, -1, axis=0)).any(axis=1)
        straight += lengths[(lengths >= SIDE) & (is_corner | np.roll(is_corner, -1))].sum()
        whole += lengths.sum()
    return straight / whole
