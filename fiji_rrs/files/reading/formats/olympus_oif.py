"""FluoView's OIF, whose planes are TIFFs in a folder beside it, and OIB, which packs that folder into one file."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path, PurePath
from typing import Any, BinaryIO

import numpy as np
import oiffile
import tifffile

from fiji_rrs.errors import ImageError
from fiji_rrs.files.reading.formats.stack import CHANNEL, FRAME, SLICE, STOPPED, Axes, Index, LeftOut
from fiji_rrs.image import calibration, duration, spacing

ROLES = {"C": CHANNEL, "L": CHANNEL, "Z": SLICE, "T": FRAME}  # L is a swept wavelength
PLANE = re.compile(r"s_((?:[A-Z]\d{1,6})+)\.tif")  # as s_C001Z002T003.tif; a reference picture has -R001 after that
Z_AXIS = "Axis 3 Parameters Common"
TIME_AXIS = "Axis 4 Parameters"


def open_series(path: Path, closing: ExitStack) -> list[Axes | LeftOut]:
    opened: Callable[[str], BinaryIO]
    with path.open("rb") as file:
        is_packed = file.read(2) != b"\xff\xfe"
    if is_packed:
        packed = closing.enter_context(oiffile.OibFileSystem(path))
        main, names, opened, parts = packed.settings, list(packed.files()), packed.open_file, []
    else:  # oiffile would take brackets in the folder's name for a glob
        folder = path.with_name(f"{path.name}.files")
        if not folder.is_dir():
            raise ImageError(f"its planes are in the folder {folder.name}, which is not beside it")
        main, parts = oiffile.SettingsFile(path), sorted(folder.iterdir())
        names, opened = [part.name for part in parts], lambda name: (folder / name).open("rb")

    if not str(main["Axis Parameter Common"]["AxisOrder"]).startswith("XY"):
        return ["a line scan, which has no x and y"]
    by_letters: dict[str, dict[tuple[int, ...], str]] = defaultdict(dict)
    for name in names:
        if found := PLANE.fullmatch(PurePath(name).name):
            numbers = tuple(map(int, re.findall(r"\d+", found[1])))
            by_letters[re.sub(r"\d", "", found[1])][numbers] = name
    return [_axes(letters, planes, opened, main, tuple(parts)) for letters, planes in sorted(by_letters.items())]


def _axes(
    letters: str,
    planes: dict[tuple[int, ...], str],
    opened: Callable[[str], BinaryIO],
    main: Any,
    parts: tuple[Path, ...],
) -> Axes:
    used = {letter: sorted({numbers[i] for numbers in planes}) for i, letter in enumerate(letters)}
    # A channel may be switched off, but a gap among slices or frames is a lost file.
    used |= {letter: list(range(1, used[letter][-1] + 1)) for letter in "ZT" if letter in used}

    def name_of(at: Index) -> str:
        if name := planes.get(tuple(used[letter][at.get(letter, 0)] for letter in letters)):
            return name
        raise ImageError(f"{STOPPED}, or one of its files is gone")

    def plane(at: Index) -> np.ndarray:
        with opened(name_of(at)) as file:
            return np.asarray(tifffile.imread(file))[None]

    def seconds(at: Index) -> float | None:
        try:
            with opened(name_of(at).removesuffix(".tif") + ".pty") as file:
                stamp = oiffile.SettingsFile(file)[TIME_AXIS]
            return duration(float(stamp["AbsPositionValue"]), stamp["AbsPositionUnitName"])
        except (OSError, KeyError):
            return None

    with opened(planes[min(planes)]) as file, tifffile.TiffFile(file) as tiff:
        rows, columns = tiff.pages.first.shape
    scale = main["Reference Image Parameter"]
    return Axes(
        (1, rows, columns),
        {letter: len(numbers) for letter, numbers in used.items()},
        ROLES,
        plane,
        calibration(scale["WidthConvertValue"], scale["HeightConvertValue"], scale["WidthUnit"], scale["HeightUnit"]),
        seconds=seconds,
        files=parts,
        slice_spacing=lambda: spacing(main[Z_AXIS]["Interval"], main[Z_AXIS].get("PixUnit") or "nm"),
    )
