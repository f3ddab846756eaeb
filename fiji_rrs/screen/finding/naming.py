"""What a file's name says of its plate, well, field, channel, slice and time."""

from __future__ import annotations

import dataclasses
import re
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from fiji_rrs.errors import SettingsError, suggestion
from fiji_rrs.image import duration
from fiji_rrs.screen.finding.instruments import (
    BARE_WELL,
    CQ1,
    MICRO_MANAGER,
    PATTERNS,
    SPLIT,
    WELL_AND_FIELD,
    Pattern,
    is_channel_name,
)
from fiji_rrs.screen.plates.wells import well_at, well_name

PARTS = {
    "plate": r"[^/]+?",
    "well": r"[A-Za-z]{1,2}[0-9]{1,3}",
    "row": r"[A-Za-z]{1,2}|[0-9]+",
    "column": r"[0-9]+",
    "field": r"[0-9]+",
    "channel": r"[^/]+?",
    "z": r"[0-9]+",
    "time": r"[^/]+?",
}

_STEP_FOLDER = r"TimePoint_(?P<time>\d+)|ZStep_(?P<z>\d+)"
_SAME_FORMAT = {".stk": ".tif"}  # MetaMorph saves a channel with slices as STK, and one without as TIFF


@dataclass(frozen=True)
class Place:
    folder: Path  # of the plate
    pattern: Pattern  # that the name matched
    match: re.Match[str] = dataclasses.field(compare=False)
    stem: str = ""  # what the files of a field share, where there is no well
    plate: str = ""
    run: str = ""
    well: str = ""
    field: int | None = None
    channel: str = ""
    z: int = 0
    time: str = ""
    seconds: float | None = None  # from any fixed start
    apart: str = ""  # a word that tells it from other images of its well
    is_bare: bool = False  # whether its well could be something else

    @property
    def word(self) -> str:
        return _given(self.match).get("word", "").casefold()

    @property
    def copy(self) -> str:
        return _given(self.match).get("copy", "")

    @property
    def light(self) -> str:
        return _given(self.match).get("light", "")

    @property
    def rest(self) -> str:
        """The name, less its channel, slice and time."""
        return _rest(self.match)

    @property
    def base(self) -> str:
        """The name up to its channel."""
        start = self.match.start("channel" if "channel" in _given(self.match) else "word")
        return re.sub(r"(?i)[_ (-]*(?:channel|ch|c|w)?$", "", self.match.string[:start])

    @property
    def template(self) -> str:
        """A user's pattern that reads names like this one, with its channel."""
        parts = {
            "stem": "*",
            "light": "",
            "number": "{field}",
            "word": "*" if "channel" in _given(self.match) else "{channel}",
        }
        parts |= {name: f"{{{name}}}" for name in PARTS}
        text = self.match.string
        spans = sorted(((self.match.span(name), name) for name in _given(self.match) if name in parts), reverse=True)
        for (start, stop), name in spans:
            text = text[:start] + parts[name] + text[stop:]
        return text


Places = dict[Path, Place | None]
"""None for a name that says nothing."""

Named = list[tuple[Path, Place]]


def user_pattern(text: str) -> re.Pattern[str]:
    """From a template such as `{plate}/{well}-{field}_*`, or a regular expression with such named groups."""
    source = text
    if "(?P<" not in text:
        source = ""
        for piece in re.split(r"(\{\w*\}|\*)", text):
            if piece.startswith("{") and piece.endswith("}"):
                name = piece[1:-1].lower()
                source += f"(?P<{name}>{PARTS.get(name, '')})"
            else:
                source += "[^/]*?" if piece == "*" else re.escape(piece)
        source = rf"(?:^|/){source}(?:\.[A-Za-z]\w*)*$"
    try:
        pattern = re.compile(source)
    except re.error as error:
        raise SettingsError(f"cannot read the pattern {text!r}: {error.msg}") from None
    for name in set(pattern.groupindex) - set(PARTS):
        raise SettingsError(f"a pattern has no part called {name!r}{suggestion(name, PARTS)}")
    if not (
        "well" in pattern.groupindex or {"row", "column"} <= set(pattern.groupindex) or "channel" in pattern.groupindex
    ):
        raise SettingsError(f"the pattern {text!r} needs {{well}}, or {{row}} and {{column}}, or {{channel}}")
    return pattern


def bare_name(path: Path) -> str:
    return re.sub(r"(?i)\.ome$", "", path.stem)


def place_of(path: Path, pattern: re.Pattern[str] | None = None, without: tuple[Pattern, ...] = ()) -> Place | None:
    """By a user's pattern, or else by the first of ours that fits, other than those in `without`."""
    if pattern:
        found = pattern.search(path.name) or pattern.search(path.as_posix())
        own = Pattern("the user's", pattern.pattern)
        return found and _place(path.parents[found[0].lstrip("/").count("/")], found, own)
    place = _first(path.parent, bare_name(path), (each for each in PATTERNS if each not in without))
    if place and place.pattern is SPLIT:  # the rest is the name of the image that was split
        plain = (each for each in (WELL_AND_FIELD, BARE_WELL) if each not in without)
        whole = _first(path.parent, place.stem, plain)
        if whole and not whole.channel:
            return replace(whole, pattern=SPLIT, match=place.match, channel=place.channel)
    return place


def sets_of(places: Places) -> list[Named]:
    """The files that are named in one way, in one folder and for one plate."""
    sets: dict[object, Named] = defaultdict(list)
    for path, place in places.items():
        if place:
            kind = _SAME_FORMAT.get(path.suffix.lower(), path.suffix.lower())
            sets[place.folder, place.plate, place.run, place.pattern, place.is_bare, kind].append((path, place))
    return list(sets.values())


def _first(folder: Path, name: str, patterns: Iterable[Pattern]) -> Place | None:
    for pattern in patterns:
        if (found := re.fullmatch(pattern.regex, name)) and (place := _place(folder, found, pattern)):
            return place
    return None


def _place(folder: Path, found: re.Match[str], pattern: Pattern) -> Place | None:
    parts = _given(found)
    well: str | None = ""
    if "well" in parts or "row" in parts:
        well = well_name(parts["well"]) if "well" in parts else well_at(parts["row"], parts.get("column", ""))
    while (well or pattern is CQ1) and (
        (step := re.fullmatch(f"{_STEP_FOLDER}|{pattern.folders}", folder.name))
        or well_name(folder.name.lower().removeprefix("well")) == well
    ):
        folder, parts = folder.parent, (_given(step) if step else {}) | parts
    field = parts.get("field", parts.get("number"))
    if well is None or not (field or "0").isdecimal() or not parts.get("z", "0").isdecimal():
        return None
    stem = parts.get("stem", "") + parts.get("stem2", "")
    if pattern in MICRO_MANAGER:  # whose files have one name in every folder
        stem = (folder.parent if folder.name == "Default" else folder).name
    return Place(
        folder,
        pattern,
        found,
        stem="" if well else stem or Path(_rest(found)).stem.strip("_- "),
        plate=parts.get("plate", ""),
        run=parts.get("run", ""),
        well=well,
        field=int(field) if field else None,
        channel=parts.get("channel", parts.get("word", "")).casefold(),
        z=int(parts.get("z", 0)),
        time=parts.get("time", ""),
        seconds=int(parts["ms"]) / 1000 if "ms" in parts else _seconds(parts.get("time", "")),
        is_bare=pattern is BARE_WELL,
    )


def _rest(found: re.Match[str]) -> str:
    parts, rest = _given(found), found.string
    varying = ["channel", "light", "z", "time", "ms"]
    if "channel" not in parts or is_channel_name(parts.get("word", "")):
        varying.append("word")
    for start, stop in sorted((found.span(name) for name in varying if name in parts), reverse=True):
        rest = rest[:start] + rest[stop:]
    return rest


def _given(found: re.Match[str]) -> dict[str, str]:
    return {name: text for name, text in found.groupdict().items() if text}


def _seconds(time: str) -> float | None:
    """Of Incucyte's date, or of an elapsed time such as `01d06h00m`, `30min` or `0.5h`."""
    with suppress(ValueError):
        return (datetime.strptime(time, "%Yy%mm%dd_%Hh%Mm") - datetime(2000, 1, 1)).total_seconds()
    piece = r"([0-9]+(?:\.[0-9]+)?) ?([a-z]+)"
    if not re.fullmatch(f"(?:{piece})+", time):
        return None
    spans = [duration(float(number), "min" if unit == "m" else unit) for number, unit in re.findall(piece, time)]
    return None if None in spans else sum(filter(None, spans), 0.0)
