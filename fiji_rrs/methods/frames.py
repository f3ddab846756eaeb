"""The lines of one frame of a time-lapse, in which the frames on both sides have a say."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

from fiji_rrs.arbors.stage import find_arbors
from fiji_rrs.errors import ImageError
from fiji_rrs.graph.tidying import without_fragments
from fiji_rrs.image import Image
from fiji_rrs.methods.lines import Lines
from fiji_rrs.methods.retracing import over_false_bodies, with_other_tracings
from fiji_rrs.methods.stage import find_lines
from fiji_rrs.settings import Settings
from fiji_rrs.survey.choice import Choice
from fiji_rrs.survey.stage import Stained, survey
from fiji_rrs.timelapse import Trail
from fiji_rrs.timelapse.sightings import Sighting
from fiji_rrs.timelapse.votes import agreed_lines, agreed_somata, keener, stricter, voters
from fiji_rrs.tracers.stage import follows_evidence
from fiji_rrs.work import Progress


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
        lines = over_false_bodies(find_lines(stained, settings, progress), settings)
        return with_other_tracings(lines, settings, progress)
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
