"""The functions that `import fiji_rrs` offers: analyze, analyze_all, edit and save."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any
from uuid import uuid4

import numpy as np

from fiji_rrs.editing.origin import Origin
from fiji_rrs.errors import ImageError, SettingsError
from fiji_rrs.files.drawing.pictures import overlay_png
from fiji_rrs.files.paths import expanded
from fiji_rrs.files.profile import load_settings
from fiji_rrs.files.reading.image_file import ImageFile
from fiji_rrs.files.writing.names import distinct_names
from fiji_rrs.image import Image, Moment
from fiji_rrs.methods.frames import look_ahead
from fiji_rrs.pipeline import analyze_image
from fiji_rrs.result import Result
from fiji_rrs.settings import Settings
from fiji_rrs.survey.choice import Choice, common_choice, telling_frames
from fiji_rrs.timelapse.trail import Trail, ahead
from fiji_rrs.work import Progress, quietly

if TYPE_CHECKING:
    from fiji_rrs.editing.editor import Editor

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

    `image` is a file, or an array: (row, column), (channel, row, column) or RGB, and with `dimensions=3` a stack of
    those. Of a file with several series or frames it takes the first, and says so in the notes; `analyze_all` takes
    them all.
    Any setting of docs/settings.md is a keyword, and overrides the profile, which overrides the preset.
    `progress` is called with a stage's name and the share of it done; an exception from it cancels.

    Raises `SettingsError` for a wrong setting, and `ImageError` for an image that cannot be used.
    """
    chosen = load_settings(preset, Path(profile) if profile else None, settings)
    if not isinstance(image, str | os.PathLike):
        return _of_array(Image.from_array(image, chosen.dimensions), chosen, progress or quietly)
    path = expanded(image)
    result = analyze_image(_read(path, None, 0, chosen.reading), chosen, progress or quietly)
    return _shown(result, _in_file(path, None, 0, chosen))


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


def edit(result: Result | AnyPath, image: str | None = None, *, progress: Progress | None = None) -> Editor:
    """An editor for a result, or for the `image` of that name in a folder of results, with the edits that it has.

    The image is traced again, since a result does not hold the evidence. Give `editor.result` to `save`.
    """
    from fiji_rrs.editing.editor import Editor
    from fiji_rrs.editing.history import History
    from fiji_rrs.screen.review import Review

    if isinstance(result, str | os.PathLike):
        review = Review(expanded(result))
        if image is None and len(review.names) > 1:
            raise SettingsError(f"{result} holds {len(review.names)} images; name one, such as {review.names[0]!r}")
        return Editor(review.open(image or review.names[0], progress or quietly), overlay_png)
    if not isinstance(result, Result) or not result._origin or image is not None:
        raise SettingsError("edit takes a result of analyze or analyze_all, or a folder of results and an image's name")
    history = History(result._origin, result.settings, progress or quietly)
    if not np.array_equal(history.stained.pixels, result.pixels):
        raise ImageError(f"{result._origin.file or result.name} has changed since it was analysed; analyse it again")
    return Editor(history, overlay_png)


def save(results: Result | Iterable[Result], folder: AnyPath) -> None:
    """Write what `fiji-rrs analyze` writes. A result replaces one of the same name from an earlier call."""
    from fiji_rrs.screen.storing.folder import ResultsFolder

    with ResultsFolder(expanded(folder)) as kept:
        try:
            names: set[str] = set()
            time_lapses = _TimeLapses()
            for result in [results] if isinstance(results, Result) else results:
                (name,) = distinct_names([[result.name]], names)
                names.add(name)
                # If no nuclei were found, the result equals one with nuclei_channel 0, as in a folder of release 0.1.
                fits = result.settings.nuclei_channel is None and result.summary["other_cell_count"] is None
                earlier = replace(result.settings, nuclei_channel=0) if fits else None
                kept.adopt(kept.held(result.settings, earlier), "choose another folder", [name])
                kept.keep(result._renamed(name), time_lapses.name_for(result))
        finally:
            kept.export()


@dataclass(frozen=True)
class _ArrayOrigin(Origin):
    source: str = ""  # what the frames of one time-lapse share, since they have no file


class _TimeLapses:
    """Gives each time-lapse in one call of `save` a name of its own, in whatever order the frames come."""

    def __init__(self) -> None:
        self._names: dict[object, str] = {}
        self._seen: Counter[object] = Counter()

    def name_for(self, result: Result) -> str:
        frame, origin = result.summary["frame"], result._origin
        if not frame:
            return ""
        stem = result.name.removesuffix(f"_t{frame}")
        source = origin.source if isinstance(origin, _ArrayOrigin) else origin and origin.file
        self._seen[stem, source, frame] += 1
        key = stem, source, self._seen[stem, source, frame]  # a frame that comes again is in another time-lapse
        if key not in self._names:
            (self._names[key],) = distinct_names([[stem]], self._names.values())
        return self._names[key]


def _shown(result: Result, origin: Origin) -> Result:
    """Give a result the overlay that a notebook shows, and the origin from which `edit` reads its image again."""
    return replace(result, _picture=overlay_png, _origin=origin)


def _of_array(
    image: Image,
    settings: Settings,
    progress: Progress,
    trail: Trail | None = None,
    choice: Choice | None = None,
    source: str = "",
) -> Result:
    before = trail and replace(trail)
    result = analyze_image(image, settings, progress, trail=trail, choice=choice)
    if len(image.channels) == 1 and np.array_equal(result.pixels, image.plane(1)):
        image = replace(image, channels=result.pixels[None])  # so that the result keeps no second array alive
    return _shown(result, _ArrayOrigin(partial(replace, image), choice, before, source=source))


def _in_file(path: Path, series: int | None, frame: int, settings: Settings) -> Origin:
    return Origin(partial(_read, path.absolute(), series, frame, settings.reading), file=str(path.absolute()))


def _read(path: Path, series: int | None, frame: int, projection: str) -> Image:
    """With no series, the file's first image, and a note if it has more frames."""
    with ImageFile(path) as file:
        if series is not None:
            return file.read(series, frame, projection)
        image, frames = file.read(projection=projection), file.stacks[0].frames
    return replace(image, notes=image.notes + (f"the first of {frames} frames",) * (frames > 1))


def _each_frame(source: AnyPath | Iterable[np.ndarray], settings: Settings, progress: Progress) -> Iterator[Result]:
    if not isinstance(source, str | os.PathLike):
        frames, shared = list(source), uuid4().hex

        def image(t: int) -> Image:
            return replace(
                Image.from_array(frames[t], settings.dimensions), name=f"image_t{t + 1}", moment=Moment(t + 1)
            )

        trail, choice = Trail(), _choice(image, len(frames), settings)
        for t in range(len(frames)):
            look_ahead(trail, t, ahead(image, t, len(frames)), settings, choice, progress)
            yield _of_array(image(t), settings, progress, trail, choice, shared)
        return
    with ImageFile(path := expanded(source)) as file:
        for series, stack in enumerate(file.stacks):
            read = partial(file.read, series, projection=settings.reading)
            trail, choice = Trail(), _choice(partial(read, projection=settings.projection), stack.frames, settings)
            for frame in range(stack.frames):
                look_ahead(trail, frame, ahead(read, frame, stack.frames), settings, choice, progress)
                origin = replace(_in_file(path, series, frame, settings), choice=choice, trail=replace(trail))
                yield _shown(analyze_image(read(frame), settings, progress, trail=trail, choice=choice), origin)


def _choice(read: Callable[[int], Image], count: int, settings: Settings) -> Choice | None:
    return common_choice(map(read, telling_frames(count)), settings) if count > 1 else None
