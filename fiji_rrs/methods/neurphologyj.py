"""NeurphologyJ, whose steps give somata and lines together."""

from __future__ import annotations

import numpy as np

from fiji_rrs.evidence.stage import mask_as_evidence
from fiji_rrs.graph.tidying import bare_graph
from fiji_rrs.methods.lines import Extras, Lines, Once
from fiji_rrs.settings import Settings
from fiji_rrs.somata.stage import mask_as_somata
from fiji_rrs.survey.stage import Stained
from fiji_rrs.tracers.neurphologyj.steps import enhance, particle_centres, run_steps
from fiji_rrs.work import Progress, side_by_side


def by_neurphologyj(
    stained: Stained, settings: Settings, progress: Progress, once: Once, _: np.ndarray | None
) -> Lines:
    progress("Running NeurphologyJ's steps", 0)
    enhanced = once("evidence", lambda: enhance(stained.bright))
    steps = once("lines", lambda: run_steps(stained.bright, enhanced, stained.region, settings))
    evidence, somata = side_by_side(
        lambda: mask_as_evidence(stained.bright, steps.cleaned, steps.settings["neurite_width"] / 2),
        lambda: mask_as_somata(steps.somata),
    )
    graph, roots_and_tips = side_by_side(
        lambda: bare_graph(steps.neurites, somata.labels),
        lambda: (particle_centres(steps.attachment_points), particle_centres(steps.ending_points)),
    )
    extras = Extras(
        roots_and_tips,
        int(np.count_nonzero(steps.neurites)),
        tuple(f"{name} {value:g}" for name, value in steps.settings.items() if getattr(settings, name) is None),
        steps.settings,
        steps.pictures(stained.bright) if settings.show_steps == "yes" else {},
    )
    return Lines(evidence, somata, graph, extras)
