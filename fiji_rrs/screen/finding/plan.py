"""Decide which images some files hold. Files are joined by their own metadata first, and then by their names."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from fiji_rrs.errors import SettingsError
from fiji_rrs.screen.finding.copies import copies_among, merged_bases
from fiji_rrs.screen.finding.doubts import confirmed, say_gaps, say_repeats
from fiji_rrs.screen.finding.field import Chain, Field, storable
from fiji_rrs.screen.finding.grouping import grouped
from fiji_rrs.screen.finding.headers import Headers, Series
from fiji_rrs.screen.finding.inputs import located
from fiji_rrs.screen.finding.naming import Places, bare_name, place_of, user_pattern
from fiji_rrs.screen.plates.wells import well_at
from fiji_rrs.work import Progress, quietly

NO_PATTERN = "none"
WHOLE_BY_NAME = (".oif", ".oir")  # their other files are never named like images, so their own names still tell


@dataclass
class Plan:
    """The fields to analyse, whose names may still clash. An unreadable file gives one field, which fails later."""

    chains: list[Chain] = field(default_factory=list)
    given: set[Path] = field(default_factory=set)  # less the copies
    copies: dict[Path, str] = field(default_factory=dict)  # that are passed over, each with the reason
    doubts: list[str] = field(default_factory=list)
    headers: Headers = field(default_factory=Headers)

    def series_of(self, field: Field) -> Series:
        return self.headers[field.paths[0]].series[field.series]


def plan(paths: list[Path], pattern: str | None = None, progress: Progress = quietly) -> Plan:
    places = _places(list(map(located, paths)), pattern)
    made, merged = Plan(), merged_bases(places)
    if not pattern:
        made.copies = copies_among(places)
        places = {path: place for path, place in places.items() if path not in made.copies}
    given = made.given = set(places)
    openers: dict[Path, Path] = {}  # for each file of a set, the one through which the set is read
    while True:  # until the files that the groups start with reveal no further set
        made.doubts, known = [], len(openers)
        firm = places if pattern else confirmed(places, merged, made.headers, made.doubts.append)
        chains = grouped(firm)
        for done, chain in enumerate(chains):
            progress("Looking at the files", done / len(chains))
            if (first := chain[0].paths[0]) not in openers:
                openers |= dict.fromkeys(_set_of(first, made.headers, given) - openers.keys(), first)
        if len(openers) == known:
            break
        places = _with_sets(places, openers, made.headers, given)
    say_gaps(chains, made.doubts.append)
    say_repeats(chains, firm, made.doubts.append)
    for chain in chains:
        made.chains += _within_files(chain, openers.get(chain[0].paths[0]), made.headers, given)
    return made


def _places(paths: list[Path], pattern: str | None) -> Places:
    if pattern == NO_PATTERN:
        return dict.fromkeys(paths)
    compiled = user_pattern(pattern) if pattern else None
    places = {path: place_of(path, compiled) for path in paths}
    for path in (path for path, place in places.items() if compiled and not place):
        raise SettingsError(f"{path} does not match the pattern {pattern!r}; mend that, or leave the file out")
    return places


def _set_of(path: Path, headers: Headers, given: set[Path]) -> set[Path]:
    """The files that hold a file's series, if there are others."""
    others = {part for series in headers[path].series for part in series.files if part != path}
    if not others or path.is_dir() or (path.suffix.lower() in WHOLE_BY_NAME and given.isdisjoint(others)):
        return set()
    return others | {path}


def _with_sets(places: Places, openers: dict[Path, Path], headers: Headers, given: set[Path]) -> Places:
    """Of a set, the first file of each series stays. Its name may tell the well, but joins it to nothing."""
    homes = {_home(series, opener, given) for opener in set(openers.values()) for series in headers[opener].series}
    kept: Places = {}
    for path, place in places.items():
        if path not in openers:
            kept[path] = place
        elif path in homes:
            well = place if place and place.well else None
            kept[path] = well and replace(well, channel="", z=0, time="", seconds=None)
    return kept


def _home(series: Series, opener: Path, given: set[Path]) -> Path:
    return series.home if series.home and series.home in given else opener


def _within_files(chain: Chain, opener: Path | None, headers: Headers, given: set[Path]) -> Iterator[Chain]:
    """A chain for each series of the files, with the files' own frames if their names tell of none."""
    first = chain[0].paths[0]
    own = list(enumerate(headers[opener or first].series))
    if opener:
        own = [(number, series) for number, series in own if _home(series, opener, given) == first]
        chain = [replace(chain[0], files=((opener,),), home=None if opener == first else first)]
    for count, (number, series) in enumerate(own, 1):
        fields = [
            replace(
                f,
                name=f.name + series.suffix,
                series=number,
                number=f.number and (f.number - 1) * len(own) + count,
                time_lapse=f.time_lapse and f.time_lapse + series.suffix,
                revision=_revision(headers[f.paths[0]].series[number : number + 1] if f.paths[0] in headers else ()),
            )
            for f in chain
        ]
        if series.site and (well := well_at(series.site.row, series.site.column)):
            fields = [_on_own_plate(f, series, well) for f in fields]
        if series.frames == 1:
            yield fields
            continue
        for f in fields:
            yield [
                replace(f, name=f"{f.name}_t{t + 1}", frame=t, moment=None, time_lapse=f.name)
                for t in range(series.frames)
            ]


def _on_own_plate(field: Field, series: Series, well: str) -> Field:
    assert series.site
    path = field.paths[0]
    is_set = bool(series.files) and not path.is_dir()
    title = field.plate or (path.parent.name if is_set else bare_name(path))
    plate = storable("_".join(filter(None, (title, series.site.plate))))
    name = field.name if field.time_lapse else f"{plate}_{well}_f{series.site.field}"
    return replace(field, name=name, plate=plate, well=well, number=series.site.field, plate_folder=path.parent)


def _revision(series: tuple[Series, ...]) -> str:
    parts = [part for each in series for part in each.files]
    stamps = []
    for file in (file for part in parts for file in (sorted(part.rglob("*")) if part.is_dir() else [part])):
        with suppress(OSError):
            about = file.stat()
            stamps.append((about.st_size, about.st_mtime_ns) if file.is_file() else ())
    return hashlib.sha256(repr(stamps).encode()).hexdigest() if parts else ""
