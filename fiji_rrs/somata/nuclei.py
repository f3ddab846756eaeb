"""Use a nuclear stain to split touching somata, and to tell neurons from other cells."""

from __future__ import annotations

import cv2
import numpy as np

from fiji_rrs.evidence.levels import estimate_levels
from fiji_rrs.evidence.maps import Evidence
from fiji_rrs.somata.opening import body_level
from fiji_rrs.somata.regions import Body, bulges, depth, disk, regions, share_out

SMALLEST_NUCLEUS = 12  # pixels
SPECK = 0.2  # of the median nucleus's area
NEURON_STAIN = 0.25  # of a typical neuron's contrast over its nucleus; other cells have less
BARE_RIM = 2  # pixels of soma around a stained nucleus whose body was not found


def find_nuclei(pixels: np.ndarray) -> np.ndarray:
    """A label image. Clumps are parted at their waists, and where the stain dips."""
    contrast = cv2.GaussianBlur(estimate_levels(pixels).contrast(pixels), (0, 0), 1.2)
    clumps = list(regions(contrast > body_level(contrast), margin=2, least_area=SMALLEST_NUCLEUS))
    labels = np.zeros(pixels.shape, np.int32)
    least = SPECK * np.median([mask.sum() for _, mask in clumps] or 0)
    count = 0
    for window, clump in clumps:
        if clump.sum() < least:
            continue
        # The level suits a typical nucleus, and would run bright ones together.
        clump = clump & (contrast[window] > 0.4 * np.quantile(contrast[window][clump], 0.75))
        height = cv2.GaussianBlur(depth(clump), (0, 0), 0.8) * np.maximum(contrast[window], 0)
        for nucleus in share_out(clump, bulges(clump, height)):
            if nucleus.sum() >= SMALLEST_NUCLEUS:
                labels[window][nucleus] = count = count + 1
    return labels


def with_nuclei(bodies: list[Body], nuclei: np.ndarray, evidence: Evidence) -> tuple[list[Body], int]:
    """One soma per neuronal nucleus, and the number of other cells. A body with no nucleus is no cell."""
    from scipy import ndimage  # slow to import, and needed with a nuclear stain only

    places = ndimage.find_objects(nuclei)
    areas = np.bincount(nuclei[nuclei > 0], minlength=len(places) + 1)
    stain = np.array(
        [
            0,
            *(
                np.median(evidence.levels.contrast(evidence.pixels, *place)[nuclei[place] == number])
                for number, place in enumerate(places, 1)
            ),
        ]
    )
    held = [
        np.flatnonzero(2 * np.bincount(nuclei[window][mask], minlength=len(areas))[1:] > areas[1:]) + 1
        for window, mask in bodies
    ]
    housed = np.concatenate([np.empty(0, int), *held])
    if not len(housed):
        return [], len(places)
    is_neuron = stain >= NEURON_STAIN * np.quantile(stain[housed], 0.75)
    somata: list[Body] = []
    for (window, mask), numbers in zip(bodies, held, strict=True):
        if len(numbers := numbers[is_neuron[numbers]]):
            markers = np.where(np.isin(nuclei[window], numbers), nuclei[window], 0)
            somata += [(window, part) for part in share_out(mask, markers)]
    rim = disk(BARE_RIM)
    for number in np.setdiff1d(np.flatnonzero(is_neuron[1:]) + 1, housed):
        rows, columns = (slice(max(s.start - BARE_RIM, 0), s.stop + BARE_RIM) for s in places[number - 1])
        near = nuclei[rows, columns]
        somata.append(
            ((rows, columns), cv2.dilate((near == number).view(np.uint8), rim).view(bool) & np.isin(near, (0, number)))
        )
    return somata, int((~is_neuron[1:]).sum())
