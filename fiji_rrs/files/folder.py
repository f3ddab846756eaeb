"""The folder of results: shared tables at the top, and a folder for each image."""

from __future__ import annotations

import os
from pathlib import Path

from fiji_rrs.errors import SettingsError
from fiji_rrs.files.pictures import write_pictures, write_steps
from fiji_rrs.files.plots import write_plots
from fiji_rrs.files.profile import profile_text
from fiji_rrs.files.rois import write_rois
from fiji_rrs.files.swc import write_swc
from fiji_rrs.files.tables import write_table
from fiji_rrs.result import Result

SHARED_TABLES = ("images", "cells", "segments", "sholl", "orientation")
SETTINGS_FILE = "settings.toml"
OWN_HEADER = "image,unit,soma_count,".encode("utf-8-sig")
OWN_FILES = (SETTINGS_FILE, *(f"{name}.csv" for name in SHARED_TABLES))


def save(result: Result, folder: str | os.PathLike[str]) -> None:
    """Write what `fiji-rrs analyze` writes for one image. The folder's earlier tables are replaced."""
    ResultsFolder(Path(folder)).add(result)


class ResultsFolder:
    """Each image's rows are written as soon as it is added, so that a stopped run keeps them."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._started = False
        foreign = [name for name in OWN_FILES if (path / name).exists()]
        if foreign and not is_results_folder(path):
            raise SettingsError(
                f"{path / foreign[0]} is not from fiji-rrs and would be overwritten; choose another folder"
            )
        try:
            path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise SettingsError(f"cannot make the folder {path}: {error.strerror}") from None

    def add(self, result: Result) -> None:
        own = self.path / result.name
        own.mkdir(exist_ok=True)
        write_rois(own / "rois.zip", result)
        write_swc(own, result)
        write_pictures(own, result)
        write_plots(own, result)
        write_steps(own, result)
        if result.settings.intensity_channel:
            write_table(own / "intensity.csv", result.tables["intensity"])
        else:
            (own / "intensity.csv").unlink(missing_ok=True)
        if not self._started:
            (self.path / SETTINGS_FILE).write_text(profile_text(result.settings), "utf-8")
        for name in SHARED_TABLES:
            write_table(self.path / f"{name}.csv", result.tables[name], append=self._started)
        self._started = True


def is_results_folder(path: Path) -> bool:
    try:
        return (path / SETTINGS_FILE).is_file() and (path / "images.csv").read_bytes().startswith(OWN_HEADER)
    except OSError:
        return False
