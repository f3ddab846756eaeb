"""The surfaces of a stack's somata, for `roots.py`."""

from __future__ import annotations

import numpy as np

from fiji_rrs.bricks import Bricks


def centres(labels: Bricks) -> np.ndarray:
    """By label, with a row for 0."""
    points, numbers = labels.filled
    sums = np.array([np.bincount(numbers, axis, 1) for axis in points.T]).T
    return np.asarray(sums / np.bincount(numbers, minlength=1).clip(1)[:, None])


def nearest_somata(labels: Bricks, points: np.ndarray, reach: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The indices of the points that have a soma within reach; those somata; and their nearest voxels."""
    tree, numbers = labels.rim
    apart, at = tree.query(points, distance_upper_bound=reach)
    near = np.flatnonzero(np.isfinite(apart))
    return near, numbers[at[near]].astype(np.int64), tree.data[at[near]]
