"""Show results in ImageJ."""

from __future__ import annotations

from typing import Any

import numpy as np

from fiji_rrs.fiji.host import Host
from fiji_rrs.files.colours import cell_colour
from fiji_rrs.files.plots import sholl_overall
from fiji_rrs.result import Result, Table


def show_tables(host: Host, title: str, tables: list[Table]) -> None:
    """One below the other."""
    parts: list[Any] = []
    for name in tables[0]:
        column = [value for table in tables for value in table[name]]
        if column and isinstance(column[0], str):
            parts += [name, "texts", *column]
        else:
            parts += [name, "numbers", np.array(column, float)]
    host.ask("show-table", title, sum(len(table["image"]) for table in tables), *parts)


def show_steps(host: Host, result: Result) -> None:
    for name, pixels in result.steps.items():
        if pixels.ndim == 3:
            depth, pixels = 24, np.dstack([pixels[..., ::-1], np.full(pixels.shape[:2], 255, np.uint8)])
        else:
            depth = 8 * pixels.itemsize
        host.ask("show-image", f"{result.name} {name}", depth, pixels)


def show_sholl(host: Host, result: Result) -> None:
    table = result.tables["sholl"]
    if not len(table["cell"]):
        return
    curves: list[Any] = []
    for cell in np.unique(table["cell"]):
        own = table["cell"] == cell
        curves += [
            "#" + bytes(cell_colour(int(cell))).hex(),
            1,
            table["radius"][own],
            table["crossings"][own].astype(float),
        ]
    unit = "µm" if result.pixel_size else "px"
    host.ask(
        "show-plot",
        f"Sholl profile of {result.name}",
        f"Distance ({unit})",
        "Crossings",
        *curves,
        "black",
        2,
        *sholl_overall(result),
    )
