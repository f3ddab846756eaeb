"""What each tool makes of the pointer: what it lights up, and the edit that a click or a drag stands for."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from fiji_rrs.editing.cells import Cells, Hit
from fiji_rrs.editing.draft import Draft
from fiji_rrs.editing.editor import Editor
from fiji_rrs.editing.selections import simplified
from fiji_rrs.errors import SettingsError
from fiji_rrs.fiji.editor import scene
from fiji_rrs.fiji.editor.actions import Action
from fiji_rrs.files.drawing.colours import WHITE
from fiji_rrs.geometry import polygon_area
from fiji_rrs.result import Soma

REACH = 10.0  # px of the screen, from the pointer to what it means
JOIN_REACH = 5.0  # likewise for the end of a path, which may well lie close beside another neurite
THINNEST_LASSO = 0.15  # of its bounding box: a drag that encloses less was straight, and means the box
ON_NEURITES = ("give", "cut", "trim", "axon")
NEXT_STEP = {
    "give": "Now click the cell that it belongs to: its soma or any of its neurites.",
    "trace": "Now click its other end. Shift-click fixes a point on the way.",
    "split": "Now click the other cell in the same outline.",
    "merge": "Now click the other part of the soma.",
}


@dataclass
class Gesture:
    """One use of a tool, which may take several clicks."""

    tool: str
    editor: Editor
    cells: Cells
    draft: Draft
    points: list[np.ndarray] = field(default_factory=list)  # of the clicks so far
    fixed: list[np.ndarray] = field(default_factory=list)  # what those clicks picked, or the path between them

    def under(self, point: np.ndarray, zoom: float) -> Soma | Hit | None:
        reach = REACH / zoom
        if self.tool in ("soma", "split", "merge"):
            return self.cells.soma_at(point, reach * (self.tool != "soma"))
        if self.tool == "trace":
            return self.cells.soma_at(point) or self.cells.neurite_at(point, JOIN_REACH / zoom)
        return (self.cells.soma_at(point) if self.points else None) or self.cells.at(point, reach)

    def cell_of(self, thing: Soma | Hit) -> int:
        return thing.cell if isinstance(thing, Soma) else self.cells.segments[thing.segment].cell

    def lit(self, thing: Soma | Hit, shift: bool, palette: scene.Palette) -> scene.Marks:
        """The cell, and in white or red just what a click would change."""
        marks = scene.lit_cell(self.cells, palette, self.cell_of(thing))
        colour = scene.DOOMED if self.tool in ("delete", "trim") else WHITE
        if isinstance(thing, Soma):
            is_meant = self.tool in ("delete", "split", "merge")
            return marks + scene.lines([scene.closed(thing.outline)] * is_meant, colour, scene.BOLD)
        if self.points or self.tool not in (*ON_NEURITES, "delete"):
            return marks
        return marks + scene.lines(self._picked(thing, shift), colour, scene.BOLD)

    def pending(self, point: np.ndarray, zoom: float) -> scene.Marks:
        """What the clicks so far have picked, and the way from there to the pointer."""
        if not self.points:
            return []
        ends = [scene.ring(each, scene.END_RING / zoom) for each in self.points]
        if np.isnan(point).any():
            return scene.lines(self.fixed + ends, WHITE, scene.BOLD)
        if self.tool == "trace":
            path = self.editor.path(self.points[-1], self._place(point, self.under(point, zoom)))
            return scene.lines([*self.fixed, path, *ends], WHITE, scene.THIN)
        band = scene.lines([np.array([self.points[-1], point])], WHITE, scene.THIN, "dashes")
        return scene.lines(self.fixed + ends, WHITE, scene.BOLD) + band

    def click(self, point: np.ndarray, zoom: float, shift: bool) -> Action | None:
        """None if the tool needs another click."""
        tool, thing = self.tool, self.under(point, zoom)
        if tool == "give" and self.points:
            if thing is None:
                raise SettingsError("there is no cell there; click a soma or a neurite, or press Esc")
            return Action.of("give", *self.points, *self._inside(self.cell_of(thing)))
        if tool in ON_NEURITES:
            thing = thing if isinstance(thing, Hit) else self.cells.neurite_at(point, scene.END_RING / zoom)
        if thing is None and tool not in ("trace", "soma"):
            wanted = "neurite" if tool in ON_NEURITES else "soma" if tool in ("split", "merge") else "neurite or soma"
            raise SettingsError(f"there is no {wanted} under the pointer")
        place = self._place(point, thing)
        if tool in ("accept", "exclude"):
            assert thing is not None
            if not (soma := self.cells.soma(self.cell_of(thing))):
                raise SettingsError("that neurite has no cell")
            if tool == "exclude" and shift:
                return Action.of("exclude_others", *self._inside(soma.cell))
            is_so = soma.review == {"accept": "accepted", "exclude": "excluded"}[tool]
            return Action.of("reopen_cell" if is_so else f"{tool}_cell", *self._inside(soma.cell))
        if tool == "delete":
            name = "remove_soma" if isinstance(thing, Soma) else "remove_segment" if shift else "remove_neurite"
            return Action.of(name, place)
        if tool == "soma" and isinstance(thing, Soma):
            raise SettingsError(f"that is the soma of cell {thing.cell}; draw around it to give it another outline")
        if tool not in NEXT_STEP or (tool == "give" and shift):
            return Action.of({"axon": "mark_axon", "soma": "add_soma"}.get(tool, tool), place)
        if self.points and not (tool == "trace" and shift):
            return Action.of({"split": "split_soma", "merge": "merge_somata"}.get(tool, tool), *self.points, place)
        if isinstance(thing, Hit) and tool == "give":
            self.fixed += self._picked(thing, False)
        elif self.points:
            self.fixed.append(self.editor.path(self.points[-1], place))
        self.points.append(place)
        return None

    def lasso(self, points: list[np.ndarray]) -> np.ndarray:
        """The outline that a drag stands for: what it encloses, or if it was straight, a box or an ellipse."""
        if len(points[0]) == 3:  # it goes through all the slices
            flat = self.lasso([point[:2] for point in points])
            return np.c_[flat, np.zeros(len(flat))]
        path = np.array(points)
        low, high = path.min(axis=0), path.max(axis=0)
        if len(path) > 2 and polygon_area(path) > THINNEST_LASSO * np.prod(high - low):
            return simplified(path)
        if self.tool == "soma":
            return np.asarray((low + high) / 2 + (high - low) / 2 * scene.RING[:-1])
        return np.array([low, (high[0], low[1]), high, (low[0], high[1])])

    def _picked(self, hit: Hit, shift: bool) -> list[np.ndarray]:
        if self.tool != "delete":
            return self.cells.beyond(hit)
        return [self.cells.segments[i].xy for i in ([hit.segment] if shift else self.cells.subtree(hit.segment))]

    def _place(self, point: np.ndarray, thing: Soma | Hit | None) -> np.ndarray:
        """A point that means the same at any zoom."""
        if isinstance(thing, Hit):
            xy, is_path = self.cells.segments[thing.segment].xy, self.tool == "trace"
            return np.asarray(xy[thing.place if is_path or len(xy) < 3 else np.clip(thing.place, 1, len(xy) - 2)])
        if thing and self.tool in ("delete", "merge"):
            return self.draft.inside_cell(thing.cell)
        return point

    def _inside(self, cell: int) -> list[np.ndarray]:
        return [self.draft.inside_cell(cell)] if cell else []
