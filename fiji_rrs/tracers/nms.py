"""HCA-Vision's detector: multiple directional non-maximum suppression, with gap linking."""

from __future__ import annotations

import heapq

import cv2
import numpy as np

from fiji_rrs.graph.skeleton import thinned
from fiji_rrs.kernels import kernel
from fiji_rrs.settings import Settings

SMALLEST_PIECE = 8  # pixels; smaller ones are dropped before gaps are linked
TAIL = 6  # pixels back from an end, over which its direction and brightness are taken
AHEAD = 0.6  # the cosine of the widest angle at which a link may leave an end


def trace_nms(relief: np.ndarray, settings: Settings) -> np.ndarray:
    smooth = cv2.GaussianBlur(relief, (0, 0), settings.smoothing) if settings.smoothing else relief
    peaks = _peaks(smooth, settings.window_size // 2, settings.line_contrast)
    _, labels, boxes, _ = cv2.connectedComponentsWithStats(peaks.view(np.uint8))
    long_enough = boxes[:, 2:4].max(axis=1) >= SMALLEST_PIECE
    lines = thinned(peaks & long_enough[labels])
    if settings.max_gap:
        neighbours = cv2.boxFilter(lines.view(np.uint8), -1, (3, 3), normalize=False, borderType=cv2.BORDER_CONSTANT)
        ends = np.argwhere(lines & (neighbours == 2))
        _link(lines, smooth, ends, int(settings.max_gap), settings.link_quality)
    return lines


@kernel
def _peaks(image: np.ndarray, half: int, contrast: float) -> np.ndarray:
    """Pixels that are the maximum of a line window, and top the lowest pixel on each side of it by `contrast`."""
    rows, columns = image.shape
    peaks = np.zeros(image.shape, np.bool_)
    for row in range(rows):
        for column in range(columns):
            value = image[row, column]
            for down, along in ((0, 1), (1, 0), (1, 1), (1, -1)):
                reach = half if down * along == 0 else max(round(half / np.sqrt(2)), 1)
                fall = np.inf
                for side in (1, -1):
                    lowest = value
                    for k in range(1, reach + 1):
                        y = min(max(row + side * k * down, 0), rows - 1)
                        other = image[y, min(max(column + side * k * along, 0), columns - 1)]
                        if other > value:
                            lowest = value
                            break
                        lowest = min(lowest, other)
                    fall = min(fall, value - lowest)
                    if fall <= contrast:
                        break
                peaks[row, column] |= fall > contrast
    return peaks


@kernel
def _link(lines: np.ndarray, image: np.ndarray, ends: np.ndarray, reach: int, quality: float) -> None:
    """From each end, draw the brightest path to a line ahead, if that path is bright enough."""
    cost = np.empty((2 * reach + 1, 2 * reach + 1))
    came_from = np.empty((2 * reach + 1, 2 * reach + 1, 2), np.int64)
    for end in ends:
        top, left = end[0] - reach, end[1] - reach
        down, along, brightness = _tail(lines, image, end[0], end[1])
        if brightness <= 0:
            continue
        cost[:] = np.inf
        cost[reach, reach] = 0
        queue = [(0.0, reach, reach, 0.0, 0)]
        while queue:
            spent, y, x, light, steps = heapq.heappop(queue)
            if spent > cost[y, x]:
                continue
            if steps and lines[top + y, left + x]:
                while (y != reach or x != reach) and light >= quality * steps:
                    lines[top + y, left + x] = True
                    y, x = came_from[y, x, 0], came_from[y, x, 1]
                break
            for v in range(max(y - 1, 0, -top), min(y + 2, 2 * reach + 1, lines.shape[0] - top)):
                for u in range(max(x - 1, 0, -left), min(x + 2, 2 * reach + 1, lines.shape[1] - left)):
                    distance = np.hypot(v - reach, u - reach)
                    if distance > reach or (v - reach) * down + (u - reach) * along < AHEAD * distance:
                        continue
                    share = min(max(image[top + v, left + u] / brightness, 0.0), 1.0)
                    onward = spent + np.hypot(v - y, u - x) * (1.1 - share)
                    if onward < cost[v, u]:
                        cost[v, u], came_from[v, u, 0], came_from[v, u, 1] = onward, y, x
                        heapq.heappush(queue, (onward, v, u, light + share, steps + 1))


@kernel
def _tail(lines: np.ndarray, image: np.ndarray, row: int, column: int) -> tuple[float, float, float]:
    """The unit vector (row, column) in which an end points, and the brightness of the line behind it."""
    down = along = light = 0.0
    count = 0
    for y in range(max(row - TAIL, 0), min(row + TAIL + 1, lines.shape[0])):
        for x in range(max(column - TAIL, 0), min(column + TAIL + 1, lines.shape[1])):
            if lines[y, x]:
                weight = 1 / (1 + (row - y) ** 2 + (column - x) ** 2)
                down, along = down + weight * (row - y), along + weight * (column - x)
                light, count = light + image[y, x], count + 1
    size = max(np.hypot(down, along), 1e-9)
    return down / size, along / size, light / count
