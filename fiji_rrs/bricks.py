"""A volume that is mostly 0, kept as the small cubes that are not."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from fiji_rrs.geometry import values_at
from fiji_rrs.kernels import inlined

BITS = 2  # a brick has 4 voxels a side, which is about a neurite's width
SIDE, VOXELS = 1 << BITS, 1 << 3 * BITS
AT_ONCE = 100_000  # voxels, so that working on many takes little memory

Voxels = tuple[np.ndarray, np.ndarray, np.ndarray]
"""Slices, rows and columns."""


@dataclass(frozen=True, eq=False)
class Bricks:
    """It is read like an array of (slice, row, column), with arrays of indices."""

    shape: tuple[int, ...]
    table: np.ndarray  # each brick's number. Brick 0 holds zeros, and stands for all that are left out.
    values: np.ndarray  # brick after brick; a voxel may have several values

    @classmethod
    def of(cls, shape: tuple[int, ...], parts: Iterable[tuple[Voxels, np.ndarray]], empty: np.ndarray) -> Bricks:
        """From voxels and their values, which are like `empty`. No two parts may share a brick."""
        table = np.zeros([-(-size // SIDE) for size in shape], np.int32)
        values = np.zeros((VOXELS, *empty.shape), empty.dtype)
        for voxels, own in parts:
            keys = np.unique(np.ravel_multi_index([axis >> BITS for axis in voxels], table.shape))
            table.flat[keys] = len(values) // VOXELS + np.arange(len(keys))
            values.resize((len(values) + len(keys) * VOXELS, *empty.shape), refcheck=False)  # with no second copy
            values[cls(shape, table, values).index(voxels)] = own
        return cls(shape, table, values)

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __getitem__(self, voxels: Voxels) -> np.ndarray:
        return np.asarray(self.values[self.index(voxels)])

    def index(self, voxels: Voxels) -> np.ndarray:
        """Of voxels in `values`."""
        z, y, x = voxels
        within = ((z & SIDE - 1) << 2 * BITS) + ((y & SIDE - 1) << BITS) + (x & SIDE - 1)
        return np.asarray(self.table[z >> BITS, y >> BITS, x >> BITS].astype(np.int64) * VOXELS + within)

    def points(self, index: np.ndarray) -> np.ndarray:
        """The (x, y, z) of these places in `values`."""
        keys = np.flatnonzero(self.table)
        key_of = np.zeros(len(keys) + 1, np.int64)
        key_of[self.table.flat[keys]] = keys
        points = np.empty((len(index), 3), np.int32)
        for start in range(0, len(index), AT_ONCE):
            brick, within = np.divmod(index[start : start + AT_ONCE], VOXELS)
            corners = np.array(np.unravel_index(key_of[brick], self.table.shape))
            points[start : start + AT_ONCE] = (corners * SIDE + np.unravel_index(within, (SIDE,) * 3))[::-1].T
        return points

    @cached_property
    def filled(self) -> tuple[np.ndarray, np.ndarray]:
        """The (x, y, z) of the voxels that are not 0, and their values."""
        index = np.flatnonzero(self.values)
        return self.points(index), self.values[index]

    @cached_property
    def rim(self) -> tuple[KDTree, np.ndarray]:
        """The same for those that lie beside a 0."""
        points, values = self.filled
        is_rim, steps = np.zeros(len(points), bool), np.vstack([np.eye(3), -np.eye(3)])
        for start in range(0, len(points), AT_ONCE):
            some = points[start : start + AT_ONCE]
            is_rim[start : start + AT_ONCE] = np.any([values_at(self, some + step) == 0 for step in steps], axis=0)
        return KDTree(points[is_rim]), values[is_rim]

    def holding(self, values: np.ndarray) -> Bricks:
        """The same bricks with other values."""
        return replace(self, values=values)


def relabelled(labels: Any, numbers: np.ndarray) -> Any:
    """A label image, or `Bricks` of labels, with each label's entry of `numbers` in its place."""
    return labels.holding(numbers[labels.values]) if isinstance(labels, Bricks) else numbers[labels]


@inlined
def index_of(table: np.ndarray, x: int, y: int, z: int) -> int:
    """`Bricks.index` for kernels."""
    within = ((z & SIDE - 1) << 2 * BITS) + ((y & SIDE - 1) << BITS) + (x & SIDE - 1)
    return (np.int64(table[z >> BITS, y >> BITS, x >> BITS]) << 3 * BITS) + within  # type: ignore[return-value]
