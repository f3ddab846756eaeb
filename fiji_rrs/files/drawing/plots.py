"""Plots, as SVG. Matplotlib would take longer over them than the analysis does."""

from __future__ import annotations

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from fiji_rrs.files.drawing import colours
from fiji_rrs.result import Result
from fiji_rrs.settings import origin_points

WIDTH, HEIGHT = 560, 380
LEFT, RIGHT, TOP, BOTTOM = 70, 535, 40, 325
GREY = (170, 170, 170)


class Curve(NamedTuple):
    label: str  # in the legend, unless it is empty
    colour: colours.Colour
    x: np.ndarray
    y: np.ndarray
    is_overall: bool = False


def plot_files(result: Result) -> dict[str, bytes]:
    unit = "µm" if result.pixel_size else "px"
    files = {"sholl.svg": _sholl(result, unit).encode()}
    return files if result._depth else files | {"orientation.svg": _orientation(result, unit).encode()}


def time_axis(frames: list[dict[str, Any]]) -> tuple[np.ndarray, str]:
    """For rows of images.csv: their times in a handy unit, or else their frames; and a label."""
    if any(row["time"] is None for row in frames):
        return np.array([row["frame"] for row in frames], float), "Frame"
    times = np.array([row["time"] for row in frames])
    size, unit = (3600, "h") if times.max() > 3 * 3600 else (60, "min") if times.max() > 3 * 60 else (1, "s")
    return times / size, f"Time ({unit})"


def growth_plot(images: list[dict[str, Any]]) -> str:
    """Empty if no image is of a time-lapse."""
    frames = sorted((row for row in images if row["time_lapse"] and row["frame"]), key=lambda row: row["frame"])
    if not frames:
        return ""
    times, x_label = time_axis(frames)
    points = defaultdict(list)
    for time, row in zip(times, frames, strict=True):
        points[row["time_lapse"]].append((time, row["neurite_length"]))
    curves = [np.array(curve) for curve in points.values()]
    unit = " or ".join(sorted({row["unit"].replace("um", "µm") for row in frames}))
    plot = _Plot(*map(_ticks, np.vstack(curves).T))
    for number, curve in enumerate(curves, 1):
        plot.line(curve[:, 0], curve[:, 1], colours.cell_colour(number), 2 if len(curves) < 10 else 1)
    return plot.svg("Growth: one line for each time-lapse", x_label, f"Neurite length ({unit})")


def tuning_curves(gains: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The trials' numbers, their gains with a floor under the far worse, and the best so far."""
    best = np.maximum.accumulate(gains)
    return np.arange(1.0, len(gains) + 1), np.maximum(gains, -max(best[-1], 5)), best


def tuning_plot(gains: np.ndarray) -> str:
    """Trials that are far worse than the start lie on the lower edge."""
    trials, floored, best = tuning_curves(gains)
    plot = _Plot(_ticks(trials), _ticks(floored))
    plot.dots(trials, gains, colours.SKY)
    plot.line(trials, best, (0, 0, 0), 2)
    return plot.svg("Each trial, and the best so far in black", "Trial", "Quality over the start (%)")


def sholl_overall(result: Result) -> tuple[np.ndarray, np.ndarray]:
    """Radii and crossings: the mean over the cells about their somata, or the sum about any other origin."""
    table = result.tables["sholl"]
    radii, index = np.unique(table["radius"], return_inverse=True)
    cells = 1 if origin_points(result.settings.sholl_origin) else max(len(result.somata), 1)
    return radii, np.bincount(index, table["crossings"]) / cells


def sholl_curves(result: Result) -> list[Curve]:
    """Each cell, and then all of them. If colours would not tell the cells apart, they are grey and share a label."""
    table, curves = result.tables["sholl"], list[Curve]()
    cells = np.unique(table["cell"]).tolist()
    colours_of = {cell: colours.cell_colour(cell) for cell in cells}
    are_named = len(set(colours_of.values())) == len(cells)
    for cell in cells:
        label = (f"Cell {cell}" if cell else "No cell") if are_named else "Each cell" * (not curves)
        own = table["cell"] == cell
        curves.append(
            Curve(label, colours_of[cell] if are_named else GREY, table["radius"][own], table["crossings"][own])
        )
    overall = "All neurites" if origin_points(result.settings.sholl_origin) else "Mean of the cells"
    return [*curves, Curve(overall, (0, 0, 0), *sholl_overall(result), is_overall=True)]


def _sholl(result: Result, unit: str) -> str:
    curves = sholl_curves(result)
    plot = _Plot(_ticks(curves[-1].x), _ticks(np.concatenate([curve.y for curve in curves])))
    for curve in curves:
        plot.line(curve.x, curve.y, curve.colour, 2.5 if curve.is_overall else 1)
    plot.legend([(curve.label, curve.colour) for curve in curves if curve.label])
    return plot.svg("Sholl profile", f"Distance ({unit})", "Crossings")


def _orientation(result: Result, unit: str) -> str:
    table = result.tables["orientation"]
    half = table["angle"][1] / 2
    plot = _Plot(np.arange(0, 181, 30), _ticks(table["length"]))
    # The bin about 0° is the one about 180° too, and half of it shows at each end.
    for angle, length in zip([*table["angle"], 180], [*table["length"], table["length"][0]], strict=True):
        plot.bar(max(angle - half, 0), min(angle + half, 180), length)
    return plot.svg("Neurite orientation", "Degrees, anticlockwise from the x axis", f"Length ({unit})")


def _ticks(values: np.ndarray) -> np.ndarray:
    """Round numbers that span the values and zero."""
    low, high = values.min(initial=0), values.max(initial=1)
    decade = 10.0 ** np.floor(np.log10((high - low) / 6))
    step = min(k * decade for k in (1, 2, 5, 10) if k * decade >= (high - low) / 6)
    return np.asarray(np.arange(np.floor(low / step), np.ceil(high / step) + 1) * step)


class _Plot:
    def __init__(self, x_ticks: np.ndarray, y_ticks: np.ndarray) -> None:
        self.x_range, self.y_range = x_ticks[[0, -1]], y_ticks[[0, -1]]
        self.parts = [
            f'<path d="M{x:.1f} {BOTTOM}v5" stroke="black"/><text x="{x:.1f}" y="{BOTTOM + 20}">{tick:g}</text>'
            for tick, x in zip(x_ticks, self._x(x_ticks), strict=True)
        ] + [
            f'<path d="M{LEFT} {y:.1f}h-5" stroke="black"/>'
            f'<text x="{LEFT - 9}" y="{y + 4:.1f}" text-anchor="end">{tick:g}</text>'
            for tick, y in zip(y_ticks, self._y(y_ticks), strict=True)
        ]

    def line(self, x: np.ndarray, y: np.ndarray, colour: colours.Colour, width: float) -> None:
        points = " ".join(f"{a:.1f},{b:.1f}" for a, b in zip(self._x(x), self._y(y), strict=True))
        self.parts.append(f'<polyline points="{points}" fill="none" stroke="rgb{colour}" stroke-width="{width}"/>')

    def legend(self, entries: list[tuple[str, colours.Colour]]) -> None:
        for row, (label, colour) in enumerate(entries):
            y = TOP + 8 + 17 * row
            self.parts.append(
                f'<path d="M{RIGHT - 22} {y}h22" stroke="rgb{colour}" stroke-width="2.5"/>'
                f'<text x="{RIGHT - 28}" y="{y + 4}" text-anchor="end">{label}</text>'
            )

    def dots(self, x: np.ndarray, y: np.ndarray, colour: colours.Colour) -> None:
        for a, b in zip(self._x(x), self._y(y), strict=True):
            self.parts.append(f'<circle cx="{a:.1f}" cy="{b:.1f}" r="2.5" fill="rgb{colour}"/>')

    def bar(self, start: float, stop: float, height: float) -> None:
        (left, right), (top,) = self._x(np.array([start, stop])), self._y(np.array([height]))
        self.parts.append(
            f'<path d="M{left:.1f} {BOTTOM}V{top:.1f}H{right:.1f}V{BOTTOM}" fill="rgb{colours.BLUE}" stroke="white"/>'
        )

    def svg(self, title: str, x_label: str, y_label: str) -> str:
        middle = (LEFT + RIGHT) / 2
        return "\n".join(
            [
                f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{HEIGHT}" '
                'font-family="sans-serif" font-size="13" text-anchor="middle">',
                f'<rect width="{WIDTH}" height="{HEIGHT}" fill="white"/>',
                *self.parts,
                f'<path d="M{LEFT} {TOP}V{BOTTOM}H{RIGHT}" fill="none" stroke="black"/>',
                f'<text x="{middle}" y="22" font-size="15">{title}</text>',
                f'<text x="{middle}" y="{BOTTOM + 42}">{x_label}</text>',
                f'<text transform="translate(16 {(TOP + BOTTOM) / 2}) rotate(-90)">{y_label}</text>',
                "</svg>\n",
            ]
        )

    def _x(self, values: np.ndarray) -> np.ndarray:
        return np.asarray(np.interp(values, self.x_range, [LEFT, RIGHT]))

    def _y(self, values: np.ndarray) -> np.ndarray:
        return np.asarray(np.interp(values, self.y_range, [BOTTOM, TOP]))
