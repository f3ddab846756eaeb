"""What a plate map says of each well, still as text, and the headings by which its columns and grids are known."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass

from fiji_rrs.errors import SettingsError
from fiji_rrs.screen.plates.amounts import UNIT

OWN_COLUMNS = ("treatment", "concentration", "concentration_unit", "control")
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
HEADING_UNIT = "unit of the heading"
_OTHER_FACTS = {"time", "duration", "day", "days", "date", "hours", "stock", "unit", "units", "type", "class"}


class Listing(defaultdict[tuple[str, str], dict[str, str]]):
    """The text under each heading, by plate and well."""

    def __init__(self) -> None:
        super().__init__(dict)

    def put(self, plate: str, well: str, name: str, value: str) -> None:
        before = self[plate, well].setdefault(name, value)
        if before != value:
            raise SettingsError(
                f"well {well} has the {name} {before!r} and also {value!r}; "
                "for several plates, use a list with a column plate"
            )


@dataclass(frozen=True)
class Heading:
    name: str = ""  # one of ALIASES, if it is known
    rank: int = 0  # the lower, the surer
    unit: str = ""


def heading(text: str) -> Heading:
    found = re.fullmatch(rf"(.*?)[ _,]*(?:[(\[](.*)[)\]]|[ _](?:in )?((?i:{UNIT})))?[.:]?", text)
    assert found
    words, unit = re.sub(r"[\W_]+", " ", found[1].lower()).strip().removeprefix("metadata "), found[2] or found[3] or ""
    for name, aliases in ALIASES.items():
        if words in aliases:
            return Heading(name, aliases.index(words), unit)
    for name in ("concentration", "treatment") if not _OTHER_FACTS & set(words.split()) else ():
        if set(ALIASES[name]) & set(words.split()):  # such as "Final concentration" and "Compound name"
            return Heading(name, len(ALIASES[name]), unit)
    return Heading(unit=unit if re.fullmatch(UNIT, unit) else "")
