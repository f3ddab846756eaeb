"""Put a graph before the ownership model: which candidates are somata, and how likely each way to them is."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fiji_rrs.arbors import model
from fiji_rrs.arbors.features import AT_BORDER, ON_BORDER, Bodies, Features, describe
from fiji_rrs.arbors.links import Links
from fiji_rrs.evidence.maps import Evidence
from fiji_rrs.graph.roots import with_guessed_roots, with_overpasses
from fiji_rrs.graph.structure import TRACED, Graph

BEYOND_DOUBT = 0.65  # a body with a higher chance by its looks is a soma, whatever its neurites
OVERRULED_ROOT = 0.5  # the least chance of a root, on a soma that the model would not have kept
HALO_RADIUS = 10.0  # neurite widths
LARGE_ARBOR = 3000.0  # px, and as much again for each neurite that reaches the border


class Judgement(NamedTuple):
    graph: Graph  # with the guessed edges
    bodies: Bodies
    given: Features
    links: Links
    odds: model.Odds
    is_soma: np.ndarray  # by candidate


def judge(graph: Graph, bodies: Bodies, evidence: Evidence) -> Judgement:
    """A candidate whose chance is 0 or 1 is never overruled."""
    graph = with_guesses(graph, bodies)
    bodies = replace(bodies, chances=np.where(bodies.chances > BEYOND_DOUBT, 1, bodies.chances))
    given, links = describe(graph, bodies, evidence)
    odds = model.odds(given, model.shipped())
    is_soma = _somata_among(bodies, odds.soma, graph, given)
    is_overruled = (is_soma & (odds.soma < 0))[given.soma_of]  # the model took these roots for none
    odds = odds._replace(root=np.maximum(odds.root, OVERRULED_ROOT * is_overruled, dtype=np.float32))
    return Judgement(graph, bodies, given, links, odds, is_soma)


def with_guesses(graph: Graph, bodies: Bodies) -> Graph:
    return halved_between_somata(with_overpasses(with_guessed_roots(graph, bodies.labels), bodies.labels))


def without_halos(bodies: Bodies, graph: Graph, width: float) -> Bodies:
    """A body out of all proportion to the image's neurites, and with none of its own, is the halo of a bubble."""
    is_bare = np.bincount(graph.soma_at[graph.node_of], minlength=len(bodies.radii)) == 0
    is_halo = is_bare & (bodies.radii > HALO_RADIUS * width) & (bodies.chances < 1) & bool(len(graph))
    return replace(bodies, chances=bodies.chances * ~is_halo)


def _somata_among(bodies: Bodies, log_odds: np.ndarray, graph: Graph, given: Features) -> np.ndarray:
    """The model decides the doubtful bodies that have neurites.

    A large arbor that does not come from outside gets its likeliest body.
    """
    has_roots = np.bincount(given.soma_of, minlength=len(log_odds)) > 0
    is_soma = (np.where(has_roots, log_odds > 0, bodies.chances > 0.5) | (bodies.chances == 1)) & (bodies.chances > 0)
    part_of = np.repeat(graph.parts, 2)
    entries = np.bincount(part_of, graph.is_tip & (given.arms[:, AT_BORDER] > ON_BORDER))
    is_large = np.bincount(graph.parts, graph.lengths) > LARGE_ARBOR * (1 + entries)
    for part in np.flatnonzero(is_large & graph.is_rooted & (np.bincount(part_of, is_soma[given.soma_of]) == 0)):
        candidates = given.soma_of[(part_of == part) & (given.soma_of > 0)]
        is_soma[candidates[bodies.chances[candidates].argmax()]] = True
    return is_soma


def halved_between_somata(graph: Graph) -> Graph:
    """Let two somata share a neurite that joins them with no junction between."""
    edges = np.flatnonzero(graph.soma_at[graph.node_of].reshape(-1, 2).all(axis=1) & (graph.kinds == TRACED))
    return graph.split(graph.lines.starts[edges] + graph.lines.sizes[edges] // 2)[0]
