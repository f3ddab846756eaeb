"""How far each cell's length could be from the truth, from random draws of who owns what."""

from __future__ import annotations

import numpy as np

from fiji_rrs.arbors.chances import Chances
from fiji_rrs.arbors.claims import Claims
from fiji_rrs.arbors.forests import drawn_ends

DRAWS = 128
LEVEL = 0.9
# The tracing itself errs too. These were chosen on crowded simulated cultures; see `scripts/training/ownership.py`.
RELATIVE_ERROR = 0.05  # of a cell's length
LEAST_ERROR = 12.0  # px
SPREAD = 1.25  # times the draws' own
CLEAR, FAINTEST = 0.84, 0.69  # the U-Net's mean sureness of a cell's lines. Over this range, more of them go unseen...
UNSEEN = 0.22  # ...until the error upwards is larger by this share of its length


def drawn_lengths(chances: Chances, lengths: np.ndarray, cells: int) -> np.ndarray:
    """(draw, cell): the owned length. A draw decides each junction once, so all that hangs on one moves together."""
    halves, claims = np.repeat(lengths, 2) / 2, chances.claims
    drawn = np.array([np.bincount(owners, halves, cells) for owners in drawn_ends(chances.forests, cells, DRAWS).T])
    expected = np.bincount(claims.cell, claims.chance * lengths[claims.edge], cells)
    return np.asarray(drawn - drawn.mean(axis=0) + expected)


def unseen_shares(claims: Claims, lengths: np.ndarray, sureness: np.ndarray, cells: int) -> np.ndarray:
    """By cell, from the edges' lengths and sureness."""
    owned = claims.chance * lengths[claims.edge]
    sure, whole = (np.bincount(claims.cell, owned * each, cells) for each in (sureness[claims.edge], 1))
    return np.asarray(np.interp(sure / (whole + 1e-9), (FAINTEST, CLEAR), (UNSEEN, 0)))


def length_intervals(
    drawn: np.ndarray, measured: np.ndarray, unseen: np.ndarray | float, errors: tuple[float, ...] = ()
) -> np.ndarray:
    """(cell, low and high), which always hold the `measured` length."""
    relative, least, spread = errors or (RELATIVE_ERROR, LEAST_ERROR, SPREAD)
    middle = drawn.mean(axis=0)
    reaches = spread * np.abs(np.quantile(drawn, [(1 - LEVEL) / 2, (1 + LEVEL) / 2], axis=0) - middle)
    by_tracing = np.array([relative * measured, (relative + unseen) * measured])
    below, above = np.hypot(reaches, 1.645 * np.hypot(by_tracing, least))
    return (
        np.c_[np.clip(middle - below, 0, measured), np.maximum(middle + above, measured)]
        * (middle + measured > 1)[:, None]
    )
