"""What an analysis gives: plain data."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from scipy.spatial import KDTree

from fiji_rrs.bricks import relabelled
from fiji_rrs.polylines import Polylines
from fiji_rrs.settings import Settings

if TYPE_CHECKING:
    import pandas as pd

    from fiji_rrs.editing.origin import Origin

OWNER_REACH = 8.0  # px
MARK_VERSION = 1  # of the mark on an ROI, which holds the fields of its `Segment` or `Soma` that its shape does not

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
    xy: np.ndarray  # (x, y) in pixels, running away from the soma. In a stack, z follows, in slices from 0.
    start: End
    end: End
    doubt: float = 0.0  # the share of its length that another cell could well own

    @property
    def name(self) -> str:
        return f"neurite-{self.cell}-{self.number}"


@dataclass(frozen=True, eq=False)
class Solid:
    """A soma's voxels in a stack."""

    corner: np.ndarray  # the (x, y, z) of the mask's first voxel
    mask: np.ndarray  # (slice, row, column)

    @property
    def points(self) -> np.ndarray:
        return np.asarray(np.argwhere(self.mask)[:, ::-1] + self.corner)

    @cached_property
    def centre(self) -> np.ndarray:
        return np.asarray(self.points.mean(axis=0))

    @cached_property
    def surface(self) -> np.ndarray:
        """The (x, y, z) of the middles of its voxels' outer faces."""
        padded = np.pad(self.mask, 1)
        faces = [np.argwhere(np.diff(padded, axis=axis)) + 0.5 * np.eye(3)[axis] - 1 for axis in range(3)]
        return np.asarray(np.vstack(faces)[:, ::-1] + self.corner)


@dataclass(frozen=True, eq=False)
class Soma:
    cell: int  # from 1
    outline: np.ndarray  # (x, y) in pixels; in a stack, as it is seen from above
    holes: float = 0.0  # px² inside the outline that are not soma
    margins: tuple[float, float] | None = None  # px from its neurites' length to the ends of the 90% interval
    is_edited: bool = False  # a user's edit changed the soma or its neurites
    review: Literal["", "accepted", "excluded"] = ""
    axon_at: tuple[float, ...] | None = None  # a point on the neurite that a user marked as the axon
    solid: Solid | None = None


@dataclass(frozen=True, eq=False)
class Somata:
    """The bodies that may be somata, before the neurites have had their say."""

    labels: np.ndarray  # on the working grid; `Bricks` for a stack
    cells: list[Soma]
    chances: np.ndarray  # that each is a soma; 1 cannot be overruled

    def without(self, is_gone: np.ndarray) -> Somata:
        """The others are numbered anew."""
        numbers = np.r_[0, np.cumsum(~is_gone) * ~is_gone].astype(np.uint16)
        cells = [replace(soma, cell=int(numbers[soma.cell])) for soma in self.cells if numbers[soma.cell]]
        return Somata(relabelled(self.labels, numbers), cells, self.chances[~is_gone])


@dataclass(frozen=True, eq=False)
class Landmarks:
    """Rows of a point and its cell."""

    roots: np.ndarray
    tips: np.ndarray
    branch_points: np.ndarray

    @classmethod
    def of(
        cls, segments: list[Segment], lines: Polylines, somata: list[Soma], own: tuple[np.ndarray, np.ndarray] | None
    ) -> Landmarks:
        """`lines` are the segments'. A method's `own` roots and tips replace the trees', and go to the nearest cell."""
        arms, cells = np.arange(2 * len(segments)), np.array([s.cell for s in segments]).repeat(2)
        ends = np.c_[lines.at(arms), cells]
        kinds = np.array([end for s in segments for end in (s.start, s.end)], object)
        roots, tips = ends[(kinds == "root") & (arms % 2 == 0)], ends[kinds == "tip"]
        branch_points = ends[(kinds == "branch") & (arms % 2 == 1)]
        if own:
            roots = _with_owners(own[0], [(soma.cell, soma.outline) for soma in somata])
            tips = _with_owners(own[1], [(segment.cell, segment.xy) for segment in segments])
        return cls(roots, tips, branch_points)


def _with_owners(points: np.ndarray, lines: list[tuple[int, np.ndarray]]) -> np.ndarray:
    owners = np.concatenate([*(np.full(len(xy), cell) for cell, xy in lines), [0]])
    tree = KDTree(np.vstack([np.empty((0, 2)), *(xy for _, xy in lines)]), balanced_tree=False)
    return np.c_[points, owners[tree.query(points, distance_upper_bound=OWNER_REACH)[1]]]


@dataclass(frozen=True, eq=False)
class Depth:
    """What a result keeps of a stack, besides its projection."""

    spacing: float  # µm between slices
    front: np.ndarray  # (slice, column): the projection along y
    side: np.ndarray  # (row, slice): the projection along x
    radii: list[np.ndarray]  # µm, at each point of each segment


@dataclass(frozen=True, eq=False)
class Result:
    """Traces in pixels, and measures in `summary["unit"]`. docs/measures.md explains each column."""

    name: str
    settings: Settings
    pixels: np.ndarray = field(repr=False)  # the channel that was traced; of a stack, its projection
    pixel_size: tuple[float, float] | None  # µm along x and y
    traces: list[Segment] = field(repr=False)
    somata: list[Soma] = field(repr=False)
    nuclei: np.ndarray | None = field(repr=False)  # a label image, if there is a nuclear stain
    _landmarks: Landmarks = field(repr=False)
    tables: dict[str, Table] = field(repr=False)
    steps: dict[str, np.ndarray] = field(repr=False)  # if asked for: NeurphologyJ's, and the picture of degeneration
    _picture: Callable[[Result], bytes] | None = field(default=None, repr=False)  # given by the Python door
    _origin: Origin | None = field(default=None, repr=False)  # how to trace it again, and its edits
    _depth: Depth | None = field(default=None, repr=False)  # if it was traced in three dimensions

    @property
    def _scale(self) -> np.ndarray:
        """The tables' unit in a step along each axis of the points."""
        return np.array([*(self.pixel_size or (1.0, 1.0)), *([self._depth.spacing] if self._depth else [])])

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
        return self._landmarks.roots[:, :-1]

    @property
    def tips(self) -> np.ndarray:
        return self._landmarks.tips[:, :-1]

    @property
    def branch_points(self) -> np.ndarray:
        return self._landmarks.branch_points[:, :-1]

    def _renamed(self, name: str) -> Result:
        tables = {kind: table | {"image": [name] * len(table["image"])} for kind, table in self.tables.items()}
        return replace(self, name=name, tables=tables)

    def _repr_png_(self) -> bytes | None:
        """Jupyter shows the overlay."""
        return self._picture(self) if self._picture else None

    def _frame(self, name: str) -> pd.DataFrame:
        import pandas as pd  # slow to import, and the command line does without

        return pd.DataFrame(self.tables[name])
