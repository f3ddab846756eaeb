"""Open an image file, and read one frame of one of its series."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from types import ModuleType

from fiji_rrs.declaration import WHOLE
from fiji_rrs.errors import ImageError, missing_extra
from fiji_rrs.files.paths import reachable
from fiji_rrs.files.reading.formats.stack import CUT_SHORT, POSITION, LeftOut, Stack, check_count
from fiji_rrs.files.reading.kinds import Kind, kind_of
from fiji_rrs.files.writing.names import folder_name
from fiji_rrs.image import Image, Moment


class ImageFile(ExitStack):
    """The format is told by the file's content, not its name. Use it in a `with`, or close it."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.path = path
        self.stacks: list[Stack] = []
        self.left_out: list[LeftOut] = []
        with self._naming_the_cause(), ExitStack() as closing:
            for found in _reader(kind_of(reachable(path))).open_series(reachable(path), closing):
                if isinstance(found, LeftOut):
                    self.left_out.append(found)
                else:
                    self.stacks += found.stacks()
                    check_count(POSITION, len(self.stacks))
            if not self.stacks:
                raise ImageError(
                    "it holds no image with both x and y" + "".join(f"; only {x}" for x in self.left_out[:1])
                )
            self.push(closing.pop_all())

    def suffix(self, series: int) -> str:
        """What tells a series from the file's others, in the name of its results."""
        return f"_s{series + 1}" if len(self.stacks) > 1 else ""

    def read(self, series: int = 0, frame: int = 0, projection: str = "maximum") -> Image:
        """The series and the frame count from 0. In place of a `projection`, a stack can be read `WHOLE`."""
        with self._naming_the_cause():
            stack = self.stacks[series]
            image = Image.of_slices((stack.read(frame, z) for z in range(stack.slices)), stack.slices, projection)
            notes = image.notes
            if len(self.stacks) > 1:
                notes += (f"series {series + 1} of {len(self.stacks)}" + f", {stack.label}" * bool(stack.label),)
            if self.left_out:
                notes += (f"left out of the file: {self.left_out[0]}" + ", and more" * (len(self.left_out) > 1),)
            moment = Moment(frame + 1, stack.seconds(frame)) if stack.frames > 1 else None
            name = folder_name(self.path.stem) + self.suffix(series) + f"_t{frame + 1}" * (stack.frames > 1)
            axes = stack.axes
            image = replace(image, slice_spacing=stack.slice_spacing() if projection == WHOLE else None)
            return replace(
                image,
                pixel_size=axes.pixel_size,
                name=name,
                notes=axes.notes + notes,
                is_rgb=axes.is_rgb,
                moment=moment,
            )

    @contextmanager
    def _naming_the_cause(self) -> Iterator[None]:
        try:
            yield
        except ImageError as error:
            raise ImageError(f"cannot read {self.path}: {error}") from None
        except (MemoryError, ImportError):
            raise
        except Exception as error:  # decoders raise all kinds on a damaged file
            cause = getattr(error, "strerror", None) or f"{CUT_SHORT} ({str(error) or type(error).__name__})"
            raise ImageError(f"cannot read {self.path}: {' '.join(cause.split())}") from error


def _reader(kind: Kind) -> ModuleType:
    try:
        return import_module(f"fiji_rrs.files.reading.formats.{kind.reader}")
    except ImportError:
        if not kind.packages:
            raise
        if kind.packages == "oirfile" and sys.version_info < (3, 12):
            raise ImageError("OIR needs Python 3.12 or later, with the package oirfile") from None
        raise ImageError(str(missing_extra(kind.name, kind.packages))) from None
