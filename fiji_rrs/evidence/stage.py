"""Choose the working grid from the neurites' width, and compute the chosen evidence on it."""

from __future__ import annotations

from dataclasses import replace
from itertools import product

import cv2
import numpy as np

from fiji_rrs.evidence.bands import without_bands
from fiji_rrs.evidence.classical import intensity_map, ridge_map
from fiji_rrs.evidence.learned import learned_maps
from fiji_rrs.evidence.levels import LEARNED_LAG, estimate_levels
from fiji_rrs.evidence.looks import steadied
from fiji_rrs.evidence.maps import CLEAR_LINE, FULL, WIDTH_STEPS, Evidence
from fiji_rrs.evidence.networks import FOR_STAINS, LINES, Network
from fiji_rrs.evidence.svm import Classifier
from fiji_rrs.evidence.transmitted import as_if_stained, enlarged, seen_at, seen_best
from fiji_rrs.evidence.wide import is_frayed, with_wide_neurites
from fiji_rrs.settings import TRANSMITTED, Settings
from fiji_rrs.work import Progress

USUAL_WIDTH = 3.0  # px
WIDEST_AS_IS = 5.5  # wider neurites are traced on a coarser grid...
WORKING_WIDTH = 4.0  # ...on which they are this wide
FRAYED_WIDTH = 8.0  # on the first grid: what the typical width is taken for, where wide dendrites fray
THIN_SHARE = 0.35  # the typical width leans to the thin side, so that fine branches survive the coarser grid
ENOUGH_LINE = 60  # sure pixels, below which a width cannot be judged


def find_evidence(
    pixels: np.ndarray,
    region: np.ndarray | None,
    settings: Settings,
    progress: Progress,
    classifier: Classifier | None = None,
    network: Network = FOR_STAINS,
) -> Evidence:
    """`pixels` has bright neurites. Only the bounding box of a `region` is looked at."""
    if region is None:
        return _whole(pixels, settings, progress, classifier, network)
    x, y, width, height = cv2.boundingRect(region.view(np.uint8))
    window = slice(y, y + height), slice(x, x + width)
    part = np.ascontiguousarray(pixels[window])
    evidence = replace(_whole(part, settings, progress, classifier, network), window=window)
    inside = evidence.to_grid(region * np.uint8(FULL)) == FULL
    return replace(evidence, centre=evidence.centre * inside, inside=inside)


def mask_as_evidence(pixels: np.ndarray, mask: np.ndarray, width: float) -> Evidence:
    """For a method that decides by itself what is neurite."""
    return Evidence(pixels, estimate_levels(pixels), mask * np.uint8(FULL), None, width, np.ones(2))


def _whole(
    pixels: np.ndarray, settings: Settings, progress: Progress, classifier: Classifier | None, network: Network
) -> Evidence:
    kind = settings.followed
    if network != FOR_STAINS:
        evidence = _by_own_network(pixels, settings, progress, network)
        if kind != "learned":
            return _classical(evidence, kind, progress, classifier)
        if network.modality == TRANSMITTED:
            return as_if_stained(enlarged(evidence, progress))
        evidence = steadied(evidence)
        return evidence if LINES in network.taught else with_wide_neurites(evidence)
    evidence = _on_grid(pixels, settings.typical_width or USUAL_WIDTH, kind, settings, progress)
    if settings.typical_width is None:
        width = common_width(evidence)
        if width > WIDEST_AS_IS:
            evidence = _on_grid(pixels, width, kind, settings, progress)
        else:
            evidence = replace(evidence, width=width)
    if kind != "learned":
        return _classical(evidence, kind, progress, classifier)
    evidence = steadied(evidence)
    if settings.typical_width is None and is_frayed(evidence):
        evidence = steadied(_on_grid(pixels, FRAYED_WIDTH * evidence.step.mean(), kind, settings, progress))
    return without_bands(with_wide_neurites(evidence))


def _by_own_network(pixels: np.ndarray, settings: Settings, progress: Progress, network: Network) -> Evidence:
    """One for transmitted light, or a taught one."""
    if settings.typical_width:
        step = settings.typical_width / WORKING_WIDTH if settings.typical_width > WIDEST_AS_IS else 1.0
        evidence = seen_at(pixels, step, network, progress)
        return replace(evidence, width=settings.typical_width / step)
    evidence = (
        seen_at(pixels, network.step, network, progress) if network.step else seen_best(pixels, network, progress)
    )
    return replace(evidence, width=common_width(evidence))


def _classical(evidence: Evidence, kind: str, progress: Progress, classifier: Classifier | None) -> Evidence:
    if classifier:  # it knows the noise of next neighbours, whichever network has looked at the image
        levels = estimate_levels(evidence.pixels)
        return replace(evidence, centre=classifier.centre_map(evidence.pixels, levels, progress))
    measure = ridge_map if kind == "ridge" else intensity_map
    return replace(evidence, centre=measure(evidence.pixels, evidence.levels, progress))


def _on_grid(pixels: np.ndarray, width: float, kind: str, settings: Settings, progress: Progress) -> Evidence:
    step = np.ones(2)
    if width > WIDEST_AS_IS:
        size = np.array(pixels.shape[::-1])
        coarse = np.maximum(np.rint(size * WORKING_WIDTH / width), 1).astype(int)
        pixels = cv2.resize(pixels.astype(np.float32), coarse.tolist(), interpolation=cv2.INTER_AREA)
        step, width = size / coarse, WORKING_WIDTH
    levels = estimate_levels(pixels, LEARNED_LAG if kind == "learned" else 1)
    if kind == "learned" or settings.somata == "learned" or settings.typical_width is None:
        return Evidence(pixels, levels, *learned_maps(pixels, levels, progress), width, step)
    return Evidence(pixels, levels, np.zeros(pixels.shape, np.uint8), None, width, step)


def common_width(*seen: Evidence) -> float:
    """Of the clear lines, on the working grid."""
    widths, counts = np.exp(np.arange(FULL + 1) / WIDTH_STEPS), np.zeros(FULL + 1)
    for evidence in seen:
        assert evidence.cues
        for top, left in product((0, 1), repeat=2):
            is_clear = evidence.centre[top::2, left::2] > CLEAR_LINE
            log_widths = evidence.cues.log_width[: is_clear.shape[0], : is_clear.shape[1]]
            counts += cv2.calcHist([log_widths], [0], is_clear.view(np.uint8), [FULL + 1], [0, FULL + 1]).ravel()
    if counts.sum() < ENOUGH_LINE:
        return USUAL_WIDTH
    # The network draws a wide neurite's centre line wider, which must not count twice.
    return float(np.quantile(widths, THIN_SHARE, weights=counts / np.clip(widths, 6, 15), method="inverted_cdf"))
