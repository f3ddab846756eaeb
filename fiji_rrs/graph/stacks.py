"""Build a tidy graph of smooth, sub-voxel centre lines from the chains of a stack."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from fiji_rrs.bricks import Bricks
from fiji_rrs.cross_sections import half_widths
from fiji_rrs.evidence.stacks.maps import StackEvidence
from fiji_rrs.geometry import smooth, values_at
from fiji_rrs.graph.faintness import drop_faint
from fiji_rrs.graph.joining import DARKNESS, joined, rooted, with_passes
from fiji_rrs.graph.loops import without_small_loops
from fiji_rrs.graph.structure import Graph
from fiji_rrs.graph.tidying import pruned
from fiji_rrs.polylines import Polylines, dots, norms, units
from fiji_rrs.result import Somata
from fiji_rrs.settings import Settings

SMOOTHING = 1.7  # voxels
LEVELLING = 2.0  # slices, likewise for z
CENTRING = 1.2  # voxels: the σ of the window in which a point seeks the middle of the evidence
SHORTEST_BRANCH = 4.0
REACH = 9.0  # voxels from an end to the line that it joins
DEAREST, DEAREST_LOOP, DEAREST_ROOT = 18.0, 7.0, 12.0  # the costs of joins
SHORTEST_PIECE = 0.4  # of `min_length`: a piece that long may be joined over a dark gap
UNSURE_END = 5  # points, where a chain may curl
END_SPAN = 7  # points before those, which give its heading
END_LEVEL = 0.47  # of a neurite's brightest light near its end. The blur leaves half of its mean there.
CAP, CAP_SPAN = 0.2, 16  # of the width over so many points: a neurite ends in a cap, and its axis in the middle of that
END_STEPS = np.arange(0, 9.1, 0.25)  # voxels beyond an end, at which the light is read

_AROUND = np.array(list(np.ndindex(3, 3, 3))) - 1


def tidy_chains(chains: Polylines, somata: Somata, evidence: StackEvidence, settings: Settings) -> Graph:
    if not len(chains):
        return Graph.of(chains)
    assert isinstance(somata.labels, Bricks)
    graph = Graph.of(_centred(chains.resampled(1.0, 1.0), evidence).resampled(1.0, SMOOTHING))
    graph = with_passes(rooted(_outside(graph, somata.labels), somata.labels, evidence, DEAREST_ROOT))
    graph = without_small_loops(joined(graph, evidence, REACH, DEAREST, DEAREST_LOOP))
    graph = drop_faint(graph, somata, evidence, settings)
    graph = pruned(graph, evidence, SHORTEST_BRANCH, graph.tips)
    if settings.max_gap:
        graph = _without_fragments(graph, evidence, SHORTEST_PIECE * settings.min_length)
        graph = joined(graph, evidence, settings.max_gap, DARKNESS + 1.25 * settings.max_gap, 0).dissolved()
    graph = _without_fragments(graph, evidence, settings.min_length)
    if not len(graph):
        return graph
    return _with_settled_tips(replace(graph, lines=_levelled(graph.lines, evidence.stretch)), evidence)


def _outside(graph: Graph, labels: Bricks) -> Graph:
    """Without what lies in the somata. A chain can step over a thin rim, where there is no evidence to claim."""
    lines = graph.lines
    is_out = values_at(labels, lines.points) == 0
    is_run_on = is_out[:-1] & is_out[1:] & (np.diff(lines.line_of) == 0)
    firsts, lasts = np.flatnonzero(np.diff(np.r_[False, is_run_on, False])).reshape(-1, 2).T
    return Graph.of(lines.parts(firsts, lasts - firsts + 1))


def _without_fragments(graph: Graph, evidence: StackEvidence, least: float) -> Graph:
    """A step along z counts for less than its true length, since the blur draws a speck out that way."""
    stretched = Polylines(graph.lines.points * np.sqrt(evidence.stretch), graph.lines.starts)
    least_by_part = np.where(graph.is_rooted, min(SHORTEST_BRANCH, least), least)
    return graph.without((np.bincount(graph.parts, stretched.lengths) < least_by_part)[graph.parts])


def _levelled(lines: Polylines, stretch: np.ndarray) -> Polylines:
    """Smoothed, and most in z. Between slices that lie far apart, a neurite climbs in steps, which would add length."""
    lines = lines.resampled(1.0, SMOOTHING)
    true = Polylines(lines.points * stretch, lines.starts).resampled(1.0)
    for line in true:
        line[:, 2] = smooth(line, LEVELLING * stretch[2])[:, 2]
    return Polylines(true.points / stretch, true.starts).resampled(1.0)


def _centred(lines: Polylines, evidence: StackEvidence) -> Polylines:
    """Move each point across its line, to the middle of the evidence's ridge."""
    index, line, points = np.arange(len(lines.points)), lines.line_of, lines.points.copy()
    before, after = np.maximum(index - 2, lines.starts[line]), np.minimum(index + 2, lines.starts[line + 1] - 1)
    heading = units(points[after] - points[before])
    for _ in range(2):
        total, moment, middle = np.full(len(points), 100.0), np.zeros_like(points), np.rint(points)
        for step in _AROUND:
            away = middle + step - points
            weight = values_at(evidence.centre, middle + step).astype(float) ** 2 * np.exp(
                -0.5 * dots(away, away) / CENTRING**2
            )
            total += weight
            moment += weight[:, None] * away
        shift = moment / total[:, None]
        points += shift - dots(shift, heading)[:, None] * heading
    return Polylines(points.clip(0, np.array(evidence.centre.shape[::-1]) - 1), lines.starts)


def _with_settled_tips(graph: Graph, evidence: StackEvidence) -> Graph:
    """End each neurite where its light has fallen by half, or on the border if it runs out of the stack."""
    lines, tips, limits = graph.lines, graph.tips, np.array(evidence.centre.shape[::-1]) - 1
    if not len(tips):
        return graph
    cut = np.zeros((len(graph), 2), int)
    cut.ravel()[tips] = np.minimum(UNSURE_END, (lines.sizes[tips >> 1] - 2) // 3)
    lines = lines.parts(lines.starts[:-1] + cut[:, 0], lines.sizes - cut.sum(axis=1))
    ends, headings = lines.ends(tips, END_SPAN)
    places = ends[:, None] + END_STEPS[:, None] * headings[:, None]
    light = evidence.light(places)
    level = END_LEVEL * np.median(evidence.light(lines.at(tips[:, None], np.arange(8))), axis=1)
    is_out = (places < -0.01).any(axis=2) | (places > limits + 0.01).any(axis=2)
    is_over = (light < np.maximum(level[:, None], END_LEVEL * np.maximum.accumulate(light, axis=1))) | is_out
    moves = np.where(is_over.any(axis=1), END_STEPS[is_over.argmax(axis=1)] - 0.125, cut.ravel()[tips]).clip(0)
    last = lines.parts(lines.index(tips), np.minimum(lines.sizes[tips >> 1], CAP_SPAN), 1 - 2 * (tips & 1))
    in_image = Polylines(evidence.to_image(last.points), last.starts)
    widths = half_widths(evidence.pixels, in_image, evidence.image_widths(evidence.to_image(ends))) / evidence.step[0]
    caps = CAP * widths / norms(headings * evidence.stretch)
    moves = np.where(is_out[np.arange(len(tips)), is_over.argmax(axis=1)], moves, (moves - caps).clip(0))
    return replace(graph, lines=lines).extended(tips, (ends + moves[:, None] * headings).clip(0, limits))
