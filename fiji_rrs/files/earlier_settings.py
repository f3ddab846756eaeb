"""What a call meant to release 0.1, so that the same call can carry on in a folder which that release began."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fiji_rrs.declaration import AUTO
from fiji_rrs.errors import SettingsError
from fiji_rrs.files.profile import read_profile
from fiji_rrs.settings import Settings, resolve

DEFAULTS = {"nuclei_channel": 0}  # only those that have changed since; a test says when one is missing
PRESETS: dict[str, dict[str, Any]] = {
    "default": {},
    "paper": {
        "chain": "published",
        "evidence": "intensity",
        "seeding": "uniform",
        "link_length": 5.0,
        "min_length": 32.0,
        "max_gap": 0.0,
        "typical_width": 3.0,
        "somata": "none",
    },
    "vessels": {"polarity": "dark", "somata": "none"},
    "phase-contrast": {"polarity": "dark"},
}


def earlier_settings(preset: str | None, profile: Path | None, overrides: Mapping[str, Any]) -> Settings | None:
    """The settings that release 0.1 gave this call, or None if it would have refused the call."""
    if (preset or "default") not in PRESETS:
        return None
    try:
        return resolve(
            None, DEFAULTS, PRESETS[preset or "default"], read_profile(profile) if profile else {}, overrides
        )
    except SettingsError:
        return None


def kept_settings(held: Settings, wanted: Settings) -> str:
    """What to tell the user when a folder's settings hold in place of today's defaults."""
    kept = (f"{name} = {AUTO if v is None else v}" for name, v in vars(held).items() if v != getattr(wanted, name))
    return f"Carrying on with the folder's own {', '.join(kept)}. A new folder gets today's defaults."
