"""Values carried along trees. `parent` holds each segment's parent, which comes before it, or -1."""

from __future__ import annotations

import numpy as np

from fiji_rrs.kernels import kernel


@kernel
def from_root(parent: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The sum over each segment and all that lie between it and its root."""
    sums = values.copy()
    for i in range(len(parent)):
        if parent[i] >= 0:
            sums[i] += sums[parent[i]]
    return sums


@kernel
def from_tips(parent: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The sum over each segment and all that branch from it, however far out."""
    sums = values.copy()
    for i in range(len(parent) - 1, -1, -1):
        if parent[i] >= 0:
            sums[parent[i]] += sums[i]
    return sums


@kernel
def onward_means(parent: np.ndarray, length: np.ndarray, values: np.ndarray, span: float) -> np.ndarray:
    """The mean from each segment's start along its longest way on, with a weight that falls by e over `span`."""
    sums, weights, reach = np.zeros(len(parent)), np.zeros(len(parent)), np.zeros(len(parent))
    for i in range(len(parent) - 1, -1, -1):
        beyond = np.exp(-length[i] / span)
        sums[i] = (1 - beyond) * values[i] + beyond * sums[i]
        weights[i] = 1 - beyond + beyond * weights[i]
        above = parent[i]
        if above >= 0 and reach[i] + length[i] > reach[above]:
            sums[above], weights[above], reach[above] = sums[i], weights[i], reach[i] + length[i]
        sums[i] /= max(weights[i], 1e-12)
    return sums


@kernel
def strahler_orders(parent: np.ndarray) -> np.ndarray:
    order, highest_child = np.zeros(len(parent), np.int64), np.zeros(len(parent), np.int64)
    for i in range(len(parent) - 1, -1, -1):
        order[i] = max(order[i], 1)
        above = parent[i]
        if above >= 0:
            order[above] = max(order[above], order[i] + (order[i] == highest_child[above]))
            highest_child[above] = max(highest_child[above], order[i])
    return order


def highest_by(group: np.ndarray, values: np.ndarray, size: int, least: float = 0) -> np.ndarray:
    """For each of `size` groups. NaN is passed over."""
    highest = np.full(size, least, values.dtype)
    np.fmax.at(highest, group, values)
    return highest


def best_by(group: np.ndarray, values: np.ndarray, size: int) -> np.ndarray:
    """For each group, the index of its first highest value; -1 if it has none above minus infinity."""
    best = np.flatnonzero((values == highest_by(group, values, size, -np.inf)[group]) & (values > -np.inf))[::-1]
    index = np.full(size, -1)
    index[group[best]] = best
    return index
