"""Pixels with their calibration."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from fiji_rrs.declaration import WHOLE
from fiji_rrs.errors import ImageError

MAX_PIXELS = 1_000_000_000  # over all channels of one plane
MAX_VOXELS = 8_000_000_000  # over all channels of a stack that is traced in three dimensions
MAX_COLOURS = 4  # an array's first or last axis is taken for channels when it is no longer than this

MICROMETRES = {
    **dict.fromkeys(("um", "µm", "μm", "âµm", "\ufffdm", "micron", "micrometer", "micrometre"), 1.0),
    **dict.fromkeys(("nm", "nanometer", "nanometre"), 1e-3),
    **dict.fromkeys(("mm", "millimeter", "millimetre"), 1e3),
    **dict.fromkeys(("cm", "centimeter", "centimetre"), 1e4),
    **dict.fromkeys(("m", "meter", "metre"), 1e6),
    **dict.fromkeys(("inch", "in"), 25400.0),
}
SECONDS = {
    **dict.fromkeys(("s", "sec", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millisecond"), 1e-3),
    **dict.fromkeys(("min", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hour", "hours"), 3600.0),
    **dict.fromkeys(("d", "day", "days"), 86400.0),
}
COARSEST_MICROSCOPE = 20.0  # µm per pixel; 1200 dpi is 21, so anything coarser is a screen's or a printer's
USUAL_DPI = (72, 96, 120, 144, 150, 300, 600)  # of screens and printers, which a converter may have restated in µm
FINEST_MICROSCOPE = 1e-4  # µm per pixel, the size of an atom; cameras write the largest resolution that fits for none


@dataclass(frozen=True)
class Moment:
    """An image's place in a time-lapse."""

    frame: int  # from 1
    seconds: float | None = None  # since the first frame


@dataclass(frozen=True)
class Image:
    channels: np.ndarray  # (channel, row, column)
    pixel_size: tuple[float, float] | None = None  # µm along x and y
    name: str = "image"
    notes: tuple[str, ...] = ()  # choices made in reading it, which the user should know of
    is_rgb: bool = False
    region: np.ndarray | None = None  # a mask of the part to analyse
    moment: Moment | None = None
    slices: int = 1  # of which `channels` are the projection
    stack: np.ndarray | None = None  # (channel, slice, row, column), if it is to be traced in three dimensions
    slice_spacing: float | None = None  # µm
    is_spacing_sure: bool = True  # ImageJ gives 1 where it knows none

    def __post_init__(self) -> None:
        if self.channels.dtype.kind not in "buif":
            raise ImageError(f"pixels must be real numbers, not {self.channels.dtype}")
        if not self.channels.size:
            raise ImageError("the image has no pixels")
        check_size(self.channels.shape)

    @classmethod
    def of_slices(cls, slices: Iterable[np.ndarray], count: int, how: str) -> Image:
        """From `count` arrays of (channel, row, column), by a kind of projection, or `WHOLE`."""
        if how != WHOLE or count == 1:
            channels, notes = project(slices, how)
            return cls(channels, notes=notes, slices=count)
        stack = np.empty(0)
        for z, plane in enumerate(slices):
            stack = stack if z else empty_stack((len(plane), count, *plane.shape[1:]), plane.dtype)
            if plane.shape != stack[:, z].shape or not np.can_cast(plane.dtype, stack.dtype, "same_kind"):
                raise ImageError("its slices differ in size or in bit depth")
            stack[:, z] = plane
        return cls.of_stack(stack)

    @classmethod
    def of_stack(cls, stack: np.ndarray) -> Image:
        """From (channel, slice, row, column)."""
        image = cls(np.fmax.reduce(stack, axis=1) if stack.size and stack.dtype.kind in "buif" else stack)
        return replace(image, slices=stack.shape[1], stack=stack) if stack.shape[1] > 1 else image

    @classmethod
    def from_array(cls, array: np.ndarray, dimensions: int = 2) -> Image:
        """From (row, column), (channel, row, column) or (row, column, colour); or from a stack of those."""
        try:
            array = np.asarray(array)
        except ValueError:
            raise ImageError("the rows of an array must be of one length") from None
        if array.dtype.kind in "OU":
            raise ImageError(f"expected an array of pixels, not {array.item() if array.size == 1 else array.dtype!r}")
        if array.ndim == 2:
            return cls(array[None])
        if dimensions == 3 and array.ndim in (3, 4):
            is_rgb = array.ndim == 4 and array.shape[3] in (3, 4)
            return replace(cls.of_stack(_channels_first(array)), is_rgb=is_rgb)
        if array.ndim == 3 and array.shape[2] in (1, 3, 4) and array.shape[0] > MAX_COLOURS:
            return cls(np.moveaxis(array[..., :3], 2, 0), is_rgb=array.shape[2] > 1)
        if array.ndim == 3 and array.shape[0] <= MAX_COLOURS:
            return cls(array)
        raise ImageError(
            f"an array of shape {array.shape} is neither (row, column), RGB nor (channel, row, column) "
            f"with up to {MAX_COLOURS} channels; project a stack first, or set dimensions to 3"
        )

    @property
    def shape(self) -> tuple[int, int]:
        return self.channels.shape[1], self.channels.shape[2]

    def plane(self, channel: int) -> np.ndarray:
        """A channel, counted from 1, as finite uint8, uint16 or float32."""
        if channel > len(self.channels):
            raise ImageError(f"there is no channel {channel}: the image has {len(self.channels)}")
        pixels = self.channels[channel - 1]
        if pixels.dtype in (np.uint8, np.uint16):
            return np.ascontiguousarray(pixels)
        pixels = np.ascontiguousarray(pixels, np.float32)
        finite = np.isfinite(pixels)
        if finite.all():
            return pixels
        return np.where(finite, pixels, np.median(pixels[finite]) if finite.any() else np.float32(0))

    def volume(self, channel: int) -> np.ndarray:
        """The same for a channel of the `stack`."""
        assert self.stack is not None
        level, pixels = np.median(self.plane(channel)), self.stack[channel - 1]
        if pixels.dtype in (np.uint8, np.uint16):
            return np.ascontiguousarray(pixels)
        pixels = np.ascontiguousarray(pixels, np.float32)
        if all(np.isfinite(plane).all() for plane in pixels):
            return pixels
        some = pixels[:, ::4, ::4][np.isfinite(pixels[:, ::4, ::4])]
        level = np.median(some) if len(some) else level
        return np.nan_to_num(pixels, nan=level, posinf=level, neginf=level)


def _channels_first(array: np.ndarray) -> np.ndarray:
    """Of the two axes before the rows, the shorter is taken for the channels."""
    if array.ndim == 3:
        return array[None]
    if array.shape[3] in (1, 3, 4):
        return np.moveaxis(array[..., :3], 3, 0)
    if min(array.shape[:2]) > MAX_COLOURS:
        raise ImageError(f"an array of shape {array.shape} is no stack with up to {MAX_COLOURS} channels")
    return array if array.shape[0] <= array.shape[1] else array.swapaxes(0, 1)


def empty_stack(shape: tuple[int, ...], kind: np.dtype) -> np.ndarray:
    if math.prod(shape) > MAX_VOXELS:
        size = " × ".join(map(str, shape[::-1]))
        raise ImageError(f"{size} voxels is over the limit of {MAX_VOXELS:,} for dimensions 3; crop or bin the stack")
    return np.empty(shape, kind.newbyteorder("="))


def check_size(shape: tuple[int, ...]) -> None:
    if math.prod(shape) > MAX_PIXELS:
        raise ImageError(f"{' × '.join(map(str, shape[::-1]))} pixels is over the limit of {MAX_PIXELS:,}")


def calibration(width: float, height: float, unit: str, y_unit: str | None = None) -> tuple[float, float] | None:
    """A pixel's size in µm, or None where the figures are not a microscope's."""
    along, down = _micrometres(unit), _micrometres(y_unit or unit)
    size = width * along, height * down
    if not all(FINEST_MICROSCOPE <= side < math.inf for side in size):
        return None
    if along >= MICROMETRES["cm"] and max(size) > COARSEST_MICROSCOPE:
        return None
    return None if any(math.isclose(MICROMETRES["inch"] / size[0], dpi, rel_tol=1e-4) for dpi in USUAL_DPI) else size


def spacing(step: float, unit: str) -> float | None:
    """The step between slices in µm, or None where the figure is not a microscope's."""
    size = abs(float(step)) * _micrometres(unit)
    return size if FINEST_MICROSCOPE <= size < MICROMETRES["mm"] else None


def _micrometres(unit: str) -> float:
    """In one of the unit, or 0 for one that is not known. ImageJ writes what is not ASCII as Java's escapes."""
    plain = re.sub(r"\\u([0-9A-Fa-f]{4})", lambda escape: chr(int(escape[1], 16)), unit)
    return MICROMETRES.get(plain.strip().lower().removesuffix("s").replace("inche", "inch"), 0)


def duration(value: float, unit: str) -> float | None:
    """In seconds, or None for an unknown unit."""
    factor = SECONDS.get(unit.strip().lower())
    return None if factor is None else value * factor


def project(slices: Iterable[np.ndarray], how: str) -> tuple[np.ndarray, tuple[str, ...]]:
    """One plane from slices that come one at a time, and a note if there were several."""
    remaining = iter(slices)
    whole, count = next(remaining), 1
    for plane in remaining:
        if plane.shape != whole.shape:
            raise ImageError("its slices differ in size")
        if how == "mean":
            whole = np.add(whole, plane, dtype=np.float64)
        else:
            whole = (np.fmax if how == "maximum" else np.fmin)(whole, plane)
        count += 1
    if count == 1:
        return whole, ()
    return (whole / count).astype(np.float32) if how == "mean" else whole, (f"{how} projection of {count} slices",)


def middle(pixels: np.ndarray, most: int) -> np.ndarray:
    """With no more than so many rows and columns."""
    rows, columns = (slice(max(size - most, 0) // 2, (size + most) // 2) for size in pixels.shape[-2:])
    return pixels[..., rows, columns]
