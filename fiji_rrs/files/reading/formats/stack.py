"""A series of planes that are read when asked for, so that memory does not grow with a file's slices or frames."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fiji_rrs.errors import ImageError
from fiji_rrs.image import check_size

CUT_SHORT = "it is damaged or cut short"
STOPPED = "a plane is missing: the recording was stopped early"
CHANNEL, SLICE, FRAME, POSITION = "channels", "slices", "frames", "positions"
LIMITS = {CHANNEL: 1_000, SLICE: 10_000, FRAME: 100_000, POSITION: 100_000, "planes": 2_000_000}

Index = dict[str, int]

LeftOut = str
"""A series that cannot be analysed, and why. A reader gives it in the series' place, so that the user is told."""


@dataclass(frozen=True)
class Site:
    """Where a file itself says that a series lies on a plate."""

    row: str  # its letter, or its number from 1
    column: str
    field: int
    plate: str = ""  # what tells it from the file's other plates


@dataclass(frozen=True)
class Axes:
    """A reader's view of one series: its axes besides x and y, each with a size and a role."""

    shape: tuple[int, int, int]  # of what `plane` returns: (channel, row, column)
    sizes: dict[str, int]
    roles: dict[str, str]  # an axis that is not here is a position
    plane: Callable[[Index], np.ndarray]
    pixel_size: tuple[float, float] | None
    label: str = ""  # the series' own name
    is_rgb: bool = False
    seconds: Callable[[Index], float | None] = lambda _: None  # from any fixed start
    notes: tuple[str, ...] = ()
    home: Path | None = None  # for a series spread over files, the one with its first plane
    files: tuple[Path, ...] = ()  # the files or folders that it depends on, if it is not simply in the one opened
    site: Site | None = None
    channel_names: tuple[str, ...] = ()
    slice_spacing: Callable[[], float | None] = lambda: None  # µm. It is read only if it is needed.

    def count(self, role: str) -> int:
        return math.prod(size for axis, size in self.sizes.items() if self.roles.get(axis, POSITION) == role)

    def index(self, role: str, number: int) -> Index:
        axes = {axis: size for axis, size in self.sizes.items() if self.roles.get(axis, POSITION) == role}
        return dict(zip(axes, map(int, np.unravel_index(number, tuple(axes.values()))), strict=True)) if axes else {}

    def stacks(self) -> Iterator[Stack]:
        for role in (CHANNEL, SLICE, FRAME, POSITION):
            check_count(role, self.count(role))
        check_size((self.shape[0] * self.count(CHANNEL), *self.shape[1:]))
        several = self.count(POSITION) > 1
        for position in range(self.count(POSITION)):
            label = "_".join(filter(None, (self.label, f"p{position + 1}" * several)))
            yield Stack(self, self.index(POSITION, position), label)


@dataclass(frozen=True)
class Stack:
    """One position of one series."""

    axes: Axes
    position: Index
    label: str

    @property
    def frames(self) -> int:
        return self.axes.count(FRAME)

    @property
    def slices(self) -> int:
        return self.axes.count(SLICE)

    def read(self, frame: int, z: int) -> np.ndarray:
        """One slice as (channel, row, column). The frame and the slice count from 0."""
        at = self.position | self.axes.index(FRAME, frame) | self.axes.index(SLICE, z)
        planes = [self.axes.plane(at | self.axes.index(CHANNEL, c)) for c in range(self.axes.count(CHANNEL))]
        return planes[0] if len(planes) == 1 else np.concatenate(planes)

    def slice_spacing(self) -> float | None:
        """In µm, or None if the file states no spacing that makes sense. The user can then give it."""
        with suppress(ValueError, LookupError, TypeError):
            return self.axes.slice_spacing()
        return None

    def seconds(self, frame: int) -> float | None:
        first, now = (self.axes.seconds(self.position | self.axes.index(FRAME, number)) for number in (0, frame))
        return None if first is None or now is None else now - first


def check_count(role: str, count: int) -> None:
    if count > LIMITS[role]:
        raise ImageError(f"{count:,} {role} are over the limit of {LIMITS[role]:,}")


def samples_first(pixels: np.ndarray) -> np.ndarray:
    """From (row, column) or (row, column, sample)."""
    return pixels[None] if pixels.ndim == 2 else np.moveaxis(pixels, 2, 0)


def listed_seconds(times: Sequence[float] | np.ndarray) -> Callable[[Index], float | None]:
    return lambda at: float(times[at.get("T", 0)]) if at.get("T", 0) < len(times) and times[-1] > times[0] else None
