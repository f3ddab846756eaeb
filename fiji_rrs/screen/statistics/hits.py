"""Outgrowth beside the count of cells, so that a poison is not taken for an inhibitor."""

from __future__ import annotations

from collections.abc import Iterator

from fiji_rrs.result import Row
from fiji_rrs.screen.statistics.controls import condition_of
from fiji_rrs.screen.statistics.effects import ALPHA

OUTGROWTH, CELLS = "neurite_length_per_soma", "soma_count"
FEW_CELLS = 75.0  # percent of the control's
ENDINGS = ("percent", "percent_low", "percent_high", "p_adjusted")


def hits(effects: list[Row]) -> Iterator[Row]:
    """The rows of hits.csv, ordered from the least outgrowth to the most."""
    counts = {condition_of(row): row for row in effects if row["measure"] == CELLS}
    for outgrowth in sorted(
        (row for row in effects if row["measure"] == OUTGROWTH), key=lambda r: r.get("percent") or 0
    ):
        cells = counts[condition_of(outgrowth)]
        sides = {"outgrowth": outgrowth, "cells": cells}
        numbers = {f"{name}_{ending}": row.get(ending) for name, row in sides.items() for ending in ENDINGS}
        yield cells | numbers | {"verdict": _verdict(outgrowth, cells)}


def _verdict(outgrowth: Row, cells: Row) -> str:
    are_few = cells.get("percent") is not None and cells["percent"] < FEW_CELLS
    if are_few and _is_clear(cells):
        return "fewer cells"
    if _is_clear(outgrowth):
        change = "more outgrowth" if outgrowth["percent"] is None or outgrowth["percent"] > 100 else "less outgrowth"
    else:
        change = "not tested" if outgrowth.get("p_adjusted") is None else "no clear change"
    return change + ", perhaps fewer cells" * are_few


def _is_clear(effect: Row) -> bool:
    return effect.get("p_adjusted") is not None and effect["p_adjusted"] < ALPHA
