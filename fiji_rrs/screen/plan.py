"""Sort files into fields, and fields into time-lapses."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from fiji_rrs.errors import ImageError, SettingsError
from fiji_rrs.files.names import natural
from fiji_rrs.files.reading import ImageFile
from fiji_rrs.image import Moment
from fiji_rrs.screen.field import Field, storable
from fiji_rrs.screen.naming import Place, place_of, user_pattern
from fiji_rrs.work import Progress, quietly

NO_PATTERN = "none"

Chain = list[Field]
"""The frames of a time-lapse in order, or one field alone."""

_Named = list[tuple[Path, Place]]


def plan(paths: list[Path], pattern: str | None = None, progress: Progress = quietly) -> list[Chain]:
    """Names may still clash. A file that cannot be opened gives one field, which fails when it is read."""
    compiled = user_pattern(pattern) if pattern and pattern != NO_PATTERN else None
    chains: list[Chain] = []
    plates: dict[object, _Named] = defaultdict(list)
    for path in (path.parent.resolve() / path.name for path in paths):
        if pattern != NO_PATTERN and (place := place_of(path, compiled)):
            plates[place.folder, place.plate, place.stem, place.pattern, path.suffix.lower()].append((path, place))
        elif compiled:
            raise SettingsError(f"{path} does not match the pattern {pattern!r}; mend that, or leave the file out")
        else:
            chains.append([Field(path.stem, ((path,),))])
    for files in plates.values():
        chains += _plate(files)
    chains.sort(key=lambda chain: natural(str(chain[0].paths[0])))
    given = {path.resolve() for path in paths}
    found: list[Chain] = []
    for done, chain in enumerate(chains):
        progress("Looking at the files", done / len(chains))
        found += _within_files(chain, given)
    return found


def _plate(files: _Named) -> Iterator[Chain]:
    channels = sorted({place.channel for _, place in files} - {""}, key=natural)
    times = {time: n for n, time in enumerate(sorted({place.time for _, place in files}, key=natural), 1)}
    start = min((place.seconds for _, place in files if place.seconds is not None), default=0.0)
    sites: dict[object, dict[str, _Named]] = defaultdict(lambda: defaultdict(list))
    seen: set[Place] = set()
    for path, place in files:
        # A file that repeats another's place, or that holds all the channels, is a field by itself.
        apart = path if place in seen else not place.channel
        seen.add(place)
        sites[place.well, place.field, apart][place.time].append((path, place))
    for frames in sites.values():
        chain = []
        for time in sorted(frames, key=times.__getitem__):
            first, place = frames[time][0]
            by_slice = sorted(frames[time], key=lambda file: file[1].z)
            parts = [tuple(p for p, at in by_slice if at.channel == c) for c in (channels if place.channel else [""])]
            site = "_".join(
                filter(None, (place.plate, place.well or place.stem, f"f{place.field}" * (place.field is not None)))
            )
            field = Field(site if len(by_slice) > 1 or len(parts) > 1 else first.stem, tuple(parts))
            if place.well:
                plate = storable(place.plate or place.folder.name)
                field = replace(field, plate=plate, well=place.well, number=1 if place.field is None else place.field)
            if len(times) > 1:
                moment = Moment(times[time], None if place.seconds is None else place.seconds - start)
                field = replace(field, name=f"{site}_t{moment.frame}", moment=moment, time_lapse=site)
            chain.append(field)
        yield chain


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
