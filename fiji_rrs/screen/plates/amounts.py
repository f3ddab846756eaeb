"""Concentrations as people write them: `0,5`, `1e-3`, `10 µM`, `1,000 ng/mL`."""

from __future__ import annotations

import math
import re

from fiji_rrs.errors import SettingsError
from fiji_rrs.screen.plates.sheets import Exact

NUMBER = r"\+?(?:[0-9][0-9.,' ]*?|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?"
UNIT = r"(?:[fpnuµμm]?[Mm]|%|[xX×]|[fpnuµμm]?(?:g|mol|U|IU)/[uµμm]?[Ll])"
NOTHING = ("", "-", "–", "—", "na", "n/a", "nan", "none", "null")
PREFIXES = {"f": 1e-15, "p": 1e-12, "n": 1e-9, "µ": 1e-6, "m": 1e-3, "": 1.0}

_AMOUNT = re.compile(rf"({NUMBER}) ?({UNIT})?")
_GROUPED = r"[1-9][0-9]{{0,2}}(?:[{0}][0-9]{{3}})+"


def amounts(texts: dict[str, str], separator: str) -> dict[str, tuple[float, str] | None]:
    """The number and unit at each place. The column as a whole tells which mark is the decimal one."""
    found = {}
    for place, text in texts.items():
        found[place] = None if text.lower() in NOTHING else _AMOUNT.fullmatch(text)
        if text.lower() not in NOTHING and not found[place]:
            raise SettingsError(f"{place}: the concentration {text!r} is not a number of 0 or more")
    typed = {place: match[1] for place, match in found.items() if match and not isinstance(texts[place], Exact)}
    marks = {mark: text for text in typed.values() if (mark := _certain_mark(text))}
    values: dict[str, tuple[float, str] | None] = dict.fromkeys(texts)
    for place, match in found.items():
        if not match:
            continue
        text = match[1]
        mark = "." if place not in typed else _certain_mark(text) or _likely_mark(place, text, set(marks), separator)
        whole, _, rest = text.partition(mark)
        try:
            if re.search("[.,' ]", whole) and not re.fullmatch(_GROUPED.format(".,' "), whole):
                raise ValueError
            number = float(re.sub("[.,' ]", "", whole) + f".{rest}" * bool(rest))
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            raise SettingsError(f"{place}: the concentration {texts[place]!r} is not a number")
        values[place] = number, tidy_unit(match[2] or "")
    return values


def tidy_unit(unit: str) -> str:
    unit = re.sub("[uμ]", "µ", unit.strip()) if re.fullmatch(UNIT, unit.strip()) else unit.strip()
    return re.sub(r"(?<=^[fpnµm])m$", "M", re.sub(r"(?<=/.)l$|(?<=/)l$", "L", unit))


def converted(number: float, unit: str, wanted: str) -> float | None:
    """The number in the wanted unit, or None if the two units measure different things."""
    if unit == wanted or number == 0:
        return number
    (kind, size), (wanted_kind, wanted_size) = _kind(unit), _kind(wanted)
    return float(f"{number * size / wanted_size:.12g}") if kind == wanted_kind else None


def _kind(unit: str) -> tuple[str, float]:
    found = re.fullmatch(r"([fpnµm]?)(?:M|(g|mol|U|IU)/([µm]?)L)", unit)
    return (found[2] or "mol", PREFIXES[found[1]] / PREFIXES[found[3] or ""]) if found else (unit, 1.0)


def _certain_mark(text: str) -> str | None:
    if "." in text and "," in text:
        return max(".,", key=text.rfind)
    mark = "." if "." in text else "," if "," in text else None
    if mark and text.count(mark) > 1:
        return "," if mark == "." else "."
    return None if mark is None or re.fullmatch(_GROUPED.format(mark), text) else mark


def _likely_mark(place: str, text: str, marks: set[str], separator: str) -> str:
    """The decimal mark for `1,000` or `1.000`, which could each be one or a thousand."""
    if len(marks) == 1:
        return next(iter(marks))
    if "," in text or ("." in text and (marks or separator == ";")):
        plain = re.sub("[.,]", "", text)
        raise SettingsError(
            f"{place}: {text!r} could be {plain} or {float(text.replace(',', '.')):g}; "
            "write it without a thousands mark, or with other than three decimals"
        )
    return "."
