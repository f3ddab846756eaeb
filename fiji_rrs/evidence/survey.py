"""A quick look at an image, to tell which channel holds the neurites and whether they are dark."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from statistics import mode

import cv2
import numpy as np

from fiji_rrs.errors import ImageError
from fiji_rrs.evidence.levels import estimate_levels
from fiji_rrs.image import Image, middle
from fiji_rrs.settings import Settings

LARGEST_LOOK = 2048  # px of each side of the images that are held for a common choice
PATCH = 128
PATCHES = 5  # along each side
RIM = 0.03  # of each side is left out, where cropping and stitching leave dark strips
CLEARLY_DARK = 2.0  # fluorescence is the rule, so dark lines must outvote bright ones by this factor
CLOSE_TO_BEST = 0.6  # of a colour's line contrast: green wins from here, as JPEG and colour cameras keep it best
GREEN = 2
COLOURS = ("red", "green", "blue")
SIGMA = 1.5  # px
NOISE_GAIN = 0.15  # a few times the curvature that noise of size 1 has after that blur


@dataclass(frozen=True)
class Stained:
    """The channel with the neurites."""

    channel: int
    polarity: str
    pixels: np.ndarray
    bright: np.ndarray  # inverted, if neurites are dark
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Choice:
    """What holds for all the images of a plate or time-lapse. One with no neurites could not tell by itself."""

    channel: int | None = None
    polarity: str | None = None
    notes: tuple[str, ...] = ()


def common_choice(images: Iterable[Image], settings: Settings) -> Choice:
    """An empty one if the images differ in kind, or cannot be used; each will then say what is wrong."""
    if settings.channel and settings.polarity:
        return Choice()
    try:
        sample = [replace(image, channels=middle(image.channels, LARGEST_LOOK).copy()) for image in images]
        if len({len(image.channels) for image in sample}) != 1:
            return Choice()
        channel, notes = (
            (settings.channel, ()) if settings.channel else _richest_channel(sample, settings.nuclei_channel)
        )
        return Choice(channel, settings.polarity or mode(_polarity(image.plane(channel)) for image in sample), notes)
    except ImageError:
        return Choice()


def telling_frames(count: int) -> list[int]:
    """Of a time-lapse, from 0. The last comes first, since neurites grow."""
    return list(dict.fromkeys((count - 1, count // 2, 0)))


def neurite_stain(image: Image, settings: Settings, choice: Choice | None = None) -> Stained:
    choice = choice or Choice()
    channel, notes = choice.channel or settings.channel, choice.notes
    if not channel:
        channel, notes = _richest_channel([image], settings.nuclei_channel)
    pixels = image.plane(channel)
    kind = choice.polarity or settings.polarity or _polarity(pixels)
    return Stained(channel, kind, pixels, pixels.max() - pixels if kind == "dark" else pixels, notes)


def _richest_channel(images: list[Image], nuclei_channel: int) -> tuple[int, tuple[str, ...]]:
    """The channel with the most line-like structure, of either polarity; and a note, if there was a choice."""
    count = min(len(image.channels) for image in images)
    channels = [c for c in range(1, count + 1) if c != nuclei_channel]
    if not channels:
        raise ImageError("the image has one channel, so nuclei_channel leaves no channel for the neurites")
    if len(channels) == 1:
        return channels[0], ()
    richness = {c: sum(_richness(image.plane(c), images[0].is_rgb) for image in images) for c in channels}
    best, second = sorted(channels, key=lambda channel: -richness[channel])[:2]
    if images[0].is_rgb:
        best = GREEN if richness.get(GREEN, -1) >= CLOSE_TO_BEST * richness[best] else best
        return best, (f"{COLOURS[best - 1]} was chosen of the colours",)
    doubt = f", but {second} is much like it, so set channel" * (richness[second] >= CLOSE_TO_BEST * richness[best])
    return best, (f"channel {best} of {count} was chosen as the richest in lines{doubt}",)


def _richness(pixels: np.ndarray, is_colour: bool) -> float:
    """A camera's colours share a gain. Other channels each have their own, so only signal over noise counts."""
    look = _look(pixels)
    lines = look.lines if is_colour else np.log1p(look.lines / (NOISE_GAIN * look.noise or 1))
    return float(lines.mean(axis=(0, 2)).max())


def _polarity(pixels: np.ndarray) -> str:
    """Patches vote, so that one black border or scratch cannot decide."""
    look = _look(pixels)
    bright, dark = np.linalg.norm(look.lines, axis=2).T
    telling = np.maximum(bright, dark) > look.noise
    for_dark = (telling & (dark > bright) & (look.skew < 0)).sum()
    return "dark" if for_dark > CLEARLY_DARK * (telling & (look.skew > 0)).sum() else "bright"


@dataclass(frozen=True)
class _Look:
    """At patches spread over an image."""

    lines: np.ndarray  # (patch, bright or dark, pixel): line strength beyond what noise gives
    skew: np.ndarray  # of each patch's curvature: positive where fine detail is mostly bright
    noise: float


def _look(pixels: np.ndarray) -> _Look:
    pixels = pixels[*(slice(int(RIM * size), size - int(RIM * size)) for size in pixels.shape)]
    height, width = (min(PATCH, size) for size in pixels.shape)
    tops, lefts = (
        np.linspace(0, max(size - PATCH, 0), min(PATCHES, -(-size // PATCH))).astype(int) for size in pixels.shape
    )
    patches = [pixels[y : y + height, x : x + width].astype(np.float32) for y in tops for x in lefts]
    noise = estimate_levels(np.vstack(patches)).noise
    lines, skew = [], []
    for patch in patches:
        patch = cv2.GaussianBlur(patch - patch.min(), (0, 0), SIGMA)
        xx, yy, xy = (cv2.Sobel(patch, -1, *order, scale=0.25) for order in ((2, 0), (0, 2), (1, 1)))
        slope = cv2.magnitude(*(cv2.Sobel(patch, -1, *order, scale=0.125) for order in ((1, 0), (0, 1))))
        mean, spread = (xx + yy) / 2, cv2.magnitude((xx - yy) / 2, xy)
        # Curved one way only, which a spot is not; and level, which the side of an edge or of another line is not.
        line = np.maximum(2 * np.minimum(np.abs(mean), spread) - 1.5 * slope / SIGMA - NOISE_GAIN * noise, 0)
        lines.append([(line * (mean < 0)).ravel(), (line * (mean > 0)).ravel()])
        skew.append(-(mean * np.abs(mean)).sum())
    return _Look(np.array(lines), np.array(skew), noise)
