"""What the evidence stage hands on."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from fiji_rrs import cross_sections
from fiji_rrs.evidence.levels import Levels
from fiji_rrs.evidence.networks import FOR_STAINS, Network
from fiji_rrs.geometry import values_at
from fiji_rrs.polylines import Polylines

FULL = 255  # maps are bytes, and this is certainty
CLEAR_LINE = int(0.6 * FULL)
DIRECTIONS = 6  # over 180°, the first along x
ANSWERS = 10 + DIRECTIONS  # the planes that a network gives
GROWTH_STEPS = 16  # in a byte, per unit of log odds
WIDTH_STEPS = 64  # in a byte, per factor e of width
BACKGROUND_STRIDE = 3  # points between two readings of it beside a line, which is enough to judge a line by


@dataclass(frozen=True)
class Cues:
    """The network's further answers, as bytes, at half the size of the centre-line map."""

    soma: np.ndarray
    core: np.ndarray  # the middle of each soma, which stays apart from its neighbours'
    log_width: np.ndarray
    fork: np.ndarray  # how surely a neurite branches there, and does not just cross another
    growth: np.ndarray  # (row, column, x and y), signed: along a unit vector, the log odds that a neurite grew that way
    directions: np.ndarray  # (row, column, direction)


@dataclass(frozen=True)
class Evidence:
    """Everything here is on the working grid: the image's own, or a coarser one if neurites are wide."""

    pixels: np.ndarray  # with neurites bright
    levels: Levels
    centre: np.ndarray  # bytes: how surely each pixel lies on a neurite's centre line
    cues: Cues | None
    width: float  # of a typical neurite
    step: np.ndarray  # image pixels per working pixel, along x and y
    window: tuple[slice, slice] = (slice(0, None), slice(0, None))  # the part of the image that the grid covers
    inside: np.ndarray | None = None  # a mask of where to look, if not everywhere
    network: Network = FOR_STAINS  # that gave the cues
    is_steadied: bool = False  # whether it is the mean of several looks at a small image with much faint evidence

    @property
    def corner(self) -> np.ndarray:
        return np.array([self.window[1].start, self.window[0].start])

    def to_grid(self, pixels: np.ndarray) -> np.ndarray:
        """Another plane of the image, on the working grid."""
        part = pixels[self.window]
        if part.shape == self.centre.shape:
            return np.ascontiguousarray(part)
        return cv2.resize(part, self.centre.shape[::-1], interpolation=cv2.INTER_AREA)

    def to_image(self, xy: np.ndarray) -> np.ndarray:
        if (self.step == 1).all() and not self.corner.any():  # as is usual, and NumPy is slow with rows of two
            return np.array(xy, float)
        return np.asarray((xy + 0.5) * self.step - 0.5 + self.corner)

    def from_image(self, xy: np.ndarray) -> np.ndarray:
        return np.asarray((xy.reshape(-1, len(self.step)) - self.corner + 0.5) / self.step - 0.5)

    def points_on_grid(self, xy: np.ndarray) -> np.ndarray:
        """Those points of the image that the grid covers."""
        points = self.from_image(xy)
        return np.asarray(points[((points >= 0) & (points <= np.array(self.centre.shape[::-1]) - 1)).all(axis=1)])

    def to_border(self, xy: np.ndarray) -> np.ndarray:
        (x, y), (rows, columns) = xy.T[:2], self.centre.shape[-2:]
        return np.asarray(np.minimum(np.minimum(x, columns - 1 - x), np.minimum(y, rows - 1 - y)).clip(0))

    def to_outside(self, xy: np.ndarray) -> np.ndarray:
        """To the border, or to what is left out, from which a neurite may come as well."""
        if self.inside is None:
            return self.to_border(xy)
        return np.asarray(np.minimum(self.to_border(xy), (values_at(self._depth, xy[:, :2]) - 1.0).clip(0)))

    @cached_property
    def _depth(self) -> np.ndarray:
        assert self.inside is not None
        depth = cv2.distanceTransform(self.inside.view(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_3)
        return np.asarray(np.rint(depth.clip(0, np.iinfo(np.uint16).max, out=depth)).astype(np.uint16))

    def along(self, lines: Polylines, width: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """At each point, the intensity and the local background."""
        return cross_sections.along(self.pixels, lines, width, BACKGROUND_STRIDE)

    def mean_light(self, labels: np.ndarray, count: int) -> np.ndarray:
        """By label, above the background. It is read from a quarter of the pixels."""
        rows, columns = (2 * each for each in np.nonzero(labels[::2, ::2]))
        light, numbers = self.levels.noise * self.levels.contrast_at(self.pixels, rows, columns), labels[rows, columns]
        return np.asarray(np.bincount(numbers, light, count) / np.bincount(numbers, minlength=count).clip(1))

    def clear_lines(self) -> tuple[np.ndarray, np.ndarray]:
        """The rows and columns of the pixels that plainly lie on a centre line."""
        return np.divmod(np.flatnonzero(self.centre > CLEAR_LINE), self.centre.shape[1])

    def widths(self, xy: np.ndarray) -> np.ndarray:
        """About how wide the neurite at each point is."""
        if self.cues is None:
            return np.full(len(xy), self.width)
        return np.asarray(np.exp(values_at(self.cues.log_width, xy, halved=True) / WIDTH_STEPS))

    def image_widths(self, xy: np.ndarray) -> np.ndarray:
        """The same, with points and widths in the image's pixels."""
        return np.asarray(self.widths(self.from_image(xy)) * self.step[:2].mean())


def threshold(sensitivity: float) -> float:
    """The level of `Evidence.centre` above which a neurite is likelier than none."""
    return FULL * float(np.interp(sensitivity, [0, 0.3, 0.5, 1], [0.62, 0.47, 0.23, 0.06]))


def sure_level(level: float) -> float:
    """What a neurite must reach somewhere, if it is to be followed down to `level`."""
    return min(2 * level, (level + FULL) / 2)


def faintest(bright: np.ndarray | float, noise: np.ndarray | float, sensitivity: float) -> np.ndarray:
    """The least contrast worth tracing: a share of the bright neurites', or so many times the noise if that is less.

    The network finds lines down to the level of the noise. Where all neurites are that faint, they are what
    the user wants. Beside bright ones, such lines are unspecific stain or cells out of focus.
    """
    share = np.interp(sensitivity, (0, 0.3, 0.5, 0.8, 1), (0.5, 0.24, 0.155, 0.04, 0))
    times_noise = np.interp(sensitivity, (0, 0.3, 0.5, 0.8, 1), (15, 6.5, 5, 1.2, 0))
    return np.asarray(np.minimum(share * bright, times_noise and times_noise * noise))
