"""The names of wells, on plates of up to 1,536."""

from __future__ import annotations

import re
from string import ascii_uppercase

ROWS = (*ascii_uppercase, *(f"A{letter}" for letter in "ABCDEF"))
COLUMNS = 48


def well_name(text: str) -> str | None:
    """`A01` for `a1`, `A 1`, `A-01` and the like; None for what is no well."""
    found = re.fullmatch(r"\s*([A-Za-z]{1,2})[\s_/-]*([0-9]{1,3})\s*", text)
    return well_at(found[1], found[2]) if found else None


def well_at(row: str, column: str) -> str | None:
    """The row is its letter, or its number from 1."""
    if row.isdecimal() and 1 <= int(row) <= len(ROWS):
        row = ROWS[int(row) - 1]
    if row.upper() in ROWS and column.isdecimal() and 1 <= int(column) <= COLUMNS:
        return f"{row.upper()}{int(column):02}"
    return None
