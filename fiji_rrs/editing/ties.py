"""Which pieces of a cell's tree are right or wrong together, by random draws of who owns what."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fiji_rrs.arbors.chances import Chances
from fiji_rrs.arbors.forests import drawn_ends
from fiji_rrs.arbors.trees import Trees

DRAWS = 1024
MOST_TOGETHER = 1000  # pieces, which are compared each with each. Those of a larger cell are taken in bands.
LEAST_SPREAD = 0.002  # added to a piece's variance, since one that is wrong in a draw or two says nothing of others
LEAST_SHARE = 0.15  # less may be chance


@dataclass(frozen=True)
class Ties:
    groups: list[np.ndarray]  # of pieces
    group_of: np.ndarray  # by piece, or -1
    drawn: np.ndarray  # (arm, draw): its owner
    trees: Trees

    @classmethod
    def of(cls, chances: Chances, trees: Trees, cells: int, is_wanted: np.ndarray, rows: np.ndarray) -> Ties:
        """`rows` say how far down the image each piece lies."""
        pieces = np.flatnonzero(is_wanted)
        pieces = pieces[np.lexsort((rows[pieces], trees.cell[pieces]))]
        by_cell = np.split(pieces, np.flatnonzero(np.diff(trees.cell[pieces])) + 1)
        groups = [band for own in by_cell for band in np.array_split(own, len(own) // MOST_TOGETHER + 1)]
        group_of = np.full(len(is_wanted), -1)
        group_of[pieces] = np.arange(len(groups)).repeat([len(group) for group in groups])
        return cls(groups, group_of, drawn_ends(chances.forests, cells, DRAWS), trees)

    def stakes(self, miss: np.ndarray, lengths: np.ndarray) -> np.ndarray:
        """By piece: the wrong length that an answer there can be expected to put right."""
        stakes = np.zeros(len(miss))
        for group in self.groups:
            stakes[group] = np.minimum(self._shares(group, group) * miss[group, None], miss[group]) @ lengths[group]
        return stakes

    def of_piece(self, piece: int) -> tuple[np.ndarray, np.ndarray]:
        """The pieces of its group, and for each the chance that it is wrong because this one is."""
        group = self.groups[self.group_of[piece]]
        return group, self._shares(np.array([piece]), group)[0]

    def _shares(self, asked: np.ndarray, others: np.ndarray) -> np.ndarray:
        one, other = self._wrongness(asked), self._wrongness(others)
        shares = one @ other.T / ((one**2).sum(axis=1, keepdims=True) + DRAWS * LEAST_SPREAD)
        shares = np.where(asked[:, None] == others, 1, shares.clip(max=1))
        return np.asarray(shares * (shares >= LEAST_SHARE))

    def _wrongness(self, pieces: np.ndarray) -> np.ndarray:
        """(piece, draw), less its mean."""
        arms, cells = self.trees.arm[pieces], self.trees.cell[pieces, None]
        wrong = np.mean([self.drawn[ends] != cells for ends in (arms, arms ^ 1)], axis=0, dtype=np.float32)
        return np.asarray(wrong - wrong.mean(axis=1, keepdims=True))
