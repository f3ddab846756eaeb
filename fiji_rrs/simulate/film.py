"""A time-lapse of a culture whose neurites grow while the stage drifts."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fiji_rrs.simulate.camera import photograph
from fiji_rrs.simulate.culture import Culture, grow
from fiji_rrs.simulate.scene import Recipe, Scene
from fiji_rrs.simulate.stain import draw


def simulate_film(
    shape: tuple[int, int], seed: int, recipe: Recipe, reaches: list[float], drift: tuple[float, float] = (0, 0)
) -> Iterator[Scene]:
    """In each frame, neurites have grown so many px from their somata's centres. `drift` is in px a frame."""
    rng = np.random.default_rng(seed)
    grown = grow(rng, shape, recipe.growth, recipe.margin)
    for frame, reach in enumerate(reaches):
        culture = _earlier(grown, reach, frame * np.array(drift))
        pixels, shown = photograph(rng, draw(rng, culture, recipe.stain), recipe.camera)
        yield Scene(pixels, culture, shown)


def _earlier(grown: Culture, reach: float, shift: np.ndarray) -> Culture:
    somata = [replace(soma, centre=soma.centre + shift, outline=soma.outline + shift) for soma in grown.somata]
    culture, births, places = Culture(grown.shape, somata), np.zeros(len(grown.neurites)), {-1: -1}
    for index, neurite in enumerate(grown.neurites):
        if neurite.is_branch:
            stem = grown.neurites[neurite.parent].xy
            births[index] = births[neurite.parent] + np.hypot(*(stem - neurite.xy[0]).T).argmin()
        if (steps := int(reach - births[index])) > 2:
            places[index] = len(culture.neurites)
            xy, width, brightness = neurite.xy[:steps] + shift, neurite.width[:steps], neurite.brightness[:steps]
            culture.neurites.append(
                replace(neurite, xy=xy, width=width, brightness=brightness, parent=places[neurite.parent])
            )
    return culture
