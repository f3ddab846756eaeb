"""The road that the data takes: image → survey → evidence → somata → tracer → graph → ownership → measures."""

from __future__ import annotations

from contextlib import nullcontext

from fiji_rrs.arbors.drawn import Drawing, trees_of_drawing
from fiji_rrs.arbors.stage import find_arbors
from fiji_rrs.evidence.stage import find_evidence
from fiji_rrs.evidence.tiles import is_huge, is_large
from fiji_rrs.image import Image
from fiji_rrs.measuring import measured
from fiji_rrs.memory import give_back_memory, reusing_memory
from fiji_rrs.methods.frames import lines_of_frame
from fiji_rrs.methods.lines import Extras
from fiji_rrs.result import Result
from fiji_rrs.settings import Settings
from fiji_rrs.survey.choice import Choice
from fiji_rrs.survey.stage import survey
from fiji_rrs.timelapse import Trail
from fiji_rrs.work import Progress, quietly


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
    with reusing_memory() if is_large(stained.bright.shape) else nullcontext():
        if drawing:
            evidence = find_evidence(stained.bright, None, settings, progress, network=stained.network)  # for widths
            (somata, segments), extras = trees_of_drawing(drawing), Extras(notes=("measured from ROIs",))
        else:
            lines = lines_of_frame(stained, settings, progress, trail)
            progress("Growing trees", 0)
            evidence, extras = lines.evidence, lines.extras
            somata, segments = find_arbors(lines.graph, lines.somata, evidence, settings, lines.others)
            somata, segments = trail.renumbered(somata, segments) if trail else (somata, segments)

        progress("Measuring", 0)
        if is_huge(stained.bright.shape):
            give_back_memory()
        result = measured(image, stained, evidence, somata, segments, settings, extras)
    if trail:
        trail.leave(segments)
    return result
