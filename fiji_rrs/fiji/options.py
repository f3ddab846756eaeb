"""A command's options as a macro writes them: `key=value key=[value with spaces] flag`."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

from fiji_rrs.errors import SettingsError
from fiji_rrs.fiji.source import PLANES
from fiji_rrs.files.profile import load_settings
from fiji_rrs.settings import Settings

Options = dict[str, str]

ROI_SOURCES = ("auto", "manager", "overlay")

# A bracket closes a value only where the next option or the end follows, so a path may hold brackets itself.
_OPTION = re.compile(
    r"\s*([\w-]+)(?:=(?:\[(.*?)\](?=\s*$|\s+[\w-]+(?:=|\s*$|\s+[\w-]+=))|'(.*?)'(?=\s|$)|(?!\[)(\S*)))?(?=\s|$)",
    re.DOTALL,
)


@dataclass(frozen=True)
class Request:
    settings: Settings
    planes: str
    rois: str
    save: Path | None


def parse(text: str) -> Options:
    options, at = {}, 0
    while text[at:].strip():
        if not (found := _OPTION.match(text, at)):
            raise SettingsError(f"cannot read the options from {text[at:].strip()!r}; write key=value or key=[a value]")
        value = next((group for group in found.groups()[1:] if group is not None), "yes")
        options[found[1].lower().replace("-", "_")], at = value, found.end()
    return options


def interpret(options: Options) -> Request:
    """The options that are not settings are `preset`, `profile`, `planes`, `rois` and `save`."""
    rest = dict(options)
    preset, profile, save = (rest.pop(name, "").strip() for name in ("preset", "profile", "save"))
    planes, rois = _one_of("planes", rest, PLANES), _one_of("rois", rest, ROI_SOURCES)
    settings = load_settings(preset or None, Path(profile).expanduser() if profile else None, rest)
    return Request(settings, planes, rois, Path(save).expanduser() if save else None)


def _one_of(name: str, options: Options, choices: tuple[str, ...]) -> str:
    value = options.pop(name, choices[0]).lower()
    if value not in choices:
        raise SettingsError(f"{name} cannot be {value!r}; it takes {', '.join(choices)}")
    return value
