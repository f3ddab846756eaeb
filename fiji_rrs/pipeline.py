"""The road that the data takes: image → survey → evidence → somata → tracer → graph → ownership → measures."""

from __future__ import annotations

import numpy as np

from fiji_rrs.arbors.drawn import Drawing, trees_of_drawing
from fiji_rrs.arbors.stage import find_arbors
from fiji_rrs.evidence.maps import Evidence
from fiji_rrs.evidence.stage import find_evidence
from fiji_rrs.image import Image
from fiji_rrs.measures.forest import Specimen
from fiji_rrs.measures.images import Reading
from fiji_rrs.measures.stage import measure
from fiji_rrs.methods.lines import Extras, Lines, Method, Once
from fiji_rrs.methods.neurphologyj import by_neurphologyj
from fiji_rrs.methods.tracing import by_tracer
from fiji_rrs.nuclei.labels import numbered_by_cell
from fiji_rrs.result import Landmarks, Result, Segment, Soma
from fiji_rrs.settings import Settings
from fiji_rrs.survey.choice import Choice
from fiji_rrs.survey.stage import Stained, survey
from fiji_rrs.timelapse import Trail
from fiji_rrs.work import Progress, quietly

METHODS: dict[str, Method] = {"neurphologyj": by_neurphologyj}  # the rest differ only in their tracer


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
    if drawing:
        evidence = find_evidence(stained.bright, None, settings, progress)  # for a first guess at each width
        (somata, segments), extras = trees_of_drawing(drawing), Extras(notes=("measured from ROIs",))
    else:
        lines = find_lines(stained, settings, progress, earlier=trail.seeds if trail else None)
        progress("Growing trees", 0)
        evidence, extras = lines.evidence, lines.extras
        somata, segments = find_arbors(lines.graph, lines.somata, evidence, settings)
        somata, segments = trail.renumbered(somata, segments) if trail else (somata, segments)

    progress("Measuring", 0)
    result = measured(image, stained, evidence, somata, segments, settings, extras)
    if trail:
        trail.leave(segments)
    return result


def measured(
    image: Image,
    stained: Stained,
    evidence: Evidence,
    somata: list[Soma],
    segments: list[Segment],
    settings: Settings,
    extras: Extras,
) -> Result:
    """The road from the trees on, which an editor takes again after each edit. `segments` are sorted by cell."""
    landmarks = Landmarks.of(segments, somata, extras.roots_and_tips)
    pixel_size = (settings.pixel_size, settings.pixel_size) if settings.pixel_size else image.pixel_size
    widths = evidence.image_widths(np.array([segment.xy[len(segment.xy) // 2] for segment in segments]))
    specimen = Specimen(
        segments, somata, landmarks, stained.reader, stained.region, pixel_size, widths, *stained.markers
    )
    nuclei, others, nuclear_notes = numbered_by_cell(stained.nuclei, somata)
    notes = stained.notes + extras.notes + nuclear_notes
    reading = Reading(
        image.name,
        stained.channel,
        stained.polarity,
        others,
        extras.skeleton_pixels,
        notes,
        image.moment,
        extras.is_edited,
        stained.degeneration,
    )
    tables = measure(specimen, reading, settings)
    steps = extras.steps | ({"degeneration": stained.degeneration.picture} if stained.degeneration else {})
    return Result(image.name, settings, stained.pixels, pixel_size, segments, somata, nuclei, landmarks, tables, steps)


def find_lines(
    stained: Stained,
    settings: Settings,
    progress: Progress = quietly,
    once: Once = lambda _, stage: stage(),
    earlier: np.ndarray | None = None,
) -> Lines:
    """The road as far as the graph of centre lines."""
    return METHODS.get(settings.method, by_tracer)(stained, settings, progress, once, earlier)
