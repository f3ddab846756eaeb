"""Run the chosen tracer."""

from __future__ import annotations

import numpy as np

from fiji_rrs.evidence.maps import FULL, Evidence
from fiji_rrs.settings import Settings
from fiji_rrs.tracers.exploratory import trace_exploratory
from fiji_rrs.tracers.nms import trace_nms
from fiji_rrs.tracers.rrs.guided import trace_guided
from fiji_rrs.tracers.rrs.published import trace_published
from fiji_rrs.tracers.threshold import trace_threshold
from fiji_rrs.work import Progress

SURE_RELIEF = 10.0  # certain evidence stands as high as a neurite of this many times the noise


def trace(
    evidence: Evidence, in_soma: np.ndarray, settings: Settings, progress: Progress, earlier: np.ndarray | None = None
) -> np.ndarray:
    """Centre lines on the working grid, a pixel or two wide. `earlier` points of the image are seeds."""
    if not evidence.levels.noise:
        return np.zeros(in_soma.shape, bool)
    seeds = evidence.points_on_grid(np.empty((0, 2)) if earlier is None else earlier)
    if settings.method == "threshold":
        lines = trace_threshold(evidence, settings)
    elif settings.method == "exploratory":
        lines = trace_exploratory(_relief(evidence, settings), in_soma, settings, progress)
    elif settings.method == "nms":
        lines = trace_nms(_relief(evidence, settings), settings)
    elif settings.chain == "published":
        lines = trace_published(evidence, seeds, settings, progress)
    else:
        lines = trace_guided(evidence, in_soma, seeds, settings, progress)
    return lines if evidence.inside is None else lines & evidence.inside


def follows_evidence(settings: Settings) -> bool:
    """Whether the tracer's lines lie on the ridges of the evidence, and may be refined against it."""
    if settings.method == "rrs":
        return settings.chain == "guided"
    return settings.method == "threshold" and settings.threshold_level is None


def _relief(evidence: Evidence, settings: Settings) -> np.ndarray:
    """For tracers that look for a line's flanks: the image in units of its noise, or else the chosen map."""
    if settings.followed == "intensity":
        return evidence.levels.contrast(evidence.pixels) / np.float32(evidence.levels.unit)
    return evidence.centre * np.float32(SURE_RELIEF / FULL)
