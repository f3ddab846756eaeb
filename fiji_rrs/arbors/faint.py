"""Drop lines that are real to the network, but that nobody would take for the image's neurites.

The network finds lines down to the level of the noise. Where all neurites are that faint, they are
what the user wants. Beside bright ones, such lines are unspecific stain or cells out of focus.
"""

from __future__ import annotations

import numpy as np

from fiji_rrs.arbors.graph import Graph
from fiji_rrs.evidence.maps import Evidence
from fiji_rrs.profiles import above_background

BRIGHT = 0.9  # the quantile, by length, that stands for the image's bright neurites
# By sensitivity: a line stays if it has this share of their contrast, or else this many times the noise.
SENSITIVITIES = (0.0, 0.5, 0.8, 1.0)
SHARES = (0.5, 0.12, 0.03, 0.0)
TIMES_NOISE = (14.0, 4.0, 1.0, 0.0)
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
    share, times_noise = (np.interp(sensitivity, SENSITIVITIES, values) for values in (SHARES, TIMES_NOISE))
    for edge, median in zip(list(graph.lines), medians, strict=True):
        if median < min(share * bright, times_noise * noise):
            graph.remove(edge)
    graph.dissolve_bends()
