"""How far each cell's length could be from the truth, from random draws of who owns what."""

from __future__ import annotations

import numpy as np
from numba import njit

from fiji_rrs.arbors.chances import Chances
from fiji_rrs.arbors.links import Links

DRAWS = 96
LEVEL = 0.9
# The tracing itself errs too. These were chosen on crowded simulated cultures; see `scripts/training/ownership.py`.
RELATIVE_ERROR = 0.04  # of a cell's length
LEAST_ERROR = 12.0  # px
SPREAD = 1.45  # times the draws' own


def drawn_lengths(links: Links, chances: Chances, soma_of: np.ndarray, lengths: np.ndarray, cells: int) -> np.ndarray:
    """(draw, cell): the owned length. A draw decides each junction once, so all that hangs on one moves together."""
    rng = np.random.default_rng(0)
    walks = links.starts, links.source ^ 1, chances.link, chances.root, soma_of
    drawn = _draw(walks, np.log(chances.way + 1e-12), lengths, rng.gumbel(size=(DRAWS, cells)))
    expected = np.bincount(chances.cell, chances.chance * lengths[chances.arm >> 1], cells)
    return np.asarray(drawn - drawn.mean(axis=0) + expected)


def length_intervals(drawn: np.ndarray, measured: np.ndarray, errors: tuple[float, ...] = ()) -> np.ndarray:
    """(cell, low and high), which always hold the `measured` length."""
    relative, least, spread = errors or (RELATIVE_ERROR, LEAST_ERROR, SPREAD)
    middle = drawn.mean(axis=0)
    reaches = spread * np.abs(np.quantile(drawn, [(1 - LEVEL) / 2, (1 + LEVEL) / 2], axis=0) - middle)
    below, above = np.hypot(reaches, 1.645 * np.hypot(relative * measured, least))
    return (
        np.c_[np.clip(middle - below, 0, measured), np.maximum(middle + above, measured)]
        * (middle + measured > 1)[:, None]
    )


@njit(cache=True, nogil=True)
def _draw(walks: tuple, log_way: np.ndarray, lengths: np.ndarray, favour: np.ndarray) -> np.ndarray:
    """Wilson's algorithm: a walk's loops are forgotten, and it stops at any arm whose owner is known.

    Of an edge's two ends, the one whose owner has more `favour` in the draw wins, so that a neurite turns as a whole.
    """
    starts, above, link, root, soma_of = walks
    drawn, onward, owner = np.zeros(favour.shape), np.empty(len(root), np.int64), np.empty(len(root), np.int64)
    random = 1
    for draw in range(len(favour)):
        owner[:] = -1
        for first in range(len(root)):
            arm = first
            while owner[arm] < 0:
                random = random * 48271 % 2147483647  # Park and Miller's generator
                left, i = random / 2147483647, starts[arm]
                while i < starts[arm + 1] and left >= link[i]:
                    left, i = left - link[i], i + 1
                if i < starts[arm + 1]:
                    onward[arm] = arm = above[i]
                else:
                    owner[arm] = soma_of[arm] if left < root[arm] else 0
            found, arm = owner[arm], first
            while owner[arm] < 0:
                owner[arm], arm = found, onward[arm]
        for edge, length in enumerate(lengths):
            one, other = owner[2 * edge], owner[2 * edge + 1]
            is_first = log_way[2 * edge] + favour[draw, one] > log_way[2 * edge + 1] + favour[draw, other]
            drawn[draw, one if is_first else other] += length
    return drawn
