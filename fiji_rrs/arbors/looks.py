"""What each arm looks like close to its node: where it points, and how wide and bright it is."""

from __future__ import annotations

import numpy as np
from numba import njit

from fiji_rrs.cross_sections import above_background
from fiji_rrs.evidence.maps import Evidence
from fiji_rrs.graph.structure import Arm, Graph

X, Y, DX, DY, BRIGHTNESS, WIDTH = range(6)  # the last two are logarithms
CLEARANCE = 3  # points next to the node, where neurites overlap and lines are bent
DIRECTION_SPAN = 11
BRIGHTNESS_SPAN = 22


def arm_looks(graph: Graph, evidence: Evidence) -> dict[Arm, np.ndarray]:
    xy, stops = graph.stacked()
    width = evidence.widths(xy)
    brightness = above_background(evidence.pixels, xy, stops, width) / (evidence.levels.noise or 1)
    looks = _looks(xy, stops, brightness, np.log(width))
    return dict(zip((2 * edge + end for edge in graph.lines for end in (0, 1)), looks, strict=True))


@njit(cache=True, nogil=True)
def _looks(xy: np.ndarray, stops: np.ndarray, brightness: np.ndarray, log_width: np.ndarray) -> np.ndarray:
    looks = np.empty((2 * len(stops), 6))
    for arm in range(len(looks)):
        start, stop = stops[arm // 2 - 1] if arm > 1 else 0, stops[arm // 2]
        first, way = (stop - 1, -1) if arm % 2 else (start, 1)
        last = stop - start - 1
        skip = min(CLEARANCE, last // 4)
        near, far = first + way * skip, first + way * min(skip + DIRECTION_SPAN, last)
        dx, dy = xy[far, 0] - xy[near, 0], xy[far, 1] - xy[near, 1]
        size = max(np.hypot(dx, dy), 1e-9)
        look = looks[arm]
        middle = (near + far) // 2
        look[X], look[Y], look[DX], look[DY] = xy[middle, 0], xy[middle, 1], dx / size, dy / size
        skip = min(CLEARANCE + 1, last // 3)
        span = range(skip, min(skip + BRIGHTNESS_SPAN, last - skip) + 1)
        light = wide = 0.0
        for k in span:
            light, wide = light + brightness[first + way * k], wide + log_width[first + way * k]
        look[BRIGHTNESS], look[WIDTH] = np.log(max(light / len(span), 0.0) + 0.5), wide / len(span)
    return looks
