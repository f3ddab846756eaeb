"""Choose the neurites' channel and polarity once for a plate, since a well without neurites cannot tell them."""

from __future__ import annotations

import statistics
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fiji_rrs.errors import ImageError
from fiji_rrs.evidence.survey import neurite_stain, richest_channel
from fiji_rrs.image import Image
from fiji_rrs.screen.field import Field
from fiji_rrs.screen.job import Job
from fiji_rrs.screen.plan import Chain
from fiji_rrs.settings import Settings
from fiji_rrs.work import Item, Progress

SAMPLE = 7  # fields of a plate
LARGEST_LOOK = 2048  # px of each side of a field


def common_jobs(chains: list[Chain], settings: Settings, progress: Progress) -> list[list[Job]]:
    plates = defaultdict(list)
    for chain in chains:
        plates[chain[0].plate].append(chain[-1])
    choices: dict[str, tuple[Settings, tuple[str, ...]]] = {}
    for done, (plate, fields) in enumerate(plates.items()):
        progress("Choosing the channel", done / len(plates))
        choices[plate] = _choice(fields, settings) if plate and len(fields) > 1 else (settings, ())
    return [[Job(field, *choices[field.plate]) for field in chain] for chain in chains]


def spread(fields: list[Item], count: int) -> list[Item]:
    """By the golden ratio, since even steps can all land in one column of a plate."""
    if len(fields) <= count:
        return fields
    places = (int((k * 0.618034 + 0.5) % 1 * len(fields)) for k in range(4 * count))
    return [fields[i] for i in sorted(list(dict.fromkeys(places))[:count])]


def _choice(fields: list[Field], settings: Settings) -> tuple[Settings, tuple[str, ...]]:
    images: list[Image] = []
    for field in spread(fields, SAMPLE) if not (settings.channel and settings.polarity) else ():
        with suppress(ImageError):
            image = field.read(settings.projection)
            top, left = (max(size - LARGEST_LOOK, 0) // 2 for size in image.shape)
            middle = image.channels[:, top : top + LARGEST_LOOK, left : left + LARGEST_LOOK]
            images.append(replace(image, channels=np.ascontiguousarray(middle)))
    if len({len(image.channels) for image in images}) != 1:
        return settings, ()
    try:
        channel, notes = (
            (settings.channel, ()) if settings.channel else richest_channel(images, settings.nuclei_channel)
        )
        chosen = replace(settings, channel=channel)
        polarity = statistics.mode(neurite_stain(image, chosen).polarity for image in images)
    except ImageError:
        return settings, ()  # each field will say what is wrong
    return replace(chosen, polarity=polarity), tuple(f"for the whole plate, {note}" for note in notes)
