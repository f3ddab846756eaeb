"""A stack's traces and somata, slice by slice."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from fiji_rrs.arbors.matching import runs_of
from fiji_rrs.geometry import resample
from fiji_rrs.result import Solid
from fiji_rrs.somata.outlines import smooth_outline

REACH = 0.75  # slices from a trace, within which it shows. With a half, a level one would flicker between two.
FINE, EVERY = 0.5, 3  # px between the points that are tested, and of those the ones that are kept


def stretches(xyz: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """The (x, y) of each stretch of a line that passes through a slice, with that slice, from 0."""
    points = resample(xyz, FINE)
    for z in range(max(round(points[:, 2].min()), 0), round(points[:, 2].max()) + 1):
        for start, stop in runs_of(np.abs(points[:, 2] - z) <= REACH):
            yield z, points[[*range(start, max(stop - 1, start + 1), EVERY), stop - 1], :2]


def section(solid: Solid, z: int) -> np.ndarray | None:
    """A soma's outline in a slice, if it has one there."""
    at = z - solid.corner[2]
    is_there = 0 <= at < len(solid.mask) and solid.mask[at].any()
    return smooth_outline(np.ascontiguousarray(solid.mask[at])) + solid.corner[:2] if is_there else None
