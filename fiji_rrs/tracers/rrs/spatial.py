"""Guided chains in a stack. They are those of `chain.py`, with headings spread over a sphere.

Each chain is kept as a line, and stops where it comes to ground that an earlier one has claimed.
"""

from __future__ import annotations

import itertools
from functools import cache
from typing import NamedTuple

import numpy as np

from fiji_rrs.bricks import Bricks, index_of
from fiji_rrs.evidence.maps import FULL, sure_level, threshold
from fiji_rrs.evidence.stacks.maps import StackEvidence
from fiji_rrs.evidence.stacks.tubes import AXIS, CENTRE, SCALE, STRENGTH, axes
from fiji_rrs.kernels import fast_kernel, kernel
from fiji_rrs.polylines import Polylines, starts_of
from fiji_rrs.settings import Settings
from fiji_rrs.tracers.rrs.chain import MOST_NODES, gains
from fiji_rrs.work import Progress

HEADINGS = 200  # about 14° apart
TURNS = 45  # the nearest headings, up to about 56° away
TURN_COST = 3.0  # per squared radian
BEAM, MOST_STATES = 4.0, 24  # states further behind the best are dropped, and so are any more than these
LINK_SHARE = 2 / 3  # of `link_length`, since a slice is a long step
ACROSS = 0.4  # of the evidence counts for a link that is square to its axis
GAP_SHARE = 0.25  # of the loss over a wholly dark gap of `max_gap`
LEAST_SCORE = 1.0  # of a chain that is kept
CLAIMS = np.array([2.0, 2.6, 4.0])  # voxels around a chain, at each scale
CORE = 1.8  # voxels that are claimed whichever way their axis runs
ALIKE = 0.6  # the share of the evidence along a chain, from which a voxel beside it is its own
CLEARANCE = 2.3  # voxels around a soma, whose own rim would pass for a line
SEEDS_PER_WAVE = 50_000  # between reports of progress

FREE, TRIED, CLAIMED = range(3)  # what the ground holds


class Space(NamedTuple):
    table: np.ndarray
    tubes: np.ndarray
    ground: np.ndarray
    limits: np.ndarray  # the size along x, y and z
    gain: np.ndarray  # per voxel of path, for each level of evidence
    headings: np.ndarray  # unit vectors. The opposite of each is half the list further on.
    turns: np.ndarray  # (heading, turn): the headings that may follow, the straightest first
    turn_costs: np.ndarray
    shares: np.ndarray  # (heading, axis): how much of a voxel's evidence counts
    link: float
    nodes: int
    largest_loss: float


def trace_spatial(evidence: StackEvidence, somata: Bricks, settings: Settings, progress: Progress) -> Polylines:
    """The strongest seeds go first, so trunks come before twigs."""
    tubes, level = evidence.tubes, threshold(settings.sensitivity)
    gain, ground = gains(level), np.zeros(len(tubes.values), np.uint8)
    rim, last = somata.rim[0].data.astype(np.int32), np.array(tubes.shape[::-1]) - 1
    steps = [step for step in np.subtract(list(np.ndindex(5, 5, 3)), (2, 2, 1)) if step @ step <= CLEARANCE**2]
    for points in itertools.chain([somata.filled[0]], ((rim + step).clip(0, last) for step in steps)):
        index = tubes.index(tuple(points.T[::-1]))
        ground[index[tubes.values[index, CENTRE] > 0]] = CLAIMED
    space = Space(
        tubes.table,
        tubes.values,
        ground,
        np.array(tubes.shape[::-1]),
        gain,
        *_sphere(),
        link=LINK_SHARE * settings.link_length,
        nodes=settings.chain_nodes,
        largest_loss=max(-gain[0] * GAP_SHARE * settings.max_gap, 3.0),
    )
    points = _seeds(tubes, sure_level(level))[: settings.seed_count]
    found = [(np.empty((0, 3)), np.empty(0, int))]
    for start in range(0, len(points), SEEDS_PER_WAVE):
        progress("Tracing", start / len(points))
        found.append(_trace(space, points[start : start + SEEDS_PER_WAVE]))
    nodes, sizes = (np.concatenate(column) for column in zip(*found, strict=True))
    return Polylines(nodes, starts_of(sizes))


def _seeds(tubes: Bricks, level: float) -> np.ndarray:
    index = np.flatnonzero(tubes.values[:, CENTRE] > int(level))
    merit = tubes.values[index, CENTRE].astype(np.int32) * tubes.values[index, STRENGTH]
    points = tubes.points(index)
    return np.asarray(points[np.lexsort((*points.T, -merit))])


@cache
def _sphere() -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The tables of `Space`, for a Fibonacci spiral over half the sphere and its opposite."""
    index = np.arange(HEADINGS // 2)
    z, angle = (index + 0.5) / len(index), index * np.pi * (3 - np.sqrt(5))
    half = np.c_[np.sqrt(1 - z**2) * np.cos(angle), np.sqrt(1 - z**2) * np.sin(angle), z]
    headings = np.vstack([half, -half])
    between = np.arccos((headings @ headings.T).clip(-1, 1))
    turns = np.argsort(between, axis=1, kind="stable")[:, :TURNS].copy()
    shares = np.c_[np.interp(np.abs(headings @ axes().T), (0.3, 0.9), (ACROSS, 1)), np.ones(HEADINGS)]
    return headings, turns, TURN_COST * np.take_along_axis(between, turns, axis=1) ** 2, shares


@kernel
def _trace(space: Space, seeds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From each seed that is still free, a chain and then its reaction chain. Gives their nodes and their sizes."""
    chain = np.empty((2 * MOST_NODES, 5))  # x, y, z, the score so far and the heading
    states = np.empty((space.nodes, MOST_STATES, 6))  # the same, and the state before
    nodes, sizes = [0.0 for _ in range(0)], [0 for _ in range(0)]
    for seed in seeds:
        at = index_of(space.table, seed[0], seed[1], seed[2])
        if space.ground[at] != FREE:
            continue
        chain[0, 0], chain[0, 1], chain[0, 2], chain[0, 3], chain[0, 4] = seed[0], seed[1], seed[2], 0.0, -1.0
        count = _follow(space, chain, np.int64(1), states)  # a plain 1 is compiled apart
        score = chain[count - 1, 3]
        if count > 1:
            heading = (chain[1, 4] + HEADINGS // 2) % HEADINGS
            for node in range(count // 2):
                for i in range(5):
                    chain[node, i], chain[count - 1 - node, i] = chain[count - 1 - node, i], chain[node, i]
            chain[count - 1, 4] = heading
            count = _follow(space, chain, count, states)
            score += chain[count - 1, 3]
        _claim(space, chain, count, CLAIMED if score >= LEAST_SCORE else TRIED)
        if score >= LEAST_SCORE:
            sizes.append(count)
            for node in range(count):
                for axis in range(3):
                    nodes.append(chain[node, axis])
    return np.array(nodes).reshape(-1, 3), np.array(sizes)


@fast_kernel
def _follow(space: Space, chain: np.ndarray, count: int, states: np.ndarray) -> int:
    """Carry a chain on from its last node: search ahead, keep the surer half, and search again until it ends."""
    peak, most = count, count + MOST_NODES - space.nodes - 1
    while count < most:
        for i in range(5):
            states[0, 0, i] = chain[count - 1, i]
        last = _search(space, states, chain[peak - 1, 3])
        kept, state = min(last, space.nodes // 2), 0
        for node in range(last, 0, -1):
            if node <= kept:
                for i in range(5):
                    chain[count + node - 1, i] = states[node, state, i]
            state = int(states[node, state, 5])
        for node in range(count, count + kept):
            for earlier in range(node - 2):
                apart = 0.0
                for axis in range(3):
                    apart += (chain[node, axis] - chain[earlier, axis]) ** 2
                if apart < (1.1 * space.link) ** 2:
                    return peak
            if chain[node, 3] > chain[peak - 1, 3]:
                peak = node + 1
        count += kept
        if kept == last:
            break
    return peak


@fast_kernel
def _search(space: Space, states: np.ndarray, peak: float) -> int:
    """Fill `states` forwards, each node's best first, and return the node with the best score."""
    table, tubes, ground, limits, gain, headings, turns, turn_costs, shares, link, nodes, largest_loss = space
    score, came_from = np.empty(HEADINGS), np.empty(HEADINGS, np.int64)
    alive, best_node, samples = 1, 0, max(2, int(link))
    for node in range(1, nodes):
        score[:] = -1e9
        ahead = -1e9
        for before in range(alive):
            x, y, z = states[node - 1, before, 0], states[node - 1, before, 1], states[node - 1, before, 2]
            own = int(states[node - 1, before, 4])
            if ground[index_of(table, int(x + 0.5), int(y + 0.5), int(z + 0.5))] == CLAIMED:
                continue
            for turn in range(TURNS if own >= 0 else HEADINGS):
                heading = turns[own, turn] if own >= 0 else turn
                value = states[node - 1, before, 3] - (turn_costs[own, turn] if own >= 0 else 0.0)
                if value + link * gain[FULL] <= ahead - BEAM:
                    break
                dx, dy, dz = link * headings[heading, 0], link * headings[heading, 1], link * headings[heading, 2]
                is_inside = 0 <= x + dx + 0.5 < limits[0] and 0 <= y + dy + 0.5 < limits[1]
                if value + link * gain[FULL] <= score[heading] or not (is_inside and 0 <= z + dz + 0.5 < limits[2]):
                    continue
                for k in range(1, samples + 1):
                    share = k / samples
                    at = index_of(
                        table, int(x + share * dx + 0.5), int(y + share * dy + 0.5), int(z + share * dz + 0.5)
                    )
                    value += link / samples * gain[int(tubes[at, CENTRE] * shares[heading, tubes[at, AXIS]])]
                if value > score[heading]:
                    score[heading], came_from[heading], ahead = value, before, max(ahead, value)
        bar, alive = max(ahead - BEAM, peak - largest_loss), 0
        while alive < MOST_STATES:
            heading = score.argmax()
            if score[heading] < bar:
                break
            for axis in range(3):
                states[node, alive, axis] = states[node - 1, came_from[heading], axis] + link * headings[heading, axis]
            states[node, alive, 3], states[node, alive, 4] = score[heading], heading
            states[node, alive, 5], score[heading] = came_from[heading], -1e9
            alive += 1
        if not alive:
            break
        if ahead > peak:
            best_node, peak = node, ahead
    return best_node


@fast_kernel
def _claim(space: Space, chain: np.ndarray, count: int, mark: int) -> None:
    """Mark the evidence around a chain. A neurite that passes close by at an angle keeps its own."""
    table, tubes, ground, limits = space.table, space.tubes, space.ground, space.limits
    for half in range(2 * count - 1):
        one, other = chain[half // 2], chain[(half + 1) // 2]
        x, y, z = (one[0] + other[0]) / 2, (one[1] + other[1]) / 2, (one[2] + other[2]) / 2
        scale = tubes[index_of(table, int(x + 0.5), int(y + 0.5), int(z + 0.5)), SCALE]
        far = CLAIMS[scale] if mark == CLAIMED and 0 < half < 2 * count - 2 else CORE
        for deep in range(max(int(np.ceil(z - far)), 0), min(int(z + far) + 1, limits[2])):
            for row in range(max(int(np.ceil(y - far)), 0), min(int(y + far) + 1, limits[1])):
                for column in range(max(int(np.ceil(x - far)), 0), min(int(x + far) + 1, limits[0])):
                    at, apart = index_of(table, column, row, deep), (column - x) ** 2 + (row - y) ** 2 + (deep - z) ** 2
                    is_alike = space.shares[int(other[4]), tubes[at, AXIS]] > ALIKE
                    if tubes[at, CENTRE] and apart <= (far if is_alike else CORE) ** 2:
                        ground[at] = max(ground[at], mark)
