"""How a stack's neurites look: how wide, how deep, and how bright at each depth.

The U-Net finds them in the projections of slabs, which also serve to find the somata.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import pairwise

import cv2
import numpy as np

from fiji_rrs.evidence.learned import learned_maps
from fiji_rrs.evidence.levels import LEARNED_LAG, estimate_levels
from fiji_rrs.evidence.maps import Evidence
from fiji_rrs.evidence.stacks.grid import LARGE
from fiji_rrs.evidence.stage import ENOUGH_LINE, USUAL_WIDTH, WORKING_WIDTH, common_width
from fiji_rrs.work import ALLOTTED_THREADS, Progress, quietly

SLAB = 32.0  # µm: about two somata, so that few hide each other
FEWEST_SLICES = 4  # of a slab
WIDEST_AS_IS = 7.0  # px, across and along z; beyond it, whole pixels and slices are binned
DEEPEST_AS_IS = 5.0  # slices
WORKING_DEPTH = 3.2  # slices of the grid that a neurite is deep
LONGEST_VOXEL = 4.0  # times its width, which is as far as a microscope's blur is drawn out
MOST_PROBES = 1500  # in a slab
LEVEL_SHARE = 0.25  # of the neurites run level enough to show the blur along z
BRIGHT = 0.75  # the quantile that stands for the bright neurites at one depth
DEPTHS = 8  # at which that is read
MOST_FADING = 20.0  # times, over the whole stack


@dataclass(frozen=True)
class Slab:
    slices: slice  # of the image
    evidence: Evidence  # of its maximum projection, on the working grid


@dataclass(frozen=True)
class Optics:
    slabs: list[Slab]
    bins: tuple[int, int, int]  # slices, rows and columns of the image in a voxel of the working grid
    width: float  # of a typical neurite, on that grid
    bright: np.ndarray  # for each slice of the image, the contrast of bright neurites


def find_optics(pixels: np.ndarray, voxel: np.ndarray, typical_width: float | None, progress: Progress) -> Optics:
    """`voxel` is in µm along x, y and z."""
    count = int(np.clip(round(len(pixels) * voxel[2] / SLAB), 1, max(len(pixels) // FEWEST_SLICES, 1)))
    spans = [slice(*ends) for ends in pairwise(np.linspace(0, len(pixels), count + 1).astype(int).tolist())]
    slabs = _slabs(pixels, spans, _bin(typical_width or USUAL_WIDTH), progress)
    width = typical_width or common_width(*(slab.evidence for slab in slabs))
    if (wide := _bin(width)) != _bin(typical_width or USUAL_WIDTH):
        slabs = _slabs(pixels, spans, wide, progress)
    z, contrast, depth = np.hstack([_probes(pixels, slab) for slab in slabs])
    if len(z) < ENOUGH_LINE / 3:  # as where all run along z, and show as spots
        brightest = max(slab.evidence.levels.brightest for slab in slabs)
        return Optics(slabs, (1, wide, wide), width / wide, np.full(len(pixels), brightest))
    blur = float(np.quantile(depth, LEVEL_SHARE))
    deep = min(round(blur / WORKING_DEPTH), int(LONGEST_VOXEL * wide * voxel[0] / voxel[2]))
    bins = max(deep, 1) if blur > DEEPEST_AS_IS else 1, wide, wide
    return Optics(slabs, bins, width / wide, _fading(z, contrast, len(pixels)))


def _bin(width: float) -> int:
    return round(width / WORKING_WIDTH) if width > WIDEST_AS_IS else 1


def _slabs(pixels: np.ndarray, spans: list[slice], step: int, progress: Progress) -> list[Slab]:
    slabs = []
    for done, span in enumerate(spans):
        progress("Surveying the stack", done / len(spans))
        plane = pixels[span].max(axis=0)
        if step > 1:
            plane = np.pad(plane, [(0, -size % step) for size in plane.shape], "edge").astype(np.float32)
            plane = cv2.resize(plane, None, fx=1 / step, fy=1 / step, interpolation=cv2.INTER_AREA)
        levels = estimate_levels(plane, LEARNED_LAG)
        allotment = ALLOTTED_THREADS.set(1 if pixels.nbytes > LARGE else ALLOTTED_THREADS.get())
        try:
            centre, cues = learned_maps(plane, levels, quietly)
        finally:
            ALLOTTED_THREADS.reset(allotment)
        cues = replace(cues, growth=cues.growth[:0].copy(), directions=cues.directions[:0].copy())  # of no use here
        slabs.append(Slab(span, Evidence(plane, levels, centre, cues, USUAL_WIDTH, np.full(2, float(step)))))
    return slabs


def _probes(pixels: np.ndarray, slab: Slab) -> np.ndarray:
    """Rows of the slice, the contrast and the depth at half maximum, for points on the slab's clear lines."""
    rows, columns = slab.evidence.clear_lines()
    some = np.linspace(0, len(rows) - 1, min(len(rows), MOST_PROBES)).astype(int)
    x, y = np.rint(slab.evidence.to_image(np.c_[columns[some], rows[some]])).astype(int).T
    around = [(0, 0), (0, 1), (1, 0), (0, -1), (-1, 0)]
    profiles = np.mean(
        [pixels[:, (y + i).clip(0, pixels.shape[1] - 1), (x + j).clip(0, pixels.shape[2] - 1)] for i, j in around],
        axis=0,
    )
    profiles -= np.quantile(profiles, 0.25, axis=0)
    z = slab.slices.start + profiles[slab.slices].argmax(axis=0)
    contrast, slices = profiles[z, np.arange(len(z))], np.arange(len(pixels))[:, None]
    is_dark = profiles < contrast / 2
    first = np.where(is_dark & (slices < z), slices, -1).max(axis=0)
    last = np.where(is_dark & (slices > z), slices, len(pixels)).min(axis=0)
    is_peak = (contrast > 0) & (np.where((slices > first) & (slices < last), profiles, 0).max(axis=0) <= contrast)
    return np.array([z, contrast, last - first - 1], float)[:, is_peak]


def _fading(z: np.ndarray, contrast: np.ndarray, slices: int) -> np.ndarray:
    """An exponential through the bright neurites of several depths, by the median of slopes, and never above them."""
    groups = np.array_split(np.argsort(z, kind="stable"), DEPTHS)
    at = np.array([z[group].mean() for group in groups])
    level = np.log([np.quantile(contrast[group], BRIGHT) for group in groups])
    one, other = np.nonzero(at[:, None] - at > slices / DEPTHS)
    slope = np.median((level[one] - level[other]) / (at[one] - at[other])) if len(one) else 0.0
    slope = np.clip(slope, *np.log([1 / MOST_FADING, MOST_FADING]) / slices)
    fitted = np.exp(np.median(level - slope * at) + slope * np.arange(slices))
    return np.asarray(np.minimum(fitted, np.exp(level.max())))
