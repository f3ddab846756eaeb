"""The cells as they stand, and what lies at a point of them. Points are in the image's pixels."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import cv2
import numpy as np

from fiji_rrs.arbors.matching import nearest_points
from fiji_rrs.geometry import values_at
from fiji_rrs.polylines import Polylines, norms
from fiji_rrs.result import Segment, Soma

ON_LINE = 1.5  # px: inside a soma, a neurite that passes over it is meant only from this near


class Hit(NamedTuple):
    segment: int  # its index
    place: int  # the index of the point within it


@dataclass(frozen=True, eq=False)
class Cells:
    somata: list[Soma]
    segments: list[Segment]

    @cached_property
    def lines(self) -> Polylines:
        return Polylines.of([segment.xy for segment in self.segments])

    @cached_property
    def owners(self) -> np.ndarray:
        """By segment."""
        return np.array([segment.cell for segment in self.segments], int)

    @cached_property
    def sizes(self) -> dict[int, tuple[float, int]]:
        """Each cell's length in pixels and its number of segments. Cell 0 has the unowned ones."""
        count = max((soma.cell for soma in self.somata), default=0) + 1
        lengths = np.bincount(self.owners, self.lines.lengths, count).tolist()
        counts = np.bincount(self.owners, minlength=count).tolist()
        return {cell: (lengths[cell], counts[cell]) for cell in (0, *(soma.cell for soma in self.somata))}

    def soma(self, cell: int) -> Soma | None:
        return next((soma for soma in self.somata if soma.cell == cell), None)

    def soma_at(self, point: np.ndarray, reach: float = 0.0) -> Soma | None:
        xy = point[:2]
        near = np.flatnonzero(((self._boxes[:, 0] <= xy + reach) & (self._boxes[:, 1] >= xy - reach)).all(axis=1))
        depths = {i: _depth(self.somata[i], point) for i in near}
        deepest = max(depths, key=depths.__getitem__, default=None)
        return self.somata[deepest] if deepest is not None and depths[deepest] >= -reach else None

    def neurite_at(self, point: np.ndarray, reach: float) -> Hit | None:
        (at,) = nearest_points(self.lines, point[None], reach)
        if at < 0:
            return None
        segment = int(self.lines.line_of[at])
        return Hit(segment, int(at - self.lines.starts[segment]))

    def at(self, point: np.ndarray, reach: float) -> Soma | Hit | None:
        """What a click there means."""
        soma = self.soma_at(point)
        return self.neurite_at(point, ON_LINE if soma else reach) or soma or self.soma_at(point, reach)

    def cell_at(self, point: np.ndarray, reach: float) -> int | None:
        """By its soma or any of its neurites."""
        found = self.soma_at(point) or self.at(point, reach)
        return self.segments[found.segment].cell if isinstance(found, Hit) else found.cell if found else None

    def point(self, hit: Hit) -> np.ndarray:
        return np.asarray(self.segments[hit.segment].xy[hit.place])

    def subtree(self, segment: int) -> list[int]:
        """A segment and all that hang on it."""
        found = [segment]
        for each in found:
            found += self._children[self.segments[each].cell, self.segments[each].number]
        return found

    def beyond(self, hit: Hit) -> list[np.ndarray]:
        """The lines from a point outwards."""
        first, *rest = (self.segments[each].xy for each in self.subtree(hit.segment))
        return [first[min(hit.place, len(first) - 2) :], *rest]

    def of_cell(self, cell: int) -> list[int]:
        return np.flatnonzero(self.owners == cell).tolist()

    @cached_property
    def _children(self) -> dict[tuple[int, int], list[int]]:
        children = defaultdict(list)
        for i, segment in enumerate(self.segments):
            children[segment.cell, segment.parent].append(i)
        return children

    @cached_property
    def _boxes(self) -> np.ndarray:
        return np.array([(soma.outline.min(axis=0), soma.outline.max(axis=0)) for soma in self.somata]).reshape(
            -1, 2, 2
        )


def _depth(soma: Soma, point: np.ndarray) -> float:
    """How far inside a soma a point lies; below 0 outside it."""
    if not soma.solid:
        return cv2.pointPolygonTest(soma.outline.astype(np.float32), point[:2].tolist(), True)
    is_inside = values_at(np.pad(soma.solid.mask, 1), point[None] - soma.solid.corner + 1)[0]
    return float(norms(soma.solid.surface - point).min() * (1 if is_inside else -1))
