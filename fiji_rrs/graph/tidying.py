"""Build a tidy graph of smooth, sub-pixel centre lines from a tracer's binary map."""

from __future__ import annotations

import numpy as np
from numba import njit

from fiji_rrs.evidence.maps import Evidence, threshold
from fiji_rrs.geometry import normal, resample, sample, smooth
from fiji_rrs.graph.ends import bridge_gaps, settle_tips
from fiji_rrs.graph.roots import at_soma, attach_forks, attach_roots, clear_of_somata, let_pass, weigh_somata
from fiji_rrs.graph.sifting import drop_faint, drop_seams, drop_unsure
from fiji_rrs.graph.skeleton import walk
from fiji_rrs.graph.structure import Arm, Graph
from fiji_rrs.settings import Settings

SHORTEST_BRANCH = 6.0  # px; also at least the parent's width, from whose middle a branch is measured
SMALLEST_LOOP = 22.0  # px around; smaller ones are two traces of one neurite
SMOOTHING = 2.2  # px
JUNCTION_PULL = 3  # points next to a junction, where the other neurite would draw the line off its own


def tidy_network(
    lines: np.ndarray, soma_labels: np.ndarray, evidence: Evidence, settings: Settings, refine: bool
) -> Graph:
    graph = _from_pixels(clear_of_somata(lines, soma_labels))
    _open_small_loops(graph)
    _prune(graph, evidence, 3.0, [tip for tip in graph.tips() if not at_soma(graph, tip, soma_labels)])
    for edge, xy in graph.lines.items():
        xy = smooth(resample(xy, 1.0), 1.5)
        if refine:
            free = [len(graph.arms[graph.node_of[arm]]) == 1 for arm in (2 * edge, 2 * edge + 1)]
            xy = _centred(evidence.centre, xy, *(0 if end else JUNCTION_PULL for end in free))
        graph.reshape(2 * edge, resample(smooth(xy, SMOOTHING), 1.0))
    if refine:
        drop_seams(graph, evidence)
        drop_faint(graph, evidence, settings.sensitivity)
    attach_roots(graph, soma_labels, evidence.width)
    attach_forks(graph, soma_labels)
    let_pass(graph, soma_labels)
    weigh_somata(graph, soma_labels, evidence)
    _prune(graph, evidence, SHORTEST_BRANCH, graph.tips())
    bridge_gaps(graph, settings.max_gap)
    if refine:
        drop_unsure(graph, evidence, threshold(settings.sensitivity))
        settle_tips(graph, evidence.centre, threshold(settings.sensitivity))
    return graph


def without_fragments(graph: Graph, min_length: float) -> Graph:
    kept = graph.copy()
    for part in graph.components():
        least = min(SHORTEST_BRANCH, min_length) if graph.is_rooted(part) else min_length
        if sum(graph.lengths[edge] for edge in part) < least:
            for edge in part:
                kept.remove(edge)
    return kept


def bare_network(lines: np.ndarray, soma_labels: np.ndarray) -> Graph:
    """The lines as they are, only smoothed: nothing is pruned or bridged."""
    graph = _from_pixels(lines)
    graph.dissolve_bends()
    for edge, xy in graph.lines.items():
        graph.reshape(2 * edge, resample(smooth(resample(xy, 1.0), SMOOTHING), 1.0))
    attach_roots(graph, soma_labels, 0.0)
    return graph


def _from_pixels(lines: np.ndarray) -> Graph:
    paths, nodes = walk(lines)
    graph = Graph()
    if not paths:
        return graph
    # Edges meet in the middle of a junction's pixels.
    _, node_index = np.unique(nodes, return_inverse=True)
    ends = np.array([(xy[0], xy[-1]) for xy in paths]).reshape(-1, 2)
    index = node_index.ravel()
    middles = np.stack([np.bincount(index, axis) / np.bincount(index) for axis in ends.T], axis=1)[node_index]
    for xy, (first, last), middle in zip(paths, nodes.tolist(), middles, strict=True):
        xy[0], xy[-1] = middle
        graph.add(xy, first, last)
    return graph


def _open_small_loops(graph: Graph) -> None:
    changed = True
    while changed:
        changed = False
        for edge in sorted(graph.lines, key=graph.lengths.__getitem__, reverse=True):
            room = SMALLEST_LOOP - graph.lengths[edge]
            if room > 0 and _has_detour(graph, graph.node_of[2 * edge], graph.node_of[2 * edge + 1], room, (edge,)):
                graph.remove(edge)
                changed = True
        graph.dissolve_bends()


def _has_detour(graph: Graph, node: int, goal: int, room: float, used: tuple[int, ...]) -> bool:
    if node == goal:
        return True
    for arm in graph.arms[node] if len(used) < 4 and len(graph.arms[goal]) > 1 else ():
        left = room - graph.lengths[arm >> 1]
        if (
            left > 0
            and arm >> 1 not in used
            and _has_detour(graph, graph.node_of[arm ^ 1], goal, left, (*used, arm >> 1))
        ):
            return True
    return False


def _prune(graph: Graph, evidence: Evidence, shortest: float, tips: list[Arm]) -> None:
    """Remove spurs, the shortest first, so that a forked end keeps its longer prong."""
    spurs = sorted((graph.lengths[tip >> 1], tip) for tip in tips if graph.lengths[tip >> 1] < 2 * shortest)
    parent_widths = evidence.widths(np.array([graph.line(tip)[-1] for _, tip in spurs]).reshape(-1, 2))
    for (size, tip), parent_width in zip(spurs, parent_widths, strict=True):
        if size < max(shortest, parent_width) and len(graph.arms[graph.far_node(tip)]) > 2:
            graph.remove(tip >> 1)
    graph.dissolve_bends()


@njit(cache=True, nogil=True)
def _centred(centre: np.ndarray, xy: np.ndarray, skip_first: int, skip_last: int) -> np.ndarray:
    """Move each point across the line, to the middle of the evidence's ridge."""
    moved = xy.copy()
    for i in range(skip_first, len(xy) - skip_last):
        nx, ny = normal(xy, i)
        shift = 0.0
        for _ in range(2):
            total = moment = 0.0
            for step in range(-3, 4):
                away = shift + 0.5 * step
                weight = sample(centre, xy[i, 0] + away * nx, xy[i, 1] + away * ny) ** 3
                total, moment = total + weight, moment + weight * away
            shift = moment / (total + 1000.0)  # where the evidence is next to none, stay
        moved[i, 0] = min(max(xy[i, 0] + shift * nx, 0.0), centre.shape[1] - 1.0)
        moved[i, 1] = min(max(xy[i, 1] + shift * ny, 0.0), centre.shape[0] - 1.0)
    return moved
