"""The road that the data takes: image → evidence → somata → tracer → network → trees → measures."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from fiji_rrs.arbors.drawn import Drawing, trees_of_drawing
from fiji_rrs.arbors.network import bare_network, tidy_network
from fiji_rrs.arbors.trees import grow_trees
from fiji_rrs.evidence import survey
from fiji_rrs.evidence.maps import Evidence
from fiji_rrs.evidence.stage import find_evidence, mask_as_evidence
from fiji_rrs.image import Image
from fiji_rrs.measures.forest import Specimen
from fiji_rrs.measures.images import Reading
from fiji_rrs.measures.stage import measure
from fiji_rrs.result import Landmarks, Result, Segment, Soma
from fiji_rrs.settings import Settings
from fiji_rrs.somata.stage import find_somata, mask_as_somata
from fiji_rrs.tracers.neurphologyj.steps import particle_centres, run_steps
from fiji_rrs.tracers.stage import follows_evidence, trace
from fiji_rrs.work import Progress, quietly


@dataclass(frozen=True)
class _Found:
    evidence: Evidence
    somata: list[Soma]
    segments: list[Segment]
    landmarks: Landmarks
    other_cells: int | None = None
    skeleton_pixels: int | None = None
    notes: tuple[str, ...] = ()
    steps: dict[str, np.ndarray] = field(default_factory=dict)


def analyze_image(
    image: Image, settings: Settings, progress: Progress = quietly, drawing: Drawing | None = None
) -> Result:
    """With a `drawing`, its lines and somata are measured in place of any that could be found."""
    channel = settings.channel or survey.richest_channel(image, settings.nuclei_channel)
    pixels = image.plane(channel)
    stain = image.plane(settings.intensity_channel) if settings.intensity_channel else pixels
    polarity = settings.polarity or survey.polarity(pixels)
    bright = pixels.max() - pixels if polarity == "dark" else pixels

    if drawing:
        found = _as_drawn(bright, drawing, settings, progress)
    elif settings.method == "neurphologyj":
        found = _by_neurphologyj(bright, image, settings, progress)
    else:
        found = _by_evidence(bright, image, settings, progress)

    progress("Measuring", 0)
    pixel_size = (settings.pixel_size, settings.pixel_size) if settings.pixel_size else image.pixel_size
    widths = found.evidence.image_widths(np.array([segment.xy[len(segment.xy) // 2] for segment in found.segments]))
    specimen = Specimen(found.segments, found.somata, found.landmarks, bright, stain, image.region, pixel_size, widths)
    reading = Reading(
        image.name, channel, polarity, found.other_cells, found.skeleton_pixels, image.notes + found.notes
    )
    tables = measure(specimen, reading, settings)
    return Result(
        image.name, settings, pixels, pixel_size, found.segments, found.somata, found.landmarks, tables, found.steps
    )


def _by_evidence(bright: np.ndarray, image: Image, settings: Settings, progress: Progress) -> _Found:
    nuclei = image.plane(settings.nuclei_channel) if settings.nuclei_channel else None
    evidence = find_evidence(bright, image.region, settings, progress)
    progress("Finding somata", 0)
    somata = find_somata(evidence, nuclei, settings)
    lines = trace(evidence, somata.labels > 0, settings, progress)
    progress("Joining traces", 0)
    network = tidy_network(lines, somata.labels, evidence, settings, follows_evidence(settings))
    progress("Growing trees", 0)
    segments = grow_trees(network, evidence, settings)
    return _Found(evidence, somata.cells, segments, Landmarks.of(segments), somata.others)


def _by_neurphologyj(bright: np.ndarray, image: Image, settings: Settings, progress: Progress) -> _Found:
    progress("Running NeurphologyJ's steps", 0)
    steps = run_steps(bright, image.region, settings)
    evidence = mask_as_evidence(bright, steps.cleaned, steps.settings["neurite_width"] / 2)
    somata = mask_as_somata(steps.somata)
    progress("Growing trees", 0)
    segments = grow_trees(bare_network(steps.neurites, somata.labels), evidence, settings)
    roots, tips = particle_centres(steps.attachment_points), particle_centres(steps.ending_points)
    return _Found(
        evidence,
        somata.cells,
        segments,
        Landmarks.placed(roots, tips, segments, somata.cells),
        skeleton_pixels=int(steps.neurites.sum()),
        notes=tuple(f"{name} {value:g}" for name, value in steps.settings.items() if getattr(settings, name) is None),
        steps=steps.pictures(bright) if settings.show_steps == "yes" else {},
    )


def _as_drawn(bright: np.ndarray, drawing: Drawing, settings: Settings, progress: Progress) -> _Found:
    somata, segments = trees_of_drawing(drawing)
    evidence = find_evidence(bright, None, settings, progress)  # for a first guess at each width
    return _Found(evidence, somata, segments, Landmarks.of(segments), notes=("measured from ROIs",))
