"""Measure a user's ROIs in place of a tracing, and note that as an edit, so that a folder of results keeps it."""

from __future__ import annotations

from dataclasses import replace

from fiji_rrs.arbors.drawn import Drawing, is_as_traced, trees_of_drawing
from fiji_rrs.editing.draft import edit_of
from fiji_rrs.editing.edits import Corrections
from fiji_rrs.editing.origin import Origin
from fiji_rrs.evidence.stage import find_evidence
from fiji_rrs.measuring import measured
from fiji_rrs.methods.lines import Extras
from fiji_rrs.result import Result
from fiji_rrs.settings import Settings
from fiji_rrs.survey.familiarity import strangeness
from fiji_rrs.survey.stage import survey
from fiji_rrs.work import Progress


def measure_rois(origin: Origin, drawing: Drawing, settings: Settings, progress: Progress) -> Result:
    """Nothing is traced. The origin's corrections are those that the image had before."""
    image = origin.read()
    stained = survey(image, settings, origin.choice)
    evidence = find_evidence(stained.bright, stained.region, settings, progress, network=stained.network)  # for widths
    corrections = origin.corrections
    if not is_as_traced(drawing):
        own = corrections.edits if corrections and corrections.fit(image.channels) else ()
        earlier = [edit for edit in own if edit.kind != "lines"]
        corrections = Corrections.of((*earlier, edit_of(drawing)), image.plane(stained.channel))
    somata, segments = trees_of_drawing(drawing)
    extras = Extras(notes=("measured from ROIs",), is_edited=bool(corrections and corrections.edits))
    if is_as_traced(drawing):  # these are still the network's own lines
        extras = replace(extras, strangeness=strangeness(stained, evidence, somata, settings))
    progress("Measuring", 0)
    result = measured(image, stained, evidence, somata, segments, settings, extras)
    return replace(result, _origin=replace(origin, corrections=corrections))
