"""Turn the user's files, folders and globs into a list of images."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Iterator
from pathlib import Path

from fiji_rrs.errors import SettingsError
from fiji_rrs.files.reading import SUFFIXES


def find_images(inputs: list[str]) -> list[Path]:
    """Folders are searched to any depth. Hidden files and the results of earlier runs are passed over."""
    found: dict[Path, Path] = {}
    for text in inputs:
        path = Path(text).expanduser()
        if path.is_file():
            images = [path]
        else:
            places = [path] if path.is_dir() else map(Path, glob.glob(str(path), recursive=True))  # noqa: PTH207
            images = sorted((image for place in places for image in _images_in(place)), key=_natural)
        if not images:
            raise SettingsError(
                f"{text} holds no image ({', '.join(SUFFIXES)})"
                if path.exists()
                else f"no file or folder matches {text}"
            )
        for image in images:
            found.setdefault(image.resolve(), image)
    return list(found.values())


def _images_in(place: Path) -> Iterator[Path]:
    if place.is_file():
        if _is_image(place.name) and not _holds_results(place.parent):
            yield place
        return
    for folder, subfolders, names in os.walk(place):
        subfolders[:] = [name for name in subfolders if not name.startswith(".")]
        if not _holds_results(Path(folder)):
            yield from (Path(folder, name) for name in names if _is_image(name))


def _is_image(name: str) -> bool:
    return name.lower().endswith(SUFFIXES) and not name.startswith(".")


def _holds_results(folder: Path) -> bool:
    return (folder / "rois.zip").exists() and (folder / "traces.swc").exists()


def _natural(path: Path) -> list[str | int]:
    """Field 2 before field 10."""
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"([0-9]+)", str(path)))]
