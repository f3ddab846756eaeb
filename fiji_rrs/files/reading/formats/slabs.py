"""Slices of an array whose chunks are many slices deep, without unpacking each chunk once for every slice."""

from __future__ import annotations

from collections.abc import Callable, Hashable

import numpy as np

MOST_PIXELS = 100_000_000  # held at a time, over all channels


class Slabs:
    """One serves a whole file, and holds a run of slices for each channel of the stack that was read last."""

    def __init__(self) -> None:
        self._stack: Hashable = None
        self._held: dict[Hashable, np.ndarray] = {}

    def slice(
        self, stack: Hashable, channel: Hashable, z: int, depth: int, pixels: int, read: Callable[[slice], np.ndarray]
    ) -> np.ndarray:
        """`depth` is a chunk's, and `pixels` those of one slice over all channels. `read` gives (z, row, column)."""
        depth = max(min(depth, MOST_PIXELS // pixels), 1)
        start = z - z % depth
        if self._stack != (stack, start):
            self._stack, self._held = (stack, start), {}
        if channel not in self._held:
            self._held[channel] = read(slice(start, start + depth))
        return np.array(self._held[channel][None, z - start])
