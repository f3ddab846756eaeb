"""Many polylines in flat arrays, with points in two or three dimensions."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import TypeVar

import numpy as np

from fiji_rrs.geometry import resample, smooth, step_to
from fiji_rrs.kernels import kernel
from fiji_rrs.work import in_parallel

POINTS_PER_TASK = 20_000
Answer = TypeVar("Answer")


@dataclass(frozen=True, eq=False)
class Polylines:
    """An arm is one end of a line: twice the line's index, plus 1 for its last end. So `arm ^ 1` is the other end."""

    points: np.ndarray
    starts: np.ndarray  # where each line starts in `points`, and at last where they all stop

    @classmethod
    def of(cls, lines: Sequence[np.ndarray], dimensions: int = 2) -> Polylines:
        """`dimensions` matters only if there are no lines."""
        dimensions = lines[0].shape[1] if len(lines) else dimensions
        return cls(np.concatenate([np.empty((0, dimensions)), *lines]), starts_of([len(line) for line in lines]))

    @classmethod
    def straight(cls, first: np.ndarray, last: np.ndarray) -> Polylines:
        ends = np.stack([first, last], axis=1).reshape(-1, first.shape[1])
        return cls(ends, 2 * np.arange(len(first) + 1)).resampled(1.0)

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __iter__(self) -> Iterator[np.ndarray]:
        return (self.points[start:stop] for start, stop in pairwise(self.starts.tolist()))

    def __add__(self, other: Polylines) -> Polylines:
        return Polylines(np.vstack([self.points, other.points]), np.r_[self.starts, other.starts[1:] + self.starts[-1]])

    @cached_property
    def sizes(self) -> np.ndarray:
        return np.diff(self.starts)

    @cached_property
    def line_of(self) -> np.ndarray:
        """For each point."""
        return np.repeat(np.arange(len(self)), self.sizes)

    @cached_property
    def lengths(self) -> np.ndarray:
        return np.asarray(_lengths(np.ascontiguousarray(self.points, float), self.starts))

    def sums(self, per_point: np.ndarray) -> np.ndarray:
        return np.add.reduceat(per_point, self.starts[:-1], dtype=float)

    def means(self, per_point: np.ndarray) -> np.ndarray:
        return np.asarray(self.sums(per_point) / self.sizes)

    def medians(self, per_point: np.ndarray) -> np.ndarray:
        return np.asarray(_medians(np.asarray(per_point, float), self.starts))

    def index(self, arms: np.ndarray, steps: int | np.ndarray = 0) -> np.ndarray:
        """Of the point so many steps in from each arm's end, or of the other end if the line is shorter."""
        line, is_last = arms >> 1, arms & 1
        return np.asarray(
            self.starts[line + is_last] - is_last + (1 - 2 * is_last) * np.minimum(steps, self.sizes[line] - 1)
        )

    def at(self, arms: np.ndarray, steps: int | np.ndarray = 0) -> np.ndarray:
        """The points that `index` names."""
        return self.points.take(self.index(arms, steps), axis=0)

    def ends(self, arms: np.ndarray, span: int = 8) -> tuple[np.ndarray, np.ndarray]:
        """Where each arm ends, and the unit vector along which its last `span` points arrive there."""
        ends = self.at(arms)
        return ends, units(ends - self.at(arms, span))

    def parts(self, firsts: np.ndarray, sizes: np.ndarray, ways: int | np.ndarray = 1) -> Polylines:
        """New lines that are runs of these points, each forwards (1) or backwards (-1)."""
        starts, ways = starts_of(sizes), np.zeros(len(sizes), np.int64) + ways
        return Polylines(_runs(np.ascontiguousarray(self.points, float), firsts.astype(np.int64), starts, ways), starts)

    def chained(self, arms: np.ndarray, counts: np.ndarray) -> Polylines:
        """New lines, each of so many of these in a row. A line runs from the end that its arm names."""
        parts = self.parts(self.index(arms), self.sizes[arms >> 1], 1 - 2 * (arms & 1))
        return Polylines(parts.points, parts.starts[starts_of(counts)])

    def resampled(self, spacing: float, smoothing: float | np.ndarray = 0.0) -> Polylines:
        """Evenly spaced points between the same ends, after smoothing over so many pixels."""
        sigmas = np.zeros(len(self)) + smoothing
        parts = self.in_parallel(lambda starts, lines: _resampled(self.points, starts, spacing, sigmas[lines]))
        points, sizes = (np.concatenate(column) for column in zip(*parts, strict=True))
        return Polylines(points, starts_of(sizes))

    def in_parallel(self, task: Callable[[np.ndarray, slice], Answer]) -> list[Answer]:
        """Give a task runs of whole lines: their part of `starts`, and their indices."""
        cuts = np.unique(np.searchsorted(self.starts, np.arange(POINTS_PER_TASK, len(self.points), POINTS_PER_TASK)))
        runs = list(pairwise([0, *cuts.tolist(), len(self)]))
        return list(
            (in_parallel if len(runs) > 1 else map)(
                lambda run: task(self.starts[run[0] : run[1] + 1], slice(*run)), runs
            )
        )


def starts_of(sizes: Sequence[int] | np.ndarray) -> np.ndarray:
    return np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])


def dots(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Axis by axis, which is quicker than einsum for so few."""
    return np.asarray(sum(one[..., axis] * other[..., axis] for axis in range(one.shape[-1])))


def norms(vectors: np.ndarray) -> np.ndarray:
    return np.asarray(np.sqrt(dots(vectors, vectors)))


def units(vectors: np.ndarray) -> np.ndarray:
    return np.asarray(vectors / np.maximum(norms(vectors), 1e-9)[..., None])


def angles(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Between unit vectors."""
    return np.asarray(np.arccos(np.clip(dots(one, other), -1, 1)))


@kernel
def _runs(points: np.ndarray, firsts: np.ndarray, starts: np.ndarray, ways: np.ndarray) -> np.ndarray:
    runs = np.empty((starts[-1], points.shape[1]))
    for line, first in enumerate(firsts):
        for axis in range(points.shape[1]):
            for step in range(starts[line + 1] - starts[line]):
                runs[np.uint64(starts[line] + step), axis] = points[np.uint64(first + step * ways[line]), axis]
    return runs


@kernel
def _lengths(points: np.ndarray, starts: np.ndarray) -> np.ndarray:
    lengths = np.zeros(len(starts) - 1)
    for line in range(len(lengths)):
        for i in range(starts[line] + 1, starts[line + 1]):
            lengths[line] += step_to(points, i)
    return lengths


@kernel
def _resampled(
    points: np.ndarray, starts: np.ndarray, spacing: float, sigmas: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    lines, sizes = [], np.empty(len(sigmas), np.int64)
    for i, sigma in enumerate(sigmas):
        line = points[starts[i] : starts[i + 1]]
        lines.append(resample(smooth(resample(line, 1.0), sigma) if sigma else line, spacing))
        sizes[i] = len(lines[-1])
    stacked, at = np.empty(sizes.sum() * points.shape[1]), 0
    for line in lines:
        for value in line.ravel():
            stacked[at] = value
            at += 1
    return stacked.reshape(-1, points.shape[1]), sizes


@kernel
def _medians(values: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """By halving the range of the values, which is quick for short lines and needs no copy."""
    medians = np.empty(len(starts) - 1)
    for i in range(len(medians)):
        line = values[starts[i] : starts[i + 1]]
        low, high = line.min(), line.max()
        for _ in range(16):
            middle, below = (low + high) / 2, 0
            for value in line:
                below += value <= middle
            low, high = (low, middle) if 2 * below >= len(line) else (middle, high)
        medians[i] = high
    return medians
