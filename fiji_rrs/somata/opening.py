"""HCA-Vision's route: smooth, correct the background, suppress neurites, threshold, and watershed."""

from __future__ import annotations

import cv2
import numpy as np

from fiji_rrs.evidence.maps import Evidence
from fiji_rrs.somata.regions import Body, bulges, depth, disk, regions, share_out

LEAST_CONTRAST = 3.0  # times the noise
LEAST_STEEPNESS = 0.25  # fall in brightness per neurite width at the edge, over the peak; blurs and halos are gentler


def opening_somata(evidence: Evidence, diameter: float | None) -> list[Body]:
    contrast = smooth_contrast(evidence)
    opened = suppress_neurites(contrast, evidence.width, diameter)
    bodies = []
    for window, region in regions(opened > body_level(opened), margin=2):
        if is_sharp(contrast[window], region, evidence.width):
            bodies += [(window, part) for part in share_out(region, bulges(region, depth(region)))]
    return bodies


def smooth_contrast(evidence: Evidence) -> np.ndarray:
    contrast = evidence.levels.contrast(evidence.pixels)
    return cv2.GaussianBlur(contrast, (0, 0), 1.0, dst=contrast)


def suppress_neurites(contrast: np.ndarray, width: float, diameter: float | None) -> np.ndarray:
    return cv2.morphologyEx(contrast, cv2.MORPH_OPEN, disk(round(diameter / 4 if diameter else 2 * width)))


def body_level(contrast: np.ndarray) -> float:
    """Halfway between the background and what stands above this level: Ridler and Calvard's threshold."""
    values = contrast[contrast > LEAST_CONTRAST]
    level = max(float(np.quantile(values, 0.95)) / 2 if len(values) else 0.0, LEAST_CONTRAST)
    for _ in range(10):
        if (above := values[values > level]).size:
            level = max(0.45 * float(np.median(above)), LEAST_CONTRAST)
    return level


def is_sharp(contrast: np.ndarray, region: np.ndarray, width: float) -> bool:
    edge = cv2.morphologyEx(region.view(np.uint8), cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8)).view(bool)
    slope = np.hypot(cv2.Sobel(contrast, -1, 1, 0), cv2.Sobel(contrast, -1, 0, 1)) / 8
    return bool(edge.any() and slope[edge].mean() * width > LEAST_STEEPNESS * np.median(contrast[region]))
