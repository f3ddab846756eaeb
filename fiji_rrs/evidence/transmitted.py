"""Evidence in transmitted light, where a neurite is fringes that may be dark, bright or both."""

from __future__ import annotations

from dataclasses import replace

import cv2
import numpy as np

from fiji_rrs.evidence.learned import learned_maps
from fiji_rrs.evidence.levels import LEARNED_LAG, Levels, estimate_levels
from fiji_rrs.evidence.maps import FULL, Evidence
from fiji_rrs.evidence.networks import LINES, Network
from fiji_rrs.work import Progress

STEPS = (2, 3, 4, 6, 8, 12)  # of the coarser grids that are tried
SMALLEST_GRID = 64  # px
FINE = 3.0  # px: with many clear neurites as thin as this, the image's own grid is the one
MANY = 0.004  # of the pixels
BETTER = 1.3  # a coarser grid must show so many times more, so that like fields get the same
FAINT, CLEAR = 0.2 * FULL, 0.55 * FULL
CORES = 0.3  # their weight beside the lines: a grid that is far off can make up a large one
HAZE = 5  # px: evidence that is raised over a wider square is no line
RESOLVED = 2.15  # px: thinner neurites are looked at again, enlarged to this width...
ZOOMS = (1.1, 1.7)  # ...unless that is hardly worth it, and by no more than this
NEURITE, SOMA = 60, 180  # the grey values of the drawn stain...
NOISE = 4.0  # ...and what passes for its noise


def seen_at(pixels: np.ndarray, step: float, network: Network, progress: Progress) -> Evidence:
    size = np.array(pixels.shape[::-1])
    grid = np.maximum(np.rint(size / step), 1).astype(int)
    if step != 1:
        how = cv2.INTER_AREA if step > 1 else cv2.INTER_CUBIC
        pixels = cv2.resize(pixels.astype(np.float32), grid.tolist(), interpolation=how)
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
    coarser = (seen_at(pixels, step, network, progress) for step in STEPS if min(pixels.shape) >= step * SMALLEST_GRID)
    rival = max(coarser, key=_recognised, default=best)
    return rival if _recognised(rival) > BETTER * _recognised(best) else best


def enlarged(evidence: Evidence, progress: Progress) -> Evidence:
    """Neurites of one pixel run closer together than the image's own grid can part. Somata stay as they were seen."""
    rows, columns = evidence.clear_lines()
    if LINES in evidence.network.taught or not len(rows):  # taught lines are known on one grid only
        return evidence
    zoom = min(RESOLVED / float(np.median(evidence.widths(np.c_[columns, rows]))), ZOOMS[1])
    if zoom < ZOOMS[0] or evidence.step.max() > 1:
        return evidence
    finer = seen_at(evidence.pixels, 1 / zoom, evidence.network, progress)
    between = seen_at(np.rot90(evidence.pixels), 2 / (1 + zoom), evidence.network, progress)
    # What is made up among fragments differs from look to look, and fades in their mean.
    others = (
        cv2.resize(each, finer.centre.shape[::-1], interpolation=cv2.INTER_CUBIC)
        for each in (evidence.centre, np.rot90(between.centre, -1))
    )
    centre = (sum(others, finer.centre + np.uint16(1)) // 3).astype(np.uint8)
    assert evidence.cues and finer.cues
    size = finer.cues.soma.shape[::-1]
    soma, core = (cv2.resize(plane, size) for plane in (evidence.cues.soma, evidence.cues.core))
    return replace(finer, centre=centre, cues=replace(finer.cues, soma=soma, core=core), width=evidence.width * zoom)


def as_if_stained(evidence: Evidence) -> Evidence:
    """Later stages read the image beside the maps, and take a halo for a gap. They get a stain drawn from the maps."""
    assert evidence.cues
    rows, columns = evidence.centre.shape
    somata = cv2.resize(evidence.cues.soma, None, fx=2, fy=2)[:rows, :columns]
    centre = _without_haze(evidence.centre)
    stain = cv2.addWeighted(centre, NEURITE / FULL, somata, SOMA / FULL, 0)
    levels = Levels(np.zeros_like(evidence.levels.background), NOISE * bool(evidence.levels.noise), SOMA)
    return replace(evidence, pixels=stain, levels=levels, centre=centre)


def _without_haze(centre: np.ndarray) -> np.ndarray:
    """Among fragments and in a fine mesh, a neurite could be anywhere. Only what stands out of that is one."""
    haze = cv2.GaussianBlur(cv2.erode(centre, np.ones((HAZE, HAZE), np.uint8)), (0, 0), 2)
    return cv2.divide(cv2.subtract(centre, haze), FULL - haze, scale=FULL)


def _recognised(evidence: Evidence) -> float:
    """The share of the field that is surely soma or centre line, lessened where much is in doubt."""
    assert evidence.cues

    def share(plane: np.ndarray) -> float:
        known, hinted = (int(np.count_nonzero(plane > level)) for level in (CLEAR, FAINT))
        return known**2 / max(hinted, 1) / plane.size

    return float(CORES * share(evidence.cues.core) + share(evidence.centre) / evidence.step.mean())
