"""TIFF and BigTIFF: plain, OME's, ImageJ's hyperstacks and MetaMorph's."""

from __future__ import annotations

import logging
import math
from contextlib import ExitStack
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import tifffile

from fiji_rrs.errors import ImageError
from fiji_rrs.files.reading.formats import tiff_scales
from fiji_rrs.files.reading.formats.stack import CHANNEL, CUT_SHORT, FRAME, SLICE, Axes, Index, check_count
from fiji_rrs.image import check_size

# tifffile's letters. E is a wavelength, and I and Q are planes that the file does not explain.
ROLES = {"C": CHANNEL, "S": CHANNEL, "E": CHANNEL, "Z": SLICE, "I": SLICE, "Q": SLICE, "T": FRAME}
THUMBNAIL = 1 / 4  # of the largest series' area, in a file that does not describe its series

# What tifffile logs of a damaged file is either harmless or reported below.
logging.getLogger("tifffile").addHandler(logging.NullHandler())


def open_series(path: Path, closing: ExitStack) -> list[Axes]:
    tiff = closing.enter_context(tifffile.TiffFile(path, is_mmstack=False))  # Micro-Manager writes OME too
    if not tiff.pages:
        raise ImageError(f"{CUT_SHORT} (no image in it)")
    described = ElementTree.fromstring(tiff.ome_metadata).findall("{*}Image") if tiff.ome_metadata else []
    _check_claims(tiff, described)
    largest = max(series.keyframe.size for series in tiff.series)
    found = []
    for number, series in enumerate(tiff.series):
        if series.kind == "ome":
            same = described if len(described) == len(tiff.series) else []
            image = same[number] if same else next(i for i in described if i.get("Name") == series.name)
            found.append(_axes(tiff, series, image))
        elif series.kind == "shaped" or series.keyframe.size >= THUMBNAIL * largest:
            found.append(_axes(tiff, series, None))
    return found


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
    if in_colour and set(page.extrasamples) - {tifffile.EXTRASAMPLE.UNSPECIFIED}:  # transparency
        samples = 3 if samples >= 3 else 1
    whole = [name for name in names[outer:] if name in ("S", "Y", "X")]

    def plane(at: Index) -> np.ndarray:
        number = int(np.ravel_multi_index([at[name] for name in names[:outer]], shape[:outer])) if outer else 0
        pixels = _block(series, number, math.prod(shape[outer:])).reshape(shape[outer:])
        pixels = pixels[*(slice(None) if name in whole else at[name] for name in names[outer:])]
        pixels = np.moveaxis(pixels, (whole.index("Y"), whole.index("X")), (-2, -1))
        return pixels.reshape(-1, *pixels.shape[-2:])[:samples]

    sizes = {name: size for name, size in zip(names, shape, strict=True) if name not in whole}
    first = series.pages[0] if ome is not None else None
    return Axes(
        (samples, shape[letters.index("Y")], shape[letters.index("X")]),
        sizes,
        {name: ROLES[name[0]] for name in sizes if name[0] in ROLES},
        plane,
        tiff_scales.pixel_size(tiff, ome),
        label=(series.name or "") if len(tiff.series) > 1 else "",
        is_rgb=in_colour and samples == 3 and "C" not in sizes,
        seconds=tiff_scales.clock(tiff, ome),
        home=Path(first.parent.filehandle.path) if first is not None and series.is_multifile else None,
    )


def _block(series: tifffile.TiffPageSeries, number: int, size: int) -> np.ndarray:
    """tifffile fills in or leaves out what a cut file lacks, which would pass for a result."""
    if series.dataoffset is not None:  # ImageJ's large files and MetaMorph's stacks describe only their first page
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
        raise ImageError("a plane is missing: the recording was stopped early, or another file of its set is gone")
    if max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=False)), default=0) > page.parent.filehandle.size:
        raise ImageError(f"{CUT_SHORT} (pixels are missing)")
    closed = page.parent.filehandle.closed  # as the other files of a set are
    try:
        page.parent.filehandle.open()
        return page.asarray()
    finally:
        if closed:
            page.parent.filehandle.close()
