"""Which cells get the neurites of a removed soma. Joined neurites stay together, however far the true soma is."""

from __future__ import annotations

import numpy as np

from fiji_rrs.arbors.matching import nearest_points
from fiji_rrs.editing.cells import Cells

SAME_NEURITE = 3.0  # px between a segment and what became of it
SHORTEST_PINNED = 12  # points: a shorter segment goes with its neighbours, and a pin on it could land on them


def left_over(before: Cells, after: Cells, cell: int) -> list[tuple[np.ndarray, int]]:
    """A point on each segment of a removed cell that is now unowned, and the new owner of what it grew from.

    A trunk grew from the longest other trunk that has an owner, if both now run on across the body.
    """
    segments = [before.segments[i] for i in before.of_cell(cell)]
    if not segments or not after.segments:
        return []
    middles = np.array([segment.xy[len(segment.xy) // 2] for segment in segments])
    at = nearest_points(after.lines, middles, SAME_NEURITE)
    owners = np.where(at >= 0, after.owners[after.lines.line_of[at]], -1).tolist()
    roots = nearest_points(after.lines, np.array([segment.xy[0] for segment in segments]), SAME_NEURITE)
    runs_on = (roots >= 0) & ~np.isin(roots, np.r_[after.lines.starts, after.lines.starts - 1])
    passing = [i for i, segment in enumerate(segments) if not segment.parent and runs_on[i]]
    _, heir = max(((len(segments[i].xy), owners[i]) for i in passing if owners[i] > 0), default=(0, 0))
    heirs, found = {0: 0}, []
    for i, (segment, owner) in enumerate(zip(segments, owners, strict=True)):
        heirs[segment.number] = owner if owner > 0 else heir if i in passing else heirs[segment.parent]
        if not owner and heirs[segment.number] and len(segment.xy) >= SHORTEST_PINNED:
            found.append((middles[i], heirs[segment.number]))
    return found
