"""What is in each well."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

from fiji_rrs.errors import SettingsError
from fiji_rrs.screen.plates.amounts import amounts, converted, tidy_unit
from fiji_rrs.screen.plates.grids import read_grids
from fiji_rrs.screen.plates.listing import HEADING_UNIT, OWN_COLUMNS, Listing
from fiji_rrs.screen.plates.lists import read_list
from fiji_rrs.screen.plates.sheets import readings
from fiji_rrs.words import counted

NEGATIVE, POSITIVE = "negative", "positive"
_NEGATIVE_WORDS = r"neg|negative|vehicle|untreated|solvent|dmso|mock|control|ctrl"
_FILLERS = r"con|only|alone|[0-9.,]+ ?%|[\W_]"
_CONTROLS = {
    POSITIVE: rf"pos(itive)?({_FILLERS}|control|ctrl)*",
    NEGATIVE: rf"({_FILLERS})*({_NEGATIVE_WORDS})({_NEGATIVE_WORDS}|{_FILLERS})*",
}
_NO_FACTOR = re.compile(r"(?i)rep|note|comment|remark|date|sample|\bid\b|^row$|^col")
_MARKS = {"-": NEGATIVE, "+": POSITIVE, "nc": NEGATIVE, "pc": POSITIVE}
_NO_CONTROL = (
    "",
    "no",
    "none",
    "false",
    "0",
    "na",
    "n/a",
    "sample",
    "test",
    "treated",
    "treatment",
    "compound",
    "blank",
    "empty",
)


class PlateMap:
    def __init__(self, rows: list[dict[str, Any]]) -> None:
        """Each row has `plate`, empty for every plate, then `well`, `OWN_COLUMNS` and the user's own."""
        self.rows = rows = _named(rows)
        self.columns = list(rows[0])[2:] if rows else list(OWN_COLUMNS)
        # An exact name overrides a loose match, by which the plates 1-11 and 11-1 would be one.
        self._by_place = {(row["plate"], row["well"]): row for row in rows}
        self._by_loose_place = {(_plate_key(row["plate"]), row["well"]): row for row in rows}

    def __str__(self) -> str:
        treatments = {row["treatment"] for row in self.rows if not row["control"] and not is_blank(row)}
        dosed = sum(row["concentration"] is not None for row in self.rows)
        controls = Counter(row["control"] for row in self.rows)
        return (
            f"The plate map has {counted(len(self.rows), 'well')} and {counted(len(treatments), 'treatment')}. "
            f"It gives a concentration for {counted(dosed, 'well')}, and names {controls[NEGATIVE]} as negative and "
            f"{controls[POSITIVE]} as positive controls."
        )

    def of(self, plate: str, well: str) -> dict[str, Any]:
        named = self._by_place.get((plate, well)) or self._by_loose_place.get((_plate_key(plate), well))
        return named or self._by_loose_place.get(("", well), {})

    def check(self, places: set[tuple[str, str]]) -> None:
        if not places:
            raise SettingsError("there is a plate map, but no file's name tells its well; give a pattern for the names")
        if not any(self.of(*place) for place in places):
            mapped, seen = " ".join((self.rows[0]["plate"], self.rows[0]["well"])).strip(), min(places)
            raise SettingsError(
                f"the plate map has none of the images' wells: it starts with {mapped}, "
                f"and they with {seen[1]} of plate {seen[0]!r}"
            )


def is_blank(row: dict[str, Any]) -> bool:
    """Whether a row gives no condition, as when only its cell line is filled in."""
    return not row["treatment"] and row["concentration"] is None


def _named(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Name the conditions that only a control's mark or a concentration of 0 tells of."""
    is_series = any(row["concentration"] and not row["treatment"] for row in rows)  # of one unnamed treatment

    def name(row: dict[str, Any]) -> str:
        if row["control"] and not row["concentration"]:
            return f"{row['control']} control"
        return "no treatment" if row["concentration"] == 0 and not is_series else ""

    return [row if row["treatment"] else row | {"treatment": name(row)} for row in rows]


def pooled_columns(rows: list[dict[str, Any]], names: list[str], split_by: tuple[str, ...] = ()) -> list[str]:
    """Those of the names that differ between rows which count as one condition."""

    def kinds(*columns: str) -> int:
        return len({tuple(row[name] for name in ("treatment", "concentration", *columns)) for row in rows})

    return [name for name in names if not _NO_FACTOR.search(name) and kinds(*split_by, name) > kinds(*split_by)]


def read_plate_map(path: Path) -> PlateMap:
    try:
        for sheets in readings(path):
            listing = Listing()
            read_grids([sheet for sheet in sheets if not read_list(sheet, listing)], listing)
            if listing:
                return PlateMap(listed_rows(listing, sheets[0].separator))
        raise SettingsError(
            "it has neither a list under the headings well (or file), treatment and concentration, "
            "nor a grid with 1, 2, 3 along the top and A, B, C down the side"
        )
    except SettingsError as error:
        raise SettingsError(f"plate map {path}: {error}") from None


def listed_rows(listing: Listing, separator: str, noun: str = "well") -> list[dict[str, Any]]:
    wells = {
        place: cells
        for place, cells in sorted(listing.items())
        if any(v for k, v in cells.items() if k != HEADING_UNIT)
    }
    names = list(dict.fromkeys(name for cells in listing.values() for name in cells if name != HEADING_UNIT))
    taken = {"plate", "well", *OWN_COLUMNS}
    if not wells or not {"treatment", "concentration", "control"} & set(names):
        raise SettingsError(f"it gives no {noun} a treatment or a concentration; its columns are {', '.join(names)}")
    others = {name: unused_name(name, taken) for name in names if name not in OWN_COLUMNS}
    labels = {place: f"{noun} {' '.join(place).strip()}" for place in wells}
    doses = amounts({labels[place]: cells.get("concentration", "") for place, cells in wells.items()}, separator)
    rows = []
    for place, cells in wells.items():
        number, unit = doses[labels[place]] or (None, "")
        unit = unit or tidy_unit(cells.get("concentration_unit") or cells.get(HEADING_UNIT, ""))
        if number and not cells.get("treatment") and ("treatment" in names or others):
            raise SettingsError(
                f"{labels[place]} has a concentration but no treatment; the columns are {', '.join(names)}"
            )
        own = (cells.get("treatment", ""), number, "" if number is None else unit, _control(cells, labels[place]))
        extra = {column: str(cells.get(name, "")) for name, column in others.items()}
        rows.append(dict(zip(("plate", "well", *OWN_COLUMNS), map(_plain, (*place, *own)), strict=True)) | extra)
    _unify(rows)
    return rows


def unused_name(name: str, taken: set[str]) -> str:
    """A free name for a user's column. It is added to `taken`, which is in lower case since SQL ignores case."""
    while name.casefold() in taken:
        name = f"map_{name}"
    taken.add(name.casefold())
    return name


def _plate_key(plate: str) -> str:
    return re.sub(r"[\s_-]", "", unicodedata.normalize("NFC", plate).casefold())


def _plain(value: Any) -> Any:
    return str(value) if isinstance(value, str) else value


def _control(cells: dict[str, str], place: str) -> str:
    marked = cells.get("control", "").lower()
    for kind, pattern in _CONTROLS.items():
        if _MARKS.get(marked) == kind or re.fullmatch(pattern, marked or cells.get("treatment", "").lower()):
            return kind
    if marked not in _NO_CONTROL:
        raise SettingsError(f"{place}: control is {marked!r}, and must be negative, positive or empty")
    return ""


def _unify(rows: list[dict[str, Any]]) -> None:
    """One spelling and one unit for each treatment."""
    groups = defaultdict(list)
    for row in rows:
        groups[row["treatment"].casefold()].append(row)
    for group in groups.values():
        spellings = sorted({row["treatment"] for row in group})
        if len(spellings) > 1:
            raise SettingsError(f"{spellings[0]!r} and {spellings[1]!r} may be one treatment or two; respell one")
        units = Counter(row["concentration_unit"] for row in group if row["concentration"])
        wanted = units.most_common(1)[0][0] if units else ""
        for row in (row for row in group if row["concentration"] is not None and units):
            number = converted(row["concentration"], row["concentration_unit"], wanted)
            if number is None:
                given = " and ".join(unit or "no unit" for unit in units)
                raise SettingsError(f"the concentrations of {spellings[0]!r} are in {given}; use one kind")
            row["concentration"], row["concentration_unit"] = number, wanted
