"""The road that the data takes: image → survey → evidence → somata → tracer → network → trees → measures."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from fiji_rrs.arbors.drawn import Drawing, trees_of_drawing
from fiji_rrs.arbors.trees import grow_trees
from fiji_rrs.evidence.maps import Evidence
from fiji_rrs.evidence.stage import find_evidence, mask_as_evidence
from fiji_rrs.files.classifier import read_classifier
from fiji_rrs.files.drawing.pictures import overlay_png
from fiji_rrs.graph.structure import Graph
from fiji_rrs.graph.tidying import bare_network, tidy_network, without_fragments
from fiji_rrs.image import Image
from fiji_rrs.measures.forest import Specimen
from fiji_rrs.measures.images import Reading
from fiji_rrs.measures.stage import measure
from fiji_rrs.nuclei.labels import numbered_by_cell
from fiji_rrs.result import Landmarks, Result, Segment, Soma
from fiji_rrs.settings import Settings
from fiji_rrs.somata.stage import Somata, find_somata, mask_as_somata
from fiji_rrs.survey.choice import Choice
from fiji_rrs.survey.stage import Stained, survey
from fiji_rrs.timelapse import Trail
from fiji_rrs.tracers.neurphologyj.steps import Steps, enhance, particle_centres, run_steps
from fiji_rrs.tracers.stage import follows_evidence, trace
from fiji_rrs.work import Progress, quietly

Once = Callable[[str, Callable[[], Any]], Any]
"""Runs a named stage, or gives what it gave before. Tuning keeps what its trials leave unchanged."""


@dataclass(frozen=True)
class Network:
    evidence: Evidence
    somata: Somata
    graph: Graph
    steps: Steps | None = None  # NeurphologyJ's


@dataclass(frozen=True)
class _Found:
    evidence: Evidence
    somata: list[Soma]
    segments: list[Segment]
    landmarks: Landmarks
    skeleton_pixels: int | None = None
    notes: tuple[str, ...] = ()
    steps: dict[str, np.ndarray] = field(default_factory=dict)


def analyze_image(
    image: Image,
    settings: Settings,
    progress: Progress = quietly,
    drawing: Drawing | None = None,
    trail: Trail | None = None,
    choice: Choice | None = None,
) -> Result:
    """With a `drawing`, its lines and somata are measured in place of any that could be found.

    The frames of a time-lapse share a `trail`, which each one reads and then brings up to date.
    """
    stained = survey(image, settings, choice)
    stain = image.plane(settings.intensity_channel) if settings.intensity_channel else stained.pixels
    found = _as_drawn(stained, drawing, settings, progress) if drawing else _traced(stained, settings, progress, trail)

    progress("Measuring", 0)
    pixel_size = (settings.pixel_size, settings.pixel_size) if settings.pixel_size else image.pixel_size
    widths = found.evidence.image_widths(np.array([segment.xy[len(segment.xy) // 2] for segment in found.segments]))
    specimen = Specimen(
        found.segments, found.somata, found.landmarks, stained.bright, stain, stained.region, pixel_size, widths
    )
    nuclei, others, nuclear_notes = numbered_by_cell(stained.nuclei, found.somata)
    notes = stained.notes + found.notes + nuclear_notes
    reading = Reading(image.name, stained.channel, stained.polarity, others, found.skeleton_pixels, notes, image.moment)
    tables = measure(specimen, reading, settings)
    if trail:
        trail.leave(found.segments)
    return Result(
        image.name,
        settings,
        stained.pixels,
        pixel_size,
        found.segments,
        found.somata,
        nuclei,
        found.landmarks,
        tables,
        found.steps,
        overlay_png,
    )


def find_network(
    stained: Stained,
    settings: Settings,
    progress: Progress = quietly,
    once: Once = lambda _, stage: stage(),
    earlier: np.ndarray | None = None,
) -> Network:
    """The road as far as the graph of centre lines. `earlier` holds points on the previous frame's traces."""
    bright, region = stained.bright, stained.region
    if settings.method == "neurphologyj":
        progress("Running NeurphologyJ's steps", 0)
        enhanced = once("evidence", lambda: enhance(bright))
        steps = once("lines", lambda: run_steps(bright, enhanced, region, settings))
        evidence = mask_as_evidence(bright, steps.cleaned, steps.settings["neurite_width"] / 2)
        somata = mask_as_somata(steps.somata)
        return Network(evidence, somata, bare_network(steps.neurites, somata.labels), steps)

    evidence = once("evidence", lambda: _evidence(bright, region, settings, progress))
    progress("Finding somata", 0)
    somata = once("somata", lambda: find_somata(evidence, stained.nuclei, settings))
    lines = once("lines", lambda: trace(evidence, somata.labels > 0, settings, progress, earlier))
    progress("Joining traces", 0)
    graph = once("network", lambda: tidy_network(lines, somata.labels, evidence, settings, follows_evidence(settings)))
    return Network(evidence, somata, without_fragments(graph, settings.min_length))


def _traced(stained: Stained, settings: Settings, progress: Progress, trail: Trail | None) -> _Found:
    network = find_network(stained, settings, progress, earlier=trail.seeds if trail else None)
    progress("Growing trees", 0)
    somata, segments = network.somata.cells, grow_trees(network.graph, network.evidence, settings)
    if trail:
        somata, segments = trail.renumbered(somata, segments)
    if not (steps := network.steps):
        return _Found(network.evidence, somata, segments, Landmarks.of(segments))
    roots, tips = particle_centres(steps.attachment_points), particle_centres(steps.ending_points)
    return _Found(
        network.evidence,
        somata,
        segments,
        Landmarks.placed(roots, tips, segments, somata),
        skeleton_pixels=int(steps.neurites.sum()),
        notes=tuple(f"{name} {value:g}" for name, value in steps.settings.items() if getattr(settings, name) is None),
        steps=steps.pictures(stained.bright) if settings.show_steps == "yes" else {},
    )


def _as_drawn(stained: Stained, drawing: Drawing, settings: Settings, progress: Progress) -> _Found:
    somata, segments = trees_of_drawing(drawing)
    evidence = _evidence(stained.bright, None, settings, progress)  # for a first guess at each width
    return _Found(evidence, somata, segments, Landmarks.of(segments), notes=("measured from ROIs",))


def _evidence(bright: np.ndarray, region: np.ndarray | None, settings: Settings, progress: Progress) -> Evidence:
    classifier = read_classifier(Path(settings.classifier)) if settings.classifier else None
    return find_evidence(bright, region, settings, progress, classifier)
