"""FluoView's OIR. Its library reads only the whole image, so a large one goes through a temporary file."""

from __future__ import annotations

import logging
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path

import numpy as np
import oirfile

from fiji_rrs.errors import ImageError
from fiji_rrs.files.reading.formats.stack import CHANNEL, CUT_SHORT, FRAME, SLICE, Axes, Index, LeftOut
from fiji_rrs.image import calibration, spacing

ROLES = {"C": CHANNEL, "S": CHANNEL, "L": CHANNEL, "Z": SLICE, "T": FRAME}  # L is a swept wavelength
MOST_IN_MEMORY = 256_000_000  # bytes


def open_series(path: Path, closing: ExitStack) -> list[Axes | LeftOut]:
    with _refusing_damage():
        file = closing.enter_context(oirfile.OirFile(path))
    sizes, scales = dict(file.sizes), file.coord_scales
    if not {"X", "Y"} <= set(sizes):
        return ["a line scan or a map, which has no x and y"]
    rows, columns = sizes.pop("Y"), sizes.pop("X")

    @cache
    def whole() -> np.ndarray:
        with _refusing_damage():
            return file.asarray(out="memmap" if file.nbytes > MOST_IN_MEMORY else None)

    def plane(at: Index) -> np.ndarray:
        return np.array(whole()[tuple(at[axis] for axis in sizes)][None])

    closing.callback(whole.cache_clear)
    return [
        Axes(
            (1, rows, columns),
            sizes,
            ROLES,
            plane,
            calibration(scales.get("X", 0), scales.get("Y", 0), "um"),
            is_rgb=sizes.get("S") == 3,
            seconds=lambda at: at["T"] * scales["T"] if "T" in scales else None,
            slice_spacing=lambda: spacing(scales["Z"], "um"),
            files=tuple(map(Path, file.companion_files)),
        )
    ]


@contextmanager
def _refusing_damage() -> Iterator[None]:
    """oirfile only warns of what a file lacks, and fills it with zeros, which would pass for a result."""
    warned: list[str] = []

    def note(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING and record.thread == thread:
            warned.append(record.getMessage())
        return False

    logger, thread = logging.getLogger("oirfile"), threading.get_ident()
    logger.addFilter(note)
    try:
        yield
    finally:
        logger.removeFilter(note)
    if warned:
        raise ImageError(f"{CUT_SHORT} ({warned[0]})")
