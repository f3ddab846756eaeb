"""HCA-Vision's route: smooth, correct the background, suppress neurites, threshold, and watershed."""

from __future__ import annotations

from typing import NamedTuple

import cv2
import numpy as np

from fiji_rrs.evidence.maps import Evidence
from fiji_rrs.somata.regions import Body, bulges, depth, disk, regions, share_out

LEAST_CONTRAST = 3.0  # times the noise
LEAST_STEEPNESS = 0.85  # of the whole fall in brightness around a body, just beyond its edge; blurs are gentler
EDGE_BAND = 0.35  # of the soma's radius: how far beyond
SMOOTHING = 0.12  # of the soma's radius
THICKEST_NEURITE = 0.55  # likewise: the radius of the opening


class Thick(NamedTuple):
    """The parts of an image that are too thick to be neurites."""

    contrast: np.ndarray  # smoothed
    level: float
    mask: np.ndarray
    radius: float  # of a typical soma


def opening_somata(evidence: Evidence, diameter: float | None) -> list[Body]:
    thick = find_thick(evidence, diameter)
    bodies = []
    for window, region in regions(thick.mask, margin=round(thick.radius)):
        if is_sharp(thick.contrast[window], region, thick.radius):
            bodies += [(window, part) for part in share_out(region, bulges(region, depth(region)))]
    return bodies


def find_thick(evidence: Evidence, diameter: float | None) -> Thick:
    """With no diameter, a first pass at the neurites' own scale gives the dominant one."""
    if diameter:
        return _thick_at(evidence, diameter / 2)
    first = _thick_at(evidence, 3.5 * evidence.width)
    radii = np.array([depth(mask).max() for _, mask in regions(first.mask)])
    if not len(radii):
        return first
    dominant = float(np.quantile(radii, 0.5, weights=radii**2, method="inverted_cdf"))
    return _thick_at(evidence, dominant) if dominant > first.radius else first


def _thick_at(evidence: Evidence, radius: float) -> Thick:
    contrast = evidence.levels.contrast(evidence.pixels)
    cv2.GaussianBlur(contrast, (0, 0), max(SMOOTHING * radius, 1), dst=contrast)
    opened = cv2.morphologyEx(contrast, cv2.MORPH_OPEN, disk(round(THICKEST_NEURITE * radius)))
    level = body_level(opened)
    return Thick(contrast, level, opened > level, radius)


def body_level(contrast: np.ndarray) -> float:
    """Half the typical height of what stands above this level, found by iteration."""
    values = contrast[contrast > LEAST_CONTRAST]
    level = max(float(np.quantile(values, 0.95)) / 2 if len(values) else 0.0, LEAST_CONTRAST)
    for _ in range(10):
        if (above := values[values > level]).size:
            level = max(float(np.quantile(above, 0.7)) / 2, LEAST_CONTRAST)
    return level


def is_sharp(contrast: np.ndarray, region: np.ndarray, radius: float) -> bool:
    outside = depth(~region)
    near, far = (contrast[(outside > away) & (outside <= away + 2)] for away in (EDGE_BAND * radius, radius - 2))
    if not len(far):
        return False
    height = np.median(contrast[region])
    near_fall, far_fall = (height - np.quantile(ring, 0.4) for ring in (near, far))
    return bool(near_fall > max(LEAST_STEEPNESS * far_fall, 0.6 * height))
