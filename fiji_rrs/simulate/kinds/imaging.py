"""Kinds that differ in how they were photographed."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from fiji_rrs.simulate.camera import Camera
from fiji_rrs.simulate.clutter import Clutter
from fiji_rrs.simulate.culture import Growth
from fiji_rrs.simulate.fields import log_uniform
from fiji_rrs.simulate.kinds.ordinary import some, sometimes, widefield
from fiji_rrs.simulate.scene import Recipe
from fiji_rrs.simulate.stain import Stain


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
        drift=0.0,
        wiggle=base.growth.wiggle * calm,
        kinks=base.growth.kinks * calm,
        bend=log_uniform(rng, 0.004, 0.022),
        axons=some(rng, 0.7, 6),
    )
    clutter = replace(base.clutter, flat_cells=0, puncta=0, mottle=0, veins=0)
    camera = Camera(
        snr=log_uniform(rng, 0.7, 3.5), shot=rng.uniform(0, 0.2), shading=rng.uniform(0, 8), seams=some(rng, 0.45, 2)
    )
    return replace(base, growth=growth, clutter=clutter, camera=camera)


def punctate(rng: Generator) -> Recipe:
    """An antibody that dots the dendrites, and the background too, well above the camera's noise."""
    base = widefield(rng, log_uniform(rng, 2.5, 8))
    clutter = replace(
        base.clutter,
        size=min(base.clutter.size, rng.uniform(2.5, 6)),
        puncta=log_uniform(rng, 0.004, 0.08),
        puncta_brightness=log_uniform(rng, 0.15, 0.9),
        puncta_webs=sometimes(rng, 0.7, 0.3, 1),
        puncta_threads=int(sometimes(rng, 0.6, 5, 40)),
        mottle=rng.uniform(0.05, 0.55),
        veins=sometimes(rng, 0.5, 0.1, 0.6),
        ghosts=some(rng, 0.7, 3),
        aggregates=some(rng, 0.2, 2),
    )
    stain = replace(base.stain, grain=rng.uniform(0.15, 0.4))
    camera = replace(base.camera, snr=log_uniform(rng, 8, 60), noise_grain=sometimes(rng, 0.5, 0.4, 1))
    growth = replace(base.growth, twigs=0, stubs=0, expression=0.2, spread=0.25, axons=some(rng, 0.6, 3))
    return Recipe(
        replace(growth, soma_brightness=max(growth.soma_brightness, 2.5)), stain, clutter, camera, base.margin
    )


def compressed(rng: Generator) -> Recipe:
    """Eight bits with almost no noise, so bands and JPEG blocks are all the texture there is."""
    base = widefield(rng, log_uniform(rng, 2, 7))
    camera = replace(
        base.camera,
        snr=log_uniform(rng, 8, 150),
        levels=log_uniform(rng, 8, 70),
        jpeg=int(log_uniform(rng, 25, 95)) * (rng.random() < 0.8),
    )
    clutter = replace(base.clutter, halos=some(rng, 0.3, 2), walls=some(rng, 0.3, 1))
    return replace(base, clutter=clutter, camera=camera)


def confocal(rng: Generator) -> Recipe:
    """Wide dendrites in heavy speckle whose strength follows the haze."""
    base = widefield(rng, log_uniform(rng, 1.9, 4.8))
    growth = replace(
        base.growth,
        cells=int(rng.integers(1, 4)),
        soma_radius=(radius := rng.uniform(13, 30)),
        soma_brightness=log_uniform(rng, 0.9, 4),
        spindles=sometimes(rng, 0.3, 0, 0.4),
        reach=rng.uniform(100, 260),
        spread=rng.uniform(0.3, 0.7),
        following=rng.uniform(0, 0.7),
        tension=rng.uniform(0.4, 1),
        forks=rng.uniform(0.3, 0.9),
        branch_spacing=log_uniform(rng, 70, 300),
        axons=int(rng.uniform(0, 4) ** 2),
        soma_pull=rng.uniform(0, 0.9),
        trunk=rng.uniform(1.3, 3.2),
        roots=rng.uniform(2, 7),
        clumping=rng.uniform(0, 0.6),
        flare=rng.uniform(0.15, 1),
        expression=rng.uniform(0, 0.5),
        twigs=0,
    )
    clutter = replace(
        base.clutter,
        flat_cells=0,
        puncta=log_uniform(rng, 0.003, 0.15) * (rng.random() < 0.8),
        puncta_brightness=log_uniform(rng, 0.2, 1.1),
        puncta_webs=sometimes(rng, 0.3, 0.2, 0.8),
        haze=rng.uniform(0.05, 0.9),
        glia=sometimes(rng, 0.65, 0.15, 0.9),
        ghosts=some(rng, 0.4, 2),
        ghost_radius=radius,
        aggregates=some(rng, 0.3, 2),
        halos=0,
        walls=0,
    )
    camera = Camera(
        snr=log_uniform(rng, 1.5, 12),
        shot=log_uniform(rng, 0.5, 6),
        skew=rng.uniform(0, 0.6),
        noise_grain=sometimes(rng, 0.5, 0.3, 0.9),
        unevenness=rng.uniform(0, 0.4),
        shading=0.5,
        saturation=log_uniform(rng, 4, 30),
    )
    stain = replace(
        base.stain,
        grain=rng.uniform(0.05, 0.4),
        squareness=rng.uniform(2, 6),
        hollow=sometimes(rng, 0.4, 0, 0.4),
        nucleus=rng.uniform(-0.5, 0.4),
        rim=sometimes(rng, 0.5, 0.1, 0.8),
        glare=0,
        glow=rng.uniform(0, 0.3),
        growth_cones=0,
    )
    return replace(base, growth=growth, stain=stain, clutter=clutter, camera=camera)


def magnified(rng: Generator) -> Recipe:
    return widefield(rng, log_uniform(rng, 5.5, 24))


def drawn(rng: Generator) -> Recipe:
    """Masks and test figures: even lines, often straight, with little or no noise."""
    base = widefield(rng, log_uniform(rng, 1.3, 14) if rng.random() < 0.75 else rng.uniform(14, 27))
    straight = float(rng.random() < 0.5)
    growth = replace(
        base.growth,
        axons=max(base.growth.axons, 1),
        spread=0.02,
        patchiness=0.0,
        bend=base.growth.bend * straight,
        wiggle=base.growth.wiggle * straight,
    )
    growth = replace(
        growth, soma_brightness=log_uniform(rng, 1, 4), flare=0.0, trunk=min(growth.trunk, 1.5), expression=0, drift=0
    )
    if rng.random() < 0.45 and growth.width < 14:  # a whole arbor, whose soma is little wider than its trunks
        width = rng.uniform(1.5, 3.5)
        growth = replace(growth, cells=1, width=width, soma_radius=width * rng.uniform(2.2, 4), roots=3.5, reach=170)
        growth = replace(growth, trunk=2, branch_spacing=rng.uniform(30, 70), wiggle=0.3, bend=0.02, axons=0, forks=0.7)
    camera = Camera(snr=log_uniform(rng, 5, 3000), shot=0, shading=0)
    if rng.random() < 0.4:
        camera = replace(camera, snr=1e4, black_level=0.5, saturation=rng.choice([0.51, 0.9]))
    stain = Stain(
        squareness=2 + sometimes(rng, 0.65, 0, 6),
        nucleus=0,
        glow=0,
        soma_edge=rng.uniform(0, 1.5),
        adds=rng.random() < 0.3,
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
        squareness=rng.uniform(2, 3.5), hollow=sometimes(rng, 0.5, 0, 0.4), glow=rng.uniform(-0.3, 0.1), adds=False
    )
    clutter = Clutter(
        size=width,
        debris=some(rng, 0.3, 6),
        blurs=some(rng, 0.4, 3),
        haze=rng.uniform(0, 2),
        mottle=rng.uniform(0.05, 0.45),
        veins=sometimes(rng, 0.6, 0, 1.5),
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
