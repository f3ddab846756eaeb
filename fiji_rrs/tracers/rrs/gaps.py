"""Reaction seeds at loose ends: chains that try to carry a neurite over a long gap, to whatever lies beyond."""

from __future__ import annotations

import cv2
import numpy as np

from fiji_rrs.evidence.maps import DIRECTIONS, Evidence, threshold
from fiji_rrs.geometry import indices_at
from fiji_rrs.kernels import inlined, kernel
from fiji_rrs.polylines import Polylines
from fiji_rrs.settings import Settings
from fiji_rrs.tracers.rrs.chain import FREE, HEADINGS, SOMA, TRACED, Field, gains, ground_at, search
from fiji_rrs.work import in_parallel

LINK = 3.0  # px
REACH = 3.0  # times `max_gap`
LOSS = 0.16  # per px of a wholly dark gap: so little that a chain goes straight on, unless faint evidence bends it
SEEDS_PER_TASK = 256


def cross_gaps(
    evidence: Evidence,
    traced: np.ndarray,
    in_soma: np.ndarray,
    seeds: tuple[np.ndarray, np.ndarray],
    settings: Settings,
) -> tuple[np.ndarray, Polylines]:
    """Which of the seeds (points, headings) have a chain that comes to the `traced` points; and those chains."""
    ground = np.zeros(in_soma.shape, np.uint8)
    ground[indices_at(ground.shape, traced)] = TRACED
    cv2.dilate(ground, np.ones((3, 3), np.uint8), ground)  # as wide as a link is long, so that no chain steps over
    ground[in_soma] = np.where(ground[in_soma] == FREE, SOMA, TRACED)
    level = threshold(settings.sensitivity)
    gain = np.minimum(gains(level / 2), 0)
    field = Field(
        centre=evidence.centre,
        directions=np.zeros((0, 0, DIRECTIONS), np.uint8),
        ground=ground,
        gain=gain * (LOSS / -gain[0]),
        level=level,
        link=LINK,
        nodes=int(REACH * settings.max_gap / LINK) + 2,
        largest_loss=LOSS * REACH * settings.max_gap,
    )
    starts = np.hstack(seeds)
    found = in_parallel(lambda some: _cross(field, some), np.array_split(starts, len(starts) // SEEDS_PER_TASK + 1))
    chains, counts = (np.concatenate(column) for column in zip(*found, strict=True))
    crossed = np.flatnonzero(counts)
    return crossed, Polylines(chains.reshape(-1, 2), np.zeros(1, int)).parts(crossed * field.nodes, counts[crossed])


@kernel
def _cross(field: Field, seeds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    chains, counts = np.zeros((len(seeds), field.nodes, 2)), np.zeros(len(seeds), np.int64)
    score, place = np.empty((field.nodes, HEADINGS)), np.empty((field.nodes, HEADINGS, 2))
    came_from = np.zeros((field.nodes, HEADINGS), np.int64)
    for i in range(len(seeds)):
        score[:] = -1e9
        state = round(np.arctan2(seeds[i, 3], seeds[i, 2]) / (2 * np.pi) * HEADINGS) % HEADINGS
        score[0, state] = 0.0
        for axis in range(2):
            place[0, state, axis] = min(max(seeds[i, axis], 0), field.ground.shape[1 - axis] - 1)
        search(field, score, place, came_from, 0.0)
        best, last = -field.largest_loss, 0
        for node in range(field.nodes):
            for heading in range(HEADINGS):
                x, y = place[node, heading, 0], place[node, heading, 1]
                if score[node, heading] <= best:
                    continue
                if node > 1 and ground_at(field.ground, x, y) not in (FREE, SOMA):
                    best, last, state = score[node, heading], node, heading
                elif _leaves(field, x, y, heading):  # the likeliest chain is not to be bent along the border
                    best, last = score[node, heading], 0
        counts[i] = last + 1 if last else 0
        for node in range(counts[i] - 1, -1, -1):
            chains[i, node, 0], chains[i, node, 1] = place[node, state, 0], place[node, state, 1]
            state = came_from[node, state]
    return chains, counts


@inlined
def _leaves(field: Field, x: float, y: float, heading: int) -> bool:
    angle, (rows, columns) = 2 * np.pi * heading / HEADINGS, field.ground.shape
    return not (0 <= x + LINK * np.cos(angle) + 0.5 < columns and 0 <= y + LINK * np.sin(angle) + 0.5 < rows)
