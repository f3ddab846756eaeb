"""Put a graph before the ownership model: which candidates are somata, and how likely each way to them is."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from fiji_rrs.arbors import model
from fiji_rrs.arbors.bodies import Bodies
from fiji_rrs.arbors.chances import with_bodies
from fiji_rrs.arbors.elimination import Arcs, reduced
from fiji_rrs.arbors.features import ON_BORDER, Features, describe
from fiji_rrs.arbors.forests import SMALLEST_CHANCE, end_chances
from fiji_rrs.arbors.links import MOST_INNER, Links
from fiji_rrs.arbors.meetings import split_at_meetings
from fiji_rrs.evidence.maps import Evidence
from fiji_rrs.graph.roots import MOST_PASSING, with_guessed_roots, with_overpasses
from fiji_rrs.graph.structure import OVERPASS, TRACED, Graph, leaders
from fiji_rrs.polylines import angles, norms
from fiji_rrs.result import Somata
from fiji_rrs.sorting import pairs_alike
from fiji_rrs.work import in_parallel, side_by_side

HALO_RADIUS = 10.0  # neurite widths
MODELS_SAY = 0.45  # in the log odds of a soma; the rest is the U-Net's
STUB = (25.0, 50.0)  # px of neurite, over which that say grows from none: an inhibitor must not turn cells into debris
SOMA_BAR = (1.6, 0.75)  # log odds that a body with neurites needs, as its contrast rises...
GLIAL = (3.0, 6.0)  # ...between so many times the noise. The nuclei of glia under a mesh are dim, and reach about 1.
LONE_ARBOR = 4000.0  # px that could hang on one gap, or on one neurite that leaves the image
LONE_START = 1e-3  # the factor for starts in a larger one, whose many places to start from would outvote its soma
# The power of the model's weights. Its errors add up along a neurite, more in real images than in its own...
TRUST = (0.75, 1.1)
CLEAR = (0.68, 0.75)  # ...and most where the U-Net's mean sureness is low, so that junctions come and go with the noise
OVERPASSING = (3.0, -1.0)  # taken from the log weight of a way over a soma, where nothing can be seen...
GRAZING = (0.3, 0.7)  # ...as it lies so many radii off the centre, at which a soma's own neurites point
CERTAIN = 30.0  # log odds
_NONE = np.empty(0)


class Judgement(NamedTuple):
    graph: Graph  # with the guessed edges
    bodies: Bodies
    given: Features
    links: Links
    odds: model.Odds
    soma_chances: np.ndarray  # by candidate
    traced: Graph  # as it was given
    others: tuple[Judgement, ...] = ()  # of other tracings of the image

    @property
    def is_soma(self) -> np.ndarray:
        return self.soma_chances > 0.5


class _Parts(NamedTuple):
    """What hangs together, by edges or through bodies."""

    of_arm: np.ndarray
    body_of_arm: np.ndarray
    exits: np.ndarray  # by part: its ends on the border of what is analysed

    @classmethod
    def of(cls, graph: Graph, bodies: Bodies, evidence: Evidence) -> _Parts:
        places, body_of = graph.place_of, graph.soma_at[graph.node_of]
        parts = leaders(places, len(graph.soma_at) + len(bodies.chances))[places]
        at_border = evidence.to_outside(graph.lines.at(np.arange(len(parts)))) < ON_BORDER
        return cls(parts, body_of, np.bincount(parts, at_border))

    def lone_bodies(self, bodies: Bodies) -> np.ndarray:
        """By body: whether its neurites lead neither to another body nor out of the image."""
        part, body = self.of_arm[self.body_of_arm > 0], self.body_of_arm[self.body_of_arm > 0]
        one_of = np.zeros(len(self.exits), int)
        one_of[part] = body
        rivals = self.exits + np.bincount(part, body != one_of[part], len(self.exits))
        return np.asarray(np.bincount(body, rivals[part], len(bodies.chances)) == 0)


def judge(
    traced: Graph, candidates: Somata, evidence: Evidence, others: Sequence[Graph] = (), agreed: np.ndarray = _NONE
) -> Judgement:
    """A candidate whose chance is 0 or 1 is never overruled. All tracings have the same say on the rest.

    `agreed` are the chances that they gave to the first candidates before, which then stand.
    """
    graph, bodies = side_by_side(
        lambda: with_guesses(traced, candidates.labels), lambda: bodies_of(candidates, traced, evidence)
    )
    if not (others := [other for other in others if len(other)]):
        alone = _heard(traced, graph, bodies, evidence)
        unsure = np.flatnonzero(bodies.chances[: len(agreed)] % 1)
        alone.soma_chances[unsure] = agreed[unsure]
        return _settled(alone)

    def hear(one: Graph) -> Judgement:
        return _heard(one, graph if one is traced else with_guesses(one, candidates.labels), bodies, evidence)

    heard = list(in_parallel(hear, [traced, *others]))
    chances = np.median([each.soma_chances for each in heard], axis=0)
    first, *rest = in_parallel(lambda each: _settled(each._replace(soma_chances=chances)), heard)
    return first._replace(others=tuple(rest))


def _heard(traced: Graph, graph: Graph, bodies: Bodies, evidence: Evidence) -> Judgement:
    """With the model's own odds."""
    given, links = describe(graph, bodies, evidence)
    odds, parts = model.odds(given, model.shipped()), _Parts.of(graph, bodies, evidence)
    chances = soma_chances(graph, bodies, given, odds, parts.lone_bodies(bodies))
    for body, arms in _lone_arbors(chances > 0.5, graph, bodies, parts, evidence):
        chances[body] = bodies.chances[body]
        odds.start[arms] *= LONE_START
    return Judgement(graph, bodies, given, links, odds, chances, traced)


def _settled(heard: Judgement) -> Judgement:
    """With the odds that hold once it is known which bodies are somata."""
    judged, graph = _through_swellings(heard), heard.graph
    costs, sureness = _overpass_costs(graph, heard.bodies), heard.given.sureness
    return judged._replace(odds=hedged(judged.odds, judged.links, graph.kinds, graph.lengths, sureness, costs))


def hedged(
    odds: model.Odds,
    links: Links,
    kinds: np.ndarray,
    lengths: np.ndarray,
    sureness: np.ndarray,
    costs: np.ndarray | float = 0,
) -> model.Odds:
    """Less sure, and less ready to go by a guessed edge that the model itself takes for no neurite.

    Edges that hang together are trusted alike, or else paths would run towards the more trusted.
    """
    part, weights = leaders(np.c_[links.arm, links.source] >> 1, len(kinds)), lengths * (kinds == TRACED) + 1e-6
    clear = np.bincount(part, weights * sureness)[part] / np.bincount(part, weights)[part]
    trust = np.interp(clear, CLEAR, TRUST).astype(np.float32).repeat(2)
    doubt = np.where(kinds == TRACED, 0, np.minimum(odds.real, 0) - costs)
    link = odds.link ** trust[links.arm] * np.exp(doubt[links.source >> 1] + links.on_routes(doubt))
    return odds._replace(link=link, along=odds.along**trust, root=odds.root**trust, start=odds.start**trust)


def _overpass_costs(graph: Graph, bodies: Bodies) -> np.ndarray:
    costs, edges = np.zeros(len(graph)), np.flatnonzero(graph.kinds == OVERPASS)
    start, stop = (graph.lines.at(2 * edges + end) for end in (0, 1))
    body = graph.soma_at[graph.node_of[2 * edges]]
    off_centre = norms((start + stop) / 2 - bodies.centres[body]) / bodies.radii[body]
    costs[edges] = np.interp(off_centre, GRAZING, OVERPASSING)
    return costs


def soma_chances(graph: Graph, bodies: Bodies, given: Features, odds: model.Odds, is_lone: np.ndarray) -> np.ndarray:
    """A body is a swelling if the neurites around it are better explained by a soma elsewhere.

    One that `is_lone` has no rival for them, and so only has to make up for being dim.
    """
    is_settled, count = (bodies.chances == 0) | (bodies.chances == 1), len(bodies.chances)
    if is_settled.all():
        return bodies.chances.copy()
    odds = odds._replace(soma=np.where(is_settled, CERTAIN * (2 * bodies.chances - 1), odds.soma))
    child, parent, weight = with_bodies(given, odds)
    arcs = Arcs(child, parent, weight.astype(float), len(given.soma_of) + count, count)
    node, end, chance = end_chances(arcs, reduced(arcs, np.r_[given.edge_places[:, 1].repeat(2), bodies.centres[:, 1]]))
    is_own = (node - len(given.soma_of) == end) & (end > 0)
    by_neurites = logit(np.bincount(end[is_own], chance[is_own], count).clip(SMALLEST_CHANCE, 1 - SMALLEST_CHANCE))
    grown = np.interp(_longest_neurites(graph, count), STUB, (0, 1))
    say, bar = MODELS_SAY * grown, np.interp(bodies.light, np.log(GLIAL), SOMA_BAR) - SOMA_BAR[1] * is_lone
    return np.asarray(expit(say * by_neurites + (1 - say) * logit(bodies.chances) - bar * grown))


def _lone_arbors(
    is_soma: np.ndarray, graph: Graph, bodies: Bodies, parts: _Parts, evidence: Evidence
) -> Iterator[tuple[int, np.ndarray]]:
    """Those with no soma that are too large to have come from elsewhere: the largest soma-like body, and the arms."""
    if graph.lines.points.shape[1] == 3:  # there are more ways out of a stack
        return
    is_large = np.bincount(parts.of_arm[::2], graph.lengths) > LONE_ARBOR * (1 + parts.exits)
    sizes = bodies.radii * (bodies.chances > 0.5)
    for part in np.flatnonzero(is_large & (np.bincount(parts.of_arm, is_soma[parts.body_of_arm]) == 0)):
        held = parts.body_of_arm[parts.of_arm == part]
        if sizes[held].any():
            yield int(held[sizes[held].argmax()]), parts.of_arm == part


def _longest_neurites(graph: Graph, count: int) -> np.ndarray:
    """By body: the most traced length that hangs together on one of its roots."""
    traced, longest = graph.without(graph.kinds != TRACED), np.zeros(count)
    lengths = np.bincount(traced.parts, traced.lengths)[traced.parts]
    np.maximum.at(longest, traced.soma_at[traced.node_of], np.repeat(lengths, 2))
    return longest


def _through_swellings(judged: Judgement) -> Judgement:
    """With links between the arms of each body that is no soma, so that a neurite runs on through it."""
    (graph, _, given, links, odds, *_), is_soma = judged, judged.is_soma
    arms = np.flatnonzero((given.soma_of > 0) & ~is_soma[given.soma_of])
    if not len(arms):
        return judged
    arms = arms[np.argsort(given.soma_of[arms], kind="stable")]
    one, other = (arms[each] for each in pairs_alike(given.soma_of[arms], MOST_PASSING))
    arm, source = np.r_[one, other], np.r_[other, one]
    known = (links.arm * len(odds.root) + links.source)[given.soma_of[links.arm] > 0]
    is_new = ~np.isin(arm * len(odds.root) + source, known) & (arm != source ^ 1)
    arm, source = arm[is_new], source[is_new]
    onward = odds.root / (1 + np.bincount(given.soma_of, odds.into))[given.soma_of]
    route = np.r_[links.route, np.full((len(arm), MOST_INNER), -1)]
    links, kept = Links.of(np.r_[links.arm, arm], np.r_[links.source, source], route, len(odds.root))
    bends = np.r_[given.bends, angles(graph.lines.ends(arm)[1], -graph.lines.ends(source)[1])][kept]
    link = np.r_[odds.link, onward[arm] * odds.into[source]][kept]
    odds = odds._replace(link=link, start=odds.start + onward * ~is_soma[given.soma_of])
    return judged._replace(given=replace(given, bends=bends), links=links, odds=odds)


def with_guesses(graph: Graph, labels: np.ndarray) -> Graph:
    return split_at_meetings(with_overpasses(with_guessed_roots(graph, labels), labels))


def bodies_of(candidates: Somata, graph: Graph, evidence: Evidence) -> Bodies:
    """A body out of all proportion to the image's neurites, and with none of its own, is the halo of a bubble."""
    bodies = Bodies.of(candidates, evidence)
    is_bare = np.bincount(graph.soma_at[graph.node_of], minlength=len(bodies.radii)) == 0
    is_halo = is_bare & (bodies.radii > HALO_RADIUS * evidence.width) & (bodies.chances < 1) & bool(len(graph))
    return replace(bodies, chances=bodies.chances * ~is_halo)
