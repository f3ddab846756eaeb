"""Choose the channels of the neurites and the nuclei, for one image or once for many."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

import numpy as np

from fiji_rrs.errors import ImageError, SettingsError
from fiji_rrs.files.model import read_model
from fiji_rrs.image import Image, middle
from fiji_rrs.nuclei.labels import typical_diameter
from fiji_rrs.settings import FLUORESCENCE, TRANSMITTED, Settings
from fiji_rrs.survey.counterstain import Dyes, find_dyes, separated
from fiji_rrs.survey.lines import CLOSE_TO_BEST, GREEN, Glances
from fiji_rrs.survey.modality import modality_of
from fiji_rrs.survey.nuclear_stain import BLUE, Verdict, is_empty, judge
from fiji_rrs.survey.region import cleared
from fiji_rrs.work import side_by_side

LARGEST_LOOK = 2048  # px of each side of the images that are held for a common choice
COLOURS = ("red", "green", "blue")
SET_CHANNEL = "set channel"  # ends each note that doubts the choice
RIVAL = 0.3  # of the richest channel's lines: with so many in another, the richest may be the rims of nuclei
IN_CELLS = 0.1  # of the nuclei must then lie in that other stain, or they are round somata beside a scratch

Judged = Callable[[int, int], list[Verdict]]
"""The verdicts on a channel as a nuclear stain, given that of the neurites."""


@dataclass(frozen=True)
class Choice:
    """What holds for all the images of a plate or time-lapse, since an image with no neurites cannot decide it."""

    channel: int | None = None  # None if nothing is chosen yet
    polarity: str | None = None
    notes: tuple[str, ...] = ()
    nuclei_channel: int = 0
    dyes: Dyes | None = None  # of a counterstained image: the neurites' dye, and then the nuclei's
    modality: str = FLUORESCENCE

    @property
    def decisive(self) -> tuple[object, ...]:
        """All that sways a result."""
        further = self.nuclei_channel, self.dyes, self.modality == TRANSMITTED and self.modality
        return self.channel, self.polarity, *filter(None, further)


def common_choice(images: Iterable[Image], settings: Settings) -> Choice:
    """The choice is empty if the images differ in kind or cannot be used. Each then chooses, or fails, by itself."""
    if settings.channel and settings.polarity and _given_modality(settings) and not settings.seeks_nuclei:
        return Choice()
    try:
        plain = (cleared(image, settings).plain for image in images)
        sample = [replace(image, channels=middle(image.channels, LARGEST_LOOK).copy()) for image in plain]
        return choose(sample, settings)[0] if len({len(image.channels) for image in sample}) == 1 else Choice()
    except ImageError:
        return Choice()


def telling_frames(count: int) -> list[int]:
    """Of a time-lapse, from 0. The last comes first, since neurites grow."""
    return list(dict.fromkeys((count - 1, count // 2, 0)))


def choose(images: list[Image], settings: Settings) -> tuple[Choice, np.ndarray | None]:
    """Also gives the first image's nuclei, if they were found on the way."""
    if images[0].is_rgb and not settings.nuclei_channel:
        colour = settings.channel or GREEN
        if _modality(images, colour, settings) == TRANSMITTED:  # its colours are the lamp's and the lens's, and no dyes
            notes: tuple[str, ...] = ("the mean of the colours was traced",) * (not settings.channel)
            return _unstained(colour, notes, 0, settings), None
    if counterstained := _by_dyes(images, settings):
        return counterstained
    count = len(images[0].channels)
    channels = [c for c in range(1, count + 1) if c != settings.nuclei_channel]
    if not channels:
        raise ImageError("the image has one channel, so nuclei_channel leaves no channel for the neurites")
    glances, judged = Glances(images), cache(partial(_verdicts, images, settings=settings))
    richness = glances.by_richness([settings.channel] if settings.channel else channels)
    stains = _nuclear_stains(images, richness, judged, settings) if settings.seeks_nuclei and count > 1 else {}
    nuclear = next(iter(stains), 0)
    richness.pop(nuclear, None)
    richness = _without_markers(richness, settings) if any(settings.marker_channels) else richness
    channel = next(iter(richness))
    notes = (_neurite_note(images[0], richness),) * (not settings.channel and len(channels) > 1)
    if stains:
        notes += (_nuclear_note(images[0], list(stains)),)
    elif settings.seeks_nuclei and _may_be_nuclei(images[0], richness, judged):
        notes += (f"it shows mostly round bodies, and if they are nuclei, {SET_CHANNEL}",)
    labels, nuclear = stains[nuclear][0].labels if stains else None, settings.nuclei_channel or nuclear
    modality, polarity = side_by_side(
        lambda: _modality(images, channel, settings),
        lambda: _given_polarity(settings) or glances.polarity(channel),
    )
    if modality == TRANSMITTED:
        return _unstained(channel, notes, nuclear, settings), labels
    return Choice(channel, polarity, notes, nuclear), labels


def _modality(images: list[Image], channel: int, settings: Settings) -> str:
    """An empty field passes for fluorescence, so half of the images are enough for transmitted light."""
    if given := _given_modality(settings):
        return given
    votes = sum(modality_of(image.plane(channel)) == TRANSMITTED for image in images)
    return TRANSMITTED if 2 * votes >= len(images) else FLUORESCENCE


def _given_modality(settings: Settings) -> str | None:
    if settings.model:
        taught = read_model(Path(settings.model)).modality
        if settings.modality not in (None, taught):
            raise SettingsError(f"the model was taught with modality {taught}, and not {settings.modality}")
        return taught
    return settings.modality or (FLUORESCENCE if settings.polarity == "bright" else None)


def _given_polarity(settings: Settings) -> str | None:
    return settings.polarity or (read_model(Path(settings.model)).polarity if settings.model else None)


def _unstained(channel: int, notes: tuple[str, ...], nuclear: int, settings: Settings) -> Choice:
    notes += ("taken as unstained cells in transmitted light",) * (not _given_modality(settings))
    return Choice(channel, _given_polarity(settings) or "dark", notes, nuclear, modality=TRANSMITTED)


def _without_markers(richness: dict[int, float], settings: Settings) -> dict[int, float]:
    """A marker shows only some neurites, so it is traced only if no other channel shows lines."""
    least = RIVAL * max(richness.values())
    return {c: rich for c, rich in richness.items() if c not in settings.marker_channels and rich >= least} or richness


def _by_dyes(images: list[Image], settings: Settings) -> tuple[Choice, np.ndarray | None] | None:
    """For a bright field with two dyes, of which one marks nuclei. A channel that the user named is taken as it is."""
    if settings.channel or settings.nuclei_channel or settings.polarity == "bright" or not (dyes := find_dyes(images)):
        return None
    apart = [Image(separated(image, dyes), image.pixel_size) for image in images]
    for neurites in Glances(apart).by_richness([1, 2]):
        if verdicts := _verdicts(apart, 3 - neurites, neurites, settings):
            dyes = dyes[neurites - 1], dyes[2 - neurites]
            note = (
                "two dyes were separated by colour" + ", and the counterstain taken as nuclei" * settings.seeks_nuclei
            )
            return Choice(int(np.argmax(dyes[0])) + 1, "dark", (note,), dyes=dyes), verdicts[0].labels
    return None


def _nuclear_stains(
    images: list[Image], richness: dict[int, float], judged: Judged, settings: Settings
) -> dict[int, list[Verdict]]:
    """The channels that show nuclei. That with the most comes first, since a marker shows only some."""
    best, *others = richness
    stains = {}
    for channel in range(len(images[0].channels), 0, -1):
        if channel not in (best, *settings.marker_channels) and (verdicts := judged(channel, best)):
            stains[channel] = verdicts
            if images[0].is_rgb and channel == BLUE:
                return stains
    # Where neurites are few or faint, the richest channel can be the nuclear one.
    rivals = [c for c in others if richness[c] >= RIVAL * richness[best]]
    rival = next((c for c in rivals if not all(is_empty(image.plane(c)) for image in images)), None)
    is_blue = images[0].is_rgb and best == BLUE  # the colour of nuclei, which needs no cells to bear it out
    verdicts = judged(best, rival) if rival and set(stains) <= {rival} and best not in settings.marker_channels else []
    # If both show round bodies only, the smaller are the nuclei.
    is_in_cells = any(is_blue or verdict.stained >= IN_CELLS for verdict in verdicts)
    if is_in_cells and all(_diameter(verdicts) < _diameter(other) for other in stains.values()):
        return {best: verdicts}
    return dict(sorted(stains.items(), key=lambda stain: -sum(verdict.count for verdict in stain[1])))


def _may_be_nuclei(image: Image, richness: dict[int, float], judged: Judged) -> bool:
    """With no other stain to go by, nuclei cannot be told from cells that have no neurites."""
    best, *others = richness
    return bool(others and (best == BLUE or not image.is_rgb) and judged(best, others[0]))


def _verdicts(images: list[Image], channel: int, neurites: int, settings: Settings) -> list[Verdict]:
    """One for each image, or none if the channel is no nuclear stain. Empty fields have no vote."""
    verdicts = [judge(image, channel, neurites, settings.pixel_size) for image in images]
    votes = [verdict.count > 0 for verdict in verdicts if not verdict.is_empty]
    return verdicts if any(votes) and 2 * sum(votes) >= len(votes) else []


def _diameter(verdicts: list[Verdict]) -> float:
    return float(np.median([typical_diameter(verdict.labels) for verdict in verdicts if verdict.labels is not None]))


def _neurite_note(image: Image, richness: dict[int, float]) -> str:
    best, *others = richness
    if image.is_rgb:
        return f"{COLOURS[best - 1]} was chosen of the colours"
    alike = [channel for channel in others if richness[channel] >= CLOSE_TO_BEST * richness[best]]
    doubt = f", but {alike[0]} is much like it, so {SET_CHANNEL}" if alike else ""
    return f"channel {best} of {len(image.channels)} was chosen as the richest in lines{doubt}"


def _nuclear_note(image: Image, channels: list[int]) -> str:
    first, *others = (COLOURS[channel - 1] if image.is_rgb else f"channel {channel}" for channel in channels)
    doubt = f", but {others[0]} also shows nuclei, so set nuclei_channel" if others else ""
    return f"{first} was taken as the nuclear stain{doubt}"
