"""OME-Zarr 0.1 to 0.5: an image, a collection from bioformats2raw, a well or a plate. Only full resolution is read."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from itertools import count, takewhile
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.storage import LocalStore

from fiji_rrs.errors import ImageError
from fiji_rrs.files.reading.formats.slabs import Slabs
from fiji_rrs.files.reading.formats.stack import CHANNEL, FRAME, SLICE, Axes, Index, LeftOut, Site
from fiji_rrs.image import calibration, duration, spacing

ROLES = {"C": CHANNEL, "Z": SLICE, "T": FRAME}
TYPES = {"channel": "C", "time": "T"}


def open_series(path: Path, _: ExitStack) -> list[Axes | LeftOut]:
    root, slabs = zarr.open_group(LocalStore(path, read_only=True), mode="r"), Slabs()
    found: list[Axes | LeftOut] = []
    for name, site in _members(root):
        group = root.get(name) if name else root
        if not isinstance(group, zarr.Group) or "multiscales" not in _about(group):
            found.append(f"{name}, which is listed but not there")
        elif axes := _axes(group, path, slabs):
            found.append(replace(axes, label=name, site=site))
        else:
            found.append(f"{name or 'its image'}, which has no x and y")
    return found


def _about(group: Any) -> Any:
    attributes = group.attrs.asdict()
    return attributes.get("ome", attributes)  # 0.5 keeps all under one key


def _members(root: zarr.Group) -> Iterator[tuple[str, Site | None]]:
    about = _about(root)
    if "plate" in about:
        has_several = len(about["plate"].get("acquisitions") or []) > 1
        for well in (well["path"] for well in about["plate"]["wells"]):
            if (group := root.get(well)) is None:
                yield well, None
                continue
            row, _, column = well.partition("/")
            fields: dict[str, int] = {}
            for image in _about(group)["well"]["images"]:
                plate = str(image.get("acquisition", "")) * has_several
                fields[plate] = fields.get(plate, 0) + 1
                yield f"{well}/{image['path']}", Site(row, column, fields[plate], plate)
    elif "well" in about:
        yield from ((image["path"], None) for image in about["well"]["images"])
    elif "multiscales" in about:
        yield "", None
    elif "bioformats2raw.layout" in about:
        listed = _about(root["OME"]).get("series") if "OME" in root else None
        yield from ((name, None) for name in listed or takewhile(root.__contains__, map(str, count())))
    else:
        raise ImageError("it is a Zarr without OME's description of its axes")


def _axes(group: zarr.Group, path: Path, slabs: Slabs) -> Axes | None:
    about = _about(group)
    pyramid = about["multiscales"][0]
    finest = pyramid["datasets"][0]
    array: Any = group[finest["path"]]
    axes = [{"name": axis} if isinstance(axis, str) else axis for axis in pyramid.get("axes", "tczyx")]
    letters = [TYPES.get(axis.get("type", ""), axis["name"].upper()) for axis in axes]
    sizes = dict(zip(letters, array.shape, strict=True))
    if not {"X", "Y"} <= set(sizes):
        return None
    rows, columns = sizes.pop("Y"), sizes.pop("X")
    units = {letter: axis.get("unit") or "" for letter, axis in zip(letters, axes, strict=True)}
    steps = [*finest.get("coordinateTransformations", []), *(pyramid.get("coordinateTransformations") or [])]
    scales = {letter: math.prod(s["scale"][i] for s in steps if "scale" in s) for i, letter in enumerate(letters)}
    interval = duration(scales["T"], units["T"]) if "T" in sizes else None
    kept = [letter for letter in letters if letter in ("Z", "Y", "X")]

    def plane(at: Index) -> np.ndarray:
        def read(z: slice) -> np.ndarray:
            pixels = array[*(z if letter == "Z" else at.get(letter, slice(None)) for letter in letters)]
            return np.transpose(pixels, [kept.index(a) for a in "ZYX" if a in kept]).reshape(-1, rows, columns)

        stack = (array.path, *(number for letter, number in at.items() if letter not in ("C", "Z")))
        depth = array.chunks[letters.index("Z")] if "Z" in sizes else 1
        return slabs.slice(stack, at.get("C"), at.get("Z", 0), depth, sizes.get("C", 1) * rows * columns, read)

    return Axes(
        (1, rows, columns),
        sizes,
        ROLES,
        plane,
        calibration(scales["X"], scales["Y"], units["X"], units["Y"]),
        seconds=lambda at: at["T"] * interval if interval else None,
        slice_spacing=lambda: spacing(scales["Z"], units["Z"]),
        files=(path / array.path,),
        channel_names=tuple(str(c.get("label") or "") for c in (about.get("omero") or {}).get("channels", [])),
    )
