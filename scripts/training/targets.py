"""What the network should answer for a simulated scene."""

from __future__ import annotations

import cv2
import numpy as np
from numba import njit

from fiji_rrs.evidence.levels import LEARNED_LAG, estimate_levels
from fiji_rrs.geometry import fixed_point
from fiji_rrs.simulate.scene import Scene

DIRECTIONS = 6
CORE = 0.55  # of a soma's radius: cores stay apart where somata touch
FORK_SIGMA = 3.0  # px
SOMA, CORES, WIDTH, FORK, GROWTH, HEADINGS = 0, 1, 2, 3, slice(4, 6), slice(6, None)  # the half-size planes


def example(scene: Scene) -> tuple[np.ndarray, np.ndarray]:
    """Full-size planes (contrast, centre line), and the half-size ones that are named above."""
    culture = scene.culture
    centre, width, forks, core = np.zeros((4, *culture.shape), np.float32)
    directions = np.zeros((DIRECTIONS + 2, *culture.shape), np.float32)
    for neurite in culture.neurites:
        _mark(centre, width, directions, neurite.xy, neurite.width)
        x, y = np.rint(neurite.xy[0]).astype(int)
        if neurite.is_branch and 0 <= y < forks.shape[0] and 0 <= x < forks.shape[1]:
            forks[y, x] = 2 * np.pi * FORK_SIGMA**2
    soma = (culture.soma_labels() > 0).astype(np.float32) * scene.shown
    for body in culture.somata:
        cv2.fillPoly(core, [fixed_point(body.centre + CORE * (body.outline - body.centre))], 1, shift=4)
    outside = (1 - soma) * scene.shown
    forks = np.minimum(cv2.GaussianBlur(forks, (0, 0), FORK_SIGMA), 1) * outside
    coarse = [soma, core * scene.shown, width, forks, *(np.roll(directions, 2, axis=0) * outside)]
    coarse = [cv2.resize(plane, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA) for plane in coarse]
    contrast = np.clip(estimate_levels(scene.pixels, LEARNED_LAG).contrast(scene.pixels), -6e4, 6e4)
    return np.stack([contrast, centre * outside]).astype(np.float16), np.stack(coarse).astype(np.float16)


@njit(cache=True, fastmath=True)
def _mark(centre: np.ndarray, log_width: np.ndarray, directions: np.ndarray, xy: np.ndarray, width: np.ndarray) -> None:
    """The last two planes of `directions` take the unit vector along which the neurite grew."""
    for i in range(len(xy) - 1):
        x0, y0 = xy[i]
        if min(x0, y0, centre.shape[1] - x0, centre.shape[0] - y0) < -10:
            continue
        dx, dy = xy[i + 1, 0] - x0, xy[i + 1, 1] - y0
        chord = xy[min(i + 3, len(xy) - 1)] - xy[max(i - 2, 0)]
        place = np.arctan2(chord[1], chord[0]) % np.pi / np.pi * DIRECTIONS
        first, second, share = int(place) % DIRECTIONS, (int(place) + 1) % DIRECTIONS, place % 1
        sigma = min(max(1.05, 0.17 * width[i]), 2.5)  # a wide neurite's middle is less sharply defined
        reach = 3 * sigma + 1
        for y in range(max(int(y0 - reach), 0), min(int(y0 + reach) + 2, centre.shape[0])):
            for x in range(max(int(x0 - reach), 0), min(int(x0 + reach) + 2, centre.shape[1])):
                t = min(max(((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy + 1e-9), 0.0), 1.0)
                value = np.exp(-0.5 * ((x - x0 - t * dx) ** 2 + (y - y0 - t * dy) ** 2) / sigma**2)
                if value > centre[y, x]:
                    centre[y, x], log_width[y, x] = value, np.log(width[i])
                    directions[-2, y, x], directions[-1, y, x] = dx, dy
                wider = np.sqrt(value)
                directions[first, y, x] = max(directions[first, y, x], wider * min(2 - 2 * share, 1))
                directions[second, y, x] = max(directions[second, y, x], wider * min(2 * share, 1))
