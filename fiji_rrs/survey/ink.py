"""Find the places where something may have been drawn on an image, and the colour that it was drawn in.

A microscope blurs every edge and a camera adds noise. Drawing does neither.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce
from itertools import islice

import cv2
import numpy as np

from fiji_rrs.image import Image

LEAST_STEP = 40  # of 255 for the image's range: fainter drawing would be hard to read
OF_STEEPEST = 0.45  # of the steepest edges' step: drawing is among the steepest things in an image
ABRUPT = 0.72  # of an edge's whole step lies within 3 px; a blur with a σ of 1 px leaves 0.68
FEWEST = 30  # pixels on such edges make the smallest bar or word
BLOCK = 4  # px: edges are gathered on a grid this coarse
FILLED = 0.4  # of a block is edge if an edge runs through it, and less if it holds a speck of noise
MOST_GROUPS, MOST_PLACES = 12, 6  # are glanced at, and looked at closely: this bounds the time among many sharp specks
SMALLEST_PLACE = 6  # blocks long
LARGEST_PLACE = 0.2  # of the image's area
UNEVEN = 0.14  # of its contrast: the purest pixels of ink differ by less, even after JPEG
OFF_COLOUR = 0.35  # of the ink's contrast: a pixel that is further from its hue is something else


@dataclass(frozen=True)
class Ink:
    """A window of an image."""

    cover: np.ndarray  # 0 on the background and 1 on the ink
    corner: np.ndarray  # (x, y) in the image
    grey_level: float  # one of the image's 255, in units of `cover`
    planes: list[np.ndarray]  # the whole image, as bytes
    colour: np.ndarray  # in those planes

    def pixels_elsewhere(self, marks: list[np.ndarray]) -> int:
        """About how many of the image's pixels have this colour, outside those convex outlines."""
        alike = np.ones(self.planes[0][::2, ::2].shape, np.uint8)
        for plane, value in zip(self.planes, self.colour, strict=True):
            alike &= np.abs(plane[::2, ::2] - value) * self.grey_level < UNEVEN
        for corners in marks:
            cv2.fillConvexPoly(alike, corners // 2, 0)
        return 4 * cv2.countNonZero(alike)


def inked_places(image: Image) -> list[Ink]:
    planes = _as_bytes(image)
    steps = [_range_within(plane, 3) for plane in planes]
    highest = [_among_highest(step) for step in steps]
    least = max(LEAST_STEP, OF_STEEPEST * max(highest))
    abrupt = []
    for plane, step, top in zip(planes, steps, highest, strict=True):
        if top > least:
            needed = cv2.convertScaleAbs(_range_within(plane, 7), alpha=ABRUPT)
            is_abrupt = cv2.compare(cv2.threshold(step, least, 0, cv2.THRESH_TOZERO)[1], needed, cv2.CMP_GT)
            abrupt.append(cv2.bitwise_and(step, is_abrupt))
    if not abrupt:
        return []
    edges = reduce(np.maximum, abrupt)
    places = (_ink_at(planes, edges, box) for box in _gathered(edges, least))
    return list(islice(filter(None, places), MOST_PLACES))


def _as_bytes(image: Image) -> list[np.ndarray]:
    """The colours of an 8-bit export share a scale. Other channels are each stretched to their range."""
    planes = [image.plane(channel) for channel in range(1, len(image.channels) + 1)]
    if image.is_rgb and planes[0].dtype == np.uint8:
        return planes
    return [cv2.normalize(plane, np.empty(0), 0, 255, cv2.NORM_MINMAX, cv2.CV_8U) for plane in planes]


def _range_within(plane: np.ndarray, size: int) -> np.ndarray:
    return cv2.morphologyEx(plane, cv2.MORPH_GRADIENT, np.ones((size, size), np.uint8))


def _among_highest(step: np.ndarray) -> int:
    """A value that some dozens of pixels reach, so that one hot pixel does not count."""
    counts = cv2.calcHist([np.ascontiguousarray(step[::3])], [0], None, [256], [0, 256]).ravel()
    return int(np.count_nonzero(np.cumsum(counts[::-1]) >= FEWEST / 3)) - 1


def _gathered(edges: np.ndarray, least: float) -> list[tuple[int, int, int, int]]:
    """Boxes (x, y, width, height) around groups of edges. The steepest come first."""
    blocks = edges[: len(edges) // BLOCK * BLOCK, : edges.shape[1] // BLOCK * BLOCK]
    for _ in range(2):  # halving is what OpenCV does fastest
        blocks = cv2.resize(blocks, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    filled = blocks > FILLED * least
    joined = cv2.dilate(filled.view(np.uint8), np.ones((3, 3), np.uint8))
    boxes = []
    for contour in cv2.findContours(joined, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)[0]:
        x, y, width, height = cv2.boundingRect(contour)
        if max(width, height) >= SMALLEST_PLACE and width * height < LARGEST_PLACE * blocks.size:
            own = slice(y, y + height), slice(x, x + width)
            values = blocks[own][filled[own]]
            strength = int(values.sum()) / (len(values) + SMALLEST_PLACE)  # the smallest groups rank lower
            boxes.append((strength, (BLOCK * x, BLOCK * y, BLOCK * width, BLOCK * height)))
    return [box for _, box in sorted(boxes, reverse=True)[:MOST_GROUPS]]


def _ink_at(planes: list[np.ndarray], edges: np.ndarray, box: tuple[int, int, int, int]) -> Ink | None:
    """None unless the edges are those of one even colour. The window has room for a bar's caption."""
    x, y, width, height = box
    own = slice(y, y + height), slice(x, x + width)
    room = int(min(max(0.4 * max(width, height), 1.5 * min(width, height), 24), 0.12 * max(edges.shape) + 24))
    window = slice(max(y - room, 0), y + height + room), slice(max(x - room, 0), x + width + room)
    some = np.sort([plane[window][::4, ::4].ravel() for plane in planes])
    background = some[:, some.shape[1] // 2, None].astype(np.float32)
    on_edge = cv2.dilate(edges[own], np.ones((3, 3), np.uint8)) > 0
    drawn = np.array([plane[own][on_edge] for plane in planes]) - background
    if drawn.shape[1] < FEWEST:
        return None
    order = np.abs(drawn).sum(axis=0).argsort()
    purest = np.sort(drawn[:, order[-len(order) // 10 :]])
    lower, ink, upper = purest[:, [purest.shape[1] // 10, purest.shape[1] // 2, -purest.shape[1] // 10]].T
    if (contrast := float(np.abs(ink).max())) < LEAST_STEP or (upper - lower)[np.abs(ink).argmax()] > UNEVEN * contrast:
        return None
    colours = np.array([plane[window] for plane in planes]) - background[..., None]
    cover = np.einsum("c,cyx->yx", ink / (ink @ ink), colours)
    if len(planes) > 1:
        cover *= np.abs(colours - ink[:, None, None] * cover).max(axis=0) < OFF_COLOUR * contrast
    return Ink(cover, np.array([window[1].start, window[0].start]), 1 / contrast, planes, ink + background[:, 0])
