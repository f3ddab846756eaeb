"""What the ownership model is told about each link: how well its two arms fit, and what lies between them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fiji_rrs.arbors.arms import LIGHT, WIDTH, Arms, Strokes
from fiji_rrs.arbors.links import Links
from fiji_rrs.blocks import in_blocks
from fiji_rrs.graph.structure import BRIDGE, OVERPASS, Graph
from fiji_rrs.polylines import angles, dots, norms, units


class LinkFeatures(NamedTuple):
    columns: np.ndarray  # (link, feature)
    turn: np.ndarray
    span: np.ndarray  # the length of its route
    bend: np.ndarray


def link_features(graph: Graph, arms: Arms, strokes: Strokes, links: Links, spare: int) -> LinkFeatures:
    """With so many `spare` columns at the end."""
    first, second, third = strokes.places
    middle, beyond, afar = (first + second) / 2, units(second - first + 3 * arms.heading), units(third - arms.end)
    curve, lengths, kinds = beyond - arms.heading, graph.lengths, graph.kinds
    by_edge = np.c_[lengths, lengths * arms.whole[::2, LIGHT], lengths * (kinds == BRIDGE), kinds == OVERPASS]
    by_edge = np.r_[np.c_[by_edge, np.ones(len(graph))], np.zeros((1, 5))].astype(np.float32)  # the last for no edge
    node_light = arms.node[:, LIGHT].copy()

    def describe(some: slice) -> tuple[np.ndarray, ...]:
        def both(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            return values.take(links.arm[some], axis=0), values.take(links.source[some], axis=0)

        span, light, bridged, overpasses, steps = by_edge.take(links.route[some].T >> 1, axis=0).sum(axis=0).T
        near, far = _fit(both(arms.place), both(arms.heading)), _fit(both(middle), both(beyond))
        (close, close_source), along = both(arms.close), np.subtract(*both(strokes.shades))
        change, brighter = close - close_source, np.maximum(close, close_source)[:, LIGHT]
        between = np.where(span > 0, light / np.maximum(span, 1e-9), np.add(*both(node_light)) / 2)
        own_afar, other_afar = both(afar)
        features = [
            *near,
            *far,
            np.exp(-3 * near[0]),
            np.exp(-3 * far[0]),
            angles(own_afar, -other_afar),
            (6 * dots(*both(curve))).clip(-2, 2),  # positive if both curve to one side
            *(shade[:, LIGHT].clip(-2, 2) for shade in (change, along, np.abs(change), np.abs(along))),
            *(2.5 * shade[:, WIDTH] for shade in (change, along, np.abs(change), np.abs(along))),
            steps,
            np.sqrt(span) / 3,
            np.log1p(np.maximum(span - norms(np.subtract(*both(arms.end))), 0)),
            (between - brighter).clip(-2, 2),
            np.sqrt(bridged) / 3,
            overpasses,
            2 * np.maximum(*both(arms.fork)),
            *[0 * span] * spare,
        ]
        return np.stack(features, dtype=np.float32).T, near[0], span, near[0] + near[1] + np.sqrt(span) / 30

    return LinkFeatures(*in_blocks(describe, len(links.arm), size=4))


def _fit(places: tuple[np.ndarray, np.ndarray], headings: tuple[np.ndarray, np.ndarray]) -> list[np.ndarray]:
    """The turn, the sidestep as an angle and in px, and how each arm lies to the chord between them."""
    chord, (own, other) = np.subtract(*places), headings
    course, way = units(own - other), units(chord)
    ahead = dots(chord, course)
    aside = norms(chord - ahead[:, None] * course)
    sidestep = np.arctan2(aside, np.maximum(ahead + 2, 1))
    return [angles(own, -other), sidestep, np.log1p(aside), angles(own, way), angles(other, -way)]
