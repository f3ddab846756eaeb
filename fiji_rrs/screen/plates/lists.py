"""A plate map as a list, with a row for each well."""

from __future__ import annotations

from fiji_rrs.errors import SettingsError
from fiji_rrs.screen.plates.grids import column_numbers
from fiji_rrs.screen.plates.listing import ALIASES, HEADING_UNIT, Listing, heading
from fiji_rrs.screen.plates.sheets import Sheet
from fiji_rrs.screen.plates.wells import well_at, well_name


def read_list(sheet: Sheet, listing: Listing) -> bool:
    """Add the sheet's list of wells to the listing, and return whether it has one."""
    top = next((top for top, row in enumerate(sheet.rows) if is_header(row)), None)
    if top is None:
        return False
    header = sheet.rows[top]
    names = column_names(header)
    for number, row in enumerate(sheet.rows[top + 1 :], top + 2):
        if not any(row) or row == header or (row[0].startswith("#") and not any(map(well_name, row))):
            continue
        if any(row[len(header) :]):
            raise SettingsError(f"row {number} has more cells than the heading; put what has commas in quotes")
        cells = {name: text for name, text in zip(names, row + [""] * len(names), strict=False) if name}
        given = cells.pop("well") if "well" in cells else f"{cells.pop('row')} {cells.pop('column')}"
        well = well_name(given) or (None if "well" in names else well_at(*given.split(" ", 1)))
        if not well:
            raise SettingsError(f"row {number}: {given.strip()!r} is not a well such as A1 or B07")
        plate = cells.pop("plate", "")
        if "concentration" in names:
            cells[HEADING_UNIT] = heading(header[names.index("concentration")]).unit
        for name, text in cells.items():
            listing.put(plate, well, name, text)
    return True


def is_header(row: list[str]) -> bool:
    known = {heading(text).name for text in row if text}
    return ("well" in known or {"row", "column"} <= known) and sum(map(bool, row)) > 1 and not column_numbers(row)


def column_names(header: list[str]) -> list[str]:
    """Where several headings could be one known column, the surest is, and the others keep their own names."""
    names, headings = list(header), [heading(text) for text in header]
    for name in ALIASES:
        rivals = sorted((found.rank, i) for i, found in enumerate(headings) if found.name == name)
        if len(rivals) > 1 and rivals[0][0] == rivals[1][0]:
            raise SettingsError(
                f"{header[rivals[0][1]]!r} and {header[rivals[1][1]]!r} could each be the {name}; rename one"
            )
        if rivals:
            names[rivals[0][1]] = name
    folded = [name.casefold() for name in names if name]
    for name in (name for name in folded if folded.count(name) > 1):
        raise SettingsError(f"two columns are called {name!r}")
    return names
