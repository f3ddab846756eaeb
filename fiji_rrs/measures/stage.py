"""Fill every table."""

from __future__ import annotations

from fiji_rrs.measures import distributions
from fiji_rrs.measures.cells import CELL, Cell
from fiji_rrs.measures.forest import Forest, Specimen
from fiji_rrs.measures.images import IMAGE, LEADING, Field, Reading
from fiji_rrs.measures.neurites import NEURITES, Neurites
from fiji_rrs.measures.segments import SEGMENT
from fiji_rrs.result import Table
from fiji_rrs.settings import Settings, origin_points


def measure(specimen: Specimen, reading: Reading, settings: Settings) -> dict[str, Table]:
    forest = Forest(specimen, origin_points(settings.sholl_origin))
    cells = [Cell(forest, soma) for soma in specimen.somata]
    cell_table = CELL.rows(cells) | NEURITES.rows(cells)
    field = Field(forest, cell_table, reading)
    row = LEADING.rows([field]) | NEURITES.rows([Neurites(forest, None)]) | IMAGE.rows([field])
    tables = {
        "cells": cell_table | ({"frame": row["frame"] * len(cells)} if reading.moment else {}),
        "segments": SEGMENT.columns(forest),
        "sholl": distributions.sholl(forest, settings.sholl_step),
        "orientation": distributions.orientation(forest),
        "intensity": distributions.intensity(forest),
    }
    return {"images": row} | {name: _labelled(table, row) for name, table in tables.items()}


def _labelled(table: Table, row: Table) -> Table:
    count = len(next(iter(table.values())))
    return {"image": row["image"] * count, "unit": row["unit"] * count} | table
