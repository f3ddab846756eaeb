"""Evidence in transmitted light, where a neurite is fringes that may be dark, bright or both."""

from __future__ import annotations

from dataclasses import replace

import cv2
import numpy as np

from fiji_rrs.evidence.learned import learned_maps
from fiji_rrs.evidence.levels import LEARNED_LAG, Levels, estimate_levels
from fiji_rrs.evidence.maps import FULL, Evidence
from fiji_rrs.evidence.networks import Network
from fiji_rrs.work import Progress

STEPS = (2, 3, 4, 6, 8, 12)  # of the coarser grids that are tried
SMALLEST_GRID = 64  # px
FINE = 3.0  # px: with many clear neurites as thin as this, the image's own grid is the one
MANY = 0.004  # of the pixels
BETTER = 1.3  # a coarser grid must show so many times more, so that like fields get the same
FAINT, CLEAR, SURE = 0.2 * FULL, 0.55 * FULL, 0.8 * FULL
NEURITE, SOMA = 60, 180  # the grey values of the drawn stain...
NOISE = 4.0  # ...and what passes for its noise


def seen_at(pixels: np.ndarray, step: float, network: Network, progress: Progress) -> Evidence:
    size = np.array(pixels.shape[::-1])
    grid = np.maximum(np.rint(size / step), 1).astype(int)
    if step != 1:
        pixels = cv2.resize(pixels.astype(np.float32), grid.tolist(), interpolation=cv2.INTER_AREA)
    levels = estimate_levels(pixels, LEARNED_LAG)
    return Evidence(
        pixels, levels, *learned_maps(pixels, levels, progress, network), FINE, size / grid, network=network
    )


def seen_best(pixels: np.ndarray, network: Network, progress: Progress) -> Evidence:
    """On the grid where the network is surest of most. Far too close, it sees nothing, and so cannot tell a width."""
    best = seen_at(pixels, 1, network, progress)
    rows, columns = best.clear_lines()
    if len(rows) > MANY * pixels.size and np.median(best.widths(np.c_[columns, rows])) <= FINE:
        return best
    for step in STEPS:
        if min(pixels.shape) >= step * SMALLEST_GRID:
            coarser = seen_at(pixels, step, network, progress)
            best = coarser if _recognised(coarser) > BETTER * _recognised(best) else best
    return best


def as_if_stained(evidence: Evidence) -> Evidence:
    """Later stages read the image beside the maps, and take a halo for a gap. They get a stain drawn from the maps."""
    assert evidence.cues
    rows, columns = evidence.centre.shape
    somata = cv2.resize(evidence.cues.soma, None, fx=2, fy=2)[:rows, :columns]
    stain = cv2.addWeighted(evidence.centre, NEURITE / FULL, somata, SOMA / FULL, 0)
    levels = Levels(np.zeros_like(evidence.levels.background), NOISE * bool(evidence.levels.noise), SOMA)
    return replace(evidence, pixels=stain, levels=levels)


def _recognised(evidence: Evidence) -> float:
    """The share of the field that is surely soma or centre line, lessened where much is in doubt."""
    assert evidence.cues

    def share(plane: np.ndarray, sure: float) -> float:
        known, hinted = (int(np.count_nonzero(plane > level)) for level in (sure, FAINT))
        return known**2 / max(hinted, 1) / plane.size

    return float(share(evidence.cues.soma, SURE) + share(evidence.centre, CLEAR) / evidence.step.mean())
