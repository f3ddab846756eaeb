"""The cheapest path when bends cost too, so that it stays with one neurite where that crosses or touches others.

A state is a pixel and a heading. That is far too many to flood, so A* walks back from the end, led by each pixel's
cost from the start without bends.
"""

from __future__ import annotations

from heapq import heappop, heappush

import numpy as np

from fiji_rrs.kernels import kernel

STRIDE = 5  # px of a step, and the number of pixels that are read along it
HEADINGS = 32
SHARPEST = 10  # headings to either side in one step, which is enough to turn into any branch
BEND = 80.0  # px of sure centre line that a turn of one radian in one step would cost; it goes with the square...
KINK = 0.6  # ...up to so many radians, and then in proportion
ARRIVAL = 2  # px from the start
MOST_STATES = 8_000  # that one try takes up, so that the path keeps up with the pointer
EAGERNESS = 1.25, 2.0  # the weight of the way that is left, in each try: more is quicker, and looks less far aside

_ANGLES = 2 * np.pi * np.arange(HEADINGS) / HEADINGS
_STEPS = np.rint(STRIDE * np.c_[np.cos(_ANGLES), np.sin(_ANGLES)])
_ALONG = np.rint(_STEPS[:, None] * np.arange(1, STRIDE + 1)[:, None] / STRIDE).astype(int)
_TURNS = np.abs(np.angle(_STEPS.view(complex) / _STEPS.view(complex).T))
_BENDS = BEND * np.where(_TURNS < KINK, _TURNS**2, KINK * (2 * _TURNS - KINK))


def bent_path(ends: np.ndarray, costs: np.ndarray, unit: int, behind: np.ndarray, straight: int) -> np.ndarray:
    """Points from the first of two `ends` to the other, or none if the search is too long.

    `costs` is by pixel, with `unit` on a sure centre line. `behind` is each pixel's least cost from the start, times
    `straight`, and may be -1 where that is more than the end's.
    """
    steps = _ALONG, np.hypot(*_STEPS.T) / STRIDE, unit * _BENDS
    for eagerness in EAGERNESS:
        if len(points := _search(ends, costs, behind, steps, eagerness / straight, MOST_STATES)):
            break
    return np.asarray(points)


@kernel
def _search(
    ends: np.ndarray, costs: np.ndarray, behind: np.ndarray, steps: tuple, eagerness: float, most: int
) -> np.ndarray:
    along, spacing, bends = steps
    height, width = costs.shape
    whole = behind[ends[1, 1], ends[1, 0]]
    row_of = np.zeros(costs.shape, np.int32)  # of the pixels that have been left, in the two tables below
    step_costs, offered = np.empty((most + 1, HEADINGS), np.float32), np.empty((most + 1, HEADINGS), np.float32)
    taken, count, rows = np.empty((most, 3), np.int64), 0, 0  # x, y, and the state before
    front = [(0.0, 0.0, -1, 0)]  # the cost in all and so far, the state before, and the heading from there
    while front and count < most:
        _, cost, before, heading = heappop(front)
        x, y = ends[1, 0], ends[1, 1]
        if before >= 0:
            x, y = taken[before, 0], taken[before, 1]
            if np.float32(cost) > offered[row_of[y, x], heading]:
                continue
            x, y = x + along[heading, -1, 0], y + along[heading, -1, 1]
        taken[count, 0], taken[count, 1], taken[count, 2] = x, y, before
        if max(abs(x - ends[0, 0]), abs(y - ends[0, 1])) <= ARRIVAL:
            way = [count]
            while taken[way[-1], 2] >= 0:
                way.append(taken[way[-1], 2])
            return taken[np.array(way), :2]
        if not row_of[y, x]:
            rows += 1
            row_of[y, x], step_costs[rows], offered[rows] = rows, -1, np.inf
        row, reach = row_of[y, x], SHARPEST if before >= 0 else HEADINGS // 2
        for turn in range(-reach, reach + 1):
            onward = (heading + turn) % HEADINGS
            to_x, to_y = x + along[onward, -1, 0], y + along[onward, -1, 1]
            if not (0 < to_x < width - 1 and 0 < to_y < height - 1):
                continue
            if step_costs[row, onward] < 0:
                summed = 0.0
                for i in range(STRIDE):
                    summed += costs[y + along[onward, i, 1], x + along[onward, i, 0]]
                step_costs[row, onward] = summed * spacing[onward]
            total = cost + step_costs[row, onward] + (bends[heading, onward] if before >= 0 else 0.0)
            if np.float32(total) < offered[row, onward]:
                offered[row, onward] = total
                left = behind[to_y, to_x] if 0 <= behind[to_y, to_x] < whole else whole
                heappush(front, (total + eagerness * left, total, count, onward))
        count += 1
    return taken[:0, :2]
