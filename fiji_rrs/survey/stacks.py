"""What the survey settles for a z-stack: the size of its voxels, and whether its neurites are dark."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fiji_rrs.errors import ImageError
from fiji_rrs.image import Image
from fiji_rrs.settings import Settings

LONGEST_VOXEL, SHORTEST_VOXEL = 10.0, 0.25  # times its width, beyond which a calibration is in doubt
MOST_PROBED = 2_000_000  # voxels that tell the polarity
TAIL = 1e-4  # of those, which is less than the neurites of a sparse stack
CLEARLY_DARK = 2.0  # the dark tail over the bright one. Fluorescence is the rule.


@dataclass(frozen=True)
class StainedStack:
    """Arrays are (slice, row, column)."""

    pixels: np.ndarray  # of the neurites' channel
    bright: np.ndarray  # the same, inverted if neurites are dark
    nuclear: np.ndarray | None
    voxel: np.ndarray  # µm along x, y and z
    is_dark: bool  # whether `pixels` has dark neurites

    @cached_property
    def sides(self) -> tuple[np.ndarray, np.ndarray]:
        """The projections along y and along x, as `Depth` holds them."""
        most = np.min if self.is_dark else np.max
        return most(self.pixels, axis=1), np.ascontiguousarray(most(self.pixels, axis=2).T)


def notes_on_plane(image: Image, settings: Settings) -> tuple[str, ...]:
    if settings.dimensions == 2:
        return ("set dimensions to 3 to trace through them",) * (image.slices > 1)
    if settings.sholl_origin.count(",") == 2:
        raise ImageError("it has one slice, so sholl_origin can have no z; set dimensions to 2")
    return ("it has one slice, so it was traced in two dimensions",)


def voxel_size(image: Image, settings: Settings) -> tuple[np.ndarray, tuple[str, ...]]:
    """In µm along x, y and z; with notes."""
    pixel_size = (settings.pixel_size,) * 2 if settings.pixel_size else image.pixel_size
    spacing = settings.slice_spacing or image.slice_spacing
    if not pixel_size or not spacing:
        lacking = {"pixel_size": pixel_size, "slice_spacing": spacing}
        names = " and ".join(name for name, value in lacking.items() if not value)
        raise ImageError(
            f"the stack does not state its {names.replace('_', ' ')}, so it cannot be measured in three dimensions; "
            f"give {names} in µm"
        )
    notes: tuple[str, ...] = (f"traced through {image.slices} slices, {spacing:.4g} µm apart",)
    if not (settings.slice_spacing or image.is_spacing_sure):
        notes += ("ImageJ also gives a voxel depth of 1 where it knows none, so check it or give slice_spacing",)
    is_odd = not SHORTEST_VOXEL <= spacing / pixel_size[0] <= LONGEST_VOXEL
    doubt = f"that is {spacing / pixel_size[0]:.2g} times a pixel's width, so check slice_spacing"
    return np.array([*pixel_size, spacing]), notes + (doubt,) * is_odd


def stack_polarity(image: Image, channel: int | None) -> str:
    """Neurites fill little of a stack, so they are its longer tail. Black padding is no tail."""
    assert image.stack is not None
    votes = []
    for pixels in image.stack[channel - 1 : channel] if channel else image.stack:
        step = int(np.ceil(np.sqrt(pixels.size / MOST_PROBED)))
        some = pixels[:, ::step, ::step].astype(np.float32)
        is_zero = some == 0
        is_padding = (is_zero.all(axis=0) | is_zero.all(axis=(1, 2), keepdims=True)) & (is_zero.mean() < 0.5)
        some = some[np.isfinite(some) & ~is_padding]
        low, quiet, middle, high = np.quantile(some, [TAIL, 0.1, 0.5, 1 - TAIL]) if len(some) else np.zeros(4)
        votes.append(quiet - low > CLEARLY_DARK * (high - middle))
    return "dark" if votes and all(votes) else "bright"
