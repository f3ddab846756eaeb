"""Draw a culture as the light that its stain gives off."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np
from numba import njit
from numpy.random import Generator

from fiji_rrs.geometry import fixed_point
from fiji_rrs.simulate.culture import Culture, TrueNeurite, blob_outline
from fiji_rrs.simulate.fields import blur, cloud


@dataclass(frozen=True)
class Stain:
    squareness: float = 2.0  # of a wide neurite's profile: 2 is Gaussian, 6 nearly flat-topped
    hollow: float = 0.0  # how much dimmer the middle of a wide neurite is
    grain: float = 0.0  # of log brightness, from pixel to pixel
    beads: float = 0.0  # the share of neurites with varicosities
    growth_cones: float = 0.0  # the share of tips with one
    nucleus: float = -0.25  # its brightness relative to the soma's, less 1
    soma_edge: float = 1.0  # blur in pixels
    dome: float = 0.0  # how much of a soma's brightness follows its thickness
    lamellae: float = 0.0  # the share of somata with a thin sheet around them
    glow: float = 0.05  # light scattered widely; negative for the bright fringe of phase contrast
    glow_reach: float = 8.0
    shadow: float = 0.0  # of oblique light, as in transmitted-light images
    adds: bool = True  # False where overlapping neurites hide each other


def draw(rng: Generator, culture: Culture, stain: Stain) -> np.ndarray:
    light = np.zeros(culture.shape, np.float32)
    scratch = np.zeros_like(light)
    for neurite in culture.neurites:
        adds = stain.adds and not (neurite.is_branch and rng.random() < 0.5)
        width, brightness = _beaded(rng, neurite) if rng.random() < stain.beads else (neurite.width, neurite.brightness)
        _draw_tube(light, scratch, neurite.xy, width, brightness, stain.squareness, stain.hollow, adds)
        if rng.random() < stain.growth_cones:
            radius = width[-1] * rng.uniform(0.7, 2.4)
            cone = blob_outline(rng, neurite.xy[-1], radius, rng.uniform(1, 2), 0.2)
            paint(light, cone, brightness[-1] * rng.uniform(0.4, 2.5), 1.0)
    bodies = np.zeros_like(light)
    cover = np.zeros_like(light)
    for soma in culture.somata:
        paint(cover, soma.outline, 1.0, stain.soma_edge)
        paint(bodies, soma.outline, soma.brightness * (1 - stain.dome), stain.soma_edge)
        paint(
            bodies, soma.centre + 0.72 * (soma.outline - soma.centre), soma.brightness * stain.dome, 0.22 * soma.radius
        )
        if rng.random() < stain.lamellae:
            sheet = blob_outline(rng, soma.centre + rng.normal(0, 0.5 * soma.radius, 2), 1.4 * soma.radius, 1.4, 0.25)
            paint(light, sheet, soma.brightness * rng.uniform(0.03, 0.2), 1.0)
    for soma in culture.somata:
        centre = soma.centre + rng.normal(0, 0.1 * soma.radius, 2)
        nucleus = blob_outline(rng, centre, soma.radius * rng.uniform(0.4, 0.75), rng.uniform(1, 1.3), 0.03)
        paint(bodies, nucleus, soma.brightness * stain.nucleus, soma.radius * rng.uniform(0.05, 0.25))
    bodies = np.maximum(bodies, 0) * np.exp(0.4 * stain.grain * cloud(rng, light.shape, 7))
    light = light * (1 - np.minimum(cover, 1) * rng.uniform(0.6, 1)) + bodies
    if stain.grain:
        light *= np.exp(stain.grain * cloud(rng, light.shape, rng.uniform(1, 3.5)))
    light += stain.glow * blur(light, stain.glow_reach)
    return light + stain.shadow * cv2.Sobel(light, -1, 1, 0) / 8


def paint(light: np.ndarray, outline: np.ndarray, brightness: float, edge: float) -> None:
    """Add a filled outline, blurred by `edge` pixels."""
    reach = int(3 * edge) + 2
    low = np.maximum(np.floor(outline.min(axis=0)).astype(int) - reach, 0)
    high = np.minimum(np.ceil(outline.max(axis=0)).astype(int) + reach, light.shape[::-1])
    if (high > low).all():
        shape = cv2.fillPoly(np.zeros((high - low)[::-1], np.float32), [fixed_point(outline - low)], 1, shift=4)
        light[low[1] : high[1], low[0] : high[0]] += brightness * blur(shape, edge)


def _beaded(rng: Generator, neurite: TrueNeurite) -> tuple[np.ndarray, np.ndarray]:
    size = float(np.median(neurite.width))
    along = np.arange(len(neurite.xy))
    at = np.cumsum(rng.uniform(0.4, 1.6, len(along) // 3 + 1)) * size * rng.uniform(2, 10)
    at = at[at < len(along)]
    bumps = np.exp(-0.5 * ((along[:, None] - at) / (0.5 * size)) ** 2) @ rng.uniform(0.2, 1, len(at))
    between, gain = rng.uniform(0.35, 1), rng.uniform(0.8, 4)
    return neurite.width * (1 + rng.uniform(0, 0.9) * bumps), neurite.brightness * (between + gain * bumps)


@njit(cache=True, fastmath=True)
def _draw_tube(
    light: np.ndarray,
    scratch: np.ndarray,
    xy: np.ndarray,
    width: np.ndarray,
    brightness: np.ndarray,
    squareness: float,
    hollow: float,
    adds: bool,
) -> None:
    """Shade pixels by their distance from the path. `scratch` is all zeros before and after."""
    for merging in (False, True):
        for i in range(len(xy) - 1):
            x0, y0 = xy[i]
            dx, dy = xy[i + 1, 0] - x0, xy[i + 1, 1] - y0
            wide = min(max((width[i] - 3) / 4, 0.0), 1.0)  # optics round off a thin neurite's profile
            power = 2 + (squareness - 2) * wide
            reach = 0.5 * width[i] * 9 ** (1 / power) + 1
            for y in range(max(int(y0 - reach), 0), min(int(y0 + reach) + 2, light.shape[0])):
                for x in range(max(int(x0 - reach), 0), min(int(x0 + reach) + 2, light.shape[1])):
                    if merging:
                        light[y, x] = light[y, x] + scratch[y, x] if adds else max(light[y, x], scratch[y, x])
                        scratch[y, x] = 0
                        continue
                    t = ((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy + 1e-9)
                    if (t < -1.5 and i > 0) or (t > 2.5 and i < len(xy) - 2):
                        continue  # another step is nearer
                    t = min(max(t, 0.0), 1.0)
                    u = 4 * ((x - x0 - t * dx) ** 2 + (y - y0 - t * dy) ** 2) / width[i] ** 2
                    value = np.exp(-0.693 * u ** (power / 2)) * (1 - hollow * wide * np.exp(-4 * u))
                    scratch[y, x] = max(scratch[y, x], brightness[i] * value)
