"""Run the chosen tracer."""

from __future__ import annotations

import numpy as np

from fiji_rrs.evidence.maps import Evidence
from fiji_rrs.settings import Settings
from fiji_rrs.tracers.rrs.guided import trace_guided
from fiji_rrs.tracers.rrs.published import trace_published
from fiji_rrs.tracers.threshold import trace_threshold
from fiji_rrs.work import Progress


def trace(evidence: Evidence, in_soma: np.ndarray, settings: Settings, progress: Progress) -> np.ndarray:
    """Centre lines on the working grid, a pixel or two wide."""
    if not evidence.levels.noise:
        return np.zeros(in_soma.shape, bool)
    if settings.method == "threshold":
        lines = trace_threshold(evidence, settings)
    elif settings.chain == "published":
        lines = trace_published(evidence, settings, progress)
    else:
        lines = trace_guided(evidence, in_soma, settings, progress)
    return lines if evidence.inside is None else lines & evidence.inside


def follows_evidence(settings: Settings) -> bool:
    """Whether the tracer's lines lie on the ridges of the evidence, and may be refined against it."""
    return not (settings.method == "rrs" and settings.chain == "published")
