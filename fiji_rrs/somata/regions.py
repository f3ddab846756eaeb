"""Work on one connected region at a time, so that cost follows the somata and not the image."""

from __future__ import annotations

from collections.abc import Iterator
from heapq import heappop, heappush

import cv2
import numpy as np

from fiji_rrs.kernels import kernel

Window = tuple[slice, slice]
Body = tuple[Window, np.ndarray]  # and its mask there

NECK = 0.12  # two bulges are two bodies when the waist between them is narrower by this share
DIP = 0.8  # of a core's peak: another peak is another soma if the map falls below this between them


def regions(mask: np.ndarray, margin: int = 1, least_area: float = 1) -> Iterator[Body]:
    """Each connected region with its holes filled, as a window and a mask of it, from the top down."""
    contours = cv2.findContours(mask.view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    for contour in reversed(contours):
        x, y, width, height = cv2.boundingRect(contour)
        if width * height < least_area:
            continue
        rows = slice(max(y - margin, 0), min(y + height + margin, mask.shape[0]))
        columns = slice(max(x - margin, 0), min(x + width + margin, mask.shape[1]))
        region = np.zeros(mask[rows, columns].shape, np.uint8)
        cv2.drawContours(region, [contour], 0, 1, cv2.FILLED, offset=(-columns.start, -rows.start))
        if np.count_nonzero(region) >= least_area:
            yield (rows, columns), region.view(bool)


def depth(mask: np.ndarray) -> np.ndarray:
    """The distance from each pixel to the background."""
    distance = cv2.distanceTransform(mask.view(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_5)
    return np.minimum(distance, np.float32(max(mask.shape)), out=distance)


def disk(radius: int) -> np.ndarray:
    return cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * radius + 1,) * 2)


def share_out(region: np.ndarray, markers: np.ndarray) -> list[np.ndarray]:
    """Split a region among its numbered markers; each pixel goes to the one it is nearest to, within the region."""
    numbers = np.unique(markers[region & (markers > 0)])
    if len(numbers) < 2:
        return [region]
    owner = march(np.where(region, markers, 0).astype(np.int32), region.astype(np.float64), np.inf)
    return [owner == number for number in numbers]


def bulges(region: np.ndarray, height: np.ndarray) -> np.ndarray:
    """Markers for a watershed: the peaks of `height` that a real dip parts from any higher one."""
    markers = np.zeros(region.shape, np.int32)
    peaks = np.argwhere(region & (height == cv2.dilate(height, np.ones((5, 5), np.uint8))))
    for number, (row, column) in enumerate(peaks[np.argsort(-height[*peaks.T], kind="stable")], 1):
        above = (region & (height >= height[row, column] * (1 - NECK))).view(np.uint8)
        cv2.floodFill(above, None, (int(column), int(row)), 2, flags=8)
        if not markers[above == 2].any():
            markers[above == 2] = number
    return markers


def core_peaks(core: np.ndarray, least: float) -> np.ndarray:
    """Numbered markers, each the top of one peak in a map of bytes."""
    markers, count = np.zeros(core.shape, np.int32), 0
    peaks = np.argwhere((core > least) & (core == cv2.dilate(core, np.ones((3, 3), np.uint8))))
    seen = np.zeros((core.shape[0] + 2, core.shape[1] + 2), np.uint8)
    flags = 4 | cv2.FLOODFILL_FIXED_RANGE | cv2.FLOODFILL_MASK_ONLY | 1 << 8
    for row, column in peaks[np.argsort(-core[*peaks.T].astype(int), kind="stable")].tolist():
        if markers[row, column]:
            continue
        below = (1 - DIP) * int(core[row, column])
        x, y, width, height = cv2.floodFill(core, seen, (column, row), 0, below, 255, flags)[3]
        top, place = seen[y + 1 : y + 1 + height, x + 1 : x + 1 + width], markers[y : y + height, x : x + width]
        if not place[top > 0].any():
            place[top > 0] = count = count + 1
        top[:] = 0
    return markers


@kernel
def march(markers: np.ndarray, speed: np.ndarray, latest: float) -> np.ndarray:
    """Fast marching: grow each marker until the time `latest`, or until it meets another."""
    rows, columns = markers.shape
    owner = np.zeros_like(markers)
    time = np.full((rows + 2, columns + 2), np.inf)  # of settled pixels, with a rim
    offered = np.full((rows, columns), np.inf)
    front = [(0.0, 0, 0, 0) for _ in range(0)]
    for row in range(rows):
        for column in range(columns):
            if not markers[row, column]:
                continue
            is_enclosed = True
            for y in range(max(row - 1, 0), min(row + 2, rows)):
                for x in range(max(column - 1, 0), min(column + 2, columns)):
                    is_enclosed &= markers[y, x] != 0
            if is_enclosed:
                owner[row, column], time[row + 1, column + 1] = markers[row, column], 0.0
            else:
                heappush(front, (0.0, row, column, int(np.int64(markers[row, column]))))
    while front:
        now, row, column, number = heappop(front)
        if owner[row, column] or now > latest:
            continue
        owner[row, column], time[row + 1, column + 1] = number, now
        for y, x in ((row - 1, column), (row + 1, column), (row, column - 1), (row, column + 1)):
            if 0 <= y < rows and 0 <= x < columns and not (owner[y, x] or markers[y, x]) and speed[y, x] > 0:
                across, down = min(time[y + 1, x], time[y + 1, x + 2]), min(time[y, x + 1], time[y + 2, x + 1])
                step = 1 / speed[y, x]
                if abs(across - down) < step:
                    arrival = (across + down + np.sqrt(2 * step**2 - (across - down) ** 2)) / 2
                else:
                    arrival = min(across, down) + step
                if arrival <= offered[y, x]:
                    offered[y, x] = arrival
                    heappush(front, (arrival, y, x, number))
    return owner
