"""Exact sums over every forest that could span a graph, by the matrix-tree theorem.

Each node picks one parent along an arc, so that no loop forms and every path comes to an end. A forest's weight is the
product of its arcs'. The chance that a node's path comes to a given end is then that of a random walk along the arcs
(Wilson 1996). It is found by taking the nodes out one by one, which only ever adds (Grassmann, Taksar and Heyman 1985).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numba import njit

MOST_NEIGHBOURS = 14  # a node with more loses its weakest when it is taken out, so that a mesh's time is in proportion
SMALLEST_CHANCE = 2e-3  # of an end; what is less is shared among the others


class Arcs(NamedTuple):
    """Nodes count from 0, and the ends come after them. Every node needs an arc to an end."""

    child: np.ndarray
    parent: np.ndarray
    weight: np.ndarray
    nodes: int
    ends: int


class Reduced(NamedTuple):
    """A row for each node, with the neighbours that were left when it was taken out."""

    order: np.ndarray
    row: np.ndarray  # (node, start and stop)
    other: np.ndarray
    onward: np.ndarray  # the chance that a walk from the node comes to this neighbour first
    inward: np.ndarray  # the weight from the neighbour to the node, over `total`
    total: np.ndarray  # by node: the weight of its arcs then. Their product is the weight of all forests.


def reduced(arcs: Arcs) -> Reduced:
    room = 16 * len(arcs.child) + 40 * arcs.nodes  # what is never written takes no memory
    while (rows := _reduce(*arcs, room))[-1] < arcs.nodes:
        room *= 2
    return Reduced(*rows[:-1])


def arc_chances(arcs: Arcs, rows: Reduced) -> np.ndarray:
    """That each arc is in the forest: its weight, less the walks along it that would come back."""
    chances = arcs.weight * (1 - _returns(rows, arcs.child, arcs.parent, arcs.ends)).clip(1e-12)
    return np.asarray(chances / np.bincount(arcs.child, chances, arcs.nodes)[arcs.child])


def end_chances(arcs: Arcs, rows: Reduced) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Nodes, ends (from 0), and the chance that the one's path comes to the other."""
    node, end, chance = _ends(rows, arcs.ends)
    return node[arcs.ends :], end[arcs.ends :], chance[arcs.ends :]


def drawn_ends(rows: Reduced, ends: int, draws: int) -> np.ndarray:
    """(node, draw): ends at random, by their chances. All that hangs on one doubtful arc moves together."""
    return np.asarray(_draw(rows, ends, draws)[: len(rows.order)])


@njit(cache=True, nogil=True)
def _reduce(child: np.ndarray, parent: np.ndarray, weight: np.ndarray, nodes: int, ends: int, pool: int) -> tuple:
    """The rows, and how many were done before the `pool` for the lists of neighbours ran out.

    Those with the fewest go first. Two nodes are on each other's lists, even if the arc one way weighs 0.
    """
    first, size, room = np.empty(nodes, np.int64), np.zeros(nodes, np.int64), np.full(nodes + ends, 2)
    for arc in range(len(child)):
        room[child[arc]] += 1
        room[parent[arc]] += 1
    used = 0
    for node in range(nodes):
        first[node], used = used, used + room[node]
    other, out = np.empty(pool, np.int32), np.empty(pool)
    out[:used] = 0.0
    for arc in range(2 * len(child)):
        one, two = (parent[arc >> 1], child[arc >> 1]) if arc & 1 else (child[arc >> 1], parent[arc >> 1])
        if one < nodes:
            at = first[one]
            while at < first[one] + size[one] and other[at] != two:
                at += 1
            size[one], other[at] = max(size[one], at + 1 - first[one]), two
            out[at] += 0.0 if arc & 1 else weight[arc >> 1]

    order, row, total = np.arange(nodes), np.empty((nodes, 2), np.int64), np.empty(nodes)
    capacity = nodes * MOST_NEIGHBOURS
    kept, onward, inward = np.empty(capacity, np.int32), np.empty(capacity), np.empty(capacity)
    into, worth, place = np.empty(nodes + ends), np.empty(nodes + ends), np.full(nodes + ends, -1)
    done, filled, limit = 0, 0, 3
    while done < nodes:
        before = done
        for turn in range(done, nodes):
            node = order[turn]
            if size[node] > limit:
                continue
            order[turn], order[done], done = order[done], node, done + 1
            start, count, summed = first[node], size[node], 0.0
            for i in range(count):
                summed += out[start + i]
            for i in range(count):  # leave the neighbours' lists
                near, theirs, into[i] = other[start + i], 1e-300, 0.0
                if near < nodes:
                    last = first[near] + size[near] - 1
                    for at in range(last, first[near] - 1, -1):
                        theirs += out[at]
                        if other[at] == node:
                            into[i], other[at], out[at] = out[at], other[last], out[last]
                    size[near] -= 1
                worth[i] = 2.0 if near == nodes else max(out[start + i] / summed, into[i] / theirs)
            while count > MOST_NEIGHBOURS:
                least, count = 0, count - 1
                for i in range(count + 1):
                    least = i if worth[i] < worth[least] else least
                other[start + least], out[start + least] = other[start + count], out[start + count]
                into[least], worth[least] = into[count], worth[count]
            total[node], row[node, 0], row[node, 1] = 0.0, filled, filled + count
            for i in range(count):
                total[node] += out[start + i]
            for i in range(count):
                kept[filled + i], onward[filled + i] = other[start + i], out[start + i] / total[node]
                inward[filled + i] = into[i] / total[node]
            for i in range(count):  # and hand the arcs into the node on to where it leads
                near = kept[filled + i]
                if near >= nodes:
                    continue
                if size[near] + count > room[near]:
                    room[near] = size[near] + count + 4
                    if used + room[near] > pool:
                        return order, row, kept, onward, inward, total, done - 1
                    for at in range(size[near]):
                        other[used + at], out[used + at] = other[first[near] + at], out[first[near] + at]
                    first[near], used = used, used + room[near]
                for at in range(first[near], first[near] + size[near]):
                    place[other[at]] = at
                for j in range(filled, filled + count):
                    if kept[j] != near:
                        at = place[kept[j]]
                        if not first[near] <= at < first[near] + size[near] or other[at] != kept[j]:
                            at, size[near] = first[near] + size[near], size[near] + 1
                            other[at], out[at] = kept[j], 0.0
                        out[at] += into[i] * onward[j]
            filled += count
        if 20 * (done - before) < nodes - before:
            limit += 1 + limit // 8
    return order, row, kept[:filled], onward[:filled], inward[:filled], total, done


@njit(cache=True, nogil=True)
def _returns(rows: Reduced, child: np.ndarray, parent: np.ndarray, ends: int) -> np.ndarray:
    """By arc: the chance that a walk from the parent comes to the child, from Takahashi's part of the inverse."""
    order, row, other, onward, inward, total = rows
    nodes = len(order)
    own, there, back, place = np.empty(nodes), np.zeros(len(other)), np.zeros(len(other)), np.full(nodes + ends, -1)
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


@njit(cache=True, nogil=True)
def _ends(rows: Reduced, ends: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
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
            if summed[seen[i]] > SMALLEST_CHANCE * most:
                node_of[filled], end[filled], chance[filled] = node, seen[i], summed[seen[i]]
                filled, whole = filled + 1, whole + summed[seen[i]]
            summed[seen[i]] = 0.0
        span[node, 1] = filled
        for at in range(span[node, 0], filled):
            chance[at] /= whole
    return node_of[:filled], end[:filled], chance[:filled]


@njit(cache=True, nogil=True)
def _draw(rows: Reduced, ends: int, draws: int) -> np.ndarray:
    order, row, other, onward, _, _ = rows
    drawn, random = np.empty((len(order) + ends, draws), np.uint16), 1
    for draw in range(draws):
        for each in range(ends):
            drawn[len(order) + each, draw] = each
    for turn in range(len(order) - 1, -1, -1):
        node = order[turn]
        for draw in range(draws):
            random = random * 48271 % 2147483647  # Park and Miller's generator
            left, i = random / 2147483647, row[node, 0]
            while i < row[node, 1] - 1 and left >= onward[i]:
                left, i = left - onward[i], i + 1
            drawn[node, draw] = drawn[other[i], draw]
    return drawn
