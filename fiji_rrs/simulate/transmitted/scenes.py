"""Random live cultures under random microscopes, with their truth."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from fiji_rrs.simulate.culture import Growth
from fiji_rrs.simulate.fields import log_uniform
from fiji_rrs.simulate.kinds.ordinary import some, sometimes
from fiji_rrs.simulate.scene import Scene
from fiji_rrs.simulate.transmitted.cells import Body, delay
from fiji_rrs.simulate.transmitted.dish import AREA, Dish, litter
from fiji_rrs.simulate.transmitted.optics import Optics, photograph
from fiji_rrs.simulate.transmitted.plating import plate_out


@dataclass(frozen=True)
class LiveRecipe:
    growth: Growth
    body: Body
    dish: Dish
    optics: Optics


Living = tuple[Growth, Body, Dish]


def simulate_live(shape: tuple[int, int], seed: int, recipe: LiveRecipe) -> Scene:
    rng = np.random.default_rng(seed)
    culture = plate_out(rng, shape, recipe.growth)
    specimen = delay(rng, culture, recipe.body) + litter(rng, culture, recipe.dish, recipe.body.scale)
    return Scene(photograph(rng, specimen, recipe.optics), culture, np.ones(shape, bool))


def random_live_recipe(
    rng: Generator, shape: tuple[int, int], culture: str | None = None, microscope: str | None = None
) -> LiveRecipe:
    """`culture` is a key of `CULTURES`, and `microscope` one of `SHARES`."""
    microscope = microscope or str(rng.choice(list(SHARES), p=list(SHARES.values())))
    is_magnified = rng.random() < (0.15 if microscope == "processed" else 0.65)
    scale = log_uniform(rng, 1.25, 3.6) if is_magnified else rng.uniform(0.88, 1.2)
    culture = culture or str(rng.choice(list(CULTURES), p=(0.36, 0.17, 0.22, 0.25)))
    living = CULTURES[culture](rng, scale, shape[0] * shape[1] / AREA / scale**2)
    return LiveRecipe(*living, _optics(rng, microscope, scale))


def _network(rng: Generator, scale: float, area: float) -> Living:
    """Primary neurons after a week or more: a mesh of fine neurites, strewn with the cells that died at plating."""
    growth = Growth(
        cells=rng.poisson(area * log_uniform(rng, 0.6, 2.6) + 0.5),
        soma_radius=scale * rng.uniform(5.2, 9.5),
        soma_wobble=rng.uniform(0.02, 0.08),
        soma_spread=rng.uniform(0.1, 0.22),
        spindles=sometimes(rng, 0.6, 0.03, 0.15),
        soma_brightness=rng.uniform(4, 9),
        clumping=rng.uniform(0.1, 0.5),
        soma_pull=rng.uniform(0, 0.55),
        roots=rng.uniform(3, 8),
        reach=scale * rng.uniform(35, 90),
        width=scale * rng.uniform(1.0, 1.45),
        trunk=rng.uniform(1.2, 2.6),
        flare=rng.uniform(0.05, 0.45),
        branch_spacing=scale * rng.uniform(45, 140),
        bend=rng.uniform(0.004, 0.018) / scale,
        wiggle=rng.uniform(0.02, 0.12),
        kinks=rng.uniform(0, 0.012) / scale,
        spread=rng.uniform(0.3, 0.6),
        patchiness=rng.uniform(0.1, 0.3),
        axons=int(area**0.5 * log_uniform(rng, 2.5, 40)),
        entering=0.6,
        thick_axons=rng.uniform(0.05, 0.3),
        bundling=rng.uniform(0, 0.45),
        forks=0.4,
        stubs=sometimes(rng, 0.5, 0, 5),
    )
    body = Body(
        scale=scale,
        neurite=log_uniform(rng, 0.12, 0.26),
        soma=rng.uniform(0.9, 2.4),
        roundness=rng.uniform(0.45, 1),
        grain=rng.uniform(0.05, 0.15),
        fusion=rng.uniform(0, 0.8),
        lamellae=rng.uniform(0, 0.4),
        dying=rng.uniform(0, 0.2),
        beads=rng.uniform(0.05, 0.5),
        cones=rng.uniform(0, 0.15),
    )
    dish = Dish(
        dead_cells=log_uniform(rng, 1.5, 11),
        heaps=rng.uniform(0, 0.45),
        specks=log_uniform(rng, 5, 70),
        trails=sometimes(rng, 0.3, 0, 2),
        flakes=sometimes(rng, 0.1, 0, 0.2),
        scratches=some(rng, 0.08, 3),
        moulding=sometimes(rng, 0.2, 0.003, 0.015),
        film=rng.uniform(0, 0.012),
    )
    return growth, body, dish


def _degenerating(rng: Generator, scale: float, area: float) -> Living:
    growth, body, dish = _network(rng, scale, area)
    growth = replace(growth, soma_radius=scale * rng.uniform(6.5, 13), soma_spread=0.22, axons=growth.axons // 2)
    growth = replace(growth, soma_pull=rng.uniform(0, 0.3), flare=rng.uniform(0, 0.2), roots=rng.uniform(1, 6))
    body = replace(body, dying=rng.uniform(0.5, 1), beads=rng.uniform(0.7, 1), neurite=0.8 * body.neurite)
    return growth, body, replace(dish, specks=log_uniform(rng, 50, 260), trails=rng.uniform(1, 9))


def _young(rng: Generator, scale: float, area: float) -> Living:
    """The first days: a few stout neurites with growth cones, and cells that have none yet."""
    growth, body, dish = _network(rng, scale, area)
    growth = replace(
        growth,
        cells=rng.poisson(area * log_uniform(rng, 0.4, 14)),
        soma_radius=scale * rng.uniform(4.5, 10),
        roots=rng.uniform(0.2, 4.5),
        reach=scale * log_uniform(rng, 15, 80),
        width=scale * rng.uniform(1.2, 2.6),
        flare=rng.uniform(0.2, 0.8),
        soma_pull=rng.uniform(0.1, 0.9),
        bend=rng.uniform(0.008, 0.03) / scale,
        axons=some(rng, 0.5, 2 * area**0.5),
    )
    body = replace(body, neurite=log_uniform(rng, 0.2, 0.8), cones=rng.uniform(0.1, 0.7), dying=0.03)
    body = replace(body, soma=log_uniform(rng, 0.6, 3.5), grain=log_uniform(rng, 0.05, 0.3))
    dish = replace(dish, dead_cells=log_uniform(rng, 0.1, 4), specks=log_uniform(rng, 0.5, 20), heaps=dish.heaps / 2)
    return growth, body, replace(dish, trails=0)


def _cell_line(rng: Generator, scale: float, area: float) -> Living:
    """Flat, angular and spindle-shaped cells with short processes, in chains and islands, up to confluence."""
    growth, body, dish = _network(rng, scale, area)
    radius = rng.uniform(4.6, 8.5)
    growth = replace(
        growth,
        cells=rng.poisson(area * AREA * log_uniform(rng, 0.1, 0.5) / (np.pi * radius**2)),
        soma_radius=scale * radius,
        soma_wobble=rng.uniform(0.06, 0.15),
        soma_spread=rng.uniform(0.13, 0.24),
        spindles=rng.uniform(0.25, 0.7),
        clumping=rng.uniform(0.35, 0.85),
        soma_pull=rng.uniform(0.5, 1.3),
        roots=rng.uniform(1.5, 3.2),
        reach=scale * rng.uniform(10, 32),
        width=scale * rng.uniform(1.2, 1.9),
        flare=rng.uniform(0.4, 0.9),
        branch_spacing=scale * rng.uniform(25, 80),
        bend=rng.uniform(0.01, 0.035) / scale,
        kinks=rng.uniform(0, 0.04) / scale,
        axons=some(rng, 0.5, 2 * area**0.5),
        stubs=rng.uniform(0, 1),
    )
    body = replace(
        body,
        neurite=log_uniform(rng, 0.18, 0.4),
        soma=rng.uniform(0.55, 1.35),
        roundness=rng.uniform(0.35, 0.95),
        grain=rng.uniform(0.05, 0.12),
        fusion=rng.uniform(0.3, 1),
        dying=0.02,
        beads=0.1,
        cones=rng.uniform(0.1, 0.5),
    )
    dish = replace(dish, dead_cells=log_uniform(rng, 0.2, 2), specks=log_uniform(rng, 0.3, 8), trails=0)
    return growth, body, replace(dish, moulding=sometimes(rng, 0.5, 0.003, 0.018), flakes=sometimes(rng, 0.3, 0, 0.2))


CULTURES: dict[str, Callable[[Generator, float, float], Living]] = {
    "network": _network,
    "degenerating": _degenerating,
    "young": _young,
    "cell line": _cell_line,
}
SHARES = {"processed": 0.42, "phase": 0.19, "bright-field": 0.28, "dic": 0.11}


def _optics(rng: Generator, kind: str, scale: float) -> Optics:
    optics = Optics(
        kind=kind,
        blur=rng.uniform(0.35, 0.75) * scale**0.7,
        shear=scale,
        heading=rng.uniform(0, 2 * np.pi),
        noise=log_uniform(rng, 0.006, 0.035),
        noise_grain=sometimes(rng, 0.5, 0.4, 0.9),
        shading=rng.uniform(0, 0.12),
        dust=some(rng, 0.3, 6),
        jpeg=int(sometimes(rng, 0.2, 60, 95)),
    )
    if kind == "processed":
        return replace(
            optics,
            blur=rng.uniform(0.35, 0.65) * scale**0.7,
            halo=scale * log_uniform(rng, 0.3, 1.1),
            defocus=scale**2 * log_uniform(rng, 0.1, 0.8),
            bias=sometimes(rng, 0.5, 0, 0.12),
            gain=log_uniform(rng, 1.1, 1.9),
            noise=log_uniform(rng, 0.007, 0.018),
            noise_grain=rng.uniform(0.3, 0.7),
            shading=0.0,
            dust=some(rng, 0.04, 2),
            jpeg=int(sometimes(rng, 0.08, 75, 95)),
        )
    if kind == "phase":
        halo, defocus = scale * log_uniform(rng, 2, 9), scale**2 * rng.normal(0, 0.35)
        return replace(optics, halo=halo, ring=rng.uniform(0.4, 0.75), defocus=defocus, gain=rng.uniform(0.4, 1.1))
    if kind == "dic":
        return replace(optics, bias=rng.uniform(0.5, 1.4), gain=rng.uniform(0.4, 1.1), noise=0.6 * optics.noise)
    defocus = scale**2 * log_uniform(rng, 0.4, 2.5) * rng.choice([-1, 1])
    optics = replace(optics, defocus=defocus, bias=sometimes(rng, 0.5, 0, 0.6), gain=rng.uniform(0.5, 1.3))
    return replace(optics, noise=0.7 * optics.noise, dust=some(rng, 0.8, 40))
