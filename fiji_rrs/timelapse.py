"""What one frame of a time-lapse hands to the next: where its neurites lay, and which cell was where."""

from __future__ import annotations

import json
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.spatial import KDTree

from fiji_rrs.geometry import polygon_area, polygon_centre
from fiji_rrs.result import Segment, Soma

SEED_SPACING = 4  # points of a trace
REACH = 2.5  # soma diameters that a cell may move between frames
MEMORY = 3  # frames for which a lost cell's number waits for it
SIZE_COST = 1.0  # diameters of distance that a factor e in diameter is worth
CELL, X, Y, DIAMETER, MISSED = range(5)


@dataclass
class Trail:
    seeds: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))  # whole pixels on the last frame's traces
    cells: np.ndarray = field(default_factory=lambda: np.empty((0, 5)))
    numbered: int = 0  # a number is never given twice

    def leave(self, segments: list[Segment]) -> None:
        self.seeds = np.rint(np.vstack([np.empty((0, 2)), *(segment.xy[::SEED_SPACING] for segment in segments)]))

    def renumbered(self, somata: list[Soma], segments: list[Segment]) -> tuple[list[Soma], list[Segment]]:
        """Each cell under the number that it had before, or a new one."""
        now = np.array(
            [(0, *polygon_centre(s.outline), max(2 * np.sqrt(polygon_area(s.outline) / np.pi), 1), 0) for s in somata]
        ).reshape(-1, 5)
        lost = np.ones(len(self.cells), bool)
        for new, old in _pairs(now, self.cells):
            now[new, CELL], lost[old] = self.cells[old, CELL], False
        fresh = now[:, CELL] == 0
        now[fresh, CELL] = self.numbered + 1 + np.arange(fresh.sum())
        self.numbered += int(fresh.sum())
        waiting = self.cells[lost & (self.cells[:, MISSED] < MEMORY)] + np.eye(5)[MISSED]
        self.cells = np.vstack([now, waiting])
        numbers = {0: 0} | {soma.cell: int(number) for soma, number in zip(somata, now[:, CELL], strict=True)}
        return (
            sorted((replace(soma, cell=numbers[soma.cell]) for soma in somata), key=lambda soma: soma.cell),
            sorted((replace(s, cell=numbers[s.cell]) for s in segments), key=lambda segment: segment.cell),
        )

    def text(self) -> str:
        return json.dumps(vars(self) | {"seeds": self.seeds.astype(int).tolist(), "cells": self.cells.tolist()})

    @classmethod
    def from_text(cls, text: str) -> Trail:
        if not text:
            return cls()
        data = json.loads(text)
        arrays = {name: np.array(data[name], float).reshape(-1, size) for name, size in (("seeds", 2), ("cells", 5))}
        return cls(**data | arrays)


def _pairs(now: np.ndarray, before: np.ndarray) -> list[tuple[int, int]]:
    """The assignment with the least movement and change of size, in which any cell may also stay unpaired."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import min_weight_full_bipartite_matching

    if not len(now) or not len(before):
        return []
    size = np.maximum(now[:, DIAMETER], np.median(now[:, DIAMETER]))
    near = KDTree(before[:, X : Y + 1]).query_ball_point(now[:, X : Y + 1], REACH * size)
    new, old = np.repeat(np.arange(len(now)), [len(found) for found in near]), np.concatenate(near).astype(int)
    moved = np.hypot(*(now[new, X : Y + 1] - before[old, X : Y + 1]).T) / size[new]
    cost = moved + SIZE_COST * np.abs(np.log(now[new, DIAMETER] / before[old, DIAMETER])) + 0.2 * before[old, MISSED]
    alone = np.arange(len(now))
    costs = coo_array(
        (1 + np.r_[cost, np.full(len(now), REACH)] ** 2, (np.r_[new, alone], np.r_[old, len(before) + alone]))
    )
    rows, columns = min_weight_full_bipartite_matching(costs.tocsr())
    return [(row, column) for row, column in zip(rows, columns, strict=True) if column < len(before)]
