"""The editor while it is open: each event from the mouse, the keys or the panel, and the answer to it."""

from __future__ import annotations

from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from fiji_rrs.editing.depths import placed
from fiji_rrs.editing.doubts import Doubt
from fiji_rrs.editing.editor import Editor
from fiji_rrs.errors import Cancelled, FijiRrsError
from fiji_rrs.evidence.stacks.maps import StackEvidence
from fiji_rrs.fiji.editor import panel, scene
from fiji_rrs.fiji.editor.actions import Action
from fiji_rrs.fiji.editor.numbers import Numbers
from fiji_rrs.fiji.editor.subjects import Subject
from fiji_rrs.fiji.editor.tools import NEXT_STEP, REACH, Gesture
from fiji_rrs.fiji.host import Host
from fiji_rrs.files.drawing.colours import WHITE
from fiji_rrs.files.drawing.palette import cell_colours

SOON, RARELY = 250, 60_000  # ms to wait for an event, when the tables are behind the edits and when they are not
SHORTEST_DRAG = 6.0  # px of the screen; less is a click with an unsteady hand
CLOSEST = 3.0  # the magnification at which a doubt or a cell is shown, at most
DOUBT_MARGIN, CELL_MARGIN = 60.0, 25.0  # px around them
FARTHEST_RIVAL = 80.0  # px from a doubt: with a farther soma in view, the junction would be too small to judge


class Event(NamedTuple):
    kind: str
    name: str
    shift: bool
    point: np.ndarray  # NaN while the pointer is off the image
    zoom: float


class Session:
    def __init__(self, host: Host, subject: Subject) -> None:
        self.host, self.subject, self.scene = host, subject, scene.Scene(host)
        self.tool, self.is_hidden, self.is_faint = "give", False, False
        self.event = Event("idle", "", False, np.full(2, np.nan), 1.0)
        self.slice: int | None = None  # on show, from 0, of a stack that was traced in three dimensions
        self._said: dict[str, tuple[str, str]] = {}
        self._solver = ThreadPoolExecutor(1, "fiji-rrs-editor")
        self._solving: Future[object] | None = None

    def run(self) -> None:
        self.host.ask("edit-open", "\n".join(panel.KEYS), self.subject.title, *panel.layout(self.subject.has_many))
        try:
            self._begin()
            while self._next():
                try:
                    getattr(self, f"_on_{self.event.kind}")()
                except Cancelled:
                    self._tell("That was cancelled.")
                except (FijiRrsError, OSError) as error:
                    self._tell(self.subject.discreet(error), warning=True)
                self._follow()
        finally:
            self._solver.shutdown(wait=False, cancel_futures=True)
            try:
                self.host.ask("edit-close")
            finally:
                self.subject.finish()

    def _begin(self) -> None:
        """Start editing the subject's present image."""
        self.history = self.subject.history
        self.editor = Editor(self.history, in_haste=True)
        self.palette: scene.Palette = {}
        self.passed: set[tuple[float, ...]] = set()  # doubts that were shown, and not answered
        self.doubt: Doubt | None = None
        self.shown_cell, self.drag, self.is_behind = 0, list[np.ndarray](), False
        self._note_slice(*self.host.texts("edit-slice", -1))
        self._draw_picture()
        self._redraw()
        self._tell("Getting ready...")
        # Find one path now, so that the first click waits neither for the costs nor for the compiler.
        self.editor.path(*np.zeros((2, self.history.axes)))
        self.host.status(self.subject.caption)  # in place of the last word on progress
        self._tell(self.subject.greeting or panel.TOOLS[self.tool].hint)
        self._follow()

    def _next(self) -> bool:
        kind, name, shift, x, y, zoom, z = self.host.texts("edit-wait", SOON if self.is_behind else RARELY)
        point = np.array([x, y], float).clip(0, np.array(self.history.image.shape[::-1]) - 1)
        if self._note_slice(z):
            self._draw_picture()
            self._draw_cells()
        if isinstance(evidence := self.history.lines.evidence, StackEvidence) and not np.isnan(point).any():
            is_near = (panel.KEYS[name] if kind == "key" else self.gesture.tool) == "trace"
            point = placed(point, self.numbers.cells, evidence, REACH / float(zoom), self.slice, is_near)
        self.event = Event(kind, panel.KEYS[name] if kind == "key" else name, shift == "true", point, float(zoom))
        return self.event.name != "close"

    def _note_slice(self, z: str) -> bool:
        """Whether another slice is now on show. A folder's stacks are shown as projections, which have none."""
        before, self.slice = self.slice, int(z) if self.history.axes == 3 and z else None
        return self.slice != before

    def _on_move(self) -> None:
        pass

    def _on_press(self) -> None:
        self.drag = [self.event.point]

    def _on_drag(self) -> None:
        if self.drag and not np.isnan(self.event.point).any():
            self.drag.append(self.event.point)
            if self._is_dragging() and self.gesture.tool in NEXT_STEP and not self.gesture.points:
                self._click(self.drag[0], False)  # a drag from one thing to another is two clicks

    def _on_release(self) -> None:
        is_lasso = self._is_dragging() and self.gesture.tool in ("delete", "soma")
        drag, self.drag = self.drag, []
        if is_lasso:
            self._act(Action.of("erase" if self.gesture.tool == "delete" else "add_soma", *self.gesture.lasso(drag)))
        elif drag:
            self._click(self.event.point, self.event.shift)

    def _on_key(self) -> None:
        """A tool's key is a click with it at the pointer. Off the image it picks the tool."""
        name = self.event.name
        if name not in panel.TOOLS or np.isnan(self.event.point).any():
            self._on_button()
            return
        if name != self.gesture.tool:
            self._start(name)
        try:
            self._click(self.event.point, self.event.shift)
        finally:
            if not self.gesture.points:
                self._start(self.tool)

    def _on_button(self) -> None:
        name = self.event.name
        self._said.pop(name, None)  # a toggle has changed by itself
        if name in panel.TOOLS or name == "escape":
            self.tool = self.tool if name == "escape" else name
            self._start(self.tool)
            self._show(None, 0 if name == "escape" else self.shown_cell)
            self._tell(panel.TOOLS[self.tool].hint)
        elif name in ("undo", "redo", "undo_all"):
            self._act(Action.of("redo" if name == "undo" and self.event.shift else name))
        elif name in panel.ANSWERS:
            self._answer(panel.ANSWERS.index(name))
        elif name in ("previous", "next"):
            self._leave_for(1 if name == "next" else -1)
        else:
            getattr(self, f"_{name}")()

    def _on_plane(self) -> None:
        self._leave_for(0)

    def _on_idle(self) -> None:
        state = self.history.state
        if self.is_behind and self._solving and self._solving.done():
            finished = self._solving
            self._solving = None
            finished.result()
        if self.is_behind and state.is_settled and not (self.gesture.points or self.drag):
            self.is_behind = False
            if state.latest.cells is not self.numbers.cells:
                self._redraw()
            self.subject.show_tables()

    def _click(self, point: np.ndarray, shift: bool) -> None:
        try:
            action = self.gesture.click(point, self.event.zoom, shift)
        except FijiRrsError:
            self.drag = []
            raise
        if action:
            self._act(action)
        else:
            self._tell(NEXT_STEP[self.gesture.tool])

    def _act(self, action: Action) -> None:
        before, was_doubt = self.numbers, self.doubt
        try:
            action.carry_out(self.editor)
        finally:
            self._start(self.tool)
        self.is_behind, self.doubt = True, None
        self._redraw()
        self._tell(self.numbers.changes(before) or panel.DONE.get(action.name, "No length has changed."))
        if not self.history.state.is_settled:
            if self._solving:
                self._solving.cancel()
            self._solving = self._solver.submit(self.history.state.full)
        self.subject.edited(action)
        if was_doubt and action.name in ("give", "share", "add_soma", "remove_soma"):
            self.passed.add(was_doubt.point)

    def _doubt(self, done: str = "") -> None:
        doubt = next((doubt for doubt in self.editor.doubts() if doubt.point not in self.passed), None)
        if self.history.state.latest.cells is not self.numbers.cells:
            self._redraw()
        self._start(self.tool)
        self._show(doubt, 0)
        if not doubt:
            has_model = self.history.state.draft.ownership != "watershed"
            again = " Next doubt now starts again with those that you skipped." * bool(self.passed)
            self.passed.clear()
            none = "Doubts are known only for automatic traces with the usual way of assigning neurites."
            self._tell(done + (f"No doubt is left.{again}" if has_model else none))
            return
        self.passed.add(doubt.point)
        stake = f"About {self.numbers.in_unit(doubt.stake)} are at stake."
        ask = "Is the white outline a soma?" if doubt.is_soma else "Which cell owns the white neurite at the ring?"
        self._tell(f"{done}{ask} {stake}")
        rivals = [soma for cell, _ in doubt.alternatives[:2] if (soma := self.numbers.cells.soma(cell))]
        seen = np.vstack([doubt.lines[0][:, :2], *(soma.outline for soma in rivals)])
        away = np.abs(seen - doubt.point[:2]).max(axis=0)
        away = np.maximum(np.minimum(away, FARTHEST_RIVAL), np.abs(seen[0] - doubt.point[:2]))
        if self.slice is not None:
            self.host.ask("edit-slice", round(doubt.point[2]))
        self.scene.look_at(doubt.point[:2] + np.array([-away, away]), DOUBT_MARGIN, CLOSEST)

    def _answer(self, index: int) -> None:
        if not (doubt := self.doubt) or index >= len(doubt.alternatives):
            return
        cell, before = doubt.alternatives[index][0], self.numbers
        if doubt.is_soma:
            self._act(Action.of("add_soma" if cell else "remove_soma", doubt.point))
        else:
            self._act(Action.of("share", doubt.point, *([self.history.state.draft.inside_cell(cell)] if cell else [])))
        self._follow()
        self._doubt(f"{self._said['message'][0]} " * bool(index or self.numbers.changes(before)))

    def _cell(self) -> None:
        cells = self.numbers.cells
        waiting = [soma for soma in cells.somata if not soma.review]
        soma = next((soma for soma in waiting if soma.cell > self.shown_cell), waiting[0] if waiting else None)
        self._show(None, soma.cell if soma else 0)
        if not soma:
            self._whole()
            self._tell("Every cell has been checked.")
            return
        own = [soma.outline, *(cells.segments[i].xy[:, :2] for i in cells.of_cell(soma.cell))]
        self.scene.look_at(np.vstack(own), CELL_MARGIN, CLOSEST)
        self._tell(f"Mend cell {soma.cell}, then press Enter to accept it. Cells still to check: {len(waiting)}.")

    def _enter(self) -> None:
        if soma := self.numbers.cells.soma(self.shown_cell):
            if not soma.review:
                self._act(Action.of("accept_cell", self.history.state.draft.inside_cell(self.shown_cell)))
            self._cell()
        else:
            self._answer(0)

    def _hide(self) -> None:
        self.is_hidden = not self.is_hidden
        self._draw_cells()

    def _draw_cells(self) -> None:
        marks = [] if self.is_hidden else scene.all_cells(self.numbers.cells, self.palette, self.slice)
        self.scene.draw(scene.CELLS, marks)

    def _faint(self) -> None:
        self.is_faint = not self.is_faint
        self._draw_picture()

    def _draw_picture(self) -> None:
        self.scene.draw(scene.PICTURE, scene.faint(self.history.lines.evidence, self.slice) if self.is_faint else [])

    def _whole(self) -> None:
        self.scene.look_at(np.array([(0, 0), self.history.image.shape[::-1]], float), 0, 100 * CLOSEST)

    def _save(self) -> None:
        self._tell("Saving...")
        self._tell(self.subject.save())

    def _leave_for(self, step: int) -> None:
        self._tell("Tracing...")
        try:
            self._tell(self.subject.step(step))
        finally:
            if self.subject.history is not self.history:
                self._begin()
                self._whole()

    def _start(self, tool: str) -> None:
        state = self.history.state
        self.gesture = Gesture(tool, self.editor, state.latest.cells, state.draft)

    def _show(self, doubt: Doubt | None, cell: int) -> None:
        self.doubt, self.shown_cell = doubt, cell

    def _redraw(self) -> None:
        self.numbers = Numbers(self.history.state.latest.cells, self.history.voxel_size)
        self.palette = cell_colours(self.numbers.cells.somata, self.numbers.cells.segments, self.palette)
        self._start(self.tool)
        self.is_hidden = False
        self._draw_cells()

    def _follow(self) -> None:
        """Bring the upper layers and the panel into line with the state."""
        (_, _, shift, point, zoom), gesture, cells = self.event, self.gesture, self.numbers.cells
        is_lasso = self._is_dragging() and gesture.tool in ("delete", "soma")
        # The view jumps to a doubt, and what then happens to lie under the pointer must not be taken for it.
        is_aimed = not np.isnan(point).any() and not (self.doubt and not gesture.points)
        thing = gesture.under(point, zoom) if is_aimed and not is_lasso and not self.is_hidden else None
        if not self.scene.shows(scene.SHOWN, shown := (cells, self.doubt, self.shown_cell, zoom, self.is_hidden)):
            marks = (
                scene.question(cells, self.palette, self.doubt, zoom)
                if self.doubt
                else scene.lit_cell(cells, self.palette, self.shown_cell)
            )
            self.scene.draw(scene.SHOWN, [] if self.is_hidden else marks, shown)
        if not self.scene.shows(scene.HOVER, hovered := (cells, thing, gesture.tool, shift, len(gesture.points))):
            self.scene.draw(scene.HOVER, [] if thing is None else gesture.lit(thing, shift, self.palette), hovered)
        if is_lasso:
            outline = scene.closed(gesture.lasso(self.drag))
            self.scene.draw(
                scene.PENDING, scene.lines([outline], scene.DOOMED if gesture.tool == "delete" else WHITE, 1)
            )
        else:
            self.scene.draw(scene.PENDING, gesture.pending(point, zoom))

        cell = (self.shown_cell if cells.soma(self.shown_cell) else None) if thing is None else gesture.cell_of(thing)
        parts = {name: ("", "on" if name == gesture.tool else "plain") for name in panel.TOOLS}
        parts["caption"] = panel.caption(self.subject.caption), "plain"
        parts["total"] = self.numbers.total(), "plain"
        parts["under"] = "" if cell is None else self.numbers.of_cell(cell), "plain"
        parts["hide"] = "", "on" if self.is_hidden else "plain"
        parts["faint"] = "", "on" if self.is_faint else "plain"
        for name, count in (
            ("undo", self.history.count),
            ("undo_all", self.history.count),
            ("redo", self.history.undone),
        ):
            parts[name] = "", "plain" if count else "off"
        self._say(parts | panel.answers(self.doubt))

    def _is_dragging(self) -> bool:
        return len(self.drag) > 1 and np.ptp(self.drag, axis=0)[:2].max() * self.event.zoom > SHORTEST_DRAG

    def _tell(self, text: str, warning: bool = False) -> None:
        sentence = f"{text[:1].upper()}{text[1:]}{'.' * (not text.endswith(('.', '?')))}" if warning else text
        self._say({"message": (sentence, "warning" if warning else "plain")})

    def _say(self, parts: dict[str, tuple[str, str]]) -> None:
        if changed := {name: part for name, part in parts.items() if self._said.get(name) != part}:
            self._said |= changed
            self.host.ask("edit-say", *(text for name, part in changed.items() for text in (name, *part)))
