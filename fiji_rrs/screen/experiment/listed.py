"""What folders and sheets of files have in common: each gives images a condition and a culture."""

from __future__ import annotations

import re
from pathlib import PurePath

from fiji_rrs.errors import SettingsError
from fiji_rrs.result import Row
from fiji_rrs.screen.plates.listing import HEADING_UNIT, OWN_COLUMNS, Listing, heading
from fiji_rrs.screen.plates.lists import column_names
from fiji_rrs.screen.plates.plate_map import listed_rows, unused_name

Sources = dict[str, list[PurePath]]
"""Each image's files, by its name."""

COLUMNS = ("image", *OWN_COLUMNS, "culture")
STAND_INS = {  # the first that is there is taken, and the others stay the user's own
    "treatment": ("treatment", "group", "genotype"),
    "culture": ("culture", "biological replicate", "animal", "prep", "experiment", "batch", "replicate", "rep"),
}


def words(text: str) -> str:
    return re.sub(r"[\W_]+", " ", text.casefold()).strip()


def names_conditions(text: str) -> bool:
    return heading(text).name in ("treatment", "concentration") or _stem(text) in STAND_INS["treatment"]


def _stem(text: str) -> str:
    return re.sub(r" (id|name|number|no)$|s$", "", words(text))


def known_names(header: list[str]) -> list[str]:
    names = column_names(header)
    plain = list(map(_stem, names))
    for name, options in STAND_INS.items():
        if found := next((option for option in options if option in plain), None):
            names[plain.index(found)] = name
    if not {"treatment", "concentration"} & set(names):
        raise SettingsError(f"none of {', '.join(filter(None, header))} is called condition or treatment")
    return names


def described(header: list[str], entries: dict[str, list[str]], separator: str = "") -> dict[str, Row]:
    """For each file or folder, its cells under the header, read as those of a plate map are."""
    names, listing = known_names(header), Listing()
    for place, cells in entries.items():
        listing["", place] = {name: text for name, text in zip(names, cells, strict=True) if name}
        if "concentration" in names:
            listing["", place][HEADING_UNIT] = heading(header[names.index("concentration")]).unit
    rows, spellings = {}, dict[str, str]()
    for row in listed_rows(listing, separator, noun="entry"):
        place, culture, taken = row.pop("well"), row.pop("culture", ""), set(COLUMNS)
        if "culture" in names and row["treatment"] and not culture:
            raise SettingsError(f"{place} has no culture")
        own = {name: row.pop(name) for name in OWN_COLUMNS}
        own["culture"] = spellings.setdefault(culture.casefold(), culture)
        rows[place] = own | {unused_name(name, taken): text for name, text in row.items() if name != "plate"}
    return rows
