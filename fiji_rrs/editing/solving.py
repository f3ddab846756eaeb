"""Solve a draft: in full, and on a dense field first near its latest edit, so that the user need not wait."""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fiji_rrs.arbors.drawn import trees_of_drawing
from fiji_rrs.arbors.facts import Facts
from fiji_rrs.arbors.judging import Judgement
from fiji_rrs.arbors.matching import points_near, shares_near
from fiji_rrs.arbors.segments import numbered_after
from fiji_rrs.arbors.stage import Solution, solve
from fiji_rrs.editing.cells import Cells
from fiji_rrs.editing.draft import Draft
from fiji_rrs.editing.edits import Edit
from fiji_rrs.editing.marks import drift, marked
from fiji_rrs.geometry import resample
from fiji_rrs.polylines import Polylines

DENSE = 2500  # edges, from which a whole field takes too long for a click to wait
MOST_NEARBY = 900  # segments in the trees that are solved first, besides those that the edit touches
TOUCHING = 4.0  # px between an edit and a tree
ON_TREE = 2.0  # px between an edge and the segment that it became
NOTICED = 3.0  # px by which an accepted cell must change, before the solver is told to hold it
MOST_ROUNDS = 3  # of solving, since holding one cell's neurites can move another's


class Answer(NamedTuple):
    cells: Cells
    solution: Solution | None  # None for ROIs, which are measured as they are
    is_edited: bool


class Solved(NamedTuple):
    """Without the user's marks."""

    cells: Cells
    solution: Solution | None


class State:
    """A draft and its answers. The full one depends on the draft alone, and is what every result is made from."""

    def __init__(
        self, draft: Draft, automatic: Cells, before: State | None = None, whole: Solved | None = None
    ) -> None:
        self.draft, self.automatic, self._solving = draft, automatic, threading.Lock()
        self._whole: Solved | None = whole
        self._near: Solved | None = None
        if before and draft.solves_as(before.draft):
            self._whole, self._near = before._whole, before._near
        self.first = self._answer(self._near) if self._near and not self._whole else None
        self._full = self._answer(self._whole) if self._whole else None
        is_same = before and before.draft.graph is draft.graph and before.draft.somata is draft.somata
        self._judged: Judgement | None = before._judged if before and is_same else None
        self._note_judgement()

    @property
    def is_settled(self) -> bool:
        return self._full is not None

    @property
    def latest(self) -> Answer:
        return self._full or self.first or self.full()

    def full(self) -> Answer:
        """The answer for the whole field. Several threads may ask for it at once."""
        with self._solving:
            if self._full is None:
                drawing = self.draft.drawing
                self._whole = Solved(Cells(*trees_of_drawing(drawing)), None) if drawing else self._held(self._solve)
                self._full = self._answer(self._whole)
                self._note_judgement()
            return self._full

    def hurry(self, edit: Edit, before: Cells) -> None:
        """On a dense field, solve only the trees near the edit for now, and leave the others as they were."""
        draft = self.draft
        if self._full or self.first or len(draft.graph) < DENSE or not before.segments or edit.kind == "lines":
            return
        is_pairs = edit.kind == "remove_soma"
        places = np.vstack(
            [
                edit.at.reshape(-1, len(draft.evidence.step)),
                *(shape if is_pairs else resample(shape, 2.0) for shape in edit.shapes),
            ]
        )
        somata = {int(number): draft.somata.cells[i] for i, number in enumerate(draft.numbers[1:]) if number}
        is_open, cells = _near_trees(before, places, set(somata))
        cells |= set(somata) - set(before.sizes) | {c for p in edit.at if (c := before.cell_at(p, 0))} & set(somata)
        is_open |= np.isin(before.owners, list(cells))
        lines, on_grid = draft.graph.lines, draft.evidence.from_image
        own = np.vstack([places, before.lines.points[is_open[before.lines.line_of]]])
        bodies = [
            soma.solid.surface if soma.solid else soma.outline for soma in before.somata if soma.cell not in somata
        ]
        is_near = shares_near(lines, on_grid(own), ON_TREE) > 0.5
        for outline in bodies:
            is_near |= shares_near(lines, on_grid(outline), TOUCHING) > 0
        graph, is_soma = draft.graph.without(~is_near), np.isin(draft.numbers, list(cells))

        def solve_near(facts: Facts) -> Solution:
            facts = replace(facts, is_soma=is_soma)
            return solve(graph, draft.somata, draft.evidence, draft.ownership, facts, say=draft.say)

        solved, solution = self._held(solve_near)
        closed = [segment for segment, opened in zip(before.segments, is_open, strict=True) if not opened]
        fresh = numbered_after(solved.segments, closed)
        kept = [soma for soma in before.somata if soma.cell in somata and soma.cell not in cells]
        both = sorted(kept + solved.somata, key=lambda soma: soma.cell), sorted(closed + fresh, key=lambda s: s.cell)
        self._near = Solved(Cells(*both), solution)
        self.first = self._answer(self._near)

    def _solve(self, facts: Facts) -> Solution:
        draft = self.draft
        given = draft.graph, draft.somata, draft.evidence, draft.ownership
        solution = solve(*given, facts, judged=self._judged, say=draft.say)
        self._judged = solution.reasons[0] if solution.reasons else None
        return solution

    def _held(self, solver: Callable[[Facts], Solution]) -> Solved:
        """Only the accepted cells that would change are held, since holding one moves its neighbours' too."""
        draft, held = self.draft, dict[int, Edit]()
        for _ in range(MOST_ROUNDS):
            solution = solver(draft.facts(held))
            cells = _numbered(solution, draft.numbers)
            drifting = {
                soma: edit
                for soma, edit in draft.reviewed(draft.holding).items()
                if edit.kind == "accept" and soma not in held and solution.is_soma[soma]
                if drift(cells, int(draft.numbers[soma]), edit, draft) > NOTICED
            }
            if not drifting or not solution.reasons:
                break
            held |= drifting
        return Solved(cells, solution)

    def _note_judgement(self) -> None:
        if self._full and self._full.solution and self._full.solution.reasons:
            self._judged = self._full.solution.reasons[0]

    def _answer(self, solved: Solved) -> Answer:
        cells, is_edited = marked(solved.cells, self.draft, self.automatic)
        return Answer(cells, solved.solution, is_edited)


def _numbered(solution: Solution, numbers: np.ndarray) -> Cells:
    """Each cell under its own number, which no edit of another changes."""
    number = [0, *numbers[solution.is_soma].tolist()]
    if number == list(range(len(number))):
        return Cells(solution.somata, solution.segments)
    somata = [replace(soma, cell=number[soma.cell]) for soma in solution.somata]
    segments = [s if number[s.cell] == s.cell else replace(s, cell=number[s.cell]) for s in solution.segments]
    return Cells(sorted(somata, key=lambda soma: soma.cell), sorted(segments, key=lambda segment: segment.cell))


def _near_trees(before: Cells, places: np.ndarray, somata: set[int]) -> tuple[np.ndarray, set[int]]:
    """A mask of the segments of the trees that an edit touches, and of those that touch them most; and their cells."""
    tree_of: list[int] = []
    trunks: dict[tuple[int, int], int] = {}
    for i, s in enumerate(before.segments):
        trunks[s.cell, s.number] = trunks.setdefault((s.cell, 0), i) if s.cell else trunks.get((0, s.parent), i)
        tree_of.append(trunks[s.cell, s.number])
    trees, lines = np.array(tree_of), before.lines

    def contacts(points: np.ndarray) -> np.ndarray:
        return np.bincount(trees[lines.line_of[points_near(lines, points, TOUCHING)]], minlength=len(trees))

    is_open = (contacts(places) > 0)[trees] | ~np.isin(before.owners, [0, *somata])
    touching = contacts(_points_of(lines, is_open))
    rivals = np.argsort(-touching, kind="stable")[: np.count_nonzero(touching)]
    is_open |= np.isin(trees, rivals[np.cumsum(np.bincount(trees, minlength=len(trees))[rivals]) <= MOST_NEARBY])
    return is_open, set(before.owners[is_open].tolist()) & somata


def _points_of(lines: Polylines, mask: np.ndarray) -> np.ndarray:
    return np.asarray(lines.points[mask[lines.line_of]])
