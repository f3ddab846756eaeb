"""A ground that is smoother than its grey levels shows their steps, which the U-Net can take for faint lines."""

from __future__ import annotations

from dataclasses import replace

import cv2
import numpy as np

from fiji_rrs.evidence.levels import Levels
from fiji_rrs.evidence.maps import Evidence

LEAST_RIDGE = 1.5  # grey levels above both sides
REACH = 2.0  # neurite widths, to each side


def dithered(contrast: np.ndarray, levels: Levels) -> np.ndarray:
    """With a grey level of noise to hide the steps, and in units of that. The noise is the same on each run."""
    noise = np.random.default_rng(0).standard_normal(contrast.shape, np.float32)
    return np.asarray(contrast * np.float32(levels.noise) + noise)


def without_bands(evidence: Evidence) -> Evidence:
    """Steps that lie side by side can still pass for a sheet of axons, but none stands out as a line does."""
    if not evidence.levels.is_banded:
        return evidence
    smooth = cv2.GaussianBlur(evidence.pixels.astype(np.float32), (0, 0), 0.8)
    square = np.ones((2 * round(REACH * evidence.width) + 1,) * 2, np.uint8)
    is_ridge = cv2.morphologyEx(smooth, cv2.MORPH_TOPHAT, square) > LEAST_RIDGE
    return replace(evidence, centre=evidence.centre * cv2.dilate(is_ridge.view(np.uint8), np.ones((3, 3), np.uint8)))
