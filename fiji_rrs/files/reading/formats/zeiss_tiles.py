"""The tiles of a CZI, which Zeiss calls subblocks, in one form from both lines of czifile.

Python 3.11 can install only the line of 2019, which knows no Zstandard and names its parts differently.
"""

from __future__ import annotations

import logging
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import czifile
import imagecodecs
import numpy as np

from fiji_rrs.errors import ImageError

IS_OLD_LINE = czifile.__version__.startswith("2019")
PLAIN, JPEG, LZW, JPEG_XR, ZSTD, ZSTD_WITH_HEADER = 0, 1, 2, 4, 5, 6  # the kinds of compression
BYTES_APART = b"\x03\x01\x01"  # the header which says that all low bytes come before all high bytes

logging.getLogger("czifile").addHandler(logging.NullHandler())


@dataclass(frozen=True)
class Tile:
    start: dict[str, int]  # along each of its axes; S is the scene, and M the order in a mosaic
    size: dict[str, int]
    stored: tuple[int, int]  # rows and columns; fewer than its size in a pyramid, and more in a localisation image
    samples: int
    is_pyramid: bool
    pixels: Callable[[], np.ndarray]  # to be given its shape; colour is red first


def tiles_of(file: Any) -> list[Tile]:
    """All that the file lists, with those that lie in its other parts."""
    if IS_OLD_LINE:
        entries = file.subblock_directory
    else:
        entries = czifile.CziSegment(file, file.header.directory_position).data().entries
    if file.header.file_part or any(entry.file_part for entry in entries):
        raise ImageError("it is one part of a CZI that lies in several files; save it as one file in ZEN")
    return [_old_tile(entry) if IS_OLD_LINE else _tile(entry, file) for entry in entries]


def _tile(entry: Any, file: Any) -> Tile:
    axes = entry.dims[:-1]  # the last is the samples'
    start, size, stored = (dict(zip(axes, of, strict=False)) for of in (entry.start, entry.shape, entry.stored_shape))
    return Tile(
        start | {"S": max(entry.scene_index, 0), "M": entry.mosaic_index},
        size,
        (stored["Y"], stored["X"]),
        entry.shape[-1],
        bool(entry.pyramid_type),
        lambda: entry.read_segment_data(file).data(),
    )


def _old_tile(entry: Any) -> Tile:
    axes = {axis.dimension: axis for axis in entry.dimension_entries}
    return Tile(
        {"S": 0, "M": -1} | {name: axis.start for name, axis in axes.items()},
        {name: axis.size for name, axis in axes.items() if name not in "SM"},
        (axes["Y"].stored_size, axes["X"].stored_size),
        entry.shape[-1],
        bool(entry.pyramid_type),
        partial(_old_pixels, entry),
    )


def _old_pixels(entry: Any) -> np.ndarray:
    data, kind, dtype = entry.data_segment().data(raw=True), entry.compression, np.dtype(entry.dtype).base
    size = int(np.prod(entry.stored_shape)) * dtype.itemsize
    if kind in (JPEG, JPEG_XR):
        return np.asarray((imagecodecs.jpeg_decode if kind == JPEG else imagecodecs.jpegxr_decode)(data))
    if kind == LZW:
        data = imagecodecs.lzw_decode(data, out=size)
    elif kind in (ZSTD, ZSTD_WITH_HEADER):
        header = data[: data[0]] if kind == ZSTD_WITH_HEADER else b""
        data = imagecodecs.zstd_decode(data[len(header) :], out=size)
        if header == BYTES_APART and dtype.itemsize == 2:
            data = np.frombuffer(data, np.uint8).reshape(2, -1).T.tobytes()
    elif kind != PLAIN:
        raise ImageError(f"its compression, number {kind}, cannot be read on Python 3.11; try a later Python")
    pixels = np.frombuffer(data[:size], dtype).reshape(-1, entry.shape[-1])
    return pixels[:, 2::-1] if entry.shape[-1] > 1 else pixels  # colour is stored blue first
