"""Use the nuclei to split and find somata, and to tell neurons from other cells.

Each cell is judged against its own surroundings and the noise, and never against another cell.
"""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from fiji_rrs.evidence.maps import Evidence
from fiji_rrs.nuclei.labels import Coverage, areas_of, nearest, quantiles_by, typical_diameter
from fiji_rrs.somata.regions import Body, disk

STAINED = 1.5  # times the noise: the least stain over a neuron's nucleus
RIM = (0.15, 0.5)  # radii outside a nucleus, where its cytoplasm is read
CYTOPLASM = 0.35  # of the stain over a nucleus must reach part of its rim; less is the nuclear dye bleeding through
SURROUNDINGS = 3  # nuclear diameters each way, in which the background is sought
EDGE = 0.55  # of the way from the background to a cell's own brightness
REACH = 1.0  # radii that a soma may extend beyond its nucleus, where no body was found
NECK = 0.55  # of a nucleus's radius: what is thinner is a neurite
THINNEST_RIM = 1.5  # px of soma around a nucleus


@dataclass(frozen=True)
class _Territories:
    """The pixels around the nuclei."""

    nuclei: np.ndarray
    owner: np.ndarray  # the nearest nucleus
    distance: np.ndarray  # to it
    stain: np.ndarray  # over the local background, in units of the noise
    radius: float  # of a typical nucleus


def with_nuclei(
    bodies: list[Body], nuclei: np.ndarray, evidence: Evidence, coverage: Coverage = "all"
) -> tuple[list[Body], int]:
    """A soma for each neuron's nucleus, and the number of other cells.

    `nuclei` are labels of the image's size, or on the evidence's grid. A body with no nucleus is no cell,
    unless the stain shows the nuclei of only some cells.
    """
    grid = evidence.pixels.shape
    if nuclei.shape != grid:
        nuclei = cv2.resize(nuclei[evidence.window], grid[::-1], interpolation=cv2.INTER_NEAREST_EXACT)
    areas = areas_of(nuclei)
    if not areas.any():
        return [] if coverage == "all" else bodies, 0
    radius = typical_diameter(nuclei) / 2
    around = _Territories(nuclei, *nearest(nuclei), _stain(evidence, radius), radius)
    is_neuron, level = _judged(around, len(areas) - 1)
    if coverage == "some":  # an opaque stain shows its cells plainly, and tints the nuclei under its neurites
        is_neuron[:] = False
    held = [_held(body, nuclei, areas) for body in bodies]
    somata = _grown(around, is_neuron, level)
    for body, numbers in zip(bodies, held, strict=True):
        if len(numbers):
            is_neuron[numbers] = True
            _share_body(body, numbers, around, somata)
    somata = np.where(is_neuron[around.owner] & (around.distance <= THINNEST_RIM), around.owner, somata)
    bare = _bare_cells(bodies, held, somata, np.pi * radius**2, coverage)
    return _as_bodies(somata, nuclei) + bare, int((~is_neuron & (areas > 0)).sum())


def _stain(evidence: Evidence, radius: float) -> np.ndarray:
    """The background is the darkest place nearby, since in a heap of cells the commonest level is the cells' own."""
    pixels = evidence.pixels.astype(np.float32)
    coarse_shape = [max(round(size / max(radius, 4)), 1) for size in pixels.shape[::-1]]
    coarse = cv2.medianBlur(cv2.resize(pixels, coarse_shape, interpolation=cv2.INTER_AREA), 3)
    span = np.ones((4 * SURROUNDINGS + 1,) * 2, np.uint8)
    background = cv2.blur(cv2.morphologyEx(coarse, cv2.MORPH_OPEN, span), (3, 3))
    pixels = cv2.GaussianBlur(pixels, (0, 0), 0.5 + 0.06 * radius) - cv2.resize(background, pixels.shape[::-1])
    rounding = 1.0 if evidence.pixels.dtype == np.uint8 else 0.0  # JPEG smooths the noise away, and errs by this much
    return pixels / np.float32(max(evidence.levels.noise, rounding) or 1)


def _judged(around: _Territories, count: int) -> tuple[np.ndarray, np.ndarray]:
    """By label: whether the neurite stain marks the cell, and how bright it is.

    A neurite that passes over a glial nucleus covers too little of it, or of its rim, to count.
    """
    inside = around.nuclei > 0
    rim = (around.distance > max(RIM[0] * around.radius, 1)) & (around.distance <= max(RIM[1] * around.radius, 2.5))
    most, middle = quantiles_by(around.nuclei[inside], around.stain[inside], count, 0.25, 0.5)
    most_of_rim, middle_of_rim, part_of_rim = quantiles_by(around.owner[rim], around.stain[rim], count, 0.25, 0.5, 0.8)
    # A nucleus that is hemmed in by others has no rim, and NaN passes this test.
    is_filled = (most > STAINED) & ~(part_of_rim < CYTOPLASM * middle)
    return is_filled | (most_of_rim > 2 * STAINED), np.fmax(middle, middle_of_rim)


def _grown(around: _Territories, is_neuron: np.ndarray, level: np.ndarray) -> np.ndarray:
    """Labels: each neuron's nucleus, grown over the stain that is thick and about as bright as the cell."""
    edge = np.where(is_neuron, EDGE * level, np.inf).astype(np.float32)
    stained = (around.stain > edge[around.owner]) | (is_neuron[around.nuclei])
    thick = cv2.morphologyEx(stained.view(np.uint8), cv2.MORPH_OPEN, disk(max(round(NECK * around.radius), 1)))
    return np.asarray(around.owner * (thick.view(bool) & (around.distance <= REACH * around.radius)))


def _held(body: Body, nuclei: np.ndarray, areas: np.ndarray) -> np.ndarray:
    """The nuclei that lie mostly in a body."""
    window, mask = body
    numbers, overlaps = np.unique(nuclei[window][mask], return_counts=True)
    return np.asarray(numbers[(numbers > 0) & (2 * overlaps > areas[numbers])])


def _share_body(body: Body, numbers: np.ndarray, around: _Territories, somata: np.ndarray) -> None:
    """Each pixel of a body that is in no soma yet goes to the nearest of the nuclei that the body holds."""
    window, mask = body
    near = around.nuclei[window]
    owner = nearest(near * np.isin(near, numbers))[0] if len(numbers) > 1 else numbers[0]
    somata[window] = np.where(mask & (somata[window] == 0), owner, somata[window])


def _bare_cells(
    bodies: list[Body], held: list[np.ndarray], somata: np.ndarray, nucleus_area: float, coverage: Coverage
) -> list[Body]:
    """The bodies that are cells although they hold no nucleus."""
    bare = [
        (window, mask)
        for (window, mask), numbers in zip(bodies, held, strict=True)
        if not len(numbers) and 2 * np.count_nonzero(somata[window][mask]) < mask.sum()
    ]
    if coverage == "unknown":  # if most somata lack the stain, it is a marker such as c-Fos or EdU
        bare = [body for body in bare if body[1].sum() > nucleus_area]
        return bare if len(bare) > len(np.unique(somata[somata > 0])) else []
    return bare if coverage == "some" else []


def _as_bodies(somata: np.ndarray, nuclei: np.ndarray) -> list[Body]:
    """Of each label, the piece that holds its nucleus."""
    from scipy import ndimage  # slow to import, and needed with a nuclear stain only

    bodies = []
    for number, window in enumerate(ndimage.find_objects(somata), 1):
        if window is not None:
            mask = somata[window] == number
            count, pieces = cv2.connectedComponents(mask.view(np.uint8), connectivity=4)
            if count > 2:
                mask = pieces == np.bincount(pieces[nuclei[window] == number], minlength=2)[1:].argmax() + 1
            bodies.append((window, mask))
    return bodies
