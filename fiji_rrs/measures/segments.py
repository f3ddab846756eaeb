"""The columns of segments.csv."""

from __future__ import annotations

import numpy as np

from fiji_rrs.measures.axons import Axons
from fiji_rrs.measures.forest import Forest
from fiji_rrs.measures.lineage import strahler_orders
from fiji_rrs.measures.registry import COUNT, GREY, LENGTH, RATIO, TEXT, YES_OR_NO, Measures

SEGMENT: Measures[Forest] = Measures()
KIND: Measures[Axons] = Measures()


@SEGMENT.measure(TEXT)
def cell(forest: Forest) -> np.ndarray:
    """The owner's number; 0 if no soma owns it."""
    return forest.cell


@SEGMENT.measure(TEXT)
def segment(forest: Forest) -> np.ndarray:
    """Its number within the cell, as in the ROI `neurite-<cell>-<segment>`."""
    return forest.number


@SEGMENT.measure(TEXT)
def parent(forest: Forest) -> np.ndarray:
    """The segment that it branches from; 0 if none."""
    return forest.parent_number


@SEGMENT.measure(COUNT)
def layer(forest: Forest) -> np.ndarray:
    """1 at the soma, and 1 more after each branch point. An unowned tree starts at its stoutest end."""
    return forest.layer


@SEGMENT.measure(COUNT)
def strahler_order(forest: Forest) -> np.ndarray:
    """1 at a tip, and 1 more wherever two branches of the highest order meet."""
    return strahler_orders(forest.parent)


@SEGMENT.measure(LENGTH)
def length(forest: Forest) -> np.ndarray:
    """Along the smooth centre line."""
    return forest.length


@SEGMENT.measure(LENGTH)
def width(forest: Forest) -> np.ndarray:
    """The full width at half maximum of its mean cross-section. This includes the microscope's blur."""
    return forest.width


@SEGMENT.measure(RATIO)
def straightness(forest: Forest) -> np.ndarray:
    """The distance between its ends, over its length."""
    return np.asarray(np.minimum(forest.chord / np.maximum(forest.length, 1e-12), 1))


@SEGMENT.measure(LENGTH)
def path_length(forest: Forest) -> np.ndarray:
    """Along the tree, from the root to its far end."""
    return forest.path_length


@SEGMENT.measure(LENGTH)
def radial_distance(forest: Forest) -> np.ndarray:
    """Its greatest distance from the Sholl origin. Blank if that is the soma, and it has none."""
    return forest.radial_distance


@SEGMENT.measure(GREY)
def neurite_mean_intensity(forest: Forest) -> np.ndarray:
    """The mean along the centre line."""
    return forest.mean_intensity


@SEGMENT.measure(GREY)
def neurite_net_intensity(forest: Forest) -> np.ndarray:
    """The same, less the local background: the median from 1.5 to 3 widths to both sides."""
    return forest.mean_net


@SEGMENT.measure(RATIO)
def doubtful_share(forest: Forest) -> np.ndarray:
    """The share of the length that another cell could well own."""
    return forest.doubt


@KIND.measure(YES_OR_NO)
def is_axon(axons: Axons) -> np.ndarray:
    """1 in a cell's axon. 0 in its dendrites, and where no soma owns the segment."""
    return axons.is_axon.astype(int)
