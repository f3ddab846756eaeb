"""A command's dialog, made from the settings' declaration. Form.java draws it."""

from __future__ import annotations

import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from fiji_rrs.errors import Cancelled, FijiRrsError, SettingsError
from fiji_rrs.fiji.host import Host
from fiji_rrs.fiji.options import ROI_SOURCES, Options, Request, interpret
from fiji_rrs.fiji.source import PLANES, Source
from fiji_rrs.files.profile import profile_text, read_profile
from fiji_rrs.settings import AUTO, DECLARATIONS, PRESETS

LABELS = {
    "preset": "Kind of image",
    "channel": "Neurite channel",
    "nuclei_channel": "Nuclei channel (0 for none)",
    "planes": "Planes of the stack",
    "rois": "Take ROIs from",
    "save": "Also save files in folder",
    "polarity": "Neurites are",
    "min_length": "Shortest neurite",
    "max_gap": "Widest gap to bridge",
    "somata": "Find somata by",
    "ownership": "Assign neurites by",
    "show_steps": "Show intermediate images",
    "sholl_step": "Step between radii (µm, or px if uncalibrated)",
    "sholl_origin": "Centre (somata, x,y or x1,y1,x2,y2)",
    "seed": "Random seed",
    "preview": "Preview",
}
OWN_CHOICES = {"preset": tuple(PRESETS), "planes": PLANES, "rois": ROI_SOURCES}
CHANNELS = ("channel", "nuclei_channel", "intensity_channel")
FOR_ONE_IMAGE = ("save", "sholl_origin", "pixel_size")  # not remembered, since they would be wrong for the next
BUTTONS = {"more": "More...", "load": "Load...", "store": "Save...", "reset": "Defaults"}

Preview = Callable[[Request | None], str]
"""Shows the traces for a request, or with None takes them away, and returns a line about them."""


@dataclass(frozen=True)
class Layout:
    title: str
    message: str
    main: tuple[str, ...]
    rare: tuple[str, ...]


class Dialog:
    """Its state is the options that differ from the preset, which are also what a macro records."""

    def __init__(self, host: Host, source: Source, layout: Layout, fixed: Options, preview: Preview | None) -> None:
        self.host, self.source, self.layout, self.fixed, self.preview = host, source, layout, fixed, preview
        self.memory = "fiji_rrs." + layout.title.replace(" ", "_")
        self.previewing = False
        self.options: Options = {}
        with suppress(ValueError):  # nothing is remembered yet, or nothing that this version takes
            self.options = self._checked(self._applicable(json.loads(host.texts("recall", self.memory)[0])))

    def ask(self, suggested: Options) -> Options:
        self.options |= suggested
        while (event := self._show(self.layout.main, main=True)) != "ok":
            if event == "cancel":
                raise Cancelled
            try:
                self._press(event)
            except (FijiRrsError, OSError) as error:
                self.host.ask("tell", error)
        lasting = {name: value for name, value in self.options.items() if name not in FOR_ONE_IMAGE}
        self.host.ask("remember", self.memory, json.dumps(lasting))
        # One option at least, or the recorded command would open its dialog again.
        recorded = {self.layout.main[0]: self._values()[self.layout.main[0]]} | self.options
        self.host.ask("record", *(part for option in recorded.items() for part in option))
        return self.options

    def _press(self, button: str) -> None:
        if button == "reset":
            self.options = {}
        elif button == "more":
            before = self.options
            while (event := self._show(self.layout.rare, main=False)) not in ("ok", "cancel"):
                pass
            if event == "cancel":
                self.options = before
        elif button == "load" and (path := self.host.texts("choose-file", "Load a profile", "")[0]):
            loaded = {name: _text(value) for name, value in read_profile(Path(path)).items() if name not in self.fixed}
            self.options = self._checked(loaded)
        elif button == "store" and (path := self.host.texts("choose-file", "Save the profile", "profile")[0]):
            Path(path).write_text(profile_text(self._request().settings), "utf-8")

    def _show(self, names: tuple[str, ...], main: bool) -> str:
        """Until a button is pressed, whose name is returned."""
        shown = self._applicable({name: self._values()[name] for name in names})
        if self.preview:
            shown["preview"] = "yes" if self.previewing else "no"
        fields = [("message", self.layout.message, "", "")] * main + [self._field(*item) for item in shown.items()]
        if hidden := [name.replace("_", " ") for name in self.options if main and name not in shown]:
            fields.append(("message", f"Also set, under More: {', '.join(hidden)}", "", ""))
        fields += [("button", label, name, "") for name, label in BUTTONS.items() if main]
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
        label = LABELS.get(name, name.replace("_", " ").capitalize())
        declared = DECLARATIONS.get(name)
        choices = OWN_CHOICES.get(name) or (declared.choices if declared else ())
        if name in CHANNELS:
            choices = tuple(map(str, range(int(DECLARATIONS[name].low), self.source.channels + 1)))
        if declared and choices and declared.optional:
            choices = (AUTO, *choices)
        if declared and declared.unit:
            label += f" ({declared.unit})"
        if name == "preview" or choices == ("no", "yes"):
            return "checkbox", label, value, ""
        return (
            "choice"
            if choices
            else {"sensitivity": "slider", "save": "long", "sholl_origin": "long"}.get(name, "text"),
            label,
            value,
            "\n".join(choices),
        )

    def _request(self) -> Request:
        return interpret(self.options | self.fixed)

    def _values(self, options: Options | None = None) -> Options:
        options = self.options if options is None else options
        own = {name: choices[0] for name, choices in OWN_CHOICES.items()} | {"save": ""}
        settings = asdict(interpret(options | self.fixed).settings)
        return own | options | {name: _text(value) for name, value in settings.items()}

    def _checked(self, options: Options) -> Options:
        """Those that differ from what the preset gives. Raises `SettingsError` if any is wrong."""
        values, preset = self._values(options), self._values({"preset": options.get("preset", "default")})
        preset["preset"] = "default"
        return {name: values[name] for name in options if values[name] != preset[name]}

    def _applicable(self, options: Options) -> Options:
        def applies(name: str, value: str) -> bool:
            if name in CHANNELS:
                return self.source.channels > 1 and (value == AUTO or int(value) <= self.source.channels)
            return name != "planes" or self.source.slices * self.source.frames > 1

        return {name: value for name, value in options.items() if applies(name, value)}


def _text(value: object) -> str:
    return AUTO if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)
