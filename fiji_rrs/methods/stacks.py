"""The default method in three dimensions: evidence → somata → chains → graph."""

from __future__ import annotations

import numpy as np

from fiji_rrs.evidence.stacks.stage import find_stack_evidence
from fiji_rrs.graph.stacks import tidy_chains
from fiji_rrs.methods.lines import Extras, Lines, Once
from fiji_rrs.settings import Settings
from fiji_rrs.somata.solids import find_solids
from fiji_rrs.survey.stage import Stained
from fiji_rrs.tracers.rrs.spatial import trace_spatial
from fiji_rrs.work import Progress


def through_stack(stained: Stained, settings: Settings, progress: Progress, once: Once, _: np.ndarray | None) -> Lines:
    stack = stained.stack
    assert stack
    evidence = once(
        "evidence", lambda: find_stack_evidence(stack.bright, stack.voxel, stained.region, settings, progress)
    )
    coverage = stained.nuclei.coverage if stained.nuclei else "unknown"
    somata, nuclei = once("somata", lambda: find_solids(evidence, stack.nuclear, coverage, settings, progress))
    chains = once("lines", lambda: trace_spatial(evidence, somata.labels, settings, progress))
    progress("Joining traces", 0)
    return Lines(evidence, somata, tidy_chains(chains, somata, evidence, settings), Extras(nuclei=nuclei))
