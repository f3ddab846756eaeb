"""Decide which candidates are somata and who owns each edge, and give the cells and their segments."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fiji_rrs.arbors.bodies import Bodies
from fiji_rrs.arbors.chances import Chances
from fiji_rrs.arbors.facts import Facts, shortest_routes
from fiji_rrs.arbors.intervals import drawn_lengths, length_intervals, unseen_shares
from fiji_rrs.arbors.judging import Judgement, bodies_of, judge
from fiji_rrs.arbors.meetings import halved_between_somata
from fiji_rrs.arbors.pooling import Say
from fiji_rrs.arbors.segments import segments_of
from fiji_rrs.arbors.trees import Trees
from fiji_rrs.arbors.watershed import flood_trees
from fiji_rrs.arbors.weighing import weigh
from fiji_rrs.evidence.maps import Evidence
from fiji_rrs.graph.structure import TRACED, Graph
from fiji_rrs.polylines import Polylines, units
from fiji_rrs.result import Segment, Soma, Somata
from fiji_rrs.settings import Settings
from fiji_rrs.work import side_by_side

CONE_REACH = 0.8  # of a growth cone's radius, beyond its centre


class Solution(NamedTuple):
    somata: list[Soma]  # numbered from 1, in the order of their candidates
    segments: list[Segment]
    is_soma: np.ndarray  # by candidate
    costs: np.ndarray = np.empty(0)  # of the routes of a user's pins
    reasons: tuple[Judgement, Chances, Trees] | None = None  # if the model decided
    say: Say | None = None  # of the other tracings, if it was given any


def find_arbors(
    graph: Graph, candidates: Somata, evidence: Evidence, settings: Settings, others: Sequence[Graph] = ()
) -> tuple[list[Soma], list[Segment]]:
    """Nothing is traced here, so an edited graph can be solved again at once."""
    solution = solve(graph, candidates, evidence, settings.ownership, others=others)
    return solution.somata, solution.segments


def solve(
    graph: Graph,
    candidates: Somata,
    evidence: Evidence,
    ownership: str,
    facts: Facts | None = None,
    others: Sequence[Graph] = (),
    judged: Judgement | None = None,
    say: Say | None = None,
) -> Solution:
    """With `others`, which are further tracings of the same image, all have a say and the most typical is drawn.

    That one can then be solved around a user's `facts`, with the `say` that the first solution gave. `judged` is from
    an earlier solution of the same graph and candidates.
    """
    vouched = facts.erased if facts else None
    if ownership == "watershed" or not len(graph):
        is_soma = facts.is_soma if facts else bodies_of(candidates, graph, evidence).chances > 0.5
        graph = graph.dissolved(without=graph.kinds != TRACED)
        graph = halved_between_somata(replace(graph, soma_at=graph.soma_at * is_soma[graph.soma_at]))
        routes = shortest_routes(graph, facts) if facts else None
        trees = flood_trees(graph, routes.owner if routes else None)
        segments = segments_of(graph, replace(trees, cell=np.cumsum(is_soma)[trees.cell]), evidence, vouched)
        somata = _numbered(candidates, is_soma, [None if ownership == "watershed" else (0.0, 0.0)] * len(is_soma))
        return Solution(somata, segments, is_soma, routes.costs if routes else np.empty(0))

    judged = judged or judge(graph, candidates, evidence, others, say.soma_chances if say else np.empty(0))
    is_soma = facts.is_soma if facts else judged.is_soma
    weighed = weigh(judged, is_soma, facts, say)
    (judged, odds, chances, *_), costs = weighed, weighed.routes.costs if weighed.routes else np.empty(0)
    graph, bodies = judged.graph, judged.bodies
    real = np.where(graph.kinds == TRACED, 1, 0.5 + 0.5 * np.tanh(odds.real / 2))
    trees, drawn = side_by_side(
        weighed.trees,
        lambda: drawn_lengths(chances, graph.lengths * real, len(is_soma)) if is_soma.any() else None,
    )
    numbers = np.cumsum(is_soma)
    numbered = replace(trees, cell=numbers[trees.cell])
    segments = segments_of(_into_cones(graph, bodies, is_soma), numbered, evidence, vouched)
    if drawn is None:
        return Solution([], segments, is_soma, costs, (judged, chances, trees), weighed.say)

    lengths, scale = Polylines.of([segment.xy for segment in segments]).lengths, evidence.step.mean()
    measured = np.bincount(np.array([segment.cell for segment in segments], int), lengths, len(is_soma))[numbers]
    unseen = unseen_shares(chances.claims, judged.given.lengths, judged.given.sureness, len(is_soma))
    margins = scale * length_intervals(drawn, measured / scale, unseen * bool(evidence.cues)) - measured[:, None]
    somata = _numbered(candidates, is_soma, [(low, high) for low, high in margins.tolist()])
    return Solution(somata, segments, is_soma, costs, (judged, chances, trees), weighed.say)


def _into_cones(graph: Graph, bodies: Bodies, is_soma: np.ndarray) -> Graph:
    """A body that is no soma, with one neurite, is that neurite's growth cone. The trace ends near its far side."""
    body_of = graph.soma_at[graph.node_of] * np.repeat(graph.kinds == TRACED, 2)
    arms = np.flatnonzero((body_of > 0) & ~is_soma[body_of] & (np.bincount(body_of)[body_of] == 1))
    if not len(arms):
        return graph
    centres, ends = bodies.centres[body_of[arms]], graph.lines.at(arms)
    beyond = centres + CONE_REACH * bodies.radii[body_of[arms], None] * units(centres - ends)
    beyond = beyond.clip(0, np.array(bodies.labels.shape[::-1]) - 1)
    return graph.extended(arms, beyond).with_roots(graph.node_of[arms], 0)


def _numbered(candidates: Somata, is_soma: np.ndarray, margins: Sequence[tuple[float, float] | None]) -> list[Soma]:
    somata = (soma for soma in candidates.cells if is_soma[soma.cell])
    return [replace(soma, cell=number, margins=margins[soma.cell]) for number, soma in enumerate(somata, 1)]
