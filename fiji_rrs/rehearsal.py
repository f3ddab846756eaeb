"""Run the later stages on a drawn cell, so that their kernels are compiled and kept. `compiling` starts this."""

from __future__ import annotations

import gc

import cv2
import numpy as np

from fiji_rrs.arbors.stage import find_arbors
from fiji_rrs.compiling import UNCOLLECTED
from fiji_rrs.evidence.stage import find_evidence
from fiji_rrs.graph.structure import Graph
from fiji_rrs.image import Image
from fiji_rrs.measuring import measured
from fiji_rrs.methods.lines import Extras
from fiji_rrs.polylines import Polylines
from fiji_rrs.result import Result, Soma, Somata
from fiji_rrs.settings import Settings
from fiji_rrs.survey.stage import survey
from fiji_rrs.work import quietly

OUTLINE = np.array([(10, 40), (26, 40), (26, 56), (10, 56)])
NODES = np.array([(26, 48), (50, 48), (80, 20), (80, 76)])  # a root, a branch point and two tips
EDGES = np.array([(0, 1), (1, 2), (1, 3)])


def rehearse() -> Result:
    labels = cv2.fillConvexPoly(np.zeros((96, 96), np.uint16), OUTLINE, 1)
    drawn = cv2.polylines(labels.copy(), list(NODES[EDGES]), False, 1, 2)
    image = Image((np.random.default_rng(0).poisson(100 + 200.0 * drawn)).astype(np.uint16)[None])
    settings = Settings(polarity="bright")
    stained = survey(image, settings)
    evidence = find_evidence(stained.bright, None, settings, quietly)
    graph = Graph.of(Polylines.straight(*NODES[EDGES.T].astype(float)), EDGES.ravel()).with_roots(np.array([0]), 1)
    candidates = Somata(labels, [Soma(1, OUTLINE.astype(float))], np.array([0.99]))
    return measured(image, stained, evidence, *find_arbors(graph, candidates, evidence, settings), settings, Extras())


if __name__ == "__main__":
    gc.set_threshold(UNCOLLECTED)
    rehearse()
