"""The methods that follow evidence: evidence → somata → tracer → graph."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import cast

import numpy as np

from fiji_rrs.evidence.maps import Evidence
from fiji_rrs.evidence.stage import find_evidence
from fiji_rrs.evidence.tiles import is_huge
from fiji_rrs.files.classifier import read_classifier
from fiji_rrs.graph.ends import aimed_tips, with_bridges
from fiji_rrs.graph.faintness import drop_strays
from fiji_rrs.graph.structure import Graph
from fiji_rrs.graph.tidying import tidy_graph, without_fragments
from fiji_rrs.memory import give_back_memory
from fiji_rrs.methods.lines import Extras, Lines, Once
from fiji_rrs.result import Somata
from fiji_rrs.settings import Settings
from fiji_rrs.somata.stage import find_somata
from fiji_rrs.survey.familiarity import strangeness
from fiji_rrs.survey.stage import Stained
from fiji_rrs.tracers.rrs.gaps import cross_gaps
from fiji_rrs.tracers.stage import follows_evidence, trace
from fiji_rrs.work import Progress, quietly, side_by_side


def by_tracer(
    stained: Stained, settings: Settings, progress: Progress, once: Once, earlier: np.ndarray | None
) -> Lines:
    evidence = once("evidence", lambda: _evidence(stained, settings, progress))
    progress("Finding somata", 0)

    def find() -> Somata:
        return cast(Somata, once("somata", lambda: find_somata(evidence, stained.nuclei, settings)))

    def follow(in_soma: np.ndarray) -> np.ndarray:
        return np.asarray(once("lines", lambda: trace(evidence, in_soma, settings, progress, earlier)))

    if settings.followed == "learned" and follows_evidence(settings):  # the U-Net draws no lines in somata
        lines, somata = side_by_side(lambda: follow(np.zeros(evidence.centre.shape, bool)), find)
    else:
        lines = follow((somata := find()).labels > 0)
    if is_huge(lines.shape):
        give_back_memory()
    progress("Joining traces", 0)
    likely = [soma for soma, chance in zip(somata.cells, somata.chances, strict=True) if chance > 0.5]
    graph, strange = side_by_side(
        partial(once, "graph", partial(tidy_graph, lines, somata, evidence, settings, follows_evidence(settings))),
        partial(strangeness, stained, evidence, likely, settings),
    )
    del lines  # as large as the image
    return Lines(evidence, somata, _finished(graph, somata, evidence, settings), Extras(strangeness=strange))


def traced_again(evidence: Evidence, somata: Somata, settings: Settings) -> Graph:
    """For a tracer that follows the U-Net."""
    lines = trace(evidence, np.zeros(evidence.centre.shape, bool), settings, quietly, None)
    return _finished(tidy_graph(lines, somata, evidence, settings, True), somata, evidence, settings)


def is_guided(settings: Settings) -> bool:
    return settings.method == "rrs" and settings.chain == "guided"


def _finished(graph: Graph, somata: Somata, evidence: Evidence, settings: Settings) -> Graph:
    graph = without_fragments(graph, settings.min_length)
    if is_guided(settings) and settings.max_gap:
        graph = _over_gaps(graph, evidence, somata.labels > 0, settings)
    if settings.dimmest_cell:
        graph = drop_strays(graph, np.r_[False, somata.chances > 0.5], evidence, settings.dimmest_cell)
    return graph


def _evidence(stained: Stained, settings: Settings, progress: Progress) -> Evidence:
    classifier = read_classifier(Path(settings.classifier)) if settings.classifier else None
    return find_evidence(stained.bright, stained.region, settings, progress, classifier, stained.network)


def _over_gaps(graph: Graph, evidence: Evidence, in_soma: np.ndarray, settings: Settings) -> Graph:
    tips = aimed_tips(graph)
    closed = in_soma if evidence.inside is None else in_soma | ~evidence.inside
    crossed, chains = cross_gaps(evidence, graph.lines.points, closed, graph.lines.ends(tips, 12), settings)
    return with_bridges(graph, tips[crossed], chains)
