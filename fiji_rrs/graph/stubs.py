"""Neurites that are too short for a tracer, which keeps clear of the somata. An inhibitor may leave no others."""

from __future__ import annotations

import cv2
import numpy as np
from scipy.spatial import KDTree

from fiji_rrs.evidence.maps import Evidence
from fiji_rrs.geometry import indices_at, values_at
from fiji_rrs.graph.structure import Graph
from fiji_rrs.polylines import Polylines, units
from fiji_rrs.result import Somata

STEPS = np.arange(1.5, 16, 0.5)  # px along a ray from a soma's edge
TURNS = np.exp(1j * np.array([0, -0.25, 0.25, -0.5, 0.5]))  # of the rays, from the way away from its centre
SHORTEST = 3.0  # px
OVERREACH = 1.5  # px by which the evidence passes a stub's end
APART = 6  # px between the roots of two
AROUND = np.ones((5, 5), np.uint8)  # at half size, about a stub, where there must be no traced line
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
    is_clear = _clear_of(graph, evidence)
    near = near[values_at(is_clear, (starts + 2 * SHORTEST * away)[near], halved=True)]
    headings = (away[near].view(complex) * TURNS).reshape(-1, 1).view(float)
    starts, cell = starts[near].repeat(len(TURNS), axis=0), cell[near].repeat(len(TURNS))
    for step in (STEPS[0], STEPS[STEPS < SHORTEST + OVERREACH][-1]):  # most rays fail this early
        xy = starts + step * headings
        rays = np.flatnonzero((values_at(evidence.centre, xy) > level) & (values_at(somata.labels, xy) == 0))
        starts, headings, cell = starts[rays], headings[rays], cell[rays]

    xy = (starts[:, None] + STEPS[:, None] * headings[:, None]).reshape(-1, 2)
    values = (values_at(evidence.centre, xy) * (values_at(somata.labels, xy) == 0)).reshape(-1, len(STEPS))
    is_on = np.logical_and.accumulate(
        values > np.maximum(level, 0.5 * values[:, :6].max(axis=1, keepdims=True)), axis=1
    )
    lengths = STEPS[is_on.argmin(axis=1)] - OVERREACH
    ends, middles = (starts + share * lengths[:, None] * headings for share in (1, 0.5))
    is_stub = (lengths >= SHORTEST) & (evidence.to_border(ends) > 0)
    is_stub &= (
        evidence.levels.contrast_at(evidence.pixels, *indices_at(evidence.centre.shape, middles)) > LEAST_CONTRAST
    )

    rays = np.flatnonzero(is_stub)
    rays = rays[values_at(is_clear, np.r_[middles[rays], ends[rays]], halved=True).reshape(2, -1).all(axis=0)]
    rays = rays[np.argsort(-(values * is_on).sum(axis=1)[rays], kind="stable")]
    rays = np.delete(rays, KDTree(starts[rays]).query_pairs(APART, output_type="ndarray")[:, 1])  # the weaker of two
    if not len(rays):
        return graph
    graph, nodes = graph.with_nodes(np.r_[cell[rays], 0 * rays])
    return graph.with_edges(Polylines.straight(starts[rays], ends[rays]), *nodes.reshape(2, -1))


def _clear_of(graph: Graph, evidence: Evidence) -> np.ndarray:
    """A mask at half size."""
    drawn = np.zeros([size // 2 + 1 for size in evidence.centre.shape], np.uint8)
    drawn[indices_at(drawn.shape, graph.lines.points - 0.5, halved=True)] = 1
    return np.asarray(cv2.dilate(drawn, AROUND) == 0)
