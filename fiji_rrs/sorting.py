"""Put whole numbers in order. NumPy sorts values many times faster than it finds their order."""

from __future__ import annotations

import numpy as np

from fiji_rrs.kernels import kernel


def stable_order(keys: np.ndarray) -> np.ndarray:
    """As a stable `argsort`, for keys from 0. Small keys are counted, and a large one carries its index along."""
    bits, highest = len(keys).bit_length(), int(keys.max(initial=0))
    if highest < 2 * len(keys):
        return np.asarray(_counted(np.ascontiguousarray(keys, np.int64), highest))
    if highest >> (63 - bits):
        return np.argsort(keys, kind="stable")
    return np.asarray(np.sort(keys.astype(np.int64) << bits | np.arange(len(keys))) & (1 << bits) - 1)


def distinct(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The different keys in rising order, and each key's place among them."""
    order = stable_order(keys)
    ordered, places = keys[order], np.empty(len(keys), np.int64)
    is_first = np.diff(ordered, prepend=-1) > 0
    places[order] = np.cumsum(is_first) - 1
    return ordered[is_first], places


def pairs_alike(keys: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """The indices of each two equal ones among rising keys, the lower first, unless a key comes over `most` times."""
    places, first, stop = np.arange(len(keys)), np.searchsorted(keys, keys), np.searchsorted(keys, keys, "right")
    partners = (stop - places - 1) * (stop - first <= most)
    one = places.repeat(partners)
    return one, one + 1 + np.arange(len(one)) - (np.cumsum(partners) - partners)[one]


@kernel
def _counted(keys: np.ndarray, highest: int) -> np.ndarray:
    order, starts = np.empty(len(keys), np.int64), np.zeros(highest + 2, np.int64)
    for key in keys:
        starts[key + 1] += 1
    for key in range(highest):
        starts[key + 1] += starts[key]
    for i, key in enumerate(keys):
        order[starts[key]] = i
        starts[key] += 1
    return order
