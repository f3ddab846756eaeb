"""The edits that a user can make. Each turns a click or two into an `Edit`."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.spatial import KDTree

from fiji_rrs.bricks import relabelled
from fiji_rrs.editing import heirs, outlines, selections
from fiji_rrs.editing.cells import Cells, Hit
from fiji_rrs.editing.depths import placed
from fiji_rrs.editing.doubts import Doubt, doubts
from fiji_rrs.editing.draft import Draft
from fiji_rrs.editing.edits import OWN, SHARED, Edit
from fiji_rrs.editing.history import History
from fiji_rrs.editing.paths import Paths
from fiji_rrs.editing.stack_paths import StackPaths
from fiji_rrs.errors import SettingsError
from fiji_rrs.evidence.stacks.maps import StackEvidence
from fiji_rrs.geometry import length, polygon_area, polygon_centre, polygon_mask, values_at, window
from fiji_rrs.polylines import norms
from fiji_rrs.result import Result, Soma

Point = Sequence[float] | np.ndarray
Cell = int | Point
"""A cell's number, or a point on its soma or on one of its neurites."""

REACH = 8.0  # px of the working grid, from a point to the neurite or soma that it means
JOIN_REACH = 4.0  # likewise, from the end of a traced path to the line that it joins
USUAL_RADIUS = 4.0  # neurite widths, of a soma where the image has no other to judge by
SMALLEST_SOMA = 9.0  # px² of the working grid
SHORTEST_PATH = 3.0  # px
# A neurite that is given to a cell reaches it through the graph, unless a new path across the gap would cost less.
GAP_COST, GAP_COST_PER_PIXEL = 7.0, 0.25  # log odds


class Editor:
    """Corrects a result. Points are (x, y) in pixels; docs/editing.md describes each edit.

    In a stack they are (x, y, z), with z in slices from 0. With no z, a point means what shows there from above.

    An edit that cannot be made raises `SettingsError`, and changes nothing.
    """

    def __init__(
        self, history: History, picture: Callable[[Result], bytes] | None = None, in_haste: bool = False
    ) -> None:
        """`in_haste` lets an edit of a dense field return before the trees far from it have been solved again."""
        self._history, self._picture, self._in_haste = history, picture, in_haste
        self._step = float(history.lines.evidence.step[:2].mean())
        self._paths: tuple[object, Paths | StackPaths] | None = None

    @property
    def result(self) -> Result:
        """With all the edits that have not been undone."""
        return replace(self._history.result(), _picture=self._picture)

    def undo(self) -> bool:
        """Whether there was an edit to take back."""
        can = self._history.count > 0
        self._history.count -= can
        return can

    def redo(self) -> bool:
        can = self._history.undone > 0
        self._history.count += can
        return can

    def path(self, start: Point, end: Point) -> np.ndarray:
        """The points of the best path between two. It changes nothing."""
        draft = self._draft
        if not self._paths or self._paths[0] is not draft.somata:
            kind = StackPaths if self._history.axes == 3 else Paths
            self._paths = draft.somata, kind(draft.evidence, relabelled(draft.somata.labels, draft.numbers > 0))
        return self._paths[1].between(self._point(start), self._point(end))

    def trace(self, start: Point, *onward: Point) -> None:
        """Add the neurite that runs along the best path through these points.

        It goes to the soma that an end lies on, or else to the cell of the neurite that an end lies on.
        """
        if not onward:
            raise SettingsError("a neurite needs two points: its start and its end")
        points, cells = [self._point(point) for point in (start, *onward)], self._cells
        for point in points:
            self._check_analysed(point)
        path = np.vstack([self.path(*pair) for pair in pairwise(points)])
        if (region := self._history.stained.region) is not None and values_at(region, path[:, :2]).mean() < 0.5:
            raise SettingsError("most of that path lies outside what was analysed")
        if length(path) < SHORTEST_PATH:
            raise SettingsError("the two ends of the neurite are at the same place")
        ends = [(cells.soma_at(points[end]), cells.cell_at(points[end], JOIN_REACH * self._step)) for end in (0, -1)]
        ranks = [2 if soma else 1 if cell else 0 for soma, cell in ends]
        is_backwards = ranks[1] > ranks[0]
        owner = ends[is_backwards][1]
        path = selections.simplified(path[::-1] if is_backwards else path)
        self._make(Edit.of("trace", [self._draft.inside_cell(owner)] if owner else [], [path]))

    def remove_neurite(self, point: Point, subtree: bool = True) -> None:
        """Delete the segment at a point and all that hangs on it. Without `subtree`, that is given out again."""
        cells, hit = self._cells, self._neurite(point)
        going = set(cells.subtree(hit.segment) if subtree else [hit.segment])
        lines = [[s.xy for i, s in enumerate(cells.segments) if (i in going) == goes] for goes in (True, False)]
        self._erase(lines[0], lines[1], frees=self._pins_on(cells.beyond(hit)))

    def trim(self, point: Point) -> None:
        """Delete a neurite from a point outwards."""
        cells, hit = self._cells, self._neurite(point)
        going = set(cells.subtree(hit.segment))
        staying = [segment.xy for i, segment in enumerate(cells.segments) if i not in going]
        self._erase(cells.beyond(hit), staying + [cells.segments[hit.segment].xy[: hit.place + 1]] * (hit.place > 0))

    def erase(self, outline: Sequence[Point] | np.ndarray) -> None:
        """Delete the neurites inside a polygon, and the somata whose centres it holds."""
        cells, polygon = self._cells, self._polygon(outline)
        area = Cells([Soma(1, polygon)], [])
        somata = [
            self._draft.inside_cell(soma.cell) for soma in cells.somata if area.soma_at(polygon_centre(soma.outline))
        ]
        going, staying = selections.parted(cells, polygon)
        if not going and not somata:
            raise SettingsError("there is no neurite or soma inside that outline")
        self._erase(going, staying, somata)

    def cut(self, point: Point) -> None:
        """Part a neurite at a point. What lay beyond is given out again."""
        cells, hit = self._cells, self._neurite(point)
        self._make(Edit.of("cut", cells.point(hit), frees=self._pins_on(cells.beyond(hit))))

    def give(self, point: Point, cell: Cell, shared: bool = False) -> None:
        """Give the neurite at a point to a cell, or with 0 to none. The best path closes any gap between them.

        If it may be `shared`, another cell's neurite can still run along it for a short way.
        """
        cells, hit, kind = self._cells, self._neurite(point), "share" if shared else "give"
        number = 0 if isinstance(cell, int | np.integer) and cell == 0 else self._cell(cell, allow_none=True)
        at = [cells.point(hit), self._draft.inside_cell(number)] if number else [cells.point(hit)]
        is_moved = cells.segments[hit.segment].cell != number
        edit = Edit.of(kind, at, frees=self._pins_on(cells.beyond(hit)) if is_moved else ())
        state = self._history.tried(edit, self._in_haste)
        if number and is_moved:
            solution, (start, end) = state.latest.solution, self._gap(hit, number)
            cost, gap = (
                solution.costs[0] if solution and len(solution.costs) else np.inf,
                norms(end - start) / self._step,
            )
            if cost == np.inf or (gap > JOIN_REACH and cost > GAP_COST + GAP_COST_PER_PIXEL * gap):
                edit = Edit.of(kind, at, [selections.simplified(self.path(start, end))], edit.frees)
                state = self._history.tried(edit, self._in_haste)
        now = state.latest.cells
        near = now.neurite_at(edit.at[0], JOIN_REACH * self._step)
        if (
            is_moved
            and not (near and now.segments[near.segment].cell == number)
            and not self._shares(now, edit, number)
        ):
            if not number:
                raise SettingsError("a cell needs that neurite to reach one that you gave it; cut it instead")
            raise SettingsError(f"no way was found from that neurite to cell {number}; trace it from the cell instead")
        self._history.add(edit, state)

    def add_soma(self, where: Point | Sequence[Point]) -> None:
        """At a point, where its outline is found, or with a polygon as its outline, in place of any soma under it."""
        draft = self._draft
        if np.ndim(np.asarray(where, object)) > 1:
            self._check_analysed(polygon_centre(polygon := self._polygon(where)))
            self._outline([polygon])
        elif candidate := draft.candidate_at(draft.evidence.from_image(point := self._point(where))[0]):
            self._make(Edit.of("keep_soma", draft.inside(candidate)))
        else:
            self._check_flat()
            self._check_analysed(point)
            radii = [np.sqrt(polygon_area(soma.outline) / np.pi) for soma in self._cells.somata]
            usual = float(np.median(radii)) if radii else USUAL_RADIUS * draft.evidence.width * self._step
            self._outline([outlines.outline_around(point, draft.evidence, usual)])

    def remove_soma(self, point: Cell) -> None:
        """Its neurites are joined across it, and given out again."""
        draft, is_number = self._draft, isinstance(point, int | np.integer)
        body = 0 if is_number else draft.candidate_at(draft.evidence.from_image(self._point(point))[0])
        cell = int(draft.numbers[body]) if body else self._soma(point).cell
        edit = Edit.of("remove_soma", draft.inside(body) if body else draft.inside_cell(cell))
        state = self._history.tried(edit, self._in_haste)
        if cell and (left := heirs.left_over(self._cells, state.latest.cells, cell)):
            somata = {heir: draft.inside_cell(heir) for heir in {heir for _, heir in left}}
            edit = Edit.of("remove_soma", edit.at, [(point, somata[heir]) for point, heir in left])
            state = self._history.tried(edit, self._in_haste)
        self._history.add(edit, state)

    def split_soma(self, one: Point, other: Point) -> None:
        """Into two, each around one of these points in it."""
        self._check_flat()
        soma = self._soma(one)
        if not Cells([soma], []).soma_at(self._point(other), REACH * self._step):
            raise SettingsError(f"both points must lie in the soma of cell {soma.cell}, one in each half")
        halves = outlines.halves(soma.outline, self._point(one), self._point(other))
        if len(halves) < 2:
            raise SettingsError("the two points are at the same place; put one in each half of the soma")
        self._outline(halves)

    def merge_somata(self, one: Cell, other: Cell) -> None:
        """The cell keeps the lower of the two numbers."""
        self._check_flat()
        first, second = self._soma(one), self._soma(other)
        if first.cell == second.cell:
            raise SettingsError(f"both points lie in the soma of cell {first.cell}")
        gap = KDTree(first.outline).query(second.outline)[0].min()
        if gap > max(np.ptp(soma.outline, axis=0).max() for soma in (first, second)):
            raise SettingsError(f"the somata of cells {first.cell} and {second.cell} lie too far apart to be one")
        self._outline([outlines.union(first.outline, second.outline)])

    def mark_axon(self, point: Point) -> None:
        cells, hit = self._cells, self._neurite(point)
        if not cells.segments[hit.segment].cell:
            raise SettingsError("that neurite has no cell; give it to one first")
        inwards = cells.segments[hit.segment].xy[hit.place :: -1]
        inwards = inwards[norms(inwards - inwards[-1]) > REACH * self._step]  # nearer, it could be taken for its parent
        self._make(Edit.of("axon", cells.point(hit), [selections.simplified(inwards)] if len(inwards) > 1 else []))

    def accept_cell(self, cell: Cell) -> None:
        """Mark a cell as checked. It holds on to its neurites, and loses the mark if an edit changes it."""
        number, cells = self._cell(cell), self._cells
        own, shared = selections.own_and_shared(self._draft, cells, number)
        at, names = self._draft.inside_cell(number), [OWN] * len(own) + [SHARED] * len(shared)
        self._make(Edit.of("accept", at, own + shared, names=names, length=cells.sizes[number][0]))

    def exclude_cell(self, cell: Cell) -> None:
        """Leave a cell out of the statistics. It keeps its neurites, so that they go to no other."""
        soma = self._soma(self._cell(cell))
        rings = [selections.simplified(soma.outline)] if self._history.axes == 2 else []
        self._make(Edit.of("exclude", self._draft.inside_cell(soma.cell), rings))

    def exclude_others(self, cell: Cell) -> None:
        """Count this cell in the statistics, and leave out every other that has not been accepted."""
        chosen = self._soma(self._cell(cell))
        others = [soma for soma in self._cells.somata if soma.cell != chosen.cell]
        if all(soma.review for soma in others) and chosen.review != "excluded":
            raise SettingsError("there is no other cell to exclude")
        counted = [chosen, *(soma for soma in others if soma.review == "accepted")]
        self._make(Edit.of("exclude_others", [self._draft.inside_cell(soma.cell) for soma in counted]))

    def reopen_cell(self, cell: Cell) -> None:
        """Make a cell neither accepted nor excluded."""
        self._make(Edit.of("reopen", self._draft.inside_cell(self._cell(cell))))

    def doubts(self) -> Iterator[Doubt]:
        """The decisions that are in doubt, from the one with the most length at stake."""
        state = self._history.state
        cells, solution, _ = state.full()
        if not solution or not solution.reasons:
            return iter(())
        draft, reviewed = state.draft, [soma.cell for soma in cells.somata if soma.review]
        return doubts(draft, solution.reasons, set(np.flatnonzero(np.isin(draft.numbers, reviewed)).tolist()))

    def answer(self, doubt: Doubt, cell: int) -> None:
        """With one of its alternatives, or for a neurite with any cell. 0 is no cell, or no soma."""
        if not doubt.is_soma:
            self.give(doubt.point, cell, shared=True)
        elif cell:
            self.add_soma(doubt.point)
        else:
            self.remove_soma(doubt.point)

    @property
    def _draft(self) -> Draft:
        return self._history.state.draft

    @property
    def _cells(self) -> Cells:
        return self._history.state.latest.cells

    def _make(self, edit: Edit) -> None:
        self._history.add(edit, self._history.tried(edit, self._in_haste))

    def _erase(self, going: list[np.ndarray], staying: list[np.ndarray], at: object = (), frees: object = ()) -> None:
        lines = selections.doomed(self._draft, going, staying) if going else []
        if not lines and not np.size(at):  # type: ignore[arg-type]
            raise SettingsError("another neurite runs along all of that one; give it to that cell, or cut it")
        self._make(Edit.of("erase", at, lines, frees))

    def _check_flat(self) -> None:
        if self._history.axes == 3:
            raise SettingsError("somata can be drawn, split and merged in two dimensions only")

    def _check_analysed(self, point: np.ndarray) -> None:
        """What was left out counts in no area, so a line or soma there would raise the densities."""
        region, reach = self._history.stained.region, round(JOIN_REACH * self._step)
        if region is not None and not region[window(point[None, :2], region.shape, reach)].any():
            raise SettingsError(f"the point {_said(point)} lies outside what was analysed")

    def _outline(self, rings: list[np.ndarray]) -> None:
        self._check_flat()
        evidence = self._draft.evidence
        if any(polygon_mask(evidence.from_image(xy), evidence.centre.shape)[1].sum() < SMALLEST_SOMA for xy in rings):
            raise SettingsError("that soma would be too small, or lie outside what was analysed")
        self._make(Edit.of("outline", shapes=rings))

    def _pins_on(self, lines: list[np.ndarray]) -> np.ndarray:
        draft = self._draft
        pins = draft.evidence.to_image(np.array([pin.point for pin in draft.pins]).reshape(-1, self._history.axes))
        return np.asarray(pins[KDTree(np.vstack(lines)).query(pins)[0] < JOIN_REACH * self._step])

    def _shares(self, cells: Cells, edit: Edit, cell: int) -> bool:
        """Whether the cell has a line there too, under another's."""
        own = Cells([], [cells.segments[i] for i in cells.of_cell(cell)])
        return own.neurite_at(edit.at[0], JOIN_REACH * self._step / 2) is not None

    def _gap(self, hit: Hit, cell: int) -> tuple[np.ndarray, np.ndarray]:
        """The nearest two points of a cell, and of the ends of a neurite's segments."""
        cells, soma = self._cells, self._soma(cell)
        tree = [cells.segments[i] for i in cells.subtree(hit.segment)]
        # An unowned tree has no direction, so any of its ends may become the root.
        while not tree[0].cell and tree[0].parent:
            parent = next(i for i in cells.of_cell(0) if cells.segments[i].number == tree[0].parent)
            tree = [cells.segments[i] for i in cells.subtree(parent)]
        ends = np.vstack([segment.xy[[0, -1]] for segment in tree])
        rim = soma.solid.surface if soma.solid else soma.outline
        own = np.vstack([rim, *(cells.segments[i].xy for i in cells.of_cell(cell))])
        apart, nearest = KDTree(own).query(ends)
        best = nearest[apart.argmin()]
        inwards = (self._draft.inside_cell(cell) - own[best]) * (best < len(rim))
        return own[best] + inwards * min(2 * self._step / max(float(norms(inwards)), 1e-9), 1), ends[apart.argmin()]

    def _point(self, point: object) -> np.ndarray:
        image, evidence = self._history.image, self._history.lines.evidence
        sizes = (*image.shape[::-1], image.slices)[: self._history.axes]
        try:
            xy = np.array(point, float)
        except (TypeError, ValueError):
            xy = np.empty(0)
        if xy.shape not in ((2,), (len(sizes),)):
            numbers = "two numbers, x and y" if len(sizes) == 2 else "three numbers, x, y and z"
            raise SettingsError(f"a point is {numbers}, and not {point!r}")
        if not ((xy >= -1) & (xy <= sizes[: len(xy)])).all():
            size = " × ".join(map(str, sizes))
            raise SettingsError(f"the point {point!r} lies outside the image, which is {size} pixels")
        if isinstance(evidence, StackEvidence) and len(xy) == 2:
            return placed(xy, self._cells, evidence, JOIN_REACH * self._step)
        return xy

    def _polygon(self, outline: object) -> np.ndarray:
        try:
            polygon = np.array(outline, float)
        except (TypeError, ValueError):
            polygon = np.empty(0)
        if (
            polygon.ndim != 2
            or polygon.shape[1] not in (2, self._history.axes)
            or len(polygon) < 3
            or not np.isfinite(polygon).all()
        ):
            raise SettingsError("an outline is three or more points, each of x and y")
        return polygon[:, :2].clip(-0.5, np.array(self._history.image.shape[::-1]) - 0.5)

    def _neurite(self, point: Point) -> Hit:
        xy = self._point(point)
        if not (hit := self._cells.neurite_at(xy, REACH * self._step)):
            raise SettingsError(f"there is no neurite at {_said(xy)}")
        return hit

    def _soma(self, point: Cell) -> Soma:
        if isinstance(point, int | np.integer):
            if not (soma := self._cells.soma(int(point))):
                raise SettingsError(f"there is no cell {point}")
        elif not (soma := self._cells.soma_at(xy := self._point(point), REACH * self._step)):
            raise SettingsError(f"there is no soma at {_said(xy)}")
        return soma

    def _cell(self, cell: Cell, allow_none: bool = False) -> int:
        if isinstance(cell, int | np.integer):
            return self._soma(cell).cell
        number = self._cells.cell_at(xy := self._point(cell), REACH * self._step)
        if number is None or not (number or allow_none):
            raise SettingsError(f"there is no cell at {_said(xy)}")
        return number


def _said(point: np.ndarray) -> str:
    return ", ".join(f"{value:g}" for value in point)
