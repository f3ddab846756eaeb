"""From an image to what is traced: the neurites' stain, the nuclei, the region, and notes on all that was guessed."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from fiji_rrs.errors import ImageError
from fiji_rrs.evidence.levels import estimate_levels
from fiji_rrs.evidence.networks import Network
from fiji_rrs.files.model import read_model
from fiji_rrs.image import Image
from fiji_rrs.measures.degeneration import Degeneration
from fiji_rrs.measures.readings import Reader
from fiji_rrs.nuclei.finding import find_nuclei
from fiji_rrs.nuclei.labels import Coverage, Nuclei, mostly_in
from fiji_rrs.settings import FLUORESCENCE, TRANSMITTED, Settings
from fiji_rrs.survey.choice import Choice, choose
from fiji_rrs.survey.counterstain import separated, truly_stained
from fiji_rrs.survey.degeneration.finding import find_degeneration
from fiji_rrs.survey.region import cleared
from fiji_rrs.survey.stacks import StainedStack, notes_on_plane, stack_polarity, voxel_size

MERGED = "the channels of the two markers were added up and traced, since each shows only some neurites"


@dataclass(frozen=True)
class Stained:
    channel: int  # the one with the neurites
    polarity: str
    pixels: np.ndarray  # of that channel
    bright: np.ndarray  # the same, inverted if neurites are dark, and without a counterstain
    nuclei: Nuclei | None
    region: np.ndarray | None  # a mask of the part to analyse, if that is not all
    notes: tuple[str, ...]  # the image's own, and then the survey's
    reader: Reader  # of `bright`, and of the channel whose intensities are reported
    markers: tuple[np.ndarray | None, np.ndarray | None]  # of axons and of dendrites, each bright on dark
    degeneration: Degeneration | None
    network: Network
    stack: StainedStack | None = None  # then `reader` and `markers` are of it, and the rest of its projection


def survey(image: Image, settings: Settings, choice: Choice | None = None) -> Stained:
    """`choice` is that of the image's plate or time-lapse."""
    if image.stack is None:
        stained = _of_plane(image, settings, choice)[0]
        return replace(stained, notes=stained.notes + notes_on_plane(image, settings))
    voxel, notes = voxel_size(image, settings)
    polarity = settings.polarity or stack_polarity(image, settings.channel or (choice.channel if choice else None))
    if polarity == "dark":
        image = replace(image, channels=np.fmin.reduce(image.stack, axis=1))
    stained, choice = _of_plane(image, replace(settings, polarity=polarity, modality=FLUORESCENCE), choice)
    if choice.dyes:
        raise ImageError("two dyes can be separated by colour in two dimensions only; set channel, or dimensions to 2")
    pixels = image.volume(stained.channel)
    bright, stain = _bright(pixels, polarity), image.volume(settings.intensity_channel or stained.channel)
    axons, dendrites = (_bright(image.volume(c), polarity) if c else None for c in settings.marker_channels)
    if axons is not None and dendrites is not None and MERGED in stained.notes:
        bright = _merged(axons, dendrites)
    nuclear = image.volume(choice.nuclei_channel) if choice.nuclei_channel else None
    return replace(
        stained,
        polarity=polarity,
        notes=stained.notes + notes,
        reader=Reader(bright, stain if settings.intensity_channel else pixels),
        markers=(axons, dendrites),
        stack=StainedStack(pixels, bright, nuclear, voxel, polarity == "dark"),
    )


def _of_plane(image: Image, settings: Settings, choice: Choice | None) -> tuple[Stained, Choice]:
    stain = image.plane(settings.intensity_channel) if settings.intensity_channel else None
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
        bright = _bright(pixels, choice.polarity)
        if choice.modality == TRANSMITTED and image.is_rgb and not (settings.channel or choice.nuclei_channel):
            bright = _bright(sum(map(image.plane, (2, 3)), image.plane(1).astype(np.float32)) / 3, choice.polarity)
        nuclear = image.plane(choice.nuclei_channel) if choice.nuclei_channel else None
    axons, dendrites = (_bright(image.plane(c), choice.polarity) if c else None for c in settings.marker_channels)
    nuclei, notes = None, image.notes + choice.notes
    if (
        axons is not None
        and dendrites is not None
        and not settings.channel
        and choice.channel in settings.marker_channels
    ):
        pixels = bright = _merged(axons, dendrites)
        stain = image.plane(choice.channel) if stain is None else stain
        notes += (MERGED,)
    if nuclear is not None:
        if labels is None or clear.excluded is not None:
            labels = find_nuclei(nuclear)
        if choice.dyes:
            labels = truly_stained(labels, bright, nuclear)
        coverage: Coverage = "some" if choice.dyes else "all" if settings.nuclei_channel else "unknown"
        nuclei = Nuclei(labels if image.region is None else mostly_in(labels, image.region), coverage)
        notes += ("no nuclei were found",) * (not nuclei.labels.any())
    reader = Reader(bright, pixels if stain is None else stain)
    damage = find_degeneration(bright, image.region, settings.typical_width) if settings.degeneration == "yes" else None
    stained = Stained(
        choice.channel,
        choice.polarity,
        clear.shown(pixels),
        bright,
        nuclei,
        image.region,
        notes,
        reader,
        (axons, dendrites),
        damage,
        _network(image, choice, settings),
    )
    return stained, choice


def _network(image: Image, choice: Choice, settings: Settings) -> Network:
    """A taught one sees cells at the size that it was taught on, if both calibrations are known."""
    if not settings.model:
        return Network(choice.modality)
    network, size = read_model(Path(settings.model)), settings.pixel_size or (image.pixel_size and image.pixel_size[0])
    if size and network.pixel_size and network.step:
        return replace(network, step=float(np.clip(network.step * network.pixel_size / size, 1, 100)))
    return network


def _bright(pixels: np.ndarray, polarity: str) -> np.ndarray:
    return pixels.max() - pixels if polarity == "dark" else pixels


def _merged(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Each in units of its noise, so that neither drowns the other."""
    noises = (estimate_levels(each if each.ndim == 2 else each[len(each) // 2]).noise for each in (one, other))
    return np.asarray(
        sum(each / np.float32(noise or 1) for each, noise in zip((one, other), noises, strict=True)), np.float32
    )
