"""What lies inside many outlines, and how large the hulls of many sets of points are."""

from __future__ import annotations

import numpy as np

from fiji_rrs.kernels import kernel


@kernel
def statistics_inside(pixels: np.ndarray, xy: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Rows of the highest, the mean and the standard deviation of the pixels whose centres each polygon holds.

    They are the pixels of `geometry.polygon_mask`. A polygon that holds none has zeros.
    """
    found, crossings = np.zeros((3, len(starts) - 1)), np.empty(len(xy))
    for number in range(len(starts) - 1):
        ring = xy[starts[number] : starts[number + 1]]
        count, first, highest, total, squares = 0, 0.0, 0.0, 0.0, 0.0
        top, bottom = int(np.ceil(ring[:, 1].min())), int(np.ceil(ring[:, 1].max()))
        for row in range(max(top, 0), min(bottom, pixels.shape[0])):
            size = 0
            for i in range(len(ring)):
                x0, y0, x1, y1 = ring[i - 1, 0], ring[i - 1, 1], ring[i, 0], ring[i, 1]
                if (y0 <= row) != (y1 <= row):
                    crossing, place = x0 + (row - y0) * (x1 - x0) / (y1 - y0), size
                    while place and crossings[place - 1] > crossing:
                        crossings[place] = crossings[place - 1]
                        place -= 1
                    crossings[place] = crossing
                    size += 1
            for i in range(0, size, 2):
                left, right = int(np.ceil(crossings[i])), int(np.ceil(crossings[i + 1]))
                for column in range(max(left, 0), min(right, pixels.shape[1])):
                    if not count:  # sums are taken from the first value, which keeps the variance exact
                        first = float(pixels[row, column])
                    value = float(pixels[row, column]) - first
                    count, highest, total, squares = count + 1, max(highest, value), total + value, squares + value**2
        if count:
            found[0, number], found[1, number] = first + highest, first + total / count
            found[2, number] = np.sqrt(max(squares / count - (total / count) ** 2, 0.0))
    return found


@kernel
def hull_areas(xy: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Of each run of points, by Quickhull: the sum of the triangles that are added to a line across it."""
    areas, index = np.zeros(len(starts) - 1), np.arange(len(xy))
    stack = np.empty((len(xy) + 2, 4), np.int64)  # a side's two ends, and the part of `index` that may lie beyond it
    for number in range(len(areas)):
        start, stop = starts[number], starts[number + 1]
        left, right = start, start
        for i in range(start, stop):
            left = i if (xy[i, 0], xy[i, 1]) < (xy[left, 0], xy[left, 1]) else left
            right = i if (xy[i, 0], xy[i, 1]) > (xy[right, 0], xy[right, 1]) else right
        stack[0, 0], stack[0, 1], stack[0, 2], stack[0, 3] = left, right, start, stop
        stack[1, 0], stack[1, 1], stack[1, 2], stack[1, 3] = right, left, start, stop
        depth = 2 * (stop > start)
        while depth:
            depth -= 1
            one, other, first, last = stack[depth, 0], stack[depth, 1], stack[depth, 2], stack[depth, 3]
            dx, dy = xy[other, 0] - xy[one, 0], xy[other, 1] - xy[one, 1]
            beyond, furthest, most = first, -1, 0.0
            for i in range(first, last):
                point = index[i]
                twice = dx * (xy[point, 1] - xy[one, 1]) - dy * (xy[point, 0] - xy[one, 0])
                if twice > 0:
                    index[i], index[beyond] = index[beyond], point
                    beyond += 1
                    if twice > most:
                        furthest, most = point, twice
            if furthest >= 0:
                areas[number] += most / 2
                stack[depth, 1], stack[depth, 3] = furthest, beyond
                stack[depth + 1, 0], stack[depth + 1, 1] = furthest, other
                stack[depth + 1, 2], stack[depth + 1, 3] = first, beyond
                depth += 2
    return areas
