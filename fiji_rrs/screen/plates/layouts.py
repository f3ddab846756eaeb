"""Find a plate map in a sheet's cells: a list with a row for each well, or grids in the shape of the plate."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from fiji_rrs.errors import SettingsError
from fiji_rrs.screen.plates.amounts import NUMBER, UNIT
from fiji_rrs.screen.plates.sheets import Sheet
from fiji_rrs.screen.plates.wells import ROWS, well_at, well_name

ALIASES = {
    "well": ("well", "wells", "well id", "well name", "well position", "wellid", "position"),
    "row": ("row", "well row"),
    "column": ("column", "col", "well column"),
    "plate": ("plate", "plate id", "plate name", "barcode"),
    "treatment": ("treatment", "treatments", "compound", "compounds", "drug", "condition"),
    "concentration": ("concentration", "concentrations", "conc", "dose", "doses"),
    "concentration_unit": ("concentration unit", "unit", "units", "dose unit"),
    "control": ("control", "control type", "role", "well type"),
}
OF_GRIDS = ("treatment", "concentration", "concentration_unit", "control")
_TOGETHER = re.compile(rf"(?P<name>.*?\S)(?P<mark> ?[:@|;_(] ?|,? )(?P<number>{NUMBER}) ?(?P<unit>{UNIT})?\)?")
_DOSE_FIRST = re.compile(rf"(?P<number>{NUMBER}) ?(?P<unit>{UNIT}) (?P<name>.+)")


@dataclass
class Listing:
    """What the map says of each (plate, well), still as text."""

    wells: dict[tuple[str, str], dict[str, str]] = field(default_factory=lambda: defaultdict(dict))
    unit: str = ""  # of the concentrations, from their heading

    def put(self, plate: str, well: str, name: str, value: str) -> None:
        before = self.wells[plate, well].setdefault(name, value)
        if before != value:
            raise SettingsError(
                f"well {well} has the {name} {before!r} and also {value!r}; "
                "for several plates, use a list with a column plate"
            )


def listing_of(sheets: list[Sheet]) -> Listing | None:
    listing = Listing()
    grids = []
    for sheet in sheets:
        if not _read_list(sheet, listing):
            grids += list(_grids(sheet))
    for titles, cells in grids:
        _read_grid(titles, cells, listing, len(grids) == 1)
    return listing if listing.wells else None


def _heading(text: str) -> tuple[str, str]:
    """The name by which a column is known, if it is; and a unit that follows a concentration's."""
    found = re.fullmatch(rf"(.*?)[ _,]*(?:[(\[](.*)[)\]]|[ _](?:in )?((?i:{UNIT})))?[.:]?", text)
    assert found
    words = re.sub(r"[\W_]+", " ", found[1].lower()).strip().removeprefix("metadata ")
    name = next((name for name, aliases in ALIASES.items() if words in aliases), "")
    return name, (found[2] or found[3] or "") if name == "concentration" else ""


def _is_header(row: list[str]) -> bool:
    known = {_heading(text)[0] for text in row if text}
    return ("well" in known or {"row", "column"} <= known) and sum(map(bool, row)) > 1 and not _numbered(row)


def _read_list(sheet: Sheet, listing: Listing) -> bool:
    top = next((top for top, row in enumerate(sheet.rows) if _is_header(row)), None)
    if top is None:
        return False
    header = sheet.rows[top]
    names = _column_names(header, listing)
    for number, row in enumerate(sheet.rows[top + 1 :], top + 2):
        if not any(row) or row[0].startswith("#") or row == header:
            continue
        if any(row[len(header) :]):
            raise SettingsError(
                f"row {number} has more cells than the heading; put text or numbers with commas in quotes"
            )
        cells = {name: text for name, text in zip(names, row + [""] * len(names), strict=False) if name}
        given = cells.pop("well") if "well" in cells else f"{cells.pop('row')} {cells.pop('column')}"
        well = well_name(given) or (None if "well" in names else well_at(*given.split(" ", 1)))
        if not well:
            raise SettingsError(f"row {number}: {given.strip()!r} is not a well such as A1 or B07")
        plate = cells.pop("plate", "")
        for name, text in cells.items():
            listing.put(plate, well, name, text)
    return True


def _column_names(header: list[str], listing: Listing) -> list[str]:
    """Where several headings could be one known column, the first alias wins, and the others keep their own names."""
    names = list(header)
    for name, aliases in ALIASES.items():
        rivals = [i for i, text in enumerate(header) if _heading(text)[0] == name]
        if rivals:
            best = min(rivals, key=lambda i: not header[i].lower().startswith(aliases[0]))
            names[best], listing.unit = name, _heading(header[best])[1] or listing.unit
    folded = [name.casefold() for name in names if name]
    for name in (name for name in folded if folded.count(name) > 1):
        raise SettingsError(f"two columns are called {name!r}")
    return names


def _numbered(row: list[str]) -> list[tuple[int, list[int]]]:
    """Each run of column numbers in a row, with the place of its first."""
    runs: list[tuple[int, list[int]]] = []
    for place, text in enumerate(row):
        if found := re.fullmatch(r"([0-9]{1,2})(?:[.,]0+)?", text):
            if runs and runs[-1][0] + len(runs[-1][1]) == place and runs[-1][1][-1] + 1 == int(found[1]):
                runs[-1][1].append(int(found[1]))
            else:
                runs.append((place, [int(found[1])]))
    return [run for run in runs if len(run[1]) > 1]


def _grids(sheet: Sheet) -> Iterator[tuple[list[str], dict[str, str]]]:
    """Each grid's possible titles, the nearest first, and its cells by well."""
    rows = sheet.rows
    for top, header in enumerate(rows):
        for start, columns in _numbered(header):
            left, first = max(start - 1, 0), max(start, 1)  # some programs leave out the corner
            corner = header[left] if start else ""
            if corner.upper() in ROWS:
                continue
            cells, end = {}, top
            for end, row in enumerate(rows[top + 1 :], top + 1):
                letter = row[left].upper() if left < len(row) else ""
                if any(row) and letter not in ROWS:
                    break
                if (
                    any(row[first + len(columns) :])
                    and not any(header[start + len(columns) :])
                    and sheet.separator == ","
                ):
                    raise SettingsError(
                        f"row {end + 1} has more cells than the plate has columns; put commas in quotes"
                    )
                for column, text in zip(columns, row[first:], strict=False):
                    if text and (well := well_at(letter, str(column))):
                        cells[well] = text
            above = next((row for row in reversed(rows[max(top - 2, 0) : top]) if any(row)), [])
            titles = [] if above[left:] and above[left].upper() in ROWS else above[left : first + len(columns)]
            if cells:
                yield [text for text in (corner, *titles, sheet.name) if text], cells


def _read_grid(titles: list[str], cells: dict[str, str], listing: Listing, alone: bool) -> None:
    name, unit = next((heading for heading in map(_heading, titles) if heading[0] in OF_GRIDS), ("", ""))
    listing.unit = unit or listing.unit
    if not name:
        are_amounts = all(re.fullmatch(rf"{NUMBER} ?{UNIT}?", text) for text in cells.values())
        usual = "concentration" if are_amounts else "treatment"
        is_first = not any(usual in well for well in listing.wells.values())
        name = usual if is_first or not titles else titles[0]
    split = _split(cells) if alone and name == "treatment" else {}
    for well, text in cells.items():
        for key, value in split.get(well, {name: text}).items():
            listing.put("", well, key, value)


def _split(cells: dict[str, str]) -> dict[str, dict[str, str]]:
    """Cells such as `nocodazole 10 nM`. A bare number after a name may be a part of it, as in `compound 12`."""
    found = {
        w: match for w, text in cells.items() if (match := _TOGETHER.fullmatch(text) or _DOSE_FIRST.fullmatch(text))
    }
    bare = defaultdict(set)
    for match in found.values():
        bare[match["name"]].add(match["number"])
    dosed = {m["name"] for m in found.values() if m["unit"] or m.groupdict().get("mark", "").strip() in (":", "@", "|")}
    for name, numbers in bare.items():
        if any(number == "0" or not number.isdecimal() for number in numbers):
            dosed.add(name)
        elif (
            name not in dosed
            and len(numbers) > 1
            and max(map(int, numbers)) - min(map(int, numbers)) >= 2 * len(numbers)
        ):
            raise SettingsError(
                f"in '{name} {max(numbers)}', the number could be a dose or a part of the name; "
                "add a unit, or give concentrations a grid of their own"
            )
    return {
        well: {"treatment": match["name"], "concentration": match["number"] + (match["unit"] or "")}
        for well, match in found.items()
        if match["name"] in dosed
    }
