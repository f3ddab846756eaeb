"""Turn the user's files, folders and globs into a list of images, and a reason for each file that is not among them."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from fiji_rrs.errors import SettingsError
from fiji_rrs.files.paths import expanded
from fiji_rrs.files.reading.kinds import SUFFIXES, UNREAD_SUFFIXES, is_zarr
from fiji_rrs.files.writing.bundle import OWN_FILE
from fiji_rrs.files.writing.names import natural
from fiji_rrs.screen.finding.instruments import GUID
from fiji_rrs.screen.storing.layout import DATABASE_FILE, LOCK_FILE, SHARED_FILES

THUMBNAIL = re.compile(rf"_thumb((_[wst]\d+)+|{GUID})?$", re.IGNORECASE)  # MetaXpress saves one beside each image
SYSTEM_FILES = ("thumbs.db", "desktop.ini", "__macosx", "$recycle.bin", "system volume information")
RESULTS = "results of fiji-rrs"
UNREAD = "an image of a kind that cannot be read; save it as TIFF, as Fiji can"
SMALL_COPY = "a thumbnail"
UNLISTED = "which cannot be opened"


@dataclass
class Found:
    files: list[Path] = field(default_factory=list)
    passed_over: dict[Path, str] = field(default_factory=dict)  # a hidden folder, or one of results, counts as one


def find_images(inputs: list[str], mask: str | None = None) -> list[Path]:
    return search_images(inputs, mask).files


def search_images(inputs: list[str], mask: str | None = None) -> Found:
    """`mask` is that of the setting `exclude`, which may lie among the images."""
    found = _search(inputs, SUFFIXES)
    for file in [file for file in found.files if mask and file.resolve() == Path(mask).resolve()]:
        found.files.remove(file)
        found.passed_over[located(file)] = "the mask of exclude"
    if not found.files:
        raise SettingsError(f"the only image is {mask}, which is the mask of exclude")
    return found


def find_files(inputs: list[str], suffixes: tuple[str, ...]) -> list[Path]:
    return _search(inputs, suffixes).files


def located(path: Path) -> Path:
    """The absolute path. A link to a file keeps its own name, which may tell the well."""
    return path.resolve() if path.name in ("", "..") else path.parent.resolve() / path.name


def _search(inputs: list[str], suffixes: tuple[str, ...]) -> Found:
    """Folders are searched to any depth. A file that is given by name is taken, whatever it is called."""
    found, real = Found(), dict[Path, Path]()
    for text in inputs:
        path = expanded(text)
        if path.is_file() or (path.is_dir() and is_zarr(path) and ".zarr" in suffixes):
            sorted_out = [(path, "")]
        else:
            places = [path] if path.is_dir() else map(Path, glob.glob(str(path), recursive=True))  # noqa: PTH207
            sorted_out = [pair for place in places for pair in _sorted_out(place, suffixes, set(), given=place == path)]
        files = [file for file, reason in sorted_out if not reason]
        if not files:
            raise SettingsError(_nothing_in(text, dict(sorted_out), suffixes))
        found.passed_over |= {located(file): reason for file, reason in sorted_out if reason}
        for file in sorted(files, key=lambda file: natural(str(file))):
            first = real.setdefault(file.resolve(), file)
            if first != file and located(first) != located(file):
                found.passed_over[located(file)] = f"the same file as {first.name}"
    found.files = list(real.values())
    names = {path.name for path in found.passed_over}
    for file in (file for file in found.files if file.name in names):  # one that was also given by name
        found.passed_over.pop(located(file), None)
    return found


def _sorted_out(
    entry: Path | os.DirEntry[str], suffixes: tuple[str, ...], seen: set[Path], given: bool = False
) -> Iterator[tuple[Path, str]]:
    """Each file at or below an entry, with the reason to pass it over, if there is one.

    An entry of a listing knows its own kind, which on a share saves a round trip for each file.
    """
    path, name = Path(entry), entry.name.lower()
    if not given and (name.startswith(".") or name in SYSTEM_FILES):
        yield (path.with_name(DATABASE_FILE), RESULTS) if name == LOCK_FILE else (path, "hidden, or the system's own")
        return
    try:
        if not entry.is_dir():
            # A pipe would be waited on for ever. A broken link is an image that fails.
            yield _judged(path, suffixes) if entry.is_file() or not path.exists() else (path, "not an ordinary file")
        elif is_zarr(path):
            yield path, "" if ".zarr" in suffixes else "not of a kind that is wanted"
        elif (real := path.resolve()) in seen:
            yield path, "a link to a folder that is searched already"
        else:
            seen.add(real)
            for child in sorted(os.scandir(path), key=lambda child: child.name):
                yield from _sorted_out(child, suffixes, seen)
    except OSError as error:
        yield path, f"{UNLISTED} ({error.strerror})"


def _judged(path: Path, suffixes: tuple[str, ...]) -> tuple[Path, str]:
    name = path.name.lower()
    if not (name == "rois.zip" and ".zip" in suffixes) and (results := _results_with(path)):
        return results, RESULTS
    if path.parent.name.lower().endswith(".oif.files") and path.parent.with_suffix("").is_file():
        return path, f"it belongs to {path.parent.stem}"
    if not name.endswith(suffixes):
        return path, UNREAD if name.endswith(UNREAD_SUFFIXES) else "not an image"
    if THUMBNAIL.search(path.stem):
        return path, SMALL_COPY
    if path.stem.endswith(".before-after"):
        return path, "a picture from fiji-rrs tune"
    return path, ""


def _results_with(path: Path) -> Path | None:
    """What stands for the results that a file belongs to: their database, or else their folder."""
    if path.name in SHARED_FILES:
        return path.with_name(DATABASE_FILE) if path.with_name(DATABASE_FILE).exists() else None
    own = path.parent.parent if path.parent.name == "cells" and path.suffix == ".swc" else path.parent
    if not (OWN_FILE.fullmatch(path.relative_to(own).as_posix()) and (own / "rois.zip").exists()):
        return None
    return own.parent / DATABASE_FILE if (own.parent / DATABASE_FILE).exists() else own


def _nothing_in(text: str, passed_over: dict[Path, str], suffixes: tuple[str, ...]) -> str:
    if not passed_over and not expanded(text).exists():
        return f"no file or folder matches {text}"
    telling = (UNREAD, UNLISTED, SMALL_COPY)
    causes = (f"; it has {path.name}, {why}" for path, why in passed_over.items() if why.startswith(telling))
    return f"{text} holds no image ({', '.join(suffixes)}){next(causes, '')}"
