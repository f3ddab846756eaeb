"""Decide what each loose end is: one side of a gap, or a true tip."""

from __future__ import annotations

import numpy as np
from numba import njit
from scipy.spatial import KDTree

from fiji_rrs.geometry import resample, sample
from fiji_rrs.graph.structure import Graph

BORDER_REACH = 5.0  # px
LARGEST_GAP_TURN = np.radians(70)  # summed over the two sides of a gap
SIDE_GAP_SHARE = 0.6  # of the widest gap, between an end and the side of another neurite
SHORTEST_TO_BRIDGE = 8.0  # px: a shorter piece has no direction to trust


def bridge_gaps(graph: Graph, max_gap: float) -> None:
    """Join ends that face each other, and then ends that point at the side of a neurite."""
    tips = [tip for tip in graph.tips() if graph.lengths[tip >> 1] > SHORTEST_TO_BRIDGE / 2]
    if not tips or not max_gap:
        return
    ends, headings = (np.array(column) for column in zip(*(graph.end(tip) for tip in tips), strict=True))
    one, other = KDTree(ends).query_pairs(max_gap, output_type="ndarray").T
    chord = ends[other] - ends[one]
    gap = np.hypot(*chord.T)
    # Over a tiny gap the chord means little, and the two headings are compared with each other.
    chord += 1.5 * (headings[one] - headings[other])
    turn = _angle(headings[one], chord) + _angle(-headings[other], chord)
    cost = turn / LARGEST_GAP_TURN + 0.6 * gap / max_gap
    for pair in np.lexsort((other, one, cost)):
        first, last = graph.node_of[tips[one[pair]]], graph.node_of[tips[other[pair]]]
        sides = graph.lengths[tips[one[pair]] >> 1] + graph.lengths[tips[other[pair]] >> 1]
        if cost[pair] < 1.3 and sides > 2 * gap[pair] and graph.is_tip(first) and graph.is_tip(last):
            graph.add(resample(ends[[one[pair], other[pair]]], 1.0), first, last)
    graph.dissolve_bends()
    _bridge_to_sides(graph, SIDE_GAP_SHARE * max_gap)


def _bridge_to_sides(graph: Graph, reach: float) -> None:
    tips = [tip for tip in graph.tips() if graph.lengths[tip >> 1] > SHORTEST_TO_BRIDGE]
    edges = list(graph.lines)
    points, stops = graph.stacked()
    starts = np.r_[0, stops[:-1]]
    owner = np.repeat(np.arange(len(edges)), stops - starts)
    tree = KDTree(points, balanced_tree=False, compact_nodes=False)
    landings: dict[int, list[tuple[int, int, np.ndarray]]] = {}
    for tip in tips:
        end, heading = graph.end(tip)
        near = np.array(tree.query_ball_point(end, reach, return_sorted=True))
        offset = points[near] - end
        ahead, aside = offset @ heading, np.abs(offset @ [heading[1], -heading[0]])
        cost = np.where((ahead > 0.5) & (aside < 1 + 0.35 * ahead), ahead + 3 * aside, np.inf)
        if np.isfinite(cost.min()):
            point = near[cost.argmin()]
            line = resample(np.array([end, points[point]]), 1.0)
            landings.setdefault(edges[owner[point]], []).append(
                (point - starts[owner[point]], graph.node_of[tip], line)
            )
    for edge, arrivals in landings.items():
        nodes = graph.nodes_at(edge, [index for index, _, _ in arrivals])
        for index, tip_node, line in arrivals:
            if nodes[index] not in graph.roots and not graph.is_tip(nodes[index]):
                graph.add(line, tip_node, nodes[index])
    graph.dissolve_bends()


def settle_tips(graph: Graph, centre: np.ndarray, level: float) -> None:
    """End each neurite where its evidence does, or on the border if it runs out of the image."""
    for tip in graph.tips():
        end, heading = graph.end(tip)
        move = _distance_to_end(centre, end, heading, level)
        if move > 0:
            graph.extend(tip, end + move * heading)
        elif round(-move) < len(graph.line(tip)) - 3:
            graph.reshape(tip, graph.line(tip)[round(-move) :])


def _angle(units: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    cosine = (units * vectors).sum(axis=1) / np.maximum(np.hypot(*vectors.T), 1e-9)
    return np.asarray(np.arccos(np.clip(cosine, -1, 1)))


@njit(cache=True, nogil=True)
def _distance_to_end(centre: np.ndarray, end: np.ndarray, heading: np.ndarray, level: float) -> float:
    """How far on from `end` the neurite stops; negative if it stopped before."""
    to_border = np.inf
    for axis in range(2):
        if abs(heading[axis]) > 0.05:
            limit = centre.shape[1 - axis] - 1 if heading[axis] > 0 else 0
            to_border = min(to_border, (limit - end[axis]) / heading[axis])
    if to_border < BORDER_REACH:
        return max(to_border, 0.0)
    strongest = 0.0
    for back in range(6):
        strongest = max(strongest, sample(centre, end[0] - back * heading[0], end[1] - back * heading[1]))
    distance, bar = -3.0, max(0.5 * strongest, min(level, strongest))
    while distance < 4 and sample(centre, end[0] + distance * heading[0], end[1] + distance * heading[1]) >= bar:
        distance += 0.25
    return distance - 1.0  # the evidence reaches this far past a line's last point
