"""Trace an image again, where its first tracing would not do."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from fiji_rrs.arbors.judging import judge
from fiji_rrs.geometry import polygon_area
from fiji_rrs.graph.structure import Graph
from fiji_rrs.methods.lines import Lines
from fiji_rrs.methods.tracing import is_guided, traced_again
from fiji_rrs.settings import Settings
from fiji_rrs.work import Progress, in_parallel

OTHER_TRACINGS = 4
BROAD = 16.0  # px of radius on the working grid. A smaller body that is no soma is a swelling, in which neurites meet.
UNSURE = 0.9  # the U-Net's chance of a soma, above which neurites seldom overrule it
MOST_EDGES = 6000  # in a larger graph, this would take too long for what it mends


def over_false_bodies(lines: Lines, settings: Settings) -> Lines:
    """Without the broad bodies that are no somata, such as glial cells, and with the neurites on them traced.

    Lines are cut at every body, and would otherwise be joined across such a one by a star of straight guesses.
    """
    evidence, somata, graph = lines.evidence, lines.somata, lines.graph
    if not _is_plain(lines, settings) or not 0 < len(graph) <= MOST_EDGES:
        return lines
    areas = np.array([polygon_area(soma.outline) for soma in somata.cells]) / evidence.step.prod()
    roots = np.bincount(graph.soma_at[graph.node_of], minlength=len(areas) + 1)[1:]
    is_false = (areas > np.pi * BROAD**2) & (roots > 1) & (somata.chances < UNSURE)
    if is_false.any():
        is_false &= ~judge(graph, somata, evidence).is_soma[1:]
    if not is_false.any():
        return lines
    somata = somata.without(is_false)
    return replace(lines, somata=somata, graph=traced_again(evidence, somata, settings))


def with_other_tracings(lines: Lines, settings: Settings, progress: Progress) -> Lines:
    """Where much is faint, a junction comes or goes with the seeds, and one tracing's numbers do not repeat."""
    if not (lines.evidence.is_steadied and _is_plain(lines, settings)):
        return lines

    def again(turn: int) -> Graph:
        return traced_again(lines.evidence, lines.somata, replace(settings, seed=settings.seed ^ (turn + 1)))

    others = []
    for other in in_parallel(again, range(OTHER_TRACINGS)):
        others.append(other)
        progress("Tracing again", len(others) / OTHER_TRACINGS)
    return replace(lines, others=tuple(others))


def _is_plain(lines: Lines, settings: Settings) -> bool:
    """Whether the default tracer and the ownership model are at work on a flat image with somata."""
    is_default = is_guided(settings) and settings.followed == "learned" and settings.ownership != "watershed"
    return is_default and bool(lines.somata.cells) and len(lines.evidence.step) == 2
