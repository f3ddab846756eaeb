"""The solver's decisions, in the order of the length that each is likely to have put in the wrong cell."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from heapq import merge

import numpy as np
from scipy.special import expit, logit

from fiji_rrs.arbors.chances import Chances
from fiji_rrs.arbors.judging import Judgement
from fiji_rrs.arbors.trees import Trees
from fiji_rrs.editing.draft import Draft
from fiji_rrs.editing.ties import Ties
from fiji_rrs.graph.structure import TRACED
from fiji_rrs.polylines import norms

LEAST_STAKE = 5.0  # px: less is not worth a click
LEAST_PART = 0.01
HANGING = 0.6
SAME = 0.8
SHORTEST_ASKED = 10.0  # px: on a shorter edge nobody can see which neurite is meant
SAME_DOUBT = 0.1  # edges of a subtree whose chances differ by less hang on one decision
IN_SIGHT = 80.0  # px from the doubtful junction, within which the edge that is asked about starts
FARTHEST_POINT = 40  # of that edge
MOST_ALTERNATIVES = 4
SOMA_SHARPNESS = 2.0  # times its log odds, which are hedged so that neurites can overrule them, and err far less often
LEAST_CHANCE = 0.005  # of an alternative that is offered


@dataclass(frozen=True, eq=False)
class Doubt:
    """Who owns the neurite at `point`, or if `is_soma`, whether the body there is a soma."""

    point: tuple[float, ...]
    stake: float  # px: the length that hangs on the decision, times the chance that it is wrong
    alternatives: list[tuple[int, float]]  # a cell and its chance, with the present one first. 0 is none.
    is_soma: bool = False
    lines: list[np.ndarray] = field(default_factory=list, repr=False)  # what hangs on it, or the body's outline


def doubts(draft: Draft, reasons: tuple[Judgement, Chances, Trees], settled: set[int]) -> Iterator[Doubt]:
    """Each neurite comes once. Nothing is asked about the `settled` candidates: those that the user has looked at."""
    both = _of_neurites(draft, *reasons, settled), _of_somata(draft, reasons[0], reasons[2], settled)
    return iter(merge(*both, key=lambda doubt: -doubt.stake))


def _of_neurites(draft: Draft, judged: Judgement, chances: Chances, trees: Trees, settled: set[int]) -> Iterator[Doubt]:
    graph, edges, claims = judged.graph, trees.arm >> 1, chances.claims
    miss = 1 - claims.chances_of(edges, trees.cell)
    is_plain = (np.bincount(edges, minlength=len(graph)) == 1)[edges] & (graph.kinds == TRACED)[edges]
    lengths = graph.lengths[edges] * is_plain * draft.evidence.step.mean()
    # Where a cell holds a likelier owner's edge to reach its own beyond, two neurites may well run together.
    is_likeliest = claims.chances_of(edges, trees.cell) >= np.maximum.reduceat(claims.chance, claims.starts[:-1])[edges]
    is_clear = is_plain & (is_likeliest | ~np.isin(np.arange(len(edges)), trees.parent))
    is_clear &= (graph.lengths[edges] >= SHORTEST_ASKED) & ~np.isin(trees.cell, list(settled))
    middles = judged.given.edge_places[edges, : graph.lines.points.shape[1]]
    ties = Ties.of(chances, trees, len(draft.numbers), miss * lengths > LEAST_PART, middles[:, 1])
    stakes = ties.stakes(miss, lengths) * is_clear
    is_asked = np.zeros(len(edges), bool)
    for piece in np.argsort(-stakes, kind="stable")[: np.count_nonzero(stakes >= LEAST_STAKE)]:
        if is_asked[piece]:
            continue
        tied, shares = ties.of_piece(piece)
        hanging = np.union1d(tied[shares >= HANGING], piece)
        is_asked[hanging] = True
        # Of the edges that go with it, the longest is the least likely to hold two neurites.
        near = norms(middles[tied] - middles[piece]) <= IN_SIGHT + graph.lengths[edges[tied]] / 2
        same = np.union1d(tied[(shares >= SAME) & is_clear[tied] & near & (np.abs(miss[tied] - miss[piece]) < SAME_DOUBT)], piece)
        asked = same[lengths[same].argmax()]
        own = slice(*claims.starts[edges[asked] :][:2])
        others = dict(zip(draft.numbers[claims.cell[own]].tolist(), claims.chance[own].tolist(), strict=True))
        present = int(draft.numbers[trees.cell[asked]])
        first = present, others.pop(present, 0.0)
        ranked = sorted((each for each in others.items() if each[1] >= LEAST_CHANCE), key=lambda each: -each[1])
        lines = graph.lines.parts(graph.lines.index(trees.arm[hanging]), graph.lines.sizes[edges[hanging]], 1 - 2 * (trees.arm[hanging] & 1))
        shown = [draft.evidence.to_image(xy) for xy in lines]
        xy = shown[np.searchsorted(hanging, asked)]
        point = tuple(xy[min(len(xy) // 2, FARTHEST_POINT)].tolist())
        yield Doubt(point, float(stakes[piece]), [first, *ranked][:MOST_ALTERNATIVES], lines=shown)


def _of_somata(draft: Draft, judged: Judgement, trees: Trees, settled: set[int]) -> Iterator[Doubt]:
    """A soma's stake is its neurites, and that of a body that was taken for none is the edges that end on it."""
    graph, count, soma_of = judged.graph, len(draft.numbers), judged.given.soma_of
    chances = expit(SOMA_SHARPNESS * logit(judged.soma_chances))
    owned = np.bincount(trees.cell, graph.lengths[trees.arm >> 1], count)
    touching = np.bincount(soma_of, np.repeat(graph.lengths, 2), count)
    stakes = draft.evidence.step.mean() * np.where(draft.numbers > 0, (1 - chances) * owned, chances * touching)
    vouched = (*draft.confirmed, *(soma for _, soma in draft.pins if soma is not None))  # or was given a neurite
    stakes[[0, *settled, *map(draft.soma_at, vouched)]] = 0
    for soma in np.argsort(-stakes, kind="stable")[: np.count_nonzero(stakes >= LEAST_STAKE)]:
        outline, chance, number = draft.somata.cells[soma - 1].outline, float(chances[soma]), int(draft.numbers[soma])
        yes, no = (number or draft.numbered + 1, chance), (0, 1 - chance)
        point = tuple(draft.inside(soma).tolist())
        yield Doubt(point, float(stakes[soma]), [yes, no] if number else [no, yes], True, [outline])
