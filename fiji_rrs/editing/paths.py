"""The best path between two points: the cheapest, where a step costs less the surer it is to lie on a centre line."""

from __future__ import annotations

from functools import cached_property

import cv2
import numpy as np

from fiji_rrs.editing.bends import bent_path
from fiji_rrs.evidence.maps import FULL, Evidence
from fiji_rrs.geometry import resample, smooth
from fiji_rrs.kernels import kernel

FLOOR = 0.03  # of evidence, which every pixel has, so that a path can cross a gap
UNIT = 4  # the cost of a pixel that is surely on a centre line
STRAIGHT, DIAGONAL = 5, 7  # whole numbers in the ratio of 1 to √2
BUCKETS = 1024  # more than the dearest step costs
IN_SOMA = 0.08  # the evidence inside a soma: a path leaves one towards its goal, but takes no short cut through one
GLOW = 0.05  # the evidence of a bright pixel that the network took for no line, such as one of a very wide neurite
HALF_GLOW = 6.0  # times the noise: the contrast that gives half of that
SEARCH_REACH = 700  # px around the start that are searched at first; a farther end starts a wider search
DETOUR = 60  # px that a path may stray beyond its end
SMOOTHING = 2.2  # px, as for traced lines


class Paths:
    """The search from one start is kept and carried on, so the path follows a moving end at next to no cost."""

    def __init__(self, evidence: Evidence, somata: np.ndarray) -> None:
        """`somata` is a mask on the working grid."""
        self._evidence, self._somata = evidence, somata
        self._start: tuple[int, ...] = ()
        self._reach = 0

    def between(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """In the image's pixels, with points a pixel apart."""
        evidence = self._evidence
        ends = evidence.from_image(np.array([start, end]))
        first, last = np.rint(ends).astype(int).clip(0, np.array(evidence.centre.shape[::-1]) - 1)
        needed = int(np.abs(last - first).max()) + DETOUR
        if tuple(first) != self._start or needed > self._reach or self._reach > max(2 * needed, SEARCH_REACH):
            self._begin(first, SEARCH_REACH if needed <= SEARCH_REACH else 3 * needed // 2)
        x, y = last - self._corner
        pixels = _path_to(y * self._width + x, self._width, *self._search)
        costs, behind = (each.reshape(-1, self._width) for each in self._search[:2])
        points = bent_path(np.array([first, last]) - self._corner, costs, UNIT, behind, STRAIGHT)
        if len(points) < 2:  # far across a mesh, where the path that takes no heed of bends must do
            points = np.c_[pixels % self._width, pixels // self._width][::-1]
        points = np.vstack([ends[:1], points[1:-1] + self._corner, ends[1:]])
        return resample(evidence.to_image(smooth(resample(points, 1.0), SMOOTHING)), 1.0)

    def _begin(self, start: np.ndarray, reach: int) -> None:
        corner = np.maximum(start - reach, 0)
        columns, rows = (slice(low, high) for low, high in zip(corner, start + reach + 1, strict=True))
        costs = np.pad(self._costs[rows, columns], 1)  # a cost of 0 is a wall
        self._start, self._reach, self._corner, self._width = tuple(start), reach, corner - 1, costs.shape[1]
        came_from, queue = np.zeros(costs.size, np.int32), np.empty((2 * costs.size + 2, 3), np.int32)
        heads = np.zeros(BUCKETS + 2, np.int64)
        x, y = start - self._corner
        queue[1], heads[0], heads[-1] = (y * self._width + x, -1, 0), 1, 2
        self._search = (
            costs.ravel(),
            np.full(costs.size, -1, np.int32),
            came_from,
            np.zeros(costs.size, np.uint8),
            queue,
            heads,
        )

    @cached_property
    def _costs(self) -> np.ndarray:
        evidence = self._evidence
        light = cv2.GaussianBlur(evidence.levels.contrast(evidence.pixels), (0, 0), 1.0).clip(0)
        sureness = evidence.centre / np.float32(FULL) + GLOW * light / (light + HALF_GLOW * evidence.levels.unit)
        sureness[self._somata] = IN_SOMA
        return np.asarray(np.rint(UNIT / (sureness + FLOOR)).astype(np.uint8))


@kernel
def _path_to(
    goal: int,
    width: int,
    costs: np.ndarray,
    behind: np.ndarray,
    came_from: np.ndarray,
    offered: np.ndarray,
    queue: np.ndarray,
    heads: np.ndarray,
) -> np.ndarray:
    """Carry Dial's search on until it has the goal, and give the pixels from there back to the start.

    `behind` takes the cost of each pixel that is reached. `queue` has rows of a pixel, the one before it, and the next
    row in the same bucket. After the buckets' first rows, `heads` has the present cost and the number of rows. A step's
    cost is that of the pixel that it enters, so only the first straight and diagonal offers of a pixel can be its best.
    """
    now, size = heads[-2], heads[-1]
    while not came_from[goal]:
        row = heads[now % BUCKETS]
        if not row:
            now += 1
            continue
        pixel, heads[now % BUCKETS] = queue[row, 0], queue[row, 2]
        if came_from[pixel]:
            continue
        came_from[pixel], behind[pixel] = queue[row, 1], now
        for way, step in enumerate((1, -1, width, -width, width + 1, width - 1, 1 - width, -1 - width)):
            onward, rank = pixel + step, 2 if way < 4 else 1
            if costs[onward] and offered[onward] < rank and not came_from[onward]:
                offered[onward] = rank
                bucket = (now + np.int64(costs[onward]) * (STRAIGHT if way < 4 else DIAGONAL)) % BUCKETS
                queue[size, 0], queue[size, 1], queue[size, 2] = onward, pixel, heads[bucket]
                heads[bucket], size = size, size + 1
    heads[-2], heads[-1] = now, size
    pixels = [np.int64(goal)]
    while came_from[pixels[-1]] > 0:
        pixels.append(np.int64(came_from[pixels[-1]]))
    return np.array(pixels)
