"""The commands that trace or measure the open image."""

from __future__ import annotations

from collections import defaultdict
from contextlib import ExitStack
from dataclasses import asdict, replace

from fiji_rrs.arbors.drawn import Drawing, is_as_traced
from fiji_rrs.editing.edits import Corrections
from fiji_rrs.editing.history import History
from fiji_rrs.editing.rois import measure_rois
from fiji_rrs.errors import ImageError
from fiji_rrs.fiji import display
from fiji_rrs.fiji.around import Around
from fiji_rrs.fiji.dialog import request_for
from fiji_rrs.fiji.host import Host
from fiji_rrs.fiji.memory import Memory
from fiji_rrs.fiji.options import Options, Request
from fiji_rrs.fiji.source import Plane, Source
from fiji_rrs.files.earlier_settings import kept_settings
from fiji_rrs.files.writing.rois import IN_SLICE, encode_rois, sholl_rings
from fiji_rrs.image import Image
from fiji_rrs.methods.frames import look_ahead
from fiji_rrs.pipeline import analyze_image
from fiji_rrs.result import Result, Table
from fiji_rrs.screen.storing.folder import ResultsFolder
from fiji_rrs.settings import Settings
from fiji_rrs.survey.choice import Choice, common_choice, telling_frames
from fiji_rrs.timelapse.trail import Trail, ahead


class Tracing:
    def __init__(self, command: str, host: Host) -> None:
        self.command, self.host = command, host
        self._were_read = False  # whether the new traces are made from ROIs
        self._look()

    def _look(self) -> None:
        """The user can change the slice and the selection while the dialog is open."""
        self.source = Source(self.host)
        self.region, self.points = self.source.selection()

    def run(self) -> None:
        suggested: Options = {}
        if self.command == "sholl" and self.points is not None:
            memory = Memory.recall(self.host, self.source, *self.source.planes("projection"))
            depth = [self.source.shown.slice - 1] * (len(self.points) == 1 and _is_of_stack(memory))
            suggested["sholl_origin"] = ",".join(f"{value:g}" for value in (*self.points.ravel(), *depth))
            suggested |= {"dimensions": "3"} if depth else {}
        preview = self._preview if self.command in ("trace", "neurphologyj") else None
        request = request_for(self.command, self.host, self.source, suggested, preview)
        self._look()
        self.carry_out(request)

    def carry_out(self, request: Request) -> None:
        planes = self.source.planes(request["planes"])
        shown = display.USUAL_TABLES + ("sholl",) * (self.command == "sholl")
        tables: list[dict[str, Table]] = []
        trails: dict[int, Trail] = defaultdict(Trail)  # by slice
        with ExitStack() as ending:  # planes that were finished before Esc are kept
            folder = ending.enter_context(ResultsFolder(request.path("save"))) if request["save"] else None
            if folder:
                if self.command == "measure" and folder.entry_for(self.source.name, self.source.file):
                    request = replace(request, settings=_over(folder.stored_settings(), request.settings))
                if (held := folder.held(request.settings, request.earlier)) != request.settings:
                    self.host.log(f"RRS: {kept_settings(held, request.settings)}")
                    request = replace(request, settings=held)
                folder.adopt(request.settings, "save in another folder", [self.source.name_of(p) for p in planes])
                ending.callback(folder.export)
            ending.callback(self._show, tables, shown)
            is_time_lapse = planes[-1].frame > planes[0].frame
            telling = (
                self.source.read(planes[i], None, request.settings.projection) for i in telling_frames(len(planes))
            )
            choice = common_choice(telling, request.settings) if is_time_lapse else None
            for plane in planes:
                trail = trails[plane.slice] if is_time_lapse else None
                if trail and self.command != "measure":
                    self._look_ahead(trail, plane, request.settings, choice)
                result, rois = self._analyze(request, plane, len(planes) == 1, trail, choice)
                if folder:
                    folder.keep(result)
                if result.summary["unfamiliar"]:
                    self.host.log(f"RRS: {result.name} is {result.summary['notes']}")
                rings = sholl_rings(result) if self.command == "sholl" else []
                self.host.ask("show-rois", plane.slice, plane.frame, *rois.values(), *rings)
                tables.append({name: result.tables[name] for name in shown})
        display.show_steps(self.host, result)
        if self.command == "sholl":
            display.show_sholl(self.host, result)
        if trails:
            display.show_growth(self.host, self.source.name, [each["images"] for each in tables], len(trails))
        self.host.status("; ".join(filter(None, (display.line(result), result.summary["notes"]))))

    def _look_ahead(self, trail: Trail, plane: Plane, settings: Settings, choice: Choice | None) -> None:
        def read(frame: int) -> Image:
            return self.source.read(Plane(plane.slice, frame + 1), self.region, settings.projection)

        reads = ahead(read, plane.frame - 1, self.source.frames)
        look_ahead(trail, plane.frame - 1, reads, settings, choice, self.host.progress)

    def _show(self, tables: list[dict[str, Table]], names: tuple[str, ...]) -> None:
        if tables:
            self.host.ask("finish-rois", self._were_read)
            display.show_results(self.host, tables, names)

    def _analyze(
        self, request: Request, plane: Plane, alone: bool, trail: Trail | None, choice: Choice | None
    ) -> tuple[Result, dict[str, bytes]]:
        """The result, and the plane's ROIs."""
        earlier = Memory.recall(self.host, self.source, plane)
        settings = request.settings
        if self.command in ("measure", "sholl"):
            drawing = self.source.drawing(request["rois"], plane)
            is_deep = any(IN_SLICE.fullmatch(name) for name, _ in (*drawing.lines, *drawing.outlines))
            is_deep |= settings.dimensions == 3 and not plane.slice
            if is_deep and self.command == "measure":
                raise ImageError(
                    "ROIs are flat, so they are measured in two dimensions only; "
                    "mend a stack's traces with RRS Edit Traces, which also gives their tables"
                )
            if is_deep:  # the stack is traced again, as it was before and with its edits
                drawing, held = Drawing([], []), earlier.settings if earlier and _is_of_stack(earlier) else settings
                settings = replace(_over(held, settings), dimensions=3)
            if drawing.lines or drawing.outlines or (self.command == "measure" and not alone):
                result = self._measure(drawing, request.settings, plane, choice, earlier)
                return result, encode_rois(result)
            if self.command == "measure":
                raise ImageError(
                    "there are no lines or areas to measure; trace the image first, or add ROIs with the T key"
                )
        memory = Memory(settings, self.region, choice, trail and replace(trail), _edits(earlier))
        around = None
        if self.region is not None and settings.dimensions == 2:
            around = Around.of(self.source.drawing("auto", plane), self.region)
        if around:
            trail = trail or Trail()
            trail.numbered = max(trail.numbered, around.highest_cell)
            result = self._trace(replace(memory, corrections=None), plane, trail)
            return result, around.rois_with(result)
        result = self._trace(memory, plane, trail)
        memory.store(self.host, self.source, plane)
        return result, encode_rois(result)

    def _trace(self, memory: Memory, plane: Plane, trail: Trail | None) -> Result:
        """With the edits that the plane had, which are facts of the image whatever the settings."""
        image = self.source.read(plane, memory.region, memory.settings.reading)
        origin = memory.origin(image, self.source.file_of(plane))
        if not memory.corrections:
            result = analyze_image(image, memory.settings, self.host.progress, trail=trail, choice=memory.choice)
            return replace(result, _origin=origin)
        history = History(origin, memory.settings, self.host.progress)
        if trail and history.trail:
            vars(trail).update(vars(history.trail))
        return history.result()

    def _measure(
        self, drawing: Drawing, settings: Settings, plane: Plane, choice: Choice | None, earlier: Memory | None
    ) -> Result:
        """The ROIs are measured within the selection that they were traced in, unless they have been changed."""
        self._were_read, memory = True, earlier or Memory(settings)
        image = self.source.read(plane, memory.region if is_as_traced(drawing) else None, settings.projection)
        origin = replace(memory.origin(image, self.source.file_of(plane)), choice=choice)
        result = measure_rois(origin, drawing, settings, self.host.progress)
        assert result._origin
        replace(memory, corrections=result._origin.corrections).store(self.host, self.source, plane)
        return result

    def _preview(self, request: Request | None) -> str:
        if request is None:
            self.host.ask("preview")
            return ""
        self._look()
        (plane,) = self.source.planes("current" if request["planes"] in ("all", "current") else "projection")
        edits = _edits(Memory.recall(self.host, self.source, plane))
        result = self._trace(
            Memory(replace(request.settings, show_steps="no"), self.region, corrections=edits), plane, None
        )
        rois = encode_rois(result)
        self.host.ask("preview", len(rois), *rois.values())
        self.host.status(result.summary["notes"] or "preview")
        return display.line(result)


def _is_of_stack(memory: Memory | None) -> bool:
    return memory is not None and memory.settings.dimensions == 3


def _edits(memory: Memory | None) -> Corrections | None:
    """Those that a new tracing keeps. ROIs that were measured in place of one are what it replaces."""
    if not memory or not memory.corrections:
        return None
    edits = tuple(edit for edit in memory.corrections.edits if edit.kind != "lines")
    return replace(memory.corrections, edits=edits) if edits else None


def _over(held: Settings, given: Settings) -> Settings:
    """A folder's settings, with those that the user set. Measuring asks for none of the settings of tracing."""
    defaults = asdict(Settings())
    return replace(held, **{name: value for name, value in asdict(given).items() if value != defaults[name]})
