"""A measure is a short function. Its name is the column's, and its docstring the reference's text."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from fiji_rrs.result import Table

Subject = TypeVar("Subject")

LENGTH, AREA, COUNT, GREY, RATIO, TEXT = "µm or px", "µm² or px²", "count", "grey value", "ratio", ""
YES_OR_NO, VOLUME = "0 or 1", "µm³"


@dataclass(frozen=True)
class Measure(Generic[Subject]):
    name: str
    unit: str
    help: str
    of: Callable[[Subject], Any]


class Measures(list[Measure[Subject]]):
    def measure(self, unit: str) -> Callable[[Callable[[Subject], Any]], Callable[[Subject], Any]]:
        def register(function: Callable[[Subject], Any]) -> Callable[[Subject], Any]:
            self.append(Measure(function.__name__, unit, " ".join((function.__doc__ or "").split()), function))
            return function

        return register

    def row(self, subject: Subject) -> Table:
        """For measures that give one value."""
        return {measure.name: [_plain(measure.of(subject))] for measure in self}

    def rows(self, subject: Subject) -> Table:
        """The same as `columns`, in plain lists."""
        return {name: column.tolist() for name, column in self.columns(subject).items()}

    def columns(self, subject: Subject) -> Table:
        """For measures that give a whole column at once."""
        return {measure.name: measure.of(subject) for measure in self}


def share(part: float, whole: float) -> float:
    """0 where there is no whole, so that a cell with no neurites has zeros and not blanks."""
    return float(part / whole) if whole else 0.0


def shares(parts: np.ndarray, wholes: np.ndarray) -> np.ndarray:
    return np.asarray(np.divide(parts, wholes, out=np.zeros(len(parts)), where=wholes != 0))


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value
