"""Tables with several rows per cell or image: Sholl profiles, orientations, and intensity along neurites."""

from __future__ import annotations

import numpy as np

from fiji_rrs.errors import ImageError
from fiji_rrs.measures.axons import Axons
from fiji_rrs.measures.forest import Forest
from fiji_rrs.polylines import starts_of
from fiji_rrs.result import Table

ORIENTATION_BINS = 18
MOST_RADII = 100_000


def sholl(forest: Forest, axons: Axons, step: float) -> Table:
    """For each cell and radius: the crossings, and the length in the ring from that radius to the next."""
    ring = np.floor(forest.radius / step)
    if np.nanmax(np.abs(ring), initial=0) > MOST_RADII:
        raise ImageError(f"a sholl_step of {step:g} gives over {MOST_RADII:,} radii; choose a larger one")
    known = np.flatnonzero(~np.isnan(ring))
    cell = forest.cell[forest.segment_of[known]]
    if forest.is_from_edges:  # an explant's outgrowth includes neurites that it does not own
        cell = np.array([soma.cell for soma in forest.specimen.somata], int)[forest.edges.row[known]]
        order = np.argsort(cell, kind="stable")
        known, cell = known[order], cell[order]
    ring = ring[known].astype(int)
    firsts = np.flatnonzero(np.diff(cell, prepend=-1))
    lowest = np.minimum(np.minimum.reduceat(ring, firsts), 0)
    counts = np.maximum.reduceat(ring, firsts) - lowest + 2
    zero_rows, size = starts_of(counts)[:-1] - lowest, counts.sum()
    row = ring + np.repeat(zero_rows, np.diff(firsts, append=len(ring)))
    moved = np.flatnonzero(np.diff(row)) + 1
    moved = moved[
        (forest.step[known[moved]] > 0) & (known[moved] == known[moved - 1] + 1) & (cell[moved] == cell[moved - 1])
    ]
    inner, outer = np.minimum(row[moved - 1], row[moved]), np.maximum(row[moved - 1], row[moved])
    if forest.is_from_edges:  # each root crosses the edge itself
        roots = np.flatnonzero(np.isin(known, forest.firsts[(forest.parent < 0) & (forest.cell > 0)]))
        moved, inner, outer = np.r_[moved, roots], np.r_[inner, row[roots] - ring[roots] - 1], np.r_[outer, row[roots]]

    def crossings(chosen: np.ndarray) -> np.ndarray:
        own = chosen[forest.segment_of[known[moved]]]
        return np.cumsum(np.bincount(inner[own] + 1, minlength=size) - np.bincount(outer[own] + 1, minlength=size))

    return {
        "cell": np.repeat(cell[firsts], counts),
        "radius": (np.arange(size) - np.repeat(zero_rows, counts)) * step,
        "crossings": crossings(np.ones(len(forest.cell), bool)),
        "ring_length": np.bincount(row, forest.weight[known], size).astype(float),
        "axon_crossings": crossings(axons.is_axon),
        "dendrite_crossings": crossings(axons.is_dendrite),
    }


def orientation(forest: Forest) -> Table:
    """The length in each bin of angles, anticlockwise from the x axis; a bin is named by its middle."""
    if forest.is_stack:
        return {"angle": np.empty(0), "length": np.empty(0)}
    size = 180 / ORIENTATION_BINS
    bins = np.rint(np.degrees(np.arctan2(-forest.move[:, 1], forest.move[:, 0])) / size).astype(int) % ORIENTATION_BINS
    return {
        "angle": np.arange(ORIENTATION_BINS) * size,
        "length": np.bincount(bins, forest.counted_step, ORIENTATION_BINS).astype(float),
    }


def intensity(forest: Forest) -> Table:
    """A row for each point of each trace."""
    of = forest.segment_of
    along = np.cumsum(forest.step)
    return {
        "cell": forest.cell[of],
        "segment": forest.number[of],
        "path_length": along + (forest.path_length - along[forest.stops - 1])[of],
        "x": forest.xy[:, 0],
        "y": forest.xy[:, 1],
        **({"z": forest.xy[:, 2]} if forest.is_stack else {}),
        "intensity": forest.intensity.copy(),  # the reader keeps its own
        "net_intensity": forest.net.copy(),
    }
