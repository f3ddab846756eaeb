"""CSV that a spreadsheet opens as it was meant."""

from __future__ import annotations

import csv
import math
from pathlib import Path
from typing import Any

import numpy as np

from fiji_rrs.result import Table

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_table(path: Path, table: Table, append: bool = False) -> None:
    # The byte-order mark makes Excel read UTF-8; Python writes it at the start of a file only.
    with path.open("a" if append else "w", encoding="utf-8-sig", errors="backslashreplace", newline="") as file:
        writer = csv.writer(file)
        if not append:
            writer.writerow(table)
        columns = (column.tolist() if isinstance(column, np.ndarray) else column for column in table.values())
        writer.writerows(zip(*(map(_text, column) for column in columns), strict=True))


def _text(value: Any) -> Any:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.9g}"
    if isinstance(value, str) and value.startswith(FORMULA_STARTS):
        return f"'{value}"
    return value
