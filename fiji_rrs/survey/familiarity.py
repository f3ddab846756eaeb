"""Notice an image that is unlike what the network knows, from how little of it the answer accounts for."""

from __future__ import annotations

import cv2
import numpy as np

from fiji_rrs.evidence.levels import LEARNED_LAG, estimate_levels
from fiji_rrs.evidence.maps import FULL, Evidence
from fiji_rrs.polylines import Polylines
from fiji_rrs.result import Soma
from fiji_rrs.settings import FLUORESCENCE, TRANSMITTED, Settings
from fiji_rrs.survey.modality import modality_of, shines
from fiji_rrs.survey.stage import Stained

PATCH, PATCHES = 160, 3  # px, and their number along each side
SIGMAS = (1.2, 3.0)  # px: detail between these sizes is looked at, where it tops the noise
FAINT, CLEAR = 0.2 * FULL, 0.55 * FULL
NEAR = np.ones((15, 15), np.uint8)
# Shares of all detail, and of the area, that lie far from any neurite or soma. Both of a pair must be passed.
# Cultures often hold other cells and debris, which the network rightly leaves alone.
UNEXPLAINED = ((0.5, 0.15), (0.9, 0.05))
# The share of the evidence of lines that must be clear. A clear line's own slopes leave about 0.55.
DECIDED = {FLUORESCENCE: 0.17, TRANSMITTED: 0.05}
SOME_LINES, SOME_DETAIL = 0.015, 0.03  # of the area, below which that tells nothing
CLOSE = 2.5  # image pixels per working pixel, from which dust and the grain of a soma mislead the network
TEACH = "look at its overlay, and if that is wrong, set typical_width or use 'fiji-rrs teach'"


def strangeness(stained: Stained, evidence: Evidence, somata: list[Soma], settings: Settings) -> tuple[str, ...]:
    """A note with the cause and the advice, or none."""
    if settings.followed != "learned" or not evidence.levels.noise:
        return ()
    network = evidence.network
    if not network.taught:
        left_out = None if stained.region is None else ~stained.region
        if network.modality == FLUORESCENCE and modality_of(stained.pixels, left_out) == TRANSMITTED:
            return ("unfamiliar: it looks like unstained cells, so set modality to transmitted",)
        if network.modality == TRANSMITTED and shines(stained.pixels):
            return ("unfamiliar: it looks like fluorescence, so set modality to fluorescence",)
        if network.modality == TRANSMITTED and evidence.step.min() > CLOSE and not settings.typical_width:
            return (f"unfamiliar: it is far more magnified than the network is used to, so {TEACH}",)
    detail, is_far, centre = _sample(stained, evidence, somata)
    share, area = detail[is_far].sum() / max(detail.sum(), 1), np.count_nonzero(detail[is_far]) / max(detail.size, 1)
    is_expected = settings.degeneration == "yes" or settings.somata == "explant"  # fragments, or one huge body
    if not is_expected and any(share > most and area > widest for most, widest in UNEXPLAINED):
        return (f"unfamiliar: most of what it shows is neither neurite nor soma to the network, so {TEACH}",)
    lines, clear = (np.count_nonzero(centre > level) for level in (FAINT, CLEAR))
    if (
        lines > SOME_LINES * centre.size
        and clear < DECIDED[network.modality] * lines
        and (detail > 0).mean() > SOME_DETAIL
    ):
        return (f"unfamiliar: the network is in doubt about nearly all its lines, so {TEACH}",)
    return ()


def _sample(stained: Stained, evidence: Evidence, somata: list[Soma]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For pixels of some patches: their detail, whether they are far from all that was found, and their evidence."""
    assert evidence.cues
    pixels, noise = evidence.pixels, evidence.levels.noise
    if evidence.network.modality == TRANSMITTED:  # those are of the drawn stain
        pixels = evidence.to_grid(stained.bright)
        noise = estimate_levels(pixels, LEARNED_LAG).noise or 1
    tops, lefts = (
        2 * np.linspace(0, max(size - PATCH, 0) // 2, min(PATCHES, -(-size // PATCH))).astype(int)
        for size in pixels.shape
    )
    rings = Polylines.of([soma.outline for soma in somata])
    rings = Polylines(np.rint(evidence.from_image(rings.points)).astype(np.int32), rings.starts)
    samples, outlines = [], list(rings)
    lows, highs = (extreme.reduceat(rings.points, rings.starts[:-1]) for extreme in (np.minimum, np.maximum))
    for y, x in ((y, x) for y in tops for x in lefts):
        patch = slice(y, y + PATCH), slice(x, x + PATCH)
        fine, coarse = (cv2.GaussianBlur(pixels[patch].astype(np.float32), (0, 0), sigma) for sigma in SIGMAS)
        soma = evidence.cues.soma[y // 2 :, x // 2 :][: PATCH // 2, : PATCH // 2]
        found = np.maximum(evidence.centre[patch], cv2.resize(soma, fine.shape[::-1]))
        is_near = ((highs >= (x, y)) & (lows < (x + PATCH, y + PATCH))).all(axis=1)
        cv2.fillPoly(found, [outlines[i] for i in np.flatnonzero(is_near)], FULL, offset=(-int(x), -int(y)))
        planes = (
            np.maximum(np.abs(fine - coarse) / noise - 1, 0),
            cv2.dilate(found, NEAR) <= CLEAR,
            evidence.centre[patch],
        )
        samples.append([each.ravel() if evidence.inside is None else each[evidence.inside[patch]] for each in planes])
    detail, is_far, centre = map(np.concatenate, zip(*samples, strict=True))
    return detail, is_far, centre
