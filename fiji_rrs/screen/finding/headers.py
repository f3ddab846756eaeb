"""What each file says of itself, read once and without its pixels."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from fiji_rrs.errors import ImageError
from fiji_rrs.files.paths import reachable
from fiji_rrs.files.reading.formats.stack import CHANNEL, LeftOut, Site
from fiji_rrs.files.reading.image_file import ImageFile


@dataclass(frozen=True)
class Series:
    suffix: str = ""  # for the name of its results
    shape: tuple[int, int] = (0, 0)
    channels: int = 1
    slices: int = 1
    frames: int = 1
    is_rgb: bool = False
    pixel_size: tuple[float, float] | None = None
    channel_names: tuple[str, ...] = ()
    site: Site | None = None
    home: Path | None = None  # the file with its first plane, if that is another
    files: tuple[Path, ...] = ()  # that it depends on, if it is not simply in this one


@dataclass(frozen=True)
class Header:
    series: tuple[Series, ...] = (Series(),)
    left_out: tuple[LeftOut, ...] = ()
    problem: str = ""  # why it cannot be opened; it then gives one field, which fails when it is read


class Headers(dict[Path, Header]):
    def __missing__(self, path: Path) -> Header:
        try:
            with ImageFile(path) as file:
                self[path] = Header(tuple(_series(file, n) for n in range(len(file.stacks))), tuple(file.left_out))
        except ImageError as error:
            self[path] = Header(problem=str(error))
        return self[path]


def _series(file: ImageFile, number: int) -> Series:
    def as_given(part: Path) -> Path:
        opened_in = reachable(file.path).parent
        return file.path.parent / part.relative_to(opened_in) if part.is_relative_to(opened_in) else part

    stack = file.stacks[number]
    axes = stack.axes
    return Series(
        file.suffix(number),
        axes.shape[1:],
        axes.shape[0] * axes.count(CHANNEL),
        stack.slices,
        stack.frames,
        axes.is_rgb,
        axes.pixel_size,
        axes.channel_names,
        axes.site,
        axes.home and as_given(axes.home),
        tuple(map(as_given, axes.files)),
    )
