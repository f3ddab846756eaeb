"""Read an image along and across many polylines, which come stacked, with the index at which each stops."""

from __future__ import annotations

import numpy as np
from numba import njit

from fiji_rrs.geometry import normal, sample

FLANK_SAMPLES = 4  # on each side
PROFILE_STEPS = 24  # on each side


def above_background(pixels: np.ndarray, xy: np.ndarray, stops: np.ndarray, width: np.ndarray) -> np.ndarray:
    on_line, background = along(pixels, xy, stops, width)
    return np.asarray(on_line - background)


@njit(cache=True, nogil=True)
def along(pixels: np.ndarray, xy: np.ndarray, stops: np.ndarray, width: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """At each point, the intensity, and the local background: the median from 1.5 to 3 widths to both sides."""
    on_line, background = np.empty(len(xy)), np.empty(len(xy))
    flanks = np.empty(2 * FLANK_SAMPLES)
    start = 0
    for stop in stops:
        line = xy[start:stop]
        for i in range(len(line)):
            nx, ny = normal(line, i)
            for k in range(len(flanks)):
                away = (1 if k % 2 else -1) * (1 + width[start + i] * (1.5 + 1.5 * (k // 2) / (FLANK_SAMPLES - 1)))
                value, place = sample(pixels, line[i, 0] + away * nx, line[i, 1] + away * ny), k
                while place and flanks[place - 1] > value:
                    flanks[place] = flanks[place - 1]
                    place -= 1
                flanks[place] = value
            on_line[start + i] = sample(pixels, line[i, 0], line[i, 1])
            background[start + i] = (flanks[FLANK_SAMPLES - 1] + flanks[FLANK_SAMPLES]) / 2
        start = stop
    return on_line, background


@njit(cache=True, nogil=True)
def cross_section(pixels: np.ndarray, line: np.ndarray, width: float) -> tuple[np.ndarray, float]:
    """The intensity summed along a line, from its middle out to two widths on each side; and the step in px."""
    profile, step = np.zeros((2, PROFILE_STEPS + 1)), (2 * width + 2) / PROFILE_STEPS
    skip = min(int(width) + 1, len(line) // 3)  # the ends lie in other neurites
    for i in range(skip, len(line) - skip, 2):
        nx, ny = normal(line, i)
        for k in range(PROFILE_STEPS + 1):
            profile[0, k] += sample(pixels, line[i, 0] + k * step * nx, line[i, 1] + k * step * ny)
            profile[1, k] += sample(pixels, line[i, 0] - k * step * nx, line[i, 1] - k * step * ny)
    return profile, step


@njit(cache=True, nogil=True)
def half_widths(pixels: np.ndarray, xy: np.ndarray, stops: np.ndarray, guess: np.ndarray) -> np.ndarray:
    """The full width at half maximum of each line's mean cross-section, or its `guess` if that has no peak."""
    widths = guess.copy()
    start = 0
    for number, stop in enumerate(stops):
        profile, step = cross_section(pixels, xy[start:stop], guess[number])
        start = stop
        half = (profile[0, 0] + (profile[0].min() + profile[1].min()) / 2) / 2
        total, sides = 0.0, 0
        for side in range(2):
            for k in range(1, PROFILE_STEPS + 1):
                if profile[side, k] < half <= profile[side, k - 1]:
                    total += step * (k - (half - profile[side, k]) / (profile[side, k - 1] - profile[side, k]))
                    sides += 1
                    break
        if sides:
            widths[number] = 2 * total / sides
    return widths
