"""Open the loops that are two traces of one neurite."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from fiji_rrs.evidence.maps import Evidence
from fiji_rrs.geometry import values_at
from fiji_rrs.graph.structure import Graph
from fiji_rrs.kernels import kernel
from fiji_rrs.polylines import dots, norms, units

SMALLEST_LOOP = 22.0  # px around
IN_CACHE = 16_000  # edges that lie near each other, and are worked through before the next so many
BROAD = 5.5  # px: what is thinner may well be two neurites side by side
FARTHEST = 14.0  # px between two lines on one dendrite
PROBES = np.linspace(0.15, 0.85, 7)  # of the way along a line, where it is compared with another...
MOST_PROBES = 5  # ...which must run beside it at so many
NO_DIP = 0.85  # of the weaker one's evidence
PARALLEL = 0.75  # the least cosine between them


def without_small_loops(graph: Graph) -> Graph:
    short = np.flatnonzero(graph.lengths < SMALLEST_LOOP)
    order = short[np.lexsort((-graph.lengths[short], short // IN_CACHE))]
    return graph.dissolved(without=_closers(graph, order, np.full(len(order), SMALLEST_LOOP)))


def drop_split_roots(graph: Graph, evidence: Evidence) -> Graph:
    """Of two short roots that meet and go on as one neurite, the one with the weaker evidence."""
    soma_of, far = graph.soma_at[graph.node_of], graph.node_of[np.arange(len(graph.node_of)) ^ 1]
    roots = np.flatnonzero((soma_of > 0) & (graph.degrees[far] == 3) & (graph.lengths < SMALLEST_LOOP / 2).repeat(2))
    roots = roots[np.argsort(far[roots], kind="stable")]
    twins = np.flatnonzero((np.diff(far[roots]) == 0) & (np.diff(soma_of[roots]) == 0))
    if not len(twins):
        return graph
    edges = np.array([roots[twins], roots[twins + 1]]) >> 1
    sure = graph.lines.means(values_at(evidence.centre, graph.lines.points))[edges]
    return graph.dissolved(without=np.where(sure[0] < sure[1], *edges))


def drop_doubles(graph: Graph, evidence: Evidence) -> Graph:
    """Where the two sides of a narrow loop have no dip in the evidence between them, they lie on one wide dendrite."""
    lines = graph.lines
    edges = np.flatnonzero(evidence.widths(lines.points[lines.starts[:-1] + lines.sizes // 2]) > BROAD)
    if not len(edges):
        return graph
    broad = lines.parts(lines.starts[edges], lines.sizes[edges])
    probes = (broad.starts[:-1, None] + (broad.sizes[:, None] * PROBES).astype(int)).ravel()
    xy, sure = broad.points, values_at(evidence.centre, broad.points).astype(float)
    steps = np.diff(xy, axis=0, append=xy[-1:])
    steps[broad.starts[1:] - 1] = steps[broad.starts[1:] - 2]
    near = KDTree(xy[probes]).sparse_distance_matrix(KDTree(xy), FARTHEST, output_type="ndarray")
    near = near[broad.line_of[probes[near["i"]]] != broad.line_of[near["j"]]]
    one, other, ways = probes[near["i"]], near["j"], units(steps)
    apart = xy[other] - xy[one]
    is_beside = (np.abs(dots(apart, ways[one])) < 1) & (np.abs(dots(ways[one], ways[other])) > PARALLEL)
    is_beside &= norms(apart) < evidence.widths(xy[one])
    is_beside &= values_at(evidence.centre, xy[one] + apart / 2) > NO_DIP * np.minimum(sure[one], sure[other])
    is_doubled = np.bincount(near["i"][is_beside], minlength=len(probes)).reshape(len(edges), -1) > 0
    doubles = np.flatnonzero(is_doubled.sum(axis=1) >= MOST_PROBES)
    if not len(doubles):
        return graph
    order = edges[doubles[np.argsort(broad.means(sure)[doubles], kind="stable")]]
    places = graph.place_of  # a loop may close through a soma
    folded = replace(graph, node_of=places, soma_at=np.zeros(places.max() + 1, np.int64))
    return graph.dissolved(without=_closers(folded, order, 2 * graph.lengths[order] + SMALLEST_LOOP))


def _closers(graph: Graph, order: np.ndarray, most: np.ndarray) -> np.ndarray:
    return np.asarray(_loop_closers(graph.node_of, *graph.arms_by_node, graph.lengths, order, most))


@kernel
def _loop_closers(
    node_of: np.ndarray, arms: np.ndarray, starts: np.ndarray, lengths: np.ndarray, order: np.ndarray, most: np.ndarray
) -> np.ndarray:
    """A mask of the edges to take out, in this order, since each closes a loop of under its `most` px."""
    gone = np.zeros(len(lengths), np.bool_)
    room = np.zeros(len(starts))  # by node: what is left of the loop's length on getting there
    queue = np.empty(256, np.int64)
    for i, edge in enumerate(order):
        first, goal = node_of[2 * edge], node_of[2 * edge + 1]
        queue[0], room[first], size, at = first, most[i] - lengths[edge], 1, 0
        while at < size and room[goal] <= 0:
            for arm in arms[starts[queue[at]] : starts[queue[at] + 1]]:
                left, node = room[queue[at]] - lengths[arm >> 1], node_of[arm ^ 1]
                if left > max(room[node], 0) and arm >> 1 != edge and not gone[arm >> 1] and size < len(queue):
                    room[node], queue[size], size = left, node, size + 1
            at += 1
        gone[edge] = room[goal] > 0
        for node in queue[:size]:
            room[node] = 0
    return gone
