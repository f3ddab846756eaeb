"""Trees from lines and outlines that a user has edited or drawn. Their shapes are kept as they are."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, replace

import cv2
import numpy as np
from scipy.spatial import KDTree

from fiji_rrs.arbors.matching import nearest_points, points_near
from fiji_rrs.arbors.recall import Marked, marked, whole_trees
from fiji_rrs.arbors.segments import segments_of
from fiji_rrs.arbors.watershed import flood_trees
from fiji_rrs.geometry import length, polygon_area
from fiji_rrs.graph.structure import Graph
from fiji_rrs.polylines import Polylines, norms
from fiji_rrs.result import Segment, Soma

SNAP = 6.0  # px within which a drawn end meets a soma or another line
TRACED_ROOT = 3.0  # px: a traced root lies this close to its soma's smoothed outline
SAME_POINT = 0.05  # px: ROIs hold 32-bit floats
SPACING = 2.0  # px; longer sides get more points, for other lines to meet them at
TRACED_NAME = re.compile(r"neurite-(\d+)-\d+")
SOMA_NAME = re.compile(r"soma-([1-9]\d{0,3})")


@dataclass(frozen=True)
class Drawing:
    """Named polylines and polygons, as (x, y) with whole numbers at pixel centres.

    A name may be followed by a tab and the ROI's mark.
    """

    lines: list[tuple[str, np.ndarray]]
    outlines: list[tuple[str, np.ndarray]]


@dataclass(frozen=True)
class _Line:
    xy: np.ndarray
    cell: int | None  # as the tracer named it; None if the user drew it


def trees_of_drawing(drawing: Drawing) -> tuple[list[Soma], list[Segment]]:
    """A tree that the user has not touched comes back as it was, and so does a cell with only such trees."""
    somata, marks = _numbered(drawing.outlines), [marked(name, xy) for name, xy in drawing.lines]
    kept = _untouched(drawing, somata, marks)
    rest = [line for i, line in enumerate(drawing.lines) if i not in kept]
    graph = _graph(rest, _Outlines(somata))
    fresh = segments_of(graph, flood_trees(graph), None)
    old = [mark.thing for mark in marks if mark and isinstance(mark.thing, Segment)]
    recalled = [mark.thing for i, mark in enumerate(marks) if mark and i in kept and isinstance(mark.thing, Segment)]
    trunks, changed = Counter(s.cell for s in recalled if not s.parent), {segment.cell for segment in fresh}
    stored = {mark.thing.cell: mark for name, xy in drawing.outlines if (mark := marked(name, xy))}
    for i, soma in enumerate(somata):
        mark = stored.get(soma.cell)
        known = mark.thing if mark and isinstance(mark.thing, Soma) and mark.thing.outline is soma.outline else soma
        if mark and known is not soma and soma.cell not in changed and trunks[soma.cell] == mark.children:
            somata[i] = known
        else:
            review = "" if known.review == "accepted" else known.review
            somata[i] = replace(known, margins=None, is_edited=True, review=review)
    return somata, _together(recalled, _as_doubtful(fresh, old))


def is_as_traced(drawing: Drawing) -> bool:
    """Whether it holds all the ROIs of one result, unchanged, and no others."""
    marks = [marked(name, xy) for name, xy in (*drawing.lines, *drawing.outlines)]
    return bool(marks) and all(mark and mark.company == len(marks) for mark in marks)


def graph_of_drawing(drawing: Drawing) -> tuple[list[Soma], Graph]:
    somata = _numbered(drawing.outlines)
    return somata, _graph(drawing.lines, _Outlines(somata))


def _graph(named: list[tuple[str, np.ndarray]], outlines: _Outlines) -> Graph:
    """A traced line stays joined where the tracer joined it. A drawn one joins whatever its ends touch."""
    lines = []
    for name, xy in named:
        traced = TRACED_NAME.fullmatch(name.partition("\t")[0])
        if len(xy) > 1 and length(xy) > 0:
            parts = outlines.clipped(_dense(xy), TRACED_ROOT if traced else 0)
            lines += [_Line(part, int(traced[1]) if traced and whole else None) for part, whole in parts]
    graph = _join_traced(Graph.of(Polylines.of([line.xy for line in lines])), lines, outlines)
    return _join_drawn(graph, np.flatnonzero(np.repeat([line.cell is None for line in lines], 2)), outlines)


def _untouched(drawing: Drawing, somata: list[Soma], marks: list[Marked | None]) -> set[int]:
    """The lines of the whole trees that still have their somata, and that nothing drawn comes near."""
    known = {mark.thing.cell for name, xy in drawing.outlines if (mark := marked(name, xy))}
    drawn = [xy[[0, -1]] for (_, xy), mark in zip(drawing.lines, marks, strict=True) if not mark and len(xy)]
    ends = np.vstack([np.empty((0, 2)), *drawn])
    outlines = _Outlines(somata)
    ends = ends[[not outlines.touched(point, SNAP) for point in ends]]
    new, cells = _Outlines([soma for soma in somata if soma.cell not in known]), {0, *known}
    kept: set[int] = set()
    for tree in whole_trees(marks):
        lines, mark = Polylines.of([drawing.lines[i][1] for i in tree]), marks[tree[0]]
        depths = new.depths(lines.at(np.arange(2 * len(tree)))).values()
        is_near = len(points_near(lines, ends, SNAP + SPACING)) or any(depth.max() > -SNAP for depth in depths)
        if mark and mark.thing.cell in cells and not is_near:
            kept.update(tree)
    return kept


def _as_doubtful(fresh: list[Segment], old: list[Segment]) -> list[Segment]:
    """What was in doubt before stays so, where it has the same owner."""
    if not fresh or not old:
        return fresh
    lines, before = Polylines.of([s.xy for s in fresh]), Polylines.of([s.xy for s in old])
    at = nearest_points(before, lines.points, SPACING)
    doubt, owner = (
        np.array(column)[before.line_of[at]] for column in zip(*((s.doubt, s.cell) for s in old), strict=True)
    )
    shares = lines.means(doubt * (at >= 0) * (owner == np.array([s.cell for s in fresh])[lines.line_of]))
    return [replace(s, doubt=max(s.doubt, share)) for s, share in zip(fresh, shares.tolist(), strict=True)]


def _together(recalled: list[Segment], fresh: list[Segment]) -> list[Segment]:
    """By cell, and numbered from 1 in each. Two tracings of one image may have used the same numbers."""
    segments, counts = [], Counter[int]()
    for group in (sorted(recalled, key=lambda s: (s.cell, s.number)), fresh):
        numbers: dict[tuple[int, int], int] = {}
        for s in group:
            counts[s.cell] += 1
            numbers[s.cell, s.number] = counts[s.cell]
            segments.append(replace(s, number=counts[s.cell], parent=numbers.get((s.cell, s.parent), 0)))
    return sorted(segments, key=lambda segment: segment.cell)


def _numbered(outlines: list[tuple[str, np.ndarray]]) -> list[Soma]:
    """Somata keep their numbers, and new ones follow the highest."""
    kept: dict[int, np.ndarray] = {}
    new = []
    for name, xy in outlines:
        if len(xy) > 2 and polygon_area(xy) > 0:
            named = SOMA_NAME.fullmatch(name.partition("\t")[0])
            if named and int(named[1]) not in kept:
                kept[int(named[1])] = xy
            else:
                new.append(xy)
    kept |= dict(enumerate(new, max(kept, default=0) + 1))
    return [Soma(cell, kept[cell]) for cell in sorted(kept)]


def _dense(xy: np.ndarray) -> np.ndarray:
    """More points on the same sides, so that the length stays exact."""
    parts = np.ceil(np.hypot(*np.diff(xy, axis=0).T) / SPACING).astype(int)
    at = np.concatenate([*(i + np.arange(count) / count for i, count in enumerate(parts) if count), [len(parts)]])
    return np.stack([np.interp(at, np.arange(len(xy)), axis) for axis in xy.T], axis=1)


class _Outlines:
    def __init__(self, somata: list[Soma]) -> None:
        self.somata = somata
        self.boxes = np.array([(soma.outline.min(axis=0), soma.outline.max(axis=0)) for soma in somata]).reshape(
            -1, 2, 2
        )

    def depths(self, xy: np.ndarray) -> dict[int, np.ndarray]:
        """For each soma near the points: how deep inside it each is, or less than 0 outside."""
        near = ((self.boxes[:, 0] < xy.max(axis=0) + SNAP) & (self.boxes[:, 1] > xy.min(axis=0) - SNAP)).all(axis=1)
        return {
            self.somata[i].cell: np.array(
                [cv2.pointPolygonTest(self.somata[i].outline.astype(np.float32), p, True) for p in xy.tolist()]
            )
            for i in np.flatnonzero(near)
        }

    def clipped(self, xy: np.ndarray, allowance: float) -> list[tuple[np.ndarray, bool]]:
        """The parts outside the somata, if an end lies inside one; and whether that is the whole line."""
        depth = np.max([np.full(len(xy), -np.inf), *self.depths(xy).values()], axis=0)
        if max(depth[0], depth[-1]) <= allowance:
            return [(xy, True)]
        parts = []
        for start, stop in np.flatnonzero(np.diff(np.r_[False, depth <= 0, False])).reshape(-1, 2):
            first, last = max(start - 1, 0), min(stop, len(xy) - 1)
            part = xy[first : last + 1].copy()
            for end, inner, outer in ((0, first, start), (-1, last, stop - 1)):
                if inner != outer:
                    part[end] += (xy[outer] - xy[inner]) * depth[inner] / (depth[inner] - depth[outer])
            parts.append((part, False))
        return [(part, whole) for part, whole in parts if length(part) > 0]

    def touched(self, point: np.ndarray, reach: float, rather: int | None = None) -> int:
        near = {cell: depth[0] for cell, depth in self.depths(point[None]).items() if depth[0] > -reach}
        return rather if rather in near else max(near, key=near.__getitem__, default=0)


def _join_traced(graph: Graph, lines: list[_Line], outlines: _Outlines) -> Graph:
    """The graph's nodes are still numbered as its arms are."""
    traced = [edge for edge, line in enumerate(lines) if line.cell is not None]
    if not traced:
        return graph
    ends = KDTree([lines[edge].xy[-1] for edge in traced])
    cells, somata, joins = {soma.cell for soma in outlines.somata}, np.zeros(2 * len(lines), int), []
    for edge in traced:
        line = lines[edge]
        near = (traced[i] for i in ends.query_ball_point(line.xy[0], SAME_POINT, return_sorted=True))
        if parents := [other for other in near if lines[other].cell == line.cell and other != edge]:
            # Two traces may end at one place. A parent comes just before its children.
            joins.append((2 * edge, 2 * min(parents, key=lambda other: (edge - other) % len(lines)) + 1))
        else:
            somata[2 * edge] = outlines.touched(line.xy[0], TRACED_ROOT if line.cell in cells else SNAP, line.cell)
    joined = {parent for _, parent in joins}
    for edge in traced:  # an unowned tree may have been traced towards a soma that has only now been drawn
        if lines[edge].cell not in cells and 2 * edge + 1 not in joined:
            somata[2 * edge + 1] = outlines.touched(lines[edge].xy[-1], SNAP)
    return graph.with_roots(np.arange(len(somata)), somata).merged(np.array(joins))


def _join_drawn(graph: Graph, arms: np.ndarray, outlines: _Outlines) -> Graph:
    if not len(arms):
        return graph
    lines, nodes = graph.lines, graph.node_of[arms]
    points, tree = lines.at(arms), KDTree(lines.points)
    is_inner = np.ones(len(lines.points), bool)
    is_inner[lines.index(np.arange(len(graph.node_of)))] = False
    somata, landings = np.array([outlines.touched(point, SNAP) for point in points]), np.full(len(arms), -1)
    for i in np.flatnonzero(somata == 0):
        near = np.array(tree.query_ball_point(points[i], SNAP, return_sorted=True))
        near = near[lines.line_of[near] != arms[i] >> 1]
        if len(near):  # an end within reach is meant, rather than the side just before it
            landings[i] = near[np.lexsort((norms(lines.points[near] - points[i]), is_inner[near]))[0]]
    graph, places = graph.with_roots(nodes, somata).split(landings[landings >= 0])
    return graph.merged(np.c_[nodes[landings >= 0], places])
