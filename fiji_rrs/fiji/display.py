"""Show results in ImageJ."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from fiji_rrs.fiji.host import Host
from fiji_rrs.files.drawing.colours import cell_colour
from fiji_rrs.files.drawing.plots import sholl_curves, time_axis
from fiji_rrs.result import Result, Table, first_row
from fiji_rrs.words import counted

TITLES = {"images": "Results", "cells": "RRS Cells", "segments": "RRS Segments", "sholl": "RRS Sholl"}
USUAL_TABLES = ("images", "cells", "segments")

Curve = tuple[str, str, int, np.ndarray, np.ndarray]
"""ImageJ's name for its shape, then its colour, its line width, x and y."""


def line(result: Result) -> str:
    row = result.summary
    somata = counted(row["soma_count"], "soma", "somata")
    return f"{row['neurite_length']:,.0f} {_unit(row['unit'])} of neurite, {somata}"


def show_results(host: Host, results: list[dict[str, Table]], names: Sequence[str], is_update: bool = False) -> None:
    for name in reversed(names):
        show_tables(host, TITLES[name], [tables[name] for tables in results], is_update)


def show_tables(host: Host, title: str, tables: list[Table], is_update: bool = False) -> None:
    """One below the other. An update opens no window, and in Results it replaces the image's row."""
    parts: list[Any] = []
    names = list(tables[0])
    if "neurite_length" in names and title == TITLES["cells"]:  # what most people want, where a small window shows it
        names.insert(names.index("cell") + 1, names.pop(names.index("neurite_length")))
    for name in names:
        column = [value for table in tables for value in table[name]]
        if any(isinstance(value, str) for value in column):
            parts += [name, "texts", *(value or "" for value in column)]
        else:
            parts += [name, "numbers", np.array(column, float)]
    images = [image for table in tables for image in table["image"]]
    host.ask("show-table", title, is_update, images[0] if images else "", len(images), *parts)


def show_steps(host: Host, result: Result) -> None:
    for name, pixels in result.steps.items():
        show_picture(host, f"{result.name} {name}", pixels, scaled=True)


def show_picture(host: Host, title: str, pixels: np.ndarray, scaled: bool) -> None:
    """Grey or RGB. If `scaled`, it gets the open image's calibration."""
    host.ask("show-image", title, scaled, *plane_parts(pixels))


def plane_parts(pixels: np.ndarray) -> tuple[Any, ...]:
    depth = 24 if pixels.ndim == 3 else 8 * pixels.itemsize
    if pixels.ndim == 3:
        pixels = np.dstack([pixels[..., ::-1], np.full(pixels.shape[:2], 255, np.uint8)])
    return depth, pixels.shape[1], pixels.shape[0], pixels


def show_plot(host: Host, title: str, x_label: str, y_label: str, curves: list[Curve], legend: str = "") -> None:
    """`legend` has a line for each curve, which is empty for one that is not to be named."""
    parts = (part for *style, x, y in curves for part in (*style, np.asarray(x, float), np.asarray(y, float)))
    host.ask("show-plot", title, x_label, y_label, legend, *parts)


def show_sholl(host: Host, result: Result) -> None:
    if len(result.tables["sholl"]["cell"]):
        found = sholl_curves(result)
        curves: list[Curve] = [("line", f"#{bytes(c.colour).hex()}", 1 + c.is_overall, c.x, c.y) for c in found]
        distance, legend = f"Distance ({_unit(result.summary['unit'])})", "\n".join(curve.label for curve in found)
        show_plot(host, f"Sholl profile of {result.name}", distance, "Crossings", curves, legend)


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
