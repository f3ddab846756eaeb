"""Draw a culture as the light that its stain gives off."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.random import Generator

from fiji_rrs.geometry import fixed_point, window
from fiji_rrs.kernels import fast_kernel
from fiji_rrs.simulate.actin import cortex
from fiji_rrs.simulate.culture import Culture, TrueNeurite, TrueSoma, blob_outline
from fiji_rrs.simulate.fields import blur, cloud, smooth_noise, streaks


@dataclass(frozen=True)
class Stain:
    squareness: float = 2.0  # of a wide neurite's profile: 2 is Gaussian, 6 nearly flat-topped
    hollow: float = 0.0  # how much dimmer the middle of a wide neurite is
    grain: float = 0.0  # of log brightness, from pixel to pixel
    beads: float = 0.0  # the share of neurites with varicosities
    growth_cones: float = 0.0  # the share of tips with one
    cone_size: float = 2.4  # the largest radius of one, in neurite widths
    webs: float = 0.0  # the share of forks that are swollen
    swellings: float = 0.0  # per pixel: bright lumps on a neurite, as large as its growth cone
    gaps: float = 0.0  # unstained stretches per pixel
    striation: float = 0.0  # the share of a wide neurite's stain that lies in separate fibres
    overpasses: float = 0.0  # how brightly a neurite shows where it crosses a soma
    rim: float = 0.0  # how much brighter a soma is just inside its edge
    glare: float = 0.0  # light from above the plane of focus, around a soma
    glare_reach: float = 0.6  # in soma radii
    nucleus: float = -0.25  # its brightness relative to the soma's, less 1
    soma_edge: float = 1.0  # blur in pixels
    dome: float = 0.0  # how much of a soma's brightness follows its thickness
    lamellae: float = 0.0  # the share of somata with a thin sheet around them
    glow: float = 0.05  # light scattered widely; negative for the bright fringe of phase contrast
    glow_reach: float = 8.0
    shadow: float = 0.0  # of oblique light, as in transmitted-light images
    adds: bool = True  # False where overlapping neurites hide each other
    cortex: float = 0.0  # how much brighter the edge of a whole cell is, along its wide neurites and its sheets too
    lamella_brightness: float = 1.0  # at 1 they have up to a fifth of the soma's


def draw(rng: Generator, culture: Culture, stain: Stain) -> np.ndarray:
    light, scratch, cover = np.zeros((3, *culture.shape), np.float32)
    for soma in culture.somata:
        paint(cover, soma.outline, 1.0, stain.soma_edge)
    bodies, sheets = np.zeros((2, *culture.shape), np.float32)
    for neurite in culture.neurites:
        _draw_neurite(rng, light, scratch, neurite, stain)
        if stain.webs and neurite.is_branch and rng.random() < stain.webs:
            _draw_web(rng, light, culture.neurites[neurite.parent], neurite)
        if rng.random() < stain.growth_cones * min(len(neurite.xy) / (15 * neurite.width[-1]), 1) ** 2:
            _draw_cone(rng, light, scratch, neurite, -1, stain)
        for _ in range(rng.poisson(stain.swellings * len(neurite.xy)) if stain.swellings else 0):
            _draw_cone(rng, light, scratch, neurite, int(rng.uniform(0.3, 1) * len(neurite.xy)), stain)
    for soma in culture.somata:
        _draw_soma(rng, bodies, soma, stain)
        if rng.random() < stain.lamellae:
            sheet = blob_outline(rng, soma.centre + rng.normal(0, 0.5 * soma.radius, 2), 1.4 * soma.radius, 1.4, 0.25)
            paint(light, sheet, soma.brightness * stain.lamella_brightness * rng.uniform(0.03, 0.2), 1.0)
            paint(sheets, sheet, 1.0, 0.0)
    bodies *= np.exp(0.4 * stain.grain * cloud(rng, light.shape, 7))
    light *= 1 - np.minimum(cover, 1) * rng.uniform(0.6, 1)
    if stain.overpasses:
        light += stain.overpasses * np.minimum(cover, 1) * _over_somata(culture, scratch, stain)
    light += bodies
    if stain.cortex:
        inside = _silhouette(culture, cover + sheets, scratch)
        nearby = blur(light * inside, 3) / (blur(inside, 3) + 1e-3)
        light += stain.cortex * nearby * cortex(rng, inside, rng.uniform(1.5, 3.5))
    if stain.grain:
        light *= np.exp(stain.grain * cloud(rng, light.shape, rng.uniform(1, 3.5)))
    light += stain.glow * blur(light, stain.glow_reach)
    return light + stain.shadow * cv2.Sobel(light, -1, 1, 0) / 8


def _draw_neurite(rng: Generator, light: np.ndarray, scratch: np.ndarray, neurite: TrueNeurite, stain: Stain) -> None:
    adds = stain.adds and not (neurite.is_branch and rng.random() < 0.5)
    width, brightness = _beaded(rng, neurite) if rng.random() < stain.beads else (neurite.width, neurite.brightness)
    if stain.gaps:
        brightness = brightness * _gapped(rng, neurite, stain.gaps)
    striation = stain.striation * np.clip((width - 5) / 4, 0, 1)
    draw_tube(light, scratch, neurite.xy, width, brightness * (1 - striation), stain.squareness, stain.hollow, adds)
    if wide := int(np.count_nonzero(striation)):
        across = np.gradient(neurite.xy, axis=0)[: wide + 1, ::-1] * [1, -1]
        part = slice(len(across))
        for place in np.linspace(-0.36, 0.36, count := int(rng.integers(2, 5))):
            offset = width[part] * (place + 0.07 * smooth_noise(rng, len(across), 15))
            glow = (brightness * striation)[part] * np.exp(0.35 * smooth_noise(rng, len(across), 12))
            xy = neurite.xy[part] + offset[:, None] * across
            draw_tube(light, scratch, xy, np.maximum(0.55 * width[part] / count, 1.5), 1.3 * glow, 2.0, 0.0, True)


def _draw_web(rng: Generator, light: np.ndarray, stem: TrueNeurite, branch: TrueNeurite) -> None:
    """The swelling that fills a fork, and can look like a small soma."""
    at = int(np.hypot(*(stem.xy - branch.xy[0]).T).argmin())
    before, after, aside = (stem.width[at] * rng.uniform(1, 2.6, 3)).astype(int)
    corners = stem.xy[max(at - before, 0)], stem.xy[min(at + after, len(stem.xy) - 1)], branch.xy[: aside + 1][-1]
    web = np.zeros_like(light[place := window(np.array(corners), light.shape, int(3 * stem.width[at]))])
    if web.size:
        paint(web, np.array(corners) - (place[1].start, place[0].start), 1.0, 0.25 * stem.width[at])
        light[place] = np.maximum(light[place], np.minimum(2.5 * web, 1) * stem.brightness[at] * rng.uniform(0.7, 1.4))


def _draw_cone(
    rng: Generator, light: np.ndarray, scratch: np.ndarray, neurite: TrueNeurite, at: int, stain: Stain
) -> None:
    radius, tip = neurite.width[at] * rng.uniform(0.7, stain.cone_size), neurite.xy[at]
    brightness = neurite.brightness[at] * rng.uniform(0.4, 2.5)
    cone = blob_outline(rng, tip, radius, rng.uniform(1, 2), rng.choice([0.2, 0.2, 0.02]))
    paint(light, cone, brightness, 1.0)
    for _ in range(rng.poisson(3) * (rng.random() < 0.3)):  # filopodia
        spike = tip + np.linspace(0.5, rng.uniform(1.2, 2), 12)[:, None] * (cone[rng.integers(len(cone))] - tip)
        draw_tube(light, scratch, spike, np.full(12, 1.5), np.linspace(0.5, 0.15, 12) * brightness, 2.0, 0.0, False)


def _draw_soma(rng: Generator, bodies: np.ndarray, soma: TrueSoma, stain: Stain) -> None:
    place = window(soma.outline, bodies.shape, int(0.5 * soma.radius + 3 * stain.soma_edge + 3 * _glare(soma, stain)))
    if not bodies[place].size:
        return
    body, nucleus = np.zeros((2, *bodies[place].shape), np.float32)
    centre, spokes = soma.centre - (place[1].start, place[0].start), soma.outline - soma.centre
    paint(body, centre + spokes, 1 - stain.dome, stain.soma_edge)
    paint(body, centre + 0.72 * spokes, stain.dome, 0.22 * soma.radius)
    if stain.rim:
        inner = np.zeros_like(body)
        paint(inner, centre + spokes * rng.uniform(0.72, 0.9), 1.0, max(stain.soma_edge, 0.04 * soma.radius))
        body *= 1 + stain.rim * (1 - inner) * np.exp(0.6 * cloud(rng, body.shape, 0.7 * soma.radius))
    if stain.striation:
        longest = spokes[np.hypot(*spokes.T).argmax()]
        fibres = streaks(rng, body.shape, rng.uniform(2, 5), soma.radius, np.arctan2(longest[1], longest[0]))
        body *= np.exp(0.3 * stain.striation * fibres)
    size = min(soma.radius * rng.uniform(0.4, 0.75 + 0.15 * (stain.nucleus < -0.5)), np.hypot(*spokes.T).min())
    middle = centre + rng.normal(0, 0.1 * soma.radius, 2)
    outline = blob_outline(rng, middle, size, rng.uniform(1, 1.3), 0.03)
    paint(nucleus, outline, stain.nucleus, soma.radius * rng.uniform(0.04, 0.25))
    body *= np.maximum(1 + nucleus, 0)
    if stain.glare:
        body += stain.glare * blur(body, _glare(soma, stain))
    bodies[place] += soma.brightness * body


def _glare(soma: TrueSoma, stain: Stain) -> float:
    return stain.glare_reach * soma.radius * (stain.glare > 0)


def _over_somata(culture: Culture, scratch: np.ndarray, stain: Stain) -> np.ndarray:
    """The neurites from where they have left their own somata, since those that pass over another still show."""
    light = np.zeros_like(scratch)
    for neurite in culture.neurites:
        own = neurite.cell and not neurite.is_branch
        part = slice(int(2.5 * culture.somata[neurite.cell - 1].radius) if own else 0, None)
        xy, width, brightness = neurite.xy[part], neurite.width[part], neurite.brightness[part]
        draw_tube(light, scratch, xy, width, brightness, stain.squareness, stain.hollow, False)
    return light


def _silhouette(culture: Culture, bodies: np.ndarray, scratch: np.ndarray) -> np.ndarray:
    for neurite in culture.neurites:
        draw_tube(bodies, scratch, neurite.xy, neurite.width, np.ones(len(neurite.xy)), 6.0, 0.0, False)
    return (bodies > 0.5).astype(np.float32)


def _gapped(rng: Generator, neurite: TrueNeurite, gaps: float) -> np.ndarray:
    """Factors for the brightness, which take the stain out of short stretches."""
    along = np.arange(len(neurite.xy))
    at = rng.uniform(0, len(along), rng.poisson(gaps * len(along)))
    dips = np.exp(-(((along[:, None] - at) / rng.uniform(2, 12, len(at))) ** 4)) @ rng.uniform(0.6, 1, len(at))
    return np.asarray(1 - np.minimum(dips, 1))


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


@fast_kernel
def draw_tube(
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
            x0, y0 = xy[i, 0], xy[i, 1]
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
                    value = np.exp(-0.693 * (u ** (power / 2) if wide else u))
                    if hollow and wide:
                        value *= 1 - hollow * wide * np.exp(-4 * u)
                    scratch[y, x] = max(scratch[y, x], brightness[i] * value)
