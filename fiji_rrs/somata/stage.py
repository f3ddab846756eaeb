"""Run the chosen soma finder, and number what it finds."""

from __future__ import annotations

import cv2
import numpy as np
from scipy.special import expit, logit

from fiji_rrs.errors import ImageError
from fiji_rrs.evidence.maps import Evidence
from fiji_rrs.evidence.networks import SOMATA
from fiji_rrs.geometry import polygon_area, polygon_mask
from fiji_rrs.nuclei.labels import Nuclei
from fiji_rrs.polylines import Polylines
from fiji_rrs.result import Soma, Somata
from fiji_rrs.settings import Settings
from fiji_rrs.somata.cores import somata_of_cores
from fiji_rrs.somata.directional_ratio import directional_ratio_somata
from fiji_rrs.somata.explant import find_explants
from fiji_rrs.somata.learned import LEAST_CHANCE, learned_somata
from fiji_rrs.somata.nuclei import with_nuclei
from fiji_rrs.somata.opening import opening_somata
from fiji_rrs.somata.outlines import pixel_outline, smooth_outline
from fiji_rrs.somata.regions import Body

SMALLEST_DIAMETER = 4.5  # neurite widths; smaller bodies are debris, beads and growth cones
SMALLEST_SHARE = 0.5  # of a typical soma's diameter
SIZE_POWER = 12  # the odds of a body fall with this power of its size, from a little above those limits
KNOT = 0.82  # where only the brightest cells are wanted, a body with less chance is more often one of their knots...
KNOT_POWER = 1.5  # ...and its odds against that count with this power, so that a plain soma stays plain
MOST_SOMATA = np.iinfo(np.uint16).max


def find_somata(evidence: Evidence, nuclei: Nuclei | None, settings: Settings) -> Somata:
    shape = evidence.pixels.shape
    diameter = settings.soma_diameter and settings.soma_diameter / float(evidence.step.mean())
    bodies, chances = _bodies(evidence, diameter, settings)
    is_final = settings.somata == "learned" and evidence.network.has_last_word(SOMATA)
    if settings.somata != "explant" and (diameter or not is_final):
        chances = _by_size(bodies, chances, diameter, evidence.width)
    if nuclei and settings.somata not in ("none", "explant"):
        likely = [body for body, chance in zip(bodies, chances, strict=True) if chance > 0.5]
        bodies, _ = with_nuclei(likely, nuclei.labels, evidence, nuclei.coverage)
        chances = np.ones(len(bodies))
    if settings.dimmest_cell:
        chances = chances * _is_bright(bodies, chances, evidence, settings.dimmest_cell)
        chances = expit(KNOT_POWER * (logit(chances) - logit(KNOT)))
    check_count(len(bodies))

    is_free = np.ones(shape, bool) if evidence.inside is None else evidence.inside.copy()
    kept = []
    for (window, mask), chance in zip(bodies, chances, strict=True):
        free = mask & is_free[window]
        is_new = 2 * np.count_nonzero(free) > np.count_nonzero(mask)  # and no second find, nor mostly left out
        if chance > LEAST_CHANCE and is_new:
            is_free[window] &= ~free
            row, column = divmod(int(free.argmax()), free.shape[1])
            kept.append(((window[0].start + row, window[1].start + column), window, free, chance))
    kept.sort(key=lambda each: each[0])  # from the top down

    labels = np.zeros(shape, np.uint16)
    for cell, (_, window, mask, _) in enumerate(kept, 1):
        labels[window][mask] = cell
    rings = Polylines.of([smooth_outline(mask) for _, _, mask, _ in kept])
    corners = np.array([(columns.start, rows.start) for _, (rows, columns), *_ in kept]).reshape(-1, 2)
    rings = Polylines(evidence.to_image(rings.points + corners.repeat(rings.sizes, axis=0)), rings.starts)
    cells = [Soma(cell, outline) for cell, outline in enumerate(rings, 1)]
    return Somata(labels, cells, np.array([chance for *_, chance in kept]))


def mask_as_somata(mask: np.ndarray) -> Somata:
    """Each particle is a soma, whose outline follows the edges of its pixels, and so has their exact area."""
    count, labels, boxes, _ = cv2.connectedComponentsWithStats(mask.view(np.uint8))
    check_count(count - 1)
    cells = []
    for cell, (x, y, width, height, area) in enumerate(boxes[1:].tolist(), 1):
        outline = pixel_outline(labels[y : y + height, x : x + width] == cell) + [x, y]
        cells.append(Soma(cell, outline, polygon_area(outline) - area))
    return Somata(labels.astype(np.uint16), cells, np.ones(len(cells)))


def check_count(count: int) -> None:
    if count > MOST_SOMATA:
        raise ImageError(f"{count:,} somata are over the limit of {MOST_SOMATA:,}; split the image")


def _bodies(evidence: Evidence, diameter: float | None, settings: Settings) -> tuple[list[Body], np.ndarray]:
    """With the chance that each is a soma. The classical finders know no doubt."""
    if settings.somata == "none" or not evidence.levels.noise:
        bodies: list[Body] = []
    elif settings.somata == "learned" and evidence.network.has_last_word(SOMATA):
        bodies = somata_of_cores(evidence)
    elif settings.somata == "learned":
        bodies, chances = learned_somata(evidence)
        return bodies, np.array(chances)
    elif settings.somata == "explant":
        bodies = [polygon_mask(ring, evidence.pixels.shape) for ring in find_explants(evidence.pixels, evidence.inside)]
    elif settings.somata == "opening":
        bodies = opening_somata(evidence, diameter)
    else:
        bodies = directional_ratio_somata(evidence, diameter, settings.directional_filter)
    return bodies, np.ones(len(bodies))


def _by_size(bodies: list[Body], chances: np.ndarray, diameter: float | None, width: float) -> np.ndarray:
    """The chances, lowered for bodies that are small beside the neurites or beside the other somata."""
    sizes = np.array([2 * np.sqrt(np.count_nonzero(mask) / np.pi) for _, mask in bodies])
    if diameter:
        return np.asarray(chances * (sizes >= SMALLEST_SHARE * diameter))
    least = SMALLEST_DIAMETER * width
    if (sized := sizes >= least).any():
        # Larger bodies count for more, but one clump or explant must not make all the somata debris.
        weights = np.minimum(sizes, 2 * np.median(sizes[sized])) * chances * sized
        least = max(least, SMALLEST_SHARE * np.exp(np.average(np.log(sizes), weights=weights)))
    odds = (
        np.minimum(chances, 0.99) / (1 - np.minimum(chances, 0.99)) * np.minimum(sizes / (1.2 * least), 1) ** SIZE_POWER
    )
    return np.where(chances == 1, sizes >= least, odds / (1 + odds))


def _is_bright(bodies: list[Body], chances: np.ndarray, evidence: Evidence, share: float) -> np.ndarray:
    light = np.array([np.median(evidence.levels.contrast(evidence.pixels, *window)[mask]) for window, mask in bodies])
    return np.asarray(light >= share * light[chances > 0.5].max(initial=0))
