"""Draw a culture as the delay that it gives to light, in radians."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.random import Generator

from fiji_rrs.geometry import fixed_point, window
from fiji_rrs.simulate.culture import Culture, TrueNeurite, TrueSoma, blob_outline
from fiji_rrs.simulate.fields import blur, cloud, log_uniform, smooth_noise
from fiji_rrs.simulate.stain import draw_tube, paint

FINEST = 1.15  # px: a thinner neurite is drawn this wide, and fainter in proportion


@dataclass(frozen=True)
class Body:
    """The build of the cells. Delays are in radians, and sizes in units of `scale`."""

    scale: float = 1.0  # px in 1.25 µm, which is a pixel of a 10× objective
    neurite: float = 0.12  # the delay of a thin one
    soma: float = 1.6
    roundness: float = 0.6  # 1 is a dome with a steep edge, and 0 a mound that thins out
    grain: float = 0.06  # of the organelles
    fusion: float = 0.3  # how little of a groove is left between cells that touch
    lamellae: float = 0.2  # the share of somata with a thin sheet around them
    dying: float = 0.0  # the share that are granular or have blown a bleb
    beads: float = 0.1  # the share of neurites with varicosities
    cones: float = 0.2  # the share of tips with a growth cone


def delay(rng: Generator, culture: Culture, body: Body) -> np.ndarray:
    lines, scratch, total, highest, cover = np.zeros((5, *culture.shape), np.float32)
    for neurite in culture.neurites:
        _draw_neurite(rng, lines, scratch, neurite, body)
    for soma in culture.somata:
        place = window(soma.outline, culture.shape, int(soma.radius) + 3)
        if total[place].size:
            height, inside = _soma(rng, total[place].shape, soma, (place[1].start, place[0].start), body)
            total[place] += height
            highest[place] = np.maximum(highest[place], height)
            cover[place] = np.maximum(cover[place], inside)
    bodies = highest + rng.uniform(0, 0.6) * (total - highest)
    lines *= 1 - blur(cover, 1.2 * body.scale) ** 2 * rng.uniform(0.6, 1)
    bodies = np.cbrt(bodies.clip(0) ** 3 + lines**3)  # one membrane covers both
    if body.fusion:
        size = 2 * round(2 * body.scale) + 1
        closed = cv2.morphologyEx(bodies, cv2.MORPH_CLOSE, cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (size, size)))
        bodies += body.fusion * (blur(closed, 0.6 * body.scale) - bodies) * np.minimum(2 * blur(cover, body.scale), 1)
    return np.asarray(bodies, np.float32)


def dome(
    shape: tuple[int, ...], outline: np.ndarray, roundness: float, slope: float = 0.85
) -> tuple[np.ndarray, np.ndarray]:
    """A drop that stands on the outline, 1 high, and how much of each pixel it covers.

    It rises over this `slope` of the way to its middle, and is flat from there on.
    """
    fine = np.zeros((3 * shape[0], 3 * shape[1]), np.uint8)
    cv2.fillPoly(fine, [fixed_point(3 * outline + 1)], 255, shift=4)
    inside = blur(cv2.resize(fine, shape[::-1], interpolation=cv2.INTER_AREA) / np.float32(255), 0.5)
    depth = cv2.distanceTransform(np.pad(inside > 0.5, 8, "edge").view(np.uint8), cv2.DIST_L2, 5)[8:-8, 8:-8]
    depth = np.minimum(depth, max(shape))
    deepest = max(float(depth.max()), 1.0)
    depth = np.clip(blur(depth, max(0.16 * slope * deepest, 0.6)) / (slope * deepest), 0, 1)
    return inside * (depth * (2 - depth)) ** (1.5 - 1.1 * roundness), inside


def spots(rng: Generator, plane: np.ndarray, xy: np.ndarray, heights: np.ndarray, size: float) -> None:
    """Add granules, each a Gaussian of this σ."""
    x, y = np.rint(xy).astype(int).T
    seen = (x >= 0) & (y >= 0) & (x < plane.shape[1]) & (y < plane.shape[0])
    for sigma, part in ((0.8 * size, is_fine := rng.random(len(x)) < 0.7), (1.35 * size, ~is_fine)):
        points = np.zeros_like(plane)
        np.add.at(points, (y[seen & part], x[seen & part]), heights[seen & part])
        plane += blur(points, sigma) * (2 * np.pi * sigma**2)


def _draw_neurite(rng: Generator, lines: np.ndarray, scratch: np.ndarray, neurite: TrueNeurite, body: Body) -> None:
    width, height = neurite.width, body.neurite * neurite.brightness
    height = height / (1 + height / (1.5 * body.soma))  # no neurite is as high as its soma
    if rng.random() < body.beads:
        along = np.arange(len(width))
        at = rng.uniform(0, len(along), rng.poisson(len(along) / (body.scale * log_uniform(rng, 5, 25))))
        bumps = np.exp(-0.5 * ((along[:, None] - at) / (body.scale * rng.uniform(0.7, 1.6, len(at)))) ** 2)
        bumps = np.minimum(bumps @ rng.lognormal(-0.7, 0.6, len(at)), 1.5)
        width = width + 0.7 * body.scale * bumps
        height = height * rng.uniform(0.4, 1) + body.neurite * rng.uniform(1, 5) * bumps
    height = height * np.minimum(width / FINEST, 1)
    draw_tube(lines, scratch, neurite.xy, np.maximum(width, FINEST), height, 3.0, 0.0, not neurite.is_branch)
    if rng.random() < body.cones and len(width) > 12 * body.scale:
        radius = body.scale * rng.uniform(1, 3.2)
        cone = blob_outline(rng, neurite.xy[-1], radius, rng.uniform(1, 2.2), 0.25)
        paint(lines, cone, body.neurite * rng.uniform(0.5, 2), 0.6 * body.scale)


def _soma(
    rng: Generator, shape: tuple[int, ...], soma: TrueSoma, corner: tuple[int, int], body: Body
) -> tuple[np.ndarray, np.ndarray]:
    centre, spokes, scale = soma.centre - corner, soma.outline - soma.centre, body.scale
    roundness = float(np.clip(body.roundness + rng.normal(0, 0.2), 0, 1))
    shape_of, inside = dome(shape, centre + spokes, roundness, rng.uniform(0.5, 0.95))
    narrowest = float(np.hypot(*spokes.T).min())
    top = body.soma * rng.lognormal(0, 0.28) * min(narrowest / (5 * scale), 1.4) ** 0.5
    height = top * shape_of + inside * body.neurite * rng.uniform(0, 2)
    nucleus = np.zeros(shape, np.float32)
    middle, size = centre + rng.normal(0, 0.15 * narrowest, 2), narrowest * rng.uniform(0.5, 0.85)
    paint(nucleus, blob_outline(rng, middle, size, rng.uniform(1, 1.5), 0.03), 1.0, scale * rng.uniform(0.5, 1.2))
    height += top * rng.normal(-0.02, 0.07) * nucleus * inside
    grain = body.grain * rng.lognormal(0, 0.35) * cloud(rng, shape, scale * rng.uniform(1.4, 3))
    height += grain * inside * (1 - rng.uniform(0, 0.7) * nucleus)
    height += 0.05 * top * cloud(rng, shape, 4.5 * scale) * shape_of
    nucleoli = middle + rng.normal(0, 0.35 * size, (rng.integers(0, 4), 2))
    spots(rng, height, nucleoli, rng.uniform(0.05, 0.3, len(nucleoli)), 0.9 * scale)
    if rng.random() < body.dying:
        height = _dying(rng, height, inside, centre, spokes, body)
    if rng.random() < body.lamellae:
        sheet = np.zeros(shape, np.float32)
        edge = spokes * np.clip(1.15 + 0.3 * smooth_noise(rng, len(spokes), rng.uniform(1, 4)), 0.8, 1.7)[:, None]
        paint(sheet, centre + edge, body.neurite * rng.uniform(0.4, 1.6), 0.6 * scale)
        height += sheet * np.exp(0.35 * cloud(rng, shape, 2.5 * scale))
    return height, inside


def _dying(
    rng: Generator, height: np.ndarray, inside: np.ndarray, centre: np.ndarray, spokes: np.ndarray, body: Body
) -> np.ndarray:
    """Flatter and full of granules, around a swollen or shrunken nucleus, or blown up into a clear bleb."""
    shape, scale, radius = height.shape, body.scale, float(np.hypot(*spokes.T).mean())
    middle = centre + rng.normal(0, 0.15 * radius, 2)
    outline = blob_outline(rng, middle, radius * rng.uniform(0.35, 0.85), rng.uniform(1, 1.3), 0.02)
    core, in_core = dome(shape, outline, rng.uniform(0.7, 1))
    is_bleb = rng.random() < 0.2
    height = height * rng.uniform(0.15, 0.8) + core * body.soma * (
        rng.uniform(-0.2, 0.3) if is_bleb else rng.uniform(0.1, 0.8)
    )
    grain = cloud(rng, shape, scale * rng.uniform(1.3, 2.4)) * log_uniform(rng, 0.08, 0.3) * (0.4 if is_bleb else 1)
    height += grain * blur(inside, scale) * (1 - rng.uniform(0.3, 1) * in_core)
    count = rng.poisson(radius / scale * rng.uniform(0.5, 6))
    rim = centre + spokes[rng.integers(len(spokes), size=count)] * rng.lognormal(0.05, 0.2, (count, 1))
    spots(rng, height, rim, rng.lognormal(-1.2, 0.55, count), 0.85 * scale)
    return height
