"""Take lines out of a graph and put lines into it. Everything here is on the working grid."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from fiji_rrs.arbors.matching import nearest_points, runs_of, shares_near
from fiji_rrs.arbors.segments import DARK, GAP_REACH
from fiji_rrs.geometry import resample, values_at
from fiji_rrs.graph.ends import snapped
from fiji_rrs.graph.structure import BRIDGE, TRACED, Graph
from fiji_rrs.polylines import Polylines, norms

SAME_LINE = 2.5  # px between two tracings of one neurite
SHORTEST_RUN = 6  # points along a line; fewer only cross it
LOOSE_END = 4  # points: so few are not left between a deleted stretch and the next, or a node
CRUMB_REACH = 6.0  # px: what a deletion cuts off, and lies wholly this near to it, goes too
CUT_WIDTH = 1  # points to each side of a cut, so that the gap shows
WOBBLE = 4.0  # px by which a path may stray from a line and come back to it, without being a second neurite
END_REACH = 4.0  # px from a path's end to the line that it joins


def erased(graph: Graph, points: np.ndarray) -> Graph:
    """Without the stretches that these points, a pixel apart, run along."""
    found = nearest_points(graph.lines, points, SAME_LINE)
    marked = stretches(graph.lines, found[found >= 0])
    if not marked:
        return graph
    graph = without_stretches(graph, marked)
    if not len(graph):
        return graph
    is_crumb = np.bincount(graph.parts, shares_near(graph.lines, points, CRUMB_REACH) < 1) == 0
    return graph.dissolved(without=is_crumb[graph.parts])


def stretches(lines: Polylines, marks: np.ndarray) -> list[tuple[int, int]]:
    """The first and last index of each stretch that marked points cover. A line that they only cross has none."""
    marks, found = np.unique(marks), []
    for group in np.split(
        marks, np.flatnonzero((np.diff(marks) > LOOSE_END) | (np.diff(lines.line_of[marks]) > 0)) + 1
    ):
        if len(group):
            line = lines.line_of[group[0]]
            first, last = lines.starts[line], lines.starts[line + 1] - 1
            if len(group) >= SHORTEST_RUN or 2 * len(group) > lines.sizes[line]:
                ends = (first, group[0]), (last, group[-1])
                one, other = (int(end if abs(end - mark) <= LOOSE_END else mark) for end, mark in ends)
                found.append((one, other))
    return found


def without_stretches(graph: Graph, marked: list[tuple[int, int]]) -> Graph:
    bounds, lines = np.array(marked).reshape(-1, 2), graph.lines
    is_gone = np.zeros(len(lines.points), bool)  # by the step from each point to the next
    for first, last in marked:
        is_gone[first:last] = True
    inner = np.setdiff1d(bounds, np.r_[lines.starts, lines.starts - 1])
    return graph.split(inner)[0].without(is_gone[np.sort(np.r_[lines.starts[:-1], inner])])


def without_gaps(graph: Graph, points: np.ndarray, centre: np.ndarray) -> Graph:
    """Without the bridges over a gap that led on, unseen, from the tips of lines that were erased at these points."""
    tips = graph.tips[graph.lines.sizes[graph.tips >> 1] <= GAP_REACH + LOOSE_END]
    sizes = np.minimum(graph.lines.sizes[tips >> 1], LOOSE_END)
    ends = graph.lines.parts(graph.lines.index(tips), sizes, 1 - 2 * (tips & 1))
    is_gap = (ends.sums(values_at(centre, ends.points) < DARK) > 0) & (shares_near(ends, points, SAME_LINE) > 0)
    return graph.dissolved(without=tips[is_gap] >> 1)


def cut(graph: Graph, point: np.ndarray) -> Graph:
    (at,) = nearest_points(graph.lines, point[None], SAME_LINE)
    if at < 0:
        return graph
    line = graph.lines.line_of[at]
    first, last = graph.lines.starts[line], graph.lines.starts[line + 1] - 1
    return without_stretches(graph, [(max(at - CUT_WIDTH, first), min(at + CUT_WIDTH, last))]).dissolved()


def with_footing(graph: Graph, point: np.ndarray) -> Graph:
    """For a path that starts on a neurite: if that is drawn over a gap there, the guess becomes a traced line."""
    traced, guessed = (
        nearest_points(graph.lines, point[None], END_REACH, graph.kinds == k)[0] for k in (TRACED, BRIDGE)
    )
    if traced >= 0 or guessed < 0:
        return graph
    return replace(graph, kinds=np.where(np.arange(len(graph)) == graph.lines.line_of[guessed], TRACED, graph.kinds))


def with_path(graph: Graph, path: np.ndarray, somata: np.ndarray) -> tuple[Graph, list[np.ndarray], list[np.ndarray]]:
    """With the parts of a path that the graph lacks, joined to the lines and somata at their ends.

    `somata` is a label image. Also gives those parts, and the ones that ran along lines of the graph.
    """
    path = resample(path, 1.0)
    inside = values_at(somata, path).astype(int)
    roots = inside[0], inside[-1]
    outside = np.flatnonzero((inside == 0) | ~np.isin(inside, roots))
    if not len(outside):
        return graph, [], []
    path = path[max(outside[0] - 1, 0) : outside[-1] + 2]
    is_new = _is_new(graph, path, roots)
    parts = []
    for start, stop in runs_of(is_new):
        part, nodes = path[start:stop], []
        for end, beyond in ((0, start - 1), (-1, stop)):
            is_end = not 0 <= beyond < len(path)
            graph, node, place = _landing(graph, part[end] if is_end else path[beyond], roots[end] * is_end)
            part = np.vstack([part, place] if end else [place, part])
            nodes.append(np.array([node]))
        if nodes[0] != nodes[1]:
            parts.append(resample(part, 1.0))
            graph = graph.with_edges(Polylines.of(parts[-1:]), nodes[0], nodes[1])
    return graph.dissolved() if parts else graph, parts, [path[start:stop] for start, stop in runs_of(~is_new)]


def _is_new(graph: Graph, path: np.ndarray, roots: tuple[int, int]) -> np.ndarray:
    """By point of the path: whether it lies on no line, or merely crosses one."""
    lines, is_traced = graph.lines, graph.kinds == TRACED
    if not len(graph):
        return np.ones(len(path), bool)
    at = nearest_points(lines, path, WOBBLE, is_traced)
    apart, line = np.where(at >= 0, norms(lines.points[at] - path), np.inf), lines.line_of[at]
    loose = graph.degrees[graph.node_of] - np.bincount(graph.node_of, np.repeat(~is_traced, 2))[graph.node_of] == 1
    is_beyond_tip = np.isin(at, lines.index(np.flatnonzero(loose & (graph.soma_at[graph.node_of] == 0))))
    is_new = (apart > SAME_LINE) | (is_beyond_tip & (apart > 1))
    for start, stop in runs_of(is_new):
        if start and stop < len(path) and line[start - 1] == line[stop] and np.isfinite(apart[start:stop]).all():
            is_new[start:stop] = False
    for start, stop in runs_of(~is_new):
        if np.ptp(lines.points[at[start:stop]], axis=0).max() < SHORTEST_RUN and not is_beyond_tip[start:stop].any():
            is_new[start:stop] = (start > 0 or roots[0] > 0) and (stop < len(path) or roots[1] > 0)
    for end, soma in zip((0, -1), roots, strict=True):  # a line that comes up to a soma may have no root on it yet
        is_new[end] |= soma > 0 and soma not in graph.soma_at[graph.node_of.reshape(-1, 2)[line[end]]]
    nodes = graph.node_of.reshape(-1, 2)
    for i in np.flatnonzero((line[:-1] != line[1:]) & ~is_new[:-1] & ~is_new[1:]):
        around = nodes[np.isin(nodes, nodes[line[i]]).any(axis=1) & is_traced]
        is_new[i] = not np.isin(nodes[line[i + 1]], around).any()  # a step to a line that this one does not meet
    return np.asarray(is_new)


def _landing(graph: Graph, point: np.ndarray, soma: int) -> tuple[Graph, int, np.ndarray]:
    """A node for a new line to end on, and where that lies."""
    (at,) = nearest_points(graph.lines, point[None], END_REACH, graph.kinds == TRACED)
    if soma or at < 0:
        graph, nodes = graph.with_nodes(np.array([soma]))
        return graph, int(nodes[0]), point
    at = snapped(graph, np.array([at]))
    split, nodes = graph.split(at)
    return split, int(nodes[0]), graph.lines.points[at[0]]
