"""TIFF and BigTIFF: plain, OME's, ImageJ's hyperstacks and MetaMorph's."""

from __future__ import annotations

import logging
import math
from collections import deque
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path, PurePath
from xml.etree import ElementTree

import numpy as np
import tifffile

from fiji_rrs.errors import ImageError
from fiji_rrs.files.reading.formats import tiff_scales
from fiji_rrs.files.reading.formats.ome_tiff import Described, files_of, open_described
from fiji_rrs.files.reading.formats.stack import (
    CHANNEL,
    CUT_SHORT,
    FRAME,
    SLICE,
    STOPPED,
    Axes,
    Index,
    LeftOut,
    check_count,
)
from fiji_rrs.files.reading.side_files import stated_pixel_size, stated_spacing
from fiji_rrs.image import check_size

# tifffile's letters. E is a wavelength, and I and Q are planes that the file does not explain.
ROLES = {"C": CHANNEL, "S": CHANNEL, "E": CHANNEL, "Z": SLICE, "I": SLICE, "Q": SLICE, "T": FRAME}
THUMBNAIL = 1 / 4  # of the largest series' area, in a file that does not describe its series

# What tifffile logs of a damaged file is either harmless or reported below.
logging.getLogger("tifffile").addHandler(logging.NullHandler())


def open_series(path: Path, closing: ExitStack) -> list[Axes | LeftOut]:
    described = open_described(path, closing)
    tiff = described.tiff
    if not tiff.pages:
        raise ImageError(f"{CUT_SHORT} (no image in it)")
    _check_claims(tiff, described.images)
    if tiff.series[0].kind == "ome":
        return _ome_series(described, path)
    largest = max(series.keyframe.size for series in tiff.series)
    found: list[Axes | LeftOut] = []
    for series in tiff.series:
        if series.kind == "shaped" or series.keyframe.size >= THUMBNAIL * largest:
            axes = _axes(tiff, series, None)
            size, notes = (axes.pixel_size, ()) if axes.pixel_size else stated_pixel_size(path, axes.shape[1:])
            found.append(replace(axes, pixel_size=size, notes=described.notes + notes))
        elif not series.keyframe.is_reduced:
            found.append(f"a picture of {series.keyframe.imagewidth} × {series.keyframe.imagelength}, as a thumbnail")
    if described.images and len(tiff.pages) > sum(series.size // series.keyframe.size for series in tiff.series):
        raise ImageError("its planes do not fit its OME description; if it was renamed, give it its old name again")
    return found


def _ome_series(described: Described, path: Path) -> list[Axes | LeftOut]:
    """tifffile leaves out the images that it finds no plane of, and keeps the order of the rest."""
    tiff, sites = described.tiff, described.sites()
    remaining, is_whole = deque(tiff.series), len(tiff.series) == len(described.images)
    found: list[Axes | LeftOut] = []
    for number, image in enumerate(described.images, 1):
        names = files_of(image)
        if not remaining or not (is_whole or _is_of(remaining[0], image, described)):
            cause = f"whose file {names[0]} is not there" if names else "whose planes cannot be found"
            found.append(f"series {image.get('Name') or number}, {cause}")
            continue
        series = remaining.popleft()
        holders = list(dict.fromkeys(page.parent.filehandle.name for page in series.pages if page is not None))
        others = [path.parent / name for name in names if PurePath(name).name != path.name] * (holders != [path.name])
        found.append(
            replace(
                _axes(tiff, series, image),
                home=next((other for other in others if other.name == holders[0]), None),
                files=tuple(dict.fromkeys((*others, *described.files))),
                site=sites.get(image.get("ID")),
                channel_names=tuple(channel.get("Name", "") for channel in image.iterfind("{*}Pixels/{*}Channel")),
            )
        )
    return found


def _is_of(series: tifffile.TiffPageSeries, image: ElementTree.Element, described: Described) -> bool:
    if (image.get("Name") or "") != (series.name or ""):
        return False
    holder = next(page for page in series.pages if page is not None).parent
    uuids = image.findall(".//{*}TiffData/{*}UUID")
    if holder is described.tiff and described.root is not None and described.root.get("UUID"):
        return not uuids or described.root.get("UUID") in {uuid.text for uuid in uuids}
    return not uuids or holder.filehandle.name.lower() in {PurePath(name).name.lower() for name in files_of(image)}


def _check_claims(tiff: tifffile.TiffFile, described: list[ElementTree.Element]) -> None:
    """Before tifffile makes a list of all the planes that the header claims."""
    check_size((tiff.pages.first.samplesperpixel, tiff.pages.first.imagelength, tiff.pages.first.imagewidth))
    claims = [tiff.imagej_metadata or {}]
    for pixels in (image.find("{*}Pixels") for image in described):
        if pixels is not None:
            claims.append({ROLES[axis]: pixels.get(f"Size{axis}", 1) for axis in "CZT"})
    for claim in claims:
        counts = {role: int(claim.get(role, 1)) for role in (CHANNEL, SLICE, FRAME)}
        for role, count in counts.items():
            check_count(role, count)
        check_count("planes", math.prod(counts.values()))


def _axes(tiff: tifffile.TiffFile, series: tifffile.TiffPageSeries, ome: ElementTree.Element | None) -> Axes:
    letters, shape, page = series.axes, series.shape, series.keyframe
    if math.prod(shape) < (tiff.imagej_metadata or {}).get("images", 0) * page.size and ome is None:
        raise ImageError(f"{CUT_SHORT} (pixels are missing)")
    # The first `outer` axes count pages. An array that was saved across its own rows is read whole.
    outer = next((k for k in range(len(shape)) if math.prod(shape[k:]) == page.size), 0)
    outer *= not {"X", "Y"} & set(letters[:outer])
    check_size(shape[outer:])
    names = [letter if letters.count(letter) == 1 else f"{letter}{k}" for k, letter in enumerate(letters)]
    samples = shape[letters.index("S")] if "S" in letters[outer:] else 1
    # Unless told otherwise, tifffile saves an array of 3 or 4 planes as colours.
    in_colour = not (series.kind == "shaped" and letters.endswith("SYX"))
    is_cmyk = page.photometric == tifffile.PHOTOMETRIC.SEPARATED and samples >= 4
    if is_cmyk:
        samples = 3
    elif in_colour and set(page.extrasamples) - {tifffile.EXTRASAMPLE.UNSPECIFIED}:  # transparency
        samples = 3 if samples >= 3 else 1
    whole = [name for name in names[outer:] if name in ("S", "Y", "X")]

    def plane(at: Index) -> np.ndarray:
        number = int(np.ravel_multi_index([at[name] for name in names[:outer]], shape[:outer])) if outer else 0
        pixels = _block(series, number, math.prod(shape[outer:])).reshape(shape[outer:])
        pixels = pixels[*(slice(None) if name in whole else at[name] for name in names[outer:])]
        pixels = np.moveaxis(pixels, (whole.index("Y"), whole.index("X")), (-2, -1))
        pixels = pixels.reshape(-1, *pixels.shape[-2:])
        return _as_rgb(pixels) if is_cmyk else pixels[:samples]

    sizes = {name: size for name, size in zip(names, shape, strict=True) if name not in whole}
    return Axes(
        (samples, shape[letters.index("Y")], shape[letters.index("X")]),
        sizes,
        {name: ROLES[name[0]] for name in sizes if name[0] in ROLES},
        plane,
        tiff_scales.pixel_size(tiff, page, ome),
        label=(series.name or "") if len(tiff.series) > 1 else "",
        is_rgb=(in_colour or is_cmyk) and samples == 3 and "C" not in sizes,
        seconds=tiff_scales.clock(tiff, ome),
        slice_spacing=lambda: tiff_scales.slice_spacing(tiff, ome) or stated_spacing(Path(tiff.filehandle.path)),
    )


def _as_rgb(inks: np.ndarray) -> np.ndarray:
    full = np.iinfo(inks.dtype).max if inks.dtype.kind == "u" else 1
    return np.asarray((full - inks[:3]) * ((full - inks[3]) / np.float32(full)), inks.dtype)


def _block(series: tifffile.TiffPageSeries, number: int, size: int) -> np.ndarray:
    """tifffile fills in or leaves out what a cut file lacks, which would pass for a result."""
    # ImageJ's large files and MetaMorph's stacks describe only their first page. A set's offsets are in other files.
    if series.keyframe.parent is series.parent and not series.is_multifile and series.dataoffset is not None:
        assert series.parent
        file, start = series.parent.filehandle, series.dataoffset + number * size * series.dtype.itemsize
        if start + size * series.dtype.itemsize > file.size:
            raise ImageError(f"{CUT_SHORT} (pixels are missing)")
        file.seek(start)
        return file.read_array(series.parent.byteorder + series.dtype.char, size)
    if size > series.keyframe.size:
        return series.asarray()
    page = series[number]
    if page is None:
        raise ImageError(f"{STOPPED}, or another file of its set is gone")
    if max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=False)), default=0) > page.parent.filehandle.size:
        raise ImageError(f"{CUT_SHORT} (pixels are missing)")
    closed = page.parent.filehandle.closed  # as the other files of a set are
    try:
        page.parent.filehandle.open()
        return page.asarray()
    finally:
        if closed:
            page.parent.filehandle.close()
