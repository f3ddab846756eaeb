"""A TIFF's pixel size, slice spacing and frame times, from OME's, MetaMorph's, ImageJ's or the plain tags."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import tifffile

from fiji_rrs.files.reading.formats.stack import Index
from fiji_rrs.image import calibration, duration, spacing

_RESOLUTION_UNITS = {2: "inch", 3: "cm", 4: "mm", 5: "um"}


def pixel_size(tiff: tifffile.TiffFile, page: tifffile.TiffPage, ome: Element | None) -> tuple[float, float] | None:
    """`page` is the first of the series, since a thumbnail or another series may have a resolution of its own."""
    pixels = ome.find("{*}Pixels") if ome is not None else None
    if pixels is not None and (size := pixels.get("PhysicalSizeX")):
        y = "Y" if pixels.get("PhysicalSizeY") else "X"
        units = pixels.get("PhysicalSizeXUnit", "um"), pixels.get(f"PhysicalSize{y}Unit", "um")
        return calibration(float(size), float(pixels.attrib[f"PhysicalSize{y}"]), *units)
    plane = (tiff.metaseries_metadata or {}).get("PlaneInfo", {})
    if plane.get("spatial-calibration-state"):
        return calibration(*(plane.get(f"spatial-calibration-{part}", 0) for part in ("x", "y", "units")))
    stack = tiff.stk_metadata or {}
    if stack.get("SpatialCalibration") and "XCalibration" in stack:
        return calibration(stack["XCalibration"], stack["YCalibration"], stack.get("CalibrationUnits", ""))
    if "VoxelSizeX" in (lsm := tiff.lsm_metadata or {}):
        return calibration(1e6 * lsm["VoxelSizeX"], 1e6 * lsm["VoxelSizeY"], "um")
    tags = page.tags
    per_unit: list[Any] = [tags.valueof(name, (0, 0)) for name in ("XResolution", "YResolution")]
    if not all(count for count, _ in per_unit):
        return None
    width, height = (units / count for count, units in per_unit)
    unit = _RESOLUTION_UNITS.get(tags.valueof("ResolutionUnit", 2), "")
    if tiff.is_imagej:
        stated = _description(tiff)
        if (unit, stated.get("unit")) != ("cm", "um"):  # the one case in which ImageJ believes the tag
            unit = stated.get("unit") or unit
        return calibration(width, height, unit, stated.get("yunit"))
    return calibration(width, height, unit)


def slice_spacing(tiff: tifffile.TiffFile, ome: Element | None) -> float | None:
    if ome is not None and (pixels := ome.find("{*}Pixels")) is not None:
        if size := pixels.get("PhysicalSizeZ"):
            return spacing(float(size), pixels.get("PhysicalSizeZUnit", "um"))
        planes = {int(plane.attrib["TheZ"]): plane for plane in pixels.findall("{*}Plane[@PositionZ]")[::-1]}
        if last := max(planes, default=0):
            depth = float(planes[last].attrib["PositionZ"]) - float(planes[0].attrib["PositionZ"])
            return spacing(depth / last, planes[0].get("PositionZUnit", ""))
    if "VoxelSizeZ" in (lsm := tiff.lsm_metadata or {}):
        return spacing(lsm["VoxelSizeZ"], "m")
    if (stack := tiff.stk_metadata or {}).get("SpatialCalibration") and ome is None:
        return spacing(np.median(stack["ZDistance"]), stack["CalibrationUnits"])
    if tiff.is_metaseries and len(tiff.pages) > 1:
        first, second = (
            tifffile.tifffile.metaseries_description_metadata(tiff.pages.get(n).aspage().description) for n in (0, 1)
        )
        return spacing(second["PlaneInfo"]["z-position"] - first["PlaneInfo"]["z-position"], "um")
    stated = _description(tiff)
    return spacing(float(stated["spacing"]), stated.get("zunit") or stated["unit"]) if "spacing" in stated else None


def _description(tiff: tifffile.TiffFile) -> dict[str, str]:
    """The lines of the form name=value, in which ImageJ describes an image."""
    return dict(line.partition("=")[::2] for line in tiff.pages.first.description.splitlines())


def clock(tiff: tifffile.TiffFile, ome: Element | None) -> Callable[[Index], float | None]:
    imagej = tiff.imagej_metadata or {}
    interval = duration(float(imagej.get("finterval", 0)), str(imagej.get("tunit", "s")))
    stamps: dict[int, float | None] = {}
    if ome is not None and (pixels := ome.find("{*}Pixels")) is not None:
        interval = duration(float(pixels.get("TimeIncrement", 0)), pixels.get("TimeIncrementUnit", "s")) or interval
        for plane in pixels.iterfind("{*}Plane[@DeltaT]"):
            stamp = duration(float(plane.attrib["DeltaT"]), plane.get("DeltaTUnit", "s"))
            stamps.setdefault(int(plane.get("TheT", 0)), stamp)
    stamps |= dict(enumerate(map(float, (tiff.lsm_metadata or {}).get("TimeStamps", ()))))
    # Bruker writes MetaMorph's tags into its OME-TIFFs, with no true times in them.
    if ome is None and (taken := (tiff.stk_metadata or {}).get("DatetimeCreated")) is not None:
        stamps |= dict(enumerate(map(float, (taken - taken[0]) / np.timedelta64(1, "s"))))
    if len(set(stamps.values())) > 1:
        return lambda at: stamps.get(at.get("T", 0))
    return lambda at: at.get("T", 0) * interval if interval else None
