"""The road that the data takes: image → survey → evidence → somata → tracer → graph → ownership → measures."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fiji_rrs.arbors.drawn import Drawing, trees_of_drawing
from fiji_rrs.arbors.stage import find_arbors
from fiji_rrs.errors import ImageError
from fiji_rrs.evidence.maps import Evidence
from fiji_rrs.evidence.stage import find_evidence
from fiji_rrs.graph.tidying import without_fragments
from fiji_rrs.image import Image
from fiji_rrs.measures.forest import Specimen
from fiji_rrs.measures.images import Reading
from fiji_rrs.measures.radii import point_radii
from fiji_rrs.measures.stage import measure
from fiji_rrs.methods.lines import Extras, Lines, Method, Once
from fiji_rrs.methods.neurphologyj import by_neurphologyj
from fiji_rrs.methods.stacks import through_stack
from fiji_rrs.methods.tracing import by_tracer
from fiji_rrs.nuclei.labels import numbered_by_cell
from fiji_rrs.result import Depth, Landmarks, Result, Segment, Soma
from fiji_rrs.settings import Settings
from fiji_rrs.survey.choice import Choice
from fiji_rrs.survey.stage import Stained, survey
from fiji_rrs.timelapse import Trail
from fiji_rrs.timelapse.sightings import Sighting
from fiji_rrs.timelapse.votes import agreed_lines, agreed_somata, keener, stricter, voters
from fiji_rrs.tracers.stage import follows_evidence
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
        evidence = find_evidence(stained.bright, None, settings, progress, network=stained.network)  # to guess widths
        (somata, segments), extras = trees_of_drawing(drawing), Extras(notes=("measured from ROIs",))
    else:
        lines = lines_of_frame(stained, settings, progress, trail)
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
    stack, spacing = stained.stack, float(stained.stack.voxel[2]) if stained.stack else None
    landmarks = Landmarks.of(segments, somata, extras.roots_and_tips, len(evidence.step))
    pixel_size = (settings.pixel_size, settings.pixel_size) if settings.pixel_size else image.pixel_size
    widths = evidence.image_widths(np.array([segment.xy[len(segment.xy) // 2] for segment in segments]))
    specimen = Specimen(
        segments, somata, landmarks, stained.reader, stained.region, pixel_size, widths, *stained.markers, spacing
    )
    nuclei, others, nuclear_notes = numbered_by_cell(extras.nuclei or stained.nuclei, somata)
    strange = extras.strangeness
    notes = strange + stained.notes + extras.notes + nuclear_notes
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
        stained.network.modality,
        bool(strange),
        extras.drift,
    )
    tables = measure(specimen, reading, settings)
    steps = extras.steps | ({"degeneration": stained.degeneration.picture} if stained.degeneration else {})
    result = Result(
        image.name, settings, stained.pixels, pixel_size, segments, somata, nuclei, landmarks, tables, steps
    )
    if stack:
        radii = point_radii(segments, tables["segments"], stack.voxel, stack.bright)
        return replace(result, _depth=Depth(float(stack.voxel[2]), *stack.sides, radii))
    return result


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


def look_ahead(
    trail: Trail,
    frame: int,
    reads: Sequence[Callable[[], Image]],
    settings: Settings,
    choice: Choice | None,
    progress: Progress,
) -> None:
    """Make a time-lapse's trail ready for a frame. `reads` give its image, and those of the next that have a say."""
    has_votes = settings.method != "neurphologyj" and settings.dimensions == 2
    for number, read in trail.unseen(frame, reads if has_votes else ()):
        with suppress(ImageError):  # that frame's own turn will say what is wrong with it
            stained = survey(image := read(), settings, choice)
            lines = find_lines(stained, keener(settings, stained.network), progress)
            somata = lines.somata.cells
            if (lines.somata.chances < 1).any():  # then their neurites have a say
                somata = find_arbors(lines.graph, lines.somata, lines.evidence, settings)[0]
            trail.see(Sighting.of(number, image.shape, lines.evidence.to_image(lines.graph.lines.points), somata))


def lines_of_frame(stained: Stained, settings: Settings, progress: Progress, trail: Trail | None) -> Lines:
    """In a time-lapse, fainter lines are traced too, and the frames on both sides decide which of those stay."""
    if not trail:
        return find_lines(stained, settings, progress)
    is_voted = bool(voters(trail)) and follows_evidence(settings)
    lines = find_lines(
        stained, keener(settings, stained.network) if is_voted else settings, progress, earlier=trail.places
    )
    graph = lines.graph
    if is_voted:
        known = {"evidence": lines.evidence, "somata": lines.somata}
        clear = find_lines(stained, stricter(settings), progress, lambda name, stage: known.get(name) or stage())
        graph = without_fragments(agreed_lines(graph, clear.graph, lines.evidence, trail), settings.min_length)
    somata, graph = agreed_somata(lines.somata, graph, trail)
    extras = replace(lines.extras, drift=trail.own.drift if trail.own else None)
    return replace(lines, somata=somata, graph=graph, extras=extras)
