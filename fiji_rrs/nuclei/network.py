"""Run the nuclear network (docs/nuclei.md) on a grid of any coarseness."""

from __future__ import annotations

from itertools import pairwise, product

import numpy as np

from fiji_rrs.nuclei.inputs import CELL, grid_shape, network_inputs
from fiji_rrs.sessions import session, shipped_weights
from fiji_rrs.work import in_parallel

LARGEST_TILE = (800, 560)  # px of the grid, across and along it: a camera's field is one for each of two cores
MARGIN = 40  # px: the network sees no further, so tiles leave no seams
MOST_AT_ONCE = 4  # tiles, which bounds the memory


def nuclear_maps(pixels: np.ndarray, step: float) -> np.ndarray:
    """Three planes on a grid of about that step.

    They are the log odds of lying in a nucleus, the log odds of being its centre, and the log of its diameter.
    """
    shape = grid_shape(pixels.shape, step)
    inputs, maps = network_inputs(pixels, shape), np.empty((3, *shape), np.float32)
    network = session(shipped_weights("fiji_rrs.nuclei"))

    def fill(tile: tuple[slice, slice]) -> None:
        rows, columns = (slice(max(span.start - MARGIN, 0), span.stop + MARGIN) for span in tile)
        answer = network.run(None, {"stain": np.ascontiguousarray(inputs[None, :, rows, columns])})[0][0]
        height, width = maps[0][tile].shape
        maps[:, *tile] = answer[:, tile[0].start - rows.start :, tile[1].start - columns.start :][:, :height, :width]

    down, across = map(_spans, shape, LARGEST_TILE[:: 1 if shape[0] < shape[1] else -1])
    list(in_parallel(fill, product(down, across), MOST_AT_ONCE))
    return maps


def _spans(size: int, largest: int) -> list[slice]:
    cuts = np.linspace(0, size // CELL, -(-size // largest) + 1).astype(int) * CELL
    return [slice(start, stop) for start, stop in pairwise(cuts.tolist())]
