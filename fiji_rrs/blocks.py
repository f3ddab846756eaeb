"""Work through long arrays in blocks of rows, which fit in a core's cache and are shared among the cores."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from fiji_rrs.work import in_parallel

ROWS = 6144  # at most, in a block
SLAB = 64  # rows of a product that is too small for BLAS to start threads of its own


def in_blocks(task: Callable[[slice], tuple[np.ndarray, ...]], count: int, size: int = 1) -> tuple[np.ndarray, ...]:
    """The arrays that a task would give for all the rows, if each row of them depends on its own alone.

    A task of many small steps needs blocks of a greater `size`, or its threads would mostly wait for each other.
    """
    if 2 * count <= size * ROWS:
        return task(slice(0, count))
    blocks = 2 * math.ceil(count / (2 * size * ROWS))
    rows = SLAB * math.ceil(count / blocks / SLAB)  # even, so that the two arms of an edge stay together
    wholes = tuple(np.empty_like(each, shape=(count, *each.shape[1:])) for each in task(slice(0, 2)))

    def fill(start: int) -> None:
        for whole, part in zip(wholes, task(slice(start, min(start + rows, count))), strict=True):
            whole[start : start + rows] = part

    list(in_parallel(fill, range(0, count, rows)))
    return wholes


def product(rows: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """In this thread. Those of BLAS would spin beside ours, and their number would sway the last digits."""
    answer = np.empty((len(rows), matrix.shape[1]), np.result_type(rows, matrix))
    whole = len(rows) // SLAB * SLAB
    np.matmul(rows[:whole].reshape(-1, SLAB, len(matrix)), matrix, answer[:whole].reshape(-1, SLAB, matrix.shape[1]))
    np.matmul(rows[whole:], matrix, answer[whole:])
    return answer
