"""Random recipes that span the microscopes, stains and faults that the network must know."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from fiji_rrs.simulate.camera import Camera
from fiji_rrs.simulate.clutter import Clutter
from fiji_rrs.simulate.culture import Growth
from fiji_rrs.simulate.fields import log_uniform
from fiji_rrs.simulate.scene import Recipe
from fiji_rrs.simulate.stain import Stain

FIELD = (256, 256)  # the counts below are for a field of this size


def _sometimes(rng: Generator, chance: float, low: float, high: float, otherwise: float = 0.0) -> float:
    return rng.uniform(low, high) if rng.random() < chance else otherwise


def _count(rng: Generator, chance: float, most: float) -> int:
    return int(log_uniform(rng, 1, max(most, 1) + 1)) if rng.random() < chance else 0


def widefield(rng: Generator, width: float | None = None) -> Recipe:
    """Ordinary fluorescence, from which the other kinds depart."""
    width = width or log_uniform(rng, 1.6, 5.5)
    room = min(1.0, 3 / width)
    radius = float(np.clip(width * log_uniform(rng, 2.3, 8), 6, 55))
    growth = Growth(
        cells=_count(rng, 0.75, min(8, 1500 / radius**2 + 1)),
        soma_radius=radius,
        soma_wobble=rng.uniform(0, 0.14),
        soma_spread=rng.uniform(0.08, 0.22),
        spindles=_sometimes(rng, 0.25, 0.1, 1),
        soma_brightness=log_uniform(rng, 1.4, 22),
        soma_pull=_sometimes(rng, 0.55, 0.2, 1.3),
        expression=_sometimes(rng, 0.4, 0, 0.9),
        twigs=_sometimes(rng, 0.12, 0, 0.04) * room,
        clumping=_sometimes(rng, 0.5, 0.2, 0.7),
        roots=_sometimes(rng, 0.95, 1.3, 5.5),
        reach=log_uniform(rng, 50, 220) / room**0.7,
        width=width,
        trunk=rng.uniform(1, min(3.2, 24 / width)),
        flare=_sometimes(rng, 0.6, 0, 1),
        branch_spacing=log_uniform(rng, 60, 400) / room,
        bend=log_uniform(rng, 0.004, 0.028) * room,
        wiggle=_sometimes(rng, 0.65, 0, 0.35),
        kinks=_sometimes(rng, 0.5, 0, 0.015) * room,
        spread=rng.uniform(0.1, 0.8),
        patchiness=rng.uniform(0.02, 0.4),
        axons=_count(rng, 0.75, 14 * room),
        alignment=_sometimes(rng, 0.3, 0.5, 0.95),
        bundling=_sometimes(rng, 0.4, 0, 0.4),
        following=_sometimes(rng, 0.35, 0, 0.7),
        own_axons=_sometimes(rng, 0.3, 0.3, 1),
        forks=_sometimes(rng, 0.6, 0.1, 0.9),
        stubs=_sometimes(rng, 0.3, 0, 3),
    )
    stain = Stain(
        squareness=2 + _sometimes(rng, 0.6, 0, 4),
        hollow=_sometimes(rng, 0.15, 0, 0.4),
        grain=_sometimes(rng, 0.4, 0, 0.25),
        beads=_sometimes(rng, 0.35, 0, 0.8),
        growth_cones=_sometimes(rng, 0.35, 0, 0.7),
        cone_size=min(rng.uniform(2, 3.6), 0.7 * radius / width),
        gaps=_sometimes(rng, 0.15, 0, 0.008),
        striation=_sometimes(rng, 0.3, 0.2, 0.7),
        overpasses=_sometimes(rng, 0.5, 0.2, 0.8),
        rim=_sometimes(rng, 0.2, 0.1, 1),
        glare=_sometimes(rng, 0.25, 0.1, 0.9),
        glare_reach=rng.uniform(0.3, 1.2),
        nucleus=rng.uniform(-0.9, 0.6),
        soma_edge=rng.uniform(0.6, 1.2 + 0.08 * radius),
        dome=_sometimes(rng, 0.5, 0, 0.7),
        lamellae=_sometimes(rng, 0.25, 0, 1),
        glow=_sometimes(rng, 0.6, 0, 1),
        glow_reach=rng.uniform(3, 14),
        adds=rng.random() < 0.7,
    )
    clutter = Clutter(
        size=width,
        debris=_count(rng, 0.8, 30 * room),
        blurs=_count(rng, 0.4, 4),
        halos=_count(rng, 0.12, 1),
        flat_cells=_count(rng, 0.3, 8 * room),
        flat_brightness=log_uniform(rng, 0.12, 1.2),
        flat_relief=float(rng.choice([0, 1, -1], p=[0.85, 0.05, 0.1])),
        dead_cells=_count(rng, 0.1, 2),
        glia=_sometimes(rng, 0.06, 0.1, 0.5),
        ghost_radius=radius,
        walls=_count(rng, 0.1, 1),
        puncta=log_uniform(rng, 0.001, 0.03) * room**2 * (rng.random() < 0.15),
        puncta_brightness=log_uniform(rng, 0.15, 1),
        haze=_sometimes(rng, 0.6, 0, 1),
        mottle=_sometimes(rng, 0.25, 0, 0.2),
        veins=_sometimes(rng, 0.06, 0, 0.4),
    )
    snr = log_uniform(rng, 2, 50)
    camera = Camera(
        snr=snr,
        shot=snr * log_uniform(rng, 0.005, 0.3),
        noise_grain=_sometimes(rng, 0.25, 0.4, 1.1),
        unevenness=_sometimes(rng, 0.3, 0, 0.4),
        stripes=_sometimes(rng, 0.12, 0, 0.25),
        shading=rng.uniform(0, 4),
        seams=_count(rng, 0.2, 2),
        padding=-1.0 * (rng.random() < 0.1),
        saturation=log_uniform(rng, 2.5, 12) if rng.random() < 0.3 else np.inf,
        black_level=_sometimes(rng, 0.12, -0.2, 0.45, -np.inf),
        gamma=_sometimes(rng, 0.1, 0.5, 1, 1),
        levels=log_uniform(rng, 4, 70) * (rng.random() < 0.35),
    )
    return Recipe(growth, stain, clutter, camera, margin=radius)


def faint(rng: Generator) -> Recipe:
    """Neurites no brighter than the noise, in a clean culture."""
    base = widefield(rng, log_uniform(rng, 2, 4.5))
    calm = rng.uniform(0, 1) ** 2
    growth = replace(
        base.growth,
        spread=rng.uniform(0.1, 0.35),
        patchiness=rng.uniform(0.05, 0.3),
        expression=0.0,
        twigs=0.0,
        wiggle=base.growth.wiggle * calm,
        kinks=base.growth.kinks * calm,
        bend=log_uniform(rng, 0.004, 0.022),
        axons=_count(rng, 0.7, 6),
    )
    clutter = replace(base.clutter, flat_cells=0, puncta=0, mottle=0, veins=0)
    camera = Camera(
        snr=log_uniform(rng, 0.7, 3.5), shot=rng.uniform(0, 0.2), shading=rng.uniform(0, 8), seams=_count(rng, 0.45, 2)
    )
    return replace(base, growth=growth, clutter=clutter, camera=camera)


def dense(rng: Generator) -> Recipe:
    """A mesh of axons, often over other cells."""
    base = widefield(rng, log_uniform(rng, 1.8, 4.2))
    growth = replace(
        base.growth,
        cells=_count(rng, 0.35, 14),
        soma_radius=base.growth.width * rng.uniform(3, 4.5),
        axons=int(log_uniform(rng, 8, 50)),
        branch_spacing=rng.uniform(150, 600),
        trunk=rng.uniform(1, 1.8),
        wiggle=rng.uniform(0.03, 0.35),
    )
    clutter = replace(base.clutter, flat_cells=_count(rng, 0.6, 8))
    return replace(base, growth=growth, clutter=clutter, camera=replace(base.camera, snr=log_uniform(rng, 5, 50)))


def co_culture(rng: Generator) -> Recipe:
    """A few sharp axons, or none, among cells that are stained as brightly."""
    base = widefield(rng, log_uniform(rng, 2, 4))
    growth = replace(
        base.growth, cells=0, axons=_count(rng, 0.7, 10), wiggle=rng.uniform(0.1, 0.35), trunk=rng.uniform(1, 2)
    )
    clutter = replace(
        base.clutter, flat_cells=int(rng.integers(2, 8)), flat_brightness=log_uniform(rng, 0.2, 2), flat_relief=0
    )
    return replace(base, growth=growth, clutter=clutter, camera=replace(base.camera, snr=log_uniform(rng, 6, 50)))


def clustered(rng: Generator) -> Recipe:
    """Small somata in heaps, with dark nuclei, and hardly brighter than the mesh that they lie in."""
    base = widefield(rng, log_uniform(rng, 1.7, 3.2))
    growth = replace(
        base.growth,
        cells=int(rng.integers(6, 26)),
        soma_radius=max(base.growth.width * rng.uniform(2.8, 4.5), 6.5),
        soma_brightness=log_uniform(rng, 1, 5),
        soma_pull=rng.uniform(0, 0.6),
        clumping=rng.uniform(0.4, 0.85),
        roots=rng.uniform(1, 2.5),
        expression=rng.uniform(0, 0.4),
        branch_spacing=400,
        twigs=0,
    )
    stain = replace(
        base.stain, nucleus=rng.uniform(-0.7, 0.1), grain=rng.uniform(0.1, 0.4), dome=0, glow=rng.uniform(0.2, 1.5)
    )
    camera = replace(base.camera, snr=log_uniform(rng, 6, 50))
    return Recipe(growth, stain, replace(base.clutter, flat_cells=0), camera, base.margin)


def punctate(rng: Generator) -> Recipe:
    """An antibody that dots the dendrites, and the background too, well above the camera's noise."""
    base = widefield(rng, log_uniform(rng, 2.5, 8))
    clutter = replace(
        base.clutter,
        size=min(base.clutter.size, rng.uniform(2.5, 5)),
        puncta=log_uniform(rng, 0.008, 0.1),
        puncta_brightness=log_uniform(rng, 0.15, 0.8),
        mottle=rng.uniform(0, 0.45),
        veins=_sometimes(rng, 0.5, 0.1, 0.6),
        ghosts=_count(rng, 0.5, 2),
    )
    stain = replace(base.stain, grain=rng.uniform(0.15, 0.4))
    camera = replace(base.camera, snr=log_uniform(rng, 8, 60))
    return Recipe(replace(base.growth, twigs=0), stain, clutter, camera, base.margin)


def compressed(rng: Generator) -> Recipe:
    """Eight bits with almost no noise, so bands and JPEG blocks are all the texture there is."""
    base = widefield(rng, log_uniform(rng, 2, 7))
    camera = replace(
        base.camera,
        snr=log_uniform(rng, 8, 150),
        levels=log_uniform(rng, 8, 70),
        jpeg=int(log_uniform(rng, 25, 95)) * (rng.random() < 0.8),
    )
    clutter = replace(base.clutter, halos=_count(rng, 0.3, 2), walls=_count(rng, 0.3, 1))
    return replace(base, clutter=clutter, camera=camera)


def confocal(rng: Generator) -> Recipe:
    """Wide dendrites in heavy speckle whose strength follows the haze."""
    base = widefield(rng, log_uniform(rng, 1.9, 4.8))
    growth = replace(
        base.growth,
        cells=int(rng.integers(1, 4)),
        soma_radius=(radius := rng.uniform(13, 30)),
        soma_brightness=log_uniform(rng, 0.9, 4),
        spindles=_sometimes(rng, 0.3, 0, 0.4),
        reach=rng.uniform(100, 260),
        spread=rng.uniform(0.3, 0.7),
        following=rng.uniform(0, 0.7),
        forks=rng.uniform(0.3, 0.9),
        branch_spacing=log_uniform(rng, 70, 300),
        axons=int(rng.uniform(0, 4) ** 2),
        soma_pull=rng.uniform(0, 0.9),
        trunk=rng.uniform(1.3, 3.2),
        roots=rng.uniform(2, 7),
        flare=rng.uniform(0.15, 1),
        expression=rng.uniform(0, 0.5),
        twigs=0,
    )
    clutter = replace(
        base.clutter,
        flat_cells=0,
        puncta=log_uniform(rng, 0.003, 0.15) * (rng.random() < 0.8),
        puncta_brightness=log_uniform(rng, 0.2, 1.1),
        haze=rng.uniform(0.05, 0.9),
        glia=_sometimes(rng, 0.65, 0.15, 0.9),
        ghosts=_count(rng, 0.4, 2),
        ghost_radius=radius,
        halos=0,
        walls=0,
    )
    camera = Camera(
        snr=log_uniform(rng, 1.5, 12),
        shot=log_uniform(rng, 0.5, 6),
        skew=rng.uniform(0, 0.6),
        noise_grain=_sometimes(rng, 0.5, 0.3, 0.9),
        unevenness=rng.uniform(0, 0.4),
        shading=0.5,
        saturation=log_uniform(rng, 4, 30),
    )
    stain = replace(
        base.stain,
        grain=rng.uniform(0.05, 0.4),
        squareness=rng.uniform(2, 6),
        hollow=_sometimes(rng, 0.4, 0, 0.4),
        nucleus=rng.uniform(-0.5, 0.4),
        rim=_sometimes(rng, 0.5, 0.1, 0.8),
        glare=0,
        glow=rng.uniform(0, 0.3),
        growth_cones=0,
    )
    return replace(base, growth=growth, stain=stain, clutter=clutter, camera=camera)


def magnified(rng: Generator) -> Recipe:
    return widefield(rng, log_uniform(rng, 5.5, 21))


def striated(rng: Generator) -> Recipe:
    """A large neuron whose wide dendrites show their fibres, and may outshine its soma."""
    base = (confocal if rng.random() < 0.5 else widefield)(rng)
    growth = replace(
        base.growth,
        cells=int(rng.integers(1, 3)),
        soma_radius=rng.uniform(22, 52),
        soma_brightness=log_uniform(rng, 0.9, 7),
        soma_pull=rng.uniform(0.3, 1.2),
        width=rng.uniform(3, 6),
        trunk=rng.uniform(2.2, 4.5),
        roots=rng.uniform(2.5, 6),
        reach=rng.uniform(200, 400),
        flare=rng.uniform(0.2, 0.8),
        bend=rng.uniform(0.003, 0.01),
        axons=_count(rng, 0.8, 6),
        twigs=0,
    )
    stain = replace(base.stain, striation=rng.uniform(0.2, 0.85), hollow=_sometimes(rng, 0.5, 0, 0.5), beads=0, glare=0)
    camera = replace(base.camera, snr=log_uniform(rng, 4, 60))
    if rng.random() < 0.35:  # as prepared for a figure
        camera = replace(camera, black_level=rng.uniform(0.3, 1), saturation=rng.uniform(2.5, 6), shading=0)
    return Recipe(growth, stain, replace(base.clutter, flat_cells=0), camera, 0.0)


def transfected(rng: Generator) -> Recipe:
    """A few cells that saturate the camera, with long spiny axons, among dim and dead ones."""
    base = widefield(rng, log_uniform(rng, 2, 5))
    growth = replace(
        base.growth,
        cells=int(rng.integers(1, 4)),
        soma_radius=base.growth.width * rng.uniform(3.5, 7),
        soma_brightness=log_uniform(rng, 4, 40),
        soma_pull=rng.uniform(0.2, 1.3),
        expression=rng.uniform(0.7, 1.6),
        roots=rng.uniform(2, 7),
        reach=rng.uniform(35, 110),
        own_axons=1,
        stubs=rng.uniform(0, 6),
        twigs=_sometimes(rng, 0.6, 0, 0.03),
        wiggle=rng.uniform(0.1, 0.4),
        kinks=rng.uniform(0, 0.02),
        axons=_count(rng, 0.7, 4),
    )
    stain = replace(
        base.stain,
        glare=rng.uniform(0.1, 0.9),
        growth_cones=rng.uniform(0.1, 0.8),
        lamellae=rng.uniform(0, 0.6),
        nucleus=rng.uniform(-0.2, 0.6),
        dome=rng.uniform(0.2, 0.8),
        rim=0,
    )
    camera = replace(base.camera, snr=log_uniform(rng, 6, 60), saturation=log_uniform(rng, 3, 30))
    return Recipe(growth, stain, replace(base.clutter, dead_cells=_count(rng, 0.4, 2), flat_cells=0), camera, 0.0)


def young(rng: Generator) -> Recipe:
    """Short neurites that end in large growth cones."""
    base = widefield(rng, log_uniform(rng, 2, 4.5))
    radius = base.growth.width * rng.uniform(3.8, 6.5)
    growth = replace(
        base.growth,
        cells=int(rng.integers(1, 4)),
        soma_radius=radius,
        soma_brightness=log_uniform(rng, 3, 12),
        reach=radius * rng.uniform(1.5, 6),
        own_axons=0.7,
        branch_spacing=600,
        twigs=0,
        axons=_count(rng, 0.4, 3),
    )
    return replace(
        base, growth=growth, stain=replace(base.stain, growth_cones=0.9, cone_size=0.7 * radius / growth.width)
    )


def cell_line(rng: Generator) -> Recipe:
    """Flat, angular cells in clumps, with a bright patchy rim and few, short processes."""
    base = widefield(rng, log_uniform(rng, 1.8, 3.5))
    growth = replace(
        base.growth,
        cells=int(rng.integers(4, 18)),
        soma_radius=rng.uniform(8, 18),
        soma_brightness=log_uniform(rng, 1, 7),
        soma_wobble=rng.uniform(0.05, 0.18),
        soma_pull=rng.uniform(0.3, 1.3),
        spindles=rng.uniform(0, 0.5),
        clumping=rng.uniform(0.55, 0.9),
        roots=rng.uniform(0.6, 2.2),
        reach=rng.uniform(15, 70),
        flare=rng.uniform(0.4, 1),
        expression=rng.uniform(0.1, 0.5),
        own_axons=rng.uniform(0, 0.2),
        axons=_count(rng, 0.3, 3),
        twigs=0,
    )
    stain = replace(
        base.stain,
        rim=_sometimes(rng, 0.75, 0.3, 2),
        nucleus=rng.uniform(-0.7, 0),
        grain=rng.uniform(0.05, 0.3),
        growth_cones=rng.uniform(0, 0.7),
        cone_size=2,
        glare=0,
    )
    camera = replace(base.camera, snr=log_uniform(rng, 5, 50), black_level=_sometimes(rng, 0.5, 0.1, 0.6, -np.inf))
    if rng.random() < 0.5:
        camera = replace(camera, levels=log_uniform(rng, 6, 30), jpeg=int(rng.uniform(60, 98)), shading=0.3)
    clutter = replace(base.clutter, flat_cells=0, debris=_count(rng, 0.9, 40))
    return Recipe(growth, stain, clutter, camera, base.margin)


def drawn(rng: Generator) -> Recipe:
    """Masks and test figures: even lines, often straight, with little or no noise."""
    base = widefield(rng, log_uniform(rng, 1.3, 14))
    straight = float(rng.random() < 0.5)
    growth = replace(
        base.growth, spread=0.02, patchiness=0.0, bend=base.growth.bend * straight, wiggle=base.growth.wiggle * straight
    )
    growth = replace(
        growth, soma_brightness=log_uniform(rng, 1, 4), flare=0.0, trunk=min(growth.trunk, 1.5), expression=0
    )
    if rng.random() < 0.3:  # a whole arbor, whose soma is little wider than its trunks
        width = rng.uniform(1.5, 3.5)
        growth = replace(growth, cells=1, width=width, soma_radius=width * rng.uniform(2.2, 4), roots=3.5, reach=170)
        growth = replace(growth, trunk=2, branch_spacing=rng.uniform(30, 70), wiggle=0.3, bend=0.02, axons=0, forks=0.7)
    camera = Camera(snr=log_uniform(rng, 5, 3000), shot=0, shading=0)
    if rng.random() < 0.4:
        camera = replace(camera, snr=1e4, black_level=0.5, saturation=rng.choice([0.51, 0.9]))
    stain = Stain(
        squareness=rng.uniform(2, 8), nucleus=0, glow=0, soma_edge=rng.uniform(0, 1.5), adds=rng.random() < 0.3
    )
    return Recipe(growth, stain, Clutter(debris=0, blurs=0, haze=0), camera, base.margin)


def phase_contrast(rng: Generator) -> Recipe:
    """As it looks once inverted: bright neurites with dark fringes, and somata dark or mottled."""
    base = widefield(rng, log_uniform(rng, 1.3, 3.5))
    stain = replace(base.stain, glow=rng.uniform(-1, -0.6), glow_reach=rng.uniform(2.5, 7), nucleus=rng.uniform(-1, 0))
    camera = replace(base.camera, snr=log_uniform(rng, 2, 20), shot=0, black_level=-np.inf, padding=0)
    growth = replace(
        base.growth,
        cells=int(log_uniform(rng, 2, 40)),
        soma_radius=max(base.growth.width * rng.uniform(2.3, 5), 4.5),
        soma_brightness=rng.uniform(3, 10),
        expression=0,
        roots=rng.uniform(0.3, 2),
        reach=rng.uniform(25, 90),
        clumping=0.5,
    )
    return replace(
        base,
        growth=growth,
        stain=replace(stain, grain=rng.uniform(0.1, 0.6), dome=0, shadow=rng.normal(0, 1)),
        camera=camera,
    )


def vessels(rng: Generator) -> Recipe:
    """As they look once inverted: tortuous trees on textured tissue, inside a blank surround."""
    width = log_uniform(rng, 1.6, 3.2)
    growth = Growth(
        cells=0,
        axons=int(rng.uniform(3, 12)),
        width=width,
        trunk=rng.uniform(2.5, 5),
        reach=rng.uniform(80, 200),
        branch_spacing=rng.uniform(50, 130),
        bend=rng.uniform(0.008, 0.03),
        wiggle=rng.uniform(0.1, 0.5),
        kinks=0.003,
        thick_axons=0.7,
        spread=rng.uniform(0.15, 0.4),
        alignment=rng.uniform(0, 0.8),
    )
    stain = Stain(
        squareness=rng.uniform(2, 3.5), hollow=_sometimes(rng, 0.5, 0, 0.4), glow=rng.uniform(-0.3, 0.1), adds=False
    )
    clutter = Clutter(
        size=width,
        debris=_count(rng, 0.3, 6),
        blurs=_count(rng, 0.4, 3),
        haze=rng.uniform(0, 2),
        mottle=rng.uniform(0.05, 0.45),
        veins=_sometimes(rng, 0.6, 0, 1.5),
    )
    camera = Camera(
        snr=log_uniform(rng, 1.8, 9),
        shot=0,
        noise_grain=rng.uniform(0.3, 0.9),
        shading=rng.uniform(0, 10),
        padding=float(rng.random() < 0.4),
        levels=rng.uniform(4, 14),
    )
    return Recipe(growth, stain, clutter, camera)


KINDS: dict[Callable[[Generator], Recipe], float] = {
    widefield: 0.12,
    faint: 0.11,
    dense: 0.06,
    co_culture: 0.1,
    clustered: 0.03,
    punctate: 0.05,
    compressed: 0.06,
    confocal: 0.16,
    magnified: 0.03,
    striated: 0.05,
    transfected: 0.06,
    young: 0.025,
    cell_line: 0.04,
    drawn: 0.035,
    phase_contrast: 0.01,
    vessels: 0.06,
}


def random_recipe(rng: Generator) -> Recipe:
    return list(KINDS)[rng.choice(len(KINDS), p=list(KINDS.values()))](rng)


def for_area(recipe: Recipe, times: float) -> Recipe:
    """The recipe for a field with so many times the area of `FIELD`."""
    growth, clutter = recipe.growth, recipe.clutter
    counted = ("debris", "blurs", "flat_cells", "dead_cells", "ghosts")
    more: dict[str, Any] = {name: round(getattr(clutter, name) * times) for name in counted}
    growth = replace(growth, cells=round(growth.cells * times), axons=round(growth.axons * times**0.5))
    return replace(recipe, growth=growth, clutter=replace(clutter, **more))
