"""Tables with several rows per cell or image: Sholl profiles, orientations, and intensity along neurites."""

from __future__ import annotations

import numpy as np

from fiji_rrs.errors import ImageError
from fiji_rrs.measures.forest import Forest
from fiji_rrs.result import Table

ORIENTATION_BINS = 18
MOST_RADII = 100_000


def sholl(forest: Forest, step: float) -> Table:
    """For each cell and radius: the crossings, and the length in the ring from that radius to the next."""
    parts: dict[str, list[np.ndarray]] = {name: [] for name in ("cell", "radius", "crossings", "ring_length")}
    ring = np.floor(forest.radius / step)
    if np.nanmax(np.abs(ring), initial=0) > MOST_RADII:
        raise ImageError(f"a sholl_step of {step:g} gives over {MOST_RADII:,} radii; choose a larger one")
    cells, firsts = np.unique(forest.cell[forest.segment_of], return_index=True)
    for cell, start, stop in zip(cells, firsts, [*firsts[1:], len(ring)][: len(cells)], strict=True):
        if np.isnan(ring[start]):
            continue
        lowest = min(int(ring[start:stop].min()), 0)
        rings = ring[start:stop].astype(int) - lowest
        count = rings.max() + 2
        linked = forest.step[start + 1 : stop] > 0
        inner, outer = np.sort([rings[:-1][linked], rings[1:][linked]], axis=0)
        parts["crossings"].append(
            np.cumsum(np.bincount(inner + 1, minlength=count) - np.bincount(outer + 1, minlength=count))
        )
        parts["ring_length"].append(np.bincount(rings, forest.weight[start:stop], count))
        parts["radius"].append((np.arange(count) + lowest) * step)
        parts["cell"].append(np.full(count, cell))
    return {name: np.concatenate(columns) if columns else np.empty(0) for name, columns in parts.items()}


def orientation(forest: Forest) -> Table:
    """The length in each bin of angles, anticlockwise from the x axis; a bin is named by its middle."""
    size = 180 / ORIENTATION_BINS
    bins = np.rint(np.degrees(np.arctan2(-forest.move[:, 1], forest.move[:, 0])) / size).astype(int) % ORIENTATION_BINS
    return {
        "angle": np.arange(ORIENTATION_BINS) * size,
        "length": np.bincount(bins, forest.step, ORIENTATION_BINS).astype(float),
    }


def intensity(forest: Forest) -> Table:
    """A row for each point of each trace."""
    of = forest.segment_of
    along = np.cumsum(forest.step)
    return {
        "cell": forest.cell[of],
        "segment": np.array([segment.number for segment in forest.specimen.segments], int)[of],
        "path_length": along + (forest.path_length - along[forest.stops - 1])[of],
        "x": forest.xy[:, 0],
        "y": forest.xy[:, 1],
        "intensity": forest.intensity,
        "net_intensity": forest.intensity - forest.background,
    }
