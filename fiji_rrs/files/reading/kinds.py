"""The kinds of image file, each with its endings, its first bytes and its reader."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

from fiji_rrs.errors import ImageError

ZARR_MARKS = (".zgroup", "zarr.json")  # of a group, in Zarr 2 and 3
MARK_BYTES = 128


@dataclass(frozen=True)
class Kind:
    name: str
    reader: str  # a module of formats/
    suffixes: tuple[str, ...]
    mark: bytes  # a regular expression for its first bytes
    packages: str = ""  # to install, where the reader is an extra


ZARR = Kind("OME-Zarr", "ome_zarr", (".zarr",), rb"(?!)", '"zarr>=3"')
KINDS = (
    Kind("TIFF", "tiff", (".tif", ".tiff", ".btf", ".tf8", ".stk", ".lsm"), rb"II[*+]\0|MM\0[*+]"),
    Kind("CZI", "zeiss", (".czi",), rb"ZISRAWFILE"),
    Kind("ND2", "nikon", (".nd2",), rb"\xda\xce\xbe\x0a|\0\0\0\x0cjP  "),
    Kind("LIF", "leica", (".lif",), rb"\x70\0\0\0"),
    Kind("OIR", "olympus_oir", (".oir",), rb"OLYMPUSRAWFORMAT", "oirfile"),
    Kind("OIB", "olympus_oif", (".oib",), rb"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"),
    Kind("OIF", "olympus_oif", (".oif",), rb"\xff\xfe\[\0"),
    Kind("Imaris", "imaris", (".ims",), rb"\x89HDF\r\n", "h5py hdf5plugin"),
    ZARR,
    Kind("PNG", "picture", (".png",), rb"\x89PNG"),
    Kind("JPEG", "picture", (".jpg", ".jpeg"), rb"\xff\xd8\xff"),
    Kind("BMP", "picture", (".bmp",), rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0"),
    Kind("DeltaVision", "deltavision", (".dv", ".r3d"), rb".{96}(\xa0\xc0|\xc0\xa0)"),  # last: it is the weakest mark
)
SUFFIXES = tuple(suffix for kind in KINDS for suffix in kind.suffixes)

UNREAD_SUFFIXES = (
    ".avi", ".c01", ".dcimg", ".dcm", ".dib", ".dm3", ".dm4", ".flex", ".gif", ".h5", ".hdf5", ".heic", ".ics", ".ids",
    ".j2k", ".jp2", ".ktf", ".lof", ".mov", ".mp4", ".mpoir", ".mrc", ".mrxs", ".ndpi", ".nii", ".nii.gz", ".nrrd",
    ".obf", ".pgm", ".pic", ".poir", ".ppm", ".psd", ".qptiff", ".scn", ".sld", ".sldy", ".svs", ".tif.gz", ".tiff.gz",
    ".v3draw", ".vsi", ".webp", ".xlef", ".zarr.zip", ".zvi",
)  # fmt: skip
"""Of images that no reader takes. Their owner expects results, so they are named, and not passed over as clutter."""


def is_zarr(folder: Path) -> bool:
    return any((folder / name).is_file() for name in ZARR_MARKS)


def kind_of(path: Path) -> Kind:
    """By content, since files get renamed."""
    if path.is_dir():
        if not is_zarr(path):
            raise ImageError("it is a folder, and not an OME-Zarr")
        return ZARR
    with path.open("rb") as file:
        start = file.read(MARK_BYTES)
    for kind in KINDS:
        if re.match(kind.mark, start, re.DOTALL):
            return kind
    *others, last = (kind.name for kind in KINDS if kind is not ZARR)
    raise ImageError(f"it is not a {', '.join(others)} or {last} file" if start else "the file is empty")
