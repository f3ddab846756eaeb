"""Take the nodes of a weighted graph out one by one, handing each one's arcs on to its neighbours.

This only ever adds (Grassmann, Taksar and Heyman 1985), so weights that differ by many powers of ten lose no digits.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fiji_rrs.kernels import kernel
from fiji_rrs.polylines import starts_of
from fiji_rrs.work import in_parallel

# When a node is taken out, it loses its weakest neighbours, so that a mesh's time is in proportion to its size.
FEWEST_NEIGHBOURS, MOST_NEIGHBOURS = 8, 48
WEAK = 1e-2  # of either node's weight: a stronger arc stays
NODES_PER_BAND = 16_000  # where there are two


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


def negligible(nodes: int) -> float:
    """A graph that is too small for bands has time for weaker arcs too."""
    return WEAK * min(nodes / NODES_PER_BAND, 1) ** 4


def reduced(arcs: Arcs, heights: np.ndarray | None = None) -> Reduced:
    """Given its nodes' heights in the image, a large graph is reduced in bands, side by side, and then at the seams."""
    weak = negligible(arcs.nodes)
    bands = 2 * round(np.sqrt(arcs.nodes / NODES_PER_BAND / 2))  # thin bands would be mostly seam
    if heights is None or not bands:
        return _without(arcs, arcs.nodes, weak)[0]
    band_of = np.r_[np.searchsorted(np.quantile(heights, np.arange(1, bands) / bands), heights), [-1] * arcs.ends]
    of_child, of_parent = band_of[arcs.child], band_of[arcs.parent]
    crosses = (of_child != of_parent) & (of_parent >= 0)
    seam = np.unique(np.where(of_child < of_parent, arcs.child, arcs.parent)[crosses])
    home, lasting = np.maximum(of_child, of_parent), np.r_[seam, arcs.nodes + np.arange(arcs.ends)]
    band_of[seam] = -1

    def reduce(band: int) -> tuple[np.ndarray, Reduced, Arcs]:
        own, mine, number = np.flatnonzero(band_of == band), np.flatnonzero(home == band), np.empty_like(band_of)
        number[names := np.r_[own, lasting]] = np.arange(len(own) + len(lasting))
        child, parent, nodes = number[arcs.child[mine]], number[arcs.parent[mine]], len(own) + len(seam)
        return names, *_without(Arcs(child, parent, arcs.weight[mine], nodes, arcs.ends), len(own), weak)

    names, parts, rests = zip(*in_parallel(reduce, range(bands)), strict=True)
    child, parent, weight = (np.concatenate([rest[i] for rest in rests]) for i in range(3))
    at_seams = Arcs(child, parent, weight, len(seam), arcs.ends)
    return _joined([*names, lasting], [*parts, _without(at_seams, len(seam), weak)[0]])


def _without(arcs: Arcs, count: int, weak: float) -> tuple[Reduced, Arcs]:
    """The rows of the first so many nodes, and the arcs that are left among the others."""
    room = 16 * len(arcs.child) + 40 * arcs.nodes  # what is never written takes no memory
    while (found := _reduce(arcs, count, weak, room))[-1] < count:
        room *= 2
    rows, (first, size, other, out), _ = found
    first, size = first[count:], size[count:]
    at = np.repeat(first - starts_of(size)[:-1], size) + np.arange(size.sum())
    rest = np.repeat(np.arange(len(size)), size), other[at].astype(np.int64) - count, out[at]
    return Reduced(*rows), Arcs(*rest, len(size), arcs.ends)


def _joined(names: list[np.ndarray], parts: list[Reduced]) -> Reduced:
    """`names` has, for each part, the numbers that its nodes and ends have in the whole."""
    nodes = sum(len(part.order) for part in parts)
    row, total = np.empty((nodes, 2), np.uint32), np.empty(nodes)
    for name, part, start in zip(names, parts, starts_of([len(part.other) for part in parts]), strict=False):
        row[name[: len(part.order)]], total[name[: len(part.order)]] = part.row + start, part.total
    return Reduced(
        np.concatenate([name[part.order] for name, part in zip(names, parts, strict=True)]),
        row,
        np.concatenate([name.astype(np.uint32).take(part.other) for name, part in zip(names, parts, strict=True)]),
        np.concatenate([part.onward for part in parts]),
        np.concatenate([part.inward for part in parts]),
        total,
    )


@kernel
def _reduce(arcs: Arcs, taken: int, weak: float, pool: int) -> tuple:
    """The rows, the lists of neighbours, and how many were done before the `pool` for those lists ran out.

    Those with the fewest go first. Two nodes are on each other's lists, even if the arc one way weighs 0. Indices are
    unsigned, which spares the check for one that counts from the end.
    """
    child, parent, weight, nodes, ends = arcs
    first, size, room = np.empty(nodes, np.int64), np.zeros(nodes, np.int64), np.full(nodes + ends, 2)
    for arc in range(len(child)):
        room[child[arc]] += 1
        room[parent[arc]] += 1
    used = 0
    for node in range(nodes):
        first[node], used = used, used + room[node]
    other, out = np.empty(pool, np.uint32), np.empty(pool)
    out[:used] = 0.0
    for arc in range(2 * len(child)):
        one, two = (parent[arc >> 1], child[arc >> 1]) if arc & 1 else (child[arc >> 1], parent[arc >> 1])
        if one < nodes:
            at = first[one]
            while at < first[one] + size[one] and other[at] != two:
                at += 1
            size[one], other[at] = max(size[one], at + 1 - first[one]), two
            out[at] += 0.0 if arc & 1 else weight[arc >> 1]

    order, row, total = np.arange(taken), np.empty((taken, 2), np.uint32), np.empty(taken)
    capacity = taken * MOST_NEIGHBOURS
    kept, onward, inward = np.empty(capacity, np.uint32), np.empty(capacity), np.empty(capacity)
    into, worth, place = np.empty(nodes + ends), np.empty(nodes + ends), np.zeros(nodes + ends, np.uint32)
    done, filled, limit = 0, 0, 3
    while done < taken:
        before = done
        for turn in range(done, taken):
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
                    mine = last = np.uint32(first[near] + size[near] - 1)
                    for at in range(np.uint32(first[near]), np.uint32(last + 1)):
                        theirs += out[at]
                        mine = np.uint32(at) if other[at] == node else mine
                    into[i], other[mine], out[mine] = out[mine], other[last], out[last]
                    size[near] -= 1
                worth[i] = 2.0 if near == nodes else max(out[start + i] / summed, into[i] / theirs)
            while count > FEWEST_NEIGHBOURS:
                least = 0
                for i in range(count):
                    least = i if worth[i] < worth[least] else least
                if worth[least] > weak and count <= MOST_NEIGHBOURS:
                    break
                count -= 1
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
                        return (order, row, kept, onward, inward, total), (first, size, other, out), done - 1
                    for at in range(size[near]):
                        other[used + at], out[used + at] = other[first[near] + at], out[first[near] + at]
                    first[near], used = used, used + room[near]
                head, tail = np.uint32(first[near]), np.uint32(first[near] + size[near])
                for at in range(head, tail):
                    place[other[at]] = at
                for j in range(np.uint32(filled), np.uint32(filled + count)):
                    if kept[j] != near:
                        at = place[kept[j]]
                        if not head <= at < tail or other[at] != kept[j]:
                            at, tail = tail, np.uint32(tail + 1)
                            other[at], out[at] = kept[j], 0.0
                        out[at] += into[i] * onward[j]
                size[near] = tail - head
            filled += count
        if 20 * (done - before) < taken - before:
            limit += 1 + limit // 8
    return (order, row, kept[:filled], onward[:filled], inward[:filled], total), (first, size, other, out), done
