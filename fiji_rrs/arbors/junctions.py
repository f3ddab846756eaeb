"""Group nodes into junctions, by how well their arms pair up in direction, width and brightness.

Two neurites that cross at a shallow angle share a stretch, and show as two forks back to back.
So neighbouring nodes are merged into one junction wherever that pairs their arms better.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numba import njit

from fiji_rrs.arbors.looks import BRIGHTNESS, DX, DY, WIDTH, X, Y
from fiji_rrs.graph.structure import Arm, Graph

ALWAYS_MERGED = 5.0  # px: a shorter edge has no direction of its own
LONGEST_SHARED = 45.0
MOST_ARMS = 8
LOOSE_ARM = 0.75  # the cost of an arm with no partner; costs are in radians of turn
SHARING = 0.016  # per px that two neurites have in common
BRIGHTNESS_WEIGHT = 0.45  # per unit of log ratio
WIDTH_WEIGHT = 0.6


@dataclass(eq=False)
class Junction:
    arms: list[Arm]
    inner: list[int] = field(default_factory=list)  # the edges between its nodes, which form a tree
    partner: dict[Arm, Arm] = field(default_factory=dict)
    cost: float = 0.0


def lone_junctions(graph: Graph) -> dict[int, Junction]:
    return {node: Junction(list(arms)) for node, arms in graph.arms.items()}


def merged_junctions(graph: Graph, looks: dict[Arm, np.ndarray]) -> dict[int, Junction]:
    """The junction that each node belongs to. No node may have more than `MOST_ARMS`."""
    junctions = lone_junctions(graph)
    for junction in junctions.values():
        _pair_arms(junction, looks)
    short = sorted((size, edge) for edge, size in graph.lengths.items() if size < LONGEST_SHARED)
    for _ in range(2):  # a merge can make a neighbouring one worth while
        for size, edge in short:
            one, other = junctions[graph.node_of[2 * edge]], junctions[graph.node_of[2 * edge + 1]]
            if (
                one is other
                or min(len(one.arms), len(other.arms)) < 3
                or len(one.arms) + len(other.arms) > MOST_ARMS + 2
            ):
                continue
            merged = Junction(
                [arm for arm in one.arms + other.arms if arm >> 1 != edge], [*one.inner, *other.inner, edge]
            )
            _pair_arms(merged, looks)
            through = sum(merged.partner.get(arm) in other.arms for arm in one.arms)
            if size < ALWAYS_MERGED or (through >= 2 and merged.cost + SHARING * size < one.cost + other.cost):
                for inner in merged.inner:
                    junctions[graph.node_of[2 * inner]] = junctions[graph.node_of[2 * inner + 1]] = merged
    return junctions


def _pair_arms(junction: Junction, looks: dict[Arm, np.ndarray]) -> None:
    arms = junction.arms
    if len(arms) > 1:
        partners, junction.cost = _best_pairs(np.array([looks[arm] for arm in arms]))
        junction.partner = {arm: arms[other] for arm, other in zip(arms, partners.tolist(), strict=True) if other >= 0}


@njit(cache=True, nogil=True)
def turn(arriving: np.ndarray, leaving: np.ndarray) -> float:
    """The angle between two arms' directions; 0 is straight on."""
    return float(np.arccos(min(max(-arriving[DX] * leaving[DX] - arriving[DY] * leaving[DY], -1.0), 1.0)))


@njit(cache=True, nogil=True)
def bend(one: np.ndarray, other: np.ndarray) -> float:
    """The turn, and the sidestep, that it takes to get from one arm to the other."""
    dx, dy = other[X] - one[X], other[Y] - one[Y]
    along_x, along_y = other[DX] - one[DX], other[DY] - one[DY]
    size = max(np.hypot(along_x, along_y), 1e-9)
    ahead, aside = (dx * along_x + dy * along_y) / size, abs(dx * along_y - dy * along_x) / size
    return float(turn(one, other) + np.arctan2(aside, max(ahead + 2, 1.0)))


@njit(cache=True, nogil=True)
def _mismatch(one: np.ndarray, other: np.ndarray) -> float:
    unlike = BRIGHTNESS_WEIGHT * abs(one[BRIGHTNESS] - other[BRIGHTNESS]) + WIDTH_WEIGHT * abs(
        one[WIDTH] - other[WIDTH]
    )
    return float(bend(one, other) + min(unlike, 0.7))


@njit(cache=True, nogil=True)
def _best_pairs(looks: np.ndarray) -> tuple[np.ndarray, float]:
    """The cheapest matching, by dynamic programming over the subsets of arms."""
    count = len(looks)
    costs = np.empty((count, count))
    for i in range(count):
        for j in range(i + 1, count):
            costs[i, j] = _mismatch(looks[i], looks[j])
    best, choice = np.zeros(1 << count), np.full(1 << count, -1)
    for subset in range(1, 1 << count):
        first = 0
        while not subset >> first & 1:
            first += 1
        rest = subset ^ 1 << first
        best[subset] = best[rest] + LOOSE_ARM
        for other in range(first + 1, count):
            if rest >> other & 1 and costs[first, other] + best[rest ^ 1 << other] < best[subset]:
                best[subset], choice[subset] = costs[first, other] + best[rest ^ 1 << other], other
    partners, subset = np.full(count, -1), (1 << count) - 1
    for first in range(count):
        if subset >> first & 1:
            other = choice[subset]
            subset ^= 1 << first
            if other >= 0:
                partners[first], partners[other] = other, first
                subset ^= 1 << other
    return partners, best[-1]
