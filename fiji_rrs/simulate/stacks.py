"""Z-stacks of neurons that grow in every direction, with exact truth. Points are (x, y, z) in µm."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from fiji_rrs.geometry import resample
from fiji_rrs.polylines import norms, units

STEP = 1.0  # µm that a neurite grows at a time
WANDER = 0.09  # radians in a step
FORK_EVERY, FORK_TURN = 45.0, 0.8  # µm and radians
SPACING = 0.2  # px between the points that are drawn
BEAD_EVERY = 4.0  # µm
MARGIN = 8.0  # µm


@dataclass(frozen=True)
class Neuron:
    centre: np.ndarray
    radius: float  # 0 for neurites with no soma
    paths: list[np.ndarray]
    light: float = 1.0


@dataclass(frozen=True)
class Microscope:
    voxel: tuple[float, float, float] = (0.5, 0.5, 1.5)
    blur: tuple[float, float] = (0.55, 1.3)  # µm: σ within a slice, and along z
    signal: float = 12.0  # a level neurite's peak, in units of the noise at the top of the stack
    fading: float = 1.0  # how many times dimmer the last slice is
    beading: float = 0.0  # the share of the light that is lost between beads


def grown(rng: np.random.Generator, size: np.ndarray, count: int, reach: float = 90.0) -> list[Neuron]:
    """So many neurons in a box of this size, whose neurites are about `reach` long."""
    neurons: list[Neuron] = []
    while len(neurons) < count:
        radius, centre = rng.uniform(5, 7), rng.uniform(10, size - 10)
        if all(norms(centre - other.centre) > radius + other.radius + 2 for other in neurons):
            headings = units(rng.normal(size=(rng.integers(3, 6), 3)) * size / size.max())
            buds = [(centre + radius * heading, heading, reach * rng.uniform(0.6, 1.4)) for heading in headings]
            neurons.append(Neuron(centre, radius, _paths(rng, buds, size), rng.uniform(0.7, 1.4)))
    return neurons


def _paths(
    rng: np.random.Generator, buds: list[tuple[np.ndarray, np.ndarray, float]], size: np.ndarray
) -> list[np.ndarray]:
    paths = []
    for point, heading, length in buds:
        path = [point]
        for step in range(int(length / STEP)):
            heading = units(heading + WANDER * rng.normal(size=3))
            if not ((point := point + STEP * heading) > 0).all() or (point >= size).any():
                break
            path.append(point)
            if 8 < step * STEP < length - 20 and rng.random() < STEP / FORK_EVERY:
                aside = units(np.cross(heading, rng.normal(size=3)))
                buds.append((point, units(heading + np.tan(FORK_TURN) * aside), 0.7 * (length - step * STEP)))
        paths += [np.array(path)] * (len(path) > 1)
    return paths


def imaged(
    rng: np.random.Generator, neurons: list[Neuron], shape: tuple[int, int, int], microscope: Microscope
) -> np.ndarray:
    """(slice, row, column), in 16 bits."""
    voxel, light = np.array(microscope.voxel), np.zeros(shape, np.float32)
    sigmas = np.array(microscope.blur)[[0, 0, 1]] / voxel
    for neuron in neurons:
        for path in neuron.paths:
            points = resample(path, SPACING * voxel[0])
            phase = np.cumsum(rng.uniform(0, 2, len(points))) * SPACING * voxel[0] / BEAD_EVERY
            beads = 1 - microscope.beading * np.sqrt(np.abs(np.sin(np.pi * phase)))
            _spread(light, points / voxel, neuron.light * beads * SPACING / (np.sqrt(2 * np.pi) * sigmas[0]), sigmas)
    balls = filled([(neuron.centre, neuron.radius, 2.5 * neuron.light) for neuron in neurons], shape, microscope)
    return exposed(rng, np.maximum(light, balls), microscope)


def neurites_alone(rng: np.random.Generator, paths: list[np.ndarray], microscope: Microscope) -> np.ndarray:
    """A stack that just holds these paths, which are moved to a random place within its voxels."""
    voxel, points = np.array(microscope.voxel), np.vstack(paths)
    margin = np.maximum(MARGIN, 5 * voxel) + rng.random(3) * voxel
    columns, rows, slices = ((np.ptp(points, axis=0) + 2 * margin) / voxel).astype(int).tolist()
    moved = [path - points.min(axis=0) + margin for path in paths]
    return imaged(rng, [Neuron(np.zeros(3), 0, moved)], (slices, rows, columns), microscope)


def filled(
    balls: list[tuple[np.ndarray, float, float]], shape: tuple[int, int, int], microscope: Microscope
) -> np.ndarray:
    """The blurred light of balls, each with a centre, a radius and a brightness."""
    voxel, light = np.array(microscope.voxel), np.zeros(shape, np.float32)
    for centre, radius, level in (ball for ball in balls if ball[1]):
        low, high = (((centre + way * (radius + voxel)) / voxel).astype(int).clip(0, shape[::-1]) for way in (-1, 1))
        box = tuple(map(slice, low[::-1], high[::-1] + 1))
        away = np.moveaxis(np.indices(light[box].shape), 0, -1)[..., ::-1] * voxel + low * voxel - centre
        light[box] = np.maximum(light[box], level * ((radius - norms(away)) / voxel.mean() + 0.5).clip(0, 1))
    return ndimage.gaussian_filter(light, np.array(microscope.blur)[[1, 0, 0]] / voxel[::-1]) if light.any() else light


def exposed(rng: np.random.Generator, light: np.ndarray, microscope: Microscope) -> np.ndarray:
    """With fading, a background, and noise that grows with the light."""
    background = 25.0  # photons, which makes the noise 5
    fading = np.geomspace(1, 1 / microscope.fading, len(light), dtype=np.float32)[:, None, None]
    photons = background + light * fading * np.float32(microscope.signal * np.sqrt(background))
    return (100 + photons + np.sqrt(photons) * rng.standard_normal(light.shape, np.float32)).round().astype(np.uint16)


def _spread(light: np.ndarray, points: np.ndarray, amounts: np.ndarray, sigmas: np.ndarray) -> None:
    """Add a Gaussian of each height at each point."""
    x, y, z = (
        np.rint(points[:, axis, None]).astype(int) + np.arange(-far, far + 1)
        for axis, far in enumerate(np.ceil(3 * sigmas).astype(int))
    )
    weights = [
        np.exp(-0.5 * ((at - points[:, axis, None]) / sigmas[axis]) ** 2) * ((at >= 0) & (at < light.shape[2 - axis]))
        for axis, at in enumerate((x, y, z))
    ]
    index = np.ravel_multi_index((z[:, :, None, None], y[:, None, :, None], x[:, None, None]), light.shape, "clip")
    np.add.at(light.ravel(), index.ravel(), np.einsum("p,px,py,pz->pzyx", amounts, *weights).astype(np.float32).ravel())
