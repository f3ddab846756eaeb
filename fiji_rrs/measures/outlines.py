"""The outlines of all the somata of an image as arrays."""

from __future__ import annotations

import numpy as np

from fiji_rrs.polylines import Polylines, norms
from fiji_rrs.result import Soma


class Outlines:
    """Lengths are in the tables' unit."""

    def __init__(self, somata: list[Soma], scale: np.ndarray) -> None:
        self.pixels = rings = Polylines.of([soma.outline for soma in somata])
        first = rings.points[rings.starts[:-1]] * scale
        here = rings.points * scale - first[rings.line_of]  # from the first corner, which each ring then closes on
        after = np.roll(here, -1, axis=0)
        cross = here[:, 0] * after[:, 1] - here[:, 1] * after[:, 0]
        twice = rings.sums(cross)
        self.perimeter = rings.sums(norms(after - here))
        self.area = np.abs(twice) / 2 - np.array([soma.holes for soma in somata]) * scale.prod()
        self.diameter = 2 * np.sqrt(self.area.clip(0) / np.pi)
        middle = rings.sums(here) / rings.sizes[:, None]  # for an outline with no area
        moments, is_flat = rings.sums((here + after) * cross[:, None]), np.abs(twice[:, None]) < 1e-12
        self.centre = first + np.divide(moments, 3 * twice[:, None], out=middle, where=~is_flat)


class Solids(Outlines):
    """The somata of a stack. What they have of `Outlines` is as they are seen from above."""

    def __init__(self, somata: list[Soma], scale: np.ndarray) -> None:
        super().__init__(somata, scale[:2])
        self.solids = [soma.solid for soma in somata if soma.solid]
        self.centre = np.array([solid.centre for solid in self.solids]).reshape(-1, 3) * scale
        self.volume = np.array([solid.mask.sum() for solid in self.solids]) * scale.prod()
        self.diameter = np.cbrt(6 / np.pi * self.volume)
