"""Even, bright bodies with a sharp edge, such as long spindles, of which the U-Net marks little or nothing."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain

import cv2
import numpy as np

from fiji_rrs.evidence.maps import FULL, Evidence
from fiji_rrs.geometry import window as window_of
from fiji_rrs.somata.edges import PLAIN, sharpened
from fiji_rrs.somata.regions import Body, Window, depth, disk, regions

EVEN = 0.8  # such a body's median brightness is this share of its top...
THICK = 2.0  # ...and it has a radius of so many neurite widths
UNSURE = 0.55  # its chance, so that it is a soma unless its neurites say otherwise
HUGE = 16.0  # neurite widths across: a larger such body is a halo or a wall
SLENDER = 2.0  # a spindle's length over its width, at the least; debris is rounder
POLE = 6.0  # neurite widths from each end of its thick part, within which a line begins
CROWDED = 0.08  # of the image: among more bright things the search is long, and no edge is plain
NO_LINE = 0.2 * FULL


def even_bodies(evidence: Evidence, soma_map: np.ndarray) -> Iterator[Body]:
    for half, hint in chain(_marks(soma_map), _gaps_in_lines(evidence, soma_map)):
        whole = _bright_body(half, hint, evidence)
        plain = whole and sharpened(whole, evidence.pixels)
        if plain and _is_unexplained(plain, soma_map, evidence.width):
            yield plain


def _marks(soma_map: np.ndarray) -> Iterator[Body]:
    """On the half-size grid. Any mark at all is enough."""
    for half, region in regions(soma_map > 0, least_area=25):
        if (top := soma_map[half][region].max()) < 0.9 * FULL:
            yield half, region & (soma_map[half] > top / 4)


def _gaps_in_lines(evidence: Evidence, soma_map: np.ndarray) -> Iterator[Body]:
    """On the half-size grid: slender things that are neither line nor soma, with a line at each end."""
    levels, centre, reach = evidence.levels, evidence.centre[::2, ::2], POLE * evidence.width / 2
    thick = cv2.erode(evidence.pixels[::2, ::2], np.ones((2 * round(evidence.width / 2) + 1,) * 2, np.uint8))
    is_bright = thick > cv2.resize(levels.background + np.float32(PLAIN * levels.noise), thick.shape[::-1])
    if np.count_nonzero(is_bright) > CROWDED * is_bright.size:
        return
    for half, region in regions(is_bright & (centre < NO_LINE), least_area=evidence.width**2 * SLENDER):
        xy = cv2.findNonZero(region.view(np.uint8)).reshape(-1, 2) + [half[1].start, half[0].start]
        middle, sides, degrees = cv2.minAreaRect(xy)
        if max(sides) < SLENDER * min(sides) or soma_map[half][region].max() > UNSURE * FULL:
            continue
        angle = np.radians(degrees + 90 * (sides[1] > sides[0]))
        poles = middle + np.outer([-0.5, 0.5], max(sides) * np.array([np.cos(angle), np.sin(angle)]))
        if all(centre[window_of(pole[None], centre.shape, round(reach))].max(initial=0) > NO_LINE for pole in poles):
            yield half, region


def _bright_body(half: Window, hint: np.ndarray, evidence: Evidence) -> Body | None:
    """The thick, bright thing in the image of which a hint on the half-size grid may mark only one end."""
    room, (y, x) = round(HUGE * evidence.width), 2 * (np.argwhere(hint) + [span.start for span in half]).T
    lights = np.sort(evidence.levels.contrast_at(evidence.pixels, y, x))
    light, top = lights[[len(y) // 2, -len(y) // 8]]
    plain = PLAIN / evidence.levels.noise if evidence.levels.is_banded else PLAIN  # there, in grey levels
    if light < max(plain, EVEN * top):
        return None
    rows, columns = window_of(np.c_[x, y], evidence.pixels.shape, room)
    bright = (evidence.levels.contrast(evidence.pixels, rows, columns) > light / 2).view(np.uint8)
    parts = cv2.connectedComponents(cv2.morphologyEx(bright, cv2.MORPH_OPEN, disk(round(evidence.width))))[1]
    most = np.bincount(parts[y - rows.start, x - columns.start]).argmax()
    return ((rows, columns), parts == most) if most else None


def _is_unexplained(body: Body, soma_map: np.ndarray, width: float) -> bool:
    """Whether it is too thick for a neurite, and mostly not marked as a soma."""
    (rows, columns), mask = body
    y, x = np.nonzero(mask)
    marked = np.median(soma_map[(y + rows.start) // 2, (x + columns.start) // 2])
    is_halo = len(y) > np.pi / 4 * (HUGE * width) ** 2
    return bool(marked < UNSURE * FULL and not is_halo and depth(np.pad(mask, 1)).max() > THICK * width)
