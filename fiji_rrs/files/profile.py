"""Settings as TOML. A run's settings.toml is a profile that repeats it."""

from __future__ import annotations

import codecs
import json
import tomllib
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from fiji_rrs.errors import SettingsError
from fiji_rrs.settings import AUTO, Settings, resolve

FORMAT_VERSION = 1

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def load_settings(preset: str | None, profile: Path | None, overrides: Mapping[str, Any]) -> Settings:
    return resolve(preset, read_profile(profile) if profile else {}, overrides)


def read_profile(path: Path) -> dict[str, Any]:
    try:
        values = tomllib.loads(read_text(path))
        if not values:
            raise SettingsError("it is empty")
        version = values.pop("format_version", FORMAT_VERSION)
        if str(version) != str(FORMAT_VERSION):
            raise SettingsError(
                f"it has format {version!r}, and this fiji-rrs reads {FORMAT_VERSION}; upgrade fiji-rrs"
            )
        resolve(None, values)
    except (tomllib.TOMLDecodeError, SettingsError) as error:
        raise SettingsError(f"profile {path}: {error}") from None
    return values


def read_text(path: Path) -> str:
    """As editors save it. Without a mark and not in UTF-8, it is taken as Windows' Western code page."""
    try:
        data = path.read_bytes()
        encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            text = data.decode("cp1252", "replace")
    except OSError as error:
        raise SettingsError(f"cannot read {path}: {error.strerror}") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def profile_text(settings: Settings) -> str:
    values = {"format_version": FORMAT_VERSION} | asdict(settings)
    return "".join(f"{name} = {json.dumps(AUTO if value is None else value)}\n" for name, value in values.items())
