"""Read a stack along and across polylines of (x, y, z).

Widths and flanks are read within the slice, where the blur is least. That way is square to a line at any tilt.
"""

from __future__ import annotations

import numpy as np

from fiji_rrs.kernels import fast_kernel
from fiji_rrs.polylines import Polylines, units

FLANKS = np.linspace(1.5, 3, 4)  # widths to each side
SECTION_STEPS = 24  # on each side


def along(pixels: np.ndarray, lines: Polylines, width: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As `cross_sections.along`."""
    normals, points = _normals(lines), lines.points
    flanks = [
        sampled(pixels, points + (side * (1 + width * far))[:, None] * normals) for far in FLANKS for side in (1, -1)
    ]
    return sampled(pixels, points), np.median(flanks, axis=0)


def half_widths(pixels: np.ndarray, lines: Polylines, guess: np.ndarray) -> np.ndarray:
    """As `cross_sections.half_widths`."""
    place, skip = np.arange(len(lines.points)) - lines.starts[lines.line_of], np.minimum(guess + 1, lines.sizes // 3)
    inner = place - skip.astype(int)[lines.line_of]
    used = (inner >= 0) & (inner % 2 == 0) & (place < (lines.sizes - skip.astype(int))[lines.line_of])
    line, step = lines.line_of[used], (2 * guess + 2) / SECTION_STEPS
    points, across = lines.points[used], _normals(lines)[used] * step[line, None]
    sections = np.array(
        [
            [
                np.bincount(line, sampled(pixels, points + side * k * across), len(lines))
                for k in range(SECTION_STEPS + 1)
            ]
            for side in (1, -1)
        ]
    )
    over = sections - (sections[0, 0] + sections.min(axis=1).mean(axis=0)) / 2
    falls = (over[:, 1:] < 0) & (over[:, :-1] >= 0)
    first, sides = falls.argmax(axis=1)[:, None], falls.any(axis=1)
    before, after = (np.take_along_axis(over, first + k, axis=1)[:, 0] for k in (0, 1))
    halves = (first[:, 0] + before / np.maximum(before - after, 1e-30)) * sides
    return np.where(sides.any(axis=0), 2 * step * halves.sum(axis=0) / sides.sum(axis=0).clip(1), guess)


def sampled(pixels: np.ndarray, xyz: np.ndarray) -> np.ndarray:
    """Trilinear, and level beyond the border."""
    from scipy import ndimage  # slow to import, and needed for stacks only

    return np.asarray(ndimage.map_coordinates(pixels, xyz.T[::-1], float, order=1, mode="nearest"))


def _normals(lines: Polylines) -> np.ndarray:
    index, line = np.arange(len(lines.points)), lines.line_of
    before, after = np.maximum(index - 2, lines.starts[line]), np.minimum(index + 2, lines.starts[line + 1] - 1)
    dx, dy, _ = (lines.points[after] - lines.points[before]).T
    return units(np.c_[-dy, dx + 1e-6, 0 * dx])  # along z, any will do


@fast_kernel
def smoothed_at(pixels: np.ndarray, xyz: np.ndarray, sigmas: np.ndarray) -> np.ndarray:
    """The means around points, weighted by a Gaussian with these σ along x, y and z."""
    means, span = np.empty(len(xyz)), int(5 * sigmas.max()) + 2
    weights, first, count = np.empty((3, span)), np.empty(3, np.int64), np.empty(3, np.int64)
    for i in range(len(xyz)):
        whole = 1.0
        for axis in range(3):
            last = pixels.shape[2 - axis] - 1
            at, far, total = min(max(xyz[i, axis], 0.0), last), 2.3 * sigmas[axis], 0.0
            first[axis] = max(int(np.ceil(at - far)), 0)
            count[axis] = min(int(at + far), last) + 1 - first[axis]
            for k in range(count[axis]):
                weights[axis, k] = np.exp(-0.5 * ((first[axis] + k - at) / sigmas[axis]) ** 2)
                total += weights[axis, k]
            whole *= total
        total = 0.0
        for z in range(count[2]):
            for y in range(count[1]):
                for x in range(count[0]):
                    weight = weights[2, z] * weights[1, y] * weights[0, x]
                    total += weight * pixels[first[2] + z, first[1] + y, first[0] + x]
        means[i] = total / whole
    return means
