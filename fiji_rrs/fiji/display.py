"""Show results in ImageJ."""

from __future__ import annotations

from typing import Any

import numpy as np

from fiji_rrs.fiji.host import Host
from fiji_rrs.files.drawing.colours import cell_colour
from fiji_rrs.files.drawing.plots import sholl_overall, time_axis
from fiji_rrs.result import Result, Table, first_row

Curve = tuple[str, str, int, np.ndarray, np.ndarray]
"""ImageJ's name for its shape, then its colour, its line width, x and y."""


def line(result: Result) -> str:
    row = result.summary
    somata = "1 soma" if row["soma_count"] == 1 else f"{row['soma_count']} somata"
    return f"{row['neurite_length']:,.0f} {_unit(row['unit'])} of neurite, {somata}"


def show_tables(host: Host, title: str, tables: list[Table]) -> None:
    """One below the other."""
    parts: list[Any] = []
    for name in tables[0]:
        column = [value for table in tables for value in table[name]]
        if any(isinstance(value, str) for value in column):
            parts += [name, "texts", *(value or "" for value in column)]
        else:
            parts += [name, "numbers", np.array(column, float)]
    host.ask("show-table", title, sum(len(table["image"]) for table in tables), *parts)


def show_steps(host: Host, result: Result) -> None:
    for name, pixels in result.steps.items():
        show_picture(host, f"{result.name} {name}", pixels, scaled=True)


def show_picture(host: Host, title: str, pixels: np.ndarray, scaled: bool) -> None:
    """Grey or RGB. If `scaled`, it gets the open image's calibration."""
    depth = 24 if pixels.ndim == 3 else 8 * pixels.itemsize
    if pixels.ndim == 3:
        pixels = np.dstack([pixels[..., ::-1], np.full(pixels.shape[:2], 255, np.uint8)])
    host.ask("show-image", title, depth, pixels.shape[1], pixels.shape[0], scaled, pixels)


def show_plot(host: Host, title: str, x_label: str, y_label: str, curves: list[Curve]) -> None:
    parts = (part for *style, x, y in curves for part in (*style, np.asarray(x, float), np.asarray(y, float)))
    host.ask("show-plot", title, x_label, y_label, *parts)


def show_sholl(host: Host, result: Result) -> None:
    table = result.tables["sholl"]
    curves: list[Curve] = [
        ("line", _colour(cell), 1, table["radius"][table["cell"] == cell], table["crossings"][table["cell"] == cell])
        for cell in np.unique(table["cell"]).tolist()
    ]
    if curves:
        curves.append(("line", "black", 2, *sholl_overall(result)))
        show_plot(
            host, f"Sholl profile of {result.name}", f"Distance ({_unit(result.summary['unit'])})", "Crossings", curves
        )


def show_growth(host: Host, name: str, tables: list[Table], slices: int) -> None:
    """`tables` has each frame's row, or with several slices each plane's, frame by frame."""
    rows = [first_row(table) for table in tables]
    times, label = time_axis(rows)
    lengths = np.array([row["neurite_length"] for row in rows])
    curves: list[Curve] = [("line", _colour(z + 1), 2, times[z::slices], lengths[z::slices]) for z in range(slices)]
    show_plot(host, f"Growth of {name}", label, f"Neurite length ({_unit(rows[0]['unit'])})", curves)


def _unit(unit: str) -> str:
    return unit.replace("um", "µm")


def _colour(number: int) -> str:
    return "#" + bytes(cell_colour(number)).hex()
