"""Keep only those readings of names that the other names and the files' headers bear out, and say what is in doubt."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from fiji_rrs.files.reading.side_files import CQ1_DESCRIPTION, YOKOGAWA_DETAIL, plate_columns
from fiji_rrs.screen.finding.field import Chain
from fiji_rrs.screen.finding.headers import Headers
from fiji_rrs.screen.finding.instruments import (
    BARE_WELL,
    CQ1,
    METAMORPH,
    NAMED_CHANNEL,
    SPLIT,
    ZEN,
    is_channel_name,
    is_nuclear,
    names_a_light,
)
from fiji_rrs.screen.finding.naming import Named, Places, place_of, sets_of
from fiji_rrs.screen.plates.wells import well_at
from fiji_rrs.words import first_of

AGES = "DEP"  # days in culture, embryonic and postnatal days
OTHER_WELL = re.compile(r"(?:[ABD-P]\d\d?|C\d\d)-")  # beside which C1-… is a well too
COLUMNS = {96: 12, 384: 24, 1536: 48}  # of the usual plates, by their wells
# A template's star stops at the first _c or _w, which may begin a word of the stem. These patterns do not.
PAST_THE_STEM = {ZEN: ("_c", r"c(?P<channel>\d+)\.\w+$"), METAMORPH: ("_w", r"_w(?P<channel>\d[^_.]*)")}
CELLS_OR_CHANNELS = "which may be channels of one image, or separate cells"

Say = Callable[[str], object]


def confirmed(places: Places, merged: set[tuple[Path, str]], headers: Headers, say: Say) -> Places:
    """Correct each place that its neighbours contradict. `merged` has each merged picture's folder and base name."""
    of_wells = {path.parent for path in places if OTHER_WELL.match(path.name)}
    places = {
        path: place_of(path, without=(SPLIT,))
        if place and place.pattern is SPLIT and path.parent in of_wells
        else place
        for path, place in places.items()
    }
    for files in sets_of(places):
        if files[0][1].pattern is METAMORPH:
            places |= _not_metamorphs(files, say)
    for files in sets_of(places):
        if files[0][1].is_bare and not _are_wells(files, say):
            places |= {path: place_of(path, without=(METAMORPH, BARE_WELL)) for path, _ in files}
    for files in sets_of(places):
        pattern = files[0][1].pattern
        if pattern is CQ1:
            places |= _in_numbered_wells(files, say)
        elif pattern is ZEN:
            places |= _numbered_channels(files, merged, say)
        else:
            places |= _named_channels(files, say) | _cells_or_channels(files, say)
    for files in sets_of(places):
        if files[0][1].pattern in (SPLIT, BARE_WELL, NAMED_CHANNEL):
            places |= _fitting(files, headers, say)
    return places


def _not_metamorphs(files: Named, say: Say) -> Places:
    """Read names again unless they are surely MetaMorph's: by an .nd file, or by distinct lights with one known."""
    lights: dict[str, dict[str, str]] = defaultdict(dict)
    for _, place in files:
        lights[place.stem][place.channel] = place.light
    lit = {
        stem
        for stem, own in lights.items()
        if (any(map(names_a_light, own.values())) and len(set(own.values())) == len(own))
        or (files[0][1].folder / f"{stem}.nd").is_file()
    }
    others = {path: place_of(path, without=(SPLIT, METAMORPH)) for path, place in files if place.stem not in lit}
    doubted = [(path, place) for path, place in files if place.channel and path in others and not others[path]]
    _ask(doubted, "which are named like MetaMorph's channels, but have no .nd file beside them", say)
    return others


def _are_wells(files: Named, say: Say) -> bool:
    words: dict[str, set[str]] = defaultdict(set)
    for _, place in files:
        words[place.well] |= {place.word} if place.word and not is_channel_name(place.word) else set()
    has_stain = any(is_nuclear(place.word) for _, place in files)
    if len(words) == 1 and (files[0][1].plate or (any(words.values()) and not has_stain)):
        return False
    rows = {well[0] for well in words}
    if rows <= set(AGES) and any(len(own) > 1 for own in words.values()):
        return False
    if len(rows) > 1 or not rows <= set(AGES):
        return True
    if any(re.search(r"_c\d+$", path.stem) for path, _ in files):
        return False
    say(f"{files[0][0].name} is taken to be in well {files[0][1].well}. If that is a day or an age, give pattern none.")
    return True


def _in_numbered_wells(files: Named, say: Say) -> Places:
    """The CQ1 counts wells along the rows, and only its description of the plate says how long a row is."""
    numbers = {path: int(place.stem[1:]) - 1 for path, place in files}
    if not (columns := plate_columns(files[0][1].folder)):
        wells = next((size for size in COLUMNS if max(numbers.values()) < size), max(COLUMNS))
        columns = COLUMNS[wells]
        say(
            f"{files[0][1].folder} has no {CQ1_DESCRIPTION} or {YOKOGAWA_DETAIL} that gives the plate's size, so its "
            f"wells are counted in rows of {columns}. That is wrong for a plate of other than {wells} wells."
        )
    found: Places = {}
    for path, place in files:
        well = well_at(*(str(part + 1) for part in divmod(numbers[path], columns)))
        found[path] = replace(place, well=well, stem="") if well else place
    return found


def _numbered_channels(files: Named, merged: set[tuple[Path, str]], say: Say) -> Places:
    shown = {place.stem for path, place in files if place.copy or (path.parent, place.base) in merged}
    doubted = [(path, place) for path, place in files if place.stem not in shown]
    _ask(doubted, CELLS_OR_CHANNELS, say)
    return {path: None for path, _ in doubted}


def _named_channels(files: Named, say: Say) -> Places:
    """A word that is not known is a channel's only as the one companion of a nuclear stain, which nobody traces."""
    words = {place.word for _, place in files if place.word and place.word == place.channel}
    unknown = {word for word in words if not is_channel_name(word)}
    if len(unknown) == 1 and any(map(is_nuclear, words)):
        return {}
    doubted = [(path, place) for path, place in files if place.channel in unknown]
    _ask(doubted, "whose last words are not known as channels' names", say)
    return {path: replace(place, channel="", apart=place.word) for path, place in doubted}


def _cells_or_channels(files: Named, say: Say) -> Places:
    """M1_c1 and M2_c1 may be cells of two mice. A plate shows itself by a second row, or by writing A01."""
    wells = {place.match["well"] for _, place in files if place.pattern is BARE_WELL}
    if len({well[0] for well in wells}) != 1 or any(well[1] == "0" for well in wells):
        return {}
    doubted = [(path, place) for path, place in files if re.search(r"[_ -]c\d+$", path.stem)]
    if all(len({place.channel for _, place in site}) == 1 for site in _by_site(doubted)):
        return {}
    _ask(doubted, CELLS_OR_CHANNELS, say)
    return {path: replace(place, channel="", apart=f"c{place.channel}") for path, place in doubted}


def _ask(doubted: Named, doubt: str, say: Say) -> None:
    for (first, place), *others in _by_site(doubted):
        if second := next((path for path, other in others if other.channel != place.channel), None):
            mark, regex = PAST_THE_STEM.get(place.pattern, ("/", ""))
            pattern = regex if any(mark in at.stem for _, at in doubted) else place.template
            say(
                f"Each file is an image among {first.name}, {second.name} and the like, {doubt}. "
                f'If they are channels, give the pattern "{pattern}".'
            )
            return


def _fitting(files: Named, headers: Headers, say: Say) -> Places:
    """Where a name is all the evidence, the files must also be alike, and each hold one channel."""

    def layout(path: Path) -> object:
        return [(series.shape, series.frames) for series in headers[path].series]

    def is_one_channel(path: Path) -> bool:
        return all(series.channels == 1 or series.is_rgb for series in headers[path].series)

    sites = _by_site([(path, place) for path, place in files if place.channel])
    paired: set[str] = set()
    loose: Named = []
    for site in (site for site in sites if len({place.channel for _, place in site}) > 1):
        readable = [path for path, _ in site if not headers[path].problem]
        if all(is_one_channel(path) and layout(path) == layout(readable[0]) for path in readable):
            paired |= {place.channel for _, place in site}
        else:
            if not loose:
                say(f"{site[0][0].name} and {site[1][0].name} are named like channels, but do not fit as such.")
            loose += site
    for site in (site for site in sites if paired and len({place.channel for _, place in site}) == 1):
        loose += [(path, place) for path, place in site if place.channel not in paired or not is_one_channel(path)]
    return {path: replace(place, channel="", apart=place.channel) if place.well else None for path, place in loose}


def _by_site(files: Named) -> list[Named]:
    sites: dict[object, Named] = defaultdict(list)
    for path, place in files:
        sites[place.stem, place.well, place.field].append((path, place))
    return list(sites.values())


def say_repeats(chains: list[Chain], places: Places, say: Say) -> None:
    """Warn of two images that may show one field, which would count it twice. Each folder gets one warning."""
    firsts: dict[object, Path] = {}
    for field in (chain[0] for chain in chains if len(chain[0].files) > 1):
        if (place := places.get(field.paths[0])) and not place.well:
            for name in (place.stem, place.base, re.sub(r"_ch\d+$", "", field.paths[0].stem)):
                firsts[field.paths[0].parent, name] = field.paths[0]
    said = set[Path]()
    for field in (chain[0] for chain in chains):
        path, place = field.paths[0], places.get(field.paths[0])
        if place and field.well:
            first = firsts.setdefault((field.plate_folder, field.plate, field.well, field.number, place.apart), path)
        else:
            first = firsts.get((path.parent, path.stem), path)
        if first != path and (folder := field.plate_folder or path.parent) not in said:
            said.add(folder)
            say(f"{first} and {path} are named for one field. Both are analysed, so leave one out if it is a copy.")


def say_gaps(chains: list[Chain], say: Say) -> None:
    """One warning for all the stacks that lack a slice."""
    if gaps := [f"{field.paths[0]} ({field.gap})" for chain in chains for field in chain if field.gap]:
        say(
            f"Slices are missing from the stack of {first_of(gaps)}. "
            "Such a stack is projected without them, and fails with dimensions 3."
        )
