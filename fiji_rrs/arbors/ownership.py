"""Grow trees from the roots over the graph, so that each edge gets one owner and one parent."""

from __future__ import annotations

import heapq
import math
from dataclasses import dataclass

import numpy as np

from fiji_rrs.arbors.graph import Arm, Graph
from fiji_rrs.arbors.junctions import Junction, mismatch, turn
from fiji_rrs.arbors.looks import BRIGHTNESS, WIDTH

# Costs are in radians of turn, as at junctions.
BRANCH = 0.8  # to leave a neurite by a side branch
USUAL_BRANCH_ANGLE = math.radians(75)  # beyond this a branch points back towards the soma
BACKWARD_BRANCH = 1.6  # per radian
INTO_SIDE = 2.0  # to enter another neurite at its side, where the arriving one more likely ends
AT_CROSSING = 3.2  # to leave by one of two arms that carry on each other
GROWING_BRIGHTER = 1.0  # per unit of log ratio: neurites dim and thin away from the soma
TOO_DEAR = 3.0  # a step that costs more is not taken, and what lies beyond stays unowned
MEMORY = 0.5  # how much of its parent's cost a step inherits
DOUBT = 0.5  # an owner is in doubt when another cell's claim costs less than this much more


@dataclass(frozen=True)
class Claim:
    cell: int  # 0 if no soma owns the edge
    parent: Arm | None  # the arm by which the parent edge was entered
    cost: float


def claim_edges(
    graph: Graph, junctions: dict[int, Junction], looks: dict[Arm, np.ndarray], by_direction: bool
) -> tuple[dict[Arm, Claim], set[Arm]]:
    """Claims by the arm through which each edge is entered, parents first; and those in doubt.

    By direction, the cheapest step anywhere is taken next. Otherwise the nearest edge is,
    which is a watershed on the graph.
    """
    claims: dict[Arm, Claim] = {}
    rivals: dict[Arm, float] = {}
    inner = {edge for junction in junctions.values() for edge in junction.inner}

    def grow(queue: list[tuple[float, Arm, int, Arm | None]]) -> None:
        while queue:
            cost, arm, cell, parent = heapq.heappop(queue)
            if taken := (arm in claims or arm ^ 1 in claims):
                taken = arm if arm in claims else arm ^ 1
                if cell and cell != claims[taken].cell:
                    rivals.setdefault(taken, cost)
                continue
            claims[arm] = Claim(cell, parent, cost)
            junction = junctions[graph.far_node(arm)]
            for onward in junction.arms:
                if onward == arm ^ 1:
                    continue
                if not by_direction:
                    heapq.heappush(
                        queue, (cost + graph.lengths[onward >> 1] / 2 + graph.lengths[arm >> 1] / 2, onward, cell, arm)
                    )
                elif (step := _step_cost(junction, looks, arm ^ 1, onward)) < TOO_DEAR:
                    heapq.heappush(queue, (max(cost * 0.9, MEMORY * cost + step), onward, cell, arm))

    starts = [(arm, cell) for node, cell in graph.roots.items() for arm in graph.arms[node]]
    grow(
        sorted(
            (_rise(looks, arm) if by_direction else graph.lengths[arm >> 1] / 2, arm, cell, None)
            for arm, cell in starts
        )
    )
    for arm in sorted(
        (arm for arm in looks if arm >> 1 not in inner), key=lambda arm: _origin_rank(graph, junctions, looks, arm)
    ):
        if arm not in claims and arm ^ 1 not in claims:
            grow([(0.0, arm, 0, None)])

    doubtful: set[Arm] = set()
    margin = DOUBT if by_direction else math.inf
    for arm, claim in claims.items():
        if claim.parent in doubtful or rivals.get(arm, math.inf) < claim.cost + margin:
            doubtful.add(arm)
    return claims, doubtful


def _step_cost(junction: Junction, looks: dict[Arm, np.ndarray], arriving: Arm, leaving: Arm) -> float:
    here, there = looks[arriving], looks[leaving]
    if junction.partner.get(arriving) == leaving:
        return 0.4 * mismatch(here, there)
    brighter = GROWING_BRIGHTER * max(there[BRIGHTNESS] - here[BRIGHTNESS], 0.0)
    if leaving not in junction.partner:
        return float(
            BRANCH
            + BACKWARD_BRANCH * max(turn(here, there) - USUAL_BRANCH_ANGLE, 0.0)
            + brighter
            + _rise(looks, leaving)
        )
    return float((AT_CROSSING if arriving in junction.partner else INTO_SIDE) + brighter)


def _rise(looks: dict[Arm, np.ndarray], arm: Arm) -> float:
    """The cost of entering an edge at the end where it is dimmer and thinner."""
    near, far = looks[arm], looks[arm ^ 1]
    return float(GROWING_BRIGHTER * max(far[BRIGHTNESS] - near[BRIGHTNESS] + far[WIDTH] - near[WIDTH], 0.0))


def _origin_rank(
    graph: Graph, junctions: dict[int, Junction], looks: dict[Arm, np.ndarray], arm: Arm
) -> tuple[int, float]:
    """A tree with no soma starts at its stoutest free end."""
    node = graph.node_of[arm]
    return (0 if graph.is_tip(node) else 2 if arm in junctions[node].partner else 1), -(
        looks[arm][BRIGHTNESS] + looks[arm][WIDTH]
    )
