"""Choose the neurites' channel and polarity once for each plate or time-lapse."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress

from fiji_rrs.errors import ImageError
from fiji_rrs.image import Image
from fiji_rrs.screen.finding.field import Chain, Field
from fiji_rrs.screen.running.job import Job
from fiji_rrs.settings import Settings
from fiji_rrs.survey.choice import Choice, common_choice, telling_frames
from fiji_rrs.timelapse.trail import AROUND
from fiji_rrs.work import Item, Progress

SAMPLE = 7  # fields of a plate


def common_jobs(chains: list[Chain], settings: Settings, progress: Progress) -> list[list[Job]]:
    groups = defaultdict(list)
    for number, chain in enumerate(chains):
        groups[chain[0].plate or number].append(number)
    choices = [Choice()] * len(chains)
    for done, members in enumerate(groups.values()):
        if len(members) > 1:
            sample = [chains[number][-1] for number in spread(members, SAMPLE)]
        else:
            sample = [chains[members[0]][frame] for frame in telling_frames(len(chains[members[0]]))]
        if len(sample) > 1:
            progress("Choosing the channel", done / len(groups))
            choice = common_choice(_readable(sample, settings), settings)
            for number in members:
                choices[number] = choice
    return [
        [
            Job(field, settings, choice, frame=t, later=tuple(chain[t + 1 : t + 1 + AROUND]))
            for t, field in enumerate(chain)
        ]
        for chain, choice in zip(chains, choices, strict=True)
    ]


def spread(items: list[Item], count: int) -> list[Item]:
    """Pick `count` items at steps of the golden ratio, since even steps can all land in one column of a plate."""
    if len(items) <= count:
        return items
    places = (int((k * 0.618034 + 0.5) % 1 * len(items)) for k in range(4 * count))
    return [items[i] for i in sorted(list(dict.fromkeys(places))[:count])]


def _readable(fields: list[Field], settings: Settings) -> Iterator[Image]:
    for field in fields:
        with suppress(ImageError, MemoryError):
            yield field.read(settings.projection)
