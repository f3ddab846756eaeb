"""The cells of a CSV or xlsx file, as text."""

from __future__ import annotations

import csv
import datetime
import io
import re
import unicodedata
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from fiji_rrs.errors import SettingsError
from fiji_rrs.files.text import read_text

SEPARATORS = "\t;,|"
MOST_ROWS, MOST_COLUMNS = 500_000, 400
# Invisible characters go, and full-width ones, as East Asian keyboards type them, become the ordinary ones.
_PLAIN = {0: None, 0x200B: None, 0xFEFF: None} | {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}


class Exact(str):
    """A number that the spreadsheet stored as one, so that its point is certainly a decimal point."""


@dataclass(frozen=True)
class Sheet:
    name: str
    rows: list[list[str]]
    separator: str = ""


def readings(path: Path) -> Iterator[list[Sheet]]:
    """Each way in which the file can be read: once for a workbook, and with each separator for text."""
    try:
        with path.open("rb") as file:
            mark = file.read(4)
    except OSError as error:
        raise SettingsError(error.strerror) from None
    if mark == b"\xd0\xcf\x11\xe0":
        raise SettingsError("it is an old Excel file; save it as .xlsx or CSV")
    if mark == b"PK\x03\x04":
        yield _workbook(path)
        return
    text = read_text(path, exact=True)
    stated = re.match(r'"?sep=(.)"?[,;\t]*\n', text)
    for separator in stated[1] if stated else sorted(SEPARATORS, key=text.count, reverse=True):
        try:
            rows = list(csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True))
        except csv.Error as error:
            raise SettingsError(f"it is neither CSV nor xlsx ({error})") from None
        yield [Sheet("", [[_tidy(cell) for cell in row] for row in rows], separator)]


def _workbook(path: Path) -> list[Sheet]:
    import openpyxl

    try:
        with warnings.catch_warnings(), path.open("rb") as file:
            warnings.simplefilter("ignore")  # about styles and other things that are not read
            values, formulas = (openpyxl.load_workbook(file, data_only=only) for only in (True, False))
    except Exception as error:  # all kinds, on a damaged file
        raise SettingsError(f"it is damaged, or not an xlsx workbook ({error})") from error
    sheets = []
    for page in (page for page in values.worksheets if page.sheet_state == "visible"):
        size = {"max_row": min(page.max_row, MOST_ROWS), "max_col": min(page.max_column, MOST_COLUMNS)}
        rows = []
        for row in page.iter_rows(**size):
            for cell in row:
                if (
                    cell.value is None
                    and cell.data_type == "n"
                    and formulas[page.title][cell.coordinate].data_type == "f"
                ):
                    raise SettingsError(
                        f"the formula in {cell.coordinate} has no value; open and save it in a spreadsheet"
                    )
            rows.append([_cell(cell.value, cell.number_format) for cell in row])
        for merged in page.merged_cells.ranges:  # a treatment over a block of wells; a merged title stays in its corner
            for row_number, column in merged.cells if merged.min_col > 1 or merged.max_row > merged.min_row else ():
                if row_number <= len(rows) and column <= len(rows[0]):
                    rows[row_number - 1][column - 1] = rows[merged.min_row - 1][merged.min_col - 1]
        sheets.append(Sheet(page.title, rows))
    return sheets


def _cell(value: object, number_format: str) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        # A spreadsheet stores 5% as 0.05. A sign that is quoted or escaped in the format is only a label.
        is_percentage = "%" in re.sub(r'"[^"]*"|[\\_*].', "", number_format)
        return Exact(f"{100 * value:.15g}%" if is_percentage else f"{value:.15g}")
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return "" if value is None else _tidy(str(value))


def _tidy(cell: str) -> str:
    return " ".join(unicodedata.normalize("NFC", cell).translate(_PLAIN).split())
