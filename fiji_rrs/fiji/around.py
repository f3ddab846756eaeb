"""The earlier traces around a selection, which stay when the inside is traced again."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fiji_rrs.arbors.drawn import Drawing, trees_of_drawing
from fiji_rrs.arbors.matching import runs_of
from fiji_rrs.arbors.segments import numbered_after
from fiji_rrs.files.writing.rois import encode
from fiji_rrs.geometry import polygon_centre, values_at
from fiji_rrs.polylines import Polylines
from fiji_rrs.result import Landmarks, Result, Segment, Soma


@dataclass(frozen=True)
class Around:
    somata: list[Soma]
    segments: list[Segment]

    @classmethod
    def of(cls, drawing: Drawing, region: np.ndarray) -> Around:
        """The user's own ROIs are not among them, since those are never replaced."""
        outlines = [
            (n, xy) for n, xy in drawing.outlines if "\t" in n and not values_at(region, polygon_centre(xy)[None])
        ]
        lines = [
            (name, xy[start:stop])
            for name, xy in drawing.lines
            for start, stop in (runs_of(~values_at(region, xy)) if "\t" in name else ())
        ]
        return cls(*trees_of_drawing(Drawing(lines, outlines)))

    def __bool__(self) -> bool:
        return bool(self.somata or self.segments)

    @property
    def highest_cell(self) -> int:
        return max((soma.cell for soma in self.somata), default=0)

    def rois_with(self, result: Result) -> dict[str, bytes]:
        """The result's cells are numbered after these, and its unowned segments before these."""
        own = numbered_after(self.segments, result.traces)
        marks = Landmarks.of(own, Polylines.of([s.xy for s in own]), self.somata, None)
        pairs = (marks.roots, result.roots), (marks.tips, result.tips), (marks.branch_points, result.branch_points)
        points = tuple(np.vstack([old[:, :2], new]) for old, new in pairs)
        return encode(self.somata + result.somata, sorted(result.traces + own, key=lambda s: s.cell), points)
