"""Turn trees of edges into segments, which run between roots, branch points and tips."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from fiji_rrs.arbors.matching import points_near
from fiji_rrs.arbors.sharing import drawn_apart
from fiji_rrs.arbors.trees import Trees
from fiji_rrs.evidence.maps import FULL, Evidence
from fiji_rrs.geometry import values_at
from fiji_rrs.graph.structure import Graph
from fiji_rrs.kernels import kernel
from fiji_rrs.polylines import Polylines, starts_of
from fiji_rrs.result import End, Segment

SHORTEST_TWIG = 5.0  # px: a shorter end is a trace's overshoot, and branch points within half of it are one
SHORTEST_STUB = 3.0  # px of a whole neurite
SMOOTHING = 2.0  # px, which takes out the bends that junctions leave
SPACING = 1.5  # px between a segment's points
DARK = 0.18 * FULL  # the U-Net's evidence in a gap
GAP_END, GAP_REACH = 9, 24  # points before a junction, within which a gap that leads to it ends, and begins
VOUCHED = 1.5  # px from a line that a user traced
ENDS: tuple[End, ...] = ("root", "branch", "tip", "join")
ROOT, BRANCH, TIP, JOIN = range(4)


def segments_of(
    graph: Graph, trees: Trees, evidence: Evidence | None, vouched: np.ndarray | None = None
) -> list[Segment]:
    """Ordered by cell, with parents first.

    With no evidence, the graph is a user's drawing in image pixels, and is neither pruned nor smoothed. No line is cut
    back near the `vouched` points.
    """
    lengths, (starts, ends) = graph.lengths[trees.arm >> 1], _kinds_of_end(graph, trees)
    trunks = np.flatnonzero(trees.parent < 0)
    trunks = trunks[np.argsort(trees.cell[trunks], kind="stable")]
    least = np.where(trees.cell[trunks] > 0, SHORTEST_STUB, SHORTEST_TWIG) * bool(evidence)
    pieces, counts, above = _runs(trees.parent, lengths, ends >= 0, trunks, least, SHORTEST_TWIG * bool(evidence))
    if not len(pieces):
        return []
    lines, places = graph.lines.chained(trees.arm[pieces], counts), starts_of(counts)
    first, last = pieces[places[:-1]], pieces[places[1:] - 1]
    end = np.where(ends[last] >= 0, ends[last], np.where(np.isin(np.arange(len(above)), above), BRANCH, TIP))
    if evidence and evidence.cues:
        edges = trees.arm[pieces] >> 1
        lines = drawn_apart(lines, np.repeat(np.bincount(edges)[edges] > 1, graph.lines.sizes[edges]))
        is_stopped = (end == TIP) & ~graph.is_tip[trees.arm[last] ^ 1]
        lines = _short_of_gaps(lines, np.flatnonzero(is_stopped), evidence.centre, vouched)
    if evidence:
        lines = lines.resampled(SPACING, SMOOTHING * (counts > 1))
        lines = Polylines(evidence.to_image(lines.points), lines.starts)
    children = np.flatnonzero(above >= 0)
    lines.points[lines.starts[children]] = lines.points[lines.starts[above[children] + 1] - 1]

    cells = trees.cell[first]
    numbers = np.arange(len(cells)) - np.searchsorted(cells, cells) + 1
    start = np.where(above >= 0, BRANCH, starts[first])
    doubtful, whole = (np.add.reduceat(each[pieces], places[:-1]) for each in (lengths * trees.doubtful, lengths))
    columns = cells, numbers, np.r_[numbers, 0][above], start, end, doubtful / np.maximum(whole, 1e-9)
    return [
        Segment(cell, number, parent, xy, ENDS[one], ENDS[other], doubt)
        for xy, cell, number, parent, one, other, doubt in zip(lines, *(c.tolist() for c in columns), strict=True)
    ]


def numbered_after(segments: list[Segment], others: list[Segment]) -> list[Segment]:
    """With the unowned ones numbered on from those of the `others`, so that both can be in one result."""
    shift = max((s.number for s in others if not s.cell), default=0)
    return [
        s if s.cell else replace(s, number=s.number + shift, parent=s.parent and s.parent + shift) for s in segments
    ]


def _short_of_gaps(lines: Polylines, stopped: np.ndarray, centre: np.ndarray, vouched: np.ndarray | None) -> Polylines:
    """A tip that was joined over a gap to a neurite or a soma, and that `stopped` there after all, is put back."""
    back = np.arange(GAP_REACH)
    ends = lines.at(2 * stopped[:, None] + 1, back).reshape(-1, lines.points.shape[1])
    is_dark = values_at(centre, ends).reshape(-1, GAP_REACH) < DARK
    is_before = np.logical_or.accumulate(is_dark & (back < GAP_END), axis=1) & ~is_dark
    cuts = is_before.argmax(axis=1) + is_before.any(axis=1)
    cuts *= lines.sizes[stopped] - cuts > SHORTEST_TWIG
    if vouched is not None:
        gaps = lines.parts(lines.index(2 * stopped + 1, np.maximum(cuts - 2, 0)), np.ones_like(cuts))
        cuts[points_near(gaps, vouched, VOUCHED)] = 0
    sizes = lines.sizes.copy()
    sizes[stopped] -= cuts
    return lines.parts(lines.starts[:-1], sizes)


def _kinds_of_end(graph: Graph, trees: Trees) -> tuple[np.ndarray, np.ndarray]:
    """For each piece: how it would start a tree; and how it ends, or -1 where its children tell.

    With no soma to tell which way it grew, a neurite that starts or ends on another branches from it.
    """
    first, last, count = graph.node_of[trees.arm], graph.node_of[trees.arm ^ 1], len(graph.soma_at)
    is_unowned, goes_on = trees.cell == 0, np.isin(np.arange(len(first)), trees.parent)
    is_trunk, is_leaf = is_unowned & (trees.parent < 0), is_unowned & ~goes_on
    host = np.full(count, -1)
    host[last[is_unowned & goes_on]] = np.flatnonzero(is_unowned & goes_on)
    has_start = np.bincount(first[is_trunk], minlength=count) > 0
    has_end = np.bincount(last[is_leaf], minlength=count) > 0
    ends = np.full(len(first), -1)
    ends[is_leaf & ((host >= 0) | has_start)[last]] = JOIN
    ends[host[(host >= 0) & (has_start | has_end)]] = BRANCH
    is_alone = np.bincount(np.r_[first, last], minlength=count)[first] == 1
    return np.where(is_unowned, np.where(is_alone, TIP, JOIN), ROOT), ends


@kernel
def _runs(
    parents: np.ndarray, lengths: np.ndarray, must_end: np.ndarray, trunks: np.ndarray, least: np.ndarray, twig: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The pieces, segment after segment; the number in each segment; and each segment's parent, or -1."""
    count = len(parents)
    child, sibling, onward = np.full(count, -1), np.full(count, -1), np.full(count, -1)
    run, forks = lengths.copy(), np.zeros(count, np.bool_)  # from each piece to its segment's end
    is_dropped = np.zeros(count, np.bool_)
    for piece in range(count - 1, -1, -1):  # from the tips inwards: drop overshoots, and join unbranched runs
        best, kept, at = child[piece], 0, child[piece]
        while at >= 0:
            best = at if run[at] + 1e9 * forks[at] > run[best] + 1e9 * forks[best] else best
            at = sibling[at]
        at = child[piece]
        while at >= 0:
            is_dropped[at] = at != best and not forks[at] and run[at] < twig
            kept, at = kept + (not is_dropped[at]), sibling[at]
        forks[piece] = kept > 0
        if kept == 1 and not must_end[piece]:
            onward[piece], forks[piece] = best, forks[best]
            run[piece] += run[best]
        if parents[piece] >= 0:
            sibling[piece], child[parents[piece]] = child[parents[piece]], piece

    pieces, counts, above = np.empty(count, np.int64), np.zeros(count, np.int64), np.empty(count, np.int64)
    stack, size, segments = np.empty((count, 2), np.int64), 0, 0
    for i, trunk in enumerate(trunks):
        stack[0, 0], stack[0, 1], depth = trunk, -1, int(forks[trunk] or run[trunk] >= least[i])
        while depth:
            depth -= 1
            piece, parent = stack[depth, 0], stack[depth, 1]
            is_kept = parent < 0 or not forks[piece] or run[piece] >= twig / 2  # or else two branch points touch
            while True:
                if is_kept:
                    pieces[size], size = piece, size + 1
                    counts[segments] += 1
                if onward[piece] < 0:
                    break
                piece = onward[piece]
            if is_kept:
                above[segments], parent, segments = parent, segments, segments + 1
            at = child[piece]
            while at >= 0:
                if not is_dropped[at]:
                    stack[depth, 0], stack[depth, 1], depth = at, parent, depth + 1
                at = sibling[at]
    return pieces[:size], counts[:segments], above[:segments]
