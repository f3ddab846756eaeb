"""The chance that each soma owns each edge, summed over every path that could lead from the one to the other.

A walk starts on an edge and follows links back until it comes to a soma, or to a start with none. Walks that run
into a dead end went the wrong way, and do not count. So one gap or one false turn shifts a chance, and no more.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numba import njit

from fiji_rrs.arbors.features import AT_BORDER, EDGE_SURENESS, IS_BRIDGE, IS_OVERPASS, ON_BORDER, Features
from fiji_rrs.arbors.links import Links
from fiji_rrs.arbors.model import Odds, Weights, pull
from fiji_rrs.polylines import norms, starts_of
from fiji_rrs.work import in_parallel

SURVIVAL = 0.998  # of a walk at each link, so that none circles for ever
# A simulated field is small and its arbors are short, so the model leaves long real axons unowned too readily.
FROM_OUTSIDE, FROM_NOWHERE = 0.3, 0.01  # factors for the chance of a start at the border, and elsewhere
OVERPASSING = 0.25  # and for passing over a soma, which moves much length on little evidence
# Between faint lines the links are less sure than the model knows, so nearness to the soma counts for more there.
NEARNESS = 4.0  # the power of the distance, for the faintest lines
CLEAR, FAINT = 0.85, 0.6  # mean evidence along an edge
USUAL_REACH = 200.0  # px from a soma, where its claim is neither raised nor lowered
FAR = 330.0  # px, beyond which all somata are alike, so that a long axon keeps its faint twigs
MOST_SWEEPS = 400
SETTLED = 1e-3  # relative change in a sweep
SMALLEST_PUSH = 1e-3  # a smaller rise in a claim is not handed on
SMALLEST_CLAIM = 4e-3
SOMATA_PER_TASK = 64


@dataclass(frozen=True)
class Chances:
    """The first three are those of a walk that comes to an end."""

    link: np.ndarray
    root: np.ndarray  # by arm
    start: np.ndarray  # by arm
    arm: np.ndarray  # for each claim: the arm by which the edge is entered, in rising order
    cell: np.ndarray  # the claimant, or 0 for none
    chance: np.ndarray  # an edge's claims add up to 1
    way: np.ndarray  # by arm: the chance that its edge is entered by it


def find_chances(given: Features, links: Links, odds: Odds, is_soma: np.ndarray, weights: Weights) -> Chances:
    above = links.source ^ 1
    link, root, start = (
        SURVIVAL * odds.link.astype(float),
        odds.root * is_soma[given.soma_of],
        odds.start * np.where(given.arms[:, AT_BORDER] > ON_BORDER, FROM_OUTSIDE, FROM_NOWHERE),
    )
    is_guess = given.arms[::2, IS_BRIDGE] + given.arms[::2, IS_OVERPASS] > 0
    real = np.r_[np.where(is_guess, 0.5 + 0.5 * np.tanh(odds.real / 2), 1), 1]
    real[:-1] *= np.where(given.arms[::2, IS_OVERPASS], OVERPASSING, 1)
    link *= real[above >> 1] * real[links.route >> 1].prod(axis=1)  # or rare starts would force any guess to be taken
    ending = _summed(links.starts, above, link, root + start)
    link, root, start = link * ending[above] / ending[links.arm], root / ending, start / ending

    order = np.argsort(above, kind="stable")
    below = starts_of(np.bincount(above, minlength=len(root))), links.arm[order], link[order]
    roots = np.flatnonzero(root)
    roots = roots[np.argsort(given.soma_of[roots], kind="stable")]
    shares = np.split(roots, np.flatnonzero(np.diff(given.soma_of[roots] // SOMATA_PER_TASK)) + 1)
    found = in_parallel(lambda some: _claims(*below, some, given.soma_of[some], root[some]), shares)
    arm, cell, chance = (np.concatenate(column) for column in zip(*found, strict=True))
    chance *= np.exp(pull(given, odds.state, (arm, cell, chance.astype(np.float32)), weights)) * _nearness(
        given, arm, cell
    )

    arms = np.arange(len(root))
    arm, cell = np.r_[arms, arm], np.r_[np.zeros_like(arms), cell]
    chance = np.r_[_summed(links.starts, above, link, start), chance] * (np.exp(odds.way) * ending)[arm] + 1e-300
    chance /= np.bincount(arm >> 1, chance)[arm >> 1]
    order = np.argsort(arm, kind="stable")
    return Chances(link, root, start, arm[order], cell[order], chance[order], np.bincount(arm, chance))


def _nearness(given: Features, arm: np.ndarray, cell: np.ndarray) -> np.ndarray:
    distance = norms(given.soma_places[cell, :-2] - given.middles[arm])
    power = np.interp((given.arms[arm, EDGE_SURENESS] + 2) / 3, (FAINT, CLEAR), (NEARNESS, 0))
    return np.asarray((USUAL_REACH / distance.clip(1, FAR)) ** power)


@njit(cache=True, nogil=True)
def _summed(starts: np.ndarray, above: np.ndarray, link: np.ndarray, own: np.ndarray) -> np.ndarray:
    """Solve x = own + links · x, by sweeps to and fro."""
    summed = own.copy()
    for sweep in range(MOST_SWEEPS):
        is_settled = True
        for step in range(len(own)):
            arm = len(own) - 1 - step if sweep % 2 else step
            total = own[arm]
            for i in range(starts[arm], starts[arm + 1]):
                total += link[i] * summed[above[i]]
            is_settled &= total <= summed[arm] * (1 + SETTLED)
            summed[arm] = total
        if is_settled:
            break
    return summed


@njit(cache=True, nogil=True)
def _claims(
    starts: np.ndarray, below: np.ndarray, link: np.ndarray, roots: np.ndarray, somata: np.ndarray, root: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Push each soma's claim outwards from its roots until it fades, so that the cost follows the arbor's size."""
    count = len(starts) - 1
    held, pending = np.zeros(count), np.zeros(count)
    queue, touched = np.empty(count + 1, np.int64), np.empty(count, np.int64)
    claims = [(0, 0, 0.0) for _ in range(0)]
    at = 0
    while at < len(roots):
        soma, head, tail, reached = somata[at], 0, 0, 0
        while at < len(roots) and somata[at] == soma:
            pending[roots[at]], queue[tail], touched[reached] = root[at] + SMALLEST_PUSH, roots[at], roots[at]
            at, tail, reached = at + 1, tail + 1, reached + 1
        while head != tail:
            arm, head = queue[head], (head + 1) % len(queue)
            rise, pending[arm] = pending[arm], 0.0
            held[arm] += rise
            for i in range(starts[arm], starts[arm + 1]):
                child = below[i]
                before = pending[child]
                pending[child] += rise * link[i]
                if before == 0 and held[child] == 0 and pending[child] > 0:
                    touched[reached], reached = child, reached + 1
                if before < SMALLEST_PUSH <= pending[child]:
                    queue[tail], tail = child, (tail + 1) % len(queue)
        for arm in touched[:reached]:
            if held[arm] > SMALLEST_CLAIM:
                claims.append((arm, soma, held[arm] + pending[arm]))
            held[arm] = pending[arm] = 0.0
    arms, cells, chances = np.empty(len(claims), np.int64), np.empty(len(claims), np.int64), np.empty(len(claims))
    for i, claim in enumerate(claims):
        arms[i], cells[i], chances[i] = claim
    return arms, cells, chances
