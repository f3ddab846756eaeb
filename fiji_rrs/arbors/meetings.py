"""Nodes where two neurites may meet tip to tip. They leave no junction there, and an edge can have only one owner."""

from __future__ import annotations

import numpy as np

from fiji_rrs.graph.structure import TRACED, Graph
from fiji_rrs.kernels import kernel

CORNER = np.cos(0.8)  # of the turn, in radians, between the chords...
CHORD = 5  # ...over so many points before and after
APART = 10  # points between two corners, or a corner and an end: what is cut off nearer would be a false twig


def halved_between_somata(graph: Graph) -> Graph:
    """Let two somata share a neurite that joins them with no junction between."""
    return graph.split(_middles(graph))[0]


def split_at_meetings(graph: Graph) -> Graph:
    """Halfway between two somata, and at each sharp corner in a plane."""
    lines = graph.lines
    edges = np.flatnonzero((graph.kinds == TRACED) & (lines.points.shape[1] == 2))
    return graph.split(np.r_[_middles(graph), _corners(lines.points, lines.starts, edges)])[0]


def _middles(graph: Graph) -> np.ndarray:
    edges = np.flatnonzero(graph.soma_at[graph.node_of].reshape(-1, 2).all(axis=1) & (graph.kinds == TRACED))
    return np.asarray(graph.lines.starts[edges] + graph.lines.sizes[edges] // 2)


@kernel
def _corners(points: np.ndarray, starts: np.ndarray, edges: np.ndarray) -> np.ndarray:
    corners, count = np.empty(len(points) // APART + 1, np.int64), 0
    for edge in edges:
        last, sharpest = starts[edge] - APART, CORNER
        for i in range(starts[edge] + APART, starts[edge + 1] - APART):
            x, y = points[i, 0] - points[i - CHORD, 0], points[i, 1] - points[i - CHORD, 1]
            on_x, on_y = points[i + CHORD, 0] - points[i, 0], points[i + CHORD, 1] - points[i, 1]
            cosine = (x * on_x + y * on_y) / np.sqrt((x * x + y * y) * (on_x * on_x + on_y * on_y) + 1e-12)
            if cosine < (CORNER if i - last > APART else sharpest):
                count += i - last > APART  # or else it is the same corner, at a sharper place
                corners[count - 1], last, sharpest = i, i, cosine
    return corners[:count]
