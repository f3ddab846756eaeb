"""Decide what each loose end is: a root on a soma, one side of a gap, or a true tip."""

from __future__ import annotations

import numpy as np
from numba import njit
from scipy.spatial import KDTree

from fiji_rrs.arbors.graph import Arm, Graph
from fiji_rrs.geometry import resample, sample

HEADING_SPAN = 8  # points back from an end, over which its direction is taken
ROOT_REACH = 2.5  # neurite widths from a soma, and 4 px more
BORDER_REACH = 5.0  # px
LARGEST_GAP_TURN = np.radians(70)  # summed over the two sides of a gap
SIDE_GAP_SHARE = 0.6  # of the widest gap, between an end and the side of another neurite
SHORTEST_TO_BRIDGE = 8.0  # px: a shorter piece has no direction to trust


def attach_roots(graph: Graph, soma_labels: np.ndarray, width: float) -> None:
    for tip in graph.tips():
        end, heading = _end(graph, tip)
        cell, x, y = _soma_ahead(soma_labels, end, heading, 4 + ROOT_REACH * width)
        if cell:
            _extend(graph, tip, np.array([x, y]))
            graph.roots[graph.node_of[tip]] = cell


def bridge_gaps(graph: Graph, max_gap: float) -> None:
    """Join ends that face each other, and then ends that point at the side of a neurite."""
    tips = [tip for tip in graph.tips() if graph.lengths[tip >> 1] > SHORTEST_TO_BRIDGE / 2]
    if not tips or not max_gap:
        return
    ends, headings = (np.array(column) for column in zip(*(_end(graph, tip) for tip in tips), strict=True))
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
        end, heading = _end(graph, tip)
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
        node, size = graph.node_of[2 * edge + 1], len(graph.lines[edge])
        for index, tip_node, line in sorted(arrivals, key=lambda arrival: -arrival[0]):
            if index == 0:
                node = graph.node_of[2 * edge]
            elif index < size - 1:
                node = graph.split(edge, index)
                edge, size = graph.arms[node][0] >> 1, index + 1
            if node not in graph.roots and not graph.is_tip(node):
                graph.add(line, tip_node, node)
    graph.dissolve_bends()


def settle_tips(graph: Graph, centre: np.ndarray, level: float) -> None:
    """End each neurite where its evidence does, or on the border if it runs out of the image."""
    for tip in graph.tips():
        end, heading = _end(graph, tip)
        move = _distance_to_end(centre, end, heading, level)
        if move > 0:
            _extend(graph, tip, end + move * heading)
        elif round(-move) < len(graph.line(tip)) - 3:
            graph.reshape(tip, graph.line(tip)[round(-move) :])


def _end(graph: Graph, tip: Arm) -> tuple[np.ndarray, np.ndarray]:
    xy = graph.line(tip)
    heading = xy[0] - xy[min(HEADING_SPAN, len(xy) - 1)]
    return xy[0].copy(), heading / max(np.hypot(*heading), 1e-9)


def _extend(graph: Graph, tip: Arm, point: np.ndarray) -> None:
    graph.reshape(tip, resample(np.vstack([point, graph.line(tip)]), 1.0))


def _angle(units: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    cosine = (units * vectors).sum(axis=1) / np.maximum(np.hypot(*vectors.T), 1e-9)
    return np.asarray(np.arccos(np.clip(cosine, -1, 1)))


@njit(cache=True, nogil=True)
def _soma_ahead(labels: np.ndarray, end: np.ndarray, heading: np.ndarray, reach: float) -> tuple[int, float, float]:
    """The soma that an end runs into with the least detour, and the point on its edge."""
    best, found = reach, (0, 0.0, 0.0)
    for turn in range(-4, 5):
        way = complex(heading[0], heading[1]) * np.exp(0.35j * turn)
        for step in range(int(4 * reach)):
            cost = step / 4 * (1 + 0.12 * turn**2) + 0.3 * abs(turn)
            x, y = end[0] + step / 4 * way.real, end[1] + step / 4 * way.imag
            if cost >= best or not (0 <= x <= labels.shape[1] - 1 and 0 <= y <= labels.shape[0] - 1):
                break
            if labels[round(y), round(x)]:
                best, found = cost, (np.int64(labels[round(y), round(x)]), x, y)
    return found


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
