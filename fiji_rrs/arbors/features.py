"""What the ownership model is told about a graph.

Nothing here changes when the image is turned or flipped, and no brightness is compared with that of a distant cell.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from fiji_rrs.arbors.links import Links, distances, find_links
from fiji_rrs.cross_sections import above_background
from fiji_rrs.evidence.maps import FULL, GROWTH_STEPS, Evidence
from fiji_rrs.geometry import values_at
from fiji_rrs.graph.roots import inward_normals
from fiji_rrs.graph.structure import BRIDGE, OVERPASS, Graph
from fiji_rrs.polylines import Polylines, angles, dots, norms, starts_of, units
from fiji_rrs.result import Somata

CLEARANCE = 3  # points next to a node, where neurites overlap and lines are bent
NEAR, FAR = 11, 32  # points beyond that, over which an arm's heading is taken
SHADE_SPAN = 22  # likewise, for its brightness and width
TURN_LENGTH = 80.0  # px that a turn of one radian is worth
FARTHEST = 5000.0  # px
IS_BRIDGE, IS_OVERPASS, AT_BORDER, EDGE_SURENESS = 3, 4, 9, 17  # among an arm's features
ON_BORDER = 0.3  # of that feature: within 5 px
TURN, SIDESTEP, SPAN = 0, 6, 14  # among a link's
MOST_ROOTS = 10  # of a soma's roots, those that the model sees it by


@dataclass(frozen=True)
class Bodies:
    """The candidates for somata. Row 0 stands for none."""

    labels: np.ndarray
    centres: np.ndarray
    radii: np.ndarray
    light: np.ndarray  # log contrast
    chances: np.ndarray  # that each is a soma, by its looks alone

    @classmethod
    def of(cls, candidates: Somata, evidence: Evidence) -> Bodies:
        labels, chances = candidates.labels, candidates.chances
        rows, columns = np.divmod(np.flatnonzero(labels > 0), labels.shape[1])
        numbers, count = labels[rows, columns], len(chances) + 1
        areas = np.maximum(np.bincount(numbers, minlength=count), 1)
        contrast = evidence.levels.contrast_at(evidence.pixels, rows, columns)
        x, y, light = (np.bincount(numbers, values, count) / areas for values in (columns, rows, contrast))
        return cls(labels, np.c_[x, y], np.sqrt(areas / np.pi), _log_light(light), np.r_[0, chances])


@dataclass(frozen=True)
class Features:
    """Arrays of numpy, or of torch while the model is trained."""

    arms: Any  # (arm, feature)
    links: Any  # (link, feature)
    somata: Any  # (soma, feature)
    link_arm: Any
    link_source: Any
    slots: Any  # (slot, arm): indices of links
    root_slots: Any  # (slot, soma): indices of arms, padded with their number
    soma_of: Any  # by arm: the soma that it may spring from, or 0
    middles: Any  # by arm: its edge's middle
    courses: Any  # by arm: the unit vector along its edge's chord, towards the arm's node
    light: Any  # by arm
    soma_places: Any  # (soma, centre, log radius and light)


@dataclass(frozen=True)
class _Looks:
    """By arm. Vectors point from the node into the edge."""

    end: np.ndarray
    place: np.ndarray  # where the near heading is taken
    near: np.ndarray
    far: np.ndarray
    close: np.ndarray  # (arm, shade): over the first points
    whole: np.ndarray  # over the whole edge
    fork: np.ndarray


LIGHT, WIDTH, SURENESS, GROWTH = range(4)  # the shades


def describe(graph: Graph, bodies: Bodies, evidence: Evidence) -> tuple[Features, Links]:
    looks, arms = _looks(graph, evidence), np.arange(len(graph.node_of))
    links = find_links(graph, looks.near)
    soma_of = graph.soma_at[graph.node_of] * np.repeat(graph.kinds != OVERPASS, 2)
    somata = _soma_features(bodies, soma_of, evidence)
    features = Features(
        arms=np.hstack(
            [_arm_features(graph, looks, evidence), _root_features(looks, soma_of, bodies), somata[soma_of]]
        ),
        links=_link_features(graph, looks, links),
        somata=somata,
        link_arm=links.arm,
        link_source=links.source,
        slots=links.slots,
        root_slots=_root_slots(graph, soma_of, len(somata)),
        soma_of=soma_of,
        middles=graph.lines.points[graph.lines.index(arms, graph.lines.sizes[arms >> 1] // 2)].astype(np.float32),
        courses=units(looks.end - looks.end[arms ^ 1]).astype(np.float32),
        light=looks.whole[:, LIGHT].astype(np.float32),
        soma_places=np.c_[bodies.centres, np.log(bodies.radii), bodies.light].astype(np.float32),
    )
    return with_distances(features, links, graph.lengths), links


def with_distances(given: Features, links: Links, lengths: np.ndarray) -> Features:
    """With how far each arm and link is from a soma, and from the border, along the smoothest way there.

    The model's rounds see a few junctions only. This tells it what lies at the end of a long axon.
    """
    above, arms = links.source ^ 1, np.arange(len(given.soma_of))
    span, turn, unseen = 9 * given.links[:, SPAN] ** 2, given.links[:, TURN], given.arms[links.source, IS_BRIDGE]
    steps = span + lengths[above >> 1] * (1 + 2 * unseen) + TURN_LENGTH * turn**2
    of_arms, of_links = [], []
    for is_goal in (given.soma_of > 0, given.arms[:, AT_BORDER] > ON_BORDER):
        distance = distances(links, steps, np.where(is_goal, 0, FARTHEST))
        either = np.minimum(distance, distance[arms ^ 1])
        of_arms += [
            np.log(distance + 30) - 5.5,
            either == FARTHEST,
            np.tanh((distance - distance[arms ^ 1]) / (lengths[arms >> 1] + 10)),
        ]
        of_links.append(
            np.exp(-np.abs(steps + distance[above] - distance[links.arm]) / 40) * (distance[above] < FARTHEST)
        )
    return replace(
        given, arms=np.hstack([given.arms, _columns(*of_arms)]), links=np.hstack([given.links, _columns(*of_links)])
    )


def _looks(graph: Graph, evidence: Evidence) -> _Looks:
    lines, arms = graph.lines, np.arange(len(graph.node_of))
    last = lines.sizes[arms >> 1] - 1
    skip = np.minimum(CLEARANCE, last // 4)
    span = np.minimum(NEAR, last - skip)
    end, start, place, near, far = (
        lines.points[lines.index(arms, steps)] for steps in (0, skip, skip + span // 2, skip + span, skip + FAR)
    )
    running = np.zeros((4, len(lines.points) + 1))
    np.cumsum(_shades(lines, evidence), axis=1, out=running[:, 1:])
    skip = np.minimum(CLEARANCE + 1, last // 3)
    shades = []
    for steps in (np.minimum(skip + SHADE_SPAN, last - skip), last - skip):
        one, other = lines.index(arms, skip), lines.index(arms, steps)
        mean = (running[:, np.maximum(one, other) + 1] - running[:, np.minimum(one, other)]) / (steps - skip + 1)
        mean[LIGHT] = _log_light(mean[LIGHT])
        mean[GROWTH] *= 1 - 2 * (arms & 1)
        shades.append(mean.T)
    fork = values_at(evidence.cues.fork, end, halved=True) / FULL if evidence.cues else np.zeros(len(arms))
    return _Looks(end, place, units(near - start), units(far - start), shades[0], shades[1], np.sqrt(fork))


def _shades(lines: Polylines, evidence: Evidence) -> np.ndarray:
    xy, shades = lines.points, np.zeros((4, len(lines.points)))
    width = evidence.widths(xy)
    shades[LIGHT] = above_background(evidence.pixels, lines, width) / (evidence.levels.noise or 1)
    shades[WIDTH], shades[SURENESS] = np.log(width), values_at(evidence.centre, xy) / FULL
    if evidence.cues:
        steps = np.diff(xy, axis=0, append=xy[-1:])
        steps[lines.starts[1:] - 1] = steps[lines.starts[1:] - 2]
        shades[GROWTH] = dots(values_at(evidence.cues.growth, xy, halved=True), steps) / GROWTH_STEPS
    return shades


def _log_light(contrast: np.ndarray) -> np.ndarray:
    return np.asarray(np.log(np.maximum(contrast, 0) + 0.5))


def _columns(*columns: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(np.array(columns, np.float32).T)


def _arm_features(graph: Graph, looks: _Looks, evidence: Evidence) -> np.ndarray:
    arms, lengths, kinds = np.arange(len(graph.node_of)), np.repeat(graph.lengths, 2), np.repeat(graph.kinds, 2)
    degrees = np.bincount(graph.node_of, kinds == 0)[graph.node_of]
    to_border = evidence.to_border(looks.end)
    change = looks.close - looks.close[arms ^ 1]
    return _columns(
        np.log(lengths + 2) - 3,
        np.minimum(lengths / 100, 4),
        norms(looks.end - looks.end[arms ^ 1]) / np.maximum(lengths, 1e-9),
        kinds == BRIDGE,
        kinds == OVERPASS,
        *(degrees == count for count in (1, 2, 3)),
        degrees > 3,
        np.exp(-to_border / 4),
        np.exp(-to_border / 60),
        np.minimum(looks.whole[:, LIGHT], 4) / 2 - 1,
        2 * (looks.whole[:, WIDTH] - np.log(evidence.width)),
        looks.close[:, WIDTH] - 1.2,
        change[:, LIGHT].clip(-2, 2),
        2 * change[:, WIDTH],
        *(3 * shade[:, SURENESS] - 2 for shade in (looks.close, looks.whole)),
        *(shade[:, GROWTH] / 2 for shade in (looks.close, looks.whole)),
        2 * looks.fork,
        np.full(len(arms), evidence.cues is None),
    )


def _root_features(looks: _Looks, soma_of: np.ndarray, bodies: Bodies) -> np.ndarray:
    """How an arm meets its soma, and how it lies to the nearest one."""
    is_root, rooted = soma_of > 0, np.flatnonzero(soma_of)
    squareness, outward, nearness = np.zeros((3, len(soma_of)))
    normals = units(inward_normals(bodies.labels, soma_of[rooted], looks.end[rooted]))
    squareness[rooted] = -dots(normals, looks.near[rooted])
    nearest = soma_of
    if len(bodies.radii) > 1:
        nearest = np.where(is_root, soma_of, KDTree(bodies.centres[1:]).query(looks.place)[1] + 1)
        away = looks.end - bodies.centres[nearest]
        nearness = np.sqrt(bodies.radii[nearest] / np.maximum(norms(away), bodies.radii[nearest]))
        outward = dots(units(away), looks.far)
    return _columns(
        is_root,
        is_root * 3 * (1 - squareness),
        2 * nearness,
        2 * nearness * outward,
        is_root * (bodies.light[soma_of] - looks.close[:, LIGHT]).clip(-3, 4),
        is_root * (np.log(bodies.radii[soma_of]) - looks.close[:, WIDTH] - 1),
    )


def _soma_features(bodies: Bodies, soma_of: np.ndarray, evidence: Evidence) -> np.ndarray:
    chances, sizes = bodies.chances.clip(0.02, 0.98), np.log(bodies.radii)
    to_border = evidence.to_border(bodies.centres)
    features = _columns(
        np.log(chances / (1 - chances)) / 2,
        2 * (sizes - np.log(evidence.width) - 1.4),
        sizes - 2.6,
        np.minimum(bodies.light, 5) / 2 - 1.5,
        np.exp(-2 * to_border / bodies.radii),
        np.sqrt(np.minimum(np.bincount(soma_of, minlength=len(sizes)), 16)) - 1.5,
    )
    features[0] = 0
    return features


def _root_slots(graph: Graph, soma_of: np.ndarray, count: int) -> np.ndarray:
    rooted = np.flatnonzero(soma_of)
    rooted = rooted[np.lexsort((-graph.lengths[rooted >> 1], soma_of[rooted]))]
    starts = starts_of(np.bincount(soma_of[rooted], minlength=count))
    at = starts[:-1] + np.arange(MOST_ROOTS)[:, None]
    return np.asarray(np.r_[rooted, len(soma_of)][np.where(at < starts[1:], at, len(rooted))])


def _link_features(graph: Graph, looks: _Looks, links: Links) -> np.ndarray:
    def both(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values = values.astype(np.float32)
        return values.take(links.arm, axis=0), values.take(links.source, axis=0)

    def on_route(per_arm: np.ndarray) -> np.ndarray:
        return np.asarray(np.r_[per_arm, 0].astype(np.float32)[links.route.T])

    (near, near_source), (far, far_source), (close, close_source) = both(looks.near), both(looks.far), both(looks.close)
    chord, gap, change = np.subtract(*both(looks.place)), np.subtract(*both(looks.end)), close - close_source
    course = units(near - near_source)
    ahead = dots(chord, course)
    aside = norms(chord - ahead[:, None] * course)
    chord, turn = units(chord), angles(near, -near_source)
    lengths = np.repeat(graph.lengths, 2)
    span = on_route(lengths).sum(axis=0)
    shared = on_route(lengths * looks.whole[:, LIGHT]).sum(axis=0) / np.maximum(span, 1e-9)
    return _columns(
        turn,
        np.exp(-3 * turn),
        angles(far, -far_source),
        angles(near, chord),
        angles(-near_source, chord),
        np.log1p(aside),
        np.arctan2(aside, np.maximum(ahead + 2, 1)),
        (10 * dots(far - near, far_source - near_source)).clip(-2, 2),  # positive if both curve to one side
        change[:, LIGHT].clip(-2, 2),
        np.minimum(np.abs(change[:, LIGHT]), 2),
        np.subtract(*both(looks.whole[:, LIGHT])).clip(-2, 2),
        2.5 * change[:, WIDTH],
        2.5 * np.abs(change[:, WIDTH]),
        (links.route >= 0).sum(axis=1),
        np.sqrt(span) / 3,
        np.log1p(np.maximum(span - norms(gap), 0)),
        (span > 0) * (shared - np.maximum(close[:, LIGHT], close_source[:, LIGHT])).clip(-2, 2),
        np.sqrt(on_route(lengths * np.repeat(graph.kinds == BRIDGE, 2)).sum(axis=0)) / 3,
        on_route(np.repeat(graph.kinds == OVERPASS, 2)).sum(axis=0),
        2 * np.maximum(*both(looks.fork)),
    )
