"""The Python door."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np

from fiji_rrs.files.profile import load_settings
from fiji_rrs.files.reading import read_image
from fiji_rrs.image import Image
from fiji_rrs.pipeline import analyze_image
from fiji_rrs.result import Result
from fiji_rrs.work import Progress, quietly


def analyze(
    image: np.ndarray | str | os.PathLike[str],
    *,
    preset: str | None = None,
    profile: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Result:
    """Trace and measure the neurites and somata of one image.

    `image` is a TIFF, PNG or JPEG file, or an array: (row, column), (channel, row, column) or RGB.
    Any setting of docs/settings.md is a keyword, and overrides the profile, which overrides the preset.
    `progress` is called with a stage's name and the share of it done; an exception from it cancels.

    Raises `SettingsError` for a wrong setting, and `ImageError` for an image that cannot be used.
    """
    chosen = load_settings(preset, Path(profile) if profile else None, settings)
    loaded = read_image(Path(image)) if isinstance(image, str | os.PathLike) else Image.from_array(np.asarray(image))
    return analyze_image(loaded, chosen, progress or quietly)
