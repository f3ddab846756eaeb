"""DeltaVision."""

from __future__ import annotations

import math
from contextlib import ExitStack
from pathlib import Path

import mrc
import numpy as np

from fiji_rrs.files.reading.formats.stack import CHANNEL, FRAME, SLICE, Axes, Index, check_count
from fiji_rrs.image import calibration, spacing

ROLES = {"C": CHANNEL, "Z": SLICE, "T": FRAME}
STAGE_MOVE = 0.5  # of the field's width: a longer move leads to another position, and a shorter one follows a cell


def open_series(path: Path, closing: ExitStack) -> list[Axes]:
    file = closing.enter_context(mrc.DVFile(path))
    loops = {axis: size for axis, size in file.sizes.items() if axis in ROLES}
    check_count(FRAME, loops["T"])
    rows, columns = file.sizes["Y"], file.sizes["X"]
    stamps = []
    if file.ext_hdr and file.hdr.n_floats:
        sections = (
            np.ravel_multi_index([t * (axis == "T") for axis in loops], tuple(loops.values()))
            for t in range(loops["T"])
        )
        stamps = [file.ext_hdr.frame(int(section)) for section in sections]
    positions = _positions([(s.stageXCoord, s.stageYCoord) for s in stamps], STAGE_MOVE * columns * file.voxel_size.x)

    def visit(at: Index) -> int:
        return at["T"] * positions + at["P"]

    def plane(at: Index) -> np.ndarray:
        pixels = file.data[*(visit(at) if axis == "T" else at[axis] for axis in loops)]
        return np.array(pixels[None, ::-1], pixels.dtype.newbyteorder("="))  # the bottom row is stored first

    return [
        Axes(
            (1, rows, columns),
            loops | {"T": loops["T"] // positions, "P": positions},
            ROLES,
            plane,
            calibration(file.voxel_size.x, file.voxel_size.y, "um"),
            seconds=lambda at: float(stamps[visit(at)].timeStampSeconds) if stamps else None,
            slice_spacing=lambda: spacing(file.voxel_size.z, "um"),
        )
    ]


def _positions(stage: list[tuple[float, float]], far: float) -> int:
    """The header counts each visit to a position as a time point, so only the stage tells them apart."""
    if len(stage) < 2 or not math.dist(stage[0], stage[1]) > far > 0:
        return 1
    back = next((n for n in range(2, len(stage)) if math.dist(stage[0], stage[n]) <= far), len(stage))
    return len(stage) if len(stage) % back else back
