"""Use the nuclei to split and find somata, and to tell neurons from other cells.

Each nucleus is judged against its own surroundings and the noise, and never against another cell.
"""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fiji_rrs.evidence.maps import Evidence
from fiji_rrs.nuclei.labels import Coverage, areas_of, held_by, looked_up, nearest, quantiles_by
from fiji_rrs.somata.regions import Body, disk

STAINED = 1.5  # times the noise: the least stain over a neuron's nucleus
RIM = (0.15, 0.5)  # radii outside a nucleus, where its cytoplasm is read
CYTOPLASM = 0.35  # of the stain over a nucleus must reach part of its rim; less is the nuclear dye bleeding through
SURROUNDINGS = 3  # nuclear diameters each way, in which the background is sought
FREE = 1.5  # radii from any nucleus lies the space between cells
QUIET_SHARE = 0.4  # of that space is taken for background
NEURITE = 0.08  # of a soma's brightness: the least that shows a neurite leaving a soma with hardly any cytoplasm
EDGE = 0.55  # of the way from the background to a cell's own brightness
REACH = 1.0  # radii that a soma may extend beyond its nucleus, where no body was found
NECK = 0.55  # of a nucleus's radius: what is thinner is a neurite
PLAIN_BODY = 10.0  # times the noise: a fainter body says nothing of the nuclear stain by lacking it...
GHOST = 0.3  # ...if it also has less than this share of the light of those that have a nucleus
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
    radius = float(np.sqrt(np.median(areas[areas > 0]) / np.pi))
    owner, distance = nearest(nuclei)
    around = _Territories(nuclei, owner, distance, _stain(evidence, distance, radius), radius)
    held = [held_by(nuclei[window][mask], areas) for window, mask in bodies]
    is_housed = np.isin(np.arange(len(areas)), np.concatenate([[], *held]))
    is_neuron, level = _judged(around, is_housed, coverage)
    somata = _grown(around, is_neuron, level)
    for body, numbers in zip(bodies, held, strict=True):
        if is_neuron[numbers].any():
            _share_body(body, numbers[is_neuron[numbers]], around, somata)
    np.copyto(somata, owner, where=looked_up(is_neuron, owner) & (distance <= THINNEST_RIM))
    bare = _bare_cells(bodies, held, somata, around, coverage)
    return _as_bodies(somata, nuclei) + bare, int((~is_neuron & (areas > 0)).sum())


def _stain(evidence: Evidence, distance: np.ndarray, radius: float) -> np.ndarray:
    pixels = evidence.pixels.astype(np.float32)
    coarse_shape = [max(round(size / max(radius, 4)), 1) for size in pixels.shape[::-1]]
    coarse = cv2.resize(pixels, coarse_shape, interpolation=cv2.INTER_AREA)
    background = _background(coarse, cv2.resize(distance, coarse_shape) > FREE * radius)
    pixels = cv2.GaussianBlur(pixels, (0, 0), 0.5 + 0.06 * radius) - cv2.resize(background, pixels.shape[::-1])
    rounding = 1.0 if evidence.pixels.dtype == np.uint8 else 0.0  # JPEG smooths the noise away, and errs by this much
    return pixels / np.float32(max(evidence.levels.noise, rounding) or 1)


def _background(coarse: np.ndarray, is_free: np.ndarray) -> np.ndarray:
    """The level between the cells, which a mesh of neurites raises. Inside a heap, it is the darkest place nearby.

    `coarse` has a pixel to each nuclear radius.
    """
    span = (4 * SURROUNDINGS + 1,) * 2
    darkest = cv2.morphologyEx(cv2.medianBlur(coarse, 3), cv2.MORPH_OPEN, np.ones(span, np.uint8))
    free = np.pad(np.where(is_free, coarse, np.inf), 2 * SURROUNDINGS, constant_values=np.inf)
    near = np.sort(sliding_window_view(free, span)[..., ::2, ::2].reshape(*coarse.shape, -1))
    counts = np.isfinite(near).sum(axis=2)
    between = np.take_along_axis(near, (QUIET_SHARE * counts).astype(int)[..., None], axis=2)[..., 0]
    return cv2.blur(np.where(counts > QUIET_SHARE * near.shape[2], between, darkest), (3, 3))


def _judged(around: _Territories, is_housed: np.ndarray, coverage: Coverage) -> tuple[np.ndarray, np.ndarray]:
    """By label: whether the cell is a neuron, and how bright it is.

    A neurite that passes over a glial nucleus covers too little of it, or of its rim, to count.
    """

    def stain_between(near: float, far: float, *shares: float) -> np.ndarray:
        band = np.flatnonzero((around.distance > near) & (around.distance <= far))
        return quantiles_by(around.owner.take(band), around.stain.take(band), len(is_housed) - 1, *shares)

    near, far = max(RIM[0] * around.radius, 1), max(RIM[1] * around.radius, 2.5)
    most, middle = stain_between(-1, 0, 0.25, 0.5)
    most_of_rim, middle_of_rim, part_of_rim = stain_between(near, far, 0.25, 0.5, 0.8)
    level = np.fmax(middle, middle_of_rim)
    if coverage == "some":  # an opaque stain shows its cells plainly, and tints the nuclei under its neurites
        return is_housed, level
    glow, neurites = stain_between(far, 2 * far, 0.5, 0.97)
    # A nucleus that is hemmed in by others has no rim, and NaN is not bare.
    is_bare = (part_of_rim < CYTOPLASM * middle) & (middle > STAINED)
    has_neurites = neurites - glow > np.fmax(NEURITE * middle, STAINED)
    is_stained = ((most > STAINED) | (most_of_rim > 2 * STAINED)) & ~is_bare
    return is_stained | (is_housed & (has_neurites | ~is_bare)), level


def _grown(around: _Territories, is_neuron: np.ndarray, level: np.ndarray) -> np.ndarray:
    """Labels: each neuron's nucleus, grown over the stain that is thick and about as bright as the cell."""
    edge = np.where(is_neuron, EDGE * level, np.inf).astype(np.float32)
    stained = (around.stain > looked_up(edge, around.owner)) | looked_up(is_neuron, around.nuclei)
    thick = cv2.morphologyEx(stained.view(np.uint8), cv2.MORPH_OPEN, disk(max(round(NECK * around.radius), 1)))
    return np.asarray(around.owner * (thick.view(bool) & (around.distance <= REACH * around.radius)))


def _share_body(body: Body, numbers: np.ndarray, around: _Territories, somata: np.ndarray) -> None:
    """Each pixel of a body that is in no soma yet goes to the nearest of the nuclei that the body holds."""
    window, mask = body
    near = around.nuclei[window]
    owner = nearest(near * np.isin(near, numbers, kind="sort"))[0] if len(numbers) > 1 else numbers[0]
    somata[window] = np.where(mask & (somata[window] == 0), owner, somata[window])


def _bare_cells(
    bodies: list[Body], held: list[np.ndarray], somata: np.ndarray, around: _Territories, coverage: Coverage
) -> list[Body]:
    """The bodies that are cells although they hold no nucleus."""
    bare = [
        (window, mask)
        for (window, mask), numbers in zip(bodies, held, strict=True)
        if not len(numbers) and 2 * np.count_nonzero(somata[window][mask]) < mask.sum()
    ]
    if coverage == "unknown":  # if most somata lack the stain, it is a marker such as c-Fos or EdU
        if not (bare := [body for body in bare if body[1].sum() > np.pi * around.radius**2]):
            return []
        stained = around.stain[somata > 0]
        least = min(PLAIN_BODY, GHOST * float(np.median(stained))) if len(stained) else 0
        plain = sum(np.median(around.stain[window][mask]) >= least for window, mask in bare)
        return bare if plain > np.count_nonzero(areas_of(somata)) else []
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
