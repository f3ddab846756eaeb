"""Nuclei as a label image, and what is asked of one."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import cv2
import numpy as np

from fiji_rrs.geometry import fill_polygon, values_at
from fiji_rrs.kernels import kernel
from fiji_rrs.polylines import Polylines
from fiji_rrs.result import Soma

Coverage = Literal["all", "some", "unknown"]
"""Which cells show a nucleus: all with a stain that the user named, and only some under an opaque stain."""


@dataclass(frozen=True)
class Nuclei:
    labels: np.ndarray  # of the image's size: 0 for the background, and from 1 without gaps
    coverage: Coverage
    centres: np.ndarray | None = None  # in a stack, the (x, y, z) of each from label 1 on. One may hide another.


def areas_of(labels: np.ndarray) -> np.ndarray:
    """By label. That of the background is given as 0."""
    return np.asarray(_areas(labels.ravel(), int(labels.max(initial=0))))


def looked_up(table: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """The table's entry for each pixel's label. NumPy would first copy the labels at twice their size."""
    return np.asarray(_looked_up(table, labels.ravel()).reshape(labels.shape))


def typical_diameter(labels: np.ndarray) -> float:
    areas = areas_of(labels)
    return float(2 * np.sqrt(np.median(areas[areas > 0]) / np.pi)) if areas.any() else 0.0


def only(labels: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """With the labels for which `kept` is true, numbered anew."""
    kept = np.r_[False, kept[1:]]
    return looked_up((np.cumsum(kept) * kept).astype(np.int32), labels)


def mostly_in(labels: np.ndarray, region: np.ndarray) -> np.ndarray:
    areas = areas_of(labels)
    return only(labels, np.isin(np.arange(len(areas)), held_by(labels[region & (labels > 0)], areas)))


def held_by(covered: np.ndarray, areas: np.ndarray) -> np.ndarray:
    """The nuclei that lie mostly in a body or a region, from the labels of its pixels."""
    overlaps = np.bincount(covered)[1:]
    return np.asarray((2 * overlaps > areas[1 : len(overlaps) + 1]).nonzero()[0] + 1)


def nearest(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each pixel, the nearest label and how far away it is. There must be one."""
    free = labels == 0
    distance, pixel = cv2.distanceTransformWithLabels(
        free.view(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_5, labelType=cv2.DIST_LABEL_PIXEL
    )
    return looked_up(np.r_[np.int32(0), labels[~free]], pixel), distance


def quantiles_by(labels: np.ndarray, values: np.ndarray, count: int, *shares: float) -> np.ndarray:
    """A row for each share, and a column for each label up to `count`. NaN where a label has no values."""
    if not len(values):
        return np.full((len(shares), count + 1), np.nan)
    low = float(values.min())
    span = 2 * (float(values.max()) - low) or 1.0
    ordered = np.sort(labels * span + (values - low))  # one sort, by label and then by value
    sizes = np.bincount(labels, minlength=count + 1)
    at = (np.cumsum(sizes) - sizes + np.multiply.outer(shares, sizes - 1).round()).astype(int)
    return np.where(sizes > 0, ordered[at.clip(0, len(values) - 1)] - np.arange(count + 1) * span + low, np.nan)


def numbered_by_cell(
    nuclei: Nuclei | None, somata: list[Soma]
) -> tuple[np.ndarray | None, int | None, tuple[str, ...]]:
    """Each soma's nucleus takes its cell's number, and the others follow the highest.

    Also gives the count of those others, and a note if any soma holds no nucleus.
    """
    if nuclei is None:
        return None, None, ()
    labels, areas = nuclei.labels, areas_of(nuclei.labels)
    numbers = np.zeros(len(areas), np.int32)
    if nuclei.centres is not None:
        areas, numbers = np.r_[0, np.ones(len(nuclei.centres))], np.zeros(len(nuclei.centres) + 1, np.int32)
        for soma in somata:
            if soma.solid:
                numbers[1:][values_at(np.pad(soma.solid.mask, 1), nuclei.centres - soma.solid.corner + 1)] = soma.cell
    elif somata:
        rings = Polylines.of([soma.outline for soma in somata])
        _give_out(labels, areas, rings.points, rings.starts, np.array([soma.cell for soma in somata]), numbers)
    bare = len(somata) - len(np.unique(numbers[numbers > 0]))
    others = np.flatnonzero((numbers == 0) & (areas > 0))
    numbers[others] = max((soma.cell for soma in somata), default=0) + 1 + np.arange(len(others))
    notes = (f"no nucleus was seen in {bare} of {len(somata)} somata",) * (bare > 0)
    return looked_up(numbers, labels), len(others), notes


@kernel
def _areas(labels: np.ndarray, highest: int) -> np.ndarray:
    areas = np.zeros(highest + 1, np.int64)
    for label in labels:
        if label > 0:
            areas[label] += 1
    return areas


@kernel
def _looked_up(table: np.ndarray, labels: np.ndarray) -> np.ndarray:
    found = np.empty(len(labels), table.dtype)
    for i, label in enumerate(labels):
        found[i] = table[label]
    return found


@kernel
def _give_out(
    labels: np.ndarray, areas: np.ndarray, xy: np.ndarray, starts: np.ndarray, cells: np.ndarray, numbers: np.ndarray
) -> None:
    """Each nucleus that lies mostly inside an outline gets the number of its cell."""
    covered, coverer = np.zeros(len(areas), np.int64), np.zeros(len(areas), np.int64)
    for i, cell in enumerate(cells):
        ring = xy[starts[i] : starts[i + 1]].copy()
        left, top = max(int(ring[:, 0].min()), 0), max(int(ring[:, 1].min()), 0)
        near = labels[top : max(int(ring[:, 1].max()) + 1, 0), left : max(int(ring[:, 0].max()) + 1, 0)]
        for point in ring:
            point[0], point[1] = point[0] - left, point[1] - top
        mask = np.zeros(near.shape, np.bool_)
        fill_polygon(mask, ring)
        for row, column in np.ndindex(near.shape):
            label = near[row, column]
            if label and mask[row, column]:
                covered[label], coverer[label] = 1 + covered[label] * (coverer[label] == cell), cell
                if 2 * covered[label] > areas[label]:
                    numbers[label] = cell
