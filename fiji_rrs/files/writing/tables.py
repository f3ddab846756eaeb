"""CSV that a spreadsheet opens as it was meant."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TextIO

import numpy as np

from fiji_rrs.result import Table

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
ENCODING = "utf-8-sig"  # the byte-order mark makes Excel read UTF-8


def write_rows(file: TextIO, rows: Iterable[Sequence[Any]], line_end: str = "\r\n") -> None:
    csv.writer(file, lineterminator=line_end).writerows(map(_text, row) for row in rows)


def csv_bytes(rows: Iterable[Sequence[Any]], encoding: str) -> bytes:
    text = io.StringIO()
    write_rows(text, rows)
    return text.getvalue().encode(encoding)


def table_bytes(table: Table) -> bytes:
    return csv_bytes([list(table), *rows_of(table)], ENCODING)


def rows_of(table: Table) -> Iterator[tuple[Any, ...]]:
    return zip(*(c.tolist() if isinstance(c, np.ndarray) else c for c in table.values()), strict=True)


def _text(value: Any) -> Any:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.9g}"
    if isinstance(value, str) and value.startswith(FORMULA_STARTS):
        return f"'{value}"
    return value
