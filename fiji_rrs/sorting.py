"""Put whole numbers in order. NumPy sorts values many times faster than it finds their order."""

from __future__ import annotations

import numpy as np


def stable_order(keys: np.ndarray) -> np.ndarray:
    """As a stable `argsort`, for keys from 0. Each key carries its index along in its lowest bits."""
    bits = len(keys).bit_length()
    if int(keys.max(initial=0)) >> (63 - bits):
        return np.argsort(keys, kind="stable")
    return np.asarray(np.sort(keys.astype(np.int64) << bits | np.arange(len(keys))) & (1 << bits) - 1)


def distinct(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The different keys in rising order, and each key's place among them."""
    order = stable_order(keys)
    ordered, places = keys[order], np.empty(len(keys), np.int64)
    is_first = np.diff(ordered, prepend=-1) > 0
    places[order] = np.cumsum(is_first) - 1
    return ordered[is_first], places
