"""All the traces of an image as arrays, with what several measures share."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fiji_rrs import cross_sections
from fiji_rrs.measures.edges import Edges, from_edges
from fiji_rrs.measures.lineage import from_root
from fiji_rrs.measures.outlines import Outlines, Solids
from fiji_rrs.measures.readings import Reader, scaled_widths
from fiji_rrs.polylines import Polylines, norms
from fiji_rrs.result import Landmarks, Segment, Soma
from fiji_rrs.settings import Settings, origin_points


@dataclass(frozen=True)
class Specimen:
    """What was traced, and where to read it."""

    segments: list[Segment]
    lines: Polylines  # theirs
    somata: list[Soma]
    landmarks: Landmarks
    reader: Reader
    region: np.ndarray | None
    pixel_size: tuple[float, float] | None
    width_guess: np.ndarray  # px, for each segment
    axon_marker: np.ndarray | None = None
    dendrite_marker: np.ndarray | None = None
    slice_spacing: float | None = None  # if it is a stack


class Forest:
    """Per-point arrays are stacked segment after segment. Lengths are in the tables' unit."""

    def __init__(self, specimen: Specimen, settings: Settings) -> None:
        self.specimen, self.has_explants = specimen, settings.somata == "explant"
        segments, somata = specimen.segments, specimen.somata
        self.is_stack = specimen.slice_spacing is not None
        self.scale = np.array([*(specimen.pixel_size or (1.0, 1.0)), *[specimen.slice_spacing] * self.is_stack])
        is_even = np.ptp(self.scale) == 0
        self.cell = np.array([s.cell for s in segments], np.int64)
        self.number = np.array([s.number for s in segments], np.int64)
        self.parent_number = np.array([s.parent for s in segments], np.int64)
        self.parent = self._parents()
        self.doubt = np.array([s.doubt for s in segments], float)
        self.forks = np.array([s.end == "branch" for s in segments], bool)

        self.outlines = (Solids if self.is_stack else Outlines)(somata, self.scale)
        numbers = np.array([soma.cell for soma in somata], np.int64)
        # By a cell's number, its place among the somata; one past the last for the cell 0.
        self.row_of_cell = np.full(max(numbers.max(initial=0), self.cell.max(initial=0)) + 1, len(somata))
        self.row_of_cell[numbers] = np.arange(len(somata))
        self.row = self.row_of_cell[self.cell]
        self.is_excluded = np.array([soma.review == "excluded" for soma in somata] + [False])  # by row
        self.is_counted = ~self.is_excluded[self.row]

        self.lines = lines = specimen.lines
        self.firsts, self.stops = lines.starts[:-1], lines.starts[1:]
        self.segment_of = lines.line_of
        self.xy = lines.points * (self.scale[0] if is_even else self.scale)  # one factor is quicker
        self.move = np.diff(self.xy, axis=0, prepend=self.xy[:1])  # from the point before, in its segment
        self.move[self.firsts] = 0
        self.step = norms(self.move)
        self.weight = (self.step + np.roll(self.step, -1)) / 2  # the length that each point stands for
        self.length = self.total(self.step)
        self.pixel_length = self.length / self.scale[0] if is_even else lines.lengths
        self.chord = norms(self.xy[self.stops - 1] - self.xy[self.firsts])
        self.layer = from_root(self.parent, np.ones(len(segments))).astype(np.int64)
        self.path_length = from_root(self.parent, self.length)

        readings = specimen.reader.read(lines, specimen.width_guess)
        self.pixel_width, (self.intensity, self.net, self.light) = readings.width, readings.values
        self.width = scaled_widths(self.pixel_width, self.scale, self.pixel_length, self.length)
        self.is_from_edges = settings.sholl_origin == "edge"
        self.radius = self.edges.distance if self.is_from_edges else self._distances(settings.sholl_origin)

    def total(self, per_point: np.ndarray) -> np.ndarray:
        return self.lines.sums(per_point)

    def mean(self, per_point: np.ndarray) -> np.ndarray:
        return np.asarray(self.total(per_point * self.weight) / np.maximum(self.length, 1e-12))

    def highest(self, per_point: np.ndarray) -> np.ndarray:
        return np.maximum.reduceat(per_point, self.firsts)

    def net_in(self, pixels: np.ndarray) -> np.ndarray:
        """At each point, another plane's intensity less its local background."""
        return cross_sections.above_background(pixels, self.lines, self.pixel_width[self.segment_of])

    @cached_property
    def edges(self) -> Edges:
        width = float(np.median(self.pixel_width)) if self.has_explants and len(self.cell) else None
        return from_edges(self.specimen.somata, self.lines, self.row[self.segment_of], self.scale, width)

    @cached_property
    def mean_intensity(self) -> np.ndarray:
        return self.mean(self.intensity)

    @cached_property
    def intensity_variance(self) -> np.ndarray:
        return self.mean((self.intensity - self.mean_intensity[self.segment_of]) ** 2)

    @cached_property
    def mean_net(self) -> np.ndarray:
        return self.mean(self.net)

    @cached_property
    def radial_distance(self) -> np.ndarray:
        return self.highest(np.abs(self.radius))

    @cached_property
    def counted_step(self) -> np.ndarray:
        """`step`, but 0 in the neurites of an excluded cell."""
        return self.step if self.is_counted.all() else self.step * self.is_counted[self.segment_of]

    def _parents(self) -> np.ndarray:
        room = self.number.max(initial=0) + 1
        keys, wanted = self.cell * room + self.number, self.cell * room + self.parent_number
        order = np.argsort(keys, kind="stable")
        found = order[np.searchsorted(keys[order], wanted).clip(0, len(keys) - 1)]
        return np.where(keys[found] == wanted, found, -1)

    def _distances(self, origin: str) -> np.ndarray:
        """Of each point from the Sholl origin: signed for a line, and NaN where a neurite has no soma."""
        points = np.array([point * self.scale[: len(point)] for point in origin_points(origin)])
        if len(points) == 2:  # in a stack, the plane through that line and along z
            dx, dy = (points[1] - points[0]) / np.hypot(*(points[1] - points[0]))
            return np.asarray((self.xy[:, :2] - points[0]) @ [dy, -dx])
        if not len(points):
            points = np.repeat(
                np.vstack([self.outlines.centre, np.nan * self.scale])[self.row], self.lines.sizes, axis=0
            )
        return norms(self.xy - points)
