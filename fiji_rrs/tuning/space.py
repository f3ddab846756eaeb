"""The searched settings as axes, from their declarations."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from fiji_rrs.errors import SettingsError
from fiji_rrs.settings import DECLARATIONS, SEARCHES, Settings
from fiji_rrs.tuning.sample import Sample
from fiji_rrs.tuning.search import Axis, Point


class Space:
    def __init__(self, names: tuple[str, ...], start: Settings, samples: list[Sample]) -> None:
        self.names, self.start = names, start
        self.axes = [Axis(s.low, s.high, s.step, logarithmic=True) for s in map(SEARCHES.__getitem__, names)]
        estimates = [self._estimates(sample) for sample in samples]
        usual = {name: float(np.median([each[name] for each in estimates])) for name in estimates[0]}
        self.scales = {name: (0.0, usual[name] if SEARCHES[name].relative else 1.0) for name in names if name in usual}
        if "threshold_level" in names:
            self.scales["threshold_level"] = usual["background"], usual["brightest"] or 1.0
        given = {name: value for name in names if (value := getattr(start, name)) is not None}
        first = usual | {"threshold_level": usual["background"] + 0.2 * usual["brightest"]} | given
        self.first = tuple((first[name] - self._scale(name)[0]) / self._scale(name)[1] for name in names)

    def _estimates(self, sample: Sample) -> dict[str, float]:
        """The levels of an image that grey values are searched relative to."""
        levels = {"background": float(np.median(sample.evidence.levels.background))}
        levels["brightest"] = sample.evidence.levels.brightest
        if self.start.method != "neurphologyj":
            return levels
        return levels | {name: value or 1.0 for name, value in sample.lines(self.start).extras.levels.items()}

    def _scale(self, name: str) -> tuple[float, float]:
        return self.scales.get(name, (0.0, 1.0))

    def settings(self, point: Point) -> Settings:
        values: dict[str, Any] = {}
        for name, place in zip(self.names, point, strict=True):
            zero, unit = self._scale(name)
            value = zero + unit * place
            values[name] = round(value) if DECLARATIONS[name].kind is int else float(f"{value:.{5 if zero else 3}g}")
        return replace(self.start, **values)

    def moves(self, point: Point) -> np.ndarray:
        """From the first point, as shares of the axes, for the settings that decide what is a line."""
        each = zip(self.names, self.axes, point, self.first, strict=True)
        return np.array(
            [axis.share(to) - axis.share(at) for name, axis, to, at in each if not SEARCHES[name].only_tidies]
        )

    def allows(self, point: Point) -> bool:
        try:
            self.settings(point)
        except SettingsError:
            return False
        return True
