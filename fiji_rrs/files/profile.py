"""Settings as TOML. A run's settings.toml is a profile that repeats it."""

from __future__ import annotations

import json
import re
import tomllib
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from fiji_rrs.declaration import AUTO
from fiji_rrs.errors import SettingsError
from fiji_rrs.files.paths import expanded
from fiji_rrs.files.text import read_text
from fiji_rrs.settings import Settings, resolve

FORMAT_VERSION = 1

_PLAIN = str.maketrans({"“": '"', "”": '"', "„": '"', "\u00a0": " "})  # what word processors put in


def load_settings(preset: str | None, profile: Path | None, overrides: Mapping[str, Any]) -> Settings:
    return resolve(preset, read_profile(profile) if profile else {}, overrides)


def read_profile(path: Path) -> dict[str, Any]:
    """A relative path in it counts from the profile's own folder."""
    text = read_text(path)
    try:
        values = _parsed(text)
        if not values:
            raise SettingsError("it is empty")
        version = values.pop("format_version", FORMAT_VERSION)
        if str(version) != str(FORMAT_VERSION):
            raise SettingsError(
                f"it has format {version!r}, and this fiji-rrs reads {FORMAT_VERSION}; upgrade fiji-rrs"
            )
        for name in resolve(None, values).files:
            values[name] = str(path.parent / expanded(values[name]))
    except SettingsError as error:
        raise SettingsError(f"profile {path}: {error}") from None
    return values


def profile_text(settings: Settings) -> str:
    values = {"format_version": FORMAT_VERSION} | asdict(settings)
    return "".join(
        f"{name} = {json.dumps(AUTO if value is None else value, ensure_ascii=False)}\n"
        for name, value in values.items()
    )


def _parsed(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        if text != text.translate(_PLAIN):
            return _parsed(text.translate(_PLAIN))
        line = re.search(r"line (\d+)", str(error))
        shown = text.split("\n")[int(line[1]) - 1 if line else -1].strip()
        raise SettingsError(
            f"""{error} in {shown!r}; write name = 0.5 with a decimal point, or name = 'text' in quotes"""
        ) from None
