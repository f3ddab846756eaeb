"""Read an image along and across many polylines."""

from __future__ import annotations

import numpy as np

from fiji_rrs import stack_sections
from fiji_rrs.geometry import normal, sample
from fiji_rrs.kernels import kernel
from fiji_rrs.polylines import Polylines

FLANK_SAMPLES = 4  # on each side
SECTION_STEPS = 24  # on each side


def above_background(pixels: np.ndarray, lines: Polylines, width: np.ndarray) -> np.ndarray:
    on_line, background = along(pixels, lines, width)
    return np.asarray(on_line - background)


def along(pixels: np.ndarray, lines: Polylines, width: np.ndarray, stride: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """At each point, the intensity, and the local background: the median from 1.5 to 3 widths to both sides.

    In a plane, the background is read at one point in `stride`, and holds until the next.
    """
    if pixels.ndim == 3:
        return stack_sections.along(pixels, lines, width)
    on_line, background = np.empty((2, len(lines.points)))
    lines.in_parallel(lambda starts, _: _along(pixels, lines.points, starts, width, stride, on_line, background))
    return on_line, background


def half_widths(pixels: np.ndarray, lines: Polylines, guess: np.ndarray) -> np.ndarray:
    """The full width at half maximum of each line's mean cross-section, or its `guess` if that has no peak."""
    if pixels.ndim == 3:
        return stack_sections.half_widths(pixels, lines, guess)
    return np.concatenate(lines.in_parallel(lambda starts, run: _half_widths(pixels, lines.points, starts, guess[run])))


@kernel
def _along(
    pixels: np.ndarray,
    xy: np.ndarray,
    starts: np.ndarray,
    width: np.ndarray,
    stride: int,
    on_line: np.ndarray,
    background: np.ndarray,
) -> None:
    flanks = np.empty(2 * FLANK_SAMPLES)
    start = starts[0]
    for stop in starts[1:]:
        line = xy[start:stop]
        for i in range(len(line)):
            on_line[start + i] = sample(pixels, line[i, 0], line[i, 1])
        for i in range(0, len(line), stride):
            nx, ny = normal(line, i)
            for k in range(2 * FLANK_SAMPLES):
                away = (1 if k % 2 else -1) * (1 + width[start + i] * (1.5 + 1.5 * (k // 2) / (FLANK_SAMPLES - 1)))
                value = sample(pixels, line[i, 0] + away * nx, line[i, 1] + away * ny)
                for place in range(k):  # sorted without branches, which noise would make unforeseeable
                    flanks[place], value = min(flanks[place], value), max(flanks[place], value)
                flanks[k] = value
            for at in range(start + i, min(start + i + stride, stop)):
                background[at] = (flanks[FLANK_SAMPLES - 1] + flanks[FLANK_SAMPLES]) / 2
        start = stop


@kernel
def cross_section(pixels: np.ndarray, line: np.ndarray, width: float) -> tuple[np.ndarray, float]:
    """The intensity summed along a line, from its middle out to two widths on each side; and the step in px."""
    section, step = np.zeros((2, SECTION_STEPS + 1)), (2 * width + 2) / SECTION_STEPS
    skip = min(int(width) + 1, len(line) // 3)  # the ends lie in other neurites
    for i in range(skip, len(line) - skip, 2):
        nx, ny = normal(line, i)
        for k in range(SECTION_STEPS + 1):
            section[0, k] += sample(pixels, line[i, 0] + k * step * nx, line[i, 1] + k * step * ny)
            section[1, k] += sample(pixels, line[i, 0] - k * step * nx, line[i, 1] - k * step * ny)
    return section, step


@kernel
def _half_widths(pixels: np.ndarray, xy: np.ndarray, starts: np.ndarray, guess: np.ndarray) -> np.ndarray:
    widths = guess.copy()
    for number in range(len(guess)):
        section, step = cross_section(pixels, xy[starts[number] : starts[number + 1]], guess[number])
        half = (section[0, 0] + (section[0].min() + section[1].min()) / 2) / 2
        total, sides = 0.0, 0
        for side in range(2):
            for k in range(1, SECTION_STEPS + 1):
                if section[side, k] < half <= section[side, k - 1]:
                    total += step * (k - (half - section[side, k]) / (section[side, k - 1] - section[side, k]))
                    sides += 1
                    break
        if sides:
            widths[number] = 2 * total / sides
    return widths
