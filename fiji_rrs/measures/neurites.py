"""Measures of any set of segments. They mean the same for one cell and for a whole image."""

from __future__ import annotations

import numpy as np

from fiji_rrs.measures.forest import Forest
from fiji_rrs.measures.lineage import highest_by
from fiji_rrs.measures.registry import AREA, COUNT, GREY, LENGTH, RATIO, Measures, shares


class Neurites:
    """Sets of segments, each of which is a row of a table. Every measure gives a whole column."""

    def __init__(self, forest: Forest, row_of_cell: np.ndarray, size: int) -> None:
        """A cell whose row is `size` is in none."""
        self.forest, self.row_of_cell, self.size = forest, row_of_cell, size
        self.row = row_of_cell[forest.cell]
        self.length = self.total(forest.length)

    @classmethod
    def of_image(cls, forest: Forest) -> Neurites:
        return cls(forest, forest.is_excluded[forest.row_of_cell].astype(int), 1)

    def total(self, per_segment: np.ndarray) -> np.ndarray:
        return np.bincount(self.row, per_segment, self.size + 1)[:-1].astype(float)

    def count(self, chosen: np.ndarray | slice = slice(None)) -> np.ndarray:
        return np.bincount(self.row[chosen], minlength=self.size + 1)[:-1]

    def count_of(self, landmarks: np.ndarray) -> np.ndarray:
        return np.bincount(self.row_of_cell[landmarks[:, -1].astype(int)], minlength=self.size + 1)[:-1]

    def mean(self, per_segment: np.ndarray) -> np.ndarray:
        """Weighted by length."""
        return shares(self.total(per_segment * self.forest.length), self.length)

    def highest(self, per_segment: np.ndarray, least: float = 0) -> np.ndarray:
        return highest_by(self.row, per_segment, self.size + 1, least)[:-1]


NEURITES: Measures[Neurites] = Measures()


@NEURITES.measure(LENGTH)
def neurite_length(neurites: Neurites) -> np.ndarray:
    """Total outgrowth: the sum of the segments' lengths."""
    return neurites.length


@NEURITES.measure(AREA)
def neurite_area(neurites: Neurites) -> np.ndarray:
    """The sum of each segment's length times its width."""
    return neurites.total(neurites.forest.length * neurites.forest.width)


@NEURITES.measure(COUNT)
def segment_count(neurites: Neurites) -> np.ndarray:
    """Stretches between roots, branch points and tips."""
    return neurites.count()


@NEURITES.measure(COUNT)
def root_count(neurites: Neurites) -> np.ndarray:
    """Places where a neurite leaves a soma: NeurphologyJ's attachment points."""
    return neurites.count_of(neurites.forest.specimen.landmarks.roots)


@NEURITES.measure(COUNT)
def tip_count(neurites: Neurites) -> np.ndarray:
    """Free ends: HCA-Vision's extremities and NeurphologyJ's ending points. Ends on the image's border count."""
    return neurites.count_of(neurites.forest.specimen.landmarks.tips)


@NEURITES.measure(COUNT)
def branch_point_count(neurites: Neurites) -> np.ndarray:
    """Places where a neurite splits in two or more. A crossing is none."""
    return neurites.count_of(neurites.forest.specimen.landmarks.branch_points)


@NEURITES.measure(RATIO)
def doubtful_share(neurites: Neurites) -> np.ndarray:
    """The share of the length that another cell could well own."""
    return neurites.mean(neurites.forest.doubt)


@NEURITES.measure(LENGTH)
def radial_distance(neurites: Neurites) -> np.ndarray:
    """The greatest distance from the Sholl origin."""
    return neurites.highest(neurites.forest.radial_distance)


@NEURITES.measure(GREY)
def neurite_max_intensity(neurites: Neurites) -> np.ndarray:
    """The highest value on the centre lines."""
    return np.where(neurites.length, neurites.highest(neurites.forest.highest(neurites.forest.intensity), -np.inf), 0)


@NEURITES.measure(GREY)
def neurite_mean_intensity(neurites: Neurites) -> np.ndarray:
    """The mean along the centre lines."""
    return neurites.mean(neurites.forest.mean_intensity)


@NEURITES.measure(GREY)
def neurite_sd_intensity(neurites: Neurites) -> np.ndarray:
    """The standard deviation along the centre lines."""
    forest = neurites.forest
    apart = forest.mean_intensity - np.r_[neurite_mean_intensity(neurites), 0][neurites.row]
    return np.sqrt(neurites.mean(forest.intensity_variance + apart**2))


@NEURITES.measure(f"{GREY} × {LENGTH}")
def neurite_integrated_intensity(neurites: Neurites) -> np.ndarray:
    """The mean intensity times the length."""
    return neurites.total(neurites.forest.mean_intensity * neurites.forest.length)


@NEURITES.measure(GREY)
def neurite_net_intensity(neurites: Neurites) -> np.ndarray:
    """The mean intensity, less the local background."""
    return neurites.mean(neurites.forest.mean_net)
