"""A sketch of what one frame shows by itself, and how far the field has drifted."""

from __future__ import annotations

import base64
from dataclasses import dataclass, replace
from typing import Any

import cv2
import numpy as np
from scipy.spatial import KDTree

from fiji_rrs.geometry import values_at
from fiji_rrs.result import Soma
from fiji_rrs.timelapse.pairing import XY, as_rows

LONGEST_SIDE = 1024  # px of the sketch, which is at most half the image's size
LINE, BODY = 1, 2
FURTHEST = 0.3  # of the field, that it may drift between two frames
ALIKE = 0.2  # the correlation of two sketches, below which they are too different to speak for each other
SLIGHT = 2  # px of the sketch: a shift that does no harm if it is wrong
CLEARLY = 1.3  # times as alike as they lie: less is the cells' own movement, and no drift


@dataclass(frozen=True, eq=False)
class Sighting:
    frame: int
    sketch: np.ndarray  # `LINE` on the traces and `BODY` in the somata
    step: float  # image pixels in one of the sketch
    somata: np.ndarray  # as `pairing` has them
    drift: tuple[float, float] = (0.0, 0.0)
    scene: int = 0  # the first of the run of like frames that it belongs to

    @classmethod
    def of(cls, frame: int, shape: tuple[int, int], points: np.ndarray, somata: list[Soma]) -> Sighting:
        step = max(2.0, max(shape) / LONGEST_SIDE)
        sketch = np.zeros([int(size / step) + 1 for size in shape], np.uint8)
        x, y = np.clip(np.rint(points / step).astype(int), 0, np.array(sketch.shape[::-1]) - 1).T
        sketch[y, x] = LINE
        for soma in somata:
            cv2.fillPoly(sketch, [np.rint(soma.outline / step).astype(np.int32)], BODY)
        return cls(frame, sketch, step, as_rows(somata, np.zeros(2)).round(1), scene=frame)

    def after(self, earlier: Sighting) -> Sighting:
        """With its drift. Only what was traced is compared, so dust and uneven light, which stay put, do not count."""
        shift = _shift(earlier.sketch, self.sketch) if earlier.sketch.shape == self.sketch.shape else None
        if shift is not None and np.abs(shift).max() > SLIGHT and not self._moved_as_one(earlier, shift * self.step):
            shift = np.zeros(2)
        drift = np.add(earlier.drift, 0 if shift is None else shift * self.step).round(1)
        somata = self.somata.copy()
        somata[:, XY] -= drift
        scene = self.scene if shift is None else earlier.scene
        return replace(self, somata=somata, drift=tuple(drift.tolist()), scene=scene)

    def _moved_as_one(self, earlier: Sighting, shift: np.ndarray) -> bool:
        """One large cell that crawls can pass for drift, but the other somata then stay behind."""
        if min(len(self.somata), len(earlier.somata)) < 2:
            return True
        before, furthest = KDTree(earlier.somata[:, XY] + earlier.drift), 2 * np.hypot(*shift)
        still, moved = (np.minimum(before.query(self.somata[:, XY] - each)[0], furthest).sum() for each in (0, shift))
        return bool(CLEARLY * moved < still)

    def distances(self, xy: np.ndarray) -> np.ndarray:
        """From points without their drift to the nearest trace or soma; 0 for those that this frame does not show."""
        at = (xy + self.drift) / self.step
        is_shown = ((at >= -1) & (at <= self.sketch.shape[::-1])).all(axis=1)
        return np.asarray(
            values_at(cv2.distanceTransform((self.sketch == 0).view(np.uint8), cv2.DIST_L2, 3), at)
            * self.step
            * is_shown
        )

    def described(self) -> dict[str, Any]:
        """As JSON can hold it."""
        picture = base64.b64encode(
            cv2.imencode(".png", self.sketch, [cv2.IMWRITE_PNG_COMPRESSION, 6])[1].tobytes()
        ).decode()
        return vars(self) | {"sketch": picture, "somata": self.somata.tolist()}

    @classmethod
    def from_described(cls, values: dict[str, Any]) -> Sighting:
        sketch = cv2.imdecode(np.frombuffer(base64.b64decode(values["sketch"]), np.uint8), cv2.IMREAD_UNCHANGED)
        somata = np.array(values["somata"], float).reshape(-1, 5)
        return replace(cls(**values), sketch=np.asarray(sketch), somata=somata, drift=tuple(values["drift"]))


def _shift(before: np.ndarray, after: np.ndarray) -> np.ndarray | None:
    """Along x and y, in the sketches' pixels; None if they are not alike at any shift."""
    if not before.any() or not after.any():
        return None
    one, other = (_outlined(sketch) for sketch in (before, after))
    rows, columns = (int(FURTHEST * size) for size in before.shape)
    padded = cv2.copyMakeBorder(other, rows, rows, columns, columns, cv2.BORDER_CONSTANT, value=0)
    alike = cv2.matchTemplate(padded, one, cv2.TM_CCORR) / (np.linalg.norm(one) * np.linalg.norm(other) + 1e-9)
    _, best, _, (x, y) = cv2.minMaxLoc(alike)
    if best < ALIKE:
        return None
    if best < CLEARLY * alike[rows, columns] and max(abs(x - columns), abs(y - rows)) > SLIGHT:
        return np.zeros(2)
    top = np.pad(alike, 1, "edge")[y : y + 3, x : x + 3]
    within = [(c - a) / (2 * max(2 * b - a - c, 1e-9)) for a, b, c in (top[1], top[:, 1])]  # the top of a parabola
    return np.array([x - columns, y - rows]) + within


def _outlined(sketch: np.ndarray) -> np.ndarray:
    """Its fine detail, since any two crowded fields overlap well."""
    drawn = (sketch > 0).astype(np.float32)
    return np.asarray(cv2.GaussianBlur(drawn, (0, 0), 1.5) - cv2.GaussianBlur(drawn, (0, 0), 6))
