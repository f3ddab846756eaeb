"""Pool the claims of several tracings of one image, which differ at its faint junctions."""

from __future__ import annotations

from collections.abc import Sequence

from scipy.sparse import coo_array

from fiji_rrs.arbors.claims import Claims
from fiji_rrs.arbors.matching import nearest_points
from fiji_rrs.graph.structure import TRACED, Graph

SAME_LINE = 2.5  # px between two tracings of one neurite
PROBE_SPACING = 3.0  # px


def pooled(graph: Graph, own: Claims, others: Sequence[tuple[Graph, Claims]]) -> Claims:
    """Each of a graph's own claims gets the mean chance that it has in the tracings that hold its edge."""
    probes, weight = graph.lines.resampled(PROBE_SPACING), own.chance.copy()
    for other, claims in others:
        nearest = nearest_points(other.lines, probes.points, SAME_LINE, other.kinds == TRACED)
        edges, theirs = probes.line_of[nearest >= 0], other.lines.line_of[nearest[nearest >= 0]]
        shares = coo_array((1 / probes.sizes[edges], (edges, theirs)), (len(graph), len(other))).tocsr()
        cells = max(own.cell.max(), claims.cell.max()) + 1
        chances = coo_array((claims.chance, (claims.edge, claims.cell)), (len(other), cells)).tocsr()
        weight += (shares @ chances)[own.edge, own.cell]
    return Claims.of(own.edge, own.cell, weight)
