"""Drop lines that are too faint beside the others: unspecific stain, and cells out of focus or not wanted."""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from fiji_rrs.evidence.maps import Evidence, faintest
from fiji_rrs.evidence.networks import LINES
from fiji_rrs.geometry import values_at
from fiji_rrs.graph.structure import Graph
from fiji_rrs.result import Somata
from fiji_rrs.settings import Settings

BRIGHT = 0.9  # the quantile, by length, that stands for the image's bright neurites
SHORTEST_JUDGED = 9.0  # px: the flanks of a shorter edge lie in the neurites or the soma that it joins
DIM_NEURITES = 0.4  # times `dimmest_cell`: the thin neurites of one cell differ more than somata do
STRAY = 30.0  # neurite widths of bright, clear line, which show that a piece with no soma is part of a bright cell
CLEAR = 0.85  # of the bright lines' mean evidence. Lines through the blebs of a dead cell are bright, but have less.
UNMEASURABLE = (1.0, 2.0)  # times the noise: a limit as low as this would sort lines at random, and fades out
OWN_BRIGHT = 2.5  # times the root mean square of a cell's lines: what stands for its bright ones
OWN_REACH = 100.0  # px from its soma, over which their weight in that falls by a factor of e
FOREIGN = 4.0  # times a soma's contrast: a line that is brighter still is another cell's, and hardly counts
BEAD = 3.0  # times the least contrast: beads count up to this, so that they save a neurite and one speck does not
LONG = (50.0, 150.0)  # px without a junction: the longer a cell's branch, the plainer it is to the eye...
LONG_FAVOUR = 0.65  # ...until it needs only this share of the contrast
QUIETEST = 0.01  # of the bright neurites' contrast: compressed images have texture, but next to no noise


def drop_faint(graph: Graph, somata: Somata, evidence: Evidence, settings: Settings) -> Graph:
    """A line is judged against the image's bright neurites, or against those of its nearest soma if that is dim."""
    if not len(graph) or (evidence.network.has_last_word(LINES) and not settings.dimmest_cell):
        return graph
    lines = graph.lines
    light = np.subtract(*evidence.along(lines, evidence.widths(lines.points)))
    contrast = lines.medians(light)
    bright = np.full(len(graph), np.quantile(contrast, BRIGHT, weights=lines.sizes, method="inverted_cdf"))
    if settings.dimmest_cell:
        least = DIM_NEURITES * settings.dimmest_cell * bright
    else:
        own = _cells_contrast(graph, somata, evidence, contrast)
        bright = np.minimum(bright, OWN_BRIGHT * own)
        noise = np.maximum(evidence.levels.noise, QUIETEST * bright)
        least = faintest(bright, noise, settings.sensitivity)
        least *= np.interp(least / np.maximum(noise, 1e-30), UNMEASURABLE, (0, 1))
        least *= np.interp(graph.lengths * np.isfinite(own), LONG, (1, LONG_FAVOUR))
    is_faint = lines.means(light.clip(0, BEAD * least[lines.line_of])) < least
    return graph.dissolved(without=is_faint & (graph.lengths > SHORTEST_JUDGED))


def _cells_contrast(graph: Graph, somata: Somata, evidence: Evidence, contrast: np.ndarray) -> np.ndarray:
    """By edge: the root mean square over the lines that have the same nearest soma, or infinity if they reach none.

    No line counts as brighter than that soma, or else it would matter whether a bright axon touches a dim cell.
    """
    soma_at = graph.soma_at * np.r_[False, somata.chances > 0.5][graph.soma_at]
    if not soma_at.any():
        return np.full(len(graph), np.inf)
    ends = graph.node_of.reshape(-1, 2)
    ways = coo_array((graph.lengths + 1e-6, tuple(ends.T.astype(np.int32))), (len(soma_at),) * 2)
    apart, _, root = dijkstra(ways, False, np.flatnonzero(soma_at), return_predecessors=True, min_only=True)
    nearer = ends[np.arange(len(graph)), apart[ends].argmin(axis=1)]
    cell = np.where(root[nearer] >= 0, soma_at[root[nearer].clip(0)], 0)
    limits = evidence.mean_light(somata.labels, len(somata.cells) + 1).clip(0)
    weights = graph.lines.sizes * np.exp(-apart[nearer].clip(max=10 * OWN_REACH) / OWN_REACH)
    weights *= np.where(contrast > FOREIGN * limits[cell], 1e-3, 1)
    squares = np.bincount(cell, weights * np.minimum(contrast, limits[cell]) ** 2)[cell]
    return np.where(cell > 0, np.sqrt(squares / np.bincount(cell, weights)[cell]), np.inf)


def drop_strays(graph: Graph, is_sure: np.ndarray, evidence: Evidence, dimmest_cell: float) -> Graph:
    """Where only bright cells are wanted, the dim ones and the dead leave stumps, which reach none of them."""
    if not len(graph):
        return graph
    lines, parts = graph.lines, graph.parts
    contrast = lines.medians(np.subtract(*evidence.along(lines, evidence.widths(lines.points))))
    bright = np.quantile(contrast, BRIGHT, weights=lines.sizes, method="inverted_cdf")
    has_soma = np.bincount(np.repeat(parts, 2), is_sure[graph.soma_at[graph.node_of]]) > 0
    lengths = graph.lengths * (contrast > dimmest_cell * bright)
    sureness = lines.means(values_at(evidence.centre, lines.points))
    is_clear = sureness >= CLEAR * np.average(sureness, weights=lengths + 1e-9)
    return graph.without((~has_soma & (np.bincount(parts, lengths * is_clear) < STRAY * evidence.width))[parts])
