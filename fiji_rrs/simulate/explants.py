"""An explant with a halo of neurites, and the truth of both."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from fiji_rrs.simulate.camera import Camera, photograph
from fiji_rrs.simulate.culture import blob_outline
from fiji_rrs.simulate.fields import blur, cloud, log_uniform, smooth_noise
from fiji_rrs.simulate.stain import draw_tube, paint


@dataclass(frozen=True)
class Explant:
    """Lengths are in pixels, and brightness 1 is a typical neurite."""

    radius: float = 80.0
    aspect: float = 1.2
    wobble: float = 0.05
    brightness: float = 6.0
    grain: float = 0.25  # of log brightness
    core: float = 0.0  # how much dimmer the middle is, which the stain did not reach
    slope: float = 0.0  # of log brightness, from one side to the other
    edge: float = 1.5  # blur
    glare: float = 0.1
    neurites: int = 60
    reach: float = 130.0
    bend: float = 0.004  # radians per pixel
    width: float = 2.8
    wanderers: int = 0  # cells that have left it


@dataclass(frozen=True)
class TrueExplant:
    outline: np.ndarray
    neurites: list[np.ndarray]  # each from the edge to its tip


def any_explant(rng: Generator) -> Explant:
    radius = log_uniform(rng, 35, 130)
    return Explant(
        radius=radius,
        aspect=rng.uniform(1, 1.7),
        wobble=rng.uniform(0.01, 0.1),
        brightness=log_uniform(rng, 2.5, 25),
        grain=rng.uniform(0.05, 0.4),
        core=rng.uniform(0.3, 0.95) * (rng.random() < 0.35),
        slope=rng.uniform(0, 0.8),
        edge=log_uniform(rng, 1, 0.05 * radius),
        glare=rng.uniform(0, 0.4),
        neurites=int(radius * log_uniform(rng, 0.15, 2.5)),
        reach=rng.uniform(60, 150),
        bend=log_uniform(rng, 0.002, 0.012),
        width=rng.uniform(2.2, 4),
        wanderers=int(rng.integers(25)) * (rng.random() < 0.4),
    )


def photograph_explant(
    rng: Generator, shape: tuple[int, int], explant: Explant, camera: Camera | None = None
) -> tuple[np.ndarray, TrueExplant]:
    centre = np.array(shape[::-1]) / 2 + rng.normal(0, 5, 2)
    outline = blob_outline(rng, centre, explant.radius, explant.aspect, explant.wobble)
    light, scratch, body, core = np.zeros((4, *shape), np.float32)
    neurites = []
    for place in (np.arange(explant.neurites) + rng.random(explant.neurites)) / max(explant.neurites, 1) * len(outline):
        before, after = outline[int(place)], outline[(int(place) + 1) % len(outline)]
        root, steps = before + (after - before) * (place % 1), int(explant.reach * rng.uniform(0.6, 1.2)) + 8
        heading = np.arctan2(*(root - centre)[::-1]) + rng.normal(0, 0.1)
        angle = heading + np.cumsum(explant.bend * smooth_noise(rng, steps, 15))
        xy = np.cumsum(np.c_[np.cos(angle), np.sin(angle)], axis=0)
        xy += root - xy[8]  # it starts under the body
        glow = np.full(steps, rng.lognormal(0, 0.25))
        draw_tube(light, scratch, xy, np.full(steps, explant.width), glow, 2.0, 0.0, True)
        neurites.append(xy[8:])
    for angle in rng.uniform(0, 2 * np.pi, explant.wanderers):
        place = centre + (1.3 * explant.radius + explant.reach * rng.random()) * np.array(
            [np.cos(angle), np.sin(angle)]
        )
        paint(light, blob_outline(rng, place, 2.5 * explant.width, 1.4, 0.08), rng.uniform(1, 6), 1.0)

    paint(body, outline, 1.0, explant.edge)
    paint(core, centre + 0.7 * (outline - centre), explant.core, 0.1 * explant.radius)
    across = np.clip((np.arange(shape[1], dtype=np.float32) - centre[0]) / explant.radius, -1, 1) / 2
    stain = (
        explant.brightness * body * (1 - core) * np.exp(explant.grain * cloud(rng, shape, 9) + explant.slope * across)
    )
    light = light * (1 - body) + stain + explant.glare * blur(stain, 0.3 * explant.radius)
    return photograph(rng, light.astype(np.float32), camera or Camera(snr=12))[0], TrueExplant(outline, neurites)
