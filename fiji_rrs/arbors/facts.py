"""What a user knows of an image, put into the model's odds, so that a fact also moves what hangs on it.

Facts are places on the working grid and never numbers of edges, so they hold for any graph of the same image.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np

from fiji_rrs.arbors.chances import Chances
from fiji_rrs.arbors.claims import Claims
from fiji_rrs.arbors.links import Links, find_links
from fiji_rrs.arbors.matching import nearest_points, shares_near
from fiji_rrs.arbors.model import Odds
from fiji_rrs.graph.structure import BRIDGE, TRACED, Graph
from fiji_rrs.kernels import kernel
from fiji_rrs.polylines import Polylines
from fiji_rrs.sorting import stable_order

PIN_REACH = 5.0  # px from a pin to its neurite, which another model may trace a little aside
BAR_REACH = 3.0  # px from a cut or a deleted line, within which a guessed edge would undo the edit
KEPT_REACH = 2.0  # px between a smoothed segment and its edges
MOSTLY = 0.6  # of an edge's points
CERTAIN = 30.0  # log odds
NEXT_TO_NONE = 1e-9  # the chance left to what a fact rules out, so that nothing is divided by 0
DEAREST_TURN = 9.0  # log odds: the model is not trusted to tell the improbable from the impossible
OVERRULING = 25.0  # the cost of leading a neurite through one that an earlier fact gave to another cell
DARK_TOLL = 6.0  # for a guess over a gap that the model takes for no neurite, which would be drawn where nothing is
DETOUR = 4.0  # the cost of a route, from which the pins are also tried in the other order
PER_PIXEL = 0.004  # of a route, so that of two likely ones the shorter is taken
KEPT_FAVOUR = 1000.0  # the factor for an accepted cell's claims to its own edges, and against those to others


class Pin(NamedTuple):
    point: np.ndarray  # on a neurite
    soma: int  # the candidate that owns it, or 0 for none
    is_shared: bool = False  # whether another cell's neurite may run along it


@dataclass(frozen=True)
class Facts:
    is_soma: np.ndarray  # by candidate, with row 0 for none
    pins: list[Pin]  # an earlier one in the list outranks a later one
    cuts: np.ndarray  # points
    erased: np.ndarray  # points of lines that were deleted or added: the solver neither guesses nor trims there
    kept: Polylines  # the neurites of accepted cells
    keepers: np.ndarray  # their candidates
    complete: dict[int, np.ndarray] = field(default_factory=dict)  # all the points of those that are to gain no more


class Routes(NamedTuple):
    """The way from each pin back to its soma."""

    owner: np.ndarray  # by edge: the candidate, 0 for none, or -1 if no route takes it
    entry: np.ndarray  # by edge: the arm by which its neurite enters it
    link: np.ndarray  # by edge: the link that it grew by, or -1 at a root or a start
    pinned: np.ndarray  # by pin: its edge, or -1
    costs: np.ndarray  # by pin: how far the model was overruled, in log odds. Infinite if there is no way.


def conditioned(graph: Graph, links: Links, odds: Odds, soma_of: np.ndarray, facts: Facts) -> tuple[Odds, Routes]:
    """Every forest now holds the likeliest way from each pinned edge to its owner, and all that hangs on it follows."""
    link, along, root, start, real = map(np.array, (odds.link, odds.along, odds.root, odds.start, odds.real))
    is_barred = np.r_[_barred(graph, facts), False]
    link[is_barred[links.arm >> 1] | is_barred[links.source >> 1] | is_barred[links.route >> 1].any(axis=1)] = 0
    root[np.repeat(is_barred[:-1], 2)], real[is_barred[:-1]] = 0, -CERTAIN
    tolls = DARK_TOLL * ((graph.kinds == BRIDGE) & (real < 0))
    routes = _routes(graph, links, (link, root * facts.is_soma[soma_of], start), soma_of, facts.pins, tolls)

    edges = np.flatnonzero(routes.owner >= 0)
    arms, taken = routes.entry[edges], routes.link[edges]
    link[routes.owner[links.arm >> 1] >= 0] = 0
    alone = [edge for edge, pin in zip(routes.pinned, facts.pins, strict=True) if edge >= 0 and not pin.is_shared]
    link[np.isin(links.route >> 1, alone).any(axis=1)] = 0
    for column in (along, root, start):
        column[arms] = column[arms ^ 1] = 0
    link[taken[taken >= 0]] = along[arms ^ 1] = 1
    root[arms[(taken < 0) & (routes.owner[edges] > 0)]] = start[arms[(taken < 0) & (routes.owner[edges] == 0)]] = 1
    inner = links.route[taken[taken >= 0]]
    real[edges] = real[inner[inner >= 0] >> 1] = CERTAIN
    return odds._replace(link=link, along=along, root=root, start=start, real=real), routes


def held(graph: Graph, chances: Chances, routes: Routes, facts: Facts) -> Chances:
    """With no doubt left on a route, and next to none on an accepted cell."""
    (_, edge, cell, chance), way = chances.claims, chances.way.copy()
    if len(facts.kept):
        lines, at = graph.lines, nearest_points(facts.kept, graph.lines.points, KEPT_REACH)
        by_point = np.where(at >= 0, facts.keepers[facts.kept.line_of[at]], -1)
        keeper = by_point[lines.starts[:-1] + lines.sizes // 2]
        keeper = np.where(lines.means(by_point == keeper[lines.line_of]) > MOSTLY, keeper, -1)
        chance = chance * np.where(cell == keeper[edge], KEPT_FAVOUR, 1)
    for soma, points in facts.complete.items():
        is_foreign = (shares_near(graph.lines, points, KEPT_REACH) < MOSTLY) & (graph.kinds == TRACED)
        chance = chance / np.where((cell == soma) & is_foreign[edge], KEPT_FAVOUR, 1)
    entries, owned = routes.entry[routes.owner >= 0], np.flatnonzero(routes.owner > 0)
    way[entries], way[entries ^ 1] = 1, 0
    stays, chance = (routes.owner[edge] < 0) | (cell == 0), np.where(routes.owner[edge] > 0, 1e-300, chance)
    edge, cell = np.r_[edge[stays], owned], np.r_[cell[stays], routes.owner[owned]]
    order, chance = stable_order(edge), np.r_[chance[stays], np.ones(len(owned))]
    return replace(chances, claims=Claims.of(edge[order], cell[order], chance[order]), way=way)


def shortest_routes(graph: Graph, facts: Facts) -> Routes:
    """With no model to ask, a pinned neurite takes the shortest way to its soma."""
    ends, arrivals = graph.lines.ends(np.arange(len(graph.node_of)))
    links = find_links(graph, ends, -arrivals)
    soma_of = graph.soma_at[graph.node_of]
    return _routes(
        graph,
        links,
        (1.0 * (links.route[:, 0] < 0), 1.0 * (soma_of > 0), 1.0 + 0 * soma_of),
        soma_of,
        facts.pins,
        np.zeros(len(graph)),
    )


def _barred(graph: Graph, facts: Facts) -> np.ndarray:
    """By edge: whether it is a guess that would bring back what the user took away."""
    guesses = np.flatnonzero(graph.kinds != TRACED)
    lines = graph.lines.parts(graph.lines.starts[guesses], graph.lines.sizes[guesses])
    is_barred = np.zeros(len(graph), bool)
    is_barred[guesses] = (shares_near(lines, facts.cuts, BAR_REACH) > 0) | (
        shares_near(lines, facts.erased, BAR_REACH) > MOSTLY
    )
    return is_barred


def _routes(
    graph: Graph,
    links: Links,
    odds: tuple[np.ndarray, np.ndarray, np.ndarray],
    soma_of: np.ndarray,
    pins: list[Pin],
    tolls: np.ndarray,
) -> Routes:
    def unrouted() -> Routes:
        owner, entry, taken = np.full((3, len(graph)), -1)
        return Routes(owner, entry, taken, np.full(len(pins), -1), np.full(len(pins), np.inf))

    if not pins or not len(graph):
        return unrouted()
    link, root, start = odds
    best = np.maximum(np.maximum(root, start), NEXT_TO_NONE).astype(float)
    np.maximum.at(best, links.arm, link.astype(float))
    steps = _costs(link, best[links.arm]) + PER_PIXEL * graph.lengths[links.source >> 1]
    steps += tolls[links.source >> 1] + links.on_routes(tolls)
    at_root, at_start = _costs(root, best), _costs(np.maximum(start, NEXT_TO_NONE), best)

    found = nearest_points(graph.lines, np.array([pin.point for pin in pins]), PIN_REACH, graph.kinds == TRACED)
    edges, wanted = np.where(found >= 0, graph.lines.line_of[found], -1), np.full(len(graph), -1)
    for edge, pin in reversed(list(zip(edges, pins, strict=True))):
        if edge >= 0:
            wanted[edge] = pin.soma
    walks, placed = (links.starts, links.arm, links.source ^ 1, steps), np.flatnonzero(edges >= 0)

    def routed(order: np.ndarray) -> Routes:
        routes = unrouted()._replace(pinned=edges)
        for i, edge in zip(order, edges[order], strict=True):
            if routes.owner[edge] >= 0 or (soma := pins[i].soma) != wanted[edge]:
                routes.costs[i] = 0  # it is already so, or a later fact has said otherwise
            else:
                goals = np.where(soma_of == soma, at_root, np.inf) if soma else at_start
                routes.costs[i] = _route(walks, goals, wanted, edge, soma, routes[:3])
        return routes

    latest_first = routed(placed)
    if not (latest_first.costs[placed[1:]] > DETOUR).any():
        return latest_first
    # The latest route may have taken an edge that an earlier one needs more.
    other = routed(placed[::-1])
    holds = (other.owner == wanted)[edges[placed]].all()
    return other if holds and other.costs[placed].sum() < latest_first.costs[placed].sum() else latest_first


def _costs(chances: np.ndarray, best: np.ndarray) -> np.ndarray:
    """Against each arm's likeliest choice, so that a long neurite costs no more than a short one."""
    return np.where(chances > 0, np.minimum(np.log(best / (chances.astype(float) + 1e-300)), DEAREST_TURN), np.inf)


@kernel
def _route(walks: tuple, goals: np.ndarray, wanted: np.ndarray, edge: int, soma: int, routes: tuple) -> float:
    """Add the cheapest walk from an edge to a goal, or to a route of the same soma. Returns its cost."""
    (starts, link_arm, above, steps), (owner, entry, taken) = walks, routes
    costs, came_by = np.full(len(goals), np.inf), np.full(len(goals), -1)
    costs[2 * edge] = costs[2 * edge + 1] = 0.0
    front, best, last = [(0.0, 2 * edge), (0.0, 2 * edge + 1)], np.inf, -1
    while front and front[0][0] < best:
        cost, arm = heappop(front)
        if cost > costs[arm]:
            continue
        if owner[arm >> 1] == soma:
            best, last = cost, arm
            break
        if cost + goals[arm] < best:
            best, last = cost + goals[arm], arm
        for i in range(starts[arm], starts[arm + 1]):
            onward = above[i]
            if owner[onward >> 1] < 0 or (owner[onward >> 1] == soma and entry[onward >> 1] == onward):
                total = cost + steps[i] + OVERRULING * (wanted[onward >> 1] >= 0 and wanted[onward >> 1] != soma)
                if total < costs[onward]:
                    costs[onward], came_by[onward] = total, i
                    heappush(front, (total, onward))
    link = -1
    while last >= 0:
        if owner[last >> 1] < 0:  # a walk that comes back along an edge keeps the pass that is nearer to the soma
            owner[last >> 1], entry[last >> 1], taken[last >> 1] = soma, last, link
        link = came_by[last]
        last = link_arm[link] if link >= 0 else -1
    return best
