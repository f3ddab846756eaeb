"""Somata from the network's maps. It says where they are and how many; the image itself says where they end."""

from __future__ import annotations

from collections.abc import Iterator

import cv2
import numpy as np

from fiji_rrs.evidence.learned import learned_maps
from fiji_rrs.evidence.levels import estimate_levels
from fiji_rrs.evidence.maps import FULL, Evidence, faintest
from fiji_rrs.somata.opening import is_sharp
from fiji_rrs.somata.regions import Body, Window, depth, disk, regions, share_out
from fiji_rrs.work import quietly

BODY, SURE = 0.35 * FULL, 0.55 * FULL  # a body is what lies above the first, if it reaches the second
HINT = 0.06 * FULL  # enough for a large body that looks the part
CORE = 0.6  # of the highest core value in a body
LARGE = 34.0  # px across: the network sees too little around such somata, and gets a second look at half size
HUGE = 20.0  # neurite widths across
SMALLEST_PART = 0.4  # of the largest in a body; less is a bulge of that one
EDGE = 0.5  # of the way from the surroundings' brightness to the soma's
NECK = 0.55  # of the soma's radius: what is thinner is a neurite
REACH = 1.0  # radii that a soma may extend beyond what the network saw
BRIGHTER_THAN_LINES = 2.0  # a soma must have this many times the contrast of the faintest neurite worth tracing


def learned_somata(evidence: Evidence, sensitivity: float) -> list[Body]:
    assert evidence.cues
    soma, core = evidence.cues.soma, evidence.cues.core
    areas = np.array([4 * mask.sum() for _, mask in regions(soma > SURE)])
    typical = float(np.quantile(areas, 0.5, weights=areas, method="inverted_cdf")) if len(areas) else 0.0
    if large := typical > np.pi / 4 * LARGE**2:
        small = cv2.resize(evidence.pixels.astype(np.float32), soma.shape[::-1], interpolation=cv2.INTER_AREA)
        coarse = learned_maps(small, estimate_levels(small), quietly)[1]
        soma, core = (
            cv2.addWeighted(fine, 0.5, cv2.resize(other, soma.shape[::-1]), 0.5, 0)
            for fine, other in ((soma, coarse.soma), (core, coarse.core))
        )
    bright_lines = _bright_lines(evidence)
    least = BRIGHTER_THAN_LINES * faintest(bright_lines, np.inf, sensitivity)
    bodies = []
    for half, region, is_sure in _candidates(soma, large):
        window, seen, cores = _enlarged(half, region, soma, core, evidence.pixels.shape)
        contrast = evidence.levels.contrast(evidence.pixels, *window)
        mask, height = _outlined(contrast, seen)
        if height < least or (bright_lines and _is_halo(mask, evidence.centre[window], evidence.width)):
            continue
        if is_sure:
            bodies += [(window, part) for part in _split(mask, cores)]
        elif _is_plainly_a_soma(contrast, mask, typical):
            bodies.append((window, mask))
    return bodies


def _candidates(soma: np.ndarray, with_hints: bool) -> Iterator[tuple[Window, np.ndarray, bool]]:
    """Regions of the soma map, and whether the network is sure of each."""
    for half, region in regions(soma > BODY):
        if soma[half][region].max() >= SURE:
            yield half, region, True
    for half, region in regions(soma > HINT, least_area=20) if with_hints else ():
        if soma[half][region].max() < SURE:
            yield half, region, False


def _is_halo(mask: np.ndarray, centre: np.ndarray, width: float) -> bool:
    """Out of all proportion to the image's neurites, and with none of its own."""
    if mask.sum() < np.pi / 4 * (HUGE * width) ** 2:
        return False
    away = depth(~mask)
    return bool(centre[(away > 4 * width) & (away < 6 * width)].max(initial=0) < SURE)


def _is_plainly_a_soma(contrast: np.ndarray, mask: np.ndarray, typical_area: float) -> bool:
    """Whether a body has the size of the image's other somata, and a clear edge."""
    radius = float(depth(mask).max())
    sized = mask.sum() < 3 * typical_area and np.pi * radius**2 > 0.35 * typical_area
    return bool(sized and is_sharp(cv2.GaussianBlur(contrast, (0, 0), 0.12 * radius), mask, radius))


def _bright_lines(evidence: Evidence) -> float:
    """The contrast of the image's bright neurites, in units of its noise."""
    rows, columns = evidence.clear_lines()
    if not len(rows):
        return 0.0
    return float(np.quantile(evidence.levels.contrast_at(evidence.pixels, rows, columns), 0.9))


def _enlarged(
    half: Window, region: np.ndarray, soma: np.ndarray, core: np.ndarray, shape: tuple[int, ...]
) -> tuple[Window, np.ndarray, np.ndarray]:
    """A region of the half-size maps on the full grid, with room around it: its window, mask and core values."""
    room = round(2 * (REACH + 0.5) * float(depth(region).max())) + 4
    near = cv2.dilate(region.view(np.uint8), np.ones((3, 3), np.uint8))
    top, left = 2 * half[0].start - room, 2 * half[1].start - room
    cut = slice(max(-top, 0), shape[0] - top), slice(max(-left, 0), shape[1] - left)
    body, cores = (np.pad(cv2.resize(plane[half] * near, None, fx=2, fy=2), room)[cut] for plane in (soma, core))
    window = slice(max(top, 0), max(top, 0) + body.shape[0]), slice(max(left, 0), max(left, 0) + body.shape[1])
    return window, body >= 0.5 * body.max(), cores


def _outlined(contrast: np.ndarray, seen: np.ndarray) -> tuple[np.ndarray, float]:
    """The body, grown over whatever thick and bright adjoins it; and its contrast with its surroundings."""
    radius = float(depth(seen).max())
    away = depth(~seen)
    smooth = cv2.GaussianBlur(contrast, (0, 0), 0.5 + 0.06 * radius)
    inside = float(np.median(smooth[seen]))
    around = float(np.quantile(smooth[away > 0.5 * radius], 0.4)) if (away > 0.5 * radius).any() else 0.0
    bright = seen | ((smooth > around + EDGE * (inside - around)) & (away <= REACH * radius))
    grown = seen | cv2.morphologyEx(bright.view(np.uint8), cv2.MORPH_OPEN, disk(round(NECK * radius))).view(bool)
    body = np.zeros_like(seen)
    for window, part in regions(grown):
        body[window] |= part & seen[window][part].any()
    return body, inside - around


def _split(body: np.ndarray, cores: np.ndarray) -> list[np.ndarray]:
    markers = np.zeros(body.shape, np.int32)
    for number, (window, core) in enumerate(regions(body & (cores > CORE * cores.max())), 1):
        markers[window][core] = number
    while len(parts := share_out(body, markers)) > 1:
        smallest, *_, largest = sorted(parts, key=np.sum)
        if smallest.sum() >= SMALLEST_PART * largest.sum():
            break
        markers[smallest] = 0
    return parts
