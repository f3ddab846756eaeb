"""Drop lines that the tracer followed, but that nobody would take for the image's neurites."""

from __future__ import annotations

import numpy as np

from fiji_rrs.cross_sections import cross_section
from fiji_rrs.evidence.maps import FULL, Evidence, sure_level
from fiji_rrs.evidence.mottle import mottle
from fiji_rrs.evidence.networks import FOR_STAINS
from fiji_rrs.geometry import values_at
from fiji_rrs.graph.ends import snapped
from fiji_rrs.graph.structure import Graph
from fiji_rrs.polylines import Polylines

# The next three are for plain ground, and for ground that is so mottled that specks line up by chance.
PROVEN_LENGTH = (60.0, 120.0)  # px: a shorter line that ends freely must have surer evidence, the shorter it is...
TIMES_SURE = (1.25, 1.75)  # ...up to so many times the sure level...
SUREST_NEEDED = (0.72 * FULL, 0.83 * FULL)  # ...but no more than this
MOTTLED = (3.0, 5.0)
ROUNDS = 2  # the second judges what is left of a forked twig
SEAM_LENGTH, SEAM_WOBBLE = 30, 1.5  # px: seams run along rows or columns
LEAST_RIDGE = 0.3  # a line's lesser fall to one side, over its greater


def drop_seams(graph: Graph, evidence: Evidence) -> Graph:
    """The strip between a stitching seam and the border can pass for a line, but does not fall off on both sides."""
    lines, on_seam = graph.lines, np.zeros(len(graph.lines.points), bool)
    edges = np.repeat(np.flatnonzero(lines.sizes >= SEAM_LENGTH), 3)  # each is probed at its ends and in its middle
    firsts = lines.starts[edges] + (lines.sizes[edges] - SEAM_LENGTH) * (np.arange(len(edges)) % 3) // 2
    for across, places in enumerate(lines.points.T):
        probes = places[firsts[:, None] + np.arange(3, SEAM_LENGTH, 4)]
        middles = np.median(probes, axis=1)
        both_sides_seen = np.minimum(middles, evidence.centre.shape[1 - across] - 1 - middles) >= 0.6 * evidence.width
        is_level = (np.ptp(probes, axis=1) < 2 * SEAM_WOBBLE) & both_sides_seen
        runs = lines.parts(lines.starts[edges[is_level]], lines.sizes[edges[is_level]])
        is_along = np.abs(runs.points[:, across] - middles[is_level][runs.line_of]) < SEAM_WOBBLE
        is_long = runs.sums(is_along) > np.minimum(2 * SEAM_LENGTH, 0.7 * runs.sizes)
        for run, edge in zip(np.flatnonzero(is_long), edges[is_level][is_long], strict=True):
            level = lines.starts[edge] + np.flatnonzero(is_along[runs.starts[run] : runs.starts[run + 1]])
            section, _ = cross_section(evidence.pixels, lines.points[level], 1.5 * evidence.width)
            falls = section[:, :3].mean() - section.min(axis=1)
            on_seam[level[0] : level[-1] + 1] |= falls.min() < LEAST_RIDGE * falls.max()
    if not on_seam.any():
        return graph
    cuts = snapped(graph, np.flatnonzero(np.diff(on_seam)))
    split = graph.split(cuts)[0]
    is_first = np.zeros_like(on_seam)
    is_first[cuts], is_first[lines.starts[1:] - 1], is_first[lines.starts[:-1]] = True, False, True
    return split.dissolved(without=on_seam[np.flatnonzero(is_first) + split.lines.sizes // 2])


def drop_unsure(graph: Graph, evidence: Evidence, level: float) -> Graph:
    """Noise gives lone lines of weak evidence. Speckle, puncta and JPEG ringing give short twigs of it."""
    lines, parts = graph.lines, graph.parts
    is_sure = _evidence_on(lines, evidence) >= sure_level(level)
    sure_share = np.bincount(parts, lines.sums(is_sure)) / np.bincount(parts, lines.sizes)
    graph = graph.without(((sure_share < 0.25) & ~graph.is_rooted)[parts])

    ground = mottle(evidence) if evidence.cues and evidence.network == FOR_STAINS else 1.0
    proven, surest, times = (np.interp(ground, MOTTLED, each) for each in (PROVEN_LENGTH, SUREST_NEEDED, TIMES_SURE))
    most = min(surest, times * sure_level(level))
    for _ in range(ROUNDS):
        tips = graph.tips[graph.lengths[graph.tips >> 1] < proven]
        sizes = graph.lines.sizes[tips >> 1]
        skipped = np.minimum(3, sizes // 3)
        inner = graph.lines.parts(graph.lines.starts[tips >> 1] + skipped, sizes - 2 * skipped)
        lack = most + (level - most) * graph.lengths[tips >> 1] / proven - inner.means(_evidence_on(inner, evidence))
        if not (lack > 0).any():
            break
        graph = graph.without_twigs(tips[lack > 0], -lack[lack > 0])
    return graph


def _evidence_on(lines: Polylines, evidence: Evidence) -> np.ndarray:
    """Half of a line along the border is unseen."""
    return np.asarray(values_at(evidence.centre, lines.points) * np.where(evidence.to_border(lines.points) < 2, 2.0, 1))
