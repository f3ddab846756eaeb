"""Random recipes that span the microscopes, stains and faults that the network must know."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from fiji_rrs.simulate.kinds.cell_lines import actin, cell_line
from fiji_rrs.simulate.kinds.cultures import (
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

Kind = Callable[[Generator], Recipe]

KINDS: dict[Kind, float] = {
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
    actin: 0.04,
    drawn: 0.055,
    phase_contrast: 0.005,
    vessels: 0.065,
}


def random_kind(rng: Generator, kinds: dict[Kind, float] = KINDS) -> Kind:
    shares = np.array(list(kinds.values()))
    return list(kinds)[rng.choice(len(kinds), p=shares / shares.sum())]


def random_recipe(rng: Generator) -> Recipe:
    return random_kind(rng)(rng)


def for_area(recipe: Recipe, times: float) -> Recipe:
    """The recipe for a field with so many times the area of 256 × 256."""
    growth, clutter = recipe.growth, recipe.clutter
    counted = ("debris", "blurs", "flat_cells", "dead_cells", "ghosts", "spread_cells")
    more: dict[str, Any] = {name: round(getattr(clutter, name) * times) for name in counted}
    growth = replace(growth, cells=round(growth.cells * times), axons=round(growth.axons * times**0.5))
    return replace(recipe, growth=growth, clutter=replace(clutter, **more))
