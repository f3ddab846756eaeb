"""A plate map as grids in the shape of the plate."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from fiji_rrs.errors import SettingsError
from fiji_rrs.screen.plates.amounts import NUMBER, UNIT
from fiji_rrs.screen.plates.listing import HEADING_UNIT, OWN_COLUMNS, Heading, Listing, heading
from fiji_rrs.screen.plates.sheets import Sheet
from fiji_rrs.screen.plates.wells import ROWS, well_at

_NO_TITLE = re.compile(r"(?i)(wells?|rows?|col(umn)?s?|\W)*|(sheet|tabelle|feuil|hoja) ?\d*")
_PLATE_TITLE = re.compile(r"(?i)plate[ _-]?\w*\d\w*")
_TOGETHER = re.compile(rf"(?P<name>.*?\S)(?P<mark> ?[:@|;_(] ?|,? )(?P<number>{NUMBER}) ?(?P<unit>{UNIT})?\)?")
_DOSE_FIRST = re.compile(rf"(?P<number>{NUMBER}) ?(?P<unit>{UNIT}) (?P<name>.+)")


@dataclass(frozen=True, eq=False)
class _Grid:
    titles: list[str]  # the nearest first
    cells: dict[str, str]  # by well

    @property
    def plate(self) -> str:
        return next((title for title in self.titles if _PLATE_TITLE.fullmatch(title)), "")

    @property
    def title(self) -> str:
        return next((title for title in self.titles if title != self.plate), "")

    @property
    def heading(self) -> Heading:
        return next((found for found in map(heading, self.titles) if found.name in OWN_COLUMNS), heading(self.title))

    @property
    def has_amounts(self) -> bool:
        return all(re.fullmatch(rf"{NUMBER} ?{UNIT}?", text) for text in self.cells.values())


def read_grids(sheets: list[Sheet], listing: Listing) -> None:
    plates = defaultdict(list)
    for grid in (grid for sheet in sheets for grid in _grids(sheet)):
        plates[grid.plate].append(grid)
    several = len(set(plates) - {""}) > 1
    for plate, grids in plates.items() if several else [("", [grid for own in plates.values() for grid in own])]:
        names = _names(grids)
        for grid, name in names.items():
            split = _split(grid.cells) if name == "treatment" and "concentration" not in names.values() else {}
            for well, text in grid.cells.items():
                unit = {HEADING_UNIT: grid.heading.unit} if name == "concentration" else {}
                for key, value in split.get(well, {name: text} | unit).items():
                    listing.put(plate, well, key, value)


def _names(grids: list[_Grid]) -> dict[_Grid, str]:
    """The column that each grid fills. One with an unknown title holds treatments or doses only if no other can."""
    names = {grid: grid.heading.name for grid in grids if grid.heading.name in OWN_COLUMNS}
    unknown = [grid for grid in grids if grid not in names]
    doses = [g for g in unknown if g.has_amounts and (len(grids) == 1 or not g.title or g.heading.unit)]
    for kind, candidates in (("treatment", [g for g in unknown if not g.has_amounts]), ("concentration", doses)):
        if candidates and kind not in names.values():
            if len(candidates) > 1:
                titles = " and ".join(repr(grid.title) for grid in candidates[:2])
                raise SettingsError(f"the grids {titles} could each hold the {kind}; write {kind} in one's corner")
            names[candidates[0]] = kind
    for grid in grids:
        names.setdefault(grid, grid.title or ("concentration" if grid.has_amounts else "treatment"))
    return names


def column_numbers(row: list[str]) -> list[tuple[int, list[int]]]:
    """Each run of column numbers in a row, with the place of its first."""
    runs: list[tuple[int, list[int]]] = []
    for place, text in enumerate(row):
        if found := re.fullmatch(r"([0-9]{1,2})(?:[.,]0+)?", text):
            if runs and runs[-1][0] + len(runs[-1][1]) == place and runs[-1][1][-1] + 1 == int(found[1]):
                runs[-1][1].append(int(found[1]))
            else:
                runs.append((place, [int(found[1])]))
    return [run for run in runs if len(run[1]) > 1]


def _grids(sheet: Sheet) -> Iterator[_Grid]:
    rows = sheet.rows
    for top, header in enumerate(rows):
        for start, columns in column_numbers(header):
            left = max(start - 1, 0)  # some programs leave out the corner
            corner = header[left] if start else ""
            if corner.upper() in ROWS:
                continue
            is_last = not any(header[start + len(columns) :])
            cells = _cells(rows, top, left, columns, commas_spill=is_last and sheet.separator == ",")
            above = next((row[left:] for row in reversed(rows[max(top - 2, 0) : top]) if any(row)), [""]) or [""]
            titles = (corner, *([] if above[0].upper() in ROWS else above[: len(columns) + 1]), sheet.name)
            if cells:
                yield _Grid([title for title in titles if not _NO_TITLE.fullmatch(title)], cells)


def _cells(rows: list[list[str]], top: int, left: int, columns: list[int], commas_spill: bool) -> dict[str, str]:
    cells: dict[str, str] = {}
    unlettered = 0
    for number, row in enumerate(rows[top + 1 :], top + 2):
        letter, *texts = row[left:] or [""]
        if letter.upper() not in ROWS:
            if letter or column_numbers(row):
                break
            unlettered = unlettered or number * any(texts[: len(columns)])
            continue
        if unlettered:
            raise SettingsError(f"row {unlettered} of the grid has no letter")
        if commas_spill and any(texts[len(columns) :]):
            raise SettingsError(
                f"row {number} has more cells than the plate has columns; put what has commas in quotes"
            )
        for column, text in zip(columns, texts, strict=False):
            if text and (well := well_at(letter, str(column))):
                if cells.get(well, text) != text:
                    raise SettingsError(
                        f"row {number} gives well {well} {text!r}, but it already has {cells[well]!r}; "
                        "give each grid its own title and column numbers"
                    )
                cells[well] = text
    return cells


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
        if "0" in numbers or (len(numbers) > 1 and not all(map(str.isdecimal, numbers))):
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
