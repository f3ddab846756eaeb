"""All the traces of an image as arrays, with what several measures share."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fiji_rrs import cross_sections
from fiji_rrs.geometry import polygon_centre
from fiji_rrs.polylines import Polylines
from fiji_rrs.result import Landmarks, Segment, Soma


@dataclass(frozen=True)
class Specimen:
    """What was traced, and where to read it."""

    segments: list[Segment]
    somata: list[Soma]
    landmarks: Landmarks
    bright: np.ndarray  # the traced channel, with neurites bright
    stain: np.ndarray  # the channel whose intensities are reported
    region: np.ndarray | None
    pixel_size: tuple[float, float] | None
    width_guess: np.ndarray  # px, for each segment


class Forest:
    """Per-point arrays are stacked segment after segment. Lengths are in the tables' unit."""

    def __init__(self, specimen: Specimen, origin: list[tuple[float, float]]) -> None:
        self.specimen = specimen
        segments = specimen.segments
        self.scale = np.array(specimen.pixel_size or (1.0, 1.0))
        self.cell = np.array([s.cell for s in segments], int)
        index = {(s.cell, s.number): i for i, s in enumerate(segments)}
        self.parent = np.array([index.get((s.cell, s.parent), -1) for s in segments], int)
        self.doubt = np.array([s.doubt for s in segments])

        lines = Polylines.of([s.xy for s in segments])
        self.firsts, self.stops = lines.starts[:-1], lines.starts[1:]
        self.segment_of, self.pixel_xy = lines.line_of, lines.points
        self.xy = self.pixel_xy * self.scale
        self.move = np.diff(self.xy, axis=0, prepend=self.xy[:1])  # from the point before, in its segment
        self.move[self.firsts] = 0
        self.step = np.hypot(*self.move.T)
        self.weight = (self.step + np.roll(self.step, -1)) / 2  # the length that each point stands for
        self.length = self.total(self.step)

        self.layer, self.path_length = self._from_root(np.ones(len(segments), int)), self._from_root(self.length)

        pixel_width = cross_sections.half_widths(specimen.bright, lines, specimen.width_guess)
        # A cross-section's scale follows from the pixel's area and the scale along the neurite.
        self.width = pixel_width * self.scale.prod() * lines.lengths / np.maximum(self.length, 1e-12)
        self.pixel_length = lines.lengths
        self.intensity, self.background = cross_sections.along(specimen.stain, lines, pixel_width[self.segment_of])
        self.radius = self._distances(np.array(origin).reshape(-1, 2) * self.scale)

    def total(self, per_point: np.ndarray) -> np.ndarray:
        return np.bincount(self.segment_of, per_point, len(self.cell)).astype(float)

    def mean(self, per_point: np.ndarray) -> np.ndarray:
        return np.asarray(self.total(per_point * self.weight) / np.maximum(self.length, 1e-12))

    def highest(self, per_point: np.ndarray) -> np.ndarray:
        return np.maximum.reduceat(per_point, self.firsts)

    def _from_root(self, per_segment: np.ndarray) -> np.ndarray:
        """Sums along each path. Every round doubles how far back they reach."""
        total, above = np.r_[per_segment, 0], np.r_[self.parent, -1]
        while (above >= 0).any():
            total, above = total + total[above], above[above]
        return np.asarray(total[:-1])

    def _distances(self, origin: np.ndarray) -> np.ndarray:
        """Of each point from the Sholl origin: signed for a line, and NaN where a neurite has no soma."""
        if len(origin) == 2:
            dx, dy = (origin[1] - origin[0]) / np.hypot(*(origin[1] - origin[0]))
            return np.asarray((self.xy - origin[0]) @ [dy, -dx])
        if not len(origin):
            centres = np.full((max((soma.cell for soma in self.specimen.somata), default=0) + 1, 2), np.nan)
            for soma in self.specimen.somata:
                centres[soma.cell] = polygon_centre(soma.outline)
            origin = centres[self.cell[self.segment_of]] * self.scale
        return np.asarray(np.hypot(*(self.xy - origin).T))
