"""What the editor draws on the image, in layers. Sketch.java paints them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from fiji_rrs.arbors.matching import runs_of
from fiji_rrs.editing.cells import Cells
from fiji_rrs.editing.doubts import Doubt
from fiji_rrs.evidence.levels import estimate_levels
from fiji_rrs.evidence.maps import Evidence
from fiji_rrs.fiji.display import plane_parts
from fiji_rrs.fiji.host import Host
from fiji_rrs.files.drawing.colours import EXCLUDED, WHITE, Colour
from fiji_rrs.files.writing.slices import section
from fiji_rrs.geometry import polygon_centre
from fiji_rrs.polylines import Polylines
from fiji_rrs.result import Soma

PICTURE, CELLS, SHOWN, HOVER, PENDING = range(-1, 4)  # the layers, from the bottom up
FINE, THIN, BOLD = 1.1, 1.4, 2.6  # px of the screen
IN_VIEW = 1.0  # slices from the one on show
DOOMED = (255, 45, 45)
RING = np.exp(2j * np.pi * np.linspace(0, 1, 33)).view(float).reshape(-1, 2)
DOUBT_RING, END_RING = 13.0, 4.0  # px of the screen
KNEE = 3.0  # times the noise: the contrast beyond which the picture of faint neurites is compressed
Marks = list[Any]
Palette = dict[int, Colour]  # by cell, which keeps its colour through all edits


def lines(xy: Iterable[np.ndarray], colour: Colour, width: float, kind: str = "line") -> Marks:
    """Of the kind `line`, with a dark edge, or `dashes` without."""
    flat = Polylines.of([line[:, :2] for line in xy if len(line)])
    return [kind, _code(colour), width, flat.starts.astype(float), flat.points] if len(flat) else []


def label(text: str, point: np.ndarray, colour: Colour = WHITE) -> Marks:
    return ["label", _code(colour), text, np.asarray(point[:2], float)]


def closed(outline: np.ndarray) -> np.ndarray:
    return np.vstack([outline, outline[:1]])


def ring(point: Any, radius: float) -> np.ndarray:
    return np.asarray(point[:2] + radius * RING)


def faint(evidence: Evidence, shown: int | None) -> Marks:
    """What was traced, without its background, on a scale that shows faint and bright neurites together."""
    if evidence.pixels.ndim == 3:
        plane = evidence.pixels.max(axis=0) if shown is None else evidence.pixels[shown]
        levels = replace(evidence.levels, background=estimate_levels(plane).background)
        evidence = Evidence(plane, levels, plane, None, evidence.width, np.ones(2))
    levels = evidence.levels
    light = np.arcsinh(levels.contrast(evidence.pixels) / KNEE)
    top = max(np.arcsinh(levels.brightest / (levels.noise or 1) / KNEE), 1)
    box = evidence.to_image(np.array([(0, 0), light.shape[::-1]]) - 0.5)
    return ["picture", box, *plane_parts((255 * (light / top).clip(0, 1)).astype(np.uint8))]


def all_cells(cells: Cells, colours: Palette, shown: int | None = None) -> Marks:
    """With a slice of a stack `shown`, what lies in other slices is fine and dashed."""
    groups, elsewhere = defaultdict(list), defaultdict(list)
    for segment in cells.segments:
        groups[colours[segment.cell]].append(segment.xy)
    for soma in cells.somata:
        groups[colours[soma.cell]].append(closed(soma.outline))
    if shown is not None:
        groups, elsewhere, flat = defaultdict(list), groups, cells.lines
        is_near = np.abs(flat.points[:, -1] - shown) <= IN_VIEW
        for i in np.unique(flat.line_of[is_near]).tolist():
            xyz, runs = cells.segments[i].xy, runs_of(is_near[flat.starts[i] : flat.starts[i + 1]])
            groups[colours[cells.segments[i].cell]] += [xyz[max(start - 1, 0) : stop + 1] for start, stop in runs]
        for soma in cells.somata:
            if soma.solid and (outline := section(soma.solid, shown)) is not None:
                groups[colours[soma.cell]].append(closed(outline))
    marks = [part for colour, group in elsewhere.items() for part in lines(group, colour, FINE, "dashes")]
    marks += [
        part for colour, group in groups.items() for part in lines(group, colour, THIN if shown is None else BOLD)
    ]
    for soma in cells.somata:
        marks += _number(soma) + (label("axon", np.array(soma.axon_at), colours[soma.cell]) if soma.axon_at else [])
    return marks


def lit_cell(cells: Cells, palette: Palette, cell: int) -> Marks:
    if not (soma := cells.soma(cell)):
        return []
    own = [closed(soma.outline), *(cells.segments[i].xy for i in cells.of_cell(cell))]
    return lines(own, _paler(palette[cell]), BOLD) + _number(soma)


def question(cells: Cells, palette: Palette, doubt: Doubt, zoom: float) -> Marks:
    """The neurite in white, with a dashed line to each soma that could own it, which may lie out of sight."""
    if doubt.is_soma:
        return lines(map(closed, doubt.lines), WHITE, BOLD)
    marks = []
    for soma in filter(None, (cells.soma(cell) for cell, _ in doubt.alternatives)):
        colour, way = _paler(palette[soma.cell]), np.array([doubt.point[:2], polygon_centre(soma.outline)])
        marks += lines([way], colour, THIN, "dashes") + lines([closed(soma.outline)], colour, BOLD) + _number(soma)
    return marks + lines([*doubt.lines, ring(doubt.point, DOUBT_RING / zoom)], WHITE, BOLD)


class Scene:
    def __init__(self, host: Host) -> None:
        self._host = host
        self._keys: dict[int, object] = {}

    def shows(self, layer: int, key: object) -> bool:
        return key is not None and self._keys.get(layer) == key

    def draw(self, layer: int, marks: Marks, key: object = None) -> None:
        if marks or layer in self._keys:
            self._host.ask("edit-draw", layer, *marks)
        self._keys[layer] = key
        if not marks:
            del self._keys[layer]

    def look_at(self, points: np.ndarray, margin: float, closest: float) -> None:
        self._host.ask("edit-look", np.r_[points.min(axis=0) - margin, points.max(axis=0) + margin], closest)


def _number(soma: Soma) -> Marks:
    text = f"{soma.cell}{' ✓' * (soma.review == 'accepted')}"
    return label(text, polygon_centre(soma.outline), EXCLUDED if soma.review == "excluded" else WHITE)


def _paler(colour: Colour) -> Colour:
    red, green, blue = (value + (255 - value) // 6 for value in colour)
    return red, green, blue


def _code(colour: Colour) -> str:
    return bytes((255, *colour)).hex()
