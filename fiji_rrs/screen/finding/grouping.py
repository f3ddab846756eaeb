"""Gather named files into fields, and fields into time-lapses."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from fiji_rrs.files.writing.names import natural
from fiji_rrs.image import Moment
from fiji_rrs.screen.finding.field import Chain, Field, storable
from fiji_rrs.screen.finding.naming import Named, Place, Places, sets_of


def grouped(places: Places) -> list[Chain]:
    chains = [[Field(path.stem, ((path,),))] for path, place in places.items() if not place]
    sets = sets_of(places)
    runs = Counter((files[0][1].folder, files[0][1].plate) for files in sets if files[0][1].run)
    for files in sets:
        first = files[0][1]
        if runs[first.folder, first.plate] > 1:  # they show the same wells, so they must not be pooled
            plate = f"{first.plate or first.folder.name}_read{first.run}"
            files = [(path, replace(place, plate=plate)) for path, place in files]
        chains += _fields(files)
    return sorted(chains, key=lambda chain: natural(str(chain[0].paths[0])))


def _fields(files: Named) -> Iterator[Chain]:
    files = _numbered(files)
    repeated = {(place.well, place.field) for place, count in Counter(p for _, p in files).items() if count > 1}
    twins = Counter((place, place.rest, path.parent) for path, place in files)
    sites: dict[object, dict[str, Named]] = defaultdict(lambda: defaultdict(list))
    by_stem: dict[str, list[Place]] = defaultdict(list)
    for path, place in files:
        by_stem[place.stem].append(place)
        # Where two files claim one place, the rest of their names or their folders tell them apart, or else nothing.
        apart: object = (place.rest, path.parent) if (place.well, place.field) in repeated else None
        apart = path if twins[place, place.rest, path.parent] > 1 else apart
        site = (place.stem, place.well, place.field, place.apart, apart, bool(place.channel))
        sites[site][place.time].append((path, place))
    frames = [frame for site in sites.values() for frame in site.values()]
    is_paired = any(len({place.channel for _, place in frame}) > 1 for frame in frames)
    channels = sorted({place.channel for _, place in files} - {""}, key=natural) if is_paired else []
    timed = {stem: _moments(places) for stem, places in by_stem.items() if any(place.time for place in places)}
    for times in sites.values():
        chain = [_field(frame, channels, timed) for frame in times.values()]
        yield sorted(chain, key=lambda field: field.moment.frame if field.moment else 0)


def _numbered(files: Named) -> Named:
    """Images of a well that only a word tells apart are its fields, in the order of the words."""
    words = defaultdict(set)
    for _, place in files:
        if place.field is None:
            words[place.well].add(place.apart)
    order = {well: sorted(found, key=natural) for well, found in words.items() if len(found) > 1}
    return [
        (path, replace(at, field=order[at.well].index(at.apart) + 1) if at.field is None and at.well in order else at)
        for path, at in files
    ]


def _moments(places: list[Place]) -> dict[str, Moment]:
    """The frame and elapsed time for each time in the names. It is empty if there is only one time."""
    seconds = {place.time: place.seconds for place in places}
    known = {time: value for time, value in seconds.items() if value is not None}
    if len(seconds) == 1:
        return {}
    if len(known) < len(seconds):
        return {time: Moment(frame) for frame, time in enumerate(sorted(seconds, key=_by_value), 1)}
    order = sorted(known, key=known.__getitem__)
    return {time: Moment(frame, known[time] - known[order[0]]) for frame, time in enumerate(order, 1)}


def _by_value(time: str) -> str:
    """A key by which 0.25 sorts before 0.5, and 2 before 10. A date such as 2024.1.10 has no decimals."""

    def padded(number: re.Match[str]) -> str:
        whole, *rest = re.split("[.,]", number[0])
        return natural(number[0]) if len(rest) > 1 else f"{whole:0>20}.{''.join(rest):0<20}"

    return re.sub(r"[0-9]+(?:[.,][0-9]+)*", padded, time)


def _field(files: Named, channels: list[str], timed: dict[str, dict[str, Moment]]) -> Field:
    files = sorted(files, key=lambda file: file[1].z)
    first, place = files[0]
    parts = [tuple(path for path, _ in files)]
    if channels and place.channel:
        parts = [tuple(path for path, at in files if at.channel == channel) for channel in channels]
    site = "_".join(
        filter(
            None, (place.plate, place.well or place.stem, place.apart, f"f{place.field}" * (place.field is not None))
        )
    )
    field = Field(site if len(files) > 1 or len(parts) > 1 else first.stem, tuple(parts), labels=tuple(channels))
    field = replace(field, gap=_gap(files, channels))
    if place.well:
        plate = storable(place.plate or place.folder.name)
        number = 1 if place.field is None else place.field
        field = replace(field, plate=plate, well=place.well, number=number, plate_folder=place.folder)
    if moment := timed.get(place.stem, {}).get(place.time):
        field = replace(field, name=f"{site}_t{moment.frame}", moment=moment, time_lapse=site)
    return field


def _gap(files: Named, channels: list[str]) -> str:
    """The first place at which a channel's slices are numbered further apart than elsewhere."""
    for channel in dict.fromkeys(place.channel for _, place in files):
        steps = list(pairwise(sorted({place.z for _, place in files if place.channel == channel})))
        least = min((above - below for below, above in steps), default=0)
        for below, above in steps:
            if above - below > least:
                where = f" of channel {channels.index(channel) + 1}" if channel in channels else ""
                return f"no file between slices {below} and {above}{where}"
    return ""
