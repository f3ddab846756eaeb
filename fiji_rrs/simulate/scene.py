"""A simulated picture together with its truth."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from fiji_rrs.simulate.camera import Camera, photograph
from fiji_rrs.simulate.clutter import Clutter, scatter
from fiji_rrs.simulate.culture import Culture, Growth, grow
from fiji_rrs.simulate.stain import Stain, draw


@dataclass(frozen=True)
class Recipe:
    growth: Growth = field(default_factory=Growth)
    stain: Stain = field(default_factory=Stain)
    clutter: Clutter = field(default_factory=Clutter)
    camera: Camera = field(default_factory=Camera)
    margin: float = -40.0  # how far outside the field somata may lie


@dataclass(frozen=True)
class Scene:
    pixels: np.ndarray
    culture: Culture
    shown: np.ndarray  # False under padding


def simulate(shape: tuple[int, int] = (768, 1024), seed: int = 0, recipe: Recipe | None = None) -> Scene:
    """The same shape, seed and recipe always give the same scene."""
    recipe = recipe or Recipe()
    rng = np.random.default_rng(seed)
    culture = grow(rng, shape, recipe.growth, recipe.margin)
    light = draw(rng, culture, recipe.stain) + scatter(rng, shape, recipe.clutter)
    pixels, shown = photograph(rng, light, recipe.camera)
    return Scene(pixels, culture, shown)
