"""The template tracer of Al-Kofahi et al., as the appendix of Abdul-Karim et al. (2005) gives it.

A neurite is a pair of nearly parallel edges. At each step a template finds each edge, the trace
moves to their middle, and goes on in their direction.
"""

from __future__ import annotations

from typing import NamedTuple

import cv2
import numpy as np

from fiji_rrs.kernels import fast_kernel, kernel
from fiji_rrs.settings import Settings
from fiji_rrs.work import Progress

DIRECTIONS = 32
WIDEST = 8  # px from the middle to an edge: the paper's M / 2
NOISE_RESPONSE = 3.5  # of two templates together, for each unit of contrast_multiplier: noise alone gives about 6
SEED_MARGIN = 1.3  # a seed is tried in every direction, so it must top the threshold by more
SEEDS_PER_TASK = 2000

_COS = np.cos(np.arange(DIRECTIONS) * 2 * np.pi / DIRECTIONS)
_SIN = np.sin(np.arange(DIRECTIONS) * 2 * np.pi / DIRECTIONS)


class _Rules(NamedTuple):
    shortest: int
    longest: int
    shift: int
    turns: int  # to each side
    step: int
    threshold: float
    violations: int
    floor: float  # that an end must top. A map of evidence is empty beyond a neurite, and an image may be noisy.


def trace_exploratory(relief: np.ndarray, in_soma: np.ndarray, settings: Settings, progress: Progress) -> np.ndarray:
    rules = _Rules(
        settings.min_template,
        settings.max_template,
        settings.template_shift,
        settings.template_turns // 2,
        settings.max_step,
        NOISE_RESPONSE * settings.contrast_multiplier,
        settings.stop_violations,
        -np.inf if settings.followed == "intensity" else NOISE_RESPONSE / 8,
    )
    seeds = _grid_seeds(relief, settings.grid_spacing, rules.threshold)
    margin = 2 * (rules.longest + WIDEST + rules.step)  # so that the kernels need no checks of the border
    padded = np.pad(relief, margin, "edge")
    owner = np.pad(-in_soma.astype(np.int32), margin, constant_values=-1)
    lines = np.zeros(padded.shape, np.bool_)
    for start in range(0, len(seeds), SEEDS_PER_TASK):
        _explore(padded, owner, lines, seeds[start : start + SEEDS_PER_TASK] + margin, start + 1, rules)
        progress("Tracing", start / len(seeds))
    return lines[margin:-margin, margin:-margin].copy()


def _grid_seeds(relief: np.ndarray, spacing: int, threshold: float) -> np.ndarray:
    """The peaks (x, y) along the lines of a grid, the highest first."""
    smooth = cv2.GaussianBlur(relief, (0, 0), 1.0)
    found = []
    for image, order in ((smooth, 1), (smooth.T, -1)):
        lines = np.ascontiguousarray(image[spacing // 2 :: spacing])
        if lines.size:
            near = np.ones((1, spacing // 2 | 1), np.uint8)
            rise = lines - cv2.erode(lines, np.ones((1, 2 * WIDEST + 1), np.uint8))
            row, along = np.nonzero((lines == cv2.dilate(lines, near)) & (rise > threshold / 8))
            found.append(np.c_[along, spacing // 2 + row * spacing][:, ::order])
    seeds = np.vstack([np.empty((0, 2), int), *found])
    return np.asarray(seeds[np.argsort(-smooth[seeds[:, 1], seeds[:, 0]], kind="stable")], float)


@kernel
def _explore(
    image: np.ndarray, owner: np.ndarray, lines: np.ndarray, seeds: np.ndarray, first: int, rules: _Rules
) -> None:
    """`owner` holds the number of the trace that covers each pixel, or -1 in somata and outside the image."""
    scratch = np.empty(rules.longest, np.float32)
    path = np.empty((image.shape[0] + image.shape[1], 3))  # x, y and half the width
    for i in range(len(seeds)):
        x, y = seeds[i, 0], seeds[i, 1]
        if owner[int(y), int(x)]:
            continue
        best, heading = 0.0, 0
        for way in range(0, DIRECTIONS, 2):
            response = 0.0
            for side in (1, -1):
                response += _edge(image, x, y, way, 0, side, 1, WIDEST // 2, rules.shortest, rules.shortest, scratch)[0]
                if response < rules.threshold / 4:
                    break
            if response > best:
                best, heading = response, way
        if best < SEED_MARGIN * rules.threshold:
            continue
        for way in (heading, heading + DIRECTIONS // 2):
            count = _follow(image, owner, x, y, way, first + i, rules, path, scratch)
            for k in range(1, count):
                _draw(lines, owner, path[k - 1], path[k], first + i)
            if count > 1:
                x, y = path[0, 0], path[0, 1]


@kernel
def _follow(
    image: np.ndarray,
    owner: np.ndarray,
    x: float,
    y: float,
    heading: int,
    number: int,
    rules: _Rules,
    path: np.ndarray,
    scratch: np.ndarray,
) -> int:
    """Fill `path`, and return how many of its points hold: weak steps count only if a strong one follows."""
    left = right = 2
    kept = weak = 0
    for count in range(len(path) - 1):
        sides = [
            _edge(
                image,
                x,
                y,
                heading,
                rules.turns,
                side,
                max(away - rules.shift, 1),
                min(away + rules.shift, WIDEST),
                rules.shortest,
                rules.longest,
                scratch,
            )
            for side, away in ((1, left), (-1, right))
        ]
        (left_response, to_left, left_way, left_size), (right_response, to_right, right_way, right_size) = sides
        way = heading % DIRECTIONS
        weaker = min(left_response, right_response)
        strong = left_response + right_response >= rules.threshold and weaker >= rules.threshold / 4
        if strong:
            off = (to_left - to_right) / 2
            x, y = x - off * _SIN[way], y + off * _COS[way]
            left = right = (to_left + to_right + 1) // 2
            turn = (left_way - heading) * left_response + (right_way - heading) * right_response
            heading += round(turn / (left_response + right_response))
        path[count, 0], path[count, 1], path[count, 2] = x, y, left
        if strong or (not weak and image[int(y + 0.5), int(x + 0.5)] > rules.floor):  # the last templates reached here
            kept = count + 1
        weak = 0 if strong else weak + 1
        if weak >= rules.violations or _closes(path, count):
            break
        for _ in range(min(rules.step, max(min(left_size, right_size) // 2, 2))):
            x, y = x + _COS[heading % DIRECTIONS], y + _SIN[heading % DIRECTIONS]
            met = owner[int(y + 0.5), int(x + 0.5)]
            if met and (met != number or count > 1):
                if weak > 1:
                    return kept
                on = 2.0 * (met > 0)  # to the middle of the trace that it meets
                path[count + 1, 0] = x + on * _COS[heading % DIRECTIONS]
                path[count + 1, 1], path[count + 1, 2] = y + on * _SIN[heading % DIRECTIONS], left
                return count + 2
    return kept


@kernel
def _closes(path: np.ndarray, last: int) -> bool:
    """Whether the path has come round to itself."""
    nearest = np.inf
    for k in range(last - 4):
        nearest = min(nearest, np.hypot(path[k, 0] - path[last, 0], path[k, 1] - path[last, 1]))
    return nearest < 4


@fast_kernel
def _edge(
    image: np.ndarray,
    x: float,
    y: float,
    heading: int,
    turns: int,
    side: int,
    nearest: int,
    farthest: int,
    shortest: int,
    longest: int,
    ordered: np.ndarray,
) -> tuple[float, int, int, int]:
    """The best template on one side: its response, distance, direction and length.

    The response is the median, along the template, of the kernel (-1, -2, 0, 2, 1) laid across it.
    """
    best = (-1e9, nearest, heading, shortest)
    for away in range(nearest, farthest + 1):
        start_x = x + 0.5 - side * away * _SIN[heading % DIRECTIONS]
        start_y = y + 0.5 + side * away * _COS[heading % DIRECTIONS]
        for way in range(heading - turns, heading + turns + 1):
            dx, dy = _COS[way % DIRECTIONS], _SIN[way % DIRECTIONS]
            out_x, out_y = -side * dy, side * dx
            for t in range(longest):
                at_x, at_y = start_x + t * dx, start_y + t * dy
                value = (
                    image[int(at_y - 2 * out_y), int(at_x - 2 * out_x)]
                    + 2 * (image[int(at_y - out_y), int(at_x - out_x)] - image[int(at_y + out_y), int(at_x + out_x)])
                    - image[int(at_y + 2 * out_y), int(at_x + 2 * out_x)]
                )
                place = t
                while place and ordered[place - 1] > value:
                    ordered[place] = ordered[place - 1]
                    place -= 1
                ordered[place] = value
                if t + 1 >= shortest and ordered[t // 2] > best[0]:
                    best = (float(ordered[t // 2]), away, way, t + 1)
                if t >= longest // 2 and ordered[longest // 2] <= best[0]:
                    break  # too many weak values for any longer template's median to win
    return best


@kernel
def _draw(lines: np.ndarray, owner: np.ndarray, start: np.ndarray, end: np.ndarray, number: int) -> None:
    steps = int(2 * np.hypot(end[0] - start[0], end[1] - start[1])) + 1
    reach = min(int(start[2]), 3)
    for k in range(steps + 1):
        column = int(start[0] + (end[0] - start[0]) * k / steps + 0.5)
        row = int(start[1] + (end[1] - start[1]) * k / steps + 0.5)
        lines[row, column] = True
        for down in range(-reach, reach + 1):
            for along in range(-reach, reach + 1):
                if down**2 + along**2 <= reach**2 + 1 and not owner[row + down, column + along]:
                    owner[row + down, column + along] = number
