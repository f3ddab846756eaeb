"""Groups of somata that touch, which live-cell imagers call cell-body clusters."""

from __future__ import annotations

import numpy as np
from scipy.spatial import KDTree

from fiji_rrs.graph.structure import leaders
from fiji_rrs.polylines import Polylines
from fiji_rrs.result import Soma

TOUCH = 0.15  # of a typical soma's diameter: the seam of light between two that touch
LEAST_TOUCH = 2.0  # px


def count_clusters(somata: list[Soma]) -> int:
    if len(somata) < 2:
        return len(somata)
    rings = Polylines.of([np.concatenate([soma.outline, soma.outline[:1]])[:, :2] for soma in somata])
    reach = max(TOUCH * float(np.median(rings.lengths)) / np.pi, LEAST_TOUCH)
    rings = rings.resampled(reach / 2, 0.0)
    tree = KDTree(rings.points, balanced_tree=False, compact_nodes=False)
    pairs = rings.line_of[tree.query_pairs(reach, output_type="ndarray")]
    return len(np.unique(leaders(pairs, len(somata))))
