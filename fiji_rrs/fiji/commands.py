"""The commands under Plugins › RRS."""

from __future__ import annotations

import traceback
from dataclasses import replace

from fiji_rrs import compiling
from fiji_rrs.errors import Cancelled, FijiRrsError, ImageError
from fiji_rrs.fiji import display
from fiji_rrs.fiji.dialog import Dialog, Layout
from fiji_rrs.fiji.host import Exchange, Host
from fiji_rrs.fiji.options import Options, Request, interpret, parse
from fiji_rrs.fiji.source import Plane, Source
from fiji_rrs.files.folder import ResultsFolder
from fiji_rrs.files.rois import encode_rois
from fiji_rrs.pipeline import analyze_image
from fiji_rrs.result import Result, Table
from fiji_rrs.settings import DECLARATIONS


def _group(name: str) -> tuple[str, ...]:
    return tuple(setting for setting, declared in DECLARATIONS.items() if declared.group == name)


_READING = ("pixel_size", "polarity", "intensity_channel")
LAYOUTS = {
    "trace": Layout(
        "RRS Trace Neurites",
        "Most images need nothing set. Raise the sensitivity\nfor fainter neurites, or lower it for clear ones only.",
        ("sensitivity", "preset", "channel", "nuclei_channel", "planes"),
        (*_READING, *_group("Tracing"), *_group("Cells"), "seeding", "seed", "save"),
    ),
    "neurphologyj": Layout(
        "RRS NeurphologyJ",
        "Type your laboratory's values, or leave auto to have\nthem estimated. The paper's are 19, 245, 6 and 15.",
        (*_group("NeurphologyJ"), "channel", "planes"),
        (*_READING, "ownership", "save"),
    ),
    "measure": Layout(
        "RRS Measure ROIs",
        "Lines are measured as neurites, and areas as somata.\nAuto takes the ROI Manager's, or else the overlay's.",
        ("rois", "channel", "planes"),
        (*_READING, "save"),
    ),
    "sholl": Layout(
        "RRS Sholl Analysis",
        "Counts crossings about each soma, or about a point or a straight\n"
        "line that you select first. An image with no ROIs is traced first.",
        ("sholl_step", "sholl_origin", "channel", "planes"),
        ("rois", "sensitivity", *_READING, "save"),
    ),
}
TABLES = {"cells": "RRS Cells", "segments": "RRS Segments", "sholl": "RRS Sholl"}


def serve(command: str, exchange: Exchange) -> str:
    """Run a command. Returns nothing if it went well, `cancelled`, or a message for the user."""
    host = Host(exchange)
    try:
        with compiling.announced(host.status):
            _Run(command, host).run()
    except Cancelled:
        return "cancelled"
    except (FijiRrsError, OSError) as error:
        return str(error)
    except MemoryError:
        return "out of memory; select a part of the image"
    except Exception as error:  # a fault of ours, which must not take ImageJ down
        traceback.print_exc()
        return f"unexpected {type(error).__name__}: {error}"
    return ""


class _Run:
    def __init__(self, command: str, host: Host) -> None:
        self.command, self.host = command, host
        self._look()

    def _look(self) -> None:
        """The user can change the slice and the selection while the dialog is open."""
        self.source = Source(self.host)
        self.region, self.points = self.source.selection()

    def run(self) -> None:
        request = self._request()
        self._look()
        planes = self.source.planes(request.planes)
        folder = ResultsFolder(request.save) if request.save else None
        shown = ["images", "cells", "segments"] + ["sholl"] * (self.command == "sholl")
        tables: dict[str, list[Table]] = {name: [] for name in shown}
        try:
            for plane in planes:
                result, was_drawn = self._analyze(request, plane, len(planes) == 1)
                if folder:
                    folder.add(result)
                self.host.ask("show-rois", not was_drawn, plane.slice, plane.frame, *encode_rois(result).values())
                for name, parts in tables.items():
                    parts.append(result.tables[name])
        finally:  # planes that were finished before Esc are kept
            if tables["images"]:
                self.host.ask("finish-rois")
                for name, parts in reversed(tables.items()):
                    display.show_tables(self.host, TABLES.get(name, "Results"), parts)
        display.show_steps(self.host, result)
        if self.command == "sholl":
            display.show_sholl(self.host, result)
        self.host.status(_line(result))

    def _request(self) -> Request:
        scripted, headless, text = self.host.texts("call")
        fixed = {"method": "neurphologyj"} if self.command == "neurphologyj" else {}
        suggested: Options = {}
        if self.command == "sholl" and self.points is not None:
            suggested["sholl_origin"] = ",".join(f"{value:g}" for value in self.points.ravel())
        suggested |= parse(text)
        wants_dialog = suggested.pop("dialog", "no") == "yes" or scripted == "false"
        request = interpret(suggested | fixed)
        if headless == "true" or not wants_dialog:
            return request
        preview = self._preview if self.command in ("trace", "neurphologyj") else None
        try:
            return interpret(
                Dialog(self.host, self.source, LAYOUTS[self.command], fixed, preview).ask(suggested) | fixed
            )
        finally:
            self.host.ask("preview")

    def _analyze(self, request: Request, plane: Plane, alone: bool) -> tuple[Result, bool]:
        """The result, and whether it was measured from ROIs."""
        if self.command in ("measure", "sholl"):
            drawing = self.source.drawing(request.rois, plane)
            if drawing.lines or drawing.outlines or (self.command == "measure" and not alone):
                return analyze_image(self.source.read(plane, None), request.settings, self.host.progress, drawing), True
            if self.command == "measure":
                raise ImageError(
                    "there are no lines or areas to measure; trace the image first, or add ROIs with the T key"
                )
        return analyze_image(self.source.read(plane, self.region), request.settings, self.host.progress), False

    def _preview(self, request: Request | None) -> str:
        if request is None:
            self.host.ask("preview")
            return ""
        self._look()
        (plane,) = self.source.planes("current" if request.planes == "all" else request.planes)
        result, _ = self._analyze(replace(request, settings=replace(request.settings, show_steps="no")), plane, True)
        rois = encode_rois(result)
        self.host.ask("preview", len(rois), *rois.values())
        self.host.status(result.summary["notes"] or "preview")
        return _line(result)


def _line(result: Result) -> str:
    row = result.summary
    unit = "µm" if result.pixel_size else "px"
    somata = "1 soma" if row["soma_count"] == 1 else f"{row['soma_count']} somata"
    return f"{row['neurite_length']:,.0f} {unit} of neurite, {somata}"
