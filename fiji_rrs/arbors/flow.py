"""Decide which way each edge grew, and from which other, for the whole network at once.

Given the directions, a junction costs what its best explanation does: each arriving neurite carries
on or ends, and each leaving one is such a continuation or a branch. Belief propagation then finds the
directions with the least total cost, so a clear root can settle an unclear junction far away.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numba import njit

from fiji_rrs.arbors.junctions import MOST_ARMS, Junction, bend, turn
from fiji_rrs.arbors.looks import BRIGHTNESS, WIDTH
from fiji_rrs.graph.structure import Arm, Graph

SWEEPS = 24
RING_ROUNDS = 5
BORDER = 3.0  # px


class Costs(NamedTuple):
    """Negative log odds, chosen on simulated cultures. Angles are in radians, and ratios are logarithms."""

    bend: float = 3.0
    brighter: float = 1.5  # for a neurite that carries on
    dimmer: float = 0.8
    wider: float = 3.0
    thinner: float = 1.5
    branch: float = 1.8
    branch_angle: float = 1.2  # beyond this a branch points back towards the soma
    backward_branch: float = 2.0
    stouter_branch: float = 1.5
    dead_end: float = 2.5  # to end just on another neurite
    end_on_soma: float = 2.5
    stout_end: float = 1.3
    stout_end_on_soma: float = 4.0
    dim_soma: float = 2.0  # for a soma under half as bright as the image's bright ones
    slanted_root: float = 2.5
    thin_root: float = 2.0
    brightening: float = 1.5  # along an edge
    widening: float = 2.0
    no_soma: float = 7.0  # to start from nowhere
    start_on_other: float = 4.0  # more, to do so just on another neurite
    from_outside: float = 5.0  # to start at the border


COSTS = Costs()


@dataclass(frozen=True)
class Flow:
    parent: dict[Arm, Arm | None]  # for each arm by which an edge is entered: that of its parent edge
    firmness: dict[Arm, float]  # how much more it would cost to enter the edge from its other end
    rivals: dict[Arm, tuple[Arm, float]]  # the next best parent, and how much more it would cost


def find_flow(graph: Graph, junctions: list[Junction], looks: dict[Arm, np.ndarray], shape: tuple[int, ...]) -> Flow:
    arms = [arm for junction in junctions for arm in junction.arms]
    if not arms:
        return Flow({}, {}, {})
    index = {arm: i for i, arm in enumerate(arms)}
    stops = np.cumsum([len(junction.arms) for junction in junctions])
    opposite = np.array([index[arm ^ 1] for arm in arms])
    look = np.array([looks[arm] for arm in arms])
    stoutness = look[:, WIDTH] - np.median(look[:, WIDTH])

    slant = np.array(
        [graph.slants[node] if node in graph.roots else np.nan for node in map(graph.node_of.__getitem__, arms)]
    )
    place = np.array([graph.line(arm)[0] for arm in arms])
    alone = np.repeat(np.diff(stops, prepend=0) == 1, np.diff(stops, prepend=0))
    on_border = (np.minimum(place, np.array(shape[::-1]) - 1 - place) < BORDER).any(axis=1)
    is_root = ~np.isnan(slant)
    to_start = np.where(on_border, COSTS.from_outside, COSTS.no_soma + COSTS.start_on_other * ~alone)
    to_start[is_root] = (COSTS.slanted_root * slant**2 - COSTS.thin_root * np.minimum(stoutness, 0.3))[is_root]
    to_end = np.where(is_root, COSTS.end_on_soma, COSTS.dead_end * ~alone) + COSTS.stout_end * stoutness.clip(0, 0.7)
    to_end += is_root * COSTS.stout_end_on_soma * stoutness.clip(0, 1)
    dimness = np.array([graph.dimness.get(graph.roots.get(graph.node_of[arm], -1), 0.0) for arm in arms])
    dimness = (dimness - np.log(2)).clip(0, 1.5)
    to_start += COSTS.dim_soma * dimness
    to_end /= 1 + dimness
    to_end[on_border & ~is_root] = 0
    growth = (look[opposite] - look).clip(-1, 1)
    taper = COSTS.brightening * growth[:, BRIGHTNESS] + COSTS.widening * growth[:, WIDTH]

    for _ in range(RING_ROUNDS):
        parent, belief, rival, margin = _solve(look, stops, opposite, to_start, to_end, taper, COSTS)
        # A ring of edges that feed each other needs no start, which would rob a soma of all that hangs on it.
        weakest = [max(ring, key=belief.__getitem__) for ring in _rings(parent, opposite) if len(ring) > 1]
        if not weakest:
            break
        taper[weakest] += COSTS.no_soma
        taper[opposite[weakest]] -= COSTS.no_soma
    entered = np.flatnonzero(belief < 0).tolist()
    return Flow(
        {arms[i]: arms[parent[i]] ^ 1 if parent[i] >= 0 else None for i in entered},
        {arms[i]: -belief[i] for i in entered},
        {arms[i]: (arms[rival[i]] ^ 1, margin[i]) for i in entered if rival[i] >= 0},
    )


def _rings(parent: np.ndarray, opposite: np.ndarray) -> Iterator[list[int]]:
    above = np.where(parent >= 0, opposite[parent], -1).tolist()
    visitor = [-1] * len(above)
    for start in range(len(above)):
        path, arm = [], start
        while arm >= 0 and visitor[arm] < 0:
            visitor[arm] = start
            path.append(arm)
            arm = above[arm]
        if arm >= 0 and visitor[arm] == start:
            yield path[path.index(arm) :]


@njit(cache=True, nogil=True)
def _solve(
    looks: np.ndarray,
    stops: np.ndarray,
    opposite: np.ndarray,
    to_start: np.ndarray,
    to_end: np.ndarray,
    taper: np.ndarray,
    costs: Costs,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """A junction's state has a bit for each arm, which is set where the neurite leaves."""
    count = len(looks)
    carry, branch = np.empty((count, MOST_ARMS)), np.empty((count, MOST_ARMS))  # by leaving, then arriving arm
    parent, rival = np.full(count, -1), np.full(count, -1)
    margin = np.zeros(count)
    best, choice = np.empty((MOST_ARMS + 1, 1 << MOST_ARMS)), np.empty((MOST_ARMS, 1 << MOST_ARMS), np.int64)
    firsts, table_starts = np.zeros(len(stops) + 1, np.int64), np.zeros(len(stops) + 1, np.int64)
    for j in range(len(stops)):
        firsts[j + 1] = stops[j]
        table_starts[j + 1] = table_starts[j] + (1 << stops[j] - firsts[j])
    tables = np.empty(table_starts[-1])
    for j in range(len(stops)):
        first, stop = firsts[j], stops[j]
        for leaving in range(first, stop):
            for k in range(stop - first):
                carry[leaving, k], branch[leaving, k] = _step_costs(looks[first + k], looks[leaving], costs)
        for state in range(1 << stop - first):
            tables[table_starts[j] + state] = _explain(
                state, first, stop, carry, branch, to_start, to_end, best, choice
            )

    belief = _propagate(tables, table_starts, firsts, opposite, taper)

    for j in range(len(stops)):
        first, stop = firsts[j], stops[j]
        state = 0
        for arm in range(first, stop):
            state |= (belief[arm] < 0) << arm - first
        _explain(state, first, stop, carry, branch, to_start, to_end, best, choice)
        used = 0
        for arm in range(first, stop):
            if belief[arm] >= 0:
                continue
            k, cost = choice[arm - first, used], to_start[arm]
            if k >= 0:
                used, parent[arm], cost = used | 1 << k, first + k, carry[arm, k]
            for other in range(first, stop):
                if k < 0 and belief[other] >= 0 and branch[arm, other - first] < cost:
                    parent[arm], cost = other, branch[arm, other - first]
            margin[arm] = np.inf
            for other in range(first, stop):
                more = min(carry[arm, other - first], branch[arm, other - first]) - cost
                if belief[other] >= 0 and other != parent[arm] and more < margin[arm]:
                    rival[arm], margin[arm] = other, more
    return parent, belief, rival, margin


@njit(cache=True, nogil=True)
def _step_costs(arriving: np.ndarray, leaving: np.ndarray, costs: Costs) -> tuple[float, float]:
    """For one arm to be the other's continuation, and to be its branch."""
    light = min(max(leaving[BRIGHTNESS] - arriving[BRIGHTNESS], -1.2), 1.2)
    wide = min(max(leaving[WIDTH] - arriving[WIDTH], -0.7), 0.7)
    stouter = costs.brighter * max(light, 0.0) + costs.wider * max(wide, 0.0)
    slighter = costs.dimmer * max(-light, 0.0) + costs.thinner * max(-wide, 0.0)
    backwards = costs.backward_branch * max(turn(arriving, leaving) - costs.branch_angle, 0.0)
    return costs.bend * bend(
        arriving, leaving
    ) + stouter + slighter, costs.branch + backwards + costs.stouter_branch * stouter


@njit(cache=True, nogil=True)
def _explain(
    state: int,
    first: int,
    stop: int,
    carry: np.ndarray,
    branch: np.ndarray,
    to_start: np.ndarray,
    to_end: np.ndarray,
    best: np.ndarray,
    choice: np.ndarray,
) -> float:
    """The cost of a junction in one state, by dynamic programming over the arrivals that have carried on."""
    size = stop - first
    arrivals = (1 << size) - 1 & ~state
    for k in range(size, -1, -1):
        used = arrivals
        while True:
            if k == size:
                best[k, used] = 0.0
                for other in range(size):
                    best[k, used] += to_end[first + other] * ((arrivals ^ used) >> other & 1)
            elif not state >> k & 1:
                best[k, used] = best[k + 1, used]
            else:
                best[k, used], choice[k, used] = best[k + 1, used] + to_start[first + k], -1
                for other in range(size):
                    if not arrivals >> other & 1:
                        continue
                    if best[k + 1, used] + branch[first + k, other] < best[k, used]:
                        best[k, used], choice[k, used] = best[k + 1, used] + branch[first + k, other], -1
                    carried = best[k + 1, used | 1 << other] + carry[first + k, other]
                    if not used >> other & 1 and carried < best[k, used]:
                        best[k, used], choice[k, used] = carried, other
            if not used:
                break
            used = used - 1 & arrivals
    return best[0, 0]


@njit(cache=True, nogil=True)
def _propagate(
    tables: np.ndarray, table_starts: np.ndarray, firsts: np.ndarray, opposite: np.ndarray, taper: np.ndarray
) -> np.ndarray:
    """Min-sum belief propagation. For each arm: the cost if the neurite leaves by it, less that if it arrives."""
    message = np.zeros(len(taper))
    least = np.empty((MOST_ARMS, 2))
    junctions = len(firsts) - 1
    for sweep in range(SWEEPS):
        for step in range(junctions):
            j = junctions - 1 - step if sweep % 2 else step
            first, size = firsts[j], firsts[j + 1] - firsts[j]
            least[:] = np.inf
            for state in range(1 << size):
                cost = tables[table_starts[j] + state]
                for k in range(size):
                    cost += (state >> k & 1) * (taper[first + k] - message[opposite[first + k]])
                for k in range(size):
                    least[k, state >> k & 1] = min(least[k, state >> k & 1], cost)
            for k in range(size):
                fresh = least[k, 1] - least[k, 0] - taper[first + k] + message[opposite[first + k]]
                message[first + k] += 0.7 * (fresh - message[first + k])  # damped, since the graph has loops
    belief = np.empty(len(taper))
    for arm in range(len(taper)):
        belief[arm] = message[arm] - message[opposite[arm]] + taper[arm]
        if belief[arm] == 0:
            belief[arm] = 1e-9 * (arm - opposite[arm])
    return belief
