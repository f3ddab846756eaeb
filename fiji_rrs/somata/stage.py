"""Run the chosen soma finder, and number what it finds."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from fiji_rrs.errors import ImageError
from fiji_rrs.evidence.maps import Evidence
from fiji_rrs.geometry import polygon_area, resample, smooth
from fiji_rrs.nuclei.labels import Nuclei
from fiji_rrs.result import Soma
from fiji_rrs.settings import Settings
from fiji_rrs.somata.directional_ratio import directional_ratio_somata
from fiji_rrs.somata.learned import learned_somata
from fiji_rrs.somata.nuclei import with_nuclei
from fiji_rrs.somata.opening import opening_somata
from fiji_rrs.somata.regions import Body

SMALLEST_DIAMETER = 4.5  # neurite widths; smaller bodies are debris, beads and growth cones
SMALLEST_SHARE = 0.5  # of a typical soma's diameter
MOST_SOMATA = np.iinfo(np.uint16).max


@dataclass(frozen=True)
class Somata:
    labels: np.ndarray  # on the working grid
    cells: list[Soma]


def find_somata(evidence: Evidence, nuclei: Nuclei | None, settings: Settings) -> Somata:
    shape = evidence.pixels.shape
    diameter = settings.soma_diameter and settings.soma_diameter / float(evidence.step.mean())
    bodies = _bodies(evidence, diameter, settings)
    sizes = np.array([2 * np.sqrt(mask.sum() / np.pi) for _, mask in bodies])
    least = SMALLEST_SHARE * diameter if diameter else SMALLEST_DIAMETER * evidence.width
    if not diameter and (sizes >= least).any():
        # Larger bodies count for more, but one clump or explant must not make all the somata debris.
        weights = np.minimum(sizes, 2 * np.median(sizes[sizes >= least])) * (sizes >= least)
        least = max(least, SMALLEST_SHARE * np.quantile(sizes, 0.5, weights=weights, method="inverted_cdf"))
    bodies = [body for body, size in zip(bodies, sizes, strict=True) if size >= least]
    if nuclei and settings.somata != "none":
        bodies, _ = with_nuclei(bodies, nuclei.labels, evidence, nuclei.coverage)
    if evidence.inside is not None:
        clipped = [(window, mask & evidence.inside[window]) for window, mask in bodies]
        bodies = [part for part, (_, mask) in zip(clipped, bodies, strict=True) if 2 * part[1].sum() > mask.sum()]
    _check_count(len(bodies))

    labels = np.zeros(shape, np.uint16)
    cells: list[Soma] = []
    for window, mask in bodies:
        free = mask & (labels[window] == 0)
        if 2 * free.sum() > mask.sum():  # or else it is a second find of a soma
            labels[window][free] = len(cells) + 1
            outline = _smoothed(_outline(free)) + [window[1].start, window[0].start]
            cells.append(Soma(len(cells) + 1, evidence.to_image(outline)))
    return Somata(labels, cells)


def mask_as_somata(mask: np.ndarray) -> Somata:
    """Each particle is a soma, whose outline follows the edges of its pixels, and so has their exact area."""
    count, labels, boxes, _ = cv2.connectedComponentsWithStats(mask.view(np.uint8))
    _check_count(count - 1)
    cells = []
    for cell, (x, y, width, height, area) in enumerate(boxes[1:].tolist(), 1):
        outline = _outline(labels[y : y + height, x : x + width] == cell) + [x, y]
        cells.append(Soma(cell, outline, polygon_area(outline) - area))
    return Somata(labels.astype(np.uint16), cells)


def _check_count(count: int) -> None:
    if count > MOST_SOMATA:
        raise ImageError(f"{count:,} somata are over the limit of {MOST_SOMATA:,}; split the image")


def _bodies(evidence: Evidence, diameter: float | None, settings: Settings) -> list[Body]:
    if settings.somata == "none" or not evidence.levels.noise:
        return []
    if settings.somata == "learned":
        return learned_somata(evidence, settings.sensitivity)
    if settings.somata == "opening":
        return opening_somata(evidence, diameter)
    return directional_ratio_somata(evidence, diameter, settings.directional_filter)


def _outline(mask: np.ndarray) -> np.ndarray:
    """A polygon along the outer edges of a mask's pixels."""
    zoom = 4  # OpenCV follows the centres of the edge pixels, which then lie close to the edge itself
    large = cv2.resize(mask.view(np.uint8), None, fx=zoom, fy=zoom, interpolation=cv2.INTER_NEAREST)
    contours = cv2.findContours(
        cv2.dilate(np.pad(large, (0, 1)), np.ones((2, 2), np.uint8)), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE
    )[0]
    corners = np.rint(max(contours, key=cv2.contourArea)[:, 0] / zoom) - 0.5
    return np.asarray(corners[(corners != np.roll(corners, 1, axis=0)).any(axis=1)])


def _smoothed(ring: np.ndarray) -> np.ndarray:
    ring = resample(np.vstack([ring, ring[:1]]), 1.0)[:-1]
    ring = smooth(np.vstack([ring] * 3), 2.5)[len(ring) : 2 * len(ring)]
    return ring[:: 2 if len(ring) > 24 else 1]
