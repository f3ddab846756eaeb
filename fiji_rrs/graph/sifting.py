"""Drop lines that the tracer followed, but that nobody would take for the image's neurites."""

from __future__ import annotations

import numpy as np

from fiji_rrs.cross_sections import above_background, cross_section
from fiji_rrs.evidence.maps import FULL, Evidence, faintest, sure_level
from fiji_rrs.geometry import values_at
from fiji_rrs.graph.structure import Graph

BRIGHT = 0.9  # the quantile, by length, that stands for the image's bright neurites
PROVEN_LENGTH = 60.0  # px: a shorter line that ends freely must have surer evidence, the shorter it is
SUREST_NEEDED = 0.72 * FULL
SEAM_LENGTH, SEAM_WOBBLE = 30, 1.5  # px: seams run along rows or columns
LEAST_RIDGE = 0.3  # a line's lesser fall to one side, over its greater
SHORTEST_JUDGED = 9.0  # px: the flanks of a shorter edge lie in the neurites or the soma that it joins
QUIETEST = 0.01  # of the bright neurites' contrast: compressed images have texture, but next to no noise


def drop_faint(graph: Graph, evidence: Evidence, sensitivity: float) -> None:
    if not graph.lines:
        return
    xy, stops = graph.stacked()
    contrast = above_background(evidence.pixels, xy, stops, evidence.widths(xy))
    sizes = np.diff(stops, prepend=0)
    edge_of = np.repeat(np.arange(len(sizes)), sizes)
    medians = contrast[np.lexsort((contrast, edge_of))][stops - 1 - sizes // 2]
    bright = np.quantile(medians, BRIGHT, weights=sizes, method="inverted_cdf")
    noise = max(evidence.levels.noise, QUIETEST * bright)
    least = faintest(bright, noise, sensitivity)
    for edge, median in zip(list(graph.lines), medians, strict=True):
        if median < least and graph.lengths[edge] > SHORTEST_JUDGED:
            graph.remove(edge)
    graph.dissolve_bends()


def drop_seams(graph: Graph, evidence: Evidence) -> None:
    """The strip between a stitching seam and the border can pass for a line, but does not fall off on both sides."""
    for edge, xy in list(graph.lines.items()):
        if len(xy) < SEAM_LENGTH:
            continue
        across = int(np.ptp(xy, axis=0).argmin())
        place = np.partition(xy[:, across], len(xy) // 2)[len(xy) // 2]
        level = xy[np.abs(xy[:, across] - place) < SEAM_WOBBLE]
        one_side_unseen = min(place, evidence.centre.shape[1 - across] - 1 - place) < 0.8 * evidence.width
        if len(level) > 0.7 * len(xy) and not one_side_unseen:
            profile, _ = cross_section(evidence.pixels, level, 1.5 * evidence.width)
            falls = profile[:, :3].mean() - profile.min(axis=1)
            if falls.min() < LEAST_RIDGE * falls.max():
                graph.remove(edge)
    graph.dissolve_bends()


def drop_unsure(graph: Graph, evidence: Evidence, level: float) -> None:
    """Speckle and JPEG ringing give short twigs of weak evidence, and noise gives lone lines of it."""
    xy, stops = graph.stacked()
    values = dict(zip(graph.lines, np.split(values_at(evidence.centre, xy), stops[:-1]), strict=False))
    for part in list(graph.components()):
        if not graph.is_rooted(part) and np.quantile(
            np.concatenate([values[edge] for edge in part]), 0.75
        ) < sure_level(level):
            for edge in part:
                graph.remove(edge)
    most = min(SUREST_NEEDED, 1.25 * sure_level(level))
    for edge in {tip >> 1 for tip in graph.tips() if graph.lengths[tip >> 1] < PROVEN_LENGTH}:
        inner = values[edge][min(3, len(values[edge]) // 3) :][: max(len(values[edge]) - 6, 1)]
        if inner.mean() < most + (level - most) * graph.lengths[edge] / PROVEN_LENGTH:
            graph.remove(edge)
    graph.dissolve_bends()
