"""Decide which candidates are somata and who owns each edge, and give the cells and their segments."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fiji_rrs.arbors import model
from fiji_rrs.arbors.chances import find_chances
from fiji_rrs.arbors.features import AT_BORDER, ON_BORDER, Bodies, Features, describe
from fiji_rrs.arbors.intervals import drawn_lengths, length_intervals
from fiji_rrs.arbors.segments import segments_of
from fiji_rrs.arbors.trees import grow_trees
from fiji_rrs.arbors.watershed import flood_trees
from fiji_rrs.evidence.maps import Evidence
from fiji_rrs.graph.roots import with_guessed_roots, with_overpasses
from fiji_rrs.graph.structure import TRACED, Graph
from fiji_rrs.polylines import Polylines
from fiji_rrs.result import Segment, Soma, Somata
from fiji_rrs.settings import Settings

BEYOND_DOUBT = 0.65  # a body with a higher chance by its looks is a soma, whatever its neurites
LIKELY_GUESS = 1.5  # log odds, from which a guessed edge joins lines that no soma owns
OVERRULED_ROOT = 0.5  # the least chance of a root, on a soma that the model would not have kept
HALO_RADIUS = 10.0  # neurite widths
LARGE_ARBOR = 3000.0  # px, and as much again for each neurite that reaches the border


def find_arbors(
    graph: Graph, candidates: Somata, evidence: Evidence, settings: Settings
) -> tuple[list[Soma], list[Segment]]:
    """Nothing is traced here, so an edited graph can be solved again at once."""
    bodies = _without_halos(Bodies.of(candidates, evidence), graph, evidence.width)
    if settings.ownership == "watershed":
        is_soma = bodies.chances > 0.5
        graph = graph.without(graph.kinds != TRACED).dissolved()
        graph = _halved_between_somata(replace(graph, soma_at=(np.cumsum(is_soma) * is_soma)[graph.soma_at]))
        return _numbered(candidates, is_soma, [None] * len(is_soma)), segments_of(graph, flood_trees(graph), evidence)
    if not len(graph):
        return _numbered(candidates, bodies.chances > 0.5, [(0.0, 0.0)] * len(bodies.chances)), []

    graph = with_guesses(graph, bodies)
    bodies = replace(bodies, chances=np.where(bodies.chances > BEYOND_DOUBT, 1, bodies.chances))
    given, links = describe(graph, bodies, evidence)
    odds = model.odds(given, weights := model.shipped())
    is_soma = _somata_among(bodies, odds.soma, graph, given)
    is_overruled = (is_soma & (odds.soma < 0))[given.soma_of]  # the model took these roots for none
    odds = odds._replace(root=np.maximum(odds.root, OVERRULED_ROOT * is_overruled, dtype=np.float32))
    chances = find_chances(given, links, odds, is_soma, weights)
    trees, numbers = grow_trees(graph, links, chances, odds.real > LIKELY_GUESS, given), np.cumsum(is_soma)
    segments = segments_of(_into_cones(graph, bodies, is_soma), replace(trees, cell=numbers[trees.cell]), evidence)
    if not is_soma.any():
        return [], segments

    real = np.where(graph.kinds == TRACED, 1, 0.5 + 0.5 * np.tanh(odds.real / 2))
    drawn = drawn_lengths(links, chances, given.soma_of, graph.lengths * real, len(is_soma))
    lengths, scale = Polylines.of([segment.xy for segment in segments]).lengths, evidence.step.mean()
    measured = np.bincount(np.array([segment.cell for segment in segments], int), lengths, len(is_soma))[numbers]
    margins = scale * length_intervals(drawn, measured / scale) - measured[:, None]
    return _numbered(candidates, is_soma, [(low, high) for low, high in margins.tolist()]), segments


def with_guesses(graph: Graph, bodies: Bodies) -> Graph:
    return _halved_between_somata(with_overpasses(with_guessed_roots(graph, bodies.labels), bodies.labels))


def _without_halos(bodies: Bodies, graph: Graph, width: float) -> Bodies:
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


def _halved_between_somata(graph: Graph) -> Graph:
    """Let two somata share a neurite that joins them with no junction between."""
    edges = np.flatnonzero(graph.soma_at[graph.node_of].reshape(-1, 2).all(axis=1) & (graph.kinds == TRACED))
    return graph.split(graph.lines.starts[edges] + graph.lines.sizes[edges] // 2)[0]


def _into_cones(graph: Graph, bodies: Bodies, is_soma: np.ndarray) -> Graph:
    """A body that is no soma, with one neurite, is that neurite's growth cone. The trace ends in its middle."""
    body_of = graph.soma_at[graph.node_of] * np.repeat(graph.kinds == TRACED, 2)
    arms = np.flatnonzero((body_of > 0) & ~is_soma[body_of] & (np.bincount(body_of)[body_of] == 1))
    return graph.extended(arms, bodies.centres[body_of[arms]]) if len(arms) else graph


def _numbered(candidates: Somata, is_soma: np.ndarray, margins: Sequence[tuple[float, float] | None]) -> list[Soma]:
    somata = (soma for soma in candidates.cells if is_soma[soma.cell])
    return [replace(soma, cell=number, margins=margins[soma.cell]) for number, soma in enumerate(somata, 1)]
