"""Somata from the U-Net's maps, each with the chance that it is one."""

from __future__ import annotations

import cv2
import numpy as np

from fiji_rrs.evidence.learned import learned_maps
from fiji_rrs.evidence.levels import LEARNED_LAG, estimate_levels
from fiji_rrs.evidence.maps import FULL, Evidence
from fiji_rrs.geometry import window as window_of
from fiji_rrs.somata.edges import PLAIN, sharpened
from fiji_rrs.somata.regions import Body, Window, depth, disk, regions, share_out
from fiji_rrs.work import quietly

HINT = 0.15 * FULL  # what lies above this may be a soma
SURE = 0.65 * FULL
LARGE = 34.0  # px across: the U-Net sees too little around larger somata
LOOKS = (50.0, 44.0, 38.0)  # px across that they are shrunk to
TOO_SMALL = (16.0, 28.0)  # px across in a look, over which it comes to count for a body
FAINT_HINT = 0  # any mark at all is enough for an even body with a sharp edge, such as a long spindle...
EVEN = 0.8  # ...whose median brightness is this share of its top...
THICK = 2.0  # ...and a radius of so many neurite widths...
UNSURE = 0.55  # ...which gets this chance, so that it is a soma unless its neurites say otherwise
HUGE = 16.0  # neurite widths across: a larger such body is a halo or a wall
LEAST_CHANCE = 0.25
EDGE = 0.4  # of a body's highest value
CORE = 0.6  # of the highest core value in a body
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
    for half, region in regions(soma_map > FAINT_HINT, least_area=25):
        top = soma_map[half][region].max()
        whole = _bright_body(half, region & (soma_map[half] > top / 4), evidence) if top < 0.9 * FULL else None
        plain = whole and sharpened(whole, evidence.pixels)
        if plain and _is_unexplained(plain, soma_map, evidence.width):
            bodies.insert(0, plain)  # before any part of it that was found above
            chances.insert(0, UNSURE)
    return bodies, chances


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
    found = list(regions(body & (cores > CORE * cores[body].max())))
    if len(found) < 2:
        return [body]
    markers = np.zeros(body.shape, np.int32)
    for number, (window, core) in enumerate(found, 1):
        markers[window][core] = number
    while len(parts := share_out(body, markers)) > 1:
        smallest, *_, largest = sorted(parts, key=np.count_nonzero)
        if np.count_nonzero(smallest) >= SMALLEST_PART * np.count_nonzero(largest):
            break
        markers[smallest] = 0
    return parts
