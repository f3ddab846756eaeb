"""CZI, through Zeiss's own library, which also assembles mosaics."""

from __future__ import annotations

from contextlib import ExitStack
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from pylibCZIrw import czi

from fiji_rrs.files.reading.formats.stack import CHANNEL, FRAME, SLICE, Axes, Index, listed_seconds, samples_first
from fiji_rrs.image import calibration

ROLES = {"C": CHANNEL, "Z": SLICE, "T": FRAME}


def open_series(path: Path, closing: ExitStack) -> list[Axes]:
    file = closing.enter_context(czi.open_czi(str(path)))
    about = ElementTree.fromstring(file.raw_metadata or "<none/>")
    width, height = (1e6 * float(about.findtext(f".//Scaling/Items/Distance[@Id='{a}']/Value") or 0) for a in "XY")
    spans = dict(file.total_bounding_box_no_pyramid)
    sizes = {axis: stop - start for axis, (start, stop) in spans.items() if axis not in "XY"}
    is_rgb = any(kind.startswith("Bgr") for kind in file.pixel_types.values())
    times = about.find(".//Information/Image/Dimensions/T/Positions")
    offsets: list[float] = []
    if times is not None:
        step = float(times.findtext("Interval/Increment") or 0)
        offsets = [float(part) for part in (times.findtext("List/Offsets") or "").split()]
        offsets = offsets or [step * frame for frame in range(min(sizes["T"], 10**6))]

    def plane(scene: int | None, area: czi.Rectangle, at: Index) -> np.ndarray:
        pixels = file.read(area, {axis: spans[axis][0] + number for axis, number in at.items()}, scene)
        return samples_first(pixels)[::-1]  # colour is stored blue first

    scenes = dict(file.scenes_bounding_rectangle_no_pyramid)
    names = {s.get("Index"): s.get("Name", "") for s in about.iterfind(".//Dimensions/S/Scenes/Scene")}
    return [
        Axes(
            (3 if is_rgb else 1, area.h, area.w),
            sizes,
            ROLES,
            partial(plane, scene, area),
            calibration(width, height, "um"),
            label=names.get(str(scene), "") if len(scenes) > 1 else "",
            is_rgb=is_rgb and sizes["C"] == 1,
            seconds=listed_seconds(offsets),
            channel_names=tuple(c.get("Name", "") for c in about.iterfind(".//Image/Dimensions/Channels/Channel")),
        )
        for scene, area in (sorted(scenes.items()) or [(None, file.total_bounding_rectangle_no_pyramid)])
    ]
