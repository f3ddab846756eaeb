"""What the solver is given after some edits: a graph, its somata, and the user's facts."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from fiji_rrs.arbors.drawn import Drawing, graph_of_drawing
from fiji_rrs.arbors.facts import Facts, Pin
from fiji_rrs.arbors.links import LONGEST_SHARED
from fiji_rrs.arbors.pooling import Say
from fiji_rrs.bricks import Bricks, relabelled
from fiji_rrs.editing import bodies, lines
from fiji_rrs.editing.edits import SHARED, Edit
from fiji_rrs.evidence.maps import Evidence
from fiji_rrs.geometry import polygon_centre, polygon_mask, resample, values_at, window
from fiji_rrs.graph.structure import Graph
from fiji_rrs.graph.surfaces import nearest_somata
from fiji_rrs.polylines import Polylines, norms
from fiji_rrs.result import Soma, Somata
from fiji_rrs.somata.regions import depth

SOMA_REACH = 3  # px from a stored point to its soma, which another model may outline a little smaller
PIN_SPACING = 25  # points between the pins along a line that a traced path followed
TOUCHING = 8.0  # px between a cell and a false soma, whose neurites it may inherit
SAME_PLACE = 0.05  # px
MARKS = ("accept", "exclude", "exclude_others", "reopen", "axon")  # the kinds of edit that change no neurite
LINE, AREA = "line ", "area "  # before the name of each ROI that an edit holds


class Gift(NamedTuple):
    point: np.ndarray  # on a neurite
    soma: np.ndarray | None  # a point in its owner, if it has one
    is_shared: bool = False


@dataclass(frozen=True, eq=False)
class Draft:
    """Points are on the working grid. A fact names its soma by a point, since candidates come and go."""

    evidence: Evidence
    graph: Graph
    somata: Somata
    ownership: str
    numbers: np.ndarray  # by candidate, with row 0 for none: its cell's number, or 0 if it is no soma
    numbered: int  # the highest number so far. None is given twice.
    say: Say | None = None  # of further tracings of the image
    pins: tuple[Gift, ...] = ()  # the latest come first
    cuts: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))
    erased: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))
    confirmed: tuple[np.ndarray, ...] = ()  # points in the somata that the user has vouched for
    reviews: tuple[Edit, ...] = ()
    holding: tuple[Edit, ...] = ()  # the reviews before the last edit that was no mere mark, which the solver heeds
    growing: tuple[Edit, ...] = ()  # the acceptances of cells that a later edit was meant to add to
    axons: tuple[Edit, ...] = ()
    drawing: Drawing | None = None  # ROIs that stand for the graph, as long as nothing has changed it
    lapsed: int = 0  # edits that found nothing where they were made

    def after(self, edit: Edit) -> Draft:
        draft = self if edit.kind in MARKS else self._unpinned(self.evidence.from_image(edit.frees), SAME_PLACE)
        changed: Draft | None = getattr(draft, f"_{edit.kind}")(edit)
        if changed is None:
            return replace(draft, lapsed=draft.lapsed + 1)
        if edit.kind in MARKS and changed.somata is self.somata:
            return changed
        changed = replace(changed, holding=changed.reviews, growing=(*self.growing, *self._added_to(edit)))
        is_as_drawn = edit.kind == "lines" or (changed.graph is self.graph and not changed.pins)
        return changed if is_as_drawn else replace(changed, drawing=None)

    def solves_as(self, other: Draft) -> bool:
        """Whether the two differ in marks at most."""
        parts = "graph", "somata", "numbers", "pins", "cuts", "erased", "holding", "drawing"
        return all(getattr(self, part) is getattr(other, part) for part in parts)

    def facts(self, held: Mapping[int, Edit]) -> Facts:
        """The `held` candidates hold on to the neurites that they were accepted with."""
        owners = [(pin, 0 if pin.soma is None else self.soma_at(pin.soma) or None) for pin in self.pins]
        named = [(soma, *each) for soma, edit in held.items() for each in zip_longest(edit.shapes, edit.names)]
        kept = [(soma, self._points([xy])) for soma, xy, name in named if name != SHARED]
        pins = [Pin(pin.point, soma, pin.is_shared) for pin, soma in owners if soma is not None]
        return Facts(
            self.numbers > 0,
            pins,
            self.cuts,
            self.erased,
            Polylines.of([xy for _, xy in kept]),
            np.array([soma for soma, _ in kept], int),
            {soma: self._points(edit.shapes) for soma, edit in held.items() if edit not in self.growing},
        )

    def reviewed(self, reviews: Iterable[Edit]) -> dict[int, Edit]:
        """The last word on each soma, by candidate."""
        latest = {self.soma_at(self.evidence.from_image(edit.at)[0]): edit for edit in reviews}
        return {soma: edit for soma, edit in latest.items() if soma}

    def _added_to(self, edit: Edit) -> list[Edit]:
        """The acceptances of the cells that an edit gives a neurite to, or that touch a soma which it removes."""
        accepted = {soma: last for soma, last in self.reviewed(self.reviews).items() if last.kind == "accept"}
        if not accepted or edit.kind not in ("trace", "give", "share", "remove_soma") or not len(edit.at):
            return []
        named = self.soma_at(self.evidence.from_image(edit.at)[-1])
        if edit.kind != "remove_soma" or not named:
            return [accepted[named]] if named in accepted else []
        outlines = [self.somata.cells[soma - 1].outline for soma in (named, *accepted)]
        rim, reach = KDTree(outlines[0]), TOUCHING * self.evidence.step[:2].mean()
        return [
            last
            for last, outline in zip(accepted.values(), outlines[1:], strict=True)
            if rim.query(np.vstack([outline, *(xy[:, :2] for xy in last.shapes)]))[0].min() < reach
        ]

    def candidate_at(self, point: np.ndarray) -> int:
        if isinstance(labels := self.somata.labels, Bricks):
            near = nearest_somata(labels, point[None], SOMA_REACH)[1]
            return int(values_at(labels, point[None])[0] or near.sum())
        around = self.somata.labels[window(point[None], self.somata.labels.shape, SOMA_REACH)]
        if not around.any():
            return 0
        return int(values_at(self.somata.labels, point[None])[0] or np.bincount(around[around > 0]).argmax())

    def soma_at(self, point: np.ndarray) -> int:
        """The candidate there, if it is a soma."""
        candidate = self.candidate_at(point)
        return candidate if self.numbers[candidate] else 0

    def inside(self, candidate: int) -> np.ndarray:
        """The point of the image by which an edit names a soma: the one that lies deepest in it."""
        if solid := self.somata.cells[candidate - 1].solid:
            return np.asarray(solid.points[norms(solid.points - solid.centre).argmin()], float)
        part, _ = self._mask(self.somata.cells[candidate - 1].outline)
        deep = depth(np.pad(self.somata.labels[part] == candidate, 1))
        row, column = np.unravel_index(deep.argmax(), deep.shape)
        return self.evidence.to_image(np.array([column + part[1].start, row + part[0].start]) - 1.0)

    def inside_cell(self, cell: int) -> np.ndarray:
        return self.inside(int(np.flatnonzero(self.numbers == cell)[0]))

    def _points(self, shapes: Iterable[np.ndarray]) -> np.ndarray:
        return np.vstack([self.cuts[:0], *(resample(self.evidence.from_image(xy), 1.0) for xy in shapes)])

    def _unpinned(self, points: np.ndarray, reach: float) -> Draft:
        if not len(points):
            return self
        return replace(self, pins=tuple(pin for pin in self.pins if norms(points - pin.point).min() > reach))

    def _erase(self, edit: Edit) -> Draft | None:
        points = self._points(edit.shapes)
        graph = lines.erased(self.graph, points)
        graph = lines.without_gaps(graph, points, self.evidence.centre) if self.evidence.cues else graph
        draft = replace(self, graph=graph, erased=np.vstack([self.erased, points]))
        somata = [self.candidate_at(point) for point in self.evidence.from_image(edit.at)]
        return draft._unpinned(points, lines.SAME_LINE)._without(somata)

    def _cut(self, edit: Edit) -> Draft | None:
        point = self.evidence.from_image(edit.at)[0]
        return replace(self, graph=lines.cut(self.graph, point), cuts=np.vstack([self.cuts, point]))

    def _trace(self, edit: Edit) -> Draft | None:
        draft = (self._with_soma(edit.at[0]) or self) if len(edit.at) else self
        draft, new, followed = draft._with_path(edit.shapes[0], len(edit.at) > 0)
        if not len(edit.at):
            return draft
        # A short stretch along another line may be a shallow crossing, which stays that line's.
        points = [part[len(part) // 2] for part in new]
        points += [p for part in followed if len(part) > LONGEST_SHARED for p in part[PIN_SPACING // 2 :: PIN_SPACING]]
        path = self._points(edit.shapes[:1])
        points.sort(key=lambda point: norms(path - point).argmin())  # from the soma outwards
        soma = self.evidence.from_image(edit.at)[0]
        return replace(draft, pins=(*(Gift(point, soma) for point in points), *draft.pins))

    def _give(self, edit: Edit) -> Draft | None:
        point, *soma = self.evidence.from_image(edit.at)
        draft = self._with_soma(edit.at[1]) if soma else self
        if draft is None:
            return None
        for path in edit.shapes:
            draft = draft._with_path(path, True)[0]
        return replace(draft, pins=(Gift(point, soma[0] if soma else None, edit.kind == "share"), *draft.pins))

    _share = _give

    def _with_path(self, path: np.ndarray, is_from_cell: bool) -> tuple[Draft, list[np.ndarray], list[np.ndarray]]:
        somata = relabelled(self.somata.labels, np.arange(len(self.numbers), dtype=np.uint16) * (self.numbers > 0))
        path = self.evidence.from_image(path)
        is_from_neurite = is_from_cell and not values_at(somata, path[:1])[0]
        graph = lines.with_footing(self.graph, path[0]) if is_from_neurite else self.graph
        graph, new, followed = lines.with_path(graph, path, somata)
        return replace(self, graph=graph, erased=np.vstack([self.erased, *new, *followed])), new, followed

    def _remove_soma(self, edit: Edit) -> Draft | None:
        if not (soma := self.candidate_at(self.evidence.from_image(edit.at)[0])):
            return self  # there is no soma, as the user wanted, so the edit has not lapsed
        if not self.numbers[soma]:
            return replace(self, somata=self._sure_of(soma, 0))
        body = self.somata.cells[soma - 1]
        centre = self.evidence.from_image(body.solid.centre if body.solid else polygon_centre(body.outline))[0]
        pins = (*self.pins, *(Gift(point, heir) for point, heir, *_ in map(self.evidence.from_image, edit.shapes)))
        if body.solid:
            graph = bodies.closed_over(self.graph, soma, centre, self.evidence.centre, False)
        else:
            labels, outline = self.somata.labels, self.evidence.from_image(body.outline)
            graph, is_base = bodies.with_neck(self.graph, labels, self.numbers > 0, soma, outline, self.evidence)
            graph = bodies.closed_over(graph, soma, centre, self.evidence.pixels, is_base)
        across = graph.lines.points[values_at(self.somata.labels, graph.lines.points) == soma]
        return replace(self, graph=graph, pins=pins, erased=np.vstack([self.erased, across]))._without([soma])

    def _keep_soma(self, edit: Edit) -> Draft | None:
        draft = self._with_soma(edit.at[0])
        return draft and replace(draft, confirmed=(*draft.confirmed, self.evidence.from_image(edit.at)[0]))

    def _with_soma(self, point: np.ndarray) -> Draft | None:
        """The body that an edit names is a soma, even if a later model takes it for none."""
        if not (soma := self.candidate_at(self.evidence.from_image(point)[0])):
            return None
        if self.numbers[soma]:
            return self
        numbers = self.numbers.copy()
        numbers[soma] = self.numbered + 1
        return replace(self, somata=self._sure_of(soma, 1), numbers=numbers, numbered=self.numbered + 1)

    def _sure_of(self, soma: int, chance: float) -> Somata:
        chances = self.somata.chances.copy()
        chances[soma - 1] = chance
        return replace(self.somata, chances=chances)

    def _outline(self, edit: Edit) -> Draft | None:
        covered = self._covered(edit.shapes)
        heirs = sorted(int(number) for number in self.numbers[covered] if number)[:1]
        numbers = [*heirs, *range(self.numbered + 1, self.numbered + 1 + len(edit.shapes) - len(heirs))]
        draft = self._without(covered)._with_somata(list(map(Soma, numbers, edit.shapes)))
        rings = dict(enumerate(map(self.evidence.from_image, edit.shapes), len(draft.numbers) - len(edit.shapes)))
        draft = replace(draft, graph=bodies.rooted(draft.graph, draft.somata.labels, rings, self.evidence.width))
        # A mark is a point, which may now lie in any of the new somata. They are excluded if all the old ones were.
        excluded = {soma for soma, last in self.reviewed(self.reviews).items() if last.kind == "exclude"}
        old = {soma for soma in covered if self.numbers[soma]}
        if not old & excluded:
            return draft
        return draft._exclude(Edit.of("exclude" if old <= excluded else "reopen", list(map(draft.inside, rings))))

    def _covered(self, outlines: Iterable[np.ndarray]) -> list[int]:
        """The candidates that lie mostly in these outlines, or that hold most of them."""
        labels = self.somata.labels
        under = np.concatenate([labels[part][mask] for part, mask in map(self._mask, outlines)])
        overlaps = np.bincount(under, minlength=len(self.numbers))
        areas = np.bincount(labels[labels > 0], minlength=len(self.numbers))
        return [int(soma) for soma in np.flatnonzero(2 * overlaps > np.minimum(areas, len(under))) if soma]

    def _axon(self, edit: Edit) -> Draft | None:
        return replace(self, axons=(*self.axons, edit))

    def _accept(self, edit: Edit) -> Draft | None:
        draft = self._with_soma(edit.at[0])
        return draft and replace(draft, reviews=(*draft.reviews, edit))

    def _exclude(self, edit: Edit) -> Draft | None:
        """Another tracing may have parted the soma into several, which its outline still holds."""
        points = [*edit.at, *map(self.inside, self._covered(edit.shapes) if edit.shapes else ())]
        return replace(self, reviews=(*self.reviews, *(Edit.of(edit.kind, point) for point in points)))

    _reopen = _exclude

    def _exclude_others(self, edit: Edit) -> Draft | None:
        """Also those that only another tracing finds."""
        if not (draft := self._with_soma(edit.at[0])):
            return None
        counted, last = list(map(draft.soma_at, self.evidence.from_image(edit.at))), draft.reviewed(draft.reviews)
        others = [draft.inside(int(soma)) for soma in np.setdiff1d(np.flatnonzero(draft.numbers), counted)]
        marks = [Edit.of("exclude", point) for point in others]
        if counted[0] in last and last[counted[0]].kind == "exclude":
            marks.append(Edit.of("reopen", edit.at[0]))
        return replace(draft, reviews=(*draft.reviews, *marks))

    def _lines(self, edit: Edit) -> Draft | None:
        drawing = drawing_of(edit)
        somata, graph = graph_of_drawing(drawing)
        candidates = np.zeros(max((soma.cell for soma in somata), default=0) + 1, int)
        candidates[[soma.cell for soma in somata]] = 1 + np.arange(len(somata))
        on_grid = Polylines(self.evidence.from_image(graph.lines.points), graph.lines.starts).resampled(1.0)
        graph = replace(graph, lines=on_grid, soma_at=candidates[graph.soma_at])
        none = Somata(np.zeros_like(self.somata.labels), [], np.empty(0))
        draft = Draft(self.evidence, graph, none, "watershed", np.zeros(1, int), 0, drawing=drawing)
        return replace(draft._with_somata(somata), reviews=self.reviews, axons=self.axons)

    def _mask(self, outline: np.ndarray) -> tuple[tuple[slice, slice], np.ndarray]:
        return polygon_mask(self.evidence.from_image(outline), self.somata.labels.shape)

    def _with_somata(self, somata: list[Soma]) -> Draft:
        """With these somata added, each under its `cell` number."""
        labels, cells = self.somata.labels.copy(), list(self.somata.cells)
        for soma in somata:
            cells.append(replace(soma, cell=len(cells) + 1, is_edited=True))
            part, mask = self._mask(soma.outline)
            labels[part][mask] = len(cells)
        numbers = np.array([*self.numbers, *(soma.cell for soma in somata)])
        candidates = Somata(labels, cells, np.r_[self.somata.chances, np.ones(len(somata))])
        return replace(self, somata=candidates, numbers=numbers, numbered=max(self.numbered, int(numbers.max())))

    def _without(self, candidates: list[int]) -> Draft:
        if not any(candidates):
            return self
        stays = ~np.isin(np.arange(len(self.numbers)), candidates)
        stays[0] = True
        renumbered = (np.cumsum(stays) - 1) * stays
        graph = replace(self.graph, soma_at=renumbered[self.graph.soma_at])
        somata, say = self.somata.without(~stays[1:]), self.say and self.say.of_candidates(stays)
        return replace(self, graph=graph, somata=somata, numbers=self.numbers[stays], say=say)


def edit_of(drawing: Drawing) -> Edit:
    """The edit that puts these ROIs in place of all that was traced."""
    named = [(LINE + name, xy) for name, xy in drawing.lines] + [(AREA + name, xy) for name, xy in drawing.outlines]
    named = [(name, xy) for name, xy in named if len(xy) > 1]
    return Edit.of("lines", shapes=[xy for _, xy in named], names=[name for name, _ in named])


def drawing_of(edit: Edit) -> Drawing:
    named = list(zip(edit.names, edit.shapes, strict=True))
    return Drawing(*([(name[len(kind) :], xy) for name, xy in named if name.startswith(kind)] for kind in (LINE, AREA)))
