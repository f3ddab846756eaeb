"""Somata by the Directional Ratio (Kayasandik, Guo and Labate): the places that look alike in every direction."""

from __future__ import annotations

import cv2
import numpy as np

from fiji_rrs.evidence.maps import Evidence
from fiji_rrs.somata.opening import find_thick, is_sharp
from fiji_rrs.somata.regions import Body, march, regions, share_out

ORIENTATIONS = 10
SCALE = 0.36  # the filters' σ along, over the soma's radius: the authors' 9 px for their somata of about 25
ELONGATION = 9.0
CORE_RATIO = 0.85
SPLIT_RATIO, SPLIT_SCALE = 0.89, 1.5  # the second pass, on bodies too large to be one soma
TOO_LARGE = 1.4  # typical somata
SMALLEST_CORE = 0.1  # of a typical soma's area: the authors' 250 px


def directional_ratio_somata(evidence: Evidence, diameter: float | None, kind: str) -> list[Body]:
    contrast, level, thick, radius = find_thick(evidence, diameter)
    bodies = []
    # The ratio is high only in thick parts, so only their surroundings are filtered.
    for window, around in regions(thick, margin=round(radius) + 2):
        if is_sharp(contrast[window], around, radius):
            bodies += [(window, part) for part in _somata_in((contrast[window] > level) | around, around, radius, kind)]
    return bodies


def _somata_in(mask: np.ndarray, thick: np.ndarray, radius: float, kind: str) -> list[np.ndarray]:
    area = np.pi * radius**2
    least, most = extreme_responses(mask, SCALE * radius, SCALE * radius / ELONGATION, kind)
    cores = _cores(thick & (least >= CORE_RATIO * most), SMALLEST_CORE * area)
    # The front slows sharply in a neurite, so the time that takes it to the soma's edge takes it little further.
    grown = march(cores, np.where(mask, least**3 / np.maximum(most, 1e-6), 0).astype(np.float64), 2.5 * radius)
    somata = []
    for number in range(1, cores.max() + 1):
        body = grown == number
        if body.sum() < TOO_LARGE * area:
            somata.append(body)
            continue
        along = SPLIT_SCALE * SCALE * radius
        least, most = extreme_responses(body, along, along / ELONGATION, kind)
        somata += share_out(body, _cores(body & (least >= SPLIT_RATIO * most), SMALLEST_CORE * area / 4))
    return somata


def _cores(mask: np.ndarray, least_area: float) -> np.ndarray:
    cores = np.zeros(mask.shape, np.int32)
    for number, (window, core) in enumerate(regions(mask, least_area=least_area), 1):
        cores[window][core] = number
    return cores


def extreme_responses(image: np.ndarray, along: float, across: float, kind: str) -> tuple[np.ndarray, np.ndarray]:
    """The least and the greatest response over all orientations. Their quotient is the Directional Ratio.

    `along` and `across` are a Gaussian's σ in pixels; a rectangle has the same variances.
    """
    image = image.astype(np.float32)
    blur = _gaussian if kind == "gaussian" else _rectangle
    responses = np.abs([blur(image, along, max(across, 0.3), np.pi * k / ORIENTATIONS) for k in range(ORIENTATIONS)])
    return responses.min(axis=0), responses.max(axis=0)


def _gaussian(image: np.ndarray, along: float, across: float, angle: float) -> np.ndarray:
    """Geusebroek's separation: one pass along the rows, and one along a slanted line."""
    cos, sin = np.cos(angle), np.sin(angle)
    if abs(cos) > abs(sin):  # keeps the slant under 45°
        return _gaussian(np.ascontiguousarray(image.T), along, across, np.pi / 2 - angle + 1e-9).T
    down = np.hypot(along * sin, across * cos)
    slant = (along**2 - across**2) * cos * sin / down**2
    rows = cv2.sepFilter2D(image, -1, _bell(along * across / down), np.ones(1), borderType=cv2.BORDER_REPLICATE)
    weights = _bell(down)
    reach = len(weights) // 2
    padded = np.pad(rows, reach + 1, "edge")
    blurred = np.zeros_like(image)
    for step, weight in enumerate(weights, -reach):
        whole, share = divmod(step * slant, 1)
        for shift, part in ((int(whole), 1 - share), (int(whole) + 1, share)):
            top, left = reach + 1 + step, reach + 1 + shift
            blurred += np.float32(weight * part) * padded[top : top + image.shape[0], left : left + image.shape[1]]
    return blurred


def _bell(sigma: float) -> np.ndarray:
    return cv2.getGaussianKernel(2 * int(3 * sigma + 1) + 1, sigma).ravel()


def _rectangle(image: np.ndarray, along: float, across: float, angle: float) -> np.ndarray:
    half_length, half_width = np.sqrt(3) * along, np.sqrt(3) * across
    reach = int(np.hypot(half_length, half_width)) + 1
    y, x = np.mgrid[-reach : reach + 1, -reach : reach + 1]
    u, v = x * np.cos(angle) + y * np.sin(angle), y * np.cos(angle) - x * np.sin(angle)
    kernel = np.clip(half_length + 0.5 - abs(u), 0, 1) * np.clip(half_width + 0.5 - abs(v), 0, 1)
    return cv2.filter2D(image, -1, kernel / kernel.sum(), borderType=cv2.BORDER_REPLICATE)
