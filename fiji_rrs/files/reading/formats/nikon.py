"""ND2."""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import nd2
import numpy as np

from fiji_rrs.files.reading.formats.stack import FRAME, SLICE, Axes, Index
from fiji_rrs.image import calibration, spacing

ROLES = {"Z": SLICE, "T": FRAME}


def open_series(path: Path, closing: ExitStack) -> list[Axes]:
    file = closing.enter_context(nd2.ND2File(path))
    loops = {axis: size for axis, size in file.sizes.items() if axis not in "CSYX"}
    channels, samples, rows, columns = (file.sizes.get(axis, 1) for axis in "CSYX")

    def number(at: Index) -> int:
        return int(np.ravel_multi_index([at.get(axis, 0) for axis in loops], tuple(loops.values()))) if loops else 0

    def plane(at: Index) -> np.ndarray:
        pixels = file.read_frame(number(at)).reshape(channels, rows, columns, samples)
        # A copy, since the frame is a view of the mapped file. Colour is stored blue first.
        return np.array(np.moveaxis(pixels[..., ::-1], 3, 1).reshape(-1, rows, columns))

    def seconds(at: Index) -> float | None:
        try:
            about = file.frame_metadata(number(at))
        except LookupError:  # a file that another program wrote may have no times
            return None
        return None if isinstance(about, dict) or not about.channels else about.channels[0].time.relativeTimeMs / 1000

    def slice_spacing() -> float | None:
        steps = [loop.parameters.stepUm for loop in file.experiment if loop.type == "ZStackLoop"]
        is_known = described and described[0].volume.axesCalibrated[2]
        return spacing(size.z if is_known else steps[0], "um")

    size = file.voxel_size()
    described = None if file.is_legacy else file.metadata.channels
    calibrated = described[0].volume.axesCalibrated[0] if described else size.x != 1
    pixel_size = calibration(size.x, size.y, "um") if calibrated else None
    is_rgb = (channels, samples) == (1, 3)
    shape, names = (channels * samples, rows, columns), tuple(each.channel.name for each in described or ())
    axes = Axes(shape, loops, ROLES, plane, pixel_size, is_rgb=is_rgb, seconds=seconds, channel_names=names)
    return [replace(axes, slice_spacing=slice_spacing)]
