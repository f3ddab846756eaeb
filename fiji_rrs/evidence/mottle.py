"""How mottled the ground between the neurites is, as by puncta or fragments."""

from __future__ import annotations

from itertools import product

import cv2
import numpy as np

from fiji_rrs.evidence.maps import FULL, Evidence

SAMPLE, SAMPLES = 128, 4  # px of a square that is read, and their number each way
SPOT, GROUND = 1.2, 4.0  # px: the blurs whose difference holds what is as fine as a neurite
WHITE = 0.14  # the median size of that difference in white noise
LINE = 0.25 * FULL
NEAR_LINE = np.ones((13, 13), np.uint8)
LEAST_FREE = 0.1  # of the pixels, or else there is no ground to judge


def mottle(evidence: Evidence) -> float:
    """About 1 where there is only the camera's noise."""
    starts = [np.unique(np.linspace(0, max(size - SAMPLE, 0), SAMPLES).astype(int)) for size in evidence.centre.shape]
    spots, count = [], 0
    for top, left in product(*starts):
        part = slice(top, top + SAMPLE), slice(left, left + SAMPLE)
        pixels = evidence.pixels[part].astype(np.float32)
        is_free = cv2.dilate((evidence.centre[part] > LINE).view(np.uint8), NEAR_LINE) == 0
        if evidence.inside is not None:
            is_free &= evidence.inside[part]
        spots.append((cv2.GaussianBlur(pixels, (0, 0), SPOT) - cv2.GaussianBlur(pixels, (0, 0), GROUND))[is_free])
        count += is_free.size
    free, levels = np.concatenate(spots), evidence.levels
    if len(free) < LEAST_FREE * count or not levels.noise:
        return 1.0
    return float(np.median(np.abs(free[::3]))) / (WHITE * levels.noise * levels.unit)
