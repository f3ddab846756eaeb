"""Thin a map of lines to one pixel, and walk it from junction to junction."""

from __future__ import annotations

import cv2
import numpy as np

from fiji_rrs.graph.structure import Graph, leaders
from fiji_rrs.kernels import inlined, kernel
from fiji_rrs.polylines import Polylines
from fiji_rrs.sorting import distinct

_RING = ((0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0), (1, 1))  # (row, column), anticlockwise
_LINE, _WALKED, _END, _JUNCTION = range(1, 5)


def _removable() -> np.ndarray:
    """For each pattern of neighbours, whether the pixel can go without cutting or shortening a line."""
    filled = (np.arange(256)[:, None] >> np.arange(8)) & 1
    empty = 1 - filled
    joins = sum(empty[:, k] - empty[:, k] * empty[:, k + 1] * empty[:, (k + 2) % 8] for k in (0, 2, 4, 6))  # Yokoi
    return np.asarray((joins == 1) & (filled.sum(axis=1) > 1))


_REMOVABLE = _removable()


def thinned(mask: np.ndarray) -> np.ndarray:
    """Its centre lines, one pixel wide, with every piece and every hole kept."""
    padded, steps = _framed(mask)
    _thin(padded.ravel(), np.flatnonzero(padded.view(bool)), steps)
    return np.ascontiguousarray(padded[1:-1, 1:-1]).view(bool)


def graph_of_pixels(lines: np.ndarray) -> Graph:
    """Touching junction pixels are one node, at their middle. A ring with no junction starts and ends at one node."""
    padded, steps = _framed(lines)
    flat = padded.ravel()
    pixels = _thin(flat, np.flatnonzero(flat.view(bool)), steps)
    _mark_nodes(flat, pixels, steps)
    path, starts = _walk(flat, pixels, steps)
    paths = Polylines(np.empty((len(path), 2)), np.r_[starts, len(path)])
    np.divmod(path - (padded.shape[1] + 1), padded.shape[1], *paths.points.T[::-1])
    ends = paths.index(np.arange(2 * len(paths)))
    node_of = _nodes_at(flat, path[ends], pixels[flat[pixels] >= _END], steps)
    for axis in paths.points.T:
        axis[ends] = (np.bincount(node_of, axis[ends]) / np.bincount(node_of))[node_of]
    return Graph.of(paths, node_of)


def _nodes_at(flat: np.ndarray, ends: np.ndarray, nodes: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """The numbers of the nodes at these pixels. `nodes` are all the pixels that are one, in rising order."""
    junctions = nodes[flat[nodes] == _JUNCTION]
    touching = [junctions[flat[junctions + step] == _JUNCTION, None] + (0, step) for step in steps[steps > 0]]
    return distinct(leaders(np.searchsorted(nodes, np.vstack(touching)), len(nodes))[np.searchsorted(nodes, ends)])[1]


def _framed(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A copy with an empty border, and the steps from a pixel to its neighbours when it is flat."""
    padded = cv2.copyMakeBorder(mask.view(np.uint8), 1, 1, 1, 1, cv2.BORDER_CONSTANT, value=0)
    return padded, np.array([row * padded.shape[1] + column for row, column in _RING])


@inlined
def _pattern(flat: np.ndarray, pixel: int, steps: np.ndarray) -> tuple[int, int]:
    pattern = count = 0
    for k in range(8):
        filled = int(flat[np.uint64(pixel + steps[k])] > 0)
        pattern, count = pattern | filled << k, count + filled
    return pattern, count


@kernel
def _thin(flat: np.ndarray, pixels: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Visit only the lines' own pixels, peeling from each side in turn. Returns those that stay."""
    unsettled, exposed = pixels.copy(), np.empty(len(pixels), np.bool_)
    count, changed = len(pixels), True
    while changed:
        left, count, changed = count, 0, False
        for i in range(left):  # a pixel of a thin line stays, whatever else goes
            pattern, neighbours = _pattern(flat, unsettled[i], steps)
            unsettled[count] = unsettled[i]
            count += (flat[unsettled[count]] > 0) & (_REMOVABLE[pattern] | (neighbours > 2))
        for side in (0, 4, 2, 6):
            for i in range(count):
                exposed[i] = (flat[unsettled[i]] > 0) & (flat[unsettled[i] + steps[side]] == 0)
            for i in range(count):
                if exposed[i] and _REMOVABLE[_pattern(flat, unsettled[i], steps)[0]]:
                    flat[unsettled[i]], changed = 0, True
    return pixels[flat[pixels] > 0]


@kernel
def _mark_nodes(flat: np.ndarray, pixels: np.ndarray, steps: np.ndarray) -> None:
    for pixel in pixels:
        neighbours = _pattern(flat, pixel, steps)[1]
        flat[pixel] = _LINE if neighbours == 2 else _JUNCTION if neighbours > 2 else _END


@kernel
def _walk(flat: np.ndarray, pixels: np.ndarray, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The pixels of the paths from node to node, and where each path starts."""
    path, starts = np.empty(9 * len(pixels) + 2, np.int64), np.empty(4 * len(pixels) + 1, np.int64)
    size = count = 0
    for rings in (False, True):
        for pixel in pixels:
            if rings and flat[pixel] == _LINE:
                flat[pixel] = _END
            elif rings or flat[pixel] < _END:
                continue
            for step in steps:
                here, before = pixel + step, pixel
                is_other_node = here > pixel and min(flat[here], flat[pixel]) == _END
                if flat[here] != _LINE and not is_other_node:
                    continue
                starts[count], path[size] = size, pixel
                size += 1
                while flat[here] == _LINE:
                    flat[here], path[size] = _WALKED, here
                    size += 1
                    for onward in steps:
                        if flat[here + onward] and here + onward != before:
                            here, before = here + onward, here
                            break
                path[size] = here
                size, count = size + 1, count + 1
    return path[:size], starts[:count]
