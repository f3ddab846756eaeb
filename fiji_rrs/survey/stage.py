"""From an image to what is traced: the neurites' stain, the nuclei, the region, and notes on all that was guessed."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fiji_rrs.image import Image
from fiji_rrs.nuclei.finding import find_nuclei
from fiji_rrs.nuclei.labels import Coverage, Nuclei, mostly_in
from fiji_rrs.settings import Settings
from fiji_rrs.survey.choice import Choice, choose
from fiji_rrs.survey.counterstain import separated
from fiji_rrs.survey.region import cleared


@dataclass(frozen=True)
class Stained:
    channel: int  # the one with the neurites
    polarity: str
    pixels: np.ndarray  # of that channel
    bright: np.ndarray  # the same, inverted if neurites are dark, and without a counterstain
    nuclei: Nuclei | None
    region: np.ndarray | None  # a mask of the part to analyse, if that is not all
    notes: tuple[str, ...]  # the image's own, and then the survey's


def survey(image: Image, settings: Settings, choice: Choice | None = None) -> Stained:
    """`choice` is that of the image's plate or time-lapse."""
    clear, labels = cleared(image, settings), None
    if not (choice and choice.channel):
        choice, labels = choose([clear.plain], settings)
    assert choice.channel and choice.polarity
    image = clear.image
    pixels, nuclear = image.plane(choice.channel), None
    if choice.dyes:
        bright, counterstain = separated(image, choice.dyes)
        nuclear = counterstain if settings.seeks_nuclei else None
    else:
        bright = pixels.max() - pixels if choice.polarity == "dark" else pixels
        nuclear = image.plane(choice.nuclei_channel) if choice.nuclei_channel else None
    nuclei, notes = None, image.notes + choice.notes
    if nuclear is not None:
        if labels is None or clear.excluded is not None:
            labels = find_nuclei(nuclear)
        coverage: Coverage = "some" if choice.dyes else "all" if settings.nuclei_channel else "unknown"
        nuclei = Nuclei(labels if image.region is None else mostly_in(labels, image.region), coverage)
        notes += ("no nuclei were found",) * (not nuclei.labels.any())
    return Stained(choice.channel, choice.polarity, pixels, bright, nuclei, image.region, notes)
