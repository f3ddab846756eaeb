"""Imaris 5.5 and later, which is HDF5. Only its full resolution is read."""

from __future__ import annotations

from contextlib import ExitStack, suppress
from datetime import datetime
from pathlib import Path

import h5py
import hdf5plugin  # noqa: F401  (importing it teaches h5py the LZ4 that newer files use)
import numpy as np

from fiji_rrs.errors import ImageError
from fiji_rrs.files.reading.formats.slabs import Slabs
from fiji_rrs.files.reading.formats.stack import CHANNEL, FRAME, SLICE, Axes, Index
from fiji_rrs.image import calibration, spacing

ROLES = {"C": CHANNEL, "Z": SLICE, "T": FRAME}


def open_series(path: Path, closing: ExitStack) -> list[Axes]:
    file = closing.enter_context(h5py.File(path, "r", locking=False))  # many shares refuse locks
    if "DataSet/ResolutionLevel 0" not in file:
        raise ImageError("it is HDF5, but not from Imaris")
    slabs, found = Slabs(), list[Axes]()
    while f"DataSet{len(found) or ''}" in file:
        found.append(_axes(file, str(len(found) or ""), slabs))
    return found


def _axes(file: h5py.File, number: str, slabs: Slabs) -> Axes:
    frames, about = file[f"DataSet{number}/ResolutionLevel 0"], file.get(f"DataSetInfo{number}", {})
    channels, image = len(frames["TimePoint 0"]), about.get("Image")
    first = frames["TimePoint 0/Channel 0"]
    # The arrays are padded to whole chunks.
    slices, rows, columns = (int(_text(first, f"ImageSize{axis}") or _text(image, axis)) for axis in "ZYX")

    def plane(at: Index) -> np.ndarray:
        data = frames[f"TimePoint {at['T']}/Channel {at['C']}/Data"]
        depth, pixels = min((data.chunks or (1,))[0], slices), channels * rows * columns
        return slabs.slice((number, at["T"]), at["C"], at["Z"], depth, pixels, lambda z: data[z, :rows, :columns])

    def seconds(at: Index) -> float | None:
        with suppress(ValueError):
            taken = datetime.fromisoformat(_text(about.get("TimeInfo"), f"TimePoint{at['T'] + 1}"))
            return (taken - datetime(2000, 1, 1)).total_seconds()
        return None

    width, height, depth = (
        abs(float(_text(image, f"ExtMax{axis}") or 0) - float(_text(image, f"ExtMin{axis}") or 0)) / size
        for axis, size in enumerate((columns, rows, slices))
    )
    names = (_text(about.get(f"Channel {channel}"), "Name") for channel in range(channels))
    return Axes(
        (1, rows, columns),
        {"T": len(frames), "C": channels, "Z": slices},
        ROLES,
        plane,
        # Imaris writes exactly 1 µm where it knows no size.
        None if width == height == 1 else calibration(width, height, _text(image, "Unit") or "um"),
        seconds=seconds,
        slice_spacing=lambda: None if width == depth == 1 else spacing(depth, _text(image, "Unit") or "um"),
        channel_names=tuple(name.replace("(name not specified)", "") for name in names),
    )


def _text(group: h5py.Group | None, name: str) -> str:
    """Each attribute is an array of single characters."""
    value = b"" if group is None else group.attrs.get(name, b"")
    data = value.tobytes() if isinstance(value, np.ndarray) else value
    return (data if isinstance(data, str) else data.decode(errors="replace")).strip("\0 ")
