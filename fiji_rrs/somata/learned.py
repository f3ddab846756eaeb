"""Somata from the network's maps: bodies, split among the cores inside them."""

from __future__ import annotations

import cv2
import numpy as np

from fiji_rrs.evidence.maps import FULL, Cues
from fiji_rrs.somata.regions import Body, regions, share_out

SURE = 0.8 * FULL  # a body must be this certain somewhere
CORE = 0.5 * FULL
SMALLEST_CORE = 8  # pixels


def learned_somata(cues: Cues, shape: tuple[int, ...]) -> list[Body]:
    bodies = []
    for (rows, columns), region in regions(cues.soma > FULL / 2, margin=2):
        if cues.soma[rows, columns][region].max() < SURE:
            continue
        window = (
            slice(2 * rows.start, min(2 * rows.stop, shape[0])),
            slice(2 * columns.start, min(2 * columns.stop, shape[1])),
        )
        near = cv2.dilate(region.view(np.uint8), np.ones((3, 3), np.uint8))
        soma, core = (
            cv2.resize(plane[rows, columns] * near, None, fx=2, fy=2)[
                : window[0].stop - window[0].start, : window[1].stop - window[1].start
            ]
            for plane in (cues.soma, cues.core)
        )
        markers = np.zeros(soma.shape, np.int32)
        for number, (place, mask) in enumerate(regions(core > CORE, least_area=SMALLEST_CORE), 1):
            markers[place][mask] = number
        if markers.any():
            bodies += [(window, part) for part in share_out(soma > FULL / 2, markers)]
    return bodies
