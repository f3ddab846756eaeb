"""Random recipes that span the microscopes, stains and faults that the network must know."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from numpy.random import Generator

from fiji_rrs.simulate.kinds.cultures import (
    cell_line,
    clustered,
    co_culture,
    dendritic,
    dense,
    felt,
    mature,
    striated,
    stunted,
    thicket,
    transfected,
    young,
)
from fiji_rrs.simulate.kinds.imaging import (
    compressed,
    confocal,
    drawn,
    faint,
    magnified,
    phase_contrast,
    punctate,
    vessels,
)
from fiji_rrs.simulate.kinds.ordinary import widefield
from fiji_rrs.simulate.scene import Recipe

KINDS: dict[Callable[[Generator], Recipe], float] = {
    widefield: 0.035,
    faint: 0.14,
    dense: 0.02,
    felt: 0.04,
    co_culture: 0.065,
    clustered: 0.02,
    punctate: 0.08,
    compressed: 0.025,
    confocal: 0.05,
    mature: 0.025,
    thicket: 0.045,
    dendritic: 0.085,
    magnified: 0.03,
    striated: 0.04,
    transfected: 0.09,
    young: 0.02,
    stunted: 0.045,
    cell_line: 0.02,
    drawn: 0.055,
    phase_contrast: 0.005,
    vessels: 0.065,
}


def random_kind(rng: Generator) -> Callable[[Generator], Recipe]:
    return list(KINDS)[rng.choice(len(KINDS), p=list(KINDS.values()))]


def random_recipe(rng: Generator) -> Recipe:
    return random_kind(rng)(rng)


def for_area(recipe: Recipe, times: float) -> Recipe:
    """The recipe for a field with so many times the area of 256 × 256."""
    growth, clutter = recipe.growth, recipe.clutter
    counted = ("debris", "blurs", "flat_cells", "dead_cells", "ghosts")
    more: dict[str, Any] = {name: round(getattr(clutter, name) * times) for name in counted}
    growth = replace(growth, cells=round(growth.cells * times), axons=round(growth.axons * times**0.5))
    return replace(recipe, growth=growth, clutter=replace(clutter, **more))
