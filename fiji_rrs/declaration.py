"""What is said of a setting: its type, unit, limits and help, and the range that tuning searches."""

from __future__ import annotations

import math
import numbers
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fiji_rrs.errors import SettingsError

AUTO = "auto"  # how None is written in flags, dialogs and profiles
WHOLE = "whole"  # in place of a kind of projection: the slices of a stack are kept
STAGES = ("evidence", "somata", "lines", "graph", "fragments")


@dataclass(frozen=True)
class Search:
    """Without a `step`, any value between the ends is tried, evenly in its logarithm."""

    low: float
    high: float
    step: float = 0
    stage: str = "lines"  # the first of STAGES that the setting sways
    methods: tuple[str, ...] = ()  # those for which it is searched unasked
    if_asked: tuple[str, ...] = ()  # and those for which it can be
    relative: bool = False  # a grey value, whose range is in multiples of a level of the image
    only_tidies: bool = False  # so that no value in its range can spoil another image's traces


@dataclass(frozen=True)
class Declaration:
    kind: type  # int, float, str or Path
    optional: bool  # whether it can be left to be worked out
    group: str
    help: str
    unit: str = ""
    low: float = 0
    high: float = math.inf
    choices: tuple[str, ...] = ()
    odd: bool = False
    at_most: str = ""  # another setting, which this one may not exceed
    search: Search | None = None

    @property
    def allowed(self) -> str:
        if self.kind in (str, Path):
            return ", ".join(self.choices) or ("text" if self.kind is str else "a file")
        return f"{self.low:.10g} to {self.high:.10g} {self.unit}".strip() + ", odd" * self.odd

    def checked(self, name: str, value: Any) -> Any:
        """The value in the declared type. Text is accepted for numbers, since flags and macros have no other."""
        if self.optional and (value is None or (isinstance(value, str) and value.strip().lower() in (AUTO, ""))):
            return None
        if self.kind is Path and isinstance(value, str | os.PathLike):
            return str(Path(os.path.expanduser(value)).absolute())  # noqa: PTH111  (pathlib's raises for `~a.roi`)
        if self.kind in (str, Path):
            text = value.strip().lower() if isinstance(value, str) else None
            if text is None or (self.choices and text not in self.choices):
                shown = "an array" if getattr(value, "ndim", 0) else repr(value)
                raise SettingsError(f"{name} cannot be {shown}; it takes {self.allowed}")
            return text
        try:
            number = float(value) if isinstance(value, str | numbers.Real) and not isinstance(value, bool) else math.nan
        except (ValueError, OverflowError):
            number = math.nan
        whole = number.is_integer() and (not self.odd or number % 2 == 1)
        if not self.low <= number <= self.high or (self.kind is int and not whole):
            kind = "a whole number" if self.kind is int else "a number"
            raise SettingsError(f"{name} must be {kind} from {self.allowed}, not {value!r}")
        return self.kind(number)
