"""Somata from the U-Net's maps, each with the chance that it is one."""

from __future__ import annotations

import cv2
import numpy as np

from fiji_rrs.evidence.learned import learned_maps
from fiji_rrs.evidence.levels import LEARNED_LAG, estimate_levels
from fiji_rrs.evidence.maps import FULL, Evidence
from fiji_rrs.somata.edges import sharpened
from fiji_rrs.somata.even_bodies import UNSURE, even_bodies
from fiji_rrs.somata.regions import Body, Window, core_peaks, depth, regions, share_out
from fiji_rrs.work import quietly

HINT = 0.15 * FULL  # what lies above this may be a soma
SURE = 0.65 * FULL
LARGE = 34.0  # px across: the U-Net sees too little around larger somata
LOOKS = (50.0, 44.0, 38.0)  # px across that they are shrunk to
TOO_SMALL = (16.0, 28.0)  # px across in a look, over which it comes to count for a body
LEAST_CHANCE = 0.25
EDGE = 0.4  # of a body's highest value
CORE = 0.6  # of the highest core value in a body, which another soma's core must reach
SMALLEST_PART = 0.3  # of the largest in a body; less is a bulge of that one
SUREST = 0.999  # the ownership stage may still overrule the U-Net


def learned_somata(evidence: Evidence) -> tuple[list[Body], list[float]]:
    soma_map, core_map = _maps(evidence)
    bodies: list[Body] = []
    chances: list[float] = []
    for half, region in regions(soma_map > HINT, least_area=6):
        window, soma, cores = _enlarged(half, region, soma_map, core_map, evidence.pixels.shape)
        for inner, body in regions(soma > EDGE * soma.max(), least_area=20):
            rows, columns = (slice(a.start + b.start, a.start + b.stop) for a, b in zip(window, inner, strict=True))
            found = _somata_in(((rows, columns), body), soma[inner] / FULL, cores[inner], evidence.pixels)
            bodies += [each for each, chance in found if chance > LEAST_CHANCE]
            chances += [min(chance, SUREST) for _, chance in found if chance > LEAST_CHANCE]
    missed = list(even_bodies(evidence, soma_map))[::-1]  # before any part of them that was found above
    return missed + bodies, [UNSURE] * len(missed) + chances


def _somata_in(body: Body, soma: np.ndarray, cores: np.ndarray, pixels: np.ndarray) -> list[tuple[Body, float]]:
    window, mask = body
    found = [((window, part), _high(soma[part])) for part in _split(mask, cores)]
    if len(found) == 1 and found[0][1] > LEAST_CHANCE:
        return [(sharpened(body, pixels) or body, found[0][1])]
    return found


def _high(values: np.ndarray) -> float:
    return float(np.sort(values)[int(0.7 * len(values))])


def _maps(evidence: Evidence) -> tuple[np.ndarray, np.ndarray]:
    """Of somata and of cores. Large somata are looked at again, smaller and turned, and the answers are averaged."""
    assert evidence.cues
    maps = np.dstack([evidence.cues.soma, evidence.cues.core])
    areas = np.array([4 * mask.sum() for _, mask in regions(evidence.cues.soma > SURE)])
    diameter = 2 * np.sqrt(np.quantile(areas, 0.5, weights=areas, method="inverted_cdf") / np.pi) if len(areas) else 0
    if diameter > LARGE:
        scales = np.minimum(np.array(LOOKS) / diameter, 1)
        looks = np.array([maps, *(_shrunk_maps(evidence, scale, turns) for turns, scale in enumerate(scales, 1))])
        maps = np.rint(looks.mean(axis=0, dtype=np.float32)).astype(np.uint8)
        for window, region in regions(looks[..., 0].max(axis=0) > HINT, least_area=6):
            highest = looks[:, *window, 0].max(axis=0) * region
            across = 4 * depth(highest > EDGE * highest.max()).max()
            weights = np.r_[1, np.interp(across * scales, TOO_SMALL, (0, 1))]
            maps[window][region] = np.rint(np.average(looks[:, *window][:, region], axis=0, weights=weights))
    return maps[..., 0].copy(), maps[..., 1].copy()


def _shrunk_maps(evidence: Evidence, scale: float, turns: int) -> np.ndarray:
    assert evidence.cues
    size = np.maximum(np.rint(np.array(evidence.pixels.shape[::-1]) * scale / 2), 1).astype(int)
    small = cv2.resize(evidence.pixels.astype(np.float32), (2 * size).tolist(), interpolation=cv2.INTER_AREA)
    small = np.ascontiguousarray(np.rot90(small, turns))
    cues = learned_maps(small, estimate_levels(small, LEARNED_LAG), quietly, evidence.network)[1]
    return cv2.resize(np.rot90(np.dstack([cues.soma, cues.core]), -turns).copy(), evidence.cues.soma.shape[::-1])


def _enlarged(
    half: Window, region: np.ndarray, soma: np.ndarray, core: np.ndarray, shape: tuple[int, ...]
) -> tuple[Window, np.ndarray, np.ndarray]:
    """A region of the half-size maps on the full grid: its window, and the two maps there."""
    rows, columns = (slice(2 * span.start, min(2 * span.stop, size)) for span, size in zip(half, shape, strict=True))
    near = cv2.dilate(region.view(np.uint8), np.ones((3, 3), np.uint8))
    cut = slice(rows.stop - rows.start), slice(columns.stop - columns.start)
    body, cores = (cv2.resize(plane[half] * near, None, fx=2, fy=2)[cut] for plane in (soma, core))
    return (rows, columns), body, cores


def _split(body: np.ndarray, cores: np.ndarray) -> list[np.ndarray]:
    markers = core_peaks(cores * body, CORE * cores[body].max())
    while len(parts := share_out(body, markers)) > 1:
        smallest, *_, largest = sorted(parts, key=np.count_nonzero)
        if np.count_nonzero(smallest) >= SMALLEST_PART * np.count_nonzero(largest):
            break
        markers[smallest] = 0
    return parts
