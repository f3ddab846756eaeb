"""The solver's decisions, in the order of the length that each is likely to have put in the wrong cell."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from heapq import merge

import numpy as np
from scipy.sparse import csr_array
from scipy.special import expit, logit

from fiji_rrs.arbors.chances import Chances
from fiji_rrs.arbors.claims import Claims
from fiji_rrs.arbors.judging import Judgement
from fiji_rrs.arbors.trees import Trees
from fiji_rrs.editing.draft import Draft
from fiji_rrs.editing.ties import ties
from fiji_rrs.graph.structure import TRACED
from fiji_rrs.polylines import norms

LEAST_STAKE = 5.0  # px: less is not worth a click
NEGLIGIBLE = 0.01  # px of one piece that are expected to be wrong
HANGING, SAME = 0.6, 0.8  # the chance of being wrong with a piece, from which another is shown, and can stand for it...
SAME_DOUBT = 0.1  # ...if their chances also differ by less than this
SHORTEST_ASKED = 10.0  # px: on a shorter edge nobody can see which neurite is meant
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
    starts = graph.lines.at(trees.arm)
    table = ties(chances, trees, len(draft.numbers), np.flatnonzero(miss * lengths > NEGLIGIBLE), starts[:, 1])
    stakes, is_asked = _stakes(table, miss, lengths) * is_clear, np.zeros(len(edges), bool)
    for piece in np.argsort(-stakes, kind="stable")[: np.count_nonzero(stakes >= LEAST_STAKE)]:
        if is_asked[piece]:
            continue
        tied, shares = (column[slice(*table.indptr[piece : piece + 2])] for column in (table.indices, table.data))
        hanging, same = tied[shares >= HANGING], tied[shares >= SAME]
        same = same[(np.abs(miss[same] - miss[piece]) < SAME_DOUBT) & is_clear[same] & ~is_asked[same]]
        is_asked[hanging] = True
        # Parents come first. Of the edges close to the doubtful junction, the longest is the least likely to hold two.
        first, near = same.min(), same[norms(starts[same] - starts[same.min()]) <= IN_SIGHT]
        asked = near[lengths[near].argmax()]
        pieces = np.r_[first, hanging[hanging != first]]
        arms, sizes = trees.arm[pieces], graph.lines.sizes[edges[pieces]]
        lines = list(
            map(draft.evidence.to_image, graph.lines.parts(graph.lines.index(arms), sizes, 1 - 2 * (arms & 1)))
        )
        xy = lines[np.argmax(pieces == asked)]
        point = tuple(xy[min(len(xy) // 2, FARTHEST_POINT)].tolist())
        owners = _alternatives(claims, edges[asked], trees.cell[asked], draft.numbers)
        yield Doubt(point, float(stakes[piece]), owners, lines=lines)


def _stakes(table: csr_array, miss: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """By piece: the wrong length that an answer there can be expected to put right."""
    asked, tied = np.arange(len(miss)).repeat(np.diff(table.indptr)), table.indices
    return np.bincount(asked, np.minimum(table.data * miss[asked], miss[tied]) * lengths[tied], len(miss))


def _alternatives(claims: Claims, edge: int, soma: int, numbers: np.ndarray) -> list[tuple[int, float]]:
    own = slice(*claims.starts[edge : edge + 2])
    others = dict(zip(numbers[claims.cell[own]].tolist(), claims.chance[own].tolist(), strict=True))
    present = int(numbers[soma]), others.pop(numbers[soma], 0.0)
    ranked = sorted((each for each in others.items() if each[1] >= LEAST_CHANCE), key=lambda each: -each[1])
    return [present, *ranked][:MOST_ALTERNATIVES]


def _of_somata(draft: Draft, judged: Judgement, trees: Trees, settled: set[int]) -> Iterator[Doubt]:
    """A soma's stake is its neurites, and that of a body that was taken for none is the edges that end on it."""
    graph, count, soma_of = judged.graph, len(draft.numbers), judged.given.soma_of
    chances = expit(SOMA_SHARPNESS * logit(judged.soma_chances))
    owned = np.bincount(trees.cell, graph.lengths[trees.arm >> 1], count)
    touching = np.bincount(soma_of, np.repeat(graph.lengths, 2), count)
    stakes = draft.evidence.step.mean() * np.where(draft.numbers > 0, (1 - chances) * owned, chances * touching)
    vouched = (*draft.confirmed, *(pin.soma for pin in draft.pins if pin.soma is not None))  # or was given a neurite
    stakes[[0, *settled, *map(draft.soma_at, vouched)]] = 0
    for soma in np.argsort(-stakes, kind="stable")[: np.count_nonzero(stakes >= LEAST_STAKE)]:
        outline, chance, number = draft.somata.cells[soma - 1].outline, float(chances[soma]), int(draft.numbers[soma])
        yes, no = (number or draft.numbered + 1, chance), (0, 1 - chance)
        point = tuple(draft.inside(soma).tolist())
        yield Doubt(point, float(stakes[soma]), [yes, no] if number else [no, yes], True, [outline])
