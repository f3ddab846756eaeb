"""The ways in which a neurite could have come to each end of each edge."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from fiji_rrs.graph.structure import Graph
from fiji_rrs.kernels import inlined, kernel
from fiji_rrs.polylines import starts_of
from fiji_rrs.sorting import stable_order
from fiji_rrs.work import in_parallel

ARMS_PER_TASK = 4000
MOST_LINKS = (8, 5)  # of one arm, as a graph grows...
MESH = (8_000, 24_000)  # ...between so many arms. Five cost under a point of ownership, and save a third of the time.
MOST_INNER = 3  # edges on a link's route, or one less in a mesh, where the search would take twice as long
LONGEST_SHARED = 50.0  # px that two neurites can have in common and still be told apart beyond
ALWAYS_NEAR = 6.0  # px: over a shorter route any turn is possible
SHARPEST_TURN = 1.0  # radians, over a longer one


@dataclass(frozen=True)
class Links:
    """Each link says that an edge may have grown from another, entering by `arm` where the other leaves by `source`.

    Two neurites that cross at a shallow angle share a stretch. So a link may have a route of inner edges.
    """

    arm: np.ndarray  # in rising order
    source: np.ndarray
    route: np.ndarray  # (link, step): the arms by which inner edges are left on the way back to the source, or -1
    starts: np.ndarray  # by arm
    reverse: np.ndarray  # the link between the same two arms, the other way

    @classmethod
    def of(cls, arm: np.ndarray, source: np.ndarray, route: np.ndarray, arms: int) -> tuple[Links, np.ndarray]:
        """With only those that have a reverse; and their indices."""
        pairs = np.minimum(arm, source) * arms + np.maximum(arm, source)
        order = stable_order(pairs)
        twins = np.flatnonzero(pairs[order[1:]] == pairs[order[:-1]])
        reverse = np.full(len(arm), -1)
        reverse[order[twins]], reverse[order[twins + 1]] = order[twins + 1], order[twins]
        kept = np.flatnonzero(reverse >= 0)
        kept = kept[stable_order(arm[kept])]
        number = np.empty(len(arm), np.int64)
        number[kept] = np.arange(len(kept))
        starts = starts_of(np.bincount(arm[kept], minlength=arms))
        return cls(arm[kept], source[kept], route.take(kept, axis=0), starts, number[reverse[kept]]), kept

    def on_routes(self, by_edge: np.ndarray) -> np.ndarray:
        """By link: the sum over the inner edges of its route."""
        values = np.r_[by_edge, 0]
        return np.asarray(sum(values.take(step >> 1) for step in self.route.T))


def find_links(graph: Graph, places: np.ndarray, headings: np.ndarray) -> Links:
    """`headings` are unit vectors from each arm's node into its edge, which it has at these `places`."""
    most = round(np.interp(len(graph.node_of), MESH, MOST_LINKS))
    found = np.full((len(graph.node_of), most, 1 + MOST_INNER), -1, np.int32)
    poses, deepest = np.stack([places, headings], 1, dtype=float), MOST_INNER - (most == MOST_LINKS[1])
    search = partial(_find, graph.node_of, *graph.arms_by_node, graph.lengths, poses, deepest, found)
    list(in_parallel(search, range(0, len(found), ARMS_PER_TASK)))
    slots = np.flatnonzero(found[..., 0] >= 0)
    rows = found.reshape(-1, 1 + MOST_INNER).take(slots, axis=0)
    return Links.of(slots // most, rows[:, 0].astype(np.int64), rows[:, 1:], len(found))[0]


def distances(links: Links, steps: np.ndarray, own: np.ndarray) -> np.ndarray:
    """By arm: the least sum of `steps` along links back to any arm, plus that arm's `own` distance."""
    return np.asarray(_distances(links.starts, links.source ^ 1, steps, own))


@kernel
def _distances(starts: np.ndarray, above: np.ndarray, steps: np.ndarray, own: np.ndarray) -> np.ndarray:
    distance, has_changed, backwards = own.copy(), True, False
    while has_changed:
        has_changed, backwards = False, not backwards
        for step in range(len(own)):
            arm = len(own) - 1 - step if backwards else step
            for i in range(starts[arm], starts[arm + 1]):
                if steps[i] + distance[above[i]] < distance[arm]:
                    distance[arm], has_changed = steps[i] + distance[above[i]], True
    return distance


@inlined
def _alignment(poses: np.ndarray, arm: int, source: int) -> tuple[float, float]:
    """The cosine of the turn from one to the other; and the lesser of theirs with the straight way between them."""
    cosine = own = other = squared = 0.0
    for axis in range(poses.shape[2]):
        chord = poses[arm, 0, axis] - poses[source, 0, axis]
        cosine -= poses[arm, 1, axis] * poses[source, 1, axis]
        own, other = own + chord * poses[arm, 1, axis], other - chord * poses[source, 1, axis]
        squared += chord**2
    return cosine, min(own, other) / np.sqrt(squared + 1e-9)


@kernel
def _find(
    node_of: np.ndarray,
    arms: np.ndarray,
    starts: np.ndarray,
    lengths: np.ndarray,
    poses: np.ndarray,
    deepest: int,
    found: np.ndarray,
    first: int,
) -> None:
    """Fill (arm, slot, source and route) for a run of arms. Direct links are kept first, and then the straightest."""
    costs = np.empty(found.shape[1])
    path, places, spans = (
        np.empty(MOST_INNER + 1, np.int64),
        np.empty(MOST_INNER + 1, np.int64),
        np.zeros(MOST_INNER + 1),
    )
    for arm in range(first, min(first + ARMS_PER_TASK, len(node_of))):
        costs[:] = np.inf
        depth, path[0], places[0] = 0, arm, starts[node_of[arm]]
        while depth >= 0:
            if places[depth] == starts[node_of[path[depth]] + 1]:
                depth -= 1
                continue
            source = arms[places[depth]]
            places[depth] += 1
            is_new = True
            for step in range(depth + 1):
                is_new &= path[step] >> 1 != source >> 1
            if not is_new:
                continue
            cosine, aim = _alignment(poses, arm, source)
            cost = spans[depth] / LONGEST_SHARED - cosine + (6 - aim) * (depth > 0)
            is_possible = spans[depth] < ALWAYS_NEAR or cosine > np.cos(SHARPEST_TURN)
            slot = 0
            for other in range(len(costs) * is_possible):
                if found[arm, other, 0] == source:
                    slot = other
                    break
                if costs[other] > costs[slot]:
                    slot = other
            if is_possible and cost < costs[slot]:
                costs[slot], found[arm, slot, 0] = cost, source
                for step in range(1, MOST_INNER + 1):
                    found[arm, slot, step] = path[step] if step <= depth else -1
            if depth < deepest and spans[depth] + lengths[source >> 1] < LONGEST_SHARED:
                depth += 1
                path[depth], places[depth] = source ^ 1, starts[node_of[source ^ 1]]
                spans[depth] = spans[depth - 1] + lengths[source >> 1]
