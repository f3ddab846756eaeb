"""What an analysis gives: plain data."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from fiji_rrs.settings import Settings

if TYPE_CHECKING:
    import pandas as pd

End = Literal["root", "branch", "tip", "join"]
"""A join is where an unowned neurite closes a loop."""

Table = dict[str, Any]
"""Columns of equal length, by name."""


@dataclass(frozen=True, eq=False)
class Segment:
    """A stretch of neurite between two of: a root, a branch point, a tip."""

    cell: int  # 0 if no soma owns it
    number: int  # from 1 within the cell; a parent comes before its children
    parent: int  # 0 if it has none
    xy: np.ndarray  # (x, y) in pixels, running away from the soma
    start: End
    end: End
    doubt: float = 0.0  # the share of its length that another cell could well own

    @property
    def name(self) -> str:
        return f"neurite-{self.cell}-{self.number}"


@dataclass(frozen=True, eq=False)
class Soma:
    cell: int  # from 1
    outline: np.ndarray  # (x, y) in pixels


@dataclass(frozen=True, eq=False)
class Result:
    """Traces in pixels, and measures in `summary["unit"]`. docs/measures.md explains each column."""

    name: str
    settings: Settings
    pixels: np.ndarray = field(repr=False)  # the channel that was traced
    pixel_size: tuple[float, float] | None  # µm along x and y
    traces: list[Segment] = field(repr=False)
    somata: list[Soma] = field(repr=False)
    tables: dict[str, Table] = field(repr=False)

    @property
    def summary(self) -> dict[str, Any]:
        """The image's row of images.csv."""
        return {name: column[0] for name, column in self.tables["images"].items()}

    @property
    def cells(self) -> pd.DataFrame:
        return self._frame("cells")

    @property
    def segments(self) -> pd.DataFrame:
        return self._frame("segments")

    @property
    def sholl(self) -> pd.DataFrame:
        return self._frame("sholl")

    @property
    def orientation(self) -> pd.DataFrame:
        return self._frame("orientation")

    @property
    def intensity(self) -> pd.DataFrame:
        return self._frame("intensity")

    @property
    def roots(self) -> np.ndarray:
        return _points([s.xy[0] for s in self.traces if s.start == "root"])

    @property
    def tips(self) -> np.ndarray:
        return _points([s.xy[i] for s in self.traces for i, end in ((0, s.start), (-1, s.end)) if end == "tip"])

    @property
    def branch_points(self) -> np.ndarray:
        return _points([s.xy[-1] for s in self.traces if s.end == "branch"])

    def _frame(self, name: str) -> pd.DataFrame:
        import pandas as pd  # slow to import, and the command line does without

        return pd.DataFrame(self.tables[name])


def _points(points: list[np.ndarray]) -> np.ndarray:
    return np.array(points).reshape(-1, 2)
