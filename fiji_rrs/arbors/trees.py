"""Turn claimed edges into segments, which run between roots, branch points and tips."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from fiji_rrs.arbors.flow import find_flow
from fiji_rrs.arbors.junctions import MOST_ARMS, Junction, lone_junctions, merged_junctions
from fiji_rrs.arbors.looks import arm_looks
from fiji_rrs.arbors.ownership import Claims, claim_by_flow, claim_by_watershed
from fiji_rrs.evidence.maps import Evidence
from fiji_rrs.geometry import resample, smooth
from fiji_rrs.graph.structure import Arm, Graph
from fiji_rrs.result import End, Segment
from fiji_rrs.settings import Settings

SHORTEST_TWIG = 5.0  # px: a shorter end is a trace's overshoot, and branch points within half of it are one
SMOOTHING = 2.0  # px, which takes out the bends that junctions leave


@dataclass
class _Piece:
    arms: list[Arm]
    doubtful: float = 0.0  # length
    children: list[_Piece] = field(default_factory=list)
    end: End | None = None  # set where the children do not tell


def grow_trees(graph: Graph, evidence: Evidence, settings: Settings) -> list[Segment]:
    """Segments in image pixels, ordered by cell, and with parents first."""
    _halve_contested(graph)
    if settings.ownership == "watershed":
        junctions = lone_junctions(graph)
        return segments_of(graph, junctions, claim_by_watershed(graph, junctions), evidence)
    _loosen_knots(graph)
    looks = arm_looks(graph, evidence)
    junctions = merged_junctions(graph, looks)
    flow = find_flow(graph, list(dict.fromkeys(junctions.values())), looks, evidence.centre.shape)
    return segments_of(graph, junctions, claim_by_flow(graph, junctions, flow), evidence)


def segments_of(
    graph: Graph, junctions: dict[int, Junction], claims: Claims, evidence: Evidence | None
) -> list[Segment]:
    """With no evidence, the graph is a user's drawing in image pixels, and is neither pruned nor smoothed."""
    shortest = SHORTEST_TWIG if evidence else 0.0
    pieces: dict[Arm, _Piece] = {}
    trunks: list[tuple[int, _Piece]] = []
    for arm, claim in claims.items():
        pieces[arm] = piece = _Piece([arm], graph.lengths[arm >> 1] * claim.doubtful)
        if claim.parent is None:
            trunks.append((claim.cell, piece))
            continue
        parent = pieces[claim.parent]
        node = graph.far_node(claim.parent)
        for inner in _route(graph, junctions[node], node, graph.node_of[arm]):
            if not (shared := [child for child in parent.children if child.arms == [inner]]):
                parent.children.append(_Piece([inner]))
            parent = (shared or parent.children)[-1]
        parent.children.append(piece)
    _close_loops(graph, junctions, claims, pieces)

    segments: list[Segment] = []
    numbers: dict[int, int] = {}
    for cell, trunk in sorted(trunks, key=lambda trunk: trunk[0]):
        _simplify(graph, trunk, shortest)
        if not trunk.children and _length(graph, trunk) < shortest:
            continue
        stack: list[tuple[_Piece, Segment | None]] = [(trunk, None)]
        while stack:
            piece, above = stack.pop()
            numbers[cell] = numbers.get(cell, 0) + 1
            xy = np.concatenate([graph.line(arm) for arm in piece.arms])
            if evidence:
                xy = evidence.to_image(
                    resample(
                        smooth(resample(xy, 1.0), SMOOTHING) if len(piece.arms) > 1 else np.ascontiguousarray(xy), 1.5
                    )
                )
            if above:
                xy[0] = above.xy[-1]
            doubt = min(piece.doubtful / max(_length(graph, piece), 1e-9), 1.0)
            start: End = (
                "branch"
                if above
                else "root"
                if cell
                else "tip"
                if graph.is_tip(graph.node_of[piece.arms[0]])
                else "join"
            )
            end = piece.end or ("branch" if piece.children else "tip")
            segments.append(Segment(cell, numbers[cell], above.number if above else 0, xy, start, end, doubt))
            stack += [(child, segments[-1]) for child in piece.children]
    return segments


def _halve_contested(graph: Graph) -> None:
    """Let two somata share a neurite that joins them with no junction between."""
    for edge, xy in list(graph.lines.items()):
        if graph.node_of[2 * edge] in graph.roots and graph.node_of[2 * edge + 1] in graph.roots and len(xy) > 2:
            graph.split(edge, len(xy) // 2)


def _loosen_knots(graph: Graph) -> None:
    """Where more neurites meet than can be told apart, let the surplus end there."""
    for arms in list(graph.arms.values()):
        while len(arms) > MOST_ARMS:
            graph.move(arms[-1], graph.new_node())


def _close_loops(graph: Graph, junctions: dict[int, Junction], claims: Claims, pieces: dict[Arm, _Piece]) -> None:
    """With no soma to tell which way it grew, a neurite that ends on another branches from it."""
    for arm, piece in pieces.items():
        junction = junctions[graph.far_node(arm)]
        if claims[arm].cell:
            continue
        unowned = [
            other for way in junction.arms for other in (way, way ^ 1) if other in claims and not claims[other].cell
        ]
        hosts = [pieces[other] for other in unowned if other ^ 1 in junction.arms and pieces[other].children]
        if not piece.children and hosts:
            piece.end, hosts[0].end = "join", "branch"
        elif any(other in junction.arms and claims[other].parent is None for other in unowned):  # back at its start
            piece.end = "branch" if piece.children else "join"


def _route(graph: Graph, junction: Junction, start: int, goal: int) -> list[Arm]:
    """The way through a junction's inner edges."""
    routes = [(start, list[Arm]())]
    for node, route in routes:
        if node == goal:
            return route
        onward = (arm for arm in graph.arms[node] if arm >> 1 in junction.inner and arm ^ 1 not in route)
        routes += [(graph.far_node(arm), [*route, arm]) for arm in onward]
    raise AssertionError("a junction's nodes are connected")


def _simplify(graph: Graph, trunk: _Piece, shortest: float) -> None:
    """From the tips inwards: drop overshoots, join unbranched runs, and merge branch points that touch."""
    order = [trunk]
    for piece in order:
        order += piece.children
    for piece in reversed(order):
        children = sorted(piece.children, key=lambda child: (not child.children, -_length(graph, child)))
        children[1:] = [child for child in children[1:] if child.children or _length(graph, child) >= shortest]
        if len(children) == 1 and not piece.end:
            piece.end = children[0].end
            piece.arms += children[0].arms
            piece.doubtful += children[0].doubtful
            piece.children = children[0].children
        else:
            tiny = [bool(child.children) and _length(graph, child) < shortest / 2 for child in children]
            piece.children = [
                kept
                for child, skip in zip(children, tiny, strict=True)
                for kept in (child.children if skip else [child])
            ]


def _length(graph: Graph, piece: _Piece) -> float:
    return sum(graph.lengths[arm >> 1] for arm in piece.arms)
