"""Grow the trees of least expected error: each edge goes to its likeliest owner, by that owner's likeliest link."""

from __future__ import annotations

from dataclasses import dataclass
from heapq import heappop, heappush

import numpy as np
from numba import njit

from fiji_rrs.arbors.chances import Chances
from fiji_rrs.arbors.features import Features
from fiji_rrs.arbors.links import MOST_INNER, Links
from fiji_rrs.graph.structure import TRACED, Graph
from fiji_rrs.polylines import starts_of

SURE = 0.8  # an owner with a lower chance is in doubt
SECOND_CHOICE = 60.0  # a cost that no link has: another cell gets an edge only if its likeliest owner cannot reach it
PER_SHARED_PIXEL = 0.15  # the cost of a stretch that would count for two neurites
NEW_TREE = 10.0  # more than any branch of an unowned tree costs, so that one is grown in full before the next starts
PLAIN_CROSSING = 25.0  # voxels for which all four arms run on unbranched
CARRIED_ON = 0.8  # radians of bend, up to which two unowned edges can be one neurite


@dataclass(frozen=True)
class Trees:
    """Pieces, each of one edge, with parents first. A stretch that two neurites share is a piece of both."""

    arm: np.ndarray  # by which the edge is entered
    parent: np.ndarray  # -1 for a trunk
    cell: np.ndarray  # 0 if no soma owns it
    doubtful: np.ndarray


def grow_trees(
    graph: Graph,
    links: Links,
    chances: Chances,
    is_real: np.ndarray,
    given: Features,
    is_barred: np.ndarray | bool = False,
) -> Trees:
    """A guessed edge that is not `is_real` can serve a cell that needs it, but joins no unowned tree.

    No cell grows by a link that `is_barred`, even where it has no other way.
    """
    soma_of = given.soma_of
    cells = int(chances.cell.max()) + 1
    keys, claim_of = np.unique((chances.arm >> 1) * cells + chances.cell, return_inverse=True)
    chance, (edge, cell) = np.bincount(claim_of, chances.chance), np.divmod(keys, cells)
    starts = starts_of(np.bincount(edge))
    best = np.maximum.reduceat(chance, starts[:-1])[edge]
    is_guess = graph.kinds != TRACED
    unowned = np.where(is_guess, 0, chance[starts[:-1]])[edge]
    tier = np.where(chance == best, 0, np.where(chance > unowned, SECOND_CHOICE - 5 * np.log(chance), np.inf))
    tier[starts[:-1]] = np.where(is_guess & ~is_real, np.inf, 0)
    costs = np.full((len(keys), 2), 20.0)
    costs[claim_of, chances.arm & 1] = _cost(chances.chance / chance[claim_of])
    costs += tier[:, None]

    link_costs = _cost(chances.link) + PER_SHARED_PIXEL * np.r_[graph.lengths, 0][links.route >> 1].sum(axis=1)
    link_costs = np.where(is_barred, np.inf, link_costs)
    order = np.argsort(links.source ^ 1, kind="stable")
    below = starts_of(np.bincount(links.source ^ 1, minlength=len(soma_of)))
    roots, ends = np.flatnonzero(chances.root), np.flatnonzero(~np.repeat(is_guess, 2))
    start = chances.start[ends]
    if graph.lines.points.shape[1] == 3:  # a tree that began at a junction would leave the rest there to another
        is_tip = np.bincount(graph.node_of[ends])[graph.node_of[ends]] == 1
        start = np.where(is_tip, np.maximum(start, 1e-3), 0)
    arm, parent, owner, is_own = _grow(
        (starts, cell, costs),
        (
            below,
            links.arm[order],
            links.route[order],
            np.c_[_unowned_costs(graph, links, chances, given, ~is_guess | is_real), link_costs][order],
        ),
        (np.r_[roots, ends], np.r_[soma_of[roots], 0 * ends], _cost(np.r_[chances.root[roots], start])),
        len(roots),
    )
    kept = _needed(arm >> 1, parent, is_own, is_guess)
    at = np.searchsorted(keys, wanted := (arm >> 1) * cells + owner).clip(max=len(keys) - 1)
    doubtful = (keys[at] != wanted) | (chance[at] < SURE)
    for piece in np.flatnonzero(~is_own & kept):  # a shared stretch is as sure as what comes before it
        doubtful[piece] = doubtful[parent[piece]]
    return Trees(arm[kept], np.r_[np.cumsum(kept) - 1, -1][parent[kept]], owner[kept], doubtful[kept])


def _unowned_costs(graph: Graph, links: Links, chances: Chances, given: Features, is_real: np.ndarray) -> np.ndarray:
    """By link. With no soma to tell the way, arms that are each other's straightest partner are one neurite."""
    bends = given.bends.copy()
    bends[~np.r_[is_real, True][links.route >> 1].all(axis=1)] = np.inf
    order = np.argsort(bends, kind="stable")
    order = order[((bends < CARRIED_ON) & is_real[links.arm >> 1] & is_real[links.source >> 1])[order]]
    partner = np.full(len(given.soma_of), -1)
    arms, firsts = np.unique(links.arm[order], return_index=True)
    partner[arms] = links.source[order[firsts]]
    partner[partner[partner] != np.arange(len(partner))] = -1
    skips = np.flatnonzero((partner[links.arm] == links.source) & (links.route[:, 0] >= 0))
    is_skipped = np.isin(np.arange(len(partner)) >> 1, links.route[skips] >> 1)
    skips = skips[is_skipped[links.arm[skips]] | is_skipped[links.source[skips]]]
    partner[links.arm[skips]] = -1  # along one neurite, links that leapfrog would draw it twice
    may_branch = partner[links.arm] < 0
    if graph.lines.points.shape[1] == 3:  # in space few neurites touch, so two that meet cross only if that is plain
        lengths = np.repeat(graph.lengths, 2)
        is_plain = (partner >= 0) & (np.minimum(lengths, lengths[partner]) > PLAIN_CROSSING)
        may_branch |= ~(is_plain[links.arm] & is_plain[links.source])
    as_branch = np.where(may_branch, 1 + np.minimum(_cost(chances.link), 0.8 * NEW_TREE), np.inf)
    costs = np.where(partner[links.arm] == links.source, 0, as_branch)
    return np.where(np.r_[is_real, True][links.route >> 1].all(axis=1), costs, np.inf)


def _cost(chances: np.ndarray) -> np.ndarray:
    return np.asarray(-np.log(chances + 1e-9))


@njit(cache=True, nogil=True)
def _claim_cost(claims: tuple, arm: int, cell: int) -> float:
    starts, cells, costs = claims
    for i in range(starts[arm >> 1], starts[(arm >> 1) + 1]):
        if cells[i] == cell:
            return float(costs[i, arm & 1])
    return np.inf


@njit(cache=True, nogil=True)
def _grow(
    claims: tuple, links: tuple, seeds: tuple, rooted: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Always take the cheapest offer of a free edge: first for the somata, and then for the unowned trees."""
    (below, link_arm, route, link_cost), (seed_arm, seed_cell, seed_cost) = links, seeds
    room = (len(below) // 2) * (1 + MOST_INNER)
    arms, parents, cells = np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room, np.int64)
    child, sibling, is_own = np.full(room, -1), np.full(room, -1), np.zeros(room, np.bool_)
    taken, count = np.zeros(len(below) // 2, np.bool_), 0
    offers = [(0.0, 0, 0) for _ in range(0)]  # the cost, a link or a seed, and the piece that offers it or -1
    for first, stop in ((0, rooted), (rooted, len(seed_arm))):
        for i in range(first, stop):
            cost = seed_cost[i] + _claim_cost(claims, seed_arm[i], seed_cell[i]) + NEW_TREE * (i >= rooted)
            if cost < np.inf and not taken[seed_arm[i] >> 1]:
                heappush(offers, (cost, i, -1))
        while offers:
            _, i, piece = heappop(offers)
            arm, cell = (seed_arm[i], seed_cell[i]) if piece < 0 else (link_arm[i], cells[piece])
            if taken[arm >> 1]:
                continue
            for step in range(MOST_INNER - 1 if piece >= 0 else -1, -2, -1):
                entry = arm if step < 0 else route[i, step]
                if entry < 0:
                    continue
                above, piece = piece, child[piece] if piece >= 0 else -1
                while piece >= 0 and arms[piece] != entry:
                    piece = sibling[piece]
                if piece < 0:
                    piece, count = count, count + 1
                    arms[piece], parents[piece], cells[piece] = entry, above, cell
                    if above >= 0:
                        sibling[piece], child[above] = child[above], piece
            taken[arm >> 1] = is_own[piece] = True
            for i in range(below[arm], below[arm + 1]):
                claim = np.inf if taken[link_arm[i] >> 1] else _claim_cost(claims, link_arm[i], cell)
                cost = link_cost[i, 1] + claim if cell else link_cost[i, 0]
                if cost + claim < np.inf:
                    heappush(offers, (cost, i, piece))
    return arms[:count], parents[:count], cells[:count], is_own[:count]


@njit(cache=True, nogil=True)
def _needed(edges: np.ndarray, parents: np.ndarray, is_own: np.ndarray, is_guess: np.ndarray) -> np.ndarray:
    """A piece that leads nowhere is not needed if it is a guess, or if a neurite that goes on runs along its edge."""
    kept, children = np.ones(len(edges), np.bool_), np.zeros(len(edges) + 1, np.int64)
    is_passed = np.zeros(len(is_guess), np.bool_)
    for parent in parents:
        children[parent] += 1
    for _ in range(2):
        for piece in range(len(edges) - 1, -1, -1):
            edge, parent = edges[piece], parents[piece]
            is_twice = is_passed[edge] and (parent < 0 or is_own[parent] or children[parent] > 1)
            if kept[piece] and not children[piece] and (is_guess[edge] or is_twice or not is_own[piece]):
                kept[piece] = False
                children[parent] -= 1
        for piece in range(len(edges)):
            is_passed[edges[piece]] |= kept[piece] and not is_own[piece]
    return kept
