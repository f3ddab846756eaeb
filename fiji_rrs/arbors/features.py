"""What the ownership model is told about a graph.

Nothing here changes when the image is turned or flipped, and no brightness is compared with that of a distant cell.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from fiji_rrs.arbors.arms import (
    BEADS,
    GROWTH,
    LIGHT,
    ON_EDGE,
    SURENESS,
    TEXTURE,
    WIDTH,
    Arms,
    Strokes,
    find_arms,
    find_strokes,
)
from fiji_rrs.arbors.bodies import Bodies
from fiji_rrs.arbors.link_features import link_features
from fiji_rrs.arbors.links import Links, distances, find_links
from fiji_rrs.arbors.passages import FEATURES, passages
from fiji_rrs.evidence.maps import Evidence
from fiji_rrs.graph.roots import inward_normals
from fiji_rrs.graph.structure import BRIDGE, OVERPASS, TRACED, Graph
from fiji_rrs.polylines import dots, norms, starts_of, units
from fiji_rrs.work import in_parallel, side_by_side

TURN_LENGTH = 80.0  # px that a turn of one radian is worth
FARTHEST = 5000.0  # px
ON_BORDER = 5.0  # px
MOST_ROOTS = 10  # of a soma's roots, those that the model sees it by
GOALS = 2  # so many of a link's features say whether it leads to a soma, and to the border
GROWTH_CUES = slice(3)  # among an arm's features: the U-Net's guess of the way it grew, which training often hides


@dataclass(frozen=True)
class Features:
    """Arrays of numpy, or of torch while the model is trained."""

    arms: Any  # (arm, feature)
    links: Any  # (link, feature)
    somata: Any  # (soma, feature)
    link_arm: Any
    link_source: Any
    link_reverse: Any
    link_starts: Any
    bends: Any  # by link: how far it is from running straight on
    root_slots: Any  # (slot, soma): indices of arms, padded with their number
    soma_of: Any  # by arm: the soma that it may spring from, or 0
    sureness: Any  # by edge: the mean of its evidence, from 0 to 1
    lengths: Any  # by edge: what was traced of it
    edge_places: Any  # (edge, middle, the unit vector from its last end to its first, and log contrast)
    soma_places: Any  # (soma, centre, log radius and log contrast)


def describe(graph: Graph, bodies: Bodies, evidence: Evidence) -> tuple[Features, Links]:
    arms = find_arms(graph, evidence)
    links = find_links(graph, arms.place, arms.heading)
    strokes = find_strokes(graph, arms, links)
    soma_of = graph.soma_at[graph.node_of] * np.repeat(graph.kinds != OVERPASS, 2)
    to_border = evidence.to_outside(arms.end)
    by_links, of_arms = side_by_side(
        lambda: link_features(graph, arms, strokes, links, GOALS + FEATURES),
        lambda: (
            _arm_features(graph, arms, strokes, to_border, evidence) + _root_features(arms, strokes, soma_of, bodies)
        ),
    )
    of_links, turn, span, bends = by_links
    steps = span + (graph.lengths * (1 + 2 * (graph.kinds == BRIDGE)))[links.source >> 1] + TURN_LENGTH * turn**2
    goals = soma_of > 0, to_border < ON_BORDER
    to_goals = in_parallel(partial(_distance_features, graph, links, steps), goals)
    for column, (by_arm, by_link) in enumerate(to_goals):
        of_arms += [*by_arm, goals[column][strokes.last]]
        of_links[:, column - GOALS - FEATURES] = by_link
    beyond, of_links[:, -FEATURES:] = passages(arms, links, evidence)
    middles = graph.lines.points[graph.lines.starts[:-1] + graph.lines.sizes // 2]
    features = Features(
        arms=_columns([*of_arms, *beyond.T]),
        links=of_links,
        somata=_soma_features(graph, bodies, soma_of, evidence),
        link_arm=links.arm,
        link_source=links.source,
        link_reverse=links.reverse,
        link_starts=links.starts,
        bends=bends,
        root_slots=_root_slots(graph, soma_of, len(bodies.radii)),
        soma_of=soma_of,
        sureness=arms.whole[::2, SURENESS],
        lengths=(graph.lengths * (graph.kinds == TRACED)).astype(np.float32),
        edge_places=np.c_[middles, units(arms.end[::2] - arms.end[1::2]), arms.whole[::2, LIGHT]].astype(np.float32),
        soma_places=np.c_[bodies.centres, np.log(bodies.radii), bodies.light].astype(np.float32),
    )
    return features, links


def _columns(columns: list[np.ndarray]) -> np.ndarray:
    return np.stack(columns, dtype=np.float32).T


def _other_end(by_arm: np.ndarray) -> np.ndarray:
    return by_arm[np.arange(len(by_arm)) ^ 1]


def _arm_features(
    graph: Graph, arms: Arms, strokes: Strokes, to_border: np.ndarray, evidence: Evidence
) -> list[np.ndarray]:
    lengths, kinds = np.repeat(graph.lengths, 2), np.repeat(graph.kinds, 2)
    degrees = np.bincount(graph.node_of, kinds == TRACED)[graph.node_of]
    change, ahead = arms.close - _other_end(arms.close), arms.close - strokes.shades
    return [
        *(shade[:, GROWTH] / 2 for shade in (arms.close, arms.whole, strokes.shades)),
        np.log(lengths + 2) - 3,
        np.minimum(lengths / 100, 4),
        norms(arms.end - _other_end(arms.end)) / np.maximum(lengths, 1e-9),
        kinds == BRIDGE,
        kinds == OVERPASS,
        *(degrees == count for count in (1, 2, 3)),
        degrees > 3,
        np.exp(-to_border / 4),
        np.exp(-to_border / 60),
        np.minimum(arms.whole[:, LIGHT], 4) / 2 - 1,
        2 * (arms.whole[:, WIDTH] - np.log(evidence.width)),
        arms.close[:, WIDTH] - 1.2,
        *(shade[:, LIGHT].clip(-2, 2) for shade in (change, ahead, arms.node - arms.close, arms.whole - arms.dip)),
        *(2 * shade[:, WIDTH] for shade in (change, ahead)),
        *(3 * shade[:, SURENESS] - 2 for shade in (arms.close, arms.whole, arms.dip, strokes.shades)),
        np.log(strokes.length + 4) - 4,
        graph.is_tip[strokes.last],
        2 * arms.fork,
        np.full(len(lengths), evidence.cues is None),
        2 * arms.whole[:, ON_EDGE],
        *((arms.whole[:, shade] - arms.whole[:, LIGHT]).clip(-4, 1) + 1 for shade in (BEADS, TEXTURE)),
    ]


def _root_features(arms: Arms, strokes: Strokes, soma_of: np.ndarray, bodies: Bodies) -> list[np.ndarray]:
    """How an arm meets its soma, and how it lies to the nearest one."""
    is_root, rooted = soma_of > 0, np.flatnonzero(soma_of)
    squareness, outward, nearness = np.zeros((3, len(soma_of)))
    normals = units(inward_normals(bodies.labels, soma_of[rooted], arms.end[rooted].astype(float)))
    squareness[rooted] = -dots(normals, arms.heading[rooted])
    if len(bodies.radii) > 1:
        nearest = np.where(is_root, soma_of, KDTree(bodies.centres[1:]).query(arms.place)[1] + 1)
        away = arms.end - bodies.centres[nearest]
        nearness = np.sqrt(bodies.radii[nearest] / np.maximum(norms(away), bodies.radii[nearest]))
        outward = dots(units(away), units(strokes.places[1] - arms.end))
    return [
        is_root,
        is_root * 3 * (1 - squareness),
        2 * nearness,
        2 * nearness * outward,
        is_root * (bodies.light[soma_of] - arms.close[:, LIGHT]).clip(-3, 4),
        is_root * (np.log(bodies.radii[soma_of]) - arms.close[:, WIDTH] - 1),
    ]


def _distance_features(
    graph: Graph, links: Links, steps: np.ndarray, is_goal: np.ndarray
) -> tuple[list[np.ndarray], np.ndarray]:
    """How far each arm is from a goal by the smoothest way there; and whether each link lies on that way."""
    distance = distances(links, steps, np.where(is_goal, 0, FARTHEST))
    beyond, above = _other_end(distance), distance[links.source ^ 1]
    of_arms = [
        np.log(distance + 30) - 5.5,
        np.minimum(distance, beyond) == FARTHEST,
        np.tanh((distance - beyond) / (np.repeat(graph.lengths, 2) + 10)),
    ]
    return of_arms, np.exp(-np.abs(steps + above - distance[links.arm]) / 40) * (above < FARTHEST)


def _soma_features(graph: Graph, bodies: Bodies, soma_of: np.ndarray, evidence: Evidence) -> np.ndarray:
    chances, sizes = bodies.chances.clip(0.02, 0.98), np.log(bodies.radii)
    weights = bodies.chances * np.minimum(bodies.radii, 2 * np.median(bodies.radii)) ** 2 + 1e-9
    roots = np.bincount(soma_of, np.repeat(graph.kinds == TRACED, 2), len(sizes))
    features = _columns(
        [
            np.log(chances / (1 - chances)) / 2,
            2 * (sizes - np.log(evidence.width) - 1.4),
            sizes - 2.6,
            3 * (sizes - np.average(sizes, weights=weights)).clip(-1, 1),
            np.minimum(bodies.light, 5) / 2 - 1.5,
            np.exp(-2 * evidence.to_outside(bodies.centres) / bodies.radii),
            np.sqrt(np.minimum(roots, 16)) - 1.5,
            *bodies.looks.T,
        ]
    )
    features[0] = 0
    return features


def _root_slots(graph: Graph, soma_of: np.ndarray, count: int) -> np.ndarray:
    rooted = np.flatnonzero(soma_of)
    rooted = rooted[np.lexsort((-graph.lengths[rooted >> 1], soma_of[rooted]))]
    starts = starts_of(np.bincount(soma_of[rooted], minlength=count))
    at = starts[:-1] + np.arange(MOST_ROOTS)[:, None]
    return np.asarray(np.r_[rooted, len(soma_of)][np.where(at < starts[1:], at, len(rooted))])
