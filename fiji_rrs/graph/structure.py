"""The graph of centre lines. It never changes: each edit gives a new one."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fiji_rrs.kernels import kernel
from fiji_rrs.polylines import Polylines, starts_of
from fiji_rrs.sorting import distinct, stable_order

TRACED, BRIDGE, OVERPASS = range(3)
"""The kinds of edge. The last two are guesses, over a gap and over a soma, which stay only if a tree needs them."""


@dataclass(frozen=True, eq=False)
class Graph:
    """Edges are the `lines`, and an arm is one end of an edge, as `Polylines` numbers them."""

    lines: Polylines
    node_of: np.ndarray  # by arm
    soma_at: np.ndarray  # by node: the soma on whose outline it lies, or 0. A node may have no arms left.
    kinds: np.ndarray  # by edge

    @classmethod
    def of(cls, lines: Polylines, node_of: np.ndarray | None = None) -> Graph:
        """With no nodes given, no two lines meet."""
        node_of = np.arange(2 * len(lines)) if node_of is None else node_of
        return cls(lines, node_of, np.zeros(node_of.max(initial=-1) + 1, np.int64), np.full(len(lines), TRACED))

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def lengths(self) -> np.ndarray:
        return self.lines.lengths

    @cached_property
    def degrees(self) -> np.ndarray:
        return np.bincount(self.node_of, minlength=len(self.soma_at))

    @cached_property
    def arms_by_node(self) -> tuple[np.ndarray, np.ndarray]:
        """The arms in the order of their nodes, and where each node's start."""
        return stable_order(self.node_of), starts_of(self.degrees)

    @cached_property
    def is_tip(self) -> np.ndarray:
        """By arm: whether it ends freely, and not on a soma."""
        return np.asarray(((self.degrees == 1) & (self.soma_at == 0))[self.node_of])

    @property
    def tips(self) -> np.ndarray:
        return np.flatnonzero(self.is_tip)

    @cached_property
    def parts(self) -> np.ndarray:
        """By edge: the connected part that it lies in, counted from 0."""
        return distinct(leaders(self.node_of.reshape(-1, 2), len(self.soma_at))[self.node_of[::2]])[1]

    @property
    def place_of(self) -> np.ndarray:
        """By arm: its node, except that all the roots of a soma are one place, which is counted after the nodes."""
        somata = self.soma_at[self.node_of]
        return np.where(somata > 0, len(self.soma_at) + somata, self.node_of).astype(np.int64)

    @property
    def is_rooted(self) -> np.ndarray:
        """By part: whether it reaches a soma."""
        return np.asarray(np.bincount(np.repeat(self.parts, 2), self.soma_at[self.node_of]) > 0)

    def without(self, edges: np.ndarray) -> Graph:
        """`edges` are indices or a mask."""
        kept = np.delete(np.arange(len(self)), edges)
        if len(kept) == len(self):
            return self
        lines = self.lines.parts(self.lines.starts[kept], self.lines.sizes[kept])
        return Graph(lines, self.node_of.reshape(-1, 2)[kept].ravel(), self.soma_at, self.kinds[kept])

    def with_edges(self, lines: Polylines, first: np.ndarray, last: np.ndarray, kind: int = TRACED) -> Graph:
        """They come after the others, and run between the nodes `first` and `last`."""
        node_of = np.r_[self.node_of, np.c_[first, last].ravel()]
        return Graph(self.lines + lines, node_of, self.soma_at, np.r_[self.kinds, np.full(len(lines), kind)])

    def with_nodes(self, somata: np.ndarray) -> tuple[Graph, np.ndarray]:
        """A new node for each of these somata's numbers; and those nodes."""
        return replace(self, soma_at=np.r_[self.soma_at, somata]), len(self.soma_at) + np.arange(len(somata))

    def with_roots(self, nodes: np.ndarray, somata: np.ndarray | int) -> Graph:
        soma_at = self.soma_at.copy()
        soma_at[nodes] = somata
        return replace(self, soma_at=soma_at)

    def merged(self, pairs: np.ndarray) -> Graph:
        """With each pair of nodes as one."""
        leader = leaders(pairs, len(self.soma_at))
        soma_at = np.zeros_like(self.soma_at)
        np.maximum.at(soma_at, leader, self.soma_at)
        return replace(self, node_of=leader[self.node_of], soma_at=soma_at)

    def split(self, at: np.ndarray) -> tuple[Graph, np.ndarray]:
        """With a node at each of these indices of points; and those nodes. Old nodes keep their numbers."""
        lines = self.lines
        node_at = np.full(len(lines.points), -1)
        node_at[lines.index(np.arange(len(self.node_of)))] = self.node_of
        cuts = np.unique(at[node_at[at] < 0])
        graph, node_at[cuts] = self.with_nodes(np.zeros_like(cuts))
        firsts, lasts = np.sort(np.r_[lines.starts[:-1], cuts]), np.sort(np.r_[lines.starts[1:] - 1, cuts])
        node_of = node_at[np.c_[firsts, lasts].ravel()]
        kinds = self.kinds[lines.line_of[firsts]]
        return Graph(lines.parts(firsts, lasts - firsts + 1), node_of, graph.soma_at, kinds), node_at[at]

    def extended(self, arms: np.ndarray, points: np.ndarray) -> Graph:
        """With each of these arms carried on to a point."""
        order, old = np.argsort(arms), self.lines
        arms, count = arms[order], len(old.points)
        rows = np.insert(np.arange(count), old.index(arms) + (arms & 1), count + order)
        longer = np.concatenate([old.points, points]).take(rows, axis=0)
        sizes = old.sizes + np.bincount(arms >> 1, minlength=len(old))
        return replace(self, lines=Polylines(longer, starts_of(sizes)).resampled(1.0))

    def without_twigs(self, tips: np.ndarray, worth: np.ndarray) -> Graph:
        """Where all the prongs of a forked end would go, the one of most `worth` stays, and ends its neurite."""
        tips = tips[np.lexsort((worth, self.node_of[tips ^ 1]))]
        nodes = self.node_of[tips ^ 1]
        lesser = np.arange(len(tips)) - np.searchsorted(nodes, nodes)
        is_last = (self.degrees[nodes] > 2) & (self.degrees[nodes] - lesser <= 2)
        return self.dissolved(without=tips[~is_last] >> 1)

    def dissolved(self, without: np.ndarray | None = None) -> Graph:
        """With the two edges joined at every node that has no third, if they are of one kind.

        Edges that it is to be `without` go first, which copies the points once and not twice.
        """
        is_gone = np.zeros(len(self), bool)
        is_gone[[] if without is None else without] = True
        arms = np.flatnonzero(~is_gone.repeat(2))
        nodes = self.node_of[arms]
        arms = arms[((np.bincount(nodes, minlength=len(self.soma_at)) == 2) & (self.soma_at == 0))[nodes]]
        one, other = arms[stable_order(self.node_of[arms])].reshape(-1, 2).T
        joined = (self.kinds[one >> 1] == self.kinds[other >> 1]) & (one ^ 1 != other)
        if not joined.any():
            return self.without(is_gone)
        partner = np.full(len(self.node_of), -1)
        partner[one[joined]], partner[other[joined]] = other[joined], one[joined]
        chain, counts = _chains(partner, is_gone)
        places = starts_of(counts)
        first, last = chain[places[:-1]], chain[places[1:] - 1] ^ 1
        node_of = self.node_of[np.c_[first, last].ravel()]
        return Graph(self.lines.chained(chain, counts), node_of, self.soma_at, self.kinds[first >> 1])


def leaders(pairs: np.ndarray, count: int) -> np.ndarray:
    """For each of `count` things, the lowest one that a chain of pairs ties it to."""
    return np.asarray(_leaders(np.ascontiguousarray(pairs, np.int64).reshape(-1, 2), count))


@kernel
def _leaders(pairs: np.ndarray, count: int) -> np.ndarray:
    leader = np.arange(count)
    for i in range(len(pairs)):
        one, other = pairs[i, 0], pairs[i, 1]
        while leader[one] != leader[other]:  # Rem's algorithm
            if leader[one] < leader[other]:
                one, other = other, one
            above, leader[one] = leader[one], leader[other]
            one = above
    for i in range(count):
        leader[i] = leader[leader[i]]
    return leader


@kernel
def _chains(partner: np.ndarray, is_gone: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The arms by which edges are entered, chain after chain; and the number in each chain."""
    edges = len(partner) // 2
    chain, counts, seen = np.empty(edges, np.int64), np.zeros(edges, np.int64), is_gone.copy()
    size = count = 0
    for rings in range(2):
        for first in range(len(partner)):
            if seen[first >> 1] or (partner[first] >= 0 and not rings):
                continue
            arm = first
            while arm >= 0 and not seen[arm >> 1]:
                seen[arm >> 1], chain[size] = True, arm
                size, arm = size + 1, partner[arm ^ 1]
                counts[count] += 1
            count += 1
    return chain[:size], counts[:count]
