"""Tell each cell's axon from its dendrites: by a user's mark, by a marker's channel, or else by shape."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fiji_rrs.measures.forest import Forest
from fiji_rrs.measures.lineage import best_by, from_root, from_tips, highest_by, onward_means
from fiji_rrs.measures.markers import by_marker
from fiji_rrs.polylines import norms

USER, MARKER, SHAPE, GUESS, NONE = "user", "marker", "shape", "guess", "none"

LIGHT_POWER = 0.25  # blur hides the width of a thin neurite, so its brightness counts a little towards its thickness
THINNESS = 1.25  # the most that a length counts more for being thin, or less for being thick
THICKER = 1.3  # times the axon: a stem and a branch that are both so thick are a dendrite, which the axon leaves
LATEST_START = 1 / 3  # of the way to the axon's tip. Further out, a thick branch is a bundle or a swelling.
SPAN = 10.0  # widths of a neurite, over which its thickness is judged
SHORTEST_DENDRITE = 5.0  # widths; a shorter branch is a spine or a lump
STANDS_OUT = 2.0  # times the longest dendrite and the soma's diameter, as polarity is usually scored


@dataclass(frozen=True)
class Axons:
    is_axon: np.ndarray  # for each segment
    is_dendrite: np.ndarray  # neither holds for a segment that no soma owns
    tip: np.ndarray  # for each soma, the index of the segment in which the axon's main path ends, or -1
    basis: np.ndarray  # for each soma
    notes: tuple[str, ...]


def find_axons(forest: Forest) -> Axons:
    """Arrays by row have one more place than there are somata, for the unowned neurites."""
    size, row = len(forest.specimen.somata) + 1, forest.row
    if forest.has_explants:  # the neurites of many cells, of which no one is the axon
        nowhere = np.zeros(len(row), bool)
        return Axons(nowhere, nowhere, np.full(size - 1, -1), np.full(size - 1, NONE), ())
    is_owned, marked = row < size - 1, _marked(forest)
    has_mark = marked >= 0
    is_marked = np.isin(np.arange(len(row)), marked)
    stained, tells, notes = by_marker(forest)
    tells &= ~has_mark | np.r_[stained, False][marked]  # a user's mark holds over the marker

    thickness = forest.width * _light(forest) ** LIGHT_POWER
    usual = np.bincount(row, thickness * forest.length, size) / np.bincount(row, forest.length, size).clip(1e-12)
    thinness = np.clip(usual[row] / thickness.clip(1e-12), 1 / THINNESS, THINNESS)
    may_end = is_owned & (stained | ~tells[row]) & (_beyond(forest, is_marked) | ~has_mark[row])
    tip = best_by(row, np.where(may_end, from_root(forest.parent, forest.length * thinness), -np.inf), size)

    is_on_path = _before(forest, np.isin(np.arange(len(row)), tip))
    may_start = is_on_path & (_before(forest, is_marked) | ~has_mark[row])
    way = np.r_[forest.path_length, 0][tip]
    is_early = forest.path_length - forest.length <= LATEST_START * way[row]
    leaves = _leaves_dendrite(forest, is_on_path, thickness) & (is_early | has_mark[row])
    start = best_by(row, np.where(may_start & (leaves | (forest.parent < 0)), forest.path_length, -np.inf), size)
    is_axon = np.where(tells[row], stained, _beyond(forest, np.isin(np.arange(len(row)), start)))

    rival = np.maximum(highest_by(row, forest.path_length * ~is_axon, size), np.r_[forest.outlines.diameter, 0])
    basis = np.select([tip < 0, has_mark, tells, way >= STANDS_OUT * rival], [NONE, USER, MARKER, SHAPE], GUESS)
    return Axons(is_axon, is_owned & ~is_axon, tip[:-1], basis[:-1], notes)


def _marked(forest: Forest) -> np.ndarray:
    """For each row, the cell's segment that is nearest to a user's mark, or -1."""
    marked = np.full(len(forest.specimen.somata) + 1, -1)
    for row, soma in enumerate(forest.specimen.somata):
        if soma.axon_at is not None and len(own := np.flatnonzero(forest.row[forest.segment_of] == row)):
            marked[row] = forest.segment_of[own[norms(forest.lines.points[own] - soma.axon_at).argmin()]]
    return marked


def _light(forest: Forest) -> np.ndarray:
    """Each segment's contrast in the traced channel, with a floor for those that are lost in the background."""
    light = forest.mean(forest.light)
    typical = float(np.median(light)) if len(light) else 0.0
    return np.maximum(light / typical, 0.1) if typical > 0 else np.ones(len(light))


def _leaves_dendrite(forest: Forest, is_on_path: np.ndarray, thickness: np.ndarray) -> np.ndarray:
    """Whether a segment is the thin side of a fork whose stem goes on, as thick as before, in another branch."""
    parent, width = forest.parent, float(np.median(forest.width)) if len(forest.width) else 1.0
    onward = onward_means(parent, forest.length, thickness, SPAN * max(width, 1e-12))
    is_sister = ~is_on_path & (parent >= 0) & (from_tips(parent, forest.length) >= SHORTEST_DENDRITE * forest.width)
    sister = highest_by(parent[is_sister], onward[is_sister], len(parent))
    return np.asarray((parent >= 0) & (np.minimum(sister, thickness)[parent] >= THICKER * onward))


def _beyond(forest: Forest, chosen: np.ndarray) -> np.ndarray:
    """The chosen segments, and all that branch from them."""
    return np.asarray(from_root(forest.parent, chosen.astype(float)) > 0)


def _before(forest: Forest, chosen: np.ndarray) -> np.ndarray:
    """The chosen segments, and all between them and their roots."""
    return np.asarray(from_tips(forest.parent, chosen.astype(float)) > 0)
