"""Find the lines that lie at given places. The cost follows the places, and hardly the number of lines."""

from __future__ import annotations

import numpy as np
from scipy.spatial import KDTree

from fiji_rrs.polylines import Polylines


def nearest_points(lines: Polylines, places: np.ndarray, reach: float, among: np.ndarray | None = None) -> np.ndarray:
    """For each place, the index of the nearest point within reach, or -1. `among` is a mask of lines."""
    near = _around(lines, places, reach)
    near = near if among is None else near[among[lines.line_of[near]]]
    if not len(near):
        return np.full(len(places), -1)
    tree = KDTree(lines.points[near], balanced_tree=False, compact_nodes=False)
    return np.asarray(np.r_[near, -1][tree.query(places, distance_upper_bound=reach)[1]])


def points_near(lines: Polylines, places: np.ndarray, reach: float) -> np.ndarray:
    """The indices of the points that have a place within reach."""
    near = _around(lines, places, reach)
    if not len(near):
        return near
    return np.asarray(near[KDTree(places).query(lines.points[near], distance_upper_bound=reach)[1] < len(places)])


def shares_near(lines: Polylines, places: np.ndarray, reach: float) -> np.ndarray:
    """By line: the share of its points that have a place within reach."""
    return np.asarray(np.bincount(lines.line_of[points_near(lines, places, reach)], minlength=len(lines)) / lines.sizes)


def runs_of(mask: np.ndarray) -> list[tuple[int, int]]:
    """The start and stop of each run of true values."""
    return [(start, stop) for start, stop in np.flatnonzero(np.diff(np.r_[False, mask, False])).reshape(-1, 2).tolist()]


def _around(lines: Polylines, places: np.ndarray, reach: float) -> np.ndarray:
    """The indices of the points in the places' bounding box."""
    if not len(places):
        return np.empty(0, int)
    (left, top), (right, bottom) = places.min(axis=0)[:2] - reach, places.max(axis=0)[:2] + reach
    x, y = lines.points.T[:2]
    return np.flatnonzero((x >= left) & (x <= right) & (y >= top) & (y <= bottom))
