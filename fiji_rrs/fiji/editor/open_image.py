"""Edit the traces of the image that is open in ImageJ."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from fiji_rrs.arbors.drawn import TRACED_NAME, Drawing
from fiji_rrs.arbors.recall import marked
from fiji_rrs.editing.draft import edit_of
from fiji_rrs.editing.history import History
from fiji_rrs.fiji import display
from fiji_rrs.fiji.editor.actions import Action
from fiji_rrs.fiji.host import Host
from fiji_rrs.fiji.memory import Memory
from fiji_rrs.fiji.options import Request
from fiji_rrs.fiji.source import Source
from fiji_rrs.files.writing.rois import encode_rois
from fiji_rrs.geometry import length
from fiji_rrs.image import Image
from fiji_rrs.screen.storing.folder import ResultsFolder

EDIT = "RRS Edit Traces"
FOREIGN = "The stored edits do not fit this image, and are left out. A new edit replaces them."
SAME_LENGTH = 0.5  # px over all the ROIs of an image


class OpenImage:
    """The image itself remembers how it was traced, and its edits."""

    title, has_many = EDIT, False
    _last: tuple[tuple[object, ...], History] | None = None  # so that a macro's next edit need not trace again

    def __init__(self, host: Host, request: Request) -> None:
        self.host, self.request = host, request
        self.folder = request.path("save") if request["save"] else None
        self._open()

    def _open(self) -> None:
        source = Source(self.host)
        planes = source.planes("current") + source.planes("projection")
        found = [(plane, memory) for plane in planes if (memory := Memory.recall(self.host, source, plane))]
        plane, memory = found[0] if found else (planes[self.request["planes"] != "current"], None)
        memory = memory or Memory(self.request.settings, source.selection()[0])
        image = source.read(plane, memory.region, memory.settings.reading)
        last = OpenImage._last
        if last and last[0] == _key(image, source, memory) and _are_same(last[1].image, image):
            history = last[1]
        else:
            OpenImage._last = last = None  # frees its arrays before the next tracing
            history = History(memory.origin(image, source.file_of(plane)), memory.settings, self.host.progress)
        self.plane, self.memory, self.source, self.history, self.caption = plane, memory, source, history, image.name
        drawing = source.drawing("auto", plane)
        self._were_read = history.axes == 2 and not _are_shown(drawing, history)  # a stack's ROIs only show its traces
        self._is_changed, self.greeting = not found, FOREIGN if history.is_foreign else ""
        if self._were_read:
            edit = edit_of(drawing)
            history.add(edit, history.tried(edit, False))
            self.greeting = "These are the ROIs as you left them. Undo gives the automatic traces."
        self._note()

    def _note(self) -> None:
        """Stored edits that do not fit the image as it is now are kept until a new edit replaces them."""
        if self.history.count or not self.history.is_foreign:
            self.memory = replace(self.memory, corrections=self.history.corrections)
            self.history.is_foreign = False
        self.memory.store(self.host, self.source, self.plane)
        OpenImage._last = _key(self.history.image, self.source, self.memory), self.history

    def edited(self, action: Action) -> None:
        self._is_changed = True
        self._note()
        self.host.ask("edit-unsaved", True)
        self.host.ask("record-now", EDIT, action.name, action.text)

    def show_tables(self) -> None:
        display.show_results(self.host, [self.history.result().tables], display.USUAL_TABLES, is_update=True)

    def step(self, step: int) -> str:
        """To the plane that is now on show."""
        source = Source(self.host)
        if not step and self.plane not in source.planes("current") + source.planes("projection"):
            self.host.ask("edit-unhide")
            try:
                self._show_rois()
                self._open()
            finally:
                self.host.ask("edit-hide")
        return ""

    def save(self) -> str:
        if not self.folder:
            if not (chosen := self.host.texts("choose-folder", "Save in a folder of results")[0]):
                return "Nothing was saved."
            self.folder = Path(chosen)
        result, path, self.folder = self.history.result(), self.folder, None  # after a refusal, ask again
        with ResultsFolder(path) as folder:
            folder.adopt(folder.held(result.settings, self.request.earlier), "save in another folder", [result.name])
            folder.keep(result)
            for warning in folder.export():
                self.host.log(f"RRS: {warning}")
        self.folder = path
        self.host.ask("edit-unsaved", False)
        self.host.ask("record-now", EDIT, "save", path)
        return f"Saved in {path}."

    def finish(self) -> None:
        self._show_rois()
        if self._is_changed or self._were_read:
            tables = [self.history.result().tables]
            display.show_results(self.host, tables, display.USUAL_TABLES[1:])
            display.show_results(self.host, tables, ("images",), is_update=True)
            self.host.ask("open-results")
        self.host.status(display.line(self.history.result()))

    def _show_rois(self) -> None:
        plane = self.plane
        self.host.ask("show-rois", plane.slice, plane.frame, *encode_rois(self.history.result()).values())
        self.host.ask("finish-rois", self._were_read)

    def discreet(self, error: Exception) -> str:
        return str(error)


def _key(image: Image, source: Source, memory: Memory) -> tuple[object, ...]:
    """All that a tracing depends on, besides the pixels."""
    return image.name, image.pixel_size, source.file, memory.text(image.shape)


def _are_same(one: Image, other: Image) -> bool:
    if one.stack is None or other.stack is None:
        return one.stack is other.stack and np.array_equal(one.channels, other.channels)
    is_alike = one.stack.shape == other.stack.shape and one.slice_spacing == other.slice_spacing
    return is_alike and all(np.array_equal(one.stack[:, z], other.stack[:, z]) for z in range(one.slices))


def _are_shown(drawing: Drawing, history: History) -> bool:
    """Whether the traces among the ROIs are those of the editor. The user's own ROIs are left where they are."""
    traced = [(name, xy) for name, xy in (*drawing.lines, *drawing.outlines) if "\t" in name]
    if not traced:
        return not any(TRACED_NAME.fullmatch(name) for name, _ in drawing.lines)  # as release 0.1 saved them
    cells = history.state.full().cells
    own = [*(segment.xy for segment in cells.segments), *(soma.outline for soma in cells.somata)]
    difference = sum(length(xy) for _, xy in traced) - sum(map(length, own))
    return len(traced) == len(own) and abs(difference) < SAME_LENGTH and all(marked(*each) for each in traced)
