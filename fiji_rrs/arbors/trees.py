"""Grow the trees of least expected error: each edge goes to its worthiest claimant, by that cell's likeliest link."""

from __future__ import annotations

from dataclasses import dataclass
from heapq import heappop, heappush

import numpy as np

from fiji_rrs.arbors.chances import Chances
from fiji_rrs.arbors.claims import Claims, claim_at, cost_of, worth_of
from fiji_rrs.arbors.features import Features
from fiji_rrs.arbors.links import MOST_INNER, Links
from fiji_rrs.graph.structure import OVERPASS, TRACED, Graph
from fiji_rrs.kernels import kernel
from fiji_rrs.polylines import starts_of
from fiji_rrs.sorting import stable_order
from fiji_rrs.work import side_by_side

SURE = 0.8  # an owner with a lower chance is in doubt
SECOND_CHOICE = 60.0  # a cost that no link has: another cell gets an edge only if its worthiest cannot reach it
PER_SHARED_PIXEL = 0.05  # the cost of a stretch that would count for two neurites
NEW_TREE = 10.0  # more than any branch of an unowned tree costs, so that one is grown in full before the next starts
PLAIN_CROSSING = 25.0  # voxels for which all four arms run on unbranched
CARRIED_ON = 0.8  # radians of bend, up to which two unowned edges can be one neurite
OVER_STRETCH = 0.1  # radians in favour of the partner beyond a shared stretch, which itself leans towards both neurites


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
    soma_of, is_guess = given.soma_of, graph.kinds != TRACED
    claims, entries = chances.claims, cost_of(chances.way)
    link_costs = cost_of(chances.link) + PER_SHARED_PIXEL * links.on_routes(graph.lengths)
    link_costs = np.where(is_barred, np.inf, link_costs)
    order = stable_order(links.source ^ 1)
    below = starts_of(np.bincount(links.source ^ 1, minlength=len(soma_of)))
    roots, ends = np.flatnonzero(chances.root), np.flatnonzero(~np.repeat(is_guess, 2))
    by_cell, start = roots[np.argsort(soma_of[roots], kind="stable")], chances.start[ends]
    ways = below, links.arm[order], link_costs[order]
    rooted = by_cell, soma_of[by_cell], cost_of(chances.root[by_cell])
    tiers, unowned_costs = side_by_side(
        lambda: _tiers(claims, worth_of(claims, graph.lengths, entries, ways, rooted), is_guess, is_real),
        lambda: _unowned_costs(graph, links, chances, given, ~is_guess | is_real),
    )
    if graph.lines.points.shape[1] == 3:  # a tree that began at a junction would leave the rest there to another
        is_tip = np.bincount(graph.node_of[ends])[graph.node_of[ends]] == 1
        start = np.where(is_tip, np.maximum(start, 1e-3), 0)
    arm, parent, owner, is_own = _grow(
        (claims.starts, claims.cell, tiers, entries),
        (
            below,
            links.arm[order],
            links.route.take(order, axis=0),
            np.c_[unowned_costs[order], link_costs[order]],
        ),
        (np.r_[roots, ends], np.r_[soma_of[roots], 0 * ends], cost_of(np.r_[chances.root[roots], start])),
        len(roots),
    )
    is_over_home = (graph.kinds[arm >> 1] == OVERPASS) & (graph.soma_at[graph.node_of[arm]] == owner)
    parent[(parent >= 0) & is_over_home[parent]] = -1  # what lies beyond a cell's own soma springs from it
    doubtful = claims.chances_of(arm >> 1, owner) < SURE
    kept = _needed(arm >> 1, parent, is_own, is_guess, doubtful)
    shared = np.flatnonzero(~is_own & kept)
    for _ in range(MOST_INNER):  # a shared stretch is as sure as what comes before it
        doubtful[shared] = doubtful[parent[shared]]
    return Trees(arm[kept], np.r_[np.cumsum(kept) - 1, -1][parent[kept]], owner[kept], doubtful[kept])


def _tiers(claims: Claims, worth: np.ndarray, is_guess: np.ndarray, is_real: np.ndarray) -> np.ndarray:
    """By claim: nothing for an edge's worthiest, much for another that beats having no owner, and else no way."""
    firsts = claims.starts[:-1]
    unowned = np.where(is_guess, 0, worth[firsts])[claims.edge]
    tiers = np.where(worth > unowned, SECOND_CHOICE - 5 * np.log(np.minimum(worth, 1)), np.inf)
    tiers[worth == claims.best(worth)] = 0
    tiers[firsts] = np.where(is_guess & ~is_real, np.inf, 0)
    return tiers


def _unowned_costs(graph: Graph, links: Links, chances: Chances, given: Features, is_real: np.ndarray) -> np.ndarray:
    """By link. With no soma to tell the way, arms that are each other's straightest partner are one neurite."""
    is_open = links.on_routes(~is_real) == 0
    ways = np.flatnonzero(is_open & (given.bends < CARRIED_ON) & is_real[links.arm >> 1] & is_real[links.source >> 1])
    bends = given.bends[ways] - np.float32(OVER_STRETCH) * (links.route[ways, 0] >= 0)
    partner, least = np.full(len(given.soma_of), -1), np.full(len(given.soma_of), np.inf, bends.dtype)
    np.minimum.at(least, links.arm[ways], bends)
    ways = ways[bends == least[links.arm[ways]]]
    np.maximum.at(partner, links.arm[ways], links.source[ways])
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
    as_branch = np.where(may_branch, 1 + np.minimum(cost_of(chances.link), 0.8 * NEW_TREE), np.inf)
    costs = np.where(partner[links.arm] == links.source, 0, as_branch)
    return np.where(is_open, costs, np.inf)


@kernel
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
            cost = seed_cost[i] + claim_at(claims, seed_arm[i], seed_cell[i])[1] + NEW_TREE * (i >= rooted)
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
                claim = np.inf if taken[link_arm[i] >> 1] else claim_at(claims, link_arm[i], cell)[1]
                cost = link_cost[i, 1] + claim if cell else link_cost[i, 0]
                if cost + claim < np.inf:
                    heappush(offers, (cost, i, piece))
    return arms[:count], parents[:count], cells[:count], is_own[:count]


@kernel
def _needed(
    edges: np.ndarray, parents: np.ndarray, is_own: np.ndarray, is_guess: np.ndarray, doubtful: np.ndarray
) -> np.ndarray:
    """A piece that leads nowhere is not needed if it is a guess, or if another neurite runs along its edge.

    One that alone continues a shared stretch stays if its owner is sure, since the stretch would go with it.
    """
    kept, children = np.ones(len(edges), np.bool_), np.zeros(len(edges) + 1, np.int64)
    drawn = np.zeros(len(is_guess), np.int64)  # by edge: its pieces
    for piece, parent in enumerate(parents):
        children[parent] += 1
        drawn[edges[piece]] += 1
    for turn in range(2):  # guesses go first, with the shared stretches that led only to them
        for piece in range(len(edges) - 1, -1, -1):
            edge, parent = edges[piece], parents[piece]
            can_yield = turn > 0 and (parent < 0 or is_own[parent] or children[parent] > 1 or doubtful[piece])
            is_twice = drawn[edge] > 1 and (can_yield or not is_own[piece])
            if kept[piece] and not children[piece] and (is_guess[edge] or is_twice):
                kept[piece] = False
                children[parent] -= 1
                drawn[edge] -= 1
    return kept
