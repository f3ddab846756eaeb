"""What else lies in a dish of living cells: the dead, their fragments, fibres, and marks in the plastic."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from fiji_rrs.geometry import window
from fiji_rrs.simulate.culture import Culture, blob_outline
from fiji_rrs.simulate.fields import across, blur, cloud, log_uniform, streaks
from fiji_rrs.simulate.stain import paint
from fiji_rrs.simulate.transmitted.cells import dome, spots

AREA = 1e4  # px² at a scale of 1, which the counts below are for


@dataclass(frozen=True)
class Dish:
    dead_cells: float = 3.0  # shrunken, round and very dense
    heaps: float = 0.2  # of dead cells and granules
    specks: float = 20.0
    trails: float = 0.0  # rows of fragments, where a neurite has died
    flakes: float = 0.0  # of plastic or fibre, crumpled and larger than a cell
    scratches: int = 0  # in the whole field: ruler-straight, and from edge to edge
    moulding: float = 0.0  # radians: the fine parallel grooves of the plastic
    film: float = 0.004  # radians: the coating's unevenness


def litter(rng: Generator, culture: Culture, dish: Dish, scale: float) -> np.ndarray:
    """Its delay, in radians."""
    shape = culture.shape
    plane = dish.film * cloud(rng, shape, scale * rng.uniform(2, 8))

    def places(density: float, by_cells: float = 0.0, reach: float = 1.0) -> np.ndarray:
        xy = rng.uniform(0, shape[::-1], (rng.poisson(density * plane.size / AREA / scale**2), 2))
        for index in np.flatnonzero(rng.random(len(xy)) < by_cells * bool(culture.somata)):
            soma = culture.somata[rng.integers(len(culture.somata))]
            edge = soma.outline[rng.integers(len(soma.outline))] - soma.centre
            xy[index] = soma.centre + edge * (1 + rng.exponential(reach))
        return xy

    for centre in places(dish.dead_cells, 0.15, 0.3):
        for part in range(rng.choice([1, 1, 1, 1, 2, 2, 3])):
            _dead_cell(rng, plane, centre + rng.normal(0, 3 * scale, 2) * (part > 0), scale)
    granules = [places(dish.specks, rng.uniform(0, 0.35), 1.2)]
    heights = [rng.lognormal(rng.uniform(-2.1, -1.3), 0.6, len(granules[0]))]
    for centre in places(dish.heaps, 0.3, 0.6):
        spread = scale * rng.uniform(2.5, 6.5) * rng.uniform(0.7, 1.4, 2)
        for _ in range(rng.poisson(spread.prod() / scale**2 / 7)):
            _dead_cell(rng, plane, centre + rng.normal(0, spread), 0.8 * scale)
        granules.append(centre + rng.normal(0, 1.1 * spread, (rng.poisson(1.5 * spread.prod() / scale**2), 2)))
        heights.append(rng.lognormal(-0.9, 0.5, len(granules[-1])))
    for start in places(dish.trails, 0.4, 0.5):
        along = rng.uniform(0, length := scale * rng.uniform(30, 160), rng.poisson(length / scale / rng.uniform(5, 14)))
        heading = rng.uniform(0, 2 * np.pi) + along * rng.normal(0, 0.003) / scale
        path = start + along[:, None] * np.c_[np.cos(heading), np.sin(heading)]
        granules.append(path + rng.normal(0, 0.8 * scale, path.shape))
        heights.append(rng.lognormal(-1.5, 0.55, len(along)))
    spots(rng, plane, np.vstack(granules), np.concatenate(heights), 0.8 * scale)
    for centre in places(dish.flakes):
        flake = np.zeros(shape, np.float32)
        outline = blob_outline(rng, centre, scale * rng.uniform(8, 24), rng.uniform(1.5, 7), 0.25)
        paint(flake, outline, 1.0, 0.7 * scale)
        far = max(outline - centre, key=np.linalg.norm)
        folds = streaks(rng, shape, scale * rng.uniform(1.5, 3), scale * rng.uniform(4, 20), np.arctan2(*far[::-1]))
        plane += flake * (rng.uniform(0.2, 1) + rng.uniform(0.15, 0.6) * folds)
    for _ in range(dish.scratches):
        distance = across(rng, shape) / (scale * rng.uniform(0.7, 2.5))
        profile = np.exp(-0.5 * distance**2) * (rng.uniform(-1, 1) * distance - 1)  # a groove, with a burr
        plane += log_uniform(rng, 0.05, 0.6) * profile * np.exp(0.3 * cloud(rng, shape, 12 * scale))
    if dish.moulding:
        grooves = streaks(rng, shape, scale * rng.uniform(1.5, 4), scale * rng.uniform(40, 200), rng.uniform(0, np.pi))
        plane += dish.moulding * blur(grooves, 0.5)
    return plane


def _dead_cell(rng: Generator, plane: np.ndarray, centre: np.ndarray, scale: float) -> None:
    radius = scale * float(np.clip(rng.lognormal(0.85, 0.28), 1.2, 4.0))
    outline = blob_outline(rng, centre, radius, rng.uniform(1, 1.35), rng.choice([0.02, 0.05, 0.12]))
    place = window(outline, plane.shape, 4)
    if min(plane[place].shape) > 1:
        height, inside = dome(plane[place].shape, outline - (place[1].start, place[0].start), rng.uniform(0.6, 1))
        lumps = cloud(rng, height.shape, 2 * scale) * rng.uniform(0, 0.12) * radius / scale
        plane[place] += height * log_uniform(rng, 0.9, 3.6) + lumps * inside
