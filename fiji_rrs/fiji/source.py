"""The image that a command runs on: its planes, its selection and its ROIs, as numpy."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import PurePath

import numpy as np

from fiji_rrs.arbors.drawn import Drawing
from fiji_rrs.errors import ImageError
from fiji_rrs.fiji.host import Host
from fiji_rrs.files.reading.kinds import SUFFIXES
from fiji_rrs.files.writing.names import folder_name
from fiji_rrs.files.writing.rois import AREA_SHIFT
from fiji_rrs.image import Image, Moment, calibration, check_size, duration, spacing

RGB = 24
TYPES = {8: "u1", 16: "<u2", 32: "<f4"}
SIGNED_OFFSET = 32768  # ImageJ holds signed 16-bit pixels as unsigned ones, this much higher
PLANES = ("auto", "current", "all", "projection")


@dataclass(frozen=True)
class Plane:
    slice: int  # 0 for the projection of all slices
    frame: int


class Source:
    def __init__(self, host: Host) -> None:
        self._host = host
        facts = host.texts("image")
        if not facts:
            raise ImageError("no image is open")
        title = PurePath(folder_name(facts[0]))
        self.name = folder_name(title.stem) if title.suffix.lower() in SUFFIXES else title.name
        width, height, self._depth, self._channels, self.slices, self.frames, *shown = map(int, facts[1:9])
        self.shape, self.shown = (height, width), Plane(*shown)
        self._pixel_size = calibration(float(facts[9]), float(facts[10]), facts[11], facts[15])
        self._signed = facts[12] == "true"
        self._interval = duration(float(facts[13]), facts[14])
        self.file = facts[16]
        self._spacing, self._is_sure = spacing(float(facts[17]), facts[18]), float(facts[17]) != 1
        self.channels = self._channels * (3 if self._depth == RGB else 1)
        check_size((self.channels, height, width))

    def planes(self, which: str) -> list[Plane]:
        """`auto` is what the command line does with the file: every frame, with its slices projected."""
        frames = range(1, self.frames + 1) if which in ("auto", "all") else [self.shown.frame]
        slices = {"all": list(range(1, self.slices + 1)), "current": [self.shown.slice]}.get(
            which, [int(self.slices == 1)]
        )
        return [Plane(z, t) for t in frames for z in slices]

    def name_of(self, plane: Plane) -> str:
        return (
            self.name
            + f"_z{plane.slice}" * (self.slices > 1 and plane.slice > 0)
            + f"_t{plane.frame}" * (self.frames > 1)
        )

    def file_of(self, plane: Plane) -> str:
        """The file that the image was opened from, if the plane is all that a run would make of it."""
        return self.file if self.name_of(plane) == self.name else ""

    def read(self, plane: Plane, region: np.ndarray | None, projection: str) -> Image:
        def slices() -> Iterator[np.ndarray]:
            for z in [plane.slice] if plane.slice else range(1, self.slices + 1):
                self._host.progress("Reading", z / self.slices)
                yield self._channels_at(z, plane.frame)

        image = Image.of_slices(slices(), 1 if plane.slice else self.slices, projection)
        notes = image.notes + ("inside a selection",) * (region is not None)
        seconds = self._interval * (plane.frame - 1) if self._interval else None
        moment = Moment(plane.frame, seconds) if self.frames > 1 else None
        is_rgb = self._depth == RGB and self._channels == 1
        image = replace(image, pixel_size=self._pixel_size, name=self.name_of(plane), notes=notes, is_rgb=is_rgb)
        return replace(image, region=region, moment=moment, slice_spacing=self._spacing, is_spacing_sure=self._is_sure)

    def _channels_at(self, z: int, frame: int) -> np.ndarray:
        planes = []
        for channel in range(1, self._channels + 1):
            (data,) = self._host.ask("plane", channel, z, frame)
            if self._depth == RGB:
                planes += list(np.frombuffer(data, np.uint8).reshape(*self.shape, 4).transpose(2, 0, 1)[2::-1])
            else:
                planes.append(np.frombuffer(data, TYPES[self._depth]).reshape(self.shape))
        return np.stack(planes) - np.float32(SIGNED_OFFSET) if self._signed else np.stack(planes)

    def selection(self) -> tuple[np.ndarray | None, np.ndarray | None]:
        """The mask of an area selection, or the (x, y) of a point or of a straight line's ends."""
        kind, *parts = self._host.ask("selection")
        if kind == b"area":
            region = np.frombuffer(parts[0], bool).reshape(self.shape)
            if not region.any():
                raise ImageError("the selection lies outside the image")
            return (None if region.all() else region), None
        return None, _points(*parts)[: 2 if kind == b"line" else 1] if parts else None

    def drawing(self, where: str, plane: Plane) -> Drawing:
        parts = self._host.ask("read-rois", where, plane.slice, plane.frame)
        drawing = Drawing([], [])
        for name, is_area, *points in zip(*[iter(parts)] * 5, strict=True):
            if is_area == b"true":
                drawing.outlines.append((name.decode(), _points(*points) - AREA_SHIFT))
            else:
                drawing.lines.append((name.decode(), _points(*points)))
        return drawing


def _points(count: bytes, x: bytes, y: bytes) -> np.ndarray:
    return np.stack([np.frombuffer(axis, "<f4", int(count)) for axis in (x, y)], axis=1).astype(float)
