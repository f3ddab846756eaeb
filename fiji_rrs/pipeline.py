"""The road that the data takes: image → evidence → somata → tracer → network → trees → measures."""

from __future__ import annotations

import numpy as np

from fiji_rrs.arbors.network import build_network
from fiji_rrs.arbors.trees import grow_trees
from fiji_rrs.evidence import survey
from fiji_rrs.evidence.stage import find_evidence
from fiji_rrs.image import Image
from fiji_rrs.measures.forest import Specimen
from fiji_rrs.measures.images import Reading
from fiji_rrs.measures.stage import measure
from fiji_rrs.result import Result
from fiji_rrs.settings import Settings
from fiji_rrs.somata.stage import find_somata
from fiji_rrs.tracers.stage import follows_evidence, trace
from fiji_rrs.work import Progress, quietly


def analyze_image(image: Image, settings: Settings, progress: Progress = quietly) -> Result:
    channel = settings.channel or survey.richest_channel(image, settings.nuclei_channel)
    pixels = image.plane(channel)
    nuclei = image.plane(settings.nuclei_channel) if settings.nuclei_channel else None
    stain = image.plane(settings.intensity_channel) if settings.intensity_channel else pixels
    polarity = settings.polarity or survey.polarity(pixels)
    bright = pixels.max() - pixels if polarity == "dark" else pixels

    evidence = find_evidence(bright, settings, progress)
    progress("Finding somata", 0)
    somata = find_somata(evidence, nuclei, settings)
    lines = trace(evidence, somata.labels > 0, settings, progress)
    progress("Joining traces", 0)
    network = build_network(lines, somata.labels, evidence, settings, follows_evidence(settings))
    progress("Growing trees", 0)
    segments = grow_trees(network, evidence, settings)

    progress("Measuring", 0)
    pixel_size = (settings.pixel_size, settings.pixel_size) if settings.pixel_size else image.pixel_size
    widths = evidence.image_widths(np.array([segment.xy[len(segment.xy) // 2] for segment in segments]))
    specimen = Specimen(segments, somata.cells, bright, stain, pixel_size, widths)
    tables = measure(specimen, Reading(image.name, channel, polarity, somata.others, image.notes), settings)
    return Result(image.name, settings, pixels, pixel_size, segments, somata.cells, tables)
