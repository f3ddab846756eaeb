"""Tell whether a channel is a nuclear stain."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from fiji_rrs.evidence.levels import estimate_levels
from fiji_rrs.image import Image, middle
from fiji_rrs.nuclei.finding import find_nuclei
from fiji_rrs.nuclei.labels import areas_of, nearest, only, quantiles_by, typical_diameter
from fiji_rrs.work import in_parallel, side_by_side

SIGNAL = 3.0  # times the noise, after smoothing: a channel with nothing so bright is empty
BYTE_SIGNAL = 10.0  # grey levels of 8 bits: JPEG leaves fainter ghosts of one colour in the others
BLUE = 3
GHOST = 0.15  # of the traced colour: so much can JPEG leave in another, where the first is bright
SMALLEST_PIXELS = 6.0  # across; smaller spots could as well be puncta
LARGEST_SHARE = 0.4  # of the image's side; a larger disc is the field of view
LIT = 0.3  # of the way from the darkest to the brightest: a stain's usual pixel lies far below this
THICK = 0.4  # of a nuclear stain's light lies in patches 6 px wide, even if the nuclei are little wider
ALIKE = 0.9  # the correlation of a copy's detail; a nuclear stain has less, even after JPEG has mixed the colours
MICROMETRES = (3.0, 40.0)  # across
EXPLAINED = 0.7  # of a nuclear stain's light lies in its nuclei and their glow
GLOW = 0.35  # diameters around a nucleus
FAINT = 0.15  # of a typical nucleus's brightness: less is haze or bleed-through, and is not counted as light
RIM = (0.12, 0.3)  # diameters outside a nucleus, where the cell around it is read
NEURITE = 0.1  # of a spot's brightness: a line that leaves it is a neurite, and a fainter one bleed-through
WITH_NEURITES = 0.5  # of the spots may have such a line, from chance and from their neighbours
SAME_EDGE = 0.3  # a cell whose neurite stain falls to this share just outside the "nucleus" has its very outline
COPIES = 0.75  # of the spots: if so many have the outline of a soma, the channel shows the somata again
SAMPLE = 200  # nuclei, in the middle of a field with many more, are enough to judge by
GRID_DIAMETER = 12  # px across, roughly, that nuclei are shrunk to for these sums


@dataclass(frozen=True)
class Verdict:
    is_empty: bool = False
    labels: np.ndarray | None = None  # if it is a nuclear stain
    stained: float = 0.0  # the share of them that lie in the neurite stain

    @property
    def count(self) -> int:
        return 0 if self.labels is None else int(self.labels.max())


def is_empty(pixels: np.ndarray) -> bool:
    light, noise = _over_background(_shrunk(pixels, 2))
    return _is_dark(light, noise, pixels.dtype)


def judge(image: Image, channel: int, neurite_channel: int, pixel_size: float | None) -> Verdict:
    """The tests that need no network come first. `pixel_size` replaces the image's own."""
    pixels, neurites = image.plane(channel), image.plane(neurite_channel)
    if np.array_equal(pixels, neurites):
        return Verdict()
    half = _shrunk(pixels, 2)
    light, noise = _over_background(half)
    if _is_dark(light, noise, pixels.dtype):
        return Verdict(is_empty=True)
    # Uneven light may raise a channel's background. A colour photograph has no dark background at all.
    whole = np.sum([_shrunk(image.plane(colour), 4) for colour in (1, 2, 3)], axis=0) if image.is_rgb else light
    if _is_lit(whole) or _is_thin(light, noise) or _is_alike(half, _shrunk(neurites, 2)):
        return Verdict()
    labels = find_nuclei(pixels)
    diameter = typical_diameter(labels)
    if not SMALLEST_PIXELS <= diameter <= LARGEST_SHARE * min(pixels.shape):
        return Verdict()
    micrometres_per_pixel = pixel_size or (image.pixel_size and image.pixel_size[0])
    if micrometres_per_pixel and not MICROMETRES[0] <= diameter * micrometres_per_pixel <= MICROMETRES[1]:
        return Verdict()
    step = max(round(diameter / GRID_DIAMETER), 1)  # a fraction would blur the noise, which then passes for light
    sample = _sample(labels)
    pixels, neurites = (middle(plane, max(sample.shape)) for plane in (pixels, neurites))
    (light, noise), (other, _) = in_parallel(lambda plane: _over_background(_shrunk(plane, step)), (pixels, neurites))
    small = cv2.resize(sample, light.shape[::-1], interpolation=cv2.INTER_NEAREST_EXACT)
    owner, distance = nearest(small)
    distance *= step / diameter
    brightness = float(np.median(light[small > 0]))
    ghost = GHOST * float(np.quantile(other[distance <= GLOW], 0.5)) * image.is_rgb
    if brightness <= max(BYTE_SIGNAL, ghost) * (pixels.dtype == np.uint8):
        return Verdict()
    counted = np.minimum(light, brightness) * (light > max(FAINT * brightness, SIGNAL * noise))
    if counted[distance <= GLOW].sum() <= EXPLAINED * counted.sum():
        return Verdict()
    with_neurites, in_cells = side_by_side(
        lambda: _share_with_neurites(light, noise, owner, distance),
        lambda: _shares_in_cells(other, owner, distance, GHOST * brightness * image.is_rgb),
    )
    if with_neurites > WITH_NEURITES:
        return Verdict()
    stained, copies = in_cells
    # Round cells alone in red or green are cells, and the "neurites" are JPEG's ripples around them.
    is_alone = image.is_rgb and channel != BLUE and not stained and other[distance > GLOW].max(initial=0) < BYTE_SIGNAL
    return Verdict() if copies >= COPIES or is_alone else Verdict(labels=labels, stained=stained)


def _sample(labels: np.ndarray) -> np.ndarray:
    """The labels of the middle, or of the whole if few lie there."""
    part = middle(labels, round(np.sqrt(labels.size * 1.5 * SAMPLE / labels.max())))
    is_there = areas_of(part) > 0
    return only(part, is_there) if is_there.sum() >= SAMPLE else labels


def _is_dark(light: np.ndarray, noise: float, kind: np.dtype) -> bool:
    return float(cv2.medianBlur(light, 3).max()) <= max(SIGNAL * noise, BYTE_SIGNAL * (kind == np.uint8))


def _is_lit(pixels: np.ndarray) -> bool:
    low, usual = np.quantile(pixels[::3, ::3], [0.01, 0.5])
    return bool(usual - low > LIT * (pixels.max() - low))


def _is_thin(light: np.ndarray, noise: float) -> bool:
    """Whether most of what shines is narrower than any nucleus. `light` is at half size."""
    shining = np.maximum(light - SIGNAL * noise, 0)
    return bool(cv2.morphologyEx(shining, cv2.MORPH_OPEN, np.ones((3, 3), np.uint8)).sum() < THICK * shining.sum())


def _is_alike(one: np.ndarray, other: np.ndarray) -> bool:
    """Whether two channels have the same fine detail."""
    a, b = ((cv2.blur(plane, (2, 2)) - cv2.blur(plane, (4, 4))) for plane in (one, other))
    return bool((a * b).sum(dtype=float) > ALIKE * cv2.norm(a) * cv2.norm(b))


def _share_with_neurites(light: np.ndarray, noise: float, owner: np.ndarray, distance: np.ndarray) -> float:
    """Of the spots, those that thin lines leave. Such spots are somata, however round they are."""
    thin = cv2.morphologyEx(light, cv2.MORPH_TOPHAT, np.ones((GRID_DIAMETER // 2 + 1,) * 2, np.uint8))
    inside, beyond, count = distance == 0, (distance > GLOW) & (distance <= 2 * GLOW), int(owner.max())
    (own,) = quantiles_by(owner[inside], light[inside], count, 0.5)[:, 1:]
    usual, line = quantiles_by(owner[beyond], thin[beyond], count, 0.5, 0.97)[:, 1:]
    return float(np.mean(line - usual > np.fmax(NEURITE * own, SIGNAL * noise)))


def _shares_in_cells(
    neurites: np.ndarray, owner: np.ndarray, distance: np.ndarray, least: float
) -> tuple[float, float]:
    """Of the spots: those that lie in the neurite stain, and those that have its very outline.

    The latter are somata, as in bleed-through that is too faint to show the neurites.
    """
    inside, rim, count = distance == 0, (distance > RIM[0]) & (distance <= RIM[1]), int(owner.max())
    (most,) = quantiles_by(owner[inside], neurites[inside], count, 0.25)[:, 1:]
    (outside,) = quantiles_by(owner[rim], neurites[rim], count, 0.5)[:, 1:]
    is_stained = np.fmax(most, outside) > max(SIGNAL * float(np.median(np.abs(neurites[::3, ::3]))), least)
    return float(is_stained.mean()), float(np.mean(is_stained & (outside < SAME_EDGE * most)))


def _shrunk(pixels: np.ndarray, step: float) -> np.ndarray:
    size = [max(round(side / step), 1) for side in pixels.shape[::-1]]
    return cv2.resize(pixels.astype(np.float32), size, interpolation=cv2.INTER_AREA)


def _over_background(pixels: np.ndarray) -> tuple[np.ndarray, float]:
    """The light, slightly smoothed; and the noise before that."""
    levels = estimate_levels(pixels)
    return cv2.GaussianBlur(levels.contrast(pixels) * np.float32(levels.noise), (0, 0), 0.6), levels.noise
