"""Neurites that are too short for a tracer, which keeps clear of the somata. An inhibitor may leave no others."""

from __future__ import annotations

import numpy as np
from scipy.spatial import KDTree

from fiji_rrs.evidence.maps import Evidence
from fiji_rrs.geometry import values_at
from fiji_rrs.graph.structure import Graph
from fiji_rrs.polylines import Polylines, units
from fiji_rrs.result import Somata

STEPS = np.arange(1.5, 16, 0.5)  # px along a ray from a soma's edge
TURNS = np.exp(1j * np.array([0, -0.25, 0.25, -0.5, 0.5]))  # of the rays, from the way away from its centre
SHORTEST = 3.0  # px
OVERREACH = 1.5  # px by which the evidence passes a stub's end
APART = 6  # px between the roots of two
AROUND = np.mgrid[-4:5:2, -4:5:2].reshape(2, -1).T  # px from a stub, where there must be no traced line
LEAST_CONTRAST = 8.0  # times the noise, which is too much for speckle at a soma's rim


def with_stubs(graph: Graph, somata: Somata, evidence: Evidence, level: float) -> Graph:
    """With a straight root along each ray from a soma on which the evidence stays above `level`, and then ends."""
    cells = [soma for soma in somata.cells if somata.chances[soma.cell - 1] > 0.5]
    if not cells:
        return graph
    rings = Polylines.of([soma.outline for soma in cells])
    starts, cell = evidence.from_image(rings.points), np.array([soma.cell for soma in cells])[rings.line_of]
    away = units(starts - np.column_stack([rings.means(axis) for axis in starts.T])[rings.line_of])
    near = np.flatnonzero(values_at(evidence.centre, starts + STEPS[1] * away) > level)
    near = near[_is_clear((starts + 2 * SHORTEST * away)[near], graph, evidence)]
    headings = ((away[near] @ [1, 1j])[:, None] * TURNS).reshape(-1, 1).view(float)
    starts, cell = starts[near].repeat(len(TURNS), axis=0), cell[near].repeat(len(TURNS))

    xy = (starts[:, None] + STEPS[:, None] * headings[:, None]).reshape(-1, 2)
    values = (values_at(evidence.centre, xy) * (values_at(somata.labels, xy) == 0)).reshape(-1, len(STEPS))
    is_on = np.logical_and.accumulate(
        values > np.maximum(level, 0.5 * values[:, :6].max(axis=1, keepdims=True)), axis=1
    )
    lengths = STEPS[is_on.argmin(axis=1)] - OVERREACH
    ends, middles = (starts + share * lengths[:, None] * headings for share in (1, 0.5))
    columns, rows = np.rint(middles).astype(int).clip(0, np.array(evidence.centre.shape[::-1]) - 1).T
    is_stub = (lengths >= SHORTEST) & (evidence.to_border(ends) > 0)
    is_stub &= evidence.levels.contrast_at(evidence.pixels, rows, columns) > LEAST_CONTRAST

    rays = np.flatnonzero(is_stub)
    rays = rays[_is_clear(np.r_[middles[rays], ends[rays]], graph, evidence).reshape(2, -1).all(axis=0)]
    rays = rays[np.argsort(-(values * is_on).sum(axis=1)[rays], kind="stable")]
    rays = np.delete(rays, KDTree(starts[rays]).query_pairs(APART, output_type="ndarray")[:, 1])  # the weaker of two
    if not len(rays):
        return graph
    graph, nodes = graph.with_nodes(np.r_[cell[rays], 0 * rays])
    return graph.with_edges(Polylines.straight(starts[rays], ends[rays]), *nodes.reshape(2, -1))


def _is_clear(points: np.ndarray, graph: Graph, evidence: Evidence) -> np.ndarray:
    drawn = np.zeros([size // 2 + 1 for size in evidence.centre.shape], bool)
    columns, rows = (graph.lines.points.astype(int) >> 1).clip(0, np.array(drawn.shape[::-1]) - 1).T
    drawn[rows, columns] = True
    around = (points[:, None] + AROUND).reshape(-1, 2)
    return np.asarray(~values_at(drawn, around, halved=True).reshape(-1, len(AROUND)).any(axis=1))
