"""A command's dialog, made from the settings' declaration. Form.java draws it."""

from __future__ import annotations

import json
import textwrap
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from fiji_rrs.declaration import AUTO
from fiji_rrs.errors import Cancelled, FijiRrsError, SettingsError
from fiji_rrs.fiji.host import Host
from fiji_rrs.fiji.layouts import LAYOUTS, OF_METHOD
from fiji_rrs.fiji.options import Options, Request, interpret, own_options, parse
from fiji_rrs.fiji.source import Source
from fiji_rrs.files.profile import profile_text, read_profile
from fiji_rrs.settings import DECLARATIONS

LABELS = {
    "preset": "Kind of image",
    "channel": "Neurite channel",
    "nuclei_channel": "Nuclei channel (0 for none)",
    "exclude": "Leave out (ROI file or mask)",
    "planes": "Planes of the stack",
    "rois": "Take ROIs from",
    "save": "Also save files in folder",
    "modality": "Kind of light",
    "model": "Taught model",
    "polarity": "Neurites are",
    "min_length": "Shortest neurite",
    "max_gap": "Widest gap to bridge",
    "somata": "Find somata by",
    "ownership": "Assign neurites by",
    "show_steps": "Show intermediate images",
    "sholl_step": "Sholl step (µm, or px if uncalibrated)",
    "sholl_origin": "Sholl centre (somata, edge, x,y or x1,y1,x2,y2)",
    "axon_channel": "Axon marker's channel (0 for none)",
    "dendrite_channel": "Dendrite marker's channel (0 for none)",
    "degeneration": "Measure degeneration",
    "seed": "Random seed",
    "preview": "Preview",
    "dimensions": "Dimensions (2 projects a stack)",
    "projection": "Project slices by",
    "alpha": "Concise (0) or full (1) traces",
    "measure": "Description length",
    "search": "Settings to vary",
    "sample": "Images of the folder to use",
    "tune input": "Folder (empty: the open image)",
    "tune out": "Save the profile as",
    "teach input": "Folder (empty: the open image)",
    "labels": "Folder of tracings (optional)",
    "soma_labels": "Folder of soma outlines (optional)",
    "teach out": "Save the model as",
    "minutes": "Minutes to learn for",
    "swc_unit": "Unit of SWC files",
    "batch input": "Folder of images",
    "batch out": "Folder for results (empty: inside it)",
    "plate_map": "Plate map or sheet (optional)",
    "review input": "Folder of results",
    "image": "Start at the image (optional)",
    "blind": "Hide names and treatments",
    "control": "Control condition (optional)",
    "folders": "Subfolders are (such as condition/culture)",
    "split_by": "Split by columns (with commas)",
    "pattern": "Pattern of the names",
    "scheduler": "Dask scheduler",
    "overwrite": "Drop the folder's earlier results",
    "dry_run": "Only show how the files are read",
}
KINDS = {
    **dict.fromkeys(("sensitivity", "alpha"), "slider"),
    **dict.fromkeys(("sholl_origin", "pattern", "scheduler", "search", "image"), "long"),
    **dict.fromkeys(("control", "folders", "split_by"), "long"),
    **dict.fromkeys(("save", "input", "batch out", "labels", "soma_labels"), "folder"),
    **dict.fromkeys(("classifier", "model", "exclude", "plate_map", "tune out", "teach out"), "file"),
}
FIXED = {"neurphologyj": {"method": "neurphologyj"}}
CHANNELS = ("channel", "nuclei_channel", "intensity_channel", "axon_channel", "dendrite_channel")
# These would be wrong for the next run, so the dialog does not remember them.
FOR_ONE_RUN = ("save", "sholl_origin", "pixel_size", "slice_spacing", "overwrite", "dry_run", "image")
PAGES = {"more": "More...", "method": "Method...", "measures": "Measures..."}
BUTTONS = {"load": "Load...", "store": "Save...", "reset": "Defaults"}

Preview = Callable[[Request | None], str]
"""Shows the traces for a request, or with None takes them away, and returns a line about them."""


def request_for(
    command: str, host: Host, source: Source | None, suggested: Options | None = None, preview: Preview | None = None
) -> Request:
    """From a macro's options, or from the dialog."""
    scripted, headless, text = host.texts("call")
    options = (suggested or {}) | parse(text)
    wants_dialog = options.pop("dialog", "no") == "yes" or scripted == "false"
    request = interpret(options | FIXED.get(command, {}), command)
    if headless == "true" or not wants_dialog:
        return request
    try:
        return Dialog(command, host, source, preview).ask(options)
    finally:
        host.ask("preview")


def fill_in(command: str, host: Host, options: Options) -> None:
    """Have a command's dialog open with these values next time."""
    dialog = Dialog(command, host, None, None)
    host.ask("remember", dialog.memory, json.dumps(dialog.options | options))


class Dialog:
    """Its state is the options that differ from the preset, which are also what a macro records."""

    def __init__(self, command: str, host: Host, source: Source | None, preview: Preview | None) -> None:
        self.command, self.host, self.source, self.preview = command, host, source, preview
        self.layout, self.fixed, self.own = LAYOUTS[command], FIXED.get(command, {}), own_options(command)
        self.memory = "fiji_rrs." + self.layout.title.replace(" ", "_")
        self.previewing = False
        self.options: Options = {}
        with suppress(ValueError):  # nothing is remembered yet, or nothing that this version takes
            self.options = self._checked(self._applicable(json.loads(host.texts("recall", self.memory)[0])))

    def ask(self, suggested: Options) -> Request:
        self.options |= suggested
        while (event := self._show(self.layout.main, main=True)) != "ok":
            if event == "cancel":
                raise Cancelled
            try:
                self._press(event)
            except (FijiRrsError, OSError) as error:
                self.host.ask("tell", error)
        lasting = {name: value for name, value in self.options.items() if name not in FOR_ONE_RUN}
        self.host.ask("remember", self.memory, json.dumps(lasting))
        # One option at least, or the recorded command would open its dialog again.
        recorded = {self.layout.main[0]: self._values()[self.layout.main[0]]} | self.options
        self.host.ask("record", f"{self.layout.title}...", *(part for option in recorded.items() for part in option))
        return self._request()

    def _press(self, button: str) -> None:
        if button == "reset":
            self.options = {}
        elif button in PAGES:
            before, names = self.options, self._page(button)
            while (event := self._show(names, main=False)) not in ("ok", "cancel"):
                pass
            if event == "cancel":
                self.options = before
        elif button == "load" and (path := self.host.texts("choose-file", "Load a profile", "")[0]):
            loaded = {name: _text(value) for name, value in read_profile(Path(path)).items() if name not in self.fixed}
            kept = {name: value for name, value in self.options.items() if name in self.own and name != "preset"}
            self.options = self._checked(kept | loaded)
        elif button == "store" and (path := self.host.texts("choose-file", "Save the profile", "profile")[0]):
            Path(path).write_text(profile_text(self._request().settings), "utf-8")

    def _page(self, button: str) -> tuple[str, ...]:
        """The settings behind a button."""
        if button == "method":
            return OF_METHOD[self._request().settings.method] * ("method" in self.layout.main)
        return self.layout.rare if button == "more" else self.layout.measures

    def _show(self, names: tuple[str, ...], main: bool) -> str:
        """Until a button is pressed, whose name is returned."""
        shown = self._applicable({name: self._values()[name] for name in names})
        if self.preview:
            shown["preview"] = "yes" if self.previewing else "no"
        fields = [("message", self.layout.message, "", "")] * main + [self._field(*item) for item in shown.items()]
        if hidden := [name.replace("_", " ") for name in self.options if main and name not in shown]:
            fields.append(("message", f"Also set: {textwrap.fill(', '.join(hidden), 70)}", "", ""))
        if main and self.layout.rare:
            pages = {name: label for name, label in PAGES.items() if self._page(name)}
            fields += [("button", label, name, "") for name, label in (pages | BUTTONS).items()]
        title = self.layout.title + ("" if main else ": more settings")
        self.host.ask("form-open", title, *(part for field in fields for part in field))
        start, event = self.options, "changed"
        try:
            self._refresh()
            while event == "changed":
                event, *values = self.host.texts("form-wait")
                typed = dict(zip(shown, values, strict=True))
                self.previewing = typed.pop("preview", "no") == "yes"
                try:
                    self.options = self._checked(start | {name: v for name, v in typed.items() if v != shown[name]})
                except SettingsError as error:
                    self.host.ask("tell" if event == "ok" else "form-note", error)
                    event = "again" if event == "ok" else event
                else:
                    if event == "changed":
                        self._refresh()
        finally:
            self.host.ask("form-close")
        return event

    def _refresh(self) -> None:
        try:
            self.host.ask(
                "form-note", self.preview(self._request() if self.previewing else None) if self.preview else ""
            )
        except Cancelled:
            pass  # a newer change is waiting
        except FijiRrsError as error:
            self.host.ask("form-note", error)

    def _field(self, name: str, value: str) -> tuple[str, str, str, str]:
        label = LABELS.get(f"{self.command} {name}") or LABELS.get(name, name.replace("_", " ").capitalize())
        if name == "preview":
            return "checkbox", label, value, ""
        declared = DECLARATIONS.get(name) or self.own[name][0]
        choices = declared.choices
        if name == "dimensions":
            choices = ("2", "3")
        if name in CHANNELS and self.source:
            choices = tuple(map(str, range(int(declared.low), self.source.channels + 1)))
        if choices and declared.optional:
            choices = (AUTO, *choices)
        if declared.unit:
            label += f" ({declared.unit})"
        if choices == ("no", "yes"):
            return "checkbox", label, value, ""
        kind = "choice" if choices else KINDS.get(f"{self.command} {name}") or KINDS.get(name, "text")
        return kind, label, "" if kind == "file" and value == AUTO else value, "\n".join(choices)

    def _request(self) -> Request:
        return interpret(self.options | self.fixed, self.command)

    def _values(self, options: Options | None = None) -> Options:
        options = self.options if options is None else options
        own = {name: default for name, (_, default) in self.own.items()}
        settings = asdict(interpret(options | self.fixed, self.command).settings)
        return own | options | {name: _text(value) for name, value in settings.items()}

    def _checked(self, options: Options) -> Options:
        """The options that differ from what the preset and the profile give. A wrong one raises `SettingsError`."""
        unset = {"preset": "default", "profile": ""}
        base = {name: options.get(name, value) for name, value in unset.items()}
        values, given = self._values(options), self._values(base) | unset
        return {name: values[name] for name in options if values[name] != given[name]}

    def _applicable(self, options: Options) -> Options:
        def applies(name: str, value: str) -> bool:
            if not self.source:
                return name != "planes"
            if name in CHANNELS:
                return self.source.channels > 1 and (value == AUTO or int(value) <= self.source.channels)
            if name in ("dimensions", "slice_spacing"):
                return self.source.slices > 1
            return name != "planes" or self.source.slices * self.source.frames > 1

        return {name: value for name, value in options.items() if applies(name, value)}


def _text(value: object) -> str:
    return AUTO if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)
