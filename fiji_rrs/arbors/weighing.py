"""From the model's judgement to each edge's chances, given a user's facts and the image's other tracings."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fiji_rrs.arbors import model
from fiji_rrs.arbors.chances import Chances, find_chances
from fiji_rrs.arbors.facts import Facts, Routes, conditioned, held
from fiji_rrs.arbors.judging import Judgement
from fiji_rrs.arbors.pooling import Say, pooled
from fiji_rrs.arbors.trees import Trees, grow_trees
from fiji_rrs.work import in_parallel

LIKELY_GUESS = 1.5  # log odds, from which a guessed edge joins lines that no soma owns


class Weighed(NamedTuple):
    judged: Judgement
    odds: model.Odds  # as the facts leave them
    chances: Chances
    routes: Routes | None  # of the facts
    say: Say | None = None  # of other tracings, if they were weighed with it

    def trees(self) -> Trees:
        (graph, _, given, links, *_), odds = self.judged, self.odds
        is_barred = self.routes is not None and odds.link == 0
        return grow_trees(graph, links, self.chances, odds.real > LIKELY_GUESS, given, is_barred)


def weigh(judged: Judgement, is_soma: np.ndarray, facts: Facts | None, say: Say | None) -> Weighed:
    """Of the tracing that is to be drawn: the one that the facts are about, or else that of the most usual length."""
    if facts or not judged.others:
        one = _alone(judged, is_soma, facts)
        chances = replace(one.chances, claims=say.on(judged.graph, one.chances.claims)) if say else one.chances
        return one._replace(chances=held(judged.graph, chances, one.routes, facts) if facts and one.routes else chances)
    tracings = list(in_parallel(lambda one: _alone(one, is_soma, None), [judged._replace(others=()), *judged.others]))

    def drawn(one: Weighed) -> tuple[Weighed, float]:
        one = _among(one, [other for other in tracings if other is not one])
        return one, one.judged.graph.lengths[one.trees().arm >> 1].sum()

    choices, lengths = zip(*in_parallel(drawn, tracings), strict=True)
    return choices[int(np.abs(np.subtract(lengths, np.mean(lengths))).argmin())]


def _alone(judged: Judgement, is_soma: np.ndarray, facts: Facts | None) -> Weighed:
    graph, _, given, links, odds, *_ = judged
    odds, routes = conditioned(graph, links, odds, given.soma_of, facts) if facts else (odds, None)
    return Weighed(judged, odds, find_chances(given, links, odds, is_soma, model.shipped()), routes)


def _among(one: Weighed, others: list[Weighed]) -> Weighed:
    graph, own = one.judged.graph, one.chances.claims
    claims = pooled(graph, own, [(other.judged.graph, other.chances.claims) for other in others])
    say = Say.of(graph, own, claims, one.judged.soma_chances)
    return one._replace(chances=replace(one.chances, claims=claims), say=say)
