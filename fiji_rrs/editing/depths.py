"""A click gives x and y, and at most a slice. This finds the z that it means. Points are in the image's voxels."""

from __future__ import annotations

import numpy as np

from fiji_rrs.editing.cells import ON_LINE, Cells
from fiji_rrs.evidence.stacks.maps import StackEvidence
from fiji_rrs.polylines import norms

SNAP = 2.0  # slices of the working grid, from the one on show to the neurite that shows in it


def placed(
    xy: np.ndarray, cells: Cells, evidence: StackEvidence, reach: float, shown: int | None = None, is_near: bool = False
) -> np.ndarray:
    """On the trace or soma within reach that is nearest to the slice `shown`, or else on the brightest voxel there.

    With `is_near`, only what shows in that slice will do.
    """
    points = cells.lines.points if cells.segments else np.empty((0, 3))
    apart = norms(points[:, :2] - xy)
    depths, apart = points[apart <= reach, 2], apart[apart <= reach]
    for solid in (soma.solid for soma in cells.somata if soma.solid):
        column, row = np.rint(xy).astype(int) - solid.corner[:2]
        if 0 <= row < solid.mask.shape[1] and 0 <= column < solid.mask.shape[2]:
            own = np.flatnonzero(solid.mask[:, row, column]) + solid.corner[2]
            own = own[len(own) // 2 :][:1] if shown is None else own
            depths, apart = np.r_[depths, own], np.r_[apart, np.full(len(own), ON_LINE)]
    away, snap = np.abs(depths - (depths if shown is None else shown)), SNAP * evidence.step[2]
    if (chosen := np.flatnonzero((away <= snap) | (not is_near))).size:
        return np.r_[xy, depths[chosen[(apart + away)[chosen].argmin()]]]
    slices = np.arange(len(evidence.pixels))
    slices = slices if shown is None else slices[np.abs(slices - shown) <= snap]
    column = np.c_[np.tile(xy, (len(slices), 1)), slices]
    return np.asarray(column[evidence.light(evidence.from_image(column)).argmax()])
