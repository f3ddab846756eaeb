"""One line along a wide dendrite."""

from __future__ import annotations

from dataclasses import replace

import cv2
import numpy as np

from fiji_rrs.evidence.looks import CLEAR, FAINT, look
from fiji_rrs.evidence.maps import DIRECTIONS, FULL, WIDTH_STEPS, Evidence

WIDE = (9.0, 13.0)  # px: over these widths, the small look takes the place of the first
WIDE_SHARE = 0.05  # of the clear lines, below which that look is not taken
SHRUNK = 1 / 3
SURE = (0.35, 0.5)  # the small look's evidence, likewise
ALIKE = (0.45, 0.6)  # the first look's width over the small one's: less is two thin neurites side by side
SHARPENING = 4  # the power that narrows the small look's ridge
FRAYED = 2.0  # pixels of faint evidence for each of clear, on wide dendrites; a smooth one has about 1...
FRAYED_SHARE = (0.6, 0.25)  # ...and for each of clear anywhere, without and with wide dendrites that are clear
LEAST_FRAYED = 300  # px at half size
MOST_PER_SOMA = 2.0  # pixels of it for each of soma: more lies on bundles of axons


def with_wide_neurites(evidence: Evidence) -> Evidence:
    """The grain and fibres of a wide dendrite pass for several thin lines. Shrunk, it is one."""
    first = evidence.cues
    assert first
    widths, on_line = np.exp(np.arange(FULL + 1, dtype=np.float32) / WIDTH_STEPS), evidence.centre[::2, ::2]
    clear, wide, _, somata = _areas(evidence)
    if wide <= WIDE_SHARE * clear or somata < wide:  # with no somata to match, they are bundles of axons
        return evidence
    centre, small = look(evidence.pixels, 0, SHRUNK, evidence.network)
    top = cv2.dilate(centre, np.ones((7, 7), np.uint8))
    ridge = top * (centre / np.maximum(top, 1, dtype=np.float32)) ** SHARPENING

    weight = on_line.astype(np.float32) ** 2
    own = cv2.GaussianBlur(weight * widths[first.log_width], (0, 0), 3) / (cv2.GaussianBlur(weight, (0, 0), 3) + 1e-3)
    crest = (centre >= 0.95 * top)[::2, ::2] & (top[::2, ::2] > SURE[0] * FULL) & (small.soma < CLEAR)
    if not crest.any():
        return evidence
    distance, nearest = cv2.distanceTransformWithLabels(
        (~crest).view(np.uint8), cv2.DIST_L2, 5, labelType=cv2.DIST_LABEL_PIXEL
    )
    width = widths[small.log_width[crest]]
    trust = _ramp(width, WIDE) * _ramp(top[::2, ::2][crest] / FULL, SURE) * _ramp(own[crest] / width, ALIKE)
    share = trust[nearest - 1] * _ramp(width[nearest - 1] / 2 - 2 * distance, (-3, 0))
    share = cv2.GaussianBlur(share.astype(np.float32), (0, 0), 1)

    # A thin neurite that crosses the wide one, or branches from it, stays.
    apart = (np.arange(DIRECTIONS) - small.directions[crest].argmax(axis=1)[:, None]) % DIRECTIONS
    crossing = first.directions * ((apart > 1) & (apart < DIRECTIONS - 1))[nearest - 1]
    kept = np.minimum(evidence.centre, _doubled(crossing.max(axis=2), centre.shape))
    cues = replace(
        first,
        log_width=_mixed(first.log_width, small.log_width, share),
        directions=_mixed(first.directions, np.maximum(crossing, small.directions), share[..., None]),
    )
    centre = _mixed(evidence.centre, np.maximum(ridge, kept), _doubled(share, centre.shape))
    return replace(evidence, centre=centre, cues=cues)


def is_frayed(evidence: Evidence) -> bool:
    """Whether wide dendrites are so grainy that their evidence is a broad, faint band, which a coarser grid mends."""
    clear, wide, faint, somata = _areas(evidence)
    share = FRAYED_SHARE[wide > WIDE_SHARE * clear]
    return faint > max(FRAYED * wide, share * clear, LEAST_FRAYED) and MOST_PER_SOMA * somata > faint


def _areas(evidence: Evidence) -> tuple[int, int, int, int]:
    """At half size: of all clear lines, of the clear and the faint evidence on wide ones, and of somata."""
    cues, on_line = evidence.cues, evidence.centre[::2, ::2]
    assert cues
    on_wide = on_line[(cues.log_width > WIDTH_STEPS * np.log(WIDE[0])) & (cues.soma < FAINT)]
    clear, wide, somata = (int(np.count_nonzero(plane > CLEAR)) for plane in (on_line, on_wide, cues.soma))
    return clear, wide, int(np.count_nonzero(on_wide > FAINT)) - wide, somata


def _ramp(values: np.ndarray, ends: tuple[float, float]) -> np.ndarray:
    return np.asarray(((values - ends[0]) / (ends[1] - ends[0])).clip(0, 1))


def _doubled(half: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return cv2.resize(half, None, fx=2, fy=2)[: shape[0], : shape[1]]


def _mixed(one: np.ndarray, other: np.ndarray, share: np.ndarray) -> np.ndarray:
    return np.asarray(np.rint(one * (1 - share) + other * share), np.uint8)
