"""The guided HMM chain: the most likely path from a seed over the evidence, to the neurite's end.

A state is a heading. Each keeps its best predecessor (Viterbi), and carries the place it led to.
A link scores the log of the evidence over the threshold, so a chain gains on a neurite and loses
off it, and the node where its score peaks is the neurite's end. That is the object test.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fiji_rrs.evidence.maps import DIRECTIONS, FULL
from fiji_rrs.geometry import unsigned
from fiji_rrs.kernels import fast_kernel, inlined, kernel

HEADINGS = 32
LARGEST_TURN = 5  # headings per link, about 56°
TURN_COST = 0.2  # per squared heading
BEAM = 5.0  # states this far behind the best are dropped
NARROW_BEAM, PLAIN_GAIN = 1.5, 0.5  # the beam on a plain neurite, where the best state gains this much per px
FLOOR = 0.25  # of the threshold, added to the evidence so that one dark pixel cannot veto a link
ACROSS_ALLOWANCE = 2.0  # evidence counts up to this many times what the network gives the link's direction
MOST_NODES = 400  # a longer neurite goes on from a new seed at the chain's end
BID_STEPS, NO_BID = 1000, 2**30  # in a unit of score: predecessors are compared as whole numbers, all at once

FREE, NEAR_TRACE, TRACED, SOMA = range(4)  # what the ground map holds

_OUTWARDS = np.array(sorted(range(1 - HEADINGS // 2, HEADINGS // 2 + 1), key=abs))
_TURN_COSTS = TURN_COST * np.minimum(np.arange(HEADINGS), HEADINGS - np.arange(HEADINGS)) ** 2
_TURN_BIDS = HEADINGS * np.rint(BID_STEPS * _TURN_COSTS[np.arange(-LARGEST_TURN, LARGEST_TURN + 1)]).astype(np.int32)
_COS = np.cos(np.arange(HEADINGS) * 2 * np.pi / HEADINGS)
_SIN = np.sin(np.arange(HEADINGS) * 2 * np.pi / HEADINGS)
_BEFORE, _SHARE = np.divmod(np.arange(HEADINGS) * 2 * DIRECTIONS / HEADINGS, 1)  # among the U-Net's directions
_BEFORE, _AFTER = (_BEFORE.astype(np.uint8) + np.arange(2, dtype=np.uint8)[:, None]) % DIRECTIONS


class Field(NamedTuple):
    centre: np.ndarray
    directions: np.ndarray  # empty where the evidence has none
    ground: np.ndarray
    gain: np.ndarray  # per pixel of path, for each level of evidence
    level: float
    link: float
    nodes: int
    largest_loss: float  # what a chain may lose in a gap before it gives up


def gains(level: float) -> np.ndarray:
    return np.asarray(np.log((np.arange(FULL + 1) / level + FLOOR) / (1 + FLOOR)))


@kernel
def both_ways(field: Field, x: float, y: float, chains: np.ndarray) -> tuple[int, int]:
    """Fill in a seed's chain and the reaction chain that runs the other way, as rows of (x, y, score); count them."""
    count = _follow(field, x, y, int(np.int64(0)), HEADINGS // 2, chains[0])
    if count < 2:
        return count, 0
    far = chains[0, min(2, count - 1)]
    backwards = round(np.arctan2(y - far[1], x - far[0]) / (2 * np.pi) * HEADINGS)
    return count, _follow(field, x, y, backwards, HEADINGS // 4 - 1, chains[1])


@inlined
def ground_at(ground: np.ndarray, x: float, y: float) -> int:
    return int(ground[min(max(int(y + 0.5), 0), ground.shape[0] - 1), min(max(int(x + 0.5), 0), ground.shape[1] - 1)])


@fast_kernel
def _follow(field: Field, x: float, y: float, heading: int, spread: int, chain: np.ndarray) -> int:
    """Search `field.nodes` ahead, keep the surer half, and search again from there until the neurite ends."""
    score = np.empty((field.nodes, HEADINGS))
    place = np.empty((field.nodes, HEADINGS, 2))
    came_from = np.empty((field.nodes, HEADINGS), np.int64)
    chain[0, 0], chain[0, 1], chain[0, 2] = x, y, 0.0
    count = peak = 1
    while count + field.nodes < len(chain):
        score[:] = -1e9
        for turn in range(-spread, spread + 1):
            state = (heading + turn) % HEADINGS
            score[0, state], place[0, state, 0], place[0, state, 1] = chain[count - 1, 2], x, y
        last, state = search(field, score, place, came_from, chain[peak - 1, 2])
        ended = last < field.nodes // 2 + 1
        kept = last if ended else field.nodes // 2
        for node in range(last, 0, -1):
            if node <= kept:
                row = chain[count + node - 1]
                row[0], row[1], row[2] = place[node, state, 0], place[node, state, 1], score[node, state]
            if node == kept:
                x, y, heading = place[node, state, 0], place[node, state, 1], state
            state = came_from[node, state]
        for node in range(count, count + kept):
            if chain[node, 2] > chain[peak - 1, 2]:
                peak = node + 1
            if _meets_itself(chain, node, field.link):
                return peak
        count, spread = count + kept, 0
        if ended:
            break
    return peak


@fast_kernel
def search(field: Field, score: np.ndarray, place: np.ndarray, came_from: np.ndarray, peak: float) -> tuple[int, int]:
    """Fill the tables forwards, and return the node and state with the best score."""
    centre, directions, ground, gain, _, link, nodes, largest_loss = field  # each look into it counts references
    best_node, best_state, leading, beam = 0, 0, score[0].argmax(), BEAM
    leader, samples, most = score[0, leading], max(2, int(link / 1.5)), link * gain[FULL]
    offers, bids = np.empty(HEADINGS + 2 * LARGEST_TURN, np.int32), np.empty(HEADINGS, np.int32)
    for node in range(1, nodes):
        bar, ahead, best = max(leader - beam, peak - largest_loss), -1e9, 0
        for before in range(HEADINGS):
            lag = leader - score[node - 1, before]
            offers[before + LARGEST_TURN] = NO_BID
            if lag <= leader - bar and (
                node == 1 or ground_at(ground, place[node - 1, before, 0], place[node - 1, before, 1]) == FREE
            ):
                offers[before + LARGEST_TURN] = int(lag * BID_STEPS) * HEADINGS + before
        _best_bids(offers, bids)
        for step in range(HEADINGS):
            state = unsigned((leading + _OUTWARDS[step]) & HEADINGS - 1)  # the leader's score rules out most others
            if bids[state] >= NO_BID:
                continue
            before = unsigned(bids[state] & HEADINGS - 1)
            value = score[node - 1, before] - _TURN_COSTS[(state - before) & HEADINGS - 1]
            x, y = place[node - 1, before, 0], place[node - 1, before, 1]
            to_x, to_y = x + link * _COS[state], y + link * _SIN[state]
            is_inside = (0 <= to_x + 0.5 < centre.shape[1]) & (0 <= to_y + 0.5 < centre.shape[0])
            if value + most <= max(ahead - beam, peak - largest_loss) or not is_inside:
                continue
            limit = _limit(directions, (x + to_x) / 2, (y + to_y) / 2, state) if len(directions) else FULL
            value += link * _mean_gain(centre, gain, samples, limit, x, y, to_x - x, to_y - y)
            score[node, state], came_from[node, state] = value, before
            place[node, state, 0], place[node, state, 1] = to_x, to_y
            best, ahead = int(state) if value > ahead else best, max(value, ahead)
        beam = NARROW_BEAM if ahead - leader > PLAIN_GAIN * link else BEAM
        leader, leading = ahead, best
        if leader < peak - largest_loss:
            break
        if leader > peak:
            best_node, best_state, peak = node, leading, leader
    return best_node, best_state


@inlined
def _best_bids(offers: np.ndarray, bids: np.ndarray) -> None:
    """By heading: the least offer, with the cost of its turn. Each names its own heading in its lowest bits."""
    for turn in range(LARGEST_TURN):
        offers[turn], offers[HEADINGS + LARGEST_TURN + turn] = offers[HEADINGS + turn], offers[LARGEST_TURN + turn]
    for state in range(HEADINGS):
        least = offers[state] + _TURN_BIDS[0]
        for turn in range(1, 2 * LARGEST_TURN + 1):
            least = min(least, offers[state + turn] + _TURN_BIDS[turn])
        bids[state] = least


@inlined
def _limit(directions: np.ndarray, x: float, y: float, heading: int) -> int:
    """The most evidence that counts for a link with this heading and middle."""
    row, column = unsigned(0.5 * y + 0.25), unsigned(0.5 * x + 0.25)
    first, second = directions[row, column, _BEFORE[heading]], directions[row, column, _AFTER[heading]]
    return int(ACROSS_ALLOWANCE * (first + (float(second) - first) * _SHARE[heading]))


@inlined
def _mean_gain(
    centre: np.ndarray, gain: np.ndarray, samples: int, limit: int, x: float, y: float, dx: float, dy: float
) -> float:
    total, step = 0.0, 1 / samples
    for k in range(1, samples + 1):
        total += gain[
            unsigned(min(centre[unsigned(y + 0.5 + dy * k * step), unsigned(x + 0.5 + dx * k * step)], limit))
        ]
    return total * step


@fast_kernel
def _meets_itself(chain: np.ndarray, node: int, link: float) -> bool:
    for earlier in range(node - 2):
        if (chain[node, 0] - chain[earlier, 0]) ** 2 + (chain[node, 1] - chain[earlier, 1]) ** 2 < (0.9 * link) ** 2:
            return True
    return False
