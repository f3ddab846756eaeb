"""Kinds that differ in what grows there."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from fiji_rrs.simulate.fields import log_uniform
from fiji_rrs.simulate.kinds.imaging import confocal
from fiji_rrs.simulate.kinds.ordinary import some, sometimes, widefield
from fiji_rrs.simulate.scene import Recipe


def dense(rng: Generator) -> Recipe:
    """A mesh of axons, often over other cells."""
    base = widefield(rng, log_uniform(rng, 1.8, 4.2))
    growth = replace(
        base.growth,
        cells=some(rng, 0.35, 14),
        soma_radius=base.growth.width * rng.uniform(3, 4.5),
        axons=int(log_uniform(rng, 8, 50)),
        branch_spacing=rng.uniform(150, 600),
        trunk=rng.uniform(1, 1.8),
        wiggle=rng.uniform(0.03, 0.35),
    )
    clutter = replace(base.clutter, flat_cells=some(rng, 0.6, 8))
    return replace(base, growth=growth, clutter=clutter, camera=replace(base.camera, snr=log_uniform(rng, 5, 50)))


def felt(rng: Generator) -> Recipe:
    """So many axons, side by side, that they leave no background between them."""
    base = dense(rng)
    growth = replace(
        base.growth,
        cells=some(rng, 0.15, 3),
        width=rng.uniform(1.6, 3),
        axons=int(log_uniform(rng, 40, 400)),
        alignment=1 - log_uniform(rng, 0.01, 0.13),
        bundling=rng.uniform(0, 0.5),
        entering=0.7,
        upright=rng.random() < 0.65,
        bend=rng.uniform(0.001, 0.006),
        wiggle=rng.uniform(0.02, 0.14),
        tension=rng.uniform(0.6, 1),
        branch_spacing=1500,
        spread=rng.uniform(0.25, 0.6),
        kinks=0,
        trunk=1.5,
        twigs=0,
    )
    stain = replace(
        base.stain,
        glow=rng.uniform(0, 1),
        glow_reach=rng.uniform(3, 8),
        beads=0.05,
        growth_cones=0,
        lamellae=0,
        swellings=0,
    )
    camera = replace(base.camera, snr=log_uniform(rng, 3, 20), saturation=np.inf, black_level=-np.inf, levels=0)
    return Recipe(growth, stain, replace(base.clutter, flat_cells=0), camera, base.margin)


def co_culture(rng: Generator) -> Recipe:
    """A few sharp axons, or none, among cells that are stained as brightly."""
    base = widefield(rng, log_uniform(rng, 2, 4))
    growth = replace(
        base.growth, cells=0, axons=some(rng, 0.7, 10), wiggle=rng.uniform(0.1, 0.35), trunk=rng.uniform(1, 2)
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
        base.stain, nucleus=rng.uniform(-0.7, 0.1), grain=rng.uniform(0.1, 0.4), dome=0, glow=rng.uniform(0, 1)
    )
    camera = replace(base.camera, snr=log_uniform(rng, 6, 50))
    return Recipe(growth, stain, replace(base.clutter, flat_cells=0), camera, base.margin)


def mature(rng: Generator) -> Recipe:
    """An old culture, whose somata lie against and over each other, under a thicket of dendrites."""
    base = confocal(rng)
    growth = replace(
        base.growth,
        cells=int(rng.integers(3, 7)),
        soma_radius=rng.uniform(15, 26),
        soma_brightness=log_uniform(rng, 1.5, 5),
        soma_pull=rng.uniform(0, 0.6),
        flare=rng.uniform(0.05, 0.6),
        bend=rng.uniform(0.004, 0.015),
        clumping=rng.uniform(0.3, 0.7),
        width=rng.uniform(2, 3.6),
        trunk=rng.uniform(1.8, 3.4),
        roots=rng.uniform(3, 6),
        axons=int(rng.uniform(2, 14)),
        thick_axons=0.4,
        own_axons=0,
    )
    stain = replace(base.stain, overpasses=rng.uniform(0.5, 1.1), adds=True, beads=0, lamellae=0)
    return replace(base, growth=growth, stain=stain)


def thicket(rng: Generator) -> Recipe:
    """Somata that are hardly brighter than the glia below them, and dimmer than the dendrites that cross them."""
    base = mature(rng)
    growth = replace(
        base.growth,
        cells=int(rng.integers(3, 9)),
        soma_radius=(radius := rng.uniform(14, 27)),
        soma_brightness=log_uniform(rng, 1.3, 3.5),
        expression=rng.uniform(0.2, 0.55),
        soma_pull=rng.uniform(0.1, 0.9),
        width=rng.uniform(2.4, 4.2),
        reach=rng.uniform(160, 300),
        axons=int(rng.uniform(3, 12)),
    )
    clutter = replace(base.clutter, glia=rng.uniform(0.3, 1.1), haze=rng.uniform(0.3, 1.1), ghost_radius=radius)
    return Recipe(growth, base.stain, clutter, replace(base.camera, snr=log_uniform(rng, 2, 8)), 30.0)


def dendritic(rng: Generator) -> Recipe:
    """A marker of dendrites in few photons: smooth, oval somata, which are no brighter than their long trunks."""
    base = mature(rng)
    growth = replace(
        base.growth,
        cells=int(rng.integers(2, 8)),
        soma_radius=(radius := rng.uniform(12, 25)),
        soma_wobble=rng.uniform(0, 0.04),
        soma_spread=rng.uniform(0.08, 0.18),
        soma_brightness=rng.uniform(1.8, 4),
        soma_pull=rng.uniform(0, 0.55),
        spindles=0,
        expression=rng.uniform(0.15, 0.4),
        clumping=rng.uniform(0, 0.35),
        flare=rng.uniform(0.05, 0.45),
        roots=rng.uniform(2, 6),
        trunk=rng.uniform(2, 3.2),
        spread=rng.uniform(0.25, 0.45),
        patchiness=rng.uniform(0.05, 0.2),
        drift=0,
        reach=rng.uniform(150, 320),
        wiggle=rng.uniform(0.02, 0.15),
        axons=int(rng.uniform(2, 16)),
    )
    stain = replace(
        base.stain,
        grain=rng.uniform(0, 0.12),
        nucleus=rng.uniform(-0.3, 0.1),
        rim=sometimes(rng, 0.6, 0.1, 0.5),
        dome=rng.uniform(0, 0.2),
        soma_edge=rng.uniform(0.7, 1.8),
        overpasses=rng.uniform(0.3, 1),
        striation=sometimes(rng, 0.3, 0.1, 0.4),
    )
    clutter = replace(
        base.clutter,
        debris=some(rng, 0.3, 4),
        blurs=some(rng, 0.3, 2),
        haze=rng.uniform(0.05, 0.6),
        glia=sometimes(rng, 0.75, 0.15, 0.8),
        ghost_radius=radius,
        dead_cells=0,
    )
    camera = replace(
        base.camera,
        snr=log_uniform(rng, 1.5, 4.5),
        shot=log_uniform(rng, 0.7, 4),
        skew=rng.uniform(0.3, 0.85),
        noise_grain=sometimes(rng, 0.75, 0.3, 0.5),
        saturation=log_uniform(rng, 8, 30),
    )
    return Recipe(growth, stain, clutter, camera, 15.0)


def striated(rng: Generator) -> Recipe:
    """A large neuron whose wide dendrites show their fibres, and may outshine its soma."""
    base = (confocal if rng.random() < 0.5 else widefield)(rng)
    growth = replace(
        base.growth,
        cells=int(rng.integers(1, 3)),
        soma_radius=rng.uniform(22, 52),
        soma_brightness=log_uniform(rng, 0.9, 7),
        soma_pull=rng.uniform(0.3, 1.2),
        width=rng.uniform(3, 6.5),
        trunk=rng.uniform(2.2, 5.5),
        roots=rng.uniform(2.5, 6),
        reach=rng.uniform(200, 400),
        flare=rng.uniform(0.2, 0.8),
        bend=rng.uniform(0.003, 0.01),
        axons=some(rng, 0.8, 6),
        twigs=0,
    )
    stain = replace(base.stain, striation=rng.uniform(0.2, 0.85), hollow=sometimes(rng, 0.5, 0, 0.5), beads=0, glare=0)
    stain = replace(stain, grain=rng.uniform(0.05, 0.4), webs=rng.uniform(0.2, 0.9))
    snr = log_uniform(rng, 4, 60)
    camera = replace(
        base.camera, snr=snr, shot=snr * log_uniform(rng, 0.02, 0.7), noise_grain=sometimes(rng, 0.6, 0.5, 1.3)
    )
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
        tension=rng.uniform(0.5, 1),
        axon_reach=rng.uniform(1, 3),
        splay=rng.uniform(0.2, 0.9),
        drift=rng.uniform(0.1, 0.55),
        stubs=rng.uniform(0, 6),
        twigs=sometimes(rng, 0.6, 0, 0.03),
        wiggle=rng.uniform(0.1, 0.4),
        kinks=rng.uniform(0, 0.02),
        axons=some(rng, 0.7, 4),
    )
    stain = replace(
        base.stain,
        glare=rng.uniform(0.1, 0.9),
        growth_cones=rng.uniform(0.1, 0.8),
        lamellae=rng.uniform(0, 0.6),
        swellings=sometimes(rng, 0.7, 0, 0.003),
        webs=rng.uniform(0.2, 0.9),
        nucleus=rng.uniform(-0.2, 0.6),
        dome=rng.uniform(0.2, 0.8),
        rim=0,
    )
    camera = replace(base.camera, snr=log_uniform(rng, 6, 60), saturation=log_uniform(rng, 3, 30))
    return Recipe(growth, stain, replace(base.clutter, dead_cells=some(rng, 0.6, 2), flat_cells=0), camera, 0.0)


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
        axons=some(rng, 0.4, 3),
    )
    return replace(
        base, growth=growth, stain=replace(base.stain, growth_cones=0.9, cone_size=0.7 * radius / growth.width)
    )


def stunted(rng: Generator) -> Recipe:
    """Cells under an inhibitor, with little more than the roots of their neurites."""
    base = widefield(rng, log_uniform(rng, 2, 4))
    growth = replace(
        base.growth,
        cells=int(rng.integers(3, 9)),
        soma_radius=base.growth.width * rng.uniform(3.5, 6.5),
        soma_brightness=log_uniform(rng, 2.5, 10),
        soma_pull=sometimes(rng, 0.3, 0, 0.5),
        retraction=1 - log_uniform(rng, 2, 16) / base.growth.reach,
        roots=rng.uniform(2, 4.5),
        flare=rng.uniform(0.1, 0.8),
        spindles=0,
        own_axons=0,
        stubs=0,
        axons=some(rng, 0.3, 3),
    )
    return replace(base, growth=growth, stain=replace(base.stain, lamellae=0, growth_cones=0))
