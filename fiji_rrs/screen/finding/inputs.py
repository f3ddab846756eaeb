"""Turn the user's files, folders and globs into a list of files."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Iterator
from pathlib import Path

from fiji_rrs.errors import SettingsError
from fiji_rrs.files.reading.kinds import SUFFIXES
from fiji_rrs.files.writing.bundle import OWN_FILE
from fiji_rrs.files.writing.names import natural

# MetaXpress saves a thumbnail beside each image, and tuning a picture beside its profile.
NO_IMAGE = re.compile(r"(_thumb(_t\d+|[0-9A-F-]{36})?|\.before-after)$", re.IGNORECASE)


def find_images(inputs: list[str], mask: str | None = None) -> list[Path]:
    """`mask` is that of the setting `exclude`, which may lie among the images."""
    files = [file for file in find_files(inputs, SUFFIXES) if not mask or file.resolve() != Path(mask).resolve()]
    if mask and not files:
        raise SettingsError(f"the only image is {mask}, which is the mask of exclude")
    return files


def find_files(inputs: list[str], suffixes: tuple[str, ...]) -> list[Path]:
    """Folders are searched to any depth. Hidden files, thumbnails and the pictures of earlier runs are passed over."""
    found: dict[Path, Path] = {}
    for text in inputs:
        path = Path(text).expanduser()
        if path.is_file():
            files = [path]
        else:
            places = [path] if path.is_dir() else map(Path, glob.glob(str(path), recursive=True))  # noqa: PTH207
            files = [file for place in places for file in _files_in(place) if _is_wanted(file, suffixes)]
        if not files:
            raise SettingsError(
                f"{text} holds no image ({', '.join(suffixes)})"
                if path.exists()
                else f"no file or folder matches {text}"
            )
        for file in sorted(files, key=lambda file: natural(str(file))):
            found.setdefault(file.resolve(), file)
    return list(found.values())


def _files_in(place: Path) -> Iterator[Path]:
    if place.is_file():
        yield place
    seen = set()
    for folder, subfolders, names in os.walk(place, followlinks=True):
        if (real := Path(folder).resolve()) in seen:  # a link back to a folder above
            subfolders.clear()
            continue
        seen.add(real)
        subfolders[:] = sorted(name for name in subfolders if not name.startswith("."))
        yield from (Path(folder, name) for name in names)


def _is_wanted(path: Path, suffixes: tuple[str, ...]) -> bool:
    name = path.name
    if not name.lower().endswith(suffixes) or name.startswith(".") or NO_IMAGE.search(path.stem):
        return False
    return name == "rois.zip" or not (OWN_FILE.fullmatch(name) and (path.parent / "rois.zip").exists())
