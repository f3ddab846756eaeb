"""What the network is shown, in training and in use."""

from __future__ import annotations

import cv2
import numpy as np

SURROUNDINGS = 6.0  # px: the σ within which contrast is judged
NOISE_LAG = 2  # px between the pixels whose differences give the noise, which resampling then hardly changes
WHOLE, BROKEN, BEAD, WIDTH = range(4)  # the answers, at half size: two log lengths per cell, log odds, and a log width


def network_inputs(contrast: np.ndarray) -> np.ndarray:
    """From contrast in units of noise: that on a scale which tames bright beads, and against its surroundings."""
    detail = contrast - cv2.GaussianBlur(contrast, (0, 0), SURROUNDINGS)
    spread = cv2.GaussianBlur(np.abs(detail), (0, 0), SURROUNDINGS)
    return np.stack([np.arcsinh(contrast) / 2, np.arcsinh(detail / (spread + 1))])
