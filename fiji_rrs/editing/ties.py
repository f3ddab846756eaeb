"""Which pieces of a cell's tree are right or wrong together, by random draws of who owns what."""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_array, csr_array

from fiji_rrs.arbors.chances import Chances
from fiji_rrs.arbors.forests import drawn_ends
from fiji_rrs.arbors.trees import Trees

DRAWS = (1024, 256)  # as the number of pieces grows...
DENSE = (2000, 8000)  # ...from the first of these to the second
MOST_TOGETHER = 500  # pieces, which are compared each with each. Those of a larger cell are taken in bands.
LEAST_SPREAD = 0.002  # added to a piece's variance, since one that is wrong in a draw or two says nothing of others
LEAST_SHARE = 0.15  # less may be chance


def ties(chances: Chances, trees: Trees, cells: int, pieces: np.ndarray, rows: np.ndarray) -> csr_array:
    """(piece, piece), for these `pieces`: the chance that the second is wrong because the first is.

    `rows` say how far down the image each piece lies.
    """
    draws = round(np.interp(len(trees.arm), DENSE, DRAWS))
    drawn, pieces = drawn_ends(chances.forests, cells, draws), pieces[np.lexsort((rows[pieces], trees.cell[pieces]))]
    found = []
    for own in np.split(pieces, np.flatnonzero(np.diff(trees.cell[pieces])) + 1):
        for band in np.array_split(own, len(own) // MOST_TOGETHER + 1):
            arms, owners = trees.arm[band], trees.cell[band, None]
            wrong = np.mean([drawn[ends] != owners for ends in (arms, arms ^ 1)], axis=0, dtype=np.float32)
            wrong -= wrong.mean(axis=1, keepdims=True)
            both = wrong @ wrong.T
            shares = (both / (both.diagonal()[:, None] + draws * LEAST_SPREAD)).clip(max=1)
            np.fill_diagonal(shares, 1)
            one, other = np.nonzero(shares >= LEAST_SHARE)
            found.append((shares[one, other], band[one], band[other]))
    shares, one, other = map(np.concatenate, zip(*found, strict=True))
    return coo_array((shares, (one, other)), (len(trees.arm),) * 2).tocsr()
