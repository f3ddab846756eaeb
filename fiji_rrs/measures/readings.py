"""Read the pixels along and across the traces. That is most of the cost of measuring, so it is not done twice."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fiji_rrs import cross_sections
from fiji_rrs.polylines import Polylines


def scaled_widths(widths: np.ndarray, scale: np.ndarray, pixel_length: np.ndarray, length: np.ndarray) -> np.ndarray:
    """From px to the tables' unit. The scale across a line follows from a pixel's area and the scale along it."""
    if len(scale) == 3:
        return np.asarray(widths * scale[:2].mean())
    return np.asarray(widths * scale.prod() * pixel_length / np.maximum(length, 1e-12))


@dataclass(frozen=True)
class Readings:
    lines: Polylines
    guess: np.ndarray  # px: for each line, the width from which its own was sought
    width: np.ndarray  # px, for each line
    values: np.ndarray  # rows for each point: the stain, that less its background, and the same for the traced channel

    @property
    def keys(self) -> np.ndarray:
        return np.asarray(self.lines.sums(self.lines.points[:, 0]) + 1j * self.lines.sums(self.lines.points[:, 1]))


class Reader:
    """Of one image. It keeps its last readings, since an edit leaves most traces as they were."""

    def __init__(self, bright: np.ndarray, stain: np.ndarray) -> None:
        self.bright, self.stain = bright, stain
        self._last: Readings | None = None

    def read(self, lines: Polylines, guess: np.ndarray) -> Readings:
        last, now = self._last, Readings(lines, guess, np.empty(len(lines)), np.empty((3, len(lines.points))))
        is_new = np.ones(len(lines), bool)
        if last and len(last.lines) and len(lines):
            line, point, is_new = _matched(last, now)
            now.width[:], now.values[:] = last.width[line], last.values.take(point, axis=1)
        if is_new.any():
            own = lines if is_new.all() else lines.parts(lines.starts[:-1][is_new], lines.sizes[is_new])
            now.width[is_new] = width = cross_sections.half_widths(self.bright, own, guess[is_new])
            intensity, background = cross_sections.along(self.stain, own, width[own.line_of])
            light = net = intensity - background
            if self.bright is not self.stain:
                light = cross_sections.above_background(self.bright, own, width[own.line_of])
            now.values[:, slice(None) if is_new.all() else np.flatnonzero(is_new[lines.line_of])] = (
                intensity,
                net,
                light,
            )
        self._last = now
        return now


def _matched(last: Readings, now: Readings) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each line and each point, the earlier one that it may be; and for each line, whether it differs from that."""
    keys, lines = last.keys, now.lines
    order = np.argsort(keys)
    line = order[np.searchsorted(keys[order], now.keys).clip(0, len(order) - 1)]
    point = np.arange(len(lines.points)) + np.repeat(last.lines.starts[line] - lines.starts[:-1], lines.sizes)
    point = point.clip(0, len(last.lines.points) - 1)
    moved = np.logical_or.reduceat(
        (last.lines.points.take(point, axis=0) != lines.points).ravel(), lines.points.shape[1] * lines.starts[:-1]
    )
    return line, point, moved | (last.lines.sizes[line] != lines.sizes) | (last.guess[line] != now.guess)
