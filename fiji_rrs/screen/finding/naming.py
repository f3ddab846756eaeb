"""What a file's name says of its plate, well, field, channel, slice and time."""

from __future__ import annotations

import dataclasses
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from fiji_rrs.errors import SettingsError, suggestion
from fiji_rrs.image import duration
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

BARE_WELL = "a well"  # which may as well be an age or a day, as in KO_P14
_PLATE = r"(?:(?P<plate>.*?)[_ -]+)??"
_WELL = r"(?P<well>[A-Z]{1,2}\d{1,2})"
_TAIL = r"[_ -]?(?:(?:f|fld|field|s|site)(?P<field>\d+)|(?:w|c|ch|channel)(?P<channel>\d+)|z(?P<z>\d+)|t(?P<time>\d+))"
_STAIN = r"(?:[_ -](?!(?:masks?|labels?|overlay|merged?|composite|rois?|copy)$)(?P<stain>[^\W\d_][^_]*))?"
INSTRUMENTS = {
    "Opera and Operetta": _PLATE + r"r(?P<row>\d\d)c(?P<column>\d\d)f(?P<field>\d+)p(?P<z>\d+)(?:rc\d+)?"
    r"-ch(?P<channel>\d+)(?:(?:sk|t)(?P<time>\d+).*)?",
    "Opera, through Columbus": r"(?P<row>\d{3})(?P<column>\d{3})-(?P<field>\d+)"
    r"(?:-(?P<time>\d{3})(?P<z>\d{3})(?P<channel>\d{3}))?",
    "Yokogawa": _PLATE + _WELL + r"_T(?P<time>\d+)F(?P<field>\d+)L\d+A\d+Z(?P<z>\d+)C(?P<channel>\d+)",
    "IN Cell": _PLATE + r"(?P<row>[A-Z]{1,2})(?: - )?(?P<column>\d{1,2}) ?\((?=fld |wv )(?:fld (?P<field>\d+) ?)?"
    r"(?:wv (?P<channel>.+?))?(?: ?z (?P<z>\d+))?(?:[ -]*time (?P<time>\d+)(?: - (?P<ms>\d+) ms)?)?\)",
    "Incucyte": _PLATE + _WELL + r"_(?P<field>\d+)_(?P<time>\d+d\d+h\d+m|\d{4}y\d\dm\d\dd_\d\dh\d\dm)",
    "ImageXpress": _PLATE
    + r"(?P<well>[A-Z]{1,2}\d\d)(?=_[sw]\d)(?:_s(?P<field>\d+))?(?:_w(?P<channel>\d))?(?:[0-9A-F-]{36})?",
    "a well and a field": rf"(?i){_PLATE}(?:well)?{_WELL}(?=.*?(?<![a-z])f(?:ld|ield)?\d)(?:{_TAIL})+{_STAIN}",
    "MetaMorph": r"(?P<stem>.+?)_w(?P<channel>\d)[A-Za-z][^_]*(?:_s(?P<field>\d+))?(?:_t(?P<time>\d+))?",
    BARE_WELL: rf"{_PLATE}(?:[Ww]ell)?(?P<well>[A-P](?:0?[1-9]|1\d|2[0-4]))(?:[_-](?P<number>\d\d?))?"
    rf"(?i:(?:{_TAIL})*{_STAIN})",
    "channels alone": r"(?P<stem>.+?)(?:_t(?P<time>\d+))?(?:_z(?P<z>\d+))?[_ -](?i:ch)(?P<channel>\d+)",
}
_STEP_FOLDER = re.compile(r"TimePoint_(?P<time>\d+)|ZStep_(?P<z>\d+)|[Ii]mages")
_VARYING = ("channel", "stain", "z", "time", "ms")


@dataclass(frozen=True)
class Place:
    folder: Path  # of the plate
    stem: str = ""  # what the files of a field share, where there is no well
    plate: str = ""
    well: str = ""
    field: int | None = None
    channel: str = ""
    z: int = 0
    time: str = ""
    seconds: float | None = None  # from any fixed start
    pattern: str = ""  # that the name matched
    rest: str = dataclasses.field(default="", compare=False)  # the name, less its channel, slice and time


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


def place_of(path: Path, pattern: re.Pattern[str] | None = None, without: str = "") -> Place | None:
    """None for a name that says nothing. `without` names an instrument that is not to be tried."""
    if pattern:
        found = pattern.search(path.name) or pattern.search(path.as_posix())
        return found and _place(path.parents[found[0].lstrip("/").count("/")], found, "the user's")
    stem = re.sub(r"(?i)\.ome$", "", path.stem)
    for name, source in INSTRUMENTS.items():
        if name != without and (found := re.fullmatch(source, stem)) and (place := _place(path.parent, found, name)):
            return place
    return None


def _place(folder: Path, found: re.Match[str], pattern: str) -> Place | None:
    parts = _given(found)
    rest = found.string
    for start, stop in sorted((found.span(name) for name in _VARYING if name in parts), reverse=True):
        rest = rest[:start] + rest[stop:]
    well: str | None = ""
    if "well" in parts or "row" in parts:
        well = well_name(parts["well"]) if "well" in parts else well_at(parts["row"], parts.get("column", ""))
    while well and (
        (step := _STEP_FOLDER.fullmatch(folder.name)) or well_name(folder.name.lower().removeprefix("well")) == well
    ):
        folder, parts = folder.parent, (_given(step) if step else {}) | parts
    field = parts.get("field", parts.get("number"))
    if well is None or not (field or "0").isdecimal() or not parts.get("z", "0").isdecimal():
        return None
    return Place(
        folder,
        "" if well else parts.get("stem") or Path(rest).stem.strip("_- "),
        parts.get("plate", ""),
        well,
        int(field) if field else None,
        parts.get("channel", parts.get("stain", "")).casefold(),
        int(parts.get("z", 0)),
        parts.get("time", ""),
        int(parts["ms"]) / 1000 if "ms" in parts else _seconds(parts.get("time", "")),
        pattern,
        rest,
    )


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
