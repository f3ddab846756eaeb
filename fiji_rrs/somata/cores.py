"""Somata as a network that has the last word draws them: one for each core, however closely they are packed."""

from __future__ import annotations

import cv2
import numpy as np

from fiji_rrs.evidence.maps import FULL, Evidence
from fiji_rrs.evidence.networks import SOMATA
from fiji_rrs.somata.regions import Body, march, regions

EDGE = 0.4 * FULL  # of the soma map
LEAST_CORE = 0.55 * FULL
DIP = 0.8  # of a core's peak: another peak is another soma if the map falls below this between them
THIN = 2.5  # px, of a typical neurite
SMALLEST = 24  # px


def somata_of_cores(evidence: Evidence) -> list[Body]:
    assert evidence.cues
    shape, bodies = evidence.centre.shape, []
    smallest = SMALLEST / min(float(evidence.step.prod()), 1)
    cores = evidence.cues.core
    # Beside wide neurites, somata are large, and their grain would part their cores.
    if evidence.width > THIN and SOMATA not in evidence.network.taught:
        cores = cv2.GaussianBlur(cores, (0, 0), 0.5 * evidence.width)
    for half, region in regions(evidence.cues.soma > EDGE, least_area=smallest / 4):
        markers = _peaks(cores[half] * region)
        if not markers.any():
            continue
        rows, columns = (
            slice(2 * span.start, min(2 * span.stop, size)) for span, size in zip(half, shape, strict=True)
        )
        cut = slice(rows.stop - rows.start), slice(columns.stop - columns.start)
        near = cv2.dilate(region.view(np.uint8), np.ones((3, 3), np.uint8))
        soma, core = (
            cv2.resize(each[half] * near, None, fx=2, fy=2)[cut] for each in (evidence.cues.soma, evidence.cues.core)
        )
        markers = np.ascontiguousarray(markers.repeat(2, axis=0).repeat(2, axis=1)[cut])
        owner = march(markers, (soma > EDGE) * (0.2 + core / FULL), np.inf)
        bodies += _each_of(owner, rows.start, columns.start)
    return [(window, mask) for window, mask in bodies if mask.sum() >= smallest]


def _peaks(core: np.ndarray) -> np.ndarray:
    """Numbered markers, each the top of one peak."""
    markers, count = np.zeros(core.shape, np.int32), 0
    peaks = np.argwhere((core > LEAST_CORE) & (core == cv2.dilate(core, np.ones((3, 3), np.uint8))))
    seen = np.zeros((core.shape[0] + 2, core.shape[1] + 2), np.uint8)
    flags = 4 | cv2.FLOODFILL_FIXED_RANGE | cv2.FLOODFILL_MASK_ONLY | 1 << 8
    for row, column in peaks[np.argsort(-core[*peaks.T].astype(int), kind="stable")].tolist():
        if markers[row, column]:
            continue
        x, y, width, height = cv2.floodFill(
            core, seen, (column, row), 0, (1 - DIP) * int(core[row, column]), FULL, flags
        )[3]
        top, place = seen[y + 1 : y + 1 + height, x + 1 : x + 1 + width], markers[y : y + height, x : x + width]
        if not place[top > 0].any():
            place[top > 0] = count = count + 1
        top[:] = 0
    return markers


def _each_of(owner: np.ndarray, top: int, left: int) -> list[Body]:
    from scipy.ndimage import find_objects

    return [
        ((slice(top + y.start, top + y.stop), slice(left + x.start, left + x.stop)), owner[y, x] == number)
        for number, (y, x) in enumerate(find_objects(owner), 1)
    ]
