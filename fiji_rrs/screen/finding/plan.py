"""Sort files into fields, and fields into time-lapses."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from fiji_rrs.errors import ImageError, SettingsError
from fiji_rrs.files.reading.image_file import ImageFile
from fiji_rrs.files.writing.names import natural
from fiji_rrs.image import Moment
from fiji_rrs.screen.finding.field import Field, storable
from fiji_rrs.screen.finding.naming import BARE_WELL, Place, place_of, user_pattern
from fiji_rrs.work import Progress, quietly

NO_PATTERN = "none"

Chain = list[Field]
"""The frames of a time-lapse in order, or one field alone."""

_Named = list[tuple[Path, Place]]


def plan(paths: list[Path], pattern: str | None = None, progress: Progress = quietly) -> list[Chain]:
    """Names may still clash. A file that cannot be opened gives one field, which fails when it is read."""
    compiled = user_pattern(pattern) if pattern and pattern != NO_PATTERN else None
    located = [path.parent.resolve() / path.name for path in paths]
    places = {path: None if pattern == NO_PATTERN else place_of(path, compiled) for path in located}
    for path in (path for path, place in places.items() if compiled and not place):
        raise SettingsError(f"{path} does not match the pattern {pattern!r}; mend that, or leave the file out")
    for files in _sets(places):
        if files[0][1].pattern == BARE_WELL and files[0][1].plate and len({place.well for _, place in files}) == 1:
            places |= {path: place_of(path, without=BARE_WELL) for path, _ in files}
    chains = [[Field(path.stem, ((path,),))] for path, place in places.items() if not place]
    for files in _sets(places):
        chains += _fields(files)
    chains.sort(key=lambda chain: natural(str(chain[0].paths[0])))
    given = {path.resolve() for path in paths}
    found: list[Chain] = []
    for done, chain in enumerate(chains):
        progress("Looking at the files", done / len(chains))
        found += _within_files(chain, given)
    return found


def description(chains: list[Chain]) -> str:
    """How the names were read, so that a wrong guess is seen at the start. Empty if they said nothing."""
    fields = [field for chain in chains for field in chain]
    wells = {(field.plate, field.well) for field in fields if field.well}
    gathered = next((field for field in fields if len(field.paths) > 1), None)
    parts = []
    if wells:
        loose = sum(not field.well for field in fields)
        parts.append(
            f"plates {len({plate for plate, _ in wells})}, wells {len(wells)}"
            + f", images in no well {loose}" * bool(loose)
        )
    if gathered:
        parts.append(f"files such as {' and '.join(path.name for path in gathered.paths[:2])} are one image")
    return f"By the files' names: {'; '.join(parts)}. If that is wrong, give a pattern, or none." if parts else ""


def _sets(places: dict[Path, Place | None]) -> list[_Named]:
    """The files that are named in one way, in one folder and for one plate."""
    sets: dict[object, _Named] = defaultdict(list)
    for path, place in places.items():
        if place:
            sets[place.folder, place.plate, place.pattern, path.suffix.lower()].append((path, place))
    return list(sets.values())


def _fields(files: _Named) -> Iterator[Chain]:
    repeated = {(place.well, place.field) for place, count in Counter(p for _, p in files).items() if count > 1}
    sites: dict[object, dict[str, _Named]] = defaultdict(lambda: defaultdict(list))
    by_stem: dict[str, list[Place]] = defaultdict(list)
    for path, place in files:
        by_stem[place.stem].append(place)
        # Where two files claim one place, the rest of their names or their folders tell them apart.
        apart = (place.rest, path.parent) if (place.well, place.field) in repeated else None
        sites[place.stem, place.well, place.field, apart, bool(place.channel)][place.time].append((path, place))
    frames = [frame for site in sites.values() for frame in site.values()]
    is_paired = any(len({place.channel for _, place in frame}) > 1 for frame in frames)
    channels = sorted({place.channel for _, place in files} - {""}, key=natural) if is_paired else []
    timed = {stem: _moments(places) for stem, places in by_stem.items() if any(place.time for place in places)}
    for site in sites.values():
        chain = [_field(frame, channels, timed) for frame in site.values()]
        yield sorted(chain, key=lambda field: field.moment.frame if field.moment else 0)


def _moments(places: list[Place]) -> dict[str, Moment]:
    """Empty if there is only one time."""
    seconds = {place.time: place.seconds for place in places}
    known = {time: value for time, value in seconds.items() if value is not None}
    if len(seconds) == 1:
        return {}
    if len(known) < len(seconds):
        return {time: Moment(frame) for frame, time in enumerate(sorted(seconds, key=natural), 1)}
    order = sorted(known, key=known.__getitem__)
    return {time: Moment(frame, known[time] - known[order[0]]) for frame, time in enumerate(order, 1)}


def _field(files: _Named, channels: list[str], timed: dict[str, dict[str, Moment]]) -> Field:
    files = sorted(files, key=lambda file: file[1].z)
    first, place = files[0]
    parts = [tuple(path for path, _ in files)]
    if channels and place.channel:
        parts = [tuple(path for path, at in files if at.channel == channel) for channel in channels]
    site = "_".join(
        filter(None, (place.plate, place.well or place.stem, f"f{place.field}" * (place.field is not None)))
    )
    field = Field(site if len(files) > 1 or len(parts) > 1 else first.stem, tuple(parts), labels=tuple(channels))
    if place.well:
        plate = storable(place.plate or place.folder.name)
        field = replace(field, plate=plate, well=place.well, number=1 if place.field is None else place.field)
    if moment := timed.get(place.stem, {}).get(place.time):
        field = replace(field, name=f"{site}_t{moment.frame}", moment=moment, time_lapse=site)
    return field


def _within_files(chain: Chain, given: set[Path]) -> Iterator[Chain]:
    """A chain for each series of the files, with the files' own frames if their names tell of none."""
    first = chain[0]
    found: list[tuple[str, int, Path | None]] = [("", 1, None)]
    with suppress(ImageError), ImageFile(first.paths[0]) as file:
        found = [(file.suffix(series), stack.frames, stack.axes.home) for series, stack in enumerate(file.stacks)]
    for series, (suffix, frames, home) in enumerate(found):
        if home and home.resolve() in given and not home.samefile(first.paths[0]):
            continue  # the series is spread over files, and another of them stands for it
        number = first.number and (first.number - 1) * len(found) + series + 1
        fields = [
            replace(
                f, name=f.name + suffix, series=series, number=number, time_lapse=f.time_lapse and f.time_lapse + suffix
            )
            for f in chain
        ]
        if frames == 1:
            yield fields
            continue
        for field in fields:
            yield [
                replace(field, name=f"{field.name}_t{t + 1}", frame=t, moment=None, time_lapse=field.name)
                for t in range(frames)
            ]
