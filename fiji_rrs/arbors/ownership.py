"""Grow trees from the roots over the graph, so that each edge gets one owner and one parent."""

from __future__ import annotations

import heapq
from collections import defaultdict
from dataclasses import dataclass

from fiji_rrs.arbors.flow import Flow
from fiji_rrs.arbors.junctions import Junction
from fiji_rrs.graph.structure import Arm, Graph

DOUBT = 1.5  # an owner is in doubt when another cell's claim costs less than this much more


@dataclass
class Claim:
    cell: int  # 0 if no soma owns the edge
    parent: Arm | None  # the arm by which the parent edge was entered
    doubtful: bool = False


Claims = dict[Arm, Claim]
"""By the arm through which each edge is entered, parents first."""


def claim_by_flow(graph: Graph, junctions: dict[int, Junction], flow: Flow) -> Claims:
    children = defaultdict(list)
    for arm, parent in flow.parent.items():
        children[parent].append(arm)
    claims: Claims = {}

    def claim_tree(trunk: Arm, claim: Claim) -> list[Arm]:
        claims[trunk], queue = claim, [trunk]
        for arm in queue:
            for child in children[arm]:
                if child not in claims:
                    claims[child] = Claim(claim.cell, arm)
                    queue.append(child)
        return queue

    for arm in children[None]:
        claim_tree(arm, Claim(graph.roots.get(graph.node_of[arm], 0), None))
    # Edges that feed each other in a ring have no start. Hang each ring on a tree that it touches, if any.
    touching = list(claims)
    for arm in touching:
        for onward in junctions[graph.far_node(arm)].arms:
            if onward in flow.parent and onward not in claims:
                touching += claim_tree(onward, Claim(claims[arm].cell, arm, doubtful=True))
    for arm in flow.parent:
        if arm not in claims:
            on_ring, seen = arm, set()
            while on_ring not in seen:
                seen.add(on_ring)
                on_ring = flow.parent[on_ring] or 0
            claim_tree(on_ring, Claim(0, None))

    for arm, claim in claims.items():
        rival, margin = flow.rivals.get(arm, (arm, DOUBT))
        claim.doubtful |= margin < DOUBT and claims[rival].cell not in (0, claim.cell)
        claim.doubtful |= flow.firmness[arm] < DOUBT and _meets_other_cell(graph, junctions, claims, arm)
    return _inherit_doubt(claims)


def claim_by_watershed(graph: Graph, junctions: dict[int, Junction]) -> Claims:
    """HCA-Vision's way: each edge goes to the soma that is nearest along the graph."""
    claims: Claims = {}

    def flood(starts: list[tuple[Arm, int]]) -> None:
        queue: list[tuple[float, Arm, int, Arm | None]] = sorted((0.0, arm, cell, None) for arm, cell in starts)
        while queue:
            distance, arm, cell, parent = heapq.heappop(queue)
            if arm not in claims and arm ^ 1 not in claims:
                claims[arm] = Claim(cell, parent)
                for onward in graph.arms[graph.far_node(arm)]:
                    heapq.heappush(queue, (distance + graph.lengths[arm >> 1], onward, cell, arm))

    flood([(arm, cell) for node, cell in graph.roots.items() for arm in graph.arms[node]])
    for arm in [*graph.tips(), *graph.node_of]:
        flood([(arm, 0)])
    for arm, claim in claims.items():
        claim.doubtful = _meets_other_cell(graph, junctions, claims, arm)
    return _inherit_doubt(claims)


def _meets_other_cell(graph: Graph, junctions: dict[int, Junction], claims: Claims, arm: Arm) -> bool:
    node = graph.far_node(arm)
    cells = {claims[other ^ 1].cell for other in junctions[node].arms if other ^ 1 in claims}
    return bool((cells | {graph.roots.get(node, 0)}) - {0, claims[arm].cell})


def _inherit_doubt(claims: Claims) -> Claims:
    for claim in claims.values():
        claim.doubtful |= claim.parent is not None and claims[claim.parent].doubtful
    return claims
