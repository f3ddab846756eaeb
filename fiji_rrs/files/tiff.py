"""TIFF, with axes and pixel size from ImageJ's, OME's or the plain tags."""

from __future__ import annotations

import logging
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import tifffile

from fiji_rrs.errors import ImageError
from fiji_rrs.image import Image, calibration, check_size

_RESOLUTION_UNITS = {2: "inch", 3: "cm", 4: "mm", 5: "um"}

# What tifffile logs of a damaged file is either harmless or reported below.
logging.getLogger("tifffile").addHandler(logging.NullHandler())


def read_tiff(path: Path) -> Image:
    """The first series and time point. Slices are projected by their maximum."""
    with tifffile.TiffFile(path) as tiff:
        if not tiff.series:
            raise ImageError("it is damaged or cut short (no image in it)")
        series = tiff.series[0]
        check_size(series.shape)
        _check_whole(tiff, series)
        pixels, axes = series.asarray(), series.axes
        pixel_size = _pixel_size(tiff)
        notes = [f"the first of {len(tiff.series)} series"] if len(tiff.series) > 1 else []
        is_rgb = "S" in axes and pixels.shape[axes.index("S")] >= 3
        if "S" in axes and set(series.keyframe.extrasamples) - {tifffile.EXTRASAMPLE.UNSPECIFIED}:  # transparency
            pixels = pixels.take(range(3 if is_rgb else 1), axes.index("S"))
    for axis in reversed(range(len(axes))):
        if axes[axis] in "CSYX":
            continue
        count = pixels.shape[axis]
        if axes[axis] in "ZIQ":
            pixels = np.fmax.reduce(pixels, axis)
            notes.append(f"maximum projection of {count} slices")
        else:
            pixels = pixels.take(0, axis)
            notes.append(f"the first of {count} {'time points' if axes[axis] == 'T' else 'positions'}")
        axes = axes[:axis] + axes[axis + 1 :]
    pixels = np.moveaxis(pixels, (axes.index("Y"), axes.index("X")), (-2, -1))
    channels = pixels.reshape(-1, *pixels.shape[-2:])
    return Image(channels, pixel_size, notes=tuple(notes), is_rgb=is_rgb and len(channels) == 3)


def _check_whole(tiff: tifffile.TiffFile, series: tifffile.TiffPageSeries) -> None:
    """tifffile fills in or leaves out what a cut file lacks, which would pass for a result."""
    promised = (tiff.imagej_metadata or {}).get("images", 0) * series.keyframe.size
    page = series.keyframe
    last_byte = max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=False)), default=0)
    if series.size < promised or last_byte > tiff.filehandle.size:
        raise ImageError("it is damaged or cut short (pixels are missing)")


def _pixel_size(tiff: tifffile.TiffFile) -> tuple[float, float] | None:
    if tiff.ome_metadata:
        described = ElementTree.fromstring(tiff.ome_metadata).find(".//{*}Pixels")
        if described is not None and (width := described.get("PhysicalSizeX")):
            height = described.get("PhysicalSizeY", width)
            return calibration(float(width), float(height), described.get("PhysicalSizeXUnit", "um"))
    tags = tiff.pages.first.tags
    per_unit: list[Any] = [tags.valueof(name, (0, 0)) for name in ("XResolution", "YResolution")]
    if not all(pixels for pixels, _ in per_unit):
        return None
    width, height = (units / pixels for pixels, units in per_unit)
    unit = _RESOLUTION_UNITS.get(tags.valueof("ResolutionUnit", 2), "")
    if tiff.is_imagej:
        unit = _imagej_unit(tiff.pages.first.description) or unit
    return calibration(width, height, unit)


def _imagej_unit(description: str) -> str:
    return next((line[5:] for line in description.splitlines() if line.startswith("unit=")), "")
