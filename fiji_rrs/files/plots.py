"""The Sholl and orientation plots, as SVG. Matplotlib would take longer over them than the analysis does."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from fiji_rrs.files import colours
from fiji_rrs.result import Result
from fiji_rrs.settings import origin_points

WIDTH, HEIGHT = 560, 380
LEFT, RIGHT, TOP, BOTTOM = 70, 535, 40, 325


def write_plots(folder: Path, result: Result) -> None:
    unit = "µm" if result.pixel_size else "px"
    (folder / "sholl.svg").write_text(_sholl(result, unit), "utf-8")
    (folder / "orientation.svg").write_text(_orientation(result, unit), "utf-8")


def sholl_overall(result: Result) -> tuple[np.ndarray, np.ndarray]:
    """Radii and crossings: the mean over the cells about their somata, or the sum about any other origin."""
    table = result.tables["sholl"]
    radii, index = np.unique(table["radius"], return_inverse=True)
    cells = 1 if origin_points(result.settings.sholl_origin) else max(len(result.somata), 1)
    return radii, np.bincount(index, table["crossings"]) / cells


def _sholl(result: Result, unit: str) -> str:
    table = result.tables["sholl"]
    radii, overall = sholl_overall(result)
    about_somata = not origin_points(result.settings.sholl_origin)
    plot = _Plot(_ticks(radii), _ticks(np.r_[overall, table["crossings"]]))
    for cell in np.unique(table["cell"]):
        own = table["cell"] == cell
        plot.line(table["radius"][own], table["crossings"][own], colours.cell_colour(int(cell)), 1)
    plot.line(radii, overall, (0, 0, 0), 2.5)
    title = "each cell, and their mean in black" if about_somata else "each cell, and all neurites in black"
    return plot.svg(f"Sholl profile: {title}", f"Distance ({unit})", "Crossings")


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
