"""Pool the claims of several tracings of one image, which differ at its faint junctions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array

from fiji_rrs.arbors.claims import Claims
from fiji_rrs.arbors.matching import nearest_points
from fiji_rrs.graph.structure import TRACED, Graph
from fiji_rrs.polylines import Polylines

SAME_LINE = 2.5  # px between two tracings of one neurite
PROBE_SPACING = 3.0  # px


class Say(NamedTuple):
    """What the other tracings did to the chances of the drawn one. It is kept, so that an edit solves only that one."""

    steps: Polylines  # by edge: the places between its points, which no two edges share
    favour: csr_array  # (edge, candidate): the logarithm of the factor for that claim
    soma_chances: np.ndarray  # by candidate

    @classmethod
    def of(cls, graph: Graph, own: Claims, among: Claims, soma_chances: np.ndarray) -> Say:
        favour = np.log((among.chance + 1e-300) / (own.chance + 1e-300))
        table = coo_array((favour, (own.edge, own.cell)), (len(graph) + 1, len(soma_chances)))  # a last row for none
        return cls(_steps(graph.lines), table.tocsr(), soma_chances)

    def of_candidates(self, stay: np.ndarray) -> Say:
        """With only those that `stay`, by a mask that may go on to later ones."""
        kept = np.flatnonzero(stay[: len(self.soma_chances)])
        return Say(self.steps, self.favour[:, kept], self.soma_chances[kept])

    def on(self, graph: Graph, own: Claims) -> Claims:
        """As factors, which a claim that an edit has made sure outweighs. New lines and new somata get none."""
        steps = _steps(graph.lines)
        nearest = nearest_points(self.steps, steps.points[steps.starts[:-1] + steps.sizes // 2], SAME_LINE)
        edges, is_known = np.where(nearest >= 0, self.steps.line_of[nearest], -1), own.cell < len(self.soma_chances)
        favour = self.favour[edges[own.edge], own.cell * is_known] * is_known
        return Claims.of(own.edge, own.cell, own.chance * np.exp(favour))


def pooled(graph: Graph, own: Claims, others: Sequence[tuple[Graph, Claims]]) -> Claims:
    """Each of a graph's own claims gets the mean chance that it has in the tracings that hold its edge."""
    probes, weight = graph.lines.resampled(PROBE_SPACING), own.chance.copy()
    for other, claims in others:
        nearest = nearest_points(other.lines, probes.points, SAME_LINE, other.kinds == TRACED)
        edges, theirs = probes.line_of[nearest >= 0], other.lines.line_of[nearest[nearest >= 0]]
        shares = coo_array((1 / probes.sizes[edges], (edges, theirs)), (len(graph), len(other))).tocsr()
        cells = max(own.cell.max(), claims.cell.max()) + 1
        chances = coo_array((claims.chance, (claims.edge, claims.cell)), (len(other), cells)).tocsr()
        weight += (shares @ chances)[own.edge, own.cell]
    return Claims.of(own.edge, own.cell, weight)


def _steps(lines: Polylines) -> Polylines:
    between = (lines.points + np.roll(lines.points, -1, axis=0)) / 2
    return Polylines(between, lines.starts).parts(lines.starts[:-1], lines.sizes - 1)
