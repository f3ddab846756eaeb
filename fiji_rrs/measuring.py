"""The last stretch of the road: from the trees to the tables and the result."""

from __future__ import annotations

from dataclasses import replace

from fiji_rrs.evidence.maps import Evidence
from fiji_rrs.image import Image
from fiji_rrs.measures.clusters import count_clusters
from fiji_rrs.measures.forest import Specimen
from fiji_rrs.measures.images import Reading
from fiji_rrs.measures.radii import point_radii
from fiji_rrs.measures.stage import measure
from fiji_rrs.methods.lines import Extras
from fiji_rrs.nuclei.labels import numbered_by_cell
from fiji_rrs.polylines import Polylines
from fiji_rrs.result import Depth, Landmarks, Result, Segment, Soma
from fiji_rrs.settings import Settings
from fiji_rrs.survey.stage import Stained
from fiji_rrs.work import side_by_side


def measured(
    image: Image,
    stained: Stained,
    evidence: Evidence,
    somata: list[Soma],
    segments: list[Segment],
    settings: Settings,
    extras: Extras,
) -> Result:
    """An editor calls this again after each edit. `segments` are sorted by cell."""
    stack, spacing = stained.stack, float(stained.stack.voxel[2]) if stained.stack else None
    lines = Polylines.of([segment.xy for segment in segments], len(evidence.step))
    landmarks = Landmarks.of(segments, lines, somata, extras.roots_and_tips)
    pixel_size = (settings.pixel_size, settings.pixel_size) if settings.pixel_size else image.pixel_size
    widths = evidence.image_widths(lines.points[lines.starts[:-1] + lines.sizes // 2])
    where = stained.reader, stained.region, pixel_size
    specimen = Specimen(segments, lines, somata, landmarks, *where, widths, *stained.markers, spacing)
    numbered, clusters = side_by_side(
        lambda: numbered_by_cell(extras.nuclei or stained.nuclei, somata),
        lambda: count_clusters([soma for soma in somata if soma.review != "excluded"]),
    )
    (nuclei, others, nuclear_notes), strange = numbered, extras.strangeness
    notes = strange + stained.notes + extras.notes + nuclear_notes
    reading = Reading(
        image.name,
        stained.channel,
        stained.polarity,
        others,
        clusters,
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
