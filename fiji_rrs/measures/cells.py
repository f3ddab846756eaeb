"""The columns of cells.csv, besides those that any set of neurites has."""

from __future__ import annotations

from functools import partial

import numpy as np

from fiji_rrs.geometry import values_at
from fiji_rrs.measures.axons import Axons
from fiji_rrs.measures.forest import Forest, Specimen
from fiji_rrs.measures.neurites import Neurites
from fiji_rrs.measures.registry import AREA, COUNT, GREY, LENGTH, RATIO, TEXT, YES_OR_NO, Measure, Measures, shares
from fiji_rrs.measures.shapes import hull_areas, statistics_inside
from fiji_rrs.polylines import Polylines

BORDER = 2.0  # px
LAYERS = {1: "primary", 2: "secondary", 3: "tertiary"}


class Cells(Neurites):
    def __init__(self, forest: Forest, axons: Axons) -> None:
        self.somata, self.axons, self.outlines = forest.specimen.somata, axons, forest.outlines
        super().__init__(forest, forest.row_of_cell, len(self.somata))
        rings, stain = self.outlines.pixels, forest.specimen.reader.stain
        if forest.is_stack:
            voxels = [values_at(stain, soma.solid.points).astype(float) for soma in self.somata if soma.solid]
            inside = np.array([(each.max(), each.mean(), each.std()) for each in voxels]).reshape(-1, 3).T
        else:
            inside = statistics_inside(stain, rings.points, rings.starts)
        self.soma_max, self.soma_mean, self.soma_sd = inside

    def interval_end(self, end: int) -> np.ndarray:
        margins = np.array([soma.margins[end] if soma.margins else np.nan for soma in self.somata])
        pixels = self.total(self.forest.pixel_length)
        scale = np.where(pixels, shares(self.length, pixels), self.forest.scale.mean())
        ends = np.maximum(self.length + scale * margins, 0).astype(object)
        ends[np.isnan(margins)] = None
        return np.asarray(ends)


def _at_border(lines: Polylines, specimen: Specimen) -> np.ndarray:
    (x, y, *depth), (*slices, rows, columns) = lines.points.T, specimen.reader.stain.shape
    near = (x < BORDER) | (y < BORDER) | (x > columns - 1 - BORDER) | (y > rows - 1 - BORDER)
    if depth:
        near |= (depth[0] < 0.5) | (depth[0] > slices[0] - 1.5)
    if specimen.region is not None:
        for move in BORDER * np.array([(1, 0), (-1, 0), (0, 1), (0, -1)]):
            near |= ~values_at(specimen.region, lines.points[:, :2] + move)
    return np.asarray(np.logical_or.reduceat(near, lines.starts[:-1]))


CELL: Measures[Cells] = Measures()


@CELL.measure(TEXT)
def cell(cells: Cells) -> np.ndarray:
    """Its number, as in the ROI `soma-<cell>` and in the label image."""
    return np.array([soma.cell for soma in cells.somata], int)


@CELL.measure(LENGTH)
def soma_x(cells: Cells) -> np.ndarray:
    """The soma's centre, from the middle of the first column."""
    return cells.outlines.centre[:, 0]


@CELL.measure(LENGTH)
def soma_y(cells: Cells) -> np.ndarray:
    """The soma's centre, down from the middle of the first row."""
    return cells.outlines.centre[:, 1]


@CELL.measure(YES_OR_NO)
def cut_by_border(cells: Cells) -> np.ndarray:
    """1 if the soma or a neurite reaches the border of the image or selection, so that the cell may be incomplete."""
    forest = cells.forest
    is_cut = _at_border(forest.lines, forest.specimen)
    by_neurite = cells.count(is_cut) > 0
    if forest.has_explants:
        by_neurite |= np.isin(np.arange(cells.size), forest.edges.row[is_cut[forest.segment_of]])
    rims = cells.outlines.pixels
    if forest.is_stack:
        rims = Polylines.of([soma.solid.surface for soma in cells.somata if soma.solid], 3)
    return np.asarray(by_neurite | _at_border(rims, forest.specimen), int)


@CELL.measure(AREA)
def soma_area(cells: Cells) -> np.ndarray:
    """Inside the soma's outline."""
    return cells.outlines.area


@CELL.measure(LENGTH)
def soma_perimeter(cells: Cells) -> np.ndarray:
    """Along the soma's outline."""
    return cells.outlines.perimeter


@CELL.measure(GREY)
def soma_max_intensity(cells: Cells) -> np.ndarray:
    """The soma's brightest pixel."""
    return cells.soma_max


@CELL.measure(GREY)
def soma_mean_intensity(cells: Cells) -> np.ndarray:
    """The mean of the soma's pixels."""
    return cells.soma_mean


@CELL.measure(GREY)
def soma_sd_intensity(cells: Cells) -> np.ndarray:
    """The standard deviation of the soma's pixels."""
    return cells.soma_sd


@CELL.measure(f"{GREY} × {AREA}")
def soma_integrated_intensity(cells: Cells) -> np.ndarray:
    """The soma's mean intensity times its area, as ImageJ's IntDen."""
    return cells.soma_mean * cells.outlines.area


@CELL.measure(LENGTH)
def neurite_length_low(cells: Cells) -> np.ndarray:
    """The lower end of a 90% interval for `neurite_length`. Blank for `ownership` watershed, and for drawn traces."""
    return cells.interval_end(0)


@CELL.measure(LENGTH)
def neurite_length_high(cells: Cells) -> np.ndarray:
    """Its upper end. The interval allows for doubt about owners and tips, and not for neurites too faint to see."""
    return cells.interval_end(1)


@CELL.measure(LENGTH)
def longest_neurite(cells: Cells) -> np.ndarray:
    """The longest path from a root to a tip."""
    return cells.highest(cells.forest.path_length)


@CELL.measure(TEXT)
def axon_segment(cells: Cells) -> np.ndarray:
    """The segment in which the axon's main path ends; follow `parent` for the rest. 0 with no axon."""
    return np.r_[cells.forest.number, 0][cells.axons.tip]


@CELL.measure(AREA)
def field_area(cells: Cells) -> np.ndarray:
    """Inside the convex hull of the cell's neurites."""
    forest, areas = cells.forest, np.zeros(cells.size + 1)
    firsts = np.flatnonzero(np.diff(cells.row, prepend=-1))
    areas[cells.row[firsts]] = hull_areas(forest.xy, np.r_[forest.firsts[firsts], len(forest.xy)])
    return areas[:-1]


@CELL.measure(RATIO)
def mean_straightness(cells: Cells) -> np.ndarray:
    """The segments' straightness, weighted by length."""
    return shares(cells.total(cells.forest.chord), cells.length)


@CELL.measure(COUNT)
def max_layer(cells: Cells) -> np.ndarray:
    """The highest branch layer."""
    return cells.highest(cells.forest.layer)


@CELL.measure(COUNT)
def mean_layer(cells: Cells) -> np.ndarray:
    """The mean branch layer of the segments."""
    return shares(cells.total(cells.forest.layer), cells.count())


def _layer_count(layer: int, cells: Cells) -> np.ndarray:
    return cells.count(cells.forest.layer == layer)


def _layer_length(layer: int, cells: Cells) -> np.ndarray:
    return cells.total(cells.forest.length * (cells.forest.layer == layer))


def _layer_longest(layer: int, cells: Cells) -> np.ndarray:
    return cells.highest(cells.forest.length * (cells.forest.layer == layer))


for _layer, _word in LAYERS.items():
    CELL += [
        Measure(f"{_word}_count", COUNT, f"Segments in layer {_layer}.", partial(_layer_count, _layer)),
        Measure(f"{_word}_length", LENGTH, "Their total length.", partial(_layer_length, _layer)),
        Measure(f"{_word}_max_length", LENGTH, "The longest of them.", partial(_layer_longest, _layer)),
    ]


@CELL.measure(LENGTH)
def axon_length(cells: Cells) -> np.ndarray:
    """The axon with all its branches. See [how it is told](#axon-and-dendrites)."""
    return cells.total(cells.forest.length * cells.axons.is_axon)


@CELL.measure(LENGTH)
def dendrite_length(cells: Cells) -> np.ndarray:
    """All the rest of `neurite_length`."""
    return cells.total(cells.forest.length * cells.axons.is_dendrite)


@CELL.measure(COUNT)
def axon_branch_point_count(cells: Cells) -> np.ndarray:
    """Places where the axon splits."""
    return cells.count(cells.forest.forks & cells.axons.is_axon)


@CELL.measure(COUNT)
def dendrite_branch_point_count(cells: Cells) -> np.ndarray:
    """Places where a dendrite splits, or where the axon leaves one."""
    return cells.count(cells.forest.forks & cells.axons.is_dendrite)


@CELL.measure(COUNT)
def dendrite_count(cells: Cells) -> np.ndarray:
    """Dendrites that leave the soma."""
    return cells.count((cells.forest.parent < 0) & cells.axons.is_dendrite)


@CELL.measure(TEXT)
def axon_basis(cells: Cells) -> np.ndarray:
    """What told the axon: `user`, `marker` or `shape`; `guess` if no neurite stands out; `none` if there is no axon."""
    return cells.axons.basis


@CELL.measure(YES_OR_NO)
def edited(cells: Cells) -> np.ndarray:
    """1 if an edit changed the soma or its neurites."""
    return np.array([soma.is_edited for soma in cells.somata], int)


@CELL.measure(TEXT)
def review(cells: Cells) -> np.ndarray:
    """`accepted` or `excluded`, if a user said so. An excluded cell keeps its rows, and counts in no summary."""
    return np.array([soma.review for soma in cells.somata], object)
