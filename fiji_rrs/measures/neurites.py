"""Measures of any set of segments. They mean the same for one cell and for a whole image."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from fiji_rrs.measures.forest import Forest
from fiji_rrs.measures.registry import AREA, COUNT, GREY, LENGTH, RATIO, Measures, share


class Neurites:
    """One cell's segments, or with no cell all of them."""

    def __init__(self, forest: Forest, cell: int | None) -> None:
        self.forest, self.cell = forest, cell
        start, stop = (0, len(forest.cell)) if cell is None else np.searchsorted(forest.cell, [cell, cell + 1])
        self.segments = slice(start, stop)
        self.points = slice(forest.firsts[start], forest.stops[stop - 1]) if stop > start else slice(0, 0)
        self.length = forest.length[self.segments]
        self.layer = forest.layer[self.segments]

    @cached_property
    def total_length(self) -> float:
        return float(self.length.sum())

    def count(self, landmarks: np.ndarray) -> int:
        return len(landmarks) if self.cell is None else int(np.count_nonzero(landmarks[:, 2] == self.cell))

    def mean(self, per_point: np.ndarray) -> float:
        """Of values for this run's points, weighted by length."""
        return share(per_point @ self.forest.weight[self.points], self.total_length)

    @property
    def intensity(self) -> np.ndarray:
        return self.forest.intensity[self.points]


NEURITES: Measures[Neurites] = Measures()


@NEURITES.measure(LENGTH)
def neurite_length(neurites: Neurites) -> float:
    """Total outgrowth: the sum of the segments' lengths."""
    return neurites.total_length


@NEURITES.measure(AREA)
def neurite_area(neurites: Neurites) -> float:
    """The sum of each segment's length times its width."""
    return float(neurites.length @ neurites.forest.width[neurites.segments])


@NEURITES.measure(COUNT)
def segment_count(neurites: Neurites) -> int:
    """Stretches between roots, branch points and tips."""
    return len(neurites.length)


@NEURITES.measure(COUNT)
def root_count(neurites: Neurites) -> int:
    """Places where a neurite leaves a soma: NeurphologyJ's attachment points."""
    return neurites.count(neurites.forest.specimen.landmarks.roots)


@NEURITES.measure(COUNT)
def tip_count(neurites: Neurites) -> int:
    """Free ends: HCA-Vision's extremities and NeurphologyJ's ending points. Ends on the image's border count."""
    return neurites.count(neurites.forest.specimen.landmarks.tips)


@NEURITES.measure(COUNT)
def branch_point_count(neurites: Neurites) -> int:
    """Places where a neurite splits in two or more. A crossing is none."""
    return neurites.count(neurites.forest.specimen.landmarks.branch_points)


@NEURITES.measure(RATIO)
def doubtful_share(neurites: Neurites) -> float:
    """The share of the length that another cell could well own."""
    return share(neurites.length @ neurites.forest.doubt[neurites.segments], neurites.total_length)


@NEURITES.measure(LENGTH)
def radial_distance(neurites: Neurites) -> float:
    """The greatest distance from the Sholl origin."""
    return float(np.nanmax(np.abs(neurites.forest.radius[neurites.points]), initial=0))


@NEURITES.measure(GREY)
def neurite_max_intensity(neurites: Neurites) -> float:
    """The highest value on the centre lines."""
    return float(neurites.intensity.max()) if neurites.total_length else 0.0


@NEURITES.measure(GREY)
def neurite_mean_intensity(neurites: Neurites) -> float:
    """The mean along the centre lines."""
    return neurites.mean(neurites.intensity)


@NEURITES.measure(GREY)
def neurite_sd_intensity(neurites: Neurites) -> float:
    """The standard deviation along the centre lines."""
    return float(np.sqrt(neurites.mean((neurites.intensity - neurite_mean_intensity(neurites)) ** 2)))


@NEURITES.measure(f"{GREY} × {LENGTH}")
def neurite_integrated_intensity(neurites: Neurites) -> float:
    """The mean intensity times the length."""
    return float(neurite_mean_intensity(neurites) * neurites.total_length)


@NEURITES.measure(GREY)
def neurite_net_intensity(neurites: Neurites) -> float:
    """The mean intensity, less the local background."""
    return neurites.mean(neurites.intensity - neurites.forest.background[neurites.points])
