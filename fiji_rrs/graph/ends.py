"""Decide what each loose end is: one side of a gap, or a true tip."""

from __future__ import annotations

from dataclasses import replace

import cv2
import numpy as np
from scipy.spatial import KDTree

from fiji_rrs.evidence.maps import FULL, Evidence
from fiji_rrs.geometry import indices_at, sample, values_at
from fiji_rrs.graph.structure import BRIDGE, Graph
from fiji_rrs.kernels import kernel
from fiji_rrs.polylines import Polylines, angles, dots, norms, units

BORDER_REACH = 5.0  # px
LARGEST_GAP_TURN = np.radians(70)  # summed over the two sides of a gap
SIDE_GAP_SHARE = 0.6  # of the widest gap, between an end and the side of another neurite
SHORTEST_TO_BRIDGE = 8.0  # px: a shorter piece has no direction to trust
POINTS_AHEAD = 24  # that an end is compared with
LONGEST_CONE = 9.0  # neurite widths
CONE_BEHIND = 14  # px before an end, where the neurite's own brightness is read
CONE_CONTRAST = 6.0  # times the noise
LANDING_REACH = 4.0  # px: a chain that has crossed a gap stops nearer than this to a line
SNAP = 4  # points from a node, within which a bridge lands on it


def bridge_gaps(graph: Graph, max_gap: float) -> Graph:
    """Join ends that face each other, and then ends that point at the side of a neurite."""
    return _bridge_to_sides(_bridge_ends(graph, max_gap), SIDE_GAP_SHARE * max_gap) if max_gap else graph


def aimed_tips(graph: Graph, shortest: float = SHORTEST_TO_BRIDGE) -> np.ndarray:
    """The tips whose edges are long enough to have a direction."""
    return np.asarray(graph.tips[graph.lengths[graph.tips >> 1] > shortest])


def with_bridges(graph: Graph, tips: np.ndarray, paths: Polylines) -> Graph:
    """With guessed edges along paths that start at these tips, and stop beside another line."""
    if not len(tips):
        return graph
    lasts = paths.starts[1:] - 1
    landings = snapped(graph, _nearest(graph, paths.points[lasts], 1, LANDING_REACH)[1][:, 0])
    points = paths.points.copy()
    points[lasts] = graph.lines.points[landings]
    split, last = graph.split(landings)
    first = graph.node_of[tips]
    once = np.unique(np.sort(np.c_[first, last], axis=1), axis=0, return_index=True)[1]  # two tips may find each other
    once = once[first[once] != last[once]]
    lines = Polylines(points, paths.starts).parts(paths.starts[once], paths.sizes[once]).resampled(1.0, 3.0)
    return split.with_edges(lines, first[once], last[once], BRIDGE)


def snapped(graph: Graph, at: np.ndarray) -> np.ndarray:
    """Indices of points, with those close to an edge's end moved there."""
    edges = graph.lines.line_of[at]
    first, last = graph.lines.starts[edges], graph.lines.starts[edges + 1] - 1
    nearer = np.where(at - first < last - at, first, last)
    return np.where(np.abs(at - nearer) <= SNAP, nearer, at)


def settle_tips(graph: Graph, evidence: Evidence, level: float) -> Graph:
    """End each neurite where its evidence does, or on the border if it runs out of the image."""
    lines, tips = graph.lines, graph.tips
    ends, headings = lines.ends(tips)
    moves = _distances_to_end(evidence.centre, ends, headings, level)
    cones = _cone_depths(evidence, ends, headings)
    moves = np.where(cones > 0, np.maximum(cones, moves), moves)
    cut = np.zeros((len(graph), 2), int)
    cut.ravel()[tips] = np.rint(np.maximum(-moves, 0))
    cut[cut.sum(axis=1) >= lines.sizes - 3] = 0
    graph = replace(graph, lines=lines.parts(lines.starts[:-1] + cut[:, 0], lines.sizes - cut.sum(axis=1)))
    return graph.extended(
        tips[moves > 0],
        (ends + moves[:, None] * headings)[moves > 0].clip(0, np.array(evidence.centre.shape[::-1]) - 1),
    )


def _cone_depths(evidence: Evidence, ends: np.ndarray, headings: np.ndarray) -> np.ndarray:
    """How far a bright growth cone reaches beyond each end, or 0. The evidence often stops where one begins."""
    steps = np.arange(-CONE_BEHIND, round(LONGEST_CONE * evidence.width))
    xy = (ends[:, None] + steps[:, None] * headings[:, None]).reshape(-1, 2)
    rows, columns = indices_at(evidence.centre.shape, xy)
    light = evidence.levels.contrast_at(evidence.pixels, rows, columns).reshape(len(ends), len(steps))
    on_border = evidence.to_border(ends) < 2  # where the evidence is weak, and gives out before the neurite does
    neurite = np.median(light[:, : CONE_BEHIND // 2], axis=1, keepdims=True)
    depths = (
        light[:, CONE_BEHIND:] < np.maximum(np.where(on_border, 0.6, 1.2)[:, None] * neurite, CONE_CONTRAST)
    ).argmax(axis=1)
    is_free = values_at(evidence.centre, ends + 0.7 * depths[:, None] * headings) < 0.5 * FULL  # of other neurites
    return np.where((depths > 1.5 * evidence.width) & is_free, depths - evidence.width, 0)


def _bridge_ends(graph: Graph, max_gap: float) -> Graph:
    tips = aimed_tips(graph, SHORTEST_TO_BRIDGE / 2)
    ends, headings = graph.lines.ends(tips)
    one, other = KDTree(ends).query_pairs(max_gap, output_type="ndarray").T
    gap = norms(ends[other] - ends[one])
    # Over a tiny gap the chord means little, and the two headings are compared with each other.
    chord = units(ends[other] - ends[one] + 1.5 * (headings[one] - headings[other]))
    cost = (angles(headings[one], chord) + angles(-headings[other], chord)) / LARGEST_GAP_TURN + 0.6 * gap / max_gap
    sides = graph.lengths[tips[one] >> 1] + graph.lengths[tips[other] >> 1]
    order = np.lexsort((other, one, cost))
    taken: set[int] = set()
    pairs = []
    for pair in np.c_[one, other][order[((cost < 1.3) & (sides > 2 * gap))[order]]].tolist():
        if taken.isdisjoint(pair):
            taken.update(pair)
            pairs.append(pair)
    one, other = np.array(pairs, int).reshape(-1, 2).T
    nodes = graph.node_of[tips]
    return graph.with_edges(Polylines.straight(ends[one], ends[other]), nodes[one], nodes[other]).dissolved()


def _bridge_to_sides(graph: Graph, reach: float) -> Graph:
    if not len(tips := aimed_tips(graph)):
        return graph
    ends, headings = graph.lines.ends(tips)
    apart, near = _nearest(graph, ends + 0.6 * reach * headings, POINTS_AHEAD, 0.6 * reach)
    offset = graph.lines.points[near] - ends[:, None]
    ahead, distance = dots(offset, headings[:, None]), norms(offset)
    aside = np.sqrt(np.maximum(distance**2 - ahead**2, 0))
    is_ahead = np.isfinite(apart) & (distance <= reach) & (ahead > 0.5) & (aside < 1 + 0.35 * ahead)
    landings = near[np.arange(len(tips)), np.where(is_ahead, ahead + 3 * aside, np.inf).argmin(axis=1)]
    free_ends = graph.lines.index(np.flatnonzero(graph.degrees[graph.node_of] == 1))
    found = is_ahead.any(axis=1) & ~np.isin(landings, free_ends)
    split, nodes = graph.split(landings[found])
    bridges = Polylines.straight(ends[found], graph.lines.points[landings[found]])
    return split.with_edges(bridges, graph.node_of[tips[found]], nodes).dissolved()


def _nearest(graph: Graph, places: np.ndarray, count: int, reach: float) -> tuple[np.ndarray, np.ndarray]:
    """(place, rank): how far the nearest points within reach are, and their indices; or else infinity and 0."""
    points, wanted = graph.lines.points, np.zeros(places.max(axis=0)[1::-1].clip(0).astype(int) // 2 + 1, np.uint8)
    wanted[indices_at(wanted.shape, places[:, :2], halved=True)] = 1
    cv2.dilate(wanted, np.ones((2 * int(reach / 2 + 2) + 1,) * 2, np.uint8), wanted)
    around = np.flatnonzero(values_at(wanted, points[:, :2], halved=True))  # a tree of all would take too long
    tree = KDTree(points.take(around, axis=0), leafsize=32, balanced_tree=False, compact_nodes=False)
    apart, near = tree.query(places, range(1, count + 1), distance_upper_bound=reach)
    return apart, np.r_[around, 0][near]


@kernel
def _distances_to_end(centre: np.ndarray, ends: np.ndarray, headings: np.ndarray, level: float) -> np.ndarray:
    distances = np.empty(len(ends))
    for i in range(len(ends)):
        distances[i] = _distance_to_end(centre, ends[i], headings[i], level)
    return distances


@kernel
def _distance_to_end(centre: np.ndarray, end: np.ndarray, heading: np.ndarray, level: float) -> float:
    """How far on from `end` the neurite stops; negative if it stopped before."""
    to_border = np.inf
    for axis in range(2):
        if abs(heading[axis]) > 0.05:
            limit = centre.shape[1 - axis] - 1 if heading[axis] > 0 else 0
            to_border = min(to_border, (limit - end[axis]) / heading[axis])
    strongest = 0.0
    for back in range(6):
        strongest = max(strongest, sample(centre, end[0] - back * heading[0], end[1] - back * heading[1]))
    distance, bar = -3.0, max(0.5 * strongest, min(level, strongest))
    while distance < 4 and sample(centre, end[0] + distance * heading[0], end[1] + distance * heading[1]) >= bar:
        distance += 0.25
    if max(to_border, to_border - distance) < BORDER_REACH:
        return max(to_border, 0.0)
    return distance - 1.0  # the evidence reaches this far past a line's last point
