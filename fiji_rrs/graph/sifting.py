"""Drop lines whose evidence is too weak for their length."""

from __future__ import annotations

import numpy as np

from fiji_rrs.evidence.maps import FULL, Evidence, sure_level
from fiji_rrs.evidence.mottle import mottle
from fiji_rrs.evidence.networks import FOR_STAINS
from fiji_rrs.geometry import values_at
from fiji_rrs.graph.structure import Graph
from fiji_rrs.polylines import Polylines

# The next three are for plain ground, and for ground that is so mottled that specks line up by chance.
PROVEN_LENGTH = (60.0, 120.0)  # px: a shorter line that ends freely must have surer evidence, the shorter it is...
TIMES_SURE = (1.25, 1.75)  # ...up to so many times the sure level...
SUREST_NEEDED = (0.72 * FULL, 0.83 * FULL)  # ...but no more than this
MOTTLED = (3.0, 5.0)
ROUNDS = 2  # the second judges what is left of a forked twig


def drop_unsure(graph: Graph, evidence: Evidence, level: float) -> Graph:
    """Noise gives lone lines of weak evidence. Speckle, puncta and JPEG ringing give short twigs of it."""
    lines, parts = graph.lines, graph.parts
    is_sure = _evidence_on(lines, evidence) >= sure_level(level)
    sure_share = np.bincount(parts, lines.sums(is_sure)) / np.bincount(parts, lines.sizes)
    graph = graph.without(((sure_share < 0.25) & ~graph.is_rooted)[parts])

    ground = mottle(evidence) if evidence.cues and evidence.network == FOR_STAINS else 1.0
    proven, surest, times = (np.interp(ground, MOTTLED, each) for each in (PROVEN_LENGTH, SUREST_NEEDED, TIMES_SURE))
    most = min(surest, times * sure_level(level))
    for _ in range(ROUNDS):
        tips = graph.tips[graph.lengths[graph.tips >> 1] < proven]
        sizes = graph.lines.sizes[tips >> 1]
        skipped = np.minimum(3, sizes // 3)
        inner = graph.lines.parts(graph.lines.starts[tips >> 1] + skipped, sizes - 2 * skipped)
        lack = most + (level - most) * graph.lengths[tips >> 1] / proven - inner.means(_evidence_on(inner, evidence))
        if not (lack > 0).any():
            break
        graph = graph.without_twigs(tips[lack > 0], -lack[lack > 0])
    return graph


def _evidence_on(lines: Polylines, evidence: Evidence) -> np.ndarray:
    """Half of a line along the border is unseen."""
    return np.asarray(values_at(evidence.centre, lines.points) * np.where(evidence.to_border(lines.points) < 2, 2.0, 1))
