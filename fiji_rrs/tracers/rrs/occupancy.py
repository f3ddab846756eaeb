"""The map of ground already traced: lay chains on it, join them up, and seed their side branches."""

from __future__ import annotations

import numpy as np

from fiji_rrs.geometry import sample, unsigned
from fiji_rrs.kernels import inlined, kernel
from fiji_rrs.tracers.rrs.chain import FREE, MOST_NODES, NEAR_TRACE, TRACED, Field, both_ways, ground_at

LEAST_SCORE = 5.0  # of a trace that stands alone
LEAST_JOINED_SCORE = 1.5  # of one that meets another, or a soma
LEAST_CLAIM = 1.6  # px to each side of a trace that no other may run in
MOST_CLAIM = 6.0
STRIDE = 0.8  # px along a trace: with half a pixel across it, this misses none
SPROUT_REACHES = (4.5, MOST_CLAIM + 2)  # px from a trace, at which a side branch is looked for
CONTACT_REACH = 6  # px between two traces that may be touching
CONTACT_DIP = 0.8  # they are, unless the evidence between them falls below this share
JOIN_REACH = 9  # px from a chain's end to a trace that it may run into


@kernel
def climb(centre: np.ndarray, seeds: np.ndarray) -> np.ndarray:
    """Move each seed to the strongest evidence beside it: rows of (x, y, evidence)."""
    climbed = np.zeros((len(seeds), 3))
    for i in range(len(seeds)):
        x, y = round(seeds[i, 0]), round(seeds[i, 1])
        climbed[i, 0], climbed[i, 1], climbed[i, 2] = x, y, centre[y, x]
        for row in range(max(y - 1, 0), min(y + 2, centre.shape[0])):
            for column in range(max(x - 1, 0), min(x + 2, centre.shape[1])):
                if centre[row, column] > climbed[i, 2]:
                    climbed[i, 0], climbed[i, 1], climbed[i, 2] = column, row, centre[row, column]
    return climbed


@kernel
def lay_chains(field: Field, seeds: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """Lay the two chains of each seed that is still on free ground, between two rows. Returns new seeds."""
    chains, sprouts = np.empty((2, MOST_NODES, 3)), np.empty((8 * MOST_NODES, 2))
    sprouted = int(np.int64(0))  # numba would compile `_sprout` once more for a plain 0
    for i in range(len(seeds)):
        x, y = seeds[i, 0], seeds[i, 1]
        if ground_at(field.ground, x, y) != FREE or (i and x == seeds[i - 1, 0] and y == seeds[i - 1, 1]):
            continue
        ahead, behind = both_ways(field, x, y, chains)
        if not behind:
            continue
        ahead = _free_nodes(field.ground, chains[0], ahead, limits)
        behind = _free_nodes(field.ground, chains[1], behind, limits)
        path = np.empty((ahead + behind + 1, 2))  # with a spare row at each end, for its join
        for node in range(1, len(path) - 1):
            row = chains[1, behind - node] if node < behind else chains[0, node - behind]
            path[node, 0], path[node, 1] = row[0], row[1]
        joins = 0
        for spare, inwards in ((0, 1), (len(path) - 1, -1)):
            joins += _join(field, path, spare, inwards, limits)
        if chains[0, ahead - 1, 2] + chains[1, behind - 1, 2] < (LEAST_JOINED_SCORE if joins else LEAST_SCORE):
            continue
        contacts = _contacts(field, path)
        _lay_line(field, path)
        for contact in range(len(contacts)):
            _lay_line(field, contacts[contact].reshape(2, 2))
        if sprouted + 2 * len(path) > len(sprouts):
            sprouts = np.concatenate((sprouts, sprouts))
        sprouted = _sprout(field, path, sprouts, sprouted)
    return sprouts[:sprouted]


@kernel
def _free_nodes(ground: np.ndarray, chain: np.ndarray, count: int, limits: np.ndarray) -> int:
    for node in range(1, count):
        if ground_at(ground, chain[node, 0], chain[node, 1]) != FREE or not limits[0] < chain[node, 1] < limits[1]:
            return node + 1
    return count


@kernel
def _join(field: Field, path: np.ndarray, spare: int, inwards: int, limits: np.ndarray) -> int:
    """Fill an end's spare row with the traced pixel that the end runs into, or else with the end itself."""
    x, y = path[spare + inwards, 0], path[spare + inwards, 1]
    back = spare + inwards * min(4, len(path) - 2)
    ground, heading = field.ground, np.arctan2(y - path[back, 1], x - path[back, 0])
    path[spare, 0], path[spare, 1] = x, y
    best = 1e9 if ground_at(ground, x, y) != FREE else 7.0 * (limits[0] < y < limits[1])
    joined, cosine, sine = 0, np.cos(heading), np.sin(heading)
    for row in range(max(round(y) - JOIN_REACH, 0), min(round(y) + JOIN_REACH + 1, ground.shape[0])):
        for column in range(max(round(x) - JOIN_REACH, 0), min(round(x) + JOIN_REACH + 1, ground.shape[1])):
            if ground[unsigned(row), unsigned(column)] < TRACED:
                continue
            ahead = (column - x) * cosine + (row - y) * sine
            aside = abs((row - y) * cosine - (column - x) * sine)
            cost = max(0.6 * ahead, -3 * ahead) + 2 * aside
            if cost < best:
                best, joined, path[spare, 0], path[spare, 1] = cost, 1, column, row
    return joined


@kernel
def _contacts(field: Field, path: np.ndarray) -> np.ndarray:
    """Links (x, y, x, y) to earlier traces that the path brushes, as two do that both turn at a crossing."""
    centre, ground, level, contacts = field.centre, field.ground, field.level, np.empty((len(path), 4))
    count, closest, from_start = 0, np.inf, True
    for node in range(1, len(path) - 1):
        x, y = path[node, 0], path[node, 1]
        touching, here = False, sample(centre, x, y)
        left, right = max(round(x) - CONTACT_REACH, 0), min(round(x) + CONTACT_REACH + 1, ground.shape[1])
        for row in range(max(round(y) - CONTACT_REACH, 0), min(round(y) + CONTACT_REACH + 1, ground.shape[0])):
            for column in range(left, right):
                if ground[unsigned(row), unsigned(column)] != TRACED:
                    continue
                apart = np.sqrt((column - x) ** 2 + (row - y) ** 2)
                if apart > CONTACT_REACH or (touching and apart >= closest):
                    continue
                between = sample(centre, (x + column) / 2, (y + row) / 2)
                if between >= max(CONTACT_DIP * min(here, centre[row, column]), level):
                    touching = True
                    if apart < closest:
                        closest, contacts[count, 0], contacts[count, 1] = apart, x, y
                        contacts[count, 2], contacts[count, 3] = column, row
        if not touching:  # a contact that lasts from or to an end is that end's join
            count += closest < np.inf and not from_start
            closest, from_start = np.inf, False
    return contacts[:count]


@kernel
def _lay_line(field: Field, path: np.ndarray) -> None:
    """Draw its links, and claim the slopes of the evidence's ridge to both sides of them."""
    centre, ground, level = field.centre, field.ground, field.level
    for node in range(len(path) - 1):
        dx, dy = path[node + 1, 0] - path[node, 0], path[node + 1, 1] - path[node, 1]
        size = np.sqrt(dx * dx + dy * dy)
        if size == 0:
            continue
        steps, across_x, across_y = int(size / STRIDE) + 1, -dy / size, dx / size
        for k in range(steps + 1):
            x, y = path[node, 0] + dx * k / steps, path[node, 1] + dy * k / steps
            _raise(ground, x, y, TRACED)
            for side in (-1, 1):
                away, lowest = 0.5, 256.0
                while away <= MOST_CLAIM:
                    beside_x, beside_y = x + side * away * across_x, y + side * away * across_y
                    value = sample(centre, beside_x, beside_y) if away + 0.5 > LEAST_CLAIM else lowest
                    if away > LEAST_CLAIM and (value < level or value > 0.985 * lowest):
                        break
                    _raise(ground, beside_x, beside_y, NEAR_TRACE)
                    away, lowest = away + 0.5, value


@inlined
def _raise(ground: np.ndarray, x: float, y: float, mark: int) -> None:
    """`SOMA` is the highest mark, and so stays."""
    row = unsigned(min(max(y + 0.5, 0.0), ground.shape[0] - 1.0))
    column = unsigned(min(max(x + 0.5, 0.0), ground.shape[1] - 1.0))
    ground[row, column] = max(ground[row, column], mark)


@kernel
def _sprout(field: Field, path: np.ndarray, sprouts: np.ndarray, count: int) -> int:
    """Add a seed wherever evidence stands on free ground beside a link, or beyond the trace's ends."""
    centre, ground, level = field.centre, field.ground, field.level
    for node in range(len(path) - 1):
        start, end = complex(path[node, 0], path[node, 1]), complex(path[node + 1, 0], path[node + 1, 1])
        if start == end:
            continue
        step = (end - start) * (1 / np.sqrt((end - start).real ** 2 + (end - start).imag ** 2))
        for way in range(4):
            if (way == 2 and node != 1) or (way == 3 and node != len(path) - 3):
                continue
            for away in SPROUT_REACHES:
                spot = (start if way == 2 else end) + away * step * (1j, -1j, -1 + 0j, 1 + 0j)[way]
                x, y = spot.real, spot.imag
                inside = 0 <= x <= ground.shape[1] - 1 and 0 <= y <= ground.shape[0] - 1
                if inside and ground_at(ground, x, y) == FREE and sample(centre, x, y) > level:
                    sprouts[count, 0], sprouts[count, 1] = x, y
                    count += 1
                    break
    return count
