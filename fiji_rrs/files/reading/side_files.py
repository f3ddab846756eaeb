"""What Yokogawa's and Harmony's exports say in a file beside their TIFFs, and not in the TIFFs themselves."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Literal
from xml.etree.ElementTree import Element, ParseError, iterparse

from fiji_rrs.image import calibration, spacing

YOKOGAWA_DETAIL = "MeasurementDetail.mrf"
YOKOGAWA_RECORDS = "MeasurementData.mlf"
CQ1_DESCRIPTION = "MeasurementResult.ome.xml"
HARMONY_INDEXES = ("Index.xml", "Index.idx.xml", "Index.ref.xml")
YOKOGAWA_NAME = re.compile(r"(?:L\d+A\d+|^W\d{4}F\d+T\d+)Z\d+C(\d+)$")
HARMONY_NAME = re.compile(r"r\d\dc\d\df\d+p\d+(?:rc\d+)?-ch(\d+)")


@dataclass(frozen=True)
class Scale:
    shape: tuple[int, int]  # of the images that it was written for
    pixel_size: tuple[float, float] | None


def stated_pixel_size(path: Path, shape: tuple[int, int]) -> tuple[tuple[float, float] | None, tuple[str, ...]]:
    """For a file that still has its instrument's name, with a note of where the size is from, or why it is not."""
    names: tuple[str, ...]
    if found := YOKOGAWA_NAME.search(path.stem):
        names, read = (YOKOGAWA_DETAIL,), _yokogawa_scale
    elif found := HARMONY_NAME.search(path.stem):
        names, read = HARMONY_INDEXES, _harmony_scale
    else:
        return None, ()
    if (side := _side_file(path, names)) is None:
        return None, ()
    scale = _scale(read, side, side.stat().st_mtime_ns, int(found[1]))
    if scale is None or scale.pixel_size is None:
        return None, (f"{side.name} gives no pixel size for it",)
    if scale.shape != shape:  # it has been binned or cropped since, and nothing tells which
        return None, (f"the pixel size in {side.name} is for images of {scale.shape[1]} × {scale.shape[0]}",)
    return scale.pixel_size, (f"pixel size from {side.name}",)


def stated_spacing(path: Path) -> float | None:
    """The step in µm from the first slice to the second, for a file that still has its instrument's name."""
    names = (YOKOGAWA_RECORDS,) if YOKOGAWA_NAME.search(path.stem) else HARMONY_INDEXES
    if not (YOKOGAWA_NAME.search(path.stem) or HARMONY_NAME.search(path.stem)) or not (side := _side_file(path, names)):
        return None
    heights: dict[int, float] = {}
    with suppress(OSError, ParseError):
        for element in _elements(side, "end", "Image", "MeasurementRecord"):
            about, height = _attributes(element), element.find("{*}PositionZ")
            if height is not None and height.get("Unit") == "m":
                heights.setdefault(int(element.findtext("{*}PlaneID", "")), 1e6 * float(height.text or ""))
            elif "ZIndex" in about:
                heights.setdefault(int(about["ZIndex"]), float(about["Z"]))
            if len(heights) == 2:
                (one, low), (other, high) = heights.items()
                return spacing((high - low) / (other - one), "um")
    return None


def _side_file(path: Path, names: tuple[str, ...]) -> Path | None:
    """The images lie beside it, or in a folder of their own or their well's."""
    return next((at / name for at in path.absolute().parents[:2] for name in names if (at / name).is_file()), None)


def plate_columns(folder: Path) -> int | None:
    """The number of columns of the plate that a CQ1 or a CQ3000 has saved in the folder."""
    for name, tag, key in (
        (YOKOGAWA_DETAIL, "MeasurementDetail", "ColumnCount"),
        (CQ1_DESCRIPTION, "Plate", "Columns"),
    ):
        with suppress(OSError, ParseError, LookupError, ValueError):
            for plate in map(_attributes, _elements(folder / name, "start", tag)):
                return max(int(plate[key]), 0) or None
    return None


@lru_cache(maxsize=64)
def _scale(read: Callable[[Path, int], Scale | None], side: Path, _changed: int, channel: int) -> Scale | None:
    """This is cached, since a plate has thousands of images and an index of many megabytes."""
    with suppress(OSError, ParseError, LookupError, ValueError):
        return read(side, channel)
    return None


def _yokogawa_scale(side: Path, channel: int) -> Scale | None:
    for about in map(_attributes, _elements(side, "start", "MeasurementChannel")):
        if int(about["Ch"]) == channel:
            width, height = float(about["HorizontalPixelDimension"]), float(about["VerticalPixelDimension"])
            return Scale(
                (int(about["VerticalPixels"]), int(about["HorizontalPixels"])), calibration(width, height, "um")
            )
    return None


def _harmony_scale(side: Path, channel: int) -> Scale | None:
    """Older versions repeat the size in each `Image`, and newer ones have one `Entry` for each channel."""
    for element in _elements(side, "end", "Image", "Entry"):
        number = element.get("ChannelID") or element.findtext("{*}ChannelID")
        x, y = element.find("{*}ImageResolutionX"), element.find("{*}ImageResolutionY")
        if x is not None and y is not None and number == str(channel):
            rows, columns = (int(element.findtext(f"{{*}}ImageSize{axis}", "")) for axis in "YX")
            size = calibration(float(x.text or 0), float(y.text or 0), x.get("Unit", ""), y.get("Unit"))
            return Scale((rows, columns), size)
        element.clear()
    return None


def _elements(side: Path, event: Literal["start", "end"], *tags: str) -> Iterator[Element]:
    """The file is read only as far as they are asked for."""
    with side.open("rb") as file:
        yield from (element for _, element in iterparse(file, [event]) if element.tag.rpartition("}")[2] in tags)


def _attributes(element: Element) -> dict[str, str]:
    return {name.rpartition("}")[2]: value for name, value in element.attrib.items()}
