"""The chance that each soma owns each edge, summed over every set of trees that the graph could hold.

All that is known along a neurite counts at once, so one gap or one false turn shifts a chance, and no more.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import coo_array

from fiji_rrs.arbors.claims import Claims
from fiji_rrs.arbors.elimination import Arcs, Reduced, negligible, reduced
from fiji_rrs.arbors.features import Features
from fiji_rrs.arbors.forests import arc_chances, end_chances
from fiji_rrs.arbors.links import Links
from fiji_rrs.arbors.model import Odds, Weights, habits, pull
from fiji_rrs.blocks import in_blocks
from fiji_rrs.polylines import norms
from fiji_rrs.sorting import distinct
from fiji_rrs.work import side_by_side

UNOWNED = 0.15  # the factor for having no soma in the image, which the model claims for too many long, real axons
FAINT = (0.6, 0.85)  # the U-Net's sureness of a line: below this, nearness to a soma counts too, and above it not
NEARNESS = 1.0  # the power of the distance by which a soma's claim to such a line falls...
USUAL_REACH, FARTHEST = 200.0, 330.0  # ...from no change at the first of these, in px, and no further than the second
LIKENESS = 2.0  # the power of a cell's pull on a line that is not faint, whose look says more of its owner
LEAST_START = 1e-10  # so that every path can end
LEAST_CLAIM = 4e-3  # in a mesh, each edge has dozens of claims with a lower chance


@dataclass(frozen=True)
class Chances:
    """The first three say what an arm grew from, if its edge is entered by it."""

    link: np.ndarray
    root: np.ndarray  # by arm
    start: np.ndarray  # by arm
    claims: Claims
    way: np.ndarray  # by arm: the chance that its edge is entered by it
    forests: Reduced  # to draw from


def find_chances(given: Features, links: Links, odds: Odds, is_soma: np.ndarray, weights: Weights) -> Chances:
    arms, somata = np.arange(len(given.soma_of)), len(is_soma)
    rooted = np.flatnonzero(is_soma[given.soma_of])
    arcs = Arcs(
        np.r_[links.arm, arms, arms, rooted],
        np.r_[links.source, arms ^ 1, np.full_like(arms, len(arms)), len(arms) + given.soma_of[rooted]],
        np.concatenate([odds.link, odds.along, odds.start + LEAST_START, odds.root[rooted]], dtype=float),
        len(arms),
        somata,
    )
    forests = reduced(arcs, given.edge_places[:, 1].repeat(2))
    least = max(LEAST_CLAIM, negligible(arcs.nodes))
    by_arc, by_end = side_by_side(lambda: arc_chances(arcs, forests), lambda: end_chances(arcs, forests, least))
    link, along, start, roots = np.split(by_arc, len(links.arm) + len(arms) * np.arange(3))
    root = np.bincount(rooted, roots, len(arms))
    entered, way = np.bincount(links.arm, link, len(arms)) + start + root + 1e-300, ways(along)

    arm, cell, chance = by_end
    keys, claim_of = distinct(np.r_[(arm >> 1) * somata + cell, arms[: len(arms) // 2] * somata])
    edge, cell = np.divmod(keys, somata)
    chance = np.bincount(claim_of[: len(arm)], chance / 2, len(keys)).astype(float)
    owned = np.flatnonzero(cell)
    forwards, surely = way[::2].astype(np.float32), chance.astype(np.float32) ** 2 * given.lengths[edge]
    cells = habits(coo_array((surely, (cell, edge)), (somata, len(forwards))), odds.state)

    def factors(some: slice) -> tuple[np.ndarray]:
        claims = edge[owned[some]], cell[owned[some]], chance[owned[some]].astype(np.float32)
        power = np.interp(given.sureness[claims[0]], FAINT, (1, LIKENESS)).astype(np.float32)
        pulls = power * pull(given, odds.state, forwards, cells, claims, weights)
        return (np.exp(pulls) * _nearness(given, *claims[:2]),)

    chance[owned] *= in_blocks(factors, len(owned), size=3)[0]
    chance[cell == 0] = UNOWNED * chance[cell == 0] + LEAST_START  # an edge may have no claim left
    claims = Claims.of(edge, cell, chance)
    return Chances(link / entered[links.arm], root / entered, start / entered, claims, way, forests)


def _nearness(given: Features, edge: np.ndarray, cell: np.ndarray) -> np.ndarray:
    """Faint lines come and go with the noise, and so do the ways to them. Where they lie does not."""
    centres, middles = given.soma_places.take(cell, axis=0)[:, :-2], given.edge_places.take(edge, axis=0)
    distance = norms(centres - middles[:, : centres.shape[1]])
    power = np.interp(given.sureness[edge], FAINT, (NEARNESS, 0)).astype(np.float32)
    return np.asarray((USUAL_REACH / distance.clip(1, FARTHEST)) ** power)


def ways(along: np.ndarray) -> np.ndarray:
    """By arm: the chance that its edge is entered by it. Where two neurites meet head on, each counts half."""
    return np.asarray((1 + along[np.arange(len(along)) ^ 1] - along) / 2)


def with_bodies(given: Features, odds: Odds, xp: Any = np) -> tuple[np.ndarray, np.ndarray, Any]:
    """The arcs (child, parent, weight) with each body as a node after the arms, which is a soma, a swelling or debris.

    The last two runs of arcs, one for each body, lead to none and to the body's own end.
    """
    soma_of, link_arm, link_source = (np.asarray(each) for each in (given.soma_of, given.link_arm, given.link_source))
    arms, bodies, rooted = np.arange(len(soma_of)), np.arange(len(odds.soma)), np.flatnonzero(soma_of)
    nodes, body = len(arms) + len(bodies), len(arms) + soma_of[rooted]
    child = np.r_[link_arm, arms, arms, rooted, body, len(arms) + bodies, len(arms) + bodies]
    parent = np.r_[link_source, arms ^ 1, nodes + 0 * arms, body, rooted, nodes + 0 * bodies, nodes + bodies]
    by_arm = [odds.link, odds.along, odds.start, odds.root[rooted], odds.into[rooted]]
    return child, parent, xp.concatenate([*by_arm, xp.ones_like(odds.soma), xp.exp(odds.soma)])
