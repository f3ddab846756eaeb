"""Run the chosen method."""

from __future__ import annotations

import numpy as np

from fiji_rrs.methods.lines import Lines, Method, Once
from fiji_rrs.methods.neurphologyj import by_neurphologyj
from fiji_rrs.methods.stacks import through_stack
from fiji_rrs.methods.tracing import by_tracer
from fiji_rrs.settings import Settings
from fiji_rrs.survey.stage import Stained
from fiji_rrs.work import Progress, quietly

METHODS: dict[str, Method] = {"neurphologyj": by_neurphologyj}  # the rest differ only in their tracer


def find_lines(
    stained: Stained,
    settings: Settings,
    progress: Progress = quietly,
    once: Once = lambda _, stage: stage(),
    earlier: np.ndarray | None = None,
) -> Lines:
    """The road as far as the graph of centre lines."""
    method = through_stack if stained.stack else METHODS.get(settings.method, by_tracer)
    return method(stained, settings, progress, once, earlier)
