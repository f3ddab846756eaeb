"""Build a tidy graph of smooth, sub-pixel centre lines from a tracer's binary map."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from fiji_rrs.evidence.maps import Evidence, threshold
from fiji_rrs.geometry import normal, sample
from fiji_rrs.graph.artefacts import drop_artefacts
from fiji_rrs.graph.ends import bridge_gaps, settle_tips
from fiji_rrs.graph.faintness import drop_faint
from fiji_rrs.graph.loops import drop_doubles, drop_split_roots, without_small_loops
from fiji_rrs.graph.roots import attach_plain_roots, attach_roots, clear_of_somata, free_tips
from fiji_rrs.graph.sifting import drop_unsure
from fiji_rrs.graph.skeleton import graph_of_pixels
from fiji_rrs.graph.structure import Graph
from fiji_rrs.graph.stubs import with_stubs
from fiji_rrs.kernels import kernel
from fiji_rrs.polylines import Polylines
from fiji_rrs.result import Somata
from fiji_rrs.settings import Settings

SHORTEST_BRANCH = 6.0  # px; also at least the parent's width, from whose middle a branch is measured
SMOOTHING = 2.2  # px
JUNCTION_PULL = 3  # points next to a junction, where the other neurite would draw the line off its own


def tidy_graph(lines: np.ndarray, somata: Somata, evidence: Evidence, settings: Settings, refine: bool) -> Graph:
    """With `refine`, the lines lie on the ridges of the evidence, and are centred and sifted against it."""
    graph = without_small_loops(graph_of_pixels(clear_of_somata(lines, somata.labels)))
    graph = pruned(graph, evidence, 3.0, free_tips(graph, somata.labels))
    graph = replace(graph, lines=graph.lines.resampled(1.0, 1.5))
    graph = replace(
        graph, lines=(_centred(graph, evidence.centre) if refine else graph.lines).resampled(1.0, SMOOTHING)
    )
    graph = attach_roots(graph, somata.labels, evidence.width)
    if refine:
        graph = attach_plain_roots(graph, somata.labels, evidence)
        if settings.somata != "explant":  # whose roots are so close that two often do merge
            graph = drop_split_roots(graph, evidence)
        graph = drop_artefacts(drop_doubles(graph, evidence), evidence)
        graph = drop_faint(graph, somata, evidence, settings)
    graph = bridge_gaps(pruned(graph, evidence, SHORTEST_BRANCH, graph.tips), settings.max_gap)
    if refine:
        level = threshold(settings.sensitivity)
        graph = settle_tips(drop_unsure(graph, evidence, level), evidence, level)
        graph = with_stubs(graph, somata, evidence, level)
    return graph


def bare_graph(lines: np.ndarray, soma_labels: np.ndarray) -> Graph:
    """The lines as they are, only smoothed: nothing is pruned or bridged."""
    graph = graph_of_pixels(lines).dissolved()
    return attach_roots(replace(graph, lines=graph.lines.resampled(1.0, SMOOTHING)), soma_labels, 0.0)


def without_fragments(graph: Graph, min_length: float) -> Graph:
    least = np.where(graph.is_rooted, min(SHORTEST_BRANCH / 2, min_length), min_length)
    return graph.without((np.bincount(graph.parts, graph.lengths) < least)[graph.parts])


def pruned(graph: Graph, evidence: Evidence, shortest: float, tips: np.ndarray) -> Graph:
    """Without spurs."""
    tips = tips[graph.degrees[graph.node_of[tips ^ 1]] > 2]
    parent_widths = evidence.widths(graph.lines.at(tips ^ 1))
    spurs = tips[graph.lengths[tips >> 1] < np.clip(parent_widths, shortest, 2 * shortest)]
    return graph.without_twigs(spurs, graph.lengths[spurs >> 1])


def _centred(graph: Graph, centre: np.ndarray) -> Polylines:
    lines, skipped = graph.lines, JUNCTION_PULL * (graph.degrees[graph.node_of] > 1).reshape(-1, 2)
    moved = lines.points.copy()
    lines.in_parallel(lambda starts, run: _centre(centre, lines.points, starts, skipped[run], moved))
    return Polylines(moved, lines.starts)


@kernel
def _centre(centre: np.ndarray, points: np.ndarray, starts: np.ndarray, skipped: np.ndarray, moved: np.ndarray) -> None:
    """Move each point across its line, to the middle of the evidence's ridge."""
    for line in range(len(skipped)):
        xy = points[starts[line] : starts[line + 1]]
        for i in range(skipped[line, 0], len(xy) - skipped[line, 1]):
            nx, ny = normal(xy, i)
            shift = 0.0
            for _ in range(2):
                total = moment = 0.0
                for step in range(-3, 4):
                    away = shift + 0.5 * step
                    weight = sample(centre, xy[i, 0] + away * nx, xy[i, 1] + away * ny) ** 3
                    total, moment = total + weight, moment + weight * away
                shift = moment / (total + 1000.0)  # where the evidence is next to none, stay
            moved[starts[line] + i, 0] = min(max(xy[i, 0] + shift * nx, 0.0), centre.shape[1] - 1.0)
            moved[starts[line] + i, 1] = min(max(xy[i, 1] + shift * ny, 0.0), centre.shape[0] - 1.0)
