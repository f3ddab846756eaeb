"""Join a graph to a new soma, and close it over one that is gone. Everything here is on the working grid."""

from __future__ import annotations

import numpy as np
from scipy.spatial import KDTree

from fiji_rrs.arbors.matching import points_near, runs_of
from fiji_rrs.editing.lines import without_stretches
from fiji_rrs.geometry import resample, values_at
from fiji_rrs.graph.structure import TRACED, Graph
from fiji_rrs.polylines import Polylines, dots, norms, units

RIM = 3.0  # px around a soma, where a tracer that took it for none has often followed its edge
ROOT_REACH = 6.0  # px from a tip to the soma that it faces, and two neurite widths more
FACING = 0.3  # the least cosine between a tip's heading and the way to the soma
SHORTEST_ARC = 15.0  # px: a shorter line from a new soma back to it is a part of its rim
CENTRING = 0.05  # how strongly a junction is drawn to the middle of the body that hid it, against one neurite's aim


def rooted(graph: Graph, labels: np.ndarray, outlines: dict[int, np.ndarray], width: float) -> Graph:
    """With no lines inside these somata, and with the neurites that run up to them as their roots."""
    rims = {soma: resample(np.vstack([ring, ring[:1]]), 0.5) for soma, ring in outlines.items()}
    rim, soma_of = np.vstack(list(rims.values())), np.repeat(list(rims), [len(ring) for ring in rims.values()])
    lines = graph.lines
    is_inside = np.isin(values_at(labels, lines.points), list(outlines))
    is_inside[points_near(lines, rim, RIM)] = True
    marked = []
    for line in np.unique(lines.line_of[is_inside]):
        first, stop = lines.starts[line : line + 2]
        marked += [(max(first + a - 1, first), min(first + b, stop - 1)) for a, b in runs_of(is_inside[first:stop])]
    graph = without_stretches(graph, marked) if marked else graph

    is_traced = np.repeat(graph.kinds == TRACED, 2)
    degrees = np.bincount(graph.node_of, is_traced, len(graph.soma_at))
    tips = np.flatnonzero(is_traced & ((degrees == 1) & (graph.soma_at == 0))[graph.node_of])
    ends, headings = graph.lines.ends(tips)
    apart, nearest = KDTree(rim).query(ends)
    is_facing = (dots(units(rim[nearest] - ends), headings) > FACING) & (apart < ROOT_REACH + 2 * width)
    joins = is_facing | (apart < RIM + 1.5)
    is_arc = (np.bincount(tips[joins] >> 1, minlength=len(graph)) == 2) & (graph.lengths < SHORTEST_ARC)
    joins &= ~is_arc[tips >> 1]
    graph, roots = graph.with_nodes(soma_of[nearest[joins]])
    graph = graph.with_edges(Polylines.straight(rim[nearest[joins]], ends[joins]), roots, graph.node_of[tips[joins]])
    return graph.without(np.flatnonzero(is_arc)).dissolved()


def closed_over(graph: Graph, soma: int, centre: np.ndarray) -> Graph:
    """With the neurites that ended on a body carried on to where they meet, so that they can pass through."""
    arms = np.flatnonzero(graph.soma_at[graph.node_of] == soma)
    if not len(arms):
        return graph
    ends, headings = graph.lines.ends(arms, 12)
    across = np.eye(2) - headings[:, :, None] * headings[:, None, :]
    meeting = np.linalg.solve(across.sum(axis=0) + CENTRING * np.eye(2), np.einsum("aij,aj->i", across, ends - centre))
    is_within = norms(meeting) < norms(ends - centre).mean()
    nodes, once = np.unique(graph.node_of[arms], return_index=True)
    graph, hub = graph.with_roots(nodes, 0).with_nodes(np.zeros(1, int))
    spokes = Polylines.straight(ends[once], np.tile(centre + meeting * is_within, (len(nodes), 1)))
    return graph.with_edges(spokes, nodes, np.repeat(hub, len(nodes))).dissolved()
