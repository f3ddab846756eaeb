"""Recursive random search (Ye and Kalyanaraman), as Abdul-Karim et al. use it."""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

CONFIDENCE = 0.99
BEST_SHARE = 0.1  # exploring finds a point in the best tenth of the space, with that confidence
EXPLORING = math.ceil(math.log(1 - CONFIDENCE) / math.log(1 - BEST_SHARE))  # 44 samples
EXPLOITING = 7  # samples without a gain before the box shrinks
SHRINK = 0.5  # of the box's side
SMALLEST_SIDE = 0.004  # of the whole range, at which a valley is left for another
MOST_REDRAWS = 200  # for a point that meets the constraints, and has not been tried

Point = tuple[float, ...]
_Asking = Generator[Point, float, None]  # yields a point, and is sent its cost


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    step: float = 0  # 0 for real numbers
    logarithmic: bool = False

    @property
    def levels(self) -> int:
        return round((self.high - self.low) / self.step) + 1

    def value(self, share: float) -> float:
        if self.step:
            return round(self.low + self.step * min(int(share * self.levels), self.levels - 1), 10)
        if self.logarithmic:
            return float(self.low * (self.high / self.low) ** share)
        return self.low + share * (self.high - self.low)

    def share(self, value: float) -> float:
        if self.step:
            share = ((value - self.low) / self.step + 0.5) / self.levels
        elif self.logarithmic:
            share = math.log(max(value, self.low) / self.low) / math.log(self.high / self.low)
        else:
            share = (value - self.low) / (self.high - self.low)
        return min(max(share, 0.0), 1.0)


def minimise(
    cost: Callable[[Point], float],
    axes: Sequence[Axis],
    trials: int,
    seed: int = 0,
    allowed: Callable[[Point], bool] = lambda _: True,
    start: Point | None = None,
    recursive: bool = True,
) -> Iterator[tuple[Point, float]]:
    """Each point that is tried, with its cost. None is tried twice, so a small space ends early.

    Without `recursive` it is plain random sampling.
    """
    search = _Search(axes, allowed, np.random.default_rng(seed))
    asking = search.points(start, recursive)
    point: Point | None = next(asking, None)
    for _ in range(trials):
        if point is None:
            return
        search.tried[point] = cost(point)
        yield point, search.tried[point]
        try:
            point = asking.send(search.tried[point])
        except StopIteration:
            return


class _Search:
    def __init__(self, axes: Sequence[Axis], allowed: Callable[[Point], bool], rng: np.random.Generator) -> None:
        self.axes, self.allowed, self.rng = axes, allowed, rng
        self.tried: dict[Point, float] = {}
        self.first_side = BEST_SHARE ** (1 / len(axes))  # of a box with that share of the volume

    def points(self, start: Point | None, recursive: bool) -> _Asking:
        if start is not None:
            yield start
        bests: list[float] = []  # of each round of exploring: their mean estimates the best tenth's level
        while True:
            round_costs: list[float] = []
            for _ in range(EXPLORING):
                if (point := self._draw(None, 1.0)) is None:
                    yield from self._remaining()
                    return
                round_costs.append((yield point))
                if recursive and bests and round_costs[-1] < np.mean(bests):
                    yield from self._exploit(point)
            if recursive and not bests:
                yield from self._exploit(min(self.tried, key=self.tried.__getitem__))
            bests.append(min(round_costs))

    def _exploit(self, centre: Point) -> _Asking:
        """Realign the box on each better point, and shrink it when none is found."""
        side, failures = self.first_side, 0
        while side > SMALLEST_SIDE and (point := self._draw(centre, side)) is not None:
            if (yield point) < self.tried[centre]:
                centre, failures = point, 0
            elif (failures := failures + 1) == EXPLOITING:
                side, failures = side * SHRINK, 0

    def _draw(self, centre: Point | None, side: float) -> Point | None:
        low, high = np.zeros(len(self.axes)), np.ones(len(self.axes))
        if centre is not None:
            middle = np.array([axis.share(value) for axis, value in zip(self.axes, centre, strict=True)])
            # A stepped axis keeps a small chance of its neighbouring levels, however small the box.
            half = np.array([max(side / 2, 0.6 / axis.levels if axis.step else 0) for axis in self.axes])
            low, high = np.maximum(middle - half, 0), np.minimum(middle + half, 1)
        for _ in range(MOST_REDRAWS):
            point = tuple(axis.value(share) for axis, share in zip(self.axes, self.rng.uniform(low, high), strict=True))
            if point not in self.tried and self.allowed(point):
                return point
        return None

    def _remaining(self) -> _Asking:
        """The last few points of a small grid, which chance would take long to find."""
        if all(axis.step for axis in self.axes) and math.prod(a.levels for a in self.axes) < 10 * len(self.tried):
            for point in product(*([a.value((k + 0.5) / a.levels) for k in range(a.levels)] for a in self.axes)):
                if point not in self.tried and self.allowed(point):
                    yield point
