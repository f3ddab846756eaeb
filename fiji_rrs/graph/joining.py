"""Join a stack's chains into a graph: each end goes to the line that its light leads to."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from fiji_rrs.bricks import Bricks
from fiji_rrs.evidence.stacks.maps import StackEvidence
from fiji_rrs.graph.structure import Graph
from fiji_rrs.graph.surfaces import nearest_somata
from fiji_rrs.polylines import Polylines, angles, norms, units

RIVALS = 48  # points that an end is compared with
OWN_LINE = 25  # points along an end's own chain, before it may join that
SAMPLES = 5  # of the light, on the way
DETOUR = 0.5  # the share by which a turn of one radian lengthens the way
DARKNESS = 12.0  # voxels that a way costs more, if its light falls to nothing
SPECK = 12.0  # voxels: the dark costs more by what a line lacks of this length, since it may be a speck of stain
ENDS_PER_TASK = 4096
PASS_REACH = 22.0  # voxels between the two sides of a pass
PASS_BEND = 4  # points before an end, which the other neurite draws towards itself
PASS_SPAN = 10  # points before those, which give the heading
PASS_TURN = np.radians(35)  # summed over the two sides
PASS_CLEARANCE = 1.5  # voxels from any other line


def with_passes(graph: Graph) -> Graph:
    """Carry a neurite on where it passes close above or below another, whose blur has broken its chain."""
    lines = graph.lines
    tips = graph.tips[lines.sizes[graph.tips >> 1] > 2 * PASS_BEND + PASS_SPAN]
    ends, behind = (lines.at(tips, steps) for steps in (PASS_BEND, PASS_BEND + PASS_SPAN))
    one, other = KDTree(ends).query_pairs(PASS_REACH, output_type="ndarray").T
    headings, chords = units(ends - behind), units(ends[other] - ends[one])
    turns = angles(headings[one], chords) + angles(-headings[other], chords)
    order = np.argsort(turns, kind="stable")[: np.count_nonzero(turns < PASS_TURN)]
    tree, cut, pairs = KDTree(lines.points), np.zeros(2 * len(graph), int), []
    for first, last in np.c_[one, other][order].tolist():
        arms, way = tips[[first, last]], np.linspace(ends[first], ends[last], 20)
        near = np.concatenate(tree.query_ball_point(way, PASS_CLEARANCE)).astype(int)
        if not cut[arms].any() and np.isin(lines.line_of[near], arms >> 1).all():
            cut[arms] = PASS_BEND
            pairs.append((first, last))
    if not pairs:
        return graph
    one, other = np.array(pairs).T
    graph = replace(graph, lines=lines.parts(lines.starts[:-1] + cut[::2], lines.sizes - cut[::2] - cut[1::2]))
    nodes = graph.node_of[tips]
    return graph.with_edges(Polylines.straight(ends[one], ends[other]), nodes[one], nodes[other]).dissolved()


def rooted(graph: Graph, labels: Bricks, evidence: StackEvidence, reach: float) -> Graph:
    """With each end that runs into a soma carried on to its surface."""
    (tree, somata), lines = labels.rim, graph.lines
    tips = graph.tips[nearest_somata(labels, lines.ends(graph.tips)[0], reach)[0]]
    if not len(tips):
        return graph
    ends = lines.ends(tips)[0]
    near = tree.query(ends, RIVALS)[1].clip(max=len(somata) - 1)
    tip = np.repeat(np.arange(len(tips)), RIVALS)
    costs = _costs(lines, tips, tip, tree.data[near.ravel()], evidence).reshape(near.shape)
    best, costs = near[np.arange(len(tips)), costs.argmin(axis=1)], costs.min(axis=1)
    order = np.argsort(costs, kind="stable")[: np.count_nonzero(costs < reach)]
    # Both ends of a stub are near its soma, but it springs from it only once.
    stubs = np.where(graph.lengths[tips >> 1] < 2 * reach, (tips >> 1) * (somata.max() + 1.0) + somata[best], -1 - tips)
    order = order[np.unique(stubs[order], return_index=True)[1]]
    goals = tree.data[best[order]]
    goals -= 0.5 * units(goals - ends[order])  # the surface lies half a voxel before a voxel's middle
    return graph.extended(tips[order], goals).with_roots(graph.node_of[tips[order]], somata[best[order]])


def joined(graph: Graph, evidence: StackEvidence, reach: float, dearest: float, dearest_loop: float) -> Graph:
    """The cheapest joins come first. One that closes a loop makes no tree whole, so it has a limit of its own."""
    lines, tips = graph.lines, graph.tips
    if not len(tips):
        return graph
    tree, parts = KDTree(lines.points), graph.parts.tolist()
    offers = [
        _offers(lines, tree, some, evidence, reach) for some in np.array_split(tips, len(tips) // ENDS_PER_TASK + 1)
    ]
    arms, landings, costs = (np.concatenate(column) for column in zip(*offers, strict=True))
    order = np.argsort(costs, kind="stable")[: np.count_nonzero(costs < dearest)]
    leader, chosen, taken = list(range(len(graph))), [], set[int]()

    for part in (owned := np.flatnonzero(graph.is_rooted).tolist()):  # joining two cells is like closing a loop
        leader[part] = owned[0]

    def lead(part: int) -> int:
        while leader[part] != part:
            leader[part] = leader[leader[part]]
            part = leader[part]
        return part

    columns = order, arms[order], lines.line_of[landings[order]], costs[order]
    for offer, arm, line, cost in zip(*(column.tolist() for column in columns), strict=True):
        one, other = lead(parts[arm >> 1]), lead(parts[line])
        if arm not in taken and (one != other or cost < dearest_loop):
            leader[one] = other
            taken.add(arm)
            chosen.append(offer)
    arms, landings = arms[chosen], landings[chosen]
    split, nodes = graph.split(landings)
    joins = Polylines.straight(lines.at(arms), lines.points[landings])
    return split.with_edges(joins, graph.node_of[arms], nodes)


def _offers(
    lines: Polylines, tree: KDTree, tips: np.ndarray, evidence: StackEvidence, reach: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each end and each line near it, the best point to join: the arms, the points' indices and the costs."""
    ends, headings = lines.ends(tips, 5)
    apart, near = tree.query(ends + 0.4 * reach * headings, RIVALS, distance_upper_bound=0.8 * reach)
    tip, near = np.nonzero(np.isfinite(apart))[0], near[np.isfinite(apart)]
    is_own = (lines.line_of[near] == tips[tip] >> 1) & (np.abs(near - lines.index(tips)[tip]) < OWN_LINE)
    tip, near = tip[~is_own], near[~is_own]
    costs = _costs(lines, tips, tip, lines.points[near], evidence)
    order = np.argsort(costs, kind="stable")
    best = order[np.unique((tip * len(lines) + lines.line_of[near])[order], return_index=True)[1]]
    return tips[tip[best]], near[best], costs[best]


def _costs(
    lines: Polylines, tips: np.ndarray, tip: np.ndarray, goals: np.ndarray, evidence: StackEvidence
) -> np.ndarray:
    """Of the straight way to each goal from its `tip`, which is an index of `tips`. In voxels."""
    ends, headings = (each[tip] for each in lines.ends(tips, 5))
    way = goals - ends
    light = evidence.light(ends[:, None] + way[:, None] * np.linspace(0, 1, SAMPLES + 2)[1:, None])
    before = evidence.light(lines.at(tips[:, None], np.arange(4))).mean(axis=1)[tip]
    dip = 1 - (light[:, :-1].min(axis=1) / np.minimum(before, light[:, -1]).clip(1e-30)).clip(0, 1)
    darkness = DARKNESS + (SPECK - lines.lengths[tips >> 1]).clip(0)[tip]
    return np.asarray(norms(way) * (1 + DETOUR * angles(units(way), headings) ** 2) + darkness * dip)
