"""Fill every table."""

from __future__ import annotations

from dataclasses import replace
from itertools import compress

from fiji_rrs.measures import distributions, stacks
from fiji_rrs.measures.axons import find_axons
from fiji_rrs.measures.cells import CELL, Cells
from fiji_rrs.measures.degeneration import DAMAGE, Damage
from fiji_rrs.measures.explants import EXPLANT, Outgrowth, explant_notes
from fiji_rrs.measures.forest import Forest, Specimen
from fiji_rrs.measures.images import IMAGE, LEADING, PER_EXPLANT, Field, Reading
from fiji_rrs.measures.neurites import NEURITES, Neurites
from fiji_rrs.measures.segments import KIND, SEGMENT
from fiji_rrs.result import Table
from fiji_rrs.settings import Settings


def measure(specimen: Specimen, reading: Reading, settings: Settings) -> dict[str, Table]:
    forest = Forest(specimen, settings)
    axons = find_axons(forest)
    cells = Cells(forest, axons)
    cell_table, is_counted = CELL.rows(cells) | NEURITES.rows(cells), (~forest.is_excluded).tolist()
    notes = reading.notes + axons.notes + (reading.degeneration.notes if reading.degeneration else ())
    if forest.has_explants:
        cell_table |= EXPLANT.rows(Outgrowth(forest))
        notes += explant_notes(cell_table)
    if forest.is_stack:
        cell_table |= stacks.SOLID.rows(cells)
    counted = {name: list(compress(column, is_counted)) for name, column in cell_table.items()}
    field = Field(forest, counted, replace(reading, notes=notes))
    row = LEADING.row(field) | NEURITES.rows(Neurites.of_image(forest)) | IMAGE.row(field)
    row |= DAMAGE.row(Damage(reading.degeneration, float(forest.scale.mean())))
    row |= PER_EXPLANT.row(field) if forest.has_explants else {}
    if forest.is_stack:
        row, cell_table = stacks.blanked(row | stacks.STACK.row(field)), stacks.blanked(cell_table)
    tables = {
        "cells": cell_table | ({"frame": row["frame"] * cells.size} if reading.moment else {}),
        "segments": SEGMENT.columns(forest) | KIND.columns(axons),
        "sholl": distributions.sholl(forest, axons, settings.sholl_step),
        "orientation": distributions.orientation(forest),
        "intensity": distributions.intensity(forest),
    }
    return {"images": row} | {name: _labelled(table, row) for name, table in tables.items()}


def _labelled(table: Table, row: Table) -> Table:
    count = len(next(iter(table.values())))
    return {"image": row["image"] * count, "unit": row["unit"] * count} | table
