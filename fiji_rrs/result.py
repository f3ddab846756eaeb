"""What an analysis gives: plain data."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from scipy.spatial import KDTree

from fiji_rrs.settings import Settings

if TYPE_CHECKING:
    import pandas as pd

OWNER_REACH = 8.0  # px

End = Literal["root", "branch", "tip", "join"]
"""A join is where an unowned neurite closes a loop."""

Table = dict[str, Any]
"""Columns of equal length, by name."""

Row = dict[str, Any]


def first_row(table: Table) -> Row:
    return {name: column[0] for name, column in table.items()}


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
    holes: float = 0.0  # px² inside the outline that are not soma


@dataclass(frozen=True, eq=False)
class Landmarks:
    """Rows of (x, y, cell)."""

    roots: np.ndarray
    tips: np.ndarray
    branch_points: np.ndarray

    @classmethod
    def of(cls, segments: list[Segment]) -> Landmarks:
        kinds = (
            [(*s.xy[0], s.cell) for s in segments if s.start == "root"],
            [(*s.xy[i], s.cell) for s in segments for i, end in ((0, s.start), (-1, s.end)) if end == "tip"],
            [(*s.xy[-1], s.cell) for s in segments if s.end == "branch"],
        )
        return cls(*(np.array(rows).reshape(-1, 3) for rows in kinds))

    @classmethod
    def placed(cls, roots: np.ndarray, tips: np.ndarray, segments: list[Segment], somata: list[Soma]) -> Landmarks:
        """For a method with roots and tips of its own. Each goes to the nearest soma or neurite."""
        return cls(
            _with_owners(roots, [(soma.cell, soma.outline) for soma in somata]),
            _with_owners(tips, [(segment.cell, segment.xy) for segment in segments]),
            cls.of(segments).branch_points,
        )


def _with_owners(points: np.ndarray, lines: list[tuple[int, np.ndarray]]) -> np.ndarray:
    owners = np.concatenate([*(np.full(len(xy), cell) for cell, xy in lines), [0]])
    tree = KDTree(np.vstack([np.empty((0, 2)), *(xy for _, xy in lines)]))
    return np.c_[points, owners[tree.query(points, distance_upper_bound=OWNER_REACH)[1]]]


@dataclass(frozen=True, eq=False)
class Result:
    """Traces in pixels, and measures in `summary["unit"]`. docs/measures.md explains each column."""

    name: str
    settings: Settings
    pixels: np.ndarray = field(repr=False)  # the channel that was traced
    pixel_size: tuple[float, float] | None  # µm along x and y
    traces: list[Segment] = field(repr=False)
    somata: list[Soma] = field(repr=False)
    nuclei: np.ndarray | None = field(repr=False)  # a label image, if there is a nuclear stain
    _landmarks: Landmarks = field(repr=False)
    tables: dict[str, Table] = field(repr=False)
    steps: dict[str, np.ndarray] = field(repr=False)  # NeurphologyJ's intermediate images, if asked for
    _picture: Callable[[Result], bytes] = field(repr=False)

    @property
    def summary(self) -> dict[str, Any]:
        """The image's row of images.csv."""
        return first_row(self.tables["images"])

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
        return self._landmarks.roots[:, :2]

    @property
    def tips(self) -> np.ndarray:
        return self._landmarks.tips[:, :2]

    @property
    def branch_points(self) -> np.ndarray:
        return self._landmarks.branch_points[:, :2]

    def _repr_png_(self) -> bytes:
        """Jupyter shows the overlay."""
        return self._picture(self)

    def _frame(self, name: str) -> pd.DataFrame:
        import pandas as pd  # slow to import, and the command line does without

        return pd.DataFrame(self.tables[name])
