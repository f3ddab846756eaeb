"""Ordinary fluorescence, from which the other kinds depart."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from fiji_rrs.simulate.camera import Camera
from fiji_rrs.simulate.clutter import Clutter
from fiji_rrs.simulate.culture import Growth
from fiji_rrs.simulate.fields import log_uniform
from fiji_rrs.simulate.scene import Recipe
from fiji_rrs.simulate.stain import Stain


def sometimes(rng: Generator, chance: float, low: float, high: float, otherwise: float = 0.0) -> float:
    return rng.uniform(low, high) if rng.random() < chance else otherwise


def some(rng: Generator, chance: float, most: float) -> int:
    return int(log_uniform(rng, 1, max(most, 1) + 1)) if rng.random() < chance else 0


def widefield(rng: Generator, width: float | None = None) -> Recipe:
    width = width or log_uniform(rng, 1.6, 5.5)
    room = min(1.0, 3 / width)
    radius = float(np.clip(width * log_uniform(rng, 2.3, 8), 6, 55))
    growth = Growth(
        cells=some(rng, 0.75, min(8, 1500 / radius**2 + 1)),
        soma_radius=radius,
        soma_wobble=rng.uniform(0, 0.14),
        soma_spread=rng.uniform(0.08, 0.22),
        spindles=sometimes(rng, 0.25, 0.1, 1),
        soma_brightness=log_uniform(rng, 1.4, 22),
        soma_pull=sometimes(rng, 0.55, 0.2, 1.3),
        expression=sometimes(rng, 0.4, 0, 0.9),
        twigs=sometimes(rng, 0.12, 0, 0.04) * room,
        clumping=sometimes(rng, 0.5, 0.2, 0.7),
        roots=sometimes(rng, 0.95, 1.3, 5.5),
        reach=log_uniform(rng, 50, 220) / room**0.7,
        width=width,
        trunk=rng.uniform(1, np.clip(24 / width, 1, 3.2)),
        flare=sometimes(rng, 0.6, 0, 1),
        branch_spacing=log_uniform(rng, 60, 400) / room,
        bend=log_uniform(rng, 0.004, 0.028) * room,
        wiggle=sometimes(rng, 0.65, 0, 0.35),
        kinks=sometimes(rng, 0.5, 0, 0.015) * room,
        spread=rng.uniform(0.1, 0.8),
        patchiness=rng.uniform(0.02, 0.4),
        axons=some(rng, 0.75, 14 * room),
        alignment=sometimes(rng, 0.3, 0.5, 0.95),
        bundling=sometimes(rng, 0.4, 0, 0.4),
        following=sometimes(rng, 0.35, 0, 0.7),
        own_axons=sometimes(rng, 0.3, 0.3, 1),
        forks=sometimes(rng, 0.6, 0.1, 0.9),
        stubs=sometimes(rng, 0.4, 0, 3),
        tension=sometimes(rng, 0.55, 0.5, 1),
        splay=sometimes(rng, 0.35, 0, 0.7),
        drift=sometimes(rng, 0.4, 0, 0.35),
    )
    stain = Stain(
        squareness=2 + sometimes(rng, 0.6, 0, 4),
        hollow=sometimes(rng, 0.15, 0, 0.4),
        grain=sometimes(rng, 0.4, 0, 0.25),
        beads=sometimes(rng, 0.35, 0, 0.8),
        growth_cones=sometimes(rng, 0.35, 0, 0.7),
        cone_size=min(rng.uniform(2, 3.6), 0.7 * radius / width),
        webs=sometimes(rng, 0.4, 0.2, 0.9),
        swellings=sometimes(rng, 0.1, 0, 0.003),
        gaps=sometimes(rng, 0.15, 0, 0.008),
        striation=sometimes(rng, 0.3, 0.2, 0.7),
        overpasses=sometimes(rng, 0.5, 0.2, 0.8),
        rim=sometimes(rng, 0.2, 0.1, 1),
        glare=sometimes(rng, 0.25, 0.1, 0.9),
        glare_reach=rng.uniform(0.3, 1.2),
        nucleus=rng.uniform(-0.9, 0.6),
        soma_edge=rng.uniform(0.6, 1.2 + 0.08 * radius),
        dome=sometimes(rng, 0.5, 0, 0.7),
        lamellae=sometimes(rng, 0.25, 0, 1),
        glow=sometimes(rng, 0.6, 0, 1),
        glow_reach=rng.uniform(3, 14),
        adds=rng.random() < 0.7,
    )
    clutter = Clutter(
        size=width,
        debris=some(rng, 0.8, 30 * room),
        blurs=some(rng, 0.4, 4),
        halos=some(rng, 0.12, 1),
        flat_cells=some(rng, 0.3, 8 * room),
        flat_brightness=log_uniform(rng, 0.12, 1.2),
        flat_relief=float(rng.choice([0, 1, -1], p=[0.85, 0.05, 0.1])),
        dead_cells=some(rng, 0.1, 2),
        glia=sometimes(rng, 0.06, 0.1, 0.5),
        ghost_radius=radius,
        walls=some(rng, 0.1, 1),
        puncta=log_uniform(rng, 0.001, 0.03) * room**2 * (rng.random() < 0.15),
        puncta_brightness=log_uniform(rng, 0.15, 1),
        haze=sometimes(rng, 0.6, 0, 1),
        mottle=sometimes(rng, 0.25, 0, 0.2),
        veins=sometimes(rng, 0.06, 0, 0.4),
    )
    snr = log_uniform(rng, 2, 50)
    camera = Camera(
        snr=snr,
        shot=snr * log_uniform(rng, 0.005, 0.3),
        noise_grain=sometimes(rng, 0.25, 0.4, 1.1),
        unevenness=sometimes(rng, 0.3, 0, 0.4),
        stripes=sometimes(rng, 0.12, 0, 0.25),
        shading=rng.uniform(0, 4),
        seams=some(rng, 0.2, 2),
        padding=-1.0 * (rng.random() < 0.1),
        saturation=log_uniform(rng, 2.5, 12) if rng.random() < 0.3 else np.inf,
        black_level=sometimes(rng, 0.12, -0.2, 0.45, -np.inf),
        gamma=sometimes(rng, 0.1, 0.5, 1, 1),
        levels=log_uniform(rng, 4, 70) * (rng.random() < 0.35),
    )
    return Recipe(growth, stain, clutter, camera, margin=radius)
