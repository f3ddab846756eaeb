"""Evidence from a support vector machine over shearlet features, which users train on their own images."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fiji_rrs.evidence.levels import Levels
from fiji_rrs.evidence.maps import FULL
from fiji_rrs.evidence.shearlets import shearlet_features
from fiji_rrs.evidence.tiles import Tile, for_each_tile
from fiji_rrs.work import Progress

CHUNK = 4096  # pixels whose kernel values are held at once


@dataclass(frozen=True, eq=False)
class Classifier:
    """A Gaussian kernel about each of `vectors`, on features less `mean` and times `scale`."""

    mean: np.ndarray
    scale: np.ndarray
    vectors: np.ndarray  # (vector, feature)
    weights: np.ndarray
    bias: float

    def kernels(self, features: np.ndarray) -> np.ndarray:
        """(pixel, vector), for (pixel, feature)."""
        points = (features - self.mean) * self.scale
        exponent = points @ (2 * self.vectors.T)
        exponent -= (points**2).sum(axis=1)[:, None]
        exponent -= (self.vectors**2).sum(axis=1)
        return np.asarray(np.exp(np.maximum(exponent, -30, out=exponent), out=exponent))

    def log_odds(self, features: np.ndarray) -> np.ndarray:
        rows = features.reshape(-1, features.shape[-1])
        parts = [self.kernels(rows[start : start + CHUNK]) @ self.weights for start in range(0, len(rows), CHUNK)]
        return np.concatenate(parts).reshape(features.shape[:-1]) + self.bias

    def centre_map(self, pixels: np.ndarray, levels: Levels, progress: Progress) -> np.ndarray:
        centre = np.zeros(pixels.shape, np.uint8)

        def fill(tile: Tile) -> None:
            log_odds = self.log_odds(shearlet_features(levels, pixels, tile))
            centre[tile.write] = FULL / 2 * (1 + np.tanh(log_odds / 2)) + 0.5

        for_each_tile(pixels.shape, fill, progress)
        return centre
