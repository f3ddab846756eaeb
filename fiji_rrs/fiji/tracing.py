"""The commands that trace or measure the open image."""

from __future__ import annotations

from collections import defaultdict
from contextlib import ExitStack
from dataclasses import replace

from fiji_rrs.errors import ImageError
from fiji_rrs.fiji import display
from fiji_rrs.fiji.dialog import request_for
from fiji_rrs.fiji.host import Host
from fiji_rrs.fiji.options import Options, Request
from fiji_rrs.fiji.source import Plane, Source
from fiji_rrs.files.earlier_settings import kept_settings
from fiji_rrs.files.writing.rois import encode_rois
from fiji_rrs.pipeline import analyze_image
from fiji_rrs.result import Result, Table
from fiji_rrs.screen.storing.folder import ResultsFolder
from fiji_rrs.survey.choice import Choice, common_choice, telling_frames
from fiji_rrs.timelapse import Trail

TABLES = {"cells": "RRS Cells", "segments": "RRS Segments", "sholl": "RRS Sholl"}


class Tracing:
    def __init__(self, command: str, host: Host) -> None:
        self.command, self.host = command, host
        self._look()

    def _look(self) -> None:
        """The user can change the slice and the selection while the dialog is open."""
        self.source = Source(self.host)
        self.region, self.points = self.source.selection()

    def run(self) -> None:
        suggested: Options = {}
        if self.command == "sholl" and self.points is not None:
            suggested["sholl_origin"] = ",".join(f"{value:g}" for value in self.points.ravel())
        preview = self._preview if self.command in ("trace", "neurphologyj") else None
        request = request_for(self.command, self.host, self.source, suggested, preview)
        self._look()
        self.carry_out(request)

    def carry_out(self, request: Request) -> None:
        planes = self.source.planes(request["planes"])
        shown = ["images", "cells", "segments"] + ["sholl"] * (self.command == "sholl")
        tables: dict[str, list[Table]] = {name: [] for name in shown}
        trails: dict[int, Trail] = defaultdict(Trail)  # by slice
        with ExitStack() as ending:  # planes that were finished before Esc are kept
            folder = ending.enter_context(ResultsFolder(request.path("save"))) if request["save"] else None
            if folder:
                if (held := folder.held(request.settings, request.earlier)) != request.settings:
                    self.host.log(f"RRS: {kept_settings(held, request.settings)}")
                    request = replace(request, settings=held)
                folder.adopt(request.settings, "save in another folder", [self.source.name_of(p) for p in planes])
                ending.callback(folder.export)
            ending.callback(self._show, tables)
            is_time_lapse = planes[-1].frame > planes[0].frame
            telling = (
                self.source.read(planes[i], None, request.settings.projection) for i in telling_frames(len(planes))
            )
            choice = common_choice(telling, request.settings) if is_time_lapse else None
            for plane in planes:
                trail = trails[plane.slice] if is_time_lapse else None
                result, was_drawn = self._analyze(request, plane, len(planes) == 1, trail, choice)
                if folder:
                    folder.keep(result)
                self.host.ask("show-rois", not was_drawn, plane.slice, plane.frame, *encode_rois(result).values())
                for name, parts in tables.items():
                    parts.append(result.tables[name])
        display.show_steps(self.host, result)
        if self.command == "sholl":
            display.show_sholl(self.host, result)
        if trails:
            display.show_growth(self.host, self.source.name, tables["images"], len(trails))
        self.host.status("; ".join(filter(None, (display.line(result), result.summary["notes"]))))

    def _show(self, tables: dict[str, list[Table]]) -> None:
        if tables["images"]:
            self.host.ask("finish-rois")
            for name, parts in reversed(tables.items()):
                display.show_tables(self.host, TABLES.get(name, "Results"), parts)

    def _analyze(
        self, request: Request, plane: Plane, alone: bool, trail: Trail | None = None, choice: Choice | None = None
    ) -> tuple[Result, bool]:
        """The result, and whether it was measured from ROIs."""
        settings, progress = request.settings, self.host.progress
        if self.command in ("measure", "sholl"):
            drawing = self.source.drawing(request["rois"], plane)
            if drawing.lines or drawing.outlines or (self.command == "measure" and not alone):
                image = self.source.read(plane, None, settings.projection)
                return analyze_image(image, settings, progress, drawing, trail, choice), True
            if self.command == "measure":
                raise ImageError(
                    "there are no lines or areas to measure; trace the image first, or add ROIs with the T key"
                )
        image = self.source.read(plane, self.region, settings.projection)
        return analyze_image(image, settings, progress, trail=trail, choice=choice), False

    def _preview(self, request: Request | None) -> str:
        if request is None:
            self.host.ask("preview")
            return ""
        self._look()
        (plane,) = self.source.planes("current" if request["planes"] in ("all", "current") else "projection")
        result, _ = self._analyze(replace(request, settings=replace(request.settings, show_steps="no")), plane, True)
        rois = encode_rois(result)
        self.host.ask("preview", len(rois), *rois.values())
        self.host.status(result.summary["notes"] or "preview")
        return display.line(result)
