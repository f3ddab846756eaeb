"""Drop lines that the tracer followed, but that nobody would take for the image's neurites."""

from __future__ import annotations

import numpy as np

from fiji_rrs.cross_sections import cross_section
from fiji_rrs.evidence.maps import FULL, Evidence, faintest, sure_level
from fiji_rrs.evidence.networks import LINES
from fiji_rrs.geometry import values_at
from fiji_rrs.graph.ends import snapped
from fiji_rrs.graph.structure import Graph
from fiji_rrs.settings import Settings

BRIGHT = 0.9  # the quantile, by length, that stands for the image's bright neurites
PROVEN_LENGTH = 60.0  # px: a shorter line that ends freely must have surer evidence, the shorter it is
SUREST_NEEDED = 0.72 * FULL
SEAM_LENGTH, SEAM_WOBBLE = 30, 1.5  # px: seams run along rows or columns
LEAST_RIDGE = 0.3  # a line's lesser fall to one side, over its greater
SHORTEST_JUDGED = 9.0  # px: the flanks of a shorter edge lie in the neurites or the soma that it joins
DIM_NEURITES = 0.4  # times `dimmest_cell`: the thin neurites of one cell differ more than somata do
STRAY = 30.0  # neurite widths of bright line, which show that a piece with no soma is part of a bright cell
UNMEASURABLE = (1.0, 2.0)  # times the noise: a limit as low as this would sort lines at random, and fades out
OWN_BRIGHT = 1.5  # times the root mean square of a cell's lines: what stands for its bright ones
BEAD = 3.0  # times the least contrast: beads count up to this, so that they save a neurite and one speck does not
PROBES = np.linspace(0.15, 0.85, 7)  # of the way along two lines, where they are compared
NO_DIP = 0.85  # of the weaker one's evidence
BROAD = 6.5  # px: what is thinner may well be two neurites side by side
QUIETEST = 0.01  # of the bright neurites' contrast: compressed images have texture, but next to no noise


def drop_faint(graph: Graph, is_sure: np.ndarray, evidence: Evidence, settings: Settings) -> Graph:
    """Lines that reach a soma which `is_sure` are judged against each other, so that a dim cell keeps its neurites."""
    if not len(graph) or (evidence.network.has_last_word(LINES) and not settings.dimmest_cell):
        return graph
    lines = graph.lines
    light = np.subtract(*evidence.along(lines, evidence.widths(lines.points)))
    contrast = lines.medians(light)
    bright = np.full(len(graph), np.quantile(contrast, BRIGHT, weights=lines.sizes, method="inverted_cdf"))
    if settings.dimmest_cell:
        least = DIM_NEURITES * settings.dimmest_cell * bright
    else:
        has_soma = np.bincount(np.repeat(graph.parts, 2), is_sure[graph.soma_at[graph.node_of]]) > 0
        own = np.sqrt(np.bincount(graph.parts, lines.sizes * contrast**2) / np.bincount(graph.parts, lines.sizes))
        bright = np.minimum(bright, np.where(has_soma, OWN_BRIGHT * own, np.inf)[graph.parts])
        noise = np.maximum(evidence.levels.noise, QUIETEST * bright)
        least = faintest(bright, noise, settings.sensitivity)
        least *= np.interp(least / np.maximum(noise, 1e-30), UNMEASURABLE, (0, 1))
    is_faint = lines.means(light.clip(0, BEAD * least[lines.line_of])) < least
    return graph.dissolved(without=is_faint & (graph.lengths > SHORTEST_JUDGED))


def drop_strays(graph: Graph, is_sure: np.ndarray, evidence: Evidence, dimmest_cell: float) -> Graph:
    """Where only bright cells are wanted, the dim ones and the dead leave stumps, which reach none of them."""
    if not len(graph):
        return graph
    lines, parts = graph.lines, graph.parts
    contrast = lines.medians(np.subtract(*evidence.along(lines, evidence.widths(lines.points))))
    bright = np.quantile(contrast, BRIGHT, weights=lines.sizes, method="inverted_cdf")
    has_soma = np.bincount(np.repeat(parts, 2), is_sure[graph.soma_at[graph.node_of]]) > 0
    bright_length = np.bincount(parts, graph.lengths * (contrast > dimmest_cell * bright))
    return graph.without((~has_soma & (bright_length < STRAY * evidence.width))[parts])


def drop_doubles(graph: Graph, evidence: Evidence) -> Graph:
    """Two lines between the same two places, with no dip in the evidence between them, lie on one wide dendrite."""
    bodies = graph.soma_at[graph.node_of]
    places = np.where(bodies > 0, len(graph.soma_at) + bodies, graph.node_of).astype(np.int64).reshape(-1, 2)
    keys = places.min(axis=1) << 32 | places.max(axis=1)
    order = np.argsort(keys, kind="stable")
    twins = np.flatnonzero(np.diff(keys[order]) == 0)
    if not len(twins):
        return graph
    edges = np.array([order[twins], order[twins + 1]])
    arms, steps = 2 * edges + (places[edges, 0] > places[edges, 1]), graph.lines.sizes[edges, None] * PROBES
    one, other = graph.lines.at(arms[..., None], steps.astype(int))
    on_one, between, on_other = (
        values_at(evidence.centre, xy.reshape(-1, 2)).reshape(len(twins), -1).astype(float)
        for xy in (one, (one + other) / 2, other)
    )
    is_double = (between > NO_DIP * np.minimum(on_one, on_other)).all(axis=1)
    is_double &= np.median(evidence.widths(one.reshape(-1, 2)).reshape(len(twins), -1), axis=1) > BROAD
    weaker = np.where(on_one.sum(axis=1) < on_other.sum(axis=1), *edges)
    return graph.dissolved(without=weaker[is_double]) if is_double.any() else graph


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
    """Speckle and JPEG ringing give short twigs of weak evidence, and noise gives lone lines of it."""
    lines, parts = graph.lines, graph.parts
    to_border = evidence.to_border(lines.points)
    values = values_at(evidence.centre, lines.points) * np.where(to_border < 2, 2, 1)  # half of such a line is unseen
    sure_share = np.bincount(parts, lines.sums(values >= sure_level(level))) / np.bincount(parts, lines.sizes)
    is_noise = ((sure_share < 0.25) & ~graph.is_rooted)[parts]

    skipped, running = np.minimum(3, lines.sizes // 3), np.r_[0, np.cumsum(values, dtype=float)]
    inner = (running[lines.starts[1:] - skipped] - running[lines.starts[:-1] + skipped]) / (lines.sizes - 2 * skipped)
    most = min(SUREST_NEEDED, 1.25 * sure_level(level))
    is_weak = (inner < most + (level - most) * graph.lengths / PROVEN_LENGTH) & (graph.lengths < PROVEN_LENGTH)
    return graph.dissolved(without=is_noise | (is_weak & graph.is_tip.reshape(-1, 2).any(axis=1)))
