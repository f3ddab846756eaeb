"""Exact sums over every forest that could span a graph, by the matrix-tree theorem.

Each node picks one parent along an arc, so that no loop forms and every path comes to an end. A forest's weight is the
product of its arcs'. The chance that a node's path comes to a given end is then that of a random walk along the arcs
(Wilson 1996). It is read off the rows that `elimination` leaves, from the last to the first.
"""

from __future__ import annotations

import numpy as np

from fiji_rrs.arbors.elimination import Arcs, Reduced
from fiji_rrs.kernels import kernel

SMALLEST_CHANCE = 2e-3  # of an end; what is less is shared among the others
LUCK = 65521  # random numbers, of which each node takes a run. A prime, so that no two nodes nearby take the same.


def arc_chances(arcs: Arcs, rows: Reduced) -> np.ndarray:
    """That each arc is in the forest: its weight, less the walks along it that would come back."""
    chances = arcs.weight * (1 - _returns(rows, arcs.child, arcs.parent, arcs.ends)).clip(1e-12)
    return np.asarray(chances / np.bincount(arcs.child, chances, arcs.nodes)[arcs.child])


def end_chances(arcs: Arcs, rows: Reduced, least: float = 0) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Nodes, ends (from 0), and the chance that the one's path comes to the other, if that is at least so much."""
    node, end, chance = _ends(rows, arcs.ends, max(least, SMALLEST_CHANCE))
    kept = arcs.ends + np.flatnonzero(chance[arcs.ends :] >= least)
    return node[kept], end[kept], chance[kept]


def drawn_ends(rows: Reduced, ends: int, draws: int) -> np.ndarray:
    """(node, draw): ends at random, by their chances. All that hangs on one doubtful arc moves together."""
    luck = np.random.default_rng(0).integers(LUCK, size=LUCK + draws, dtype=np.uint16)
    return np.asarray(_draw(rows, ends, draws, luck)[: len(rows.order)])


@kernel
def _returns(rows: Reduced, child: np.ndarray, parent: np.ndarray, ends: int) -> np.ndarray:
    """By arc: the chance that a walk from the parent comes to the child, from Takahashi's part of the inverse."""
    order, row, other, onward, inward, total = rows
    nodes = len(order)
    own, there, back = np.empty(nodes), np.zeros(len(other)), np.zeros(len(other))
    place = np.full(nodes + ends, len(other), np.uint32)
    for turn in range(nodes - 1, -1, -1):
        node = order[turn]
        start, stop = row[node, 0], row[node, 1]
        for i in range(start, stop):
            place[other[i]] = i
        for i in range(start, stop):
            near = other[i]
            if near < nodes:
                there[i] += onward[i] * own[near]
                back[i] += own[near] * inward[i]
                for at in range(row[near, 0], row[near, 1]):
                    j = place[other[at]]
                    if start <= j < stop:
                        there[j] += onward[i] * there[at]
                        there[i] += onward[j] * back[at]
                        back[i] += there[at] * inward[j]
                        back[j] += back[at] * inward[i]
        own[node] = 1 / total[node]
        for i in range(start, stop):
            own[node] += onward[i] * back[i]
    returns = np.zeros(len(child))
    for arc in range(len(child)):
        one, two = child[arc], parent[arc]
        if two < nodes:
            returns[arc] = 1.0  # for an arc that was too weak to keep
            for at in range(row[one, 0], row[one, 1]):
                returns[arc] = back[at] / own[one] if other[at] == two else returns[arc]
            for at in range(row[two, 0], row[two, 1]):
                returns[arc] = there[at] / own[one] if other[at] == one else returns[arc]
    return returns


@kernel
def _ends(rows: Reduced, ends: int, least: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    order, row, other, onward, _, _ = rows
    nodes = len(order)
    end, span = np.arange(4 * nodes + 2 * ends), np.empty((nodes + ends, 2), np.int64)
    node_of, chance = np.empty(len(end), np.int64), np.ones(len(end))
    for each in range(ends):
        span[nodes + each, 0], span[nodes + each, 1] = each, each + 1
    summed, seen, filled = np.zeros(ends), np.empty(ends, np.int64), ends
    for turn in range(nodes - 1, -1, -1):
        node, count = order[turn], 0
        for i in range(row[node, 0], row[node, 1]):
            for at in range(span[other[i], 0], span[other[i], 1]):
                if summed[end[at]] == 0:
                    seen[count], count = end[at], count + 1
                summed[end[at]] += onward[i] * chance[at] + 1e-300
        if filled + count > len(end):
            node_of, end = np.concatenate((node_of, node_of)), np.concatenate((end, end))
            chance = np.concatenate((chance, chance))
        span[node, 0], whole, most = filled, 0.0, 0.0
        for i in range(count):
            most = max(most, summed[seen[i]])
        for i in range(count):
            if summed[seen[i]] > least * most:
                node_of[filled], end[filled], chance[filled] = node, seen[i], summed[seen[i]]
                filled, whole = filled + 1, whole + summed[seen[i]]
            summed[seen[i]] = 0.0
        span[node, 1] = filled
        for at in range(span[node, 0], filled):
            chance[at] /= whole
    return node_of[:filled], end[:filled], chance[:filled]


@kernel
def _draw(rows: Reduced, ends: int, draws: int, luck: np.ndarray) -> np.ndarray:
    order, row, other, onward, _, _ = rows
    drawn, picked = np.empty((len(order) + ends, draws), np.uint16), np.empty(draws, np.uint16)
    for each in range(ends):
        drawn[len(order) + each] = each
    for node in order[::-1]:
        own, passed = np.uint64(node * 40503 % LUCK), 0.0
        for i in range(row[node, 0], row[node, 1]):
            least, near = np.uint16(passed * LUCK + 0.5), other[i]
            for draw in range(np.uint64(draws)):
                before, theirs = picked[draw], drawn[near, draw]
                picked[draw] = before + (theirs - before) * (luck[own + draw] >= least)  # a branch would be far slower
            passed += onward[i]
        for draw in range(np.uint64(draws)):
            drawn[node, draw] = picked[draw]
    return drawn
