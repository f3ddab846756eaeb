"""What the ownership model should answer for the graph of a simulated scene."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from fiji_rrs.arbors.bodies import Bodies
from fiji_rrs.arbors.links import Links
from fiji_rrs.evidence.maps import Evidence
from fiji_rrs.geometry import values_at
from fiji_rrs.graph.structure import TRACED, Graph
from fiji_rrs.polylines import Polylines, dots, units
from fiji_rrs.simulate.culture import Culture

NEAR = 2.5  # px, or half the neurite's width
ALIGNED = 0.75  # the cosine between a trace and a true neurite that it follows
PROBE = 9  # points from a node, where an arm is told from its neighbours
SHORTEST_KNOWN = 6.0  # px: a shorter edge lies within a junction, where it has no direction
WRONG, BACKWARDS, HARMLESS, UNKNOWN = 0.001, 0.02, 0.1, 0.5  # how well a choice fits, if it is not the true one
FURTHER = 1.2  # px: a trace so much further from a neurite's middle than another is a second line along it
MATCHES = 12  # true points that a traced one is compared with


@dataclass(frozen=True)
class Truth:
    owners: np.ndarray  # (arm, candidate): the share of the edge that is entered by the arm and owned by the candidate
    real: np.ndarray  # by edge: the share that follows a neurite, and is no second line along a wide one
    fits: dict[str, np.ndarray]  # for each kind of weight in `Odds`: how well each choice agrees with the truth
    is_soma: np.ndarray  # by candidate
    cell_lengths: np.ndarray  # by candidate
    lengths: np.ndarray  # by edge


def truth_of(
    culture: Culture, graph: Graph, links: Links, soma_of: np.ndarray, bodies: Bodies, evidence: Evidence
) -> Truth:
    true = Polylines.of([evidence.from_image(neurite.xy) for neurite in culture.neurites])
    candidate, is_soma = _candidates(culture, bodies, evidence)
    cells = np.array([neurite.cell for neurite in culture.neurites])[true.line_of]
    owner = candidate[cells]
    is_hidden = (owner > 0) & (values_at(bodies.labels, true.points) == owner)  # a neurite starts in its soma's middle
    widths = np.concatenate([neurite.width for neurite in culture.neurites]) / evidence.step.mean()

    lines = graph.lines
    apart, match = KDTree(true.points).query(lines.points, MATCHES)
    agreement = dots(_tangents(true)[match], _tangents(lines)[:, None])
    weight = (apart < np.maximum(NEAR, widths[match] / 2)) * (np.abs(agreement) > ALIGNED) * np.exp(-(apart**2) / 8)
    weight *= ~is_hidden[match]
    is_real = weight.any(axis=1)
    traced = KDTree(lines.points[(graph.kinds == TRACED)[lines.line_of]])
    is_first = ((weight > 0) & (apart < traced.query(true.points)[0][match] + FURTHER)).any(axis=1)
    weight /= weight.sum(axis=1, keepdims=True) + 1e-12
    owners = np.zeros((len(soma_of), len(is_soma)))
    np.add.at(
        owners, (2 * lines.line_of[:, None] + (agreement < 0), owner[match]), weight / lines.sizes[lines.line_of, None]
    )

    arms = np.arange(len(soma_of))
    probes = lines.index(arms, np.minimum(PROBE, lines.sizes[arms >> 1] // 2))
    inwards = agreement[probes] * (1 - 2 * (arms & 1))[:, None] > 0
    entering, leaving = (np.where((weight[probes] > 0.02) & way, match[probes], -1) for way in (inwards, ~inwards))
    good_links = _is_upstream(culture, true, entering[links.arm], leaving[links.source])

    cell_lengths = np.zeros(len(is_soma))
    for cell, xy in culture.visible_paths():
        cell_lengths[candidate[cell]] += (len(xy) - 1) / evidence.step.mean()
    # An edge has one owner in a forest, so a neurite must not be led through an edge that is mostly another's.
    real, shares = lines.means(is_real), owners[::2] + owners[1::2]
    np.add.at(shares, (lines.line_of, owner[match[:, 0]]), 0.01 / lines.sizes[lines.line_of])
    main = shares.argmax(axis=1).repeat(2)
    enters, leaves = (entering >= 0).any(axis=1), (leaving >= 0).any(axis=1)
    is_known = (enters | leaves) & (graph.lengths[arms >> 1] > SHORTEST_KNOWN)
    is_swelling = (soma_of > 0) & ~is_soma[soma_of]

    is_kin = main[links.arm] == main[links.source]
    is_backwards = (is_known & ~enters)[links.arm] | (is_known & ~leaves)[links.source]
    is_vague = ~is_known[links.arm] | ~is_known[links.source]
    link = np.select([~is_kin, good_links, is_backwards, is_vague], [WRONG, 1, BACKWARDS, UNKNOWN], HARMLESS)
    is_false = np.r_[(graph.kinds != TRACED) & (real < 0.5), False]  # such a guess is a last resort
    link *= np.where(is_false[links.source >> 1] | is_false[links.route >> 1].any(axis=1), HARMLESS, 1)
    is_served = (np.bincount(links.arm, good_links & is_kin, len(arms)) > 0) | leaves | ~is_known
    fits = {
        "link": link,
        "along": np.where(leaves | ~is_known, 1, BACKWARDS),
        "root": np.where(is_swelling | (main == soma_of), np.where(enters | ~is_known, 1, BACKWARDS), WRONG),
        "start": np.where(main == 0, np.where(is_served, BACKWARDS, 1), np.where(is_served, WRONG, BACKWARDS)),
        "into": np.where(is_swelling, np.where(is_known & ~leaves, HARMLESS, 1), WRONG),
    }
    fits = {name: fit.astype(np.float32) for name, fit in fits.items()}
    return Truth(owners.astype(np.float32), lines.means(is_first), fits, is_soma, cell_lengths, graph.lengths)


def _tangents(lines: Polylines) -> np.ndarray:
    at = np.arange(len(lines.points))
    after, before = (
        np.minimum(at + 3, lines.starts[lines.line_of + 1] - 1),
        np.maximum(at - 3, lines.starts[lines.line_of]),
    )
    return units(lines.points[after] - lines.points[before])


def _candidates(culture: Culture, bodies: Bodies, evidence: Evidence) -> tuple[np.ndarray, np.ndarray]:
    """For each true cell, the candidate that holds most of its soma, or 0; and which candidates are somata."""
    rows, columns = np.nonzero(bodies.labels)
    cells = values_at(culture.soma_labels(), evidence.to_image(np.c_[columns, rows]))
    common = np.zeros((len(culture.somata) + 1, len(bodies.radii)))
    np.add.at(common, (cells, bodies.labels[rows, columns]), 1)
    common[:, common[0] > 0.65 * common.sum(axis=0)] = common[0] = 0
    candidate = common.argmax(axis=1)
    return candidate, np.isin(np.arange(len(bodies.radii)), candidate[candidate > 0])


def _is_upstream(culture: Culture, true: Polylines, here: np.ndarray, there: np.ndarray) -> np.ndarray:
    """Whether any true point of `there` lies a little before any of `here`, on its neurite or on an ancestor."""
    parent = np.array([neurite.parent for neurite in culture.neurites])
    fork = np.full(len(parent), -1)
    for i in np.flatnonzero(parent >= 0):
        fork[i] = (
            true.starts[parent[i]] + np.hypot(*(culture.neurites[parent[i]].xy - culture.neurites[i].xy[0]).T).argmin()
        )
    found, gone = np.zeros(len(here), bool), np.zeros_like(here)
    for generation in range(3):
        alike = (
            (true.line_of[here][:, :, None] == true.line_of[there][:, None])
            & (here >= 0)[:, :, None]
            & (there >= 0)[:, None]
        )
        before = here[:, :, None] - there[:, None]
        found |= (alike & (before > -12 * generation) & (before + gone[:, :, None] < 110)).any(axis=(1, 2))
        gone += here - true.starts[true.line_of[here]]
        here = np.where(here >= 0, fork[true.line_of[here]], -1)
    return found
