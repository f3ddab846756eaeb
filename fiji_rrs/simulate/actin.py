"""What a stain of actin shows besides neurites: the bright edges of cells, and the fibres of those that have spread."""

from __future__ import annotations

import cv2
import numpy as np
from numpy.random import Generator

from fiji_rrs.geometry import fixed_point
from fiji_rrs.simulate.fields import blur, cloud, log_uniform, streaks

SIDE_POINTS = 24
MOST_FIBRES = 80  # of one cell


def cortex(rng: Generator, inside: np.ndarray, size: float) -> np.ndarray:
    """A patchy line of about 1 along the edge of a mask. `size` is a thin neurite's width."""
    depth = cv2.distanceTransform(inside.astype(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_PRECISE).clip(max=20 * size)
    edge = inside * np.exp(-((depth / (1 + size * rng.uniform(0.3, 1.3))) ** rng.uniform(1.5, 5)))
    patches = rng.uniform(0.3, 0.9) * cloud(rng, inside.shape, size * rng.uniform(6, 30))
    patches += rng.uniform(0, 0.4) * cloud(rng, inside.shape, 1.5 * size)
    return np.asarray(1.5 * blur(edge, rng.uniform(0.7, 1.4)) * np.exp(_roughness(rng) * patches))


def _roughness(rng: Generator) -> float:
    """Often below 1, or the network would know a cell only by its texture."""
    return min(rng.uniform(0, 1.8), 1)


def spread_cells(rng: Generator, shape: tuple[int, int], count: int, size: float) -> np.ndarray:
    """Sheets of about 1, each stretched between a few corners. Those that meet overlap, or share a border."""
    light, taken = np.zeros((2, *shape), np.float32)
    centre, is_tiled = rng.uniform(0, shape[::-1]), rng.random() < 0.5
    for _ in range(count):
        radius, heading = size * log_uniform(rng, 10, 50), rng.uniform(0, np.pi)
        centre = centre + rng.normal(0, radius, 2) if rng.random() < 0.6 else rng.uniform(0, shape[::-1])
        outline = _outline(rng, centre, radius, heading)
        inside = cv2.fillPoly(np.zeros(shape, np.float32), [fixed_point(outline)], 1, shift=4)
        if is_tiled:
            inside, taken = inside * (1 - taken), np.maximum(taken, inside)
        light += _sheet(rng, inside, outline, heading, size) * rng.lognormal(0, 0.4)
    return light


def _sheet(rng: Generator, inside: np.ndarray, outline: np.ndarray, heading: float, size: float) -> np.ndarray:
    shape, radius = inside.shape, np.ptp(outline, axis=0).mean() / 2
    texture = rng.uniform(0.1, 0.45) * cloud(rng, shape, radius * rng.uniform(0.3, 0.9))
    texture += rng.uniform(0, 0.25) * cloud(rng, shape, size * log_uniform(rng, 1, 7))
    grain = streaks(rng, shape, size * rng.uniform(0.8, 2.5), size * rng.uniform(6, 30), heading)
    texture += rng.uniform(0, 0.22) * grain
    light = np.exp(_roughness(rng) * texture) + log_uniform(rng, 0.15, 2) * _fibres(rng, shape, outline, heading, size)
    light = light * blur(inside, size * rng.uniform(0.25, 0.6))
    return np.asarray(light + log_uniform(rng, 0.2, 2.5) * cortex(rng, inside, size), np.float32)


def _outline(rng: Generator, centre: np.ndarray, radius: float, heading: float) -> np.ndarray:
    """Most sides sag inwards, and some bulge and are ruffled."""
    count, aspect = int(log_uniform(rng, 3, 11)), log_uniform(rng, 1, 4) ** 0.5
    angle = rng.uniform(0, 7) + 2 * np.pi * (np.arange(count) + rng.uniform(-0.35, 0.35, count)) / count
    corners = radius * rng.lognormal(0, 0.2, count) * (np.cos(angle) * aspect + 1j * np.sin(angle) / aspect)
    along, sides = np.linspace(0, 1, SIDE_POINTS, endpoint=False), []
    for start, stop in zip(corners, np.roll(corners, -1), strict=True):
        sag = np.full(SIDE_POINTS, rng.uniform(0.02, 0.12 + 0.012 * count))
        if rng.random() < 0.25:
            sag = -rng.uniform(0.05, 0.3) + rng.normal(0, 0.015, SIDE_POINTS)
        sides.append(start + (stop - start) * (along + 4j * sag * along * (1 - along)))
    points = np.concatenate(sides) * np.exp(1j * heading)
    return np.asarray(centre + np.c_[points.real, points.imag])


def _fibres(rng: Generator, shape: tuple[int, ...], outline: np.ndarray, heading: float, size: float) -> np.ndarray:
    """Nearly straight stress fibres that start at the edge, and arcs that run just inside it."""
    light, centre = np.zeros(shape, np.float32), outline.mean(axis=0)
    span, scatter = np.ptp(outline, axis=0).max(), log_uniform(rng, 0.05, 0.8)
    for _ in range(int(min(span / size * rng.uniform(0, 0.9) ** 2, MOST_FIBRES))):
        first = rng.integers(len(outline))
        if rng.random() < 0.25:
            path = np.roll(outline, -first, axis=0)[: rng.integers(8, 2 * SIDE_POINTS)]
            path = centre + (path - centre) * rng.uniform(0.75, 0.97)
        else:
            way = rng.normal(heading, scatter) + np.pi * rng.integers(2)
            along = np.linspace(rng.uniform(0, 0.15), rng.uniform(0.15, 0.8), 12)
            points = span * along * np.exp(1j * (way + rng.normal(0, 0.25) * along))
            path = outline[first] + np.c_[points.real, points.imag]
        line = cv2.polylines(np.zeros(shape, np.uint8), [fixed_point(path)], False, 255, 1, cv2.LINE_AA, shift=4)
        light += line * np.float32(rng.lognormal(-0.3, 0.5) / 255)
    sigma = size * rng.uniform(0.3, 0.65)
    patches = rng.uniform(0, 0.5) * cloud(rng, shape, size * rng.uniform(2, 10))
    return np.asarray(2 * sigma * blur(light, sigma) * np.exp(patches))
