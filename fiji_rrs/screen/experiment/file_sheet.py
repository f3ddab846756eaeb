"""Conditions and cultures from a sheet with a row for each file or folder."""

from __future__ import annotations

import posixpath
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path, PurePath

from fiji_rrs.errors import SettingsError
from fiji_rrs.result import Row
from fiji_rrs.screen.experiment.listed import Sources, described, names_conditions, words
from fiji_rrs.screen.plates.lists import is_header
from fiji_rrs.screen.plates.sheets import Sheet, readings
from fiji_rrs.words import first_of

FILE_HEADING = re.compile(r"(image ?)?(file|path|folder)s?( ?(name|path))?|images?( ?(name|path))?")


@dataclass(frozen=True)
class FileSheet:
    path: Path
    rows: dict[str, Row]  # by the text that names a file or a folder

    def listed(self, sources: Sources, say: Callable[[str], object]) -> list[Row]:
        """Give each image its row. A row for a file overrides one for its folder, and a nearer folder a further one."""
        named, places = defaultdict(list), self._places(sources)
        for text, place in places.items():
            named[place].append(text)
        listed = []
        for image, paths in sources.items():
            nearest = (next((named[part] for part in (path, *path.parents) if part in named), []) for path in paths)
            texts = [text for found in nearest for text in found]
            texts = [text for text in texts if places[text] in paths] or texts
            for other in (text for text in texts if self.rows[text] != self.rows[texts[0]]):
                raise SettingsError(f"sheet {self.path}: {texts[0]} and {other} are one image, but their rows differ")
            if texts:
                listed.append({"image": image} | self.rows[texts[0]])
        if not listed:
            raise SettingsError(f"sheet {self.path} names none of the images: it starts with {next(iter(self.rows))}")
        if missing := [text for text in self.rows if text not in places]:
            say(f"These rows of {self.path.name} name no image: {first_of(missing)}.")
        return listed

    def _places(self, sources: Sources) -> dict[str, PurePath]:
        """A row gives a path from the sheet's own folder, or else any ending of one, with or without its suffix."""
        files = {path for paths in sources.values() for path in paths}
        endings = defaultdict(set)
        for place in files | {folder for path in files for folder in path.parents}:
            bare = re.sub(r"(?i)(\.ome)?\.\w+$", "", str(place)) if place in files else str(place)
            for parts in {_parts(str(place)), _parts(bare)}:
                for start in range(len(parts)):
                    endings[parts[start:]].add(place)
        places = {}
        for text in self.rows:
            beside = endings.get(_parts(f"{self.path.parent.resolve()}/{text}"))
            found = sorted(beside or endings.get(_parts(text), set()))
            if len(found) > 1:
                raise SettingsError(
                    f"sheet {self.path}: {text} could be {found[0]} or {found[1]}; give more of its path"
                )
            if found:
                places[text] = found[0]
        return places


def read_file_sheet(path: Path) -> FileSheet | None:
    """Returns None if the sheet has no list of files, and so may be a plate map."""
    for sheets in readings(path):
        if any(is_header(row) for sheet in sheets for row in sheet.rows):
            return None
        lists = [(sheet, top) for sheet in sheets if (top := _header_row(sheet)) is not None]
        if len(lists) > 1:
            raise SettingsError(f"{lists[0][0].name!r} and {lists[1][0].name!r} each list files; make them one list")
        if lists:
            return FileSheet(path, _rows(*lists[0]))
    return None


def _header_row(sheet: Sheet) -> int | None:
    """The first row with headings for both files and conditions. A mere title above a grid may name a file too."""
    tops = (top for top, row in enumerate(sheet.rows) if _file_columns(row) and any(map(names_conditions, row)))
    return next(tops, None)


def _file_columns(row: list[str]) -> list[int]:
    """A column of folders comes first, so that it joins one of files to give a path."""
    found = [i for i, text in enumerate(row) if FILE_HEADING.fullmatch(words(text))]
    found = [i for i in found if not re.fullmatch("images?", words(row[i]))] or found
    return sorted(found, key=lambda i: not re.search("folder|path", words(row[i])))


def _rows(sheet: Sheet, top: int) -> dict[str, Row]:
    header, entries = sheet.rows[top], dict[str, list[str]]()
    naming = _file_columns(header)
    for number, row in enumerate(sheet.rows[top + 1 :], top + 2):
        if not any(row) or row == header or (row[0].startswith("#") and not any(row[1:])):
            continue
        if any(row[len(header) :]):
            raise SettingsError(f"row {number} has more cells than the heading; put what has commas in quotes")
        cells = (row + [""] * len(header))[: len(header)]
        if not (text := "/".join(cells[i] for i in naming if cells[i])):
            raise SettingsError(f"row {number} names no file")
        if entries.setdefault(text, cells) != cells:
            raise SettingsError(f"row {number}: {text} is listed twice, and differently; give more of its path")
    return described(["" if i in naming else name for i, name in enumerate(header)], entries, sheet.separator)


def _parts(path: str) -> tuple[str, ...]:
    """A path's parts in a form that ignores the kind of slash, case, extra spaces and the encoding of accents."""
    plain = " ".join(unicodedata.normalize("NFKC", path).casefold().replace("\\", "/").split())
    return tuple(filter(None, posixpath.normpath(plain).split("/")))
