"""Kinds whose cells are flat and have few neurites."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from fiji_rrs.simulate.fields import log_uniform
from fiji_rrs.simulate.kinds.ordinary import some, sometimes, widefield
from fiji_rrs.simulate.scene import Recipe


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
        axons=some(rng, 0.3, 3),
        twigs=0,
    )
    stain = replace(
        base.stain,
        rim=sometimes(rng, 0.75, 0.3, 2),
        nucleus=rng.uniform(-0.7, 0),
        grain=rng.uniform(0.05, 0.3),
        growth_cones=rng.uniform(0, 0.7),
        cone_size=2,
        glare=0,
    )
    camera = replace(base.camera, snr=log_uniform(rng, 5, 50), black_level=sometimes(rng, 0.5, 0.1, 0.6, -np.inf))
    if rng.random() < 0.5:
        camera = replace(camera, levels=log_uniform(rng, 6, 30), jpeg=int(rng.uniform(60, 98)), shading=0.3)
    clutter = replace(base.clutter, flat_cells=0, debris=some(rng, 0.9, 40))
    return Recipe(growth, stain, clutter, camera, base.margin)


def actin(rng: Generator) -> Recipe:
    """A cell line whose actin is stained: edges outshine bodies, roots are wedges, and some cells have spread wide."""
    base = cell_line(rng)
    growth = replace(
        base.growth,
        cells=some(rng, 0.75, 9),
        soma_radius=rng.uniform(10, 26),
        soma_brightness=(brightness := log_uniform(rng, 0.8, 4)),
        clumping=rng.uniform(0.2, 0.85),
        roots=rng.uniform(1, 3.2),
        reach=rng.uniform(40, 140),
        wedges=rng.uniform(0.3, 0.9),
        branch_spacing=rng.uniform(150, 800),
        axons=some(rng, 0.65, 8),
    )
    stain = replace(
        base.stain,
        cortex=log_uniform(rng, 0.25, 2.2),
        rim=sometimes(rng, 0.3, 0.2, 1),
        squareness=rng.uniform(6, 12),
        hollow=sometimes(rng, 0.5, 0, 0.4),
        striation=sometimes(rng, 0.3, 0.1, 0.4),
        soma_edge=rng.uniform(0.6, 1.4),
        dome=sometimes(rng, 0.3, 0, 0.4),
        lamellae=sometimes(rng, 0.5, 0.1, 0.6),
        lamella_brightness=rng.uniform(1, 4),
        glow=sometimes(rng, 0.6, 0, 0.5),
    )
    clutter = replace(
        base.clutter, spread_cells=some(rng, 0.75, 6), flat_brightness=brightness * log_uniform(rng, 0.25, 1.3)
    )
    camera = replace(base.camera, padding=0, saturation=3 * base.camera.saturation)
    return Recipe(growth, stain, clutter, camera, base.margin)
