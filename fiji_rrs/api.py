"""The Python door."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fiji_rrs.files.drawing.pictures import overlay_png
from fiji_rrs.files.profile import load_settings
from fiji_rrs.files.reading.image_file import ImageFile
from fiji_rrs.files.writing.names import distinct_names
from fiji_rrs.image import Image, Moment
from fiji_rrs.pipeline import analyze_image
from fiji_rrs.result import Result
from fiji_rrs.settings import Settings
from fiji_rrs.survey.choice import common_choice, telling_frames
from fiji_rrs.timelapse import Trail
from fiji_rrs.work import Progress, quietly

AnyPath = str | os.PathLike[str]


def analyze(
    image: np.ndarray | AnyPath,
    *,
    preset: str | None = None,
    profile: AnyPath | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Result:
    """Trace and measure the neurites and somata of one image.

    `image` is a file, or an array: (row, column), (channel, row, column) or RGB. Of a file with several series or
    frames it takes the first, and says so in the notes; `analyze_all` takes them all.
    Any setting of docs/settings.md is a keyword, and overrides the profile, which overrides the preset.
    `progress` is called with a stage's name and the share of it done; an exception from it cancels.

    Raises `SettingsError` for a wrong setting, and `ImageError` for an image that cannot be used.
    """
    chosen = load_settings(preset, Path(profile) if profile else None, settings)
    if not isinstance(image, str | os.PathLike):
        return _shown(analyze_image(Image.from_array(image), chosen, progress or quietly))
    with ImageFile(Path(image).expanduser()) as file:
        loaded, frames = file.read(projection=chosen.projection), file.stacks[0].frames
    notes = loaded.notes + (f"the first of {frames} frames",) * (frames > 1)
    return _shown(analyze_image(replace(loaded, notes=notes), chosen, progress or quietly))


def analyze_all(
    source: AnyPath | Iterable[np.ndarray],
    *,
    preset: str | None = None,
    profile: AnyPath | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Iterator[Result]:
    """A result for each frame of each series of a file, or for each of some arrays, which are one time-lapse.

    Each is analysed when it is asked for, and cells keep their numbers through a time-lapse. See `analyze`.
    """
    chosen = load_settings(preset, Path(profile) if profile else None, settings)
    return _each_frame(source, chosen, progress or quietly)


def save(results: Result | Iterable[Result], folder: AnyPath) -> None:
    """Write what `fiji-rrs analyze` writes. A result replaces an earlier call's of the same name."""
    from fiji_rrs.screen.storing.folder import ResultsFolder

    with ResultsFolder(Path(folder).expanduser()) as kept:
        try:
            names: set[str] = set()
            for result in [results] if isinstance(results, Result) else results:
                (name,) = distinct_names([[result.name]], names)
                names.add(name)
                # A search for nuclei that found none gave what release 0.1's default gives, so it fits such a folder.
                fits = result.settings.nuclei_channel is None and result.summary["other_cell_count"] is None
                earlier = replace(result.settings, nuclei_channel=0) if fits else None
                kept.adopt(kept.held(result.settings, earlier), "choose another folder", [name])
                tables = {
                    kind: table | {"image": [name] * len(table["image"])} for kind, table in result.tables.items()
                }
                kept.keep(replace(result, name=name, tables=tables))
        finally:
            kept.export()


def _shown(result: Result) -> Result:
    """With the overlay that a notebook shows for it."""
    return replace(result, _picture=overlay_png)


def _each_frame(source: AnyPath | Iterable[np.ndarray], settings: Settings, progress: Progress) -> Iterator[Result]:
    if not isinstance(source, str | os.PathLike):
        frames = list(source)
        yield from _time_lapse(
            lambda t: replace(Image.from_array(frames[t]), name=f"image_t{t + 1}", moment=Moment(t + 1)),
            len(frames),
            settings,
            progress,
        )
        return
    with ImageFile(Path(source).expanduser()) as file:
        for series, stack in enumerate(file.stacks):
            read = partial(file.read, series, projection=settings.projection)
            yield from _time_lapse(read, stack.frames, settings, progress)


def _time_lapse(read: Callable[[int], Image], count: int, settings: Settings, progress: Progress) -> Iterator[Result]:
    trail, choice = Trail(), common_choice(map(read, telling_frames(count)), settings) if count > 1 else None
    for frame in range(count):
        yield _shown(analyze_image(read(frame), settings, progress, trail=trail, choice=choice))
