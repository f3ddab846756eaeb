"""Trees from lines and outlines that a user has edited or drawn. Their shapes are kept as they are."""

from __future__ import annotations

import re
from dataclasses import dataclass

import cv2
import numpy as np
from scipy.spatial import KDTree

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
    """Named polylines and polygons, as (x, y) with whole numbers at pixel centres."""

    lines: list[tuple[str, np.ndarray]]
    outlines: list[tuple[str, np.ndarray]]


@dataclass(frozen=True)
class _Line:
    xy: np.ndarray
    cell: int | None  # as the tracer named it; None if the user drew it


def trees_of_drawing(drawing: Drawing) -> tuple[list[Soma], list[Segment]]:
    """A traced line stays joined where the tracer joined it. A drawn one joins whatever its ends touch."""
    somata = _numbered(drawing.outlines)
    outlines = _Outlines(somata)
    lines = []
    for name, xy in drawing.lines:
        traced = TRACED_NAME.fullmatch(name)
        if len(xy) > 1 and length(xy) > 0:
            parts = outlines.clipped(_dense(xy), TRACED_ROOT if traced else 0)
            lines += [_Line(part, int(traced[1]) if traced and whole else None) for part, whole in parts]
    graph = _join_traced(Graph.of(Polylines.of([line.xy for line in lines])), lines, outlines)
    graph = _join_drawn(graph, np.flatnonzero(np.repeat([line.cell is None for line in lines], 2)), outlines)
    return somata, segments_of(graph, flood_trees(graph), None)


def _numbered(outlines: list[tuple[str, np.ndarray]]) -> list[Soma]:
    """Somata keep their numbers, and new ones follow the highest."""
    kept: dict[int, np.ndarray] = {}
    new = []
    for name, xy in outlines:
        if len(xy) > 2 and polygon_area(xy) > 0:
            named = SOMA_NAME.fullmatch(name)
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
    points, tree = lines.points[lines.index(arms)], KDTree(lines.points)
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
