"""A field: one image to analyse, which may be a part of a file, or lie in several."""

from __future__ import annotations

import hashlib
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from fiji_rrs.declaration import WHOLE
from fiji_rrs.errors import ImageError
from fiji_rrs.files.paths import reachable
from fiji_rrs.files.reading.image_file import ImageFile
from fiji_rrs.image import Image, Moment, check_size, empty_stack

SAMPLE_BYTES = 16384
SAME_SCALE = 0.02  # the share by which the pixel sizes of one field's cameras may differ


@dataclass(frozen=True)
class Field:
    name: str
    files: tuple[tuple[Path, ...], ...]  # by channel, then by slice; none for a channel whose file is missing
    series: int = 0
    frame: int = 0  # within the file
    plate: str = ""
    well: str = ""
    number: int | None = None  # within the well
    moment: Moment | None = None  # where the names tell it
    time_lapse: str = ""  # the name that its frames share
    labels: tuple[str, ...] = ()  # what the files' names call the channels
    plate_folder: Path | None = None
    home: Path | None = None  # in a set that is opened through another file, the one with this first plane
    revision: str = ""  # what changes when any further file that it depends on does
    gap: str = ""  # where a file is missing among its slices, in words

    @property
    def paths(self) -> list[Path]:
        return [path for slices in (*self.files, [self.home]) for path in slices if path]

    @property
    def origin(self) -> str:
        return f"{self.series}:{self.frame}:" + "\n".join(map(storable, self.paths))

    def stamp(self) -> list[tuple[int, int]]:
        """The size and time of each file, or nothing if one is missing."""
        with suppress(OSError):
            return [(about.st_size, about.st_mtime_ns) for about in map(Path.stat, map(reachable, self.paths))]
        return []

    def digest(self) -> str:
        """A hash of parts of the first file, by which the field is recognised after it has been moved."""
        digest = hashlib.sha256(f"{self.series}:{self.frame}".encode())
        with suppress(OSError), reachable(self.paths[0]).open("rb") as file:
            size = file.seek(0, 2)
            for third in range(3):
                file.seek(size * third // 3)
                digest.update(file.read(SAMPLE_BYTES))
        return digest.hexdigest()

    def read(self, projection: str) -> Image:
        if self.gap and projection == WHOLE:
            raise ImageError(
                f"the stack of {self.paths[0]} has {self.gap}, so its lengths in three dimensions would be wrong; "
                "restore what is missing, or set dimensions to 2"
            )
        layouts: set[tuple[int, int]] = set()
        parts = [self._projected(slices, projection, layouts) if slices else None for slices in self.files]
        if len(layouts) > 1:  # only the first file's are planned, so another's would be lost
            raise ImageError(f"the files of {self.paths[0]} differ in their series or frames; try pattern none")
        first = next(filter(None, parts))
        if self.gap:
            first = replace(first, notes=(*first.notes, f"the stack has {self.gap}"))
        image = replace(first, name=self.name, moment=self.moment or first.moment)
        if len(parts) == 1:
            return image
        if any(part and part.shape != first.shape for part in parts):
            raise ImageError(f"the channels of {self.paths[0]} differ in size")
        sizes = [part.pixel_size for part in parts if part and part.pixel_size]
        if not all(np.allclose(size, sizes[0], rtol=SAME_SCALE) for size in sizes):
            raise ImageError(f"the channels of {self.paths[0]} differ in their pixel size; try pattern none")
        spacings = (part.slice_spacing for part in parts if part and part.slice_spacing and part.slices > 1)
        image = replace(image, pixel_size=next(iter(sizes), None), slice_spacing=next(spacings, first.slice_spacing))
        check_size((len(parts), *first.shape))
        own = [_own_channel(part) if part else 0 for part in parts]
        planes = [
            part.channels[c] if part else np.zeros_like(first.channels[0]) for part, c in zip(parts, own, strict=True)
        ]
        if any(part and part.stack is not None for part in parts):
            image = replace(image, stack=self._stacked(parts, own), slices=max(part.slices for part in parts if part))
        notes = [f"channel {n} ({self.labels[n - 1]}) has no file" for n, part in enumerate(parts, 1) if not part]
        return replace(image, channels=np.stack(planes), is_rgb=False, notes=(*first.notes, *notes))

    def _projected(self, slices: tuple[Path, ...], projection: str, layouts: set[tuple[int, int]]) -> Image:
        def read(path: Path) -> Image:
            with _opened(path) as file:
                layouts.add((len(file.stacks), file.stacks[0].frames))
                return file.read(self.series, self.frame, projection)

        first = read(slices[0])
        if len(slices) == 1:
            return first
        if first.stack is not None:
            raise ImageError(f"{slices[0]} is named as one slice, but holds {first.slices}; try pattern none")
        planes = (read(path).channels if z else first.channels for z, path in enumerate(slices))
        whole = Image.of_slices(planes, len(slices), projection)
        return replace(
            first, channels=whole.channels, notes=first.notes + whole.notes, slices=whole.slices, stack=whole.stack
        )

    def _stacked(self, parts: list[Image | None], own: list[int]) -> np.ndarray:
        """A channel that was taken at one height stands for every slice."""
        found = [part for part in parts if part]
        if len(depths := {part.slices for part in found} - {1}) > 1:
            raise ImageError(f"the channels of {self.paths[0]} differ in their number of slices")
        kind = np.result_type(*(part.channels for part in found))
        stack = empty_stack((len(parts), *depths, *found[0].shape), kind)
        for pixels, part, channel in zip(stack, parts, own, strict=True):
            pixels[:] = 0 if not part else (part.channels if part.stack is None else part.stack)[channel]
        return stack


Chain = list[Field]
"""The frames of a time-lapse in order, or one field alone."""


def storable(text: object) -> str:
    """A file's name may hold bytes that are no text."""
    return str(text).encode(errors="backslashreplace").decode()


def _own_channel(image: Image) -> int:
    """The plane that holds the signal, since a channel's own file may be saved as RGB in its display colour."""
    if len(image.channels) > 1 and not image.is_rgb:
        raise ImageError(f"{image.name} is named as one channel, but holds {len(image.channels)}; try pattern none")
    return int(image.channels[:, ::4, ::4].std(axis=(1, 2)).argmax()) if image.is_rgb else 0


class _Held(threading.local):
    """The last file with more images to give. Opening it for each would make a long time-lapse's cost quadratic."""

    file: ImageFile | None = None
    stamp: object = None


_HELD = _Held()


def release_file() -> None:
    if _HELD.file:
        _HELD.file.close()
    _HELD.file = _HELD.stamp = None


@contextmanager
def _opened(path: Path) -> Iterator[ImageFile]:
    stamp = path, Field("", ((path,),)).stamp()
    if _HELD.file is None or _HELD.stamp != stamp:
        release_file()
        _HELD.file, _HELD.stamp = ImageFile(path), stamp
    try:
        yield _HELD.file
    finally:
        if len(_HELD.file.stacks) * _HELD.file.stacks[0].frames == 1:
            release_file()
