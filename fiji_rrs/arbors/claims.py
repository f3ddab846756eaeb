"""Each cell's claim to each edge, and what it is worth.

An edge is worth more to a cell that has no other way to neurites which are plainly its own. If each edge simply went to
its likeliest owner, one doubtful stretch would take all that lies beyond it along.
"""

from __future__ import annotations

from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np

from fiji_rrs.kernels import inlined, kernel
from fiji_rrs.polylines import starts_of
from fiji_rrs.work import in_parallel

REGRET = 4.0  # a cell's way avoids the edges of others, by this power of the odds against it...
HOPELESS = 0.2  # ...and never takes one where its chance is less than this share of the best
BEYOND = 0.3  # the weight of the gains beyond an edge, which another way might bring too
ROOTS_PER_TASK = 500


class Claims(NamedTuple):
    """By edge, and then by cell. Each edge's first claim is that of no cell."""

    starts: np.ndarray  # by edge
    edge: np.ndarray
    cell: np.ndarray
    chance: np.ndarray  # an edge's add up to 1

    @classmethod
    def of(cls, edge: np.ndarray, cell: np.ndarray, weight: np.ndarray) -> Claims:
        """From claims in that order."""
        return cls(starts_of(np.bincount(edge)), edge, cell, weight / np.bincount(edge, weight)[edge])

    def best(self, values: np.ndarray) -> np.ndarray:
        """By claim: the largest of the values at its edge."""
        return np.asarray(np.maximum.reduceat(values, self.starts[:-1])[self.edge])

    def chances_of(self, edges: np.ndarray, cells: np.ndarray) -> np.ndarray:
        count = max(self.cell.max(), cells.max(initial=0)) + 1
        keys, wanted = self.edge * count + self.cell, edges * count + cells
        at = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
        return np.asarray(self.chance[at] * (keys[at] == wanted))


def cost_of(chances: np.ndarray) -> np.ndarray:
    return np.asarray(-np.log(chances + 1e-9))


def worth_of(claims: Claims, lengths: np.ndarray, entries: np.ndarray, ways: tuple, roots: tuple) -> np.ndarray:
    """By claim: its chance, plus the rightly owned length that it would gain beyond its edge, over the edge's own.

    `entries` are the costs of entering by each arm. `ways` are the links by the arm that they lead on from (starts,
    arm, cost). `roots` are (arm, cell, cost), in the order of their cells.
    """
    chance, lengths = claims.chance, np.maximum(lengths, 1)[claims.edge]
    best = claims.best(chance)
    lead = lengths * (chance - np.where(chance == best, claims.best(chance * (chance < best)), best))
    regret = np.where(chance < HOPELESS * best, np.inf, REGRET * np.log(best / chance))
    costs = claims.starts, claims.cell, regret, entries
    beyond, parents = np.zeros(len(lead)), np.full(len(lead), -2)
    cuts = np.unique(np.searchsorted(roots[1], roots[1][ROOTS_PER_TASK::ROOTS_PER_TASK]))  # between cells
    groups = zip(*(np.split(column, cuts) for column in roots), strict=True)
    list(in_parallel(lambda some: _gains_beyond(costs, lead, ways, some, parents, beyond), groups))
    return np.asarray(chance + BEYOND * beyond / lengths)


@inlined
def claim_at(claims: tuple, arm: int, cell: int) -> tuple[int, float]:
    """Its index and the cost of entering by the arm, which is infinite if there is none.

    `claims` are their starts, cells and costs, and the costs by arm.
    """
    starts, cells, costs, entries = claims
    i, stop = starts[arm >> 1], starts[(arm >> 1) + 1]
    while i < stop - 1 and cells[i] < cell:
        i += 1
    cost = float(costs[i] + entries[arm])
    return i, cost if cells[i] == cell else np.inf


@kernel
def _gains_beyond(
    claims: tuple, lead: np.ndarray, ways: tuple, roots: tuple, parent: np.ndarray, beyond: np.ndarray
) -> None:
    """Each cell grows a tree as if it were alone. A claim gains the leads of those twigs beyond it that pay."""
    (below, link_arm, link_cost), (root_arm, root_cell, root_cost) = ways, roots
    order, count = np.empty(len(lead), np.int64), 0
    offers = [(0.0, 0, 0) for _ in range(0)]  # the cost, the arm, and the claim that leads there or -1
    for i, cell in enumerate(root_cell):
        heappush(offers, (root_cost[i] + claim_at(claims, root_arm[i], cell)[1], root_arm[i], -1))
        while offers and (i + 1 == len(root_cell) or root_cell[i + 1] != cell):
            cost, arm, above = heappop(offers)
            claim = claim_at(claims, arm, cell)[0]
            if cost == np.inf or parent[claim] != -2:
                continue
            parent[claim], order[count], count = above, claim, count + 1
            for link in range(below[arm], below[arm + 1]):
                onward, cost = claim_at(claims, link_arm[link], cell)
                if cost < np.inf and parent[onward] == -2:
                    heappush(offers, (cost + link_cost[link], link_arm[link], claim))
    for turn in range(count - 1, -1, -1):
        claim = order[turn]
        if parent[claim] >= 0:
            beyond[parent[claim]] += max(lead[claim] + beyond[claim], 0)
