"""A quick look at an image, to tell which channel holds the neurites and whether they are dark."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from statistics import mode

import cv2
import numpy as np

from fiji_rrs.evidence.levels import estimate_levels
from fiji_rrs.image import Image
from fiji_rrs.work import in_parallel

PATCH = 128
PATCHES = 5  # along each side
RIM = 0.03  # of each side is left out, where cropping and stitching leave dark strips
CLEARLY_DARK = 2.0  # fluorescence is the rule, so dark lines must outvote bright ones by this factor
CLOSE_TO_BEST = 0.6  # of a colour's line contrast: green wins from here, as JPEG and colour cameras keep it best
GREEN = 2
SIGMA = 1.5  # px
NOISE_GAIN = 0.15  # a few times the curvature that noise of size 1 has after that blur


class Glances:
    """At the channels of some images, each of which is looked at once at most."""

    def __init__(self, images: list[Image]) -> None:
        self._is_rgb = images[0].is_rgb
        self._looks = cache(lambda channel: [_look(image.plane(channel)) for image in images])

    def by_richness(self, channels: list[int]) -> dict[int, float]:
        """The channels with their line-like structure, of either polarity. The one to trace comes first."""
        if len(channels) == 1:
            return {channels[0]: 1.0}
        sums = in_parallel(lambda channel: sum(look.richness(self._is_rgb) for look in self._looks(channel)), channels)
        richness = dict(zip(channels, sums, strict=True))
        order = sorted(channels, key=lambda channel: -richness[channel])
        if self._is_rgb and richness.get(GREEN, -1) >= CLOSE_TO_BEST * richness[order[0]]:
            order.sort(key=lambda channel: channel != GREEN)
        return {channel: richness[channel] for channel in order}

    def polarity(self, channel: int) -> str:
        return mode(look.polarity() for look in self._looks(channel))


@dataclass(frozen=True)
class _Look:
    """At patches spread over an image."""

    lines: np.ndarray  # (patch, bright or dark, pixel): line strength beyond what noise gives
    skew: np.ndarray  # of each patch's curvature: positive where fine detail is mostly bright
    noise: float
    pixels: np.ndarray  # of all patches, side by side

    def richness(self, is_colour: bool) -> float:
        """A camera's colours share a gain. Other channels each have their own, so only signal over noise counts.

        A channel that is nearly black has no noise to read, and its steps of one grey level would pass for lines.
        """
        steps = np.diff(np.unique(self.pixels[::4]))  # the least is a grey level, however the values were scaled
        noise = max(self.noise, float(steps.min()) if len(steps) > 1 else 0.0)
        lines = np.maximum(self.lines - NOISE_GAIN * (noise - self.noise), 0)
        lines = lines if is_colour else np.log(1 + lines / (NOISE_GAIN * noise or 1))
        return float(lines.mean(axis=(0, 2)).max())

    def polarity(self) -> str:
        """Patches vote, so that one black border or scratch cannot decide."""
        bright, dark = np.linalg.norm(self.lines, axis=2).T
        telling = np.maximum(bright, dark) > self.noise
        for_dark = (telling & (dark > bright) & (self.skew < 0)).sum()
        return "dark" if for_dark > CLEARLY_DARK * (telling & (self.skew > 0)).sum() else "bright"


def _look(pixels: np.ndarray) -> _Look:
    pixels = pixels[*(slice(int(RIM * size), size - int(RIM * size)) for size in pixels.shape)]
    height, width = (min(PATCH, size) for size in pixels.shape)
    tops, lefts = (
        np.linspace(0, max(size - PATCH, 0), min(PATCHES, -(-size // PATCH))).astype(int) for size in pixels.shape
    )
    patches = [pixels[y : y + height, x : x + width].astype(np.float32) for y in tops for x in lefts]
    together = np.hstack(patches)
    noise = estimate_levels(together).noise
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
    return _Look(np.array(lines), np.array(skew), noise, together)
