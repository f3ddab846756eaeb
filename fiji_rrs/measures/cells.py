"""The columns of cells.csv, besides those that any set of neurites has."""

from __future__ import annotations

from functools import partial

import cv2
import numpy as np

from fiji_rrs.geometry import length, polygon_area, polygon_centre, polygon_mask
from fiji_rrs.measures.forest import Forest
from fiji_rrs.measures.neurites import Neurites
from fiji_rrs.measures.registry import AREA, COUNT, GREY, LENGTH, RATIO, TEXT, Measure, Measures, share
from fiji_rrs.result import Soma

BORDER = 2.0  # px
LAYERS = {1: "primary", 2: "secondary", 3: "tertiary"}


class Cell(Neurites):
    def __init__(self, forest: Forest, soma: Soma) -> None:
        super().__init__(forest, soma.cell)
        self.soma = soma
        self.outline = soma.outline * forest.scale
        self.centre = polygon_centre(self.outline)
        window, mask = polygon_mask(soma.outline, forest.specimen.stain.shape)
        self.soma_pixels = forest.specimen.stain[window][mask].astype(float) if mask.any() else np.zeros(1)

    def interval_end(self, end: int) -> float | None:
        if self.soma.margins is None:
            return None
        pixels = self.forest.pixel_length[self.segments].sum()
        scale = self.total_length / pixels if pixels else self.forest.scale.mean()
        return float(max(self.total_length + scale * self.soma.margins[end], 0))


CELL: Measures[Cell] = Measures()


@CELL.measure(TEXT)
def cell(cell: Cell) -> int:
    """Its number, as in the ROI `soma-<cell>` and in the label image."""
    return cell.soma.cell


@CELL.measure(LENGTH)
def soma_x(cell: Cell) -> float:
    """The soma's centre, from the middle of the first column."""
    return float(cell.centre[0])


@CELL.measure(LENGTH)
def soma_y(cell: Cell) -> float:
    """The soma's centre, down from the middle of the first row."""
    return float(cell.centre[1])


@CELL.measure("0 or 1")
def cut_by_border(cell: Cell) -> int:
    """1 if the soma or a neurite reaches the border of the image or selection, so that the cell may be incomplete."""
    xy = np.vstack([cell.soma.outline, cell.forest.pixel_xy[cell.points]])
    specimen = cell.forest.specimen
    if xy.min() < BORDER or (xy > np.array(specimen.stain.shape[::-1]) - 1 - BORDER).any():
        return 1
    if specimen.region is None:
        return 0
    around = np.rint(xy[:, None] + BORDER * np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])).astype(int)
    return int(not specimen.region[around[..., 1], around[..., 0]].all())


@CELL.measure(AREA)
def soma_area(cell: Cell) -> float:
    """Inside the soma's outline."""
    return polygon_area(cell.outline) - cell.soma.holes * cell.forest.scale.prod()


@CELL.measure(LENGTH)
def soma_perimeter(cell: Cell) -> float:
    """Along the soma's outline."""
    return length(np.vstack([cell.outline, cell.outline[:1]]))


@CELL.measure(GREY)
def soma_max_intensity(cell: Cell) -> float:
    """The soma's brightest pixel."""
    return float(cell.soma_pixels.max())


@CELL.measure(GREY)
def soma_mean_intensity(cell: Cell) -> float:
    """The mean of the soma's pixels."""
    return float(cell.soma_pixels.mean())


@CELL.measure(GREY)
def soma_sd_intensity(cell: Cell) -> float:
    """The standard deviation of the soma's pixels."""
    return float(cell.soma_pixels.std())


@CELL.measure(f"{GREY} × {AREA}")
def soma_integrated_intensity(cell: Cell) -> float:
    """The soma's mean intensity times its area, as ImageJ's IntDen."""
    return float(soma_mean_intensity(cell) * soma_area(cell))


@CELL.measure(LENGTH)
def neurite_length_low(cell: Cell) -> float | None:
    """The lower end of a 90% interval for `neurite_length`. Blank for `ownership` watershed, and for drawn traces."""
    return cell.interval_end(0)


@CELL.measure(LENGTH)
def neurite_length_high(cell: Cell) -> float | None:
    """Its upper end. The interval allows for doubt about owners and tips, and not for neurites too faint to see."""
    return cell.interval_end(1)


@CELL.measure(LENGTH)
def longest_neurite(cell: Cell) -> float:
    """The longest path from a root to a tip: the likely axon."""
    return float(cell.forest.path_length[cell.segments].max(initial=0))


@CELL.measure(TEXT)
def axon_segment(cell: Cell) -> int:
    """The segment in which that path ends; follow `parent` for the rest. 0 with no neurites."""
    return int(cell.forest.path_length[cell.segments].argmax()) + 1 if len(cell.length) else 0


@CELL.measure(AREA)
def field_area(cell: Cell) -> float:
    """Inside the convex hull of the cell's neurites."""
    xy = (cell.forest.xy[cell.points] - cell.centre).astype(np.float32)
    return cv2.contourArea(cv2.convexHull(xy)) if len(xy) else 0.0


@CELL.measure(RATIO)
def mean_straightness(cell: Cell) -> float:
    """The segments' straightness, weighted by length."""
    forest = cell.forest
    chords = forest.xy[forest.stops[cell.segments] - 1] - forest.xy[forest.firsts[cell.segments]]
    return share(np.hypot(*chords.T).sum(), cell.total_length)


@CELL.measure(COUNT)
def max_layer(cell: Cell) -> int:
    """The highest branch layer."""
    return int(cell.layer.max(initial=0))


@CELL.measure(COUNT)
def mean_layer(cell: Cell) -> float:
    """The mean branch layer of the segments."""
    return share(cell.layer.sum(), len(cell.layer))


def _layer_count(layer: int, cell: Cell) -> int:
    return int(np.count_nonzero(cell.layer == layer))


def _layer_length(layer: int, cell: Cell) -> float:
    return float(cell.length[cell.layer == layer].sum())


def _layer_longest(layer: int, cell: Cell) -> float:
    return float(cell.length[cell.layer == layer].max(initial=0))


for _layer, _word in LAYERS.items():
    CELL += [
        Measure(f"{_word}_count", COUNT, f"Segments in layer {_layer}.", partial(_layer_count, _layer)),
        Measure(f"{_word}_length", LENGTH, "Their total length.", partial(_layer_length, _layer)),
        Measure(f"{_word}_max_length", LENGTH, "The longest of them.", partial(_layer_longest, _layer)),
    ]
