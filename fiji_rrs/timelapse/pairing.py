"""Pair the cells of two frames."""

from __future__ import annotations

import numpy as np
from scipy.spatial import KDTree

from fiji_rrs.geometry import polygon_area, polygon_centre
from fiji_rrs.result import Soma

REACH = 2.5  # soma diameters that a cell may move between frames
MISSED_COST = 0.2  # diameters of distance that each frame without the cell is worth
SIZE_COST = 1.0  # diameters of distance that a factor e in diameter is worth
CELL, X, Y, DIAMETER, MISSED = range(5)
XY = slice(X, Y + 1)


def as_rows(somata: list[Soma], drift: np.ndarray) -> np.ndarray:
    """With the columns named above, and the drift taken out."""
    rows = [
        (0, *polygon_centre(s.outline) - drift, max(2 * np.sqrt(polygon_area(s.outline) / np.pi), 1), 0) for s in somata
    ]
    return np.array(rows).reshape(-1, 5)


def pairs(now: np.ndarray, before: np.ndarray) -> list[tuple[int, int]]:
    """The assignment with the least movement and change of size, in which any cell may also stay unpaired."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import min_weight_full_bipartite_matching

    if not len(now) or not len(before):
        return []
    size = np.maximum(now[:, DIAMETER], np.median(now[:, DIAMETER]))
    roaming = np.sqrt(1 + before[:, MISSED])  # as far as a random walk gets in so many frames
    near = KDTree(before[:, XY]).query_ball_point(now[:, XY], roaming.max() * REACH * size)
    new, old = np.repeat(np.arange(len(now)), [len(found) for found in near]), np.concatenate(near).astype(int)
    moved = np.hypot(*(now[new, XY] - before[old, XY]).T) / size[new] / roaming[old]
    resized = np.abs(np.log(now[new, DIAMETER] / before[old, DIAMETER]))
    cost = moved + SIZE_COST * resized + MISSED_COST * before[old, MISSED]
    alone = np.arange(len(now))
    costs = coo_array(
        (1 + np.r_[cost, np.full(len(now), REACH)] ** 2, (np.r_[new, alone], np.r_[old, len(before) + alone]))
    )
    rows, columns = min_weight_full_bipartite_matching(costs.tocsr())
    return [(row, column) for row, column in zip(rows, columns, strict=True) if column < len(before)]
