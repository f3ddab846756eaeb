"""Open an image file, and read one frame of one of its series."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pathlib import Path

from fiji_rrs.errors import ImageError
from fiji_rrs.files.reading.formats.stack import CUT_SHORT, POSITION, Stack, check_count
from fiji_rrs.files.writing.names import folder_name
from fiji_rrs.image import Image, Moment, project

SUFFIXES = (".tif", ".tiff", ".btf", ".tf8", ".stk", ".lsm", ".czi", ".nd2", ".lif", ".png", ".jpg", ".jpeg")

_MARKS = {
    "tiff": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    "picture": (b"\x89PNG", b"\xff\xd8\xff"),
    "zeiss": (b"ZISRAWFILE",),
    "nikon": (b"\xda\xce\xbe\x0a", b"\0\0\0\x0cjP  "),
    "leica": (b"\x70\0\0\0",),
}


class ImageFile(ExitStack):
    """The format is told by the file's content, not its name. Use it in a `with`, or close it."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.path = path
        self.stacks: list[Stack] = []
        with self._naming_the_cause(), ExitStack() as closing:
            with path.open("rb") as file:
                start = file.read(16)
            kind = next((kind for kind, marks in _MARKS.items() if start.startswith(marks)), None)
            if not kind:
                raise ImageError("it is not a TIFF, CZI, ND2, LIF, PNG or JPEG file" if start else "the file is empty")
            for axes in import_module(f"fiji_rrs.files.reading.formats.{kind}").open_series(path, closing):
                self.stacks += axes.stacks()
                check_count(POSITION, len(self.stacks))
            if not self.stacks:
                raise ImageError("it holds no image with both x and y")
            self.push(closing.pop_all())

    def suffix(self, series: int) -> str:
        """What tells a series from the file's others, in the name of its results."""
        return f"_s{series + 1}" if len(self.stacks) > 1 else ""

    def read(self, series: int = 0, frame: int = 0, projection: str = "maximum") -> Image:
        """Both count from 0."""
        with self._naming_the_cause():
            stack = self.stacks[series]
            channels, notes = project((stack.read(frame, z) for z in range(stack.slices)), projection)
            if len(self.stacks) > 1:
                notes += (f"series {series + 1} of {len(self.stacks)}" + f", {stack.label}" * bool(stack.label),)
            moment = Moment(frame + 1, stack.seconds(frame)) if stack.frames > 1 else None
            name = folder_name(self.path.stem) + self.suffix(series) + f"_t{frame + 1}" * (stack.frames > 1)
            axes = stack.axes
            return Image(channels, axes.pixel_size, name, axes.notes + notes, axes.is_rgb, moment=moment)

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
