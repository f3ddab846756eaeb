"""Simulated nuclear stains with exact truth, and the things in other channels that must not pass for them."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.random import Generator

from fiji_rrs.simulate.fields import blur, cloud, log_uniform

EMPTY_SHARE = 0.05  # of fields
OTHER_STAIN_SHARE = 0.11  # of fields show whole cells, fibres or puncta, and no nucleus
MOST_NUCLEI = 260  # in a field, which bounds the time that one takes
KINDS = {"resting": 0.91, "shrunken": 0.045, "dividing": 0.025, "fragmented": 0.02}


@dataclass(frozen=True)
class Nucleus:
    window: tuple[slice, slice]
    reach: np.ndarray  # in the window: 0 at the centre and 1 on the outline
    diameter: float  # of a circle of its area


@dataclass(frozen=True)
class NuclearField:
    pixels: np.ndarray
    nuclei: list[Nucleus]


@dataclass(frozen=True)
class _Line:
    """What the nuclei of one culture share."""

    diameter: float
    size_spread: float
    elongation: float
    lumpiness: float
    brightness_spread: float
    dome: float  # 0 for an even optical section; 0.5 for the whole depth of an ellipsoid
    mottle: float
    rim: float
    spots: float  # bright chromocentres if positive, dark nucleoli if negative
    overlap: float  # the share of their radii by which neighbours may lie over each other
    adds_up: bool  # as light does in a wide-field microscope; a projection keeps the brighter


def simulate_nuclei(rng: Generator, shape: tuple[int, int], diameter: float) -> NuclearField:
    """A field whose typical nucleus is `diameter` pixels across. All else is drawn at random."""
    light, nuclei = np.zeros(shape, np.float32), list[Nucleus]()
    chance = rng.random()
    if chance < OTHER_STAIN_SHARE:
        light = _other_stain(rng, shape, diameter)
    elif chance > OTHER_STAIN_SHARE + EMPTY_SHARE:
        line = _random_line(rng, diameter)
        grain = cloud(rng, shape, max(diameter * rng.uniform(0.06, 0.25), 1))
        nuclei = [_paint(rng, light, grain, line, *place) for place in _places(rng, shape, line)]
        if rng.random() < 0.3:  # the neurite stain bleeds through
            light += log_uniform(rng, 0.02, 0.25) * _fibres(rng, shape, diameter, _centres(nuclei)[:12])
        if rng.random() < 0.25:  # the dye also stains the cytoplasm a little
            around = _wide_blur(light, 0.4 * diameter) * np.exp(0.5 * cloud(rng, shape, diameter))
            light += rng.uniform(0.03, 0.2) * np.clip(12 * around - 1, 0, 1)
    light = blur(light, max(diameter * log_uniform(rng, 0.015, 0.11), rng.uniform(0.4, 0.9)))
    if rng.random() < 0.7:  # glow from out of focus
        light += log_uniform(rng, 0.05, 1.3) * _wide_blur(light, diameter * rng.uniform(0.3, 1.3))
    light += _dirt(rng, shape, diameter)
    return NuclearField(_photograph(rng, light, diameter), nuclei)


def _random_line(rng: Generator, diameter: float) -> _Line:
    return _Line(
        diameter,
        size_spread=rng.uniform(0.06, 0.25),
        elongation=rng.uniform(0.1, 0.75),
        lumpiness=log_uniform(rng, 0.01, 0.07),
        brightness_spread=log_uniform(rng, 0.1, 0.8),
        dome=rng.choice([0, rng.uniform(0, 0.6), rng.uniform(0.2, 0.8)]),
        mottle=log_uniform(rng, 0.02, 0.28),
        rim=rng.uniform(0, 0.9) * (rng.random() < 0.2),
        spots=rng.choice([0, 0, rng.uniform(0.3, 1.5), -rng.uniform(0.2, 0.8)]),
        overlap=rng.choice([0.05, 0.15, 0.25, 0.38]),
        adds_up=rng.random() < 0.6,
    )


def _places(rng: Generator, shape: tuple[int, int], line: _Line) -> list[tuple[np.ndarray, np.ndarray, float, str]]:
    """The centre, half axes, angle and kind of each nucleus. Many settle against an earlier one."""
    cover = log_uniform(rng, 0.01, 0.3) if rng.random() < 0.5 else rng.uniform(0.25, 0.9)
    wanted = min(int(cover * shape[0] * shape[1] / line.diameter**2 * 1.3) + 1, MOST_NUCLEI)
    clumping, aligned = rng.uniform(0.2, 0.97), rng.random() < 0.4
    centres, axes, angles = np.zeros((wanted, 2)), np.zeros((wanted, 2)), np.zeros(wanted)
    kinds: list[str] = []
    for kind in rng.choice(list(KINDS), 3 * wanted, p=list(KINDS.values())):
        if (count := len(kinds)) == wanted:
            break
        radius = line.diameter / 2 * np.exp(line.size_spread * np.clip(rng.normal(), -2, 2.5))
        stretch = np.exp(line.elongation * rng.uniform(0.2, 1.4) / 2)
        if kind == "shrunken":
            radius, stretch = radius * rng.uniform(0.5, 0.75), rng.uniform(1, 1.15)
        elif kind == "dividing":
            radius, stretch = radius * rng.uniform(0.6, 0.9), rng.uniform(1.1, 1.7)
        own, angle = np.array([radius * stretch, radius / stretch]), rng.uniform(0, np.pi)
        centre = rng.uniform(0, shape[::-1])
        if count and rng.random() < clumping:
            other, heading = rng.integers(count), rng.uniform(0, 2 * np.pi)
            angle = angles[other] + rng.normal(0, 0.35) if aligned else angle
            apart = _radius(own, heading - angle) + _radius(axes[other], heading - angles[other])
            apart *= rng.uniform(1 - line.overlap, 1.15)
            centre = centres[other] + apart * np.array([np.cos(heading), np.sin(heading)])
        dx, dy = (centres[:count] - centre).T
        headings = np.arctan2(dy, dx)
        room = _radius(own, headings - angle) + _radius(axes[:count].T, headings - angles[:count])
        in_view = (centre > -0.3 * radius).all() and (centre < np.array(shape[::-1]) + 0.3 * radius).all()
        if in_view and (np.hypot(dx, dy) >= (1 - line.overlap) * room).all():
            centres[count], axes[count], angles[count] = centre, own, angle
            kinds.append(kind)
    return list(zip(centres, axes, angles, kinds, strict=False))


def _radius(axes: np.ndarray, heading: np.ndarray | float) -> np.ndarray:
    """Of an ellipse, at an angle from its long axis."""
    return np.asarray(1 / np.hypot(np.cos(heading) / axes[0], np.sin(heading) / axes[1]))


def _paint(
    rng: Generator,
    light: np.ndarray,
    grain: np.ndarray,
    line: _Line,
    centre: np.ndarray,
    axes: np.ndarray,
    angle: float,
    kind: str,
) -> Nucleus:
    room = 1.4 * axes[0] + 2
    columns, rows = (slice(max(int(at - room), 0), int(at + room) + 1) for at in centre)
    height, width = light[rows, columns].shape
    y, x = np.arange(height, dtype=np.float32)[:, None], np.arange(width, dtype=np.float32)
    offset = (x + np.float32(columns.start - centre[0]) + 1j * (y + np.float32(rows.start - centre[1]))) * np.exp(
        -1j * angle
    )
    along = offset.real / axes[0]
    unit = along + 1j * (offset.imag / axes[1] + rng.normal(0, 3 * line.lumpiness) * (along**2 - 0.25))  # a bean
    turn = np.angle(unit)
    lumps = sum(rng.normal(0, line.lumpiness * 2 / k) * np.cos(k * turn + rng.uniform(0, 7)) for k in (3, 4, 5))
    reach = (np.abs(unit) / (1 + lumps)).astype(np.float32)
    edge = max(1 / axes[1], rng.uniform(0.2, 0.5) * (rng.random() < 0.1))  # a few lie out of focus
    inside = np.clip((1 - reach) / edge + 0.5, 0, 1)
    stain = inside * np.maximum(1 - 0.85 * reach**2, 0.1) ** line.dome * (1 + line.rim * np.minimum(reach, 1) ** 4)
    stain *= np.exp(line.mottle * grain[rows, columns] + rng.normal(0, 0.12) * along)
    if kind == "fragmented":
        stain *= 0.3 + 2.5 * np.minimum(_spots(rng, unit, int(rng.integers(4, 8)), 0.22), 1)
    elif kind != "resting":
        stain *= rng.uniform(1.5, 4) * np.exp(0.25 * grain[rows, columns] * (kind == "dividing"))
    elif line.spots:
        count, size = (rng.integers(2, 9), 0.11) if line.spots > 0 else (rng.integers(1, 4), 0.2)
        stain *= 1 + line.spots * np.minimum(_spots(rng, unit, int(count), size), 1)
    stain *= np.exp(line.brightness_spread * np.clip(rng.normal(), -2, 3))
    under = light[rows, columns]
    under[:] = under + stain - 0.3 * np.minimum(under, stain) if line.adds_up else np.maximum(under, stain)
    return Nucleus((rows, columns), reach, float(2 * np.sqrt(axes.prod())))


def _spots(rng: Generator, unit: np.ndarray, count: int, size: float) -> np.ndarray:
    places = 0.8 * np.sqrt(rng.random(count)) * np.exp(2j * np.pi * rng.random(count))
    return np.asarray(np.exp(-0.5 * (np.abs(unit[..., None] - places) / size) ** 2).sum(axis=-1))


def _centres(nuclei: list[Nucleus]) -> np.ndarray:
    return np.array([[(span.start + span.stop) / 2 for span in one.window[::-1]] for one in nuclei]).reshape(-1, 2)


def _fibres(rng: Generator, shape: tuple[int, int], diameter: float, starts: np.ndarray) -> np.ndarray:
    """Neurites of brightness up to 1 that leave the given points."""
    canvas = np.zeros(shape, np.uint8)
    for start in starts:
        for _ in range(rng.integers(2, 6)):
            heading = rng.uniform(0, 7) + np.cumsum(rng.normal(0, 0.2, rng.integers(5, 25)))
            path = start + 0.4 * diameter * np.cumsum(np.c_[np.cos(heading), np.sin(heading)], axis=0)
            width = max(round(diameter * log_uniform(rng, 0.05, 0.3)), 1)
            points = np.vstack([start, path]).astype(np.int32)
            cv2.polylines(canvas, [points], False, int(rng.uniform(110, 255)), width, cv2.LINE_AA)
    return canvas / np.float32(255)


def _other_stain(rng: Generator, shape: tuple[int, int], diameter: float) -> np.ndarray:
    """Cells with their neurites, neurites alone, or a tissue's texture."""
    if rng.random() < 0.15:
        return np.asarray(np.abs(cloud(rng, shape, diameter * 0.3) + cloud(rng, shape, 2 * diameter)) / 2)
    count = min(int(shape[0] * shape[1] / diameter**2 * log_uniform(rng, 0.01, 0.12)) + 1, 25)
    centres = rng.uniform(0, shape[::-1], (count, 2))
    light = _fibres(rng, shape, diameter, centres) * np.float32(rng.uniform(0.5, 1))
    bodies = np.zeros(shape, np.uint8)
    for centre in centres[: count * (rng.random() < 0.7)]:
        axes = diameter * rng.uniform(0.9, 1.8), diameter * rng.uniform(0.7, 1.2)
        cv2.ellipse(bodies, (tuple(centre), axes, rng.uniform(0, 180)), int(rng.uniform(150, 255)), cv2.FILLED)
    light = np.maximum(light, blur(bodies / np.float32(255), 0.08 * diameter))
    return np.asarray(light * np.exp(rng.uniform(0, 0.5) * cloud(rng, shape, max(0.2 * diameter, 1))))


def _dirt(rng: Generator, shape: tuple[int, int], diameter: float) -> np.ndarray:
    """Specks far smaller than a nucleus, smears, haze, and uneven light."""
    dirt = np.zeros(shape, np.float32)
    if rng.random() < 0.4:
        count, size = int(log_uniform(rng, 1, 60)), min(diameter * rng.uniform(0.03, 0.09), 3) + 0.2
        dirt[rng.integers(0, shape[0], count), rng.integers(0, shape[1], count)] = rng.lognormal(-0.7, 0.8, count)
        dirt = blur(dirt, size) * np.float32(2 * np.pi * size**2)
    if rng.random() < 0.35:  # ragged, faint smears of cytoplasm and coating
        ragged = cloud(rng, shape, diameter * rng.uniform(0.5, 1.5)) + 0.6 * cloud(rng, shape, max(diameter / 5, 1))
        dirt += log_uniform(rng, 0.01, 0.12) * blur(np.clip(ragged - rng.uniform(1, 2.2), 0, 1), 0.04 * diameter)
    if rng.random() < 0.4:
        dirt += log_uniform(rng, 0.005, 0.1) * cloud(rng, shape, diameter * rng.uniform(2, 6))
    return dirt + log_uniform(rng, 0.005, 0.3) * cloud(rng, shape, max(shape) * rng.uniform(0.6, 1.5))


def _wide_blur(light: np.ndarray, sigma: float) -> np.ndarray:
    step = max(sigma / 2.5, 1)
    small = cv2.resize(light, None, fx=1 / step, fy=1 / step, interpolation=cv2.INTER_AREA)
    return cv2.resize(blur(small, sigma / step), light.shape[::-1])


def _photograph(rng: Generator, light: np.ndarray, diameter: float) -> np.ndarray:
    """`light` is about 1 in a typical nucleus."""
    noise = blur(rng.standard_normal(light.shape, np.float32), rng.choice([0, 0, rng.uniform(0.4, 1.1)]))
    level = 1 / log_uniform(rng, max(40 / diameter, 1.5), 300)
    shot = log_uniform(rng, 0.005, 0.25) if rng.random() < 0.6 else 0
    light = light + noise / noise.std() * np.sqrt(level**2 + shot**2 * np.maximum(light, 0))
    if rng.random() < 0.15:
        light += 0.5 * level * rng.standard_normal((len(light), 1), np.float32)
    if rng.random() < 0.15:
        light = np.minimum(light, rng.uniform(0.7, 2))
    light -= np.quantile(light[::3, ::3], 0.05)
    if rng.random() < 0.12:  # a display's gamma
        light = np.maximum(light + 0.05, 0) ** rng.uniform(0.55, 1.4)
    if rng.random() < 0.4:
        return np.asarray(np.clip(light * 1500 + 3000, 0, 65535), np.uint16)
    black = -rng.uniform(0, 0.2) if rng.random() < 0.4 else rng.uniform(0.02, 0.3)
    pixels = np.clip(np.rint((light + black) * log_uniform(rng, 25, 200)), 0, 255).astype(np.uint8)
    if rng.random() < 0.5:
        return pixels
    # JPEG keeps blue worst, and mixes the other colours' detail into it.
    green = np.zeros_like(pixels)
    if rng.random() < 0.6:
        starts = rng.uniform(0, light.shape[::-1], (4, 2))
        green = (_fibres(rng, (light.shape[0], light.shape[1]), diameter, starts) * rng.uniform(30, 200)).astype(
            np.uint8
        )
    colours = np.dstack([pixels, green, np.zeros_like(pixels)])
    encoded = cv2.imencode(".jpg", colours, [cv2.IMWRITE_JPEG_QUALITY, int(rng.uniform(60, 98))])[1]
    return np.ascontiguousarray(np.asarray(cv2.imdecode(encoded, cv2.IMREAD_COLOR))[..., 0])
