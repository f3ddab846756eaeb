"""Somata as a network that has the last word draws them: one for each core, however closely they are packed."""

from __future__ import annotations

import cv2
import numpy as np

from fiji_rrs.evidence.maps import FULL, Evidence
from fiji_rrs.evidence.networks import SOMATA
from fiji_rrs.somata.regions import Body, core_peaks, march, regions

EDGE = 0.4 * FULL  # of the soma map
LEAST_CORE = 0.55 * FULL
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
        markers = core_peaks(cores[half] * region, LEAST_CORE)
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


def _each_of(owner: np.ndarray, top: int, left: int) -> list[Body]:
    from scipy.ndimage import find_objects

    return [
        ((slice(top + y.start, top + y.stop), slice(left + x.start, left + x.stop)), owner[y, x] == number)
        for number, (y, x) in enumerate(find_objects(owner), 1)
    ]
