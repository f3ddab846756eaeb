"""Fields of axons alone, some of which have swollen or broken up, with the truth of each."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator

from fiji_rrs.kernels import fast_kernel
from fiji_rrs.simulate.camera import Camera, photograph
from fiji_rrs.simulate.clutter import Clutter, scatter
from fiji_rrs.simulate.culture import blob_outline
from fiji_rrs.simulate.fields import blur, cloud, log_uniform, smooth_noise
from fiji_rrs.simulate.stain import draw_tube, paint

MOST_AXONS = 5000


@dataclass(frozen=True)
class Axons:
    """Lengths are in widths of a typical axon, and brightness 1 is its peak."""

    width: float = 2.8  # px, at half maximum
    cover: float = 0.3  # the axons' length times their width, over the field's area
    broken: float = 0.0  # the chance that a stretch has broken up
    stretch: float = np.inf  # how long a part of an axon shares one fate
    scatter: float = 0.5  # of the axons' headings, in radians
    bend: float = 0.03  # radians per width
    wiggle: float = 0.04  # radians
    bundling: float = 0.3  # the chance that an axon runs beside another
    ending: float = 0.1  # the chance that one ends in the field
    twigs: float = 0.0  # side shoots per width
    spread: float = 0.35  # of log brightness, between axons
    patchiness: float = 0.12  # of log brightness, along one
    swollen: float = 0.0  # the share of whole axons with beads
    bead_spacing: float = 15.0  # on those
    bead_size: float = 1.5  # a typical diameter
    bead_gain: float = 1.6  # a typical brightness, against its axon's
    hollow: float = 0.0  # the share of large beads that are rings
    rods: float = 0.2  # the share of broken axons whose fragments are short rods, and not round
    spacing: float = 3.5  # between round fragments
    fragment_size: float = 1.2
    fragment_gain: float = 1.3
    variety: float = 0.3  # of the log of their size and brightness
    drift: float = 0.4  # how far fragments have moved off their axon's course
    thread: float = 0.0  # the brightness of what is left between them


@dataclass
class AxonField:
    light: np.ndarray
    points: list[np.ndarray] = field(default_factory=list)  # rows of x, y, is broken and brightness, a pixel apart
    beads: list[np.ndarray] = field(default_factory=list)  # rows of x, y, diameter and brightness

    def inside(self, rows: list[np.ndarray]) -> np.ndarray:
        every = np.vstack([np.empty((0, 4)), *rows])
        return np.asarray(every[_is_inside(every[:, :2], self.light.shape)])

    @property
    def broken_share(self) -> float:
        """Of the axons' length in the field."""
        return float(self.inside(self.points)[:, 2].mean())


def grow_axons(rng: Generator, shape: tuple[int, int], axons: Axons) -> AxonField:
    grown, scratch = AxonField(np.zeros(shape, np.float32)), np.zeros(shape, np.float32)
    course, left = rng.uniform(0, np.pi), axons.cover * shape[0] * shape[1] / axons.width
    paths: list[np.ndarray] = []
    while left > 0 and len(paths) < MOST_AXONS:
        paths.append(xy := _path(rng, shape, axons, course, paths))
        near = np.flatnonzero(_is_inside(xy, shape, 4 * axons.width))
        if len(near) > 3 * axons.width:
            left -= np.count_nonzero(_is_inside(xy, shape))
            _draw_axon(rng, grown, scratch, xy[near[0] : near[-1] + 1], axons)
    return grown


def photograph_axons(
    rng: Generator, shape: tuple[int, int], axons: Axons, camera: Camera | None = None
) -> tuple[np.ndarray, AxonField]:
    grown = grow_axons(rng, shape, axons)
    return photograph(rng, grown.light + 0.1 * blur(grown.light, 3 * axons.width), camera or Camera(snr=15))[0], grown


def any_axons(rng: Generator, width: float) -> Axons:
    """From the whole range of cultures and of ways to degenerate."""
    return Axons(
        width=width,
        cover=log_uniform(rng, 0.02, 0.4) if rng.random() < 0.45 else rng.uniform(0.3, 1.5),
        broken=float(np.clip(rng.uniform(-0.4, 1.2), 0, 1)),
        stretch=np.inf if rng.random() < 0.6 else log_uniform(rng, 15, 80),
        scatter=log_uniform(rng, 0.08, 3),
        bend=log_uniform(rng, 0.004, 0.1),
        wiggle=log_uniform(rng, 0.01, 0.25),
        bundling=rng.uniform(0, 0.75),
        ending=rng.uniform(0, 0.7) ** 2,
        twigs=log_uniform(rng, 0.005, 0.08) * (rng.random() < 0.4),
        spread=rng.uniform(0.05, 0.7),
        patchiness=rng.uniform(0.1, 0.6) ** 2,
        swollen=float(np.clip(rng.uniform(-0.15, 1.1), 0, 1)),
        bead_spacing=log_uniform(rng, 4, 60),
        bead_size=log_uniform(rng, 1, 2) if rng.random() < 0.65 else log_uniform(rng, 2, 4.5),
        bead_gain=log_uniform(rng, 0.8, 4),
        hollow=0.5 * (rng.random() < 0.25),
        rods=float(np.clip(rng.uniform(-1, 1.4), 0, 1)),
        spacing=log_uniform(rng, 1.8, 7),
        fragment_size=log_uniform(rng, 0.9, 2),
        fragment_gain=log_uniform(rng, 0.7, 3),
        variety=rng.uniform(0.05, 0.5),
        drift=log_uniform(rng, 0.1, 1.5) * (rng.random() < 0.7),
        thread=rng.uniform(0, 0.15) * (rng.random() < 0.3),
    )


def any_picture(rng: Generator, light: np.ndarray, width: float) -> tuple[np.ndarray, np.ndarray, float]:
    """Through any microscope: the pixels with axons bright, where they are not padding, and the signal over noise."""
    shape = light.shape
    if rng.random() < 0.3:
        light = light * np.exp(rng.uniform(0.03, 0.25) * cloud(rng, shape, rng.uniform(1, width)))
    if rng.random() < 0.25:  # overlapping axons hide each other, as in transmitted light
        light = np.log1p(light * (hiding := log_uniform(rng, 0.3, 2))) / np.log1p(hiding)
    if rng.random() < 0.2:
        soft = 1 / (1 + np.exp(-3 * cloud(rng, shape, 150)))
        light = light + soft * (blur(light, width * rng.uniform(0.2, 0.5)) - light)
    if rng.random() < 0.2:  # the bright fringe of phase contrast
        light = light - rng.uniform(0.4, 1) * blur(light, width * rng.uniform(0.8, 2.5))
    else:
        light = light + log_uniform(rng, 0.03, 1.2) * blur(light, width * log_uniform(rng, 1, 8))
    some = [int(rng.poisson(mean)) * (rng.random() < 0.3) for mean in (3, 1.5, 0.3, 1)]
    clutter = Clutter(
        width, some[0], some[1], some[2], flat_cells=some[3], haze=rng.uniform(0, 0.5), mottle=0.1 * rng.random() ** 4
    )
    light = light + scatter(rng, (shape[0], shape[1]), clutter)
    if rng.random() < 0.12:  # a soma or a growth cone
        outline = blob_outline(rng, rng.uniform(0, shape[::-1]), width * rng.uniform(4, 9), 1.4, rng.uniform(0.05, 0.3))
        paint(light, outline, log_uniform(rng, 0.5, 8), width * rng.uniform(0.3, 1))
    camera = Camera(
        snr=log_uniform(rng, 2.5, 60),
        shot=log_uniform(rng, 0.05, 3),
        noise_grain=rng.uniform(0.3, 1) * (rng.random() < 0.3),
        skew=rng.uniform(0.1, 0.6) * (rng.random() < 0.15),
        shading=rng.uniform(0, 2),
        seams=int(rng.random() < 0.05),
        padding=-float(rng.random() < 0.04),
        saturation=max(float(np.quantile(light, rng.uniform(0.9, 0.995))), 1.5) if rng.random() < 0.25 else np.inf,
        black_level=rng.uniform(-0.2, 0.1) if rng.random() < 0.15 else -np.inf,
        levels=250 / max(float(np.ptp(np.quantile(light, [0, 0.998]))), 2) * (rng.random() < 0.4),
        jpeg=int(rng.integers(50, 95)) * (rng.random() < 0.25),
    )
    return *photograph(rng, light.astype(np.float32), camera), camera.snr


def _is_inside(xy: np.ndarray, shape: tuple[int, ...], margin: float = 0.0) -> np.ndarray:
    return np.asarray(((xy >= -0.5 - margin) & (xy < np.array(shape[::-1]) - 0.5 + margin)).all(axis=1))


def _wander(rng: Generator, axons: Axons, heading: float, steps: int) -> np.ndarray:
    turn = axons.bend / axons.width * rng.lognormal(0, 0.4) * smooth_noise(rng, steps, 4 * axons.width)
    angle = np.cumsum(turn) + axons.wiggle * smooth_noise(rng, steps, 1.5 * axons.width)
    angle += heading - angle[steps // 2]
    return np.cumsum(np.c_[np.cos(angle), np.sin(angle)], axis=0)


def _path(rng: Generator, shape: tuple[int, int], axons: Axons, course: float, paths: list[np.ndarray]) -> np.ndarray:
    steps = int(2.2 * max(shape))
    if paths and rng.random() < axons.bundling and len(guide := paths[rng.integers(len(paths))]) == steps:
        away = rng.normal(0, 1) + 0.6 * smooth_noise(rng, steps, 12 * axons.width)
        parting = np.maximum(rng.choice([-1, 1]) * (np.arange(steps) - rng.uniform(0, steps)), 0)
        aside = axons.width * away + rng.normal(0, 0.15) * (np.hypot(parting, 20) - 20)
        chord = guide[-1] - guide[0]
        xy = guide + aside[:, None] * chord[::-1] * [1, -1] / np.hypot(*chord)
    else:
        xy = _wander(rng, axons, course + axons.scatter * rng.normal(), steps)
        xy += rng.uniform(-0.1, 1.1, 2) * shape[::-1] - xy[steps // 2]
    return xy[:: rng.choice([-1, 1])][: int(steps * rng.uniform(0.4, 0.6))] if rng.random() < axons.ending else xy


def _draw_axon(rng: Generator, grown: AxonField, scratch: np.ndarray, xy: np.ndarray, axons: Axons) -> None:
    xy, count, calibre = np.ascontiguousarray(xy), len(xy), rng.normal()
    width = axons.width * np.exp(0.3 * axons.spread * calibre + 0.08 * rng.normal())
    bright = float(np.exp(axons.spread * calibre))
    patches = smooth_noise(rng, count, width * log_uniform(rng, 1, 8))
    fate = ((np.arange(count) / axons.width / axons.stretch) + rng.random()).astype(int)
    is_broken = (rng.random(fate[-1] + 1) < axons.broken)[fate]
    grown.points.append(np.c_[xy, is_broken, np.full(count, bright)])

    shown = np.where(is_broken, axons.thread, 1.0)
    if is_broken.any() and rng.random() < axons.rods:
        shown = np.maximum(shown, _rods(rng, count, width))
    elif is_broken.any():
        at = _places(rng, count, max(axons.spacing, 1.5 * axons.fragment_size) * axons.width, axons.variety)
        look = axons.fragment_size * width, axons.fragment_gain * bright, axons.drift * width
        _add_beads(rng, grown, xy, at[is_broken[at]], *look, axons)
    if rng.random() < axons.swollen:
        at = _places(rng, count, max(axons.bead_spacing, 2 * axons.bead_size**2, 3) * width, 0.6)
        _add_beads(rng, grown, xy, at[~is_broken[at]], axons.bead_size * width, axons.bead_gain * bright, 0, axons)
        shown = shown * rng.uniform(0.55, 1)
    widths, brightness = width * np.exp(0.3 * axons.patchiness * patches), bright * np.exp(axons.patchiness * patches)
    if shown.any():
        draw_tube(grown.light, scratch, xy, widths, brightness * shown, 2.0, 0.0, True)
    for at in rng.integers(count, size=rng.poisson(axons.twigs * count / width)):
        if not is_broken[at]:
            twig = _wander(rng, axons, rng.uniform(0, 2 * np.pi), int(width * log_uniform(rng, 2, 14)) + 2)
            twig, dim = twig + xy[at] - twig[0], np.full(len(twig), bright * rng.uniform(0.25, 0.8))
            draw_tube(grown.light, scratch, twig, np.full(len(twig), 0.85 * width), dim, 2.0, 0.0, False)
            grown.points.append(np.c_[twig, np.zeros(len(twig)), dim])


def _places(rng: Generator, count: int, spacing: float, variety: float) -> np.ndarray:
    at = np.cumsum(spacing * rng.lognormal(0, 0.1 + variety, int(2 * count / spacing) + 2)) - rng.uniform(0, spacing)
    return at[(at >= 0) & (at < count)].astype(int)


def _rods(rng: Generator, count: int, width: float) -> np.ndarray:
    """Factors for the brightness: short pieces, with gaps between them."""
    means = width * np.array([log_uniform(rng, 1, 6), log_uniform(rng, 1.8, 5)])
    ends = np.cumsum(means * rng.uniform(0.55, 1.45, (int(count / width) + 4, 2))) - rng.uniform(0, means.sum())
    piece = np.searchsorted(ends, np.arange(count))
    return np.asarray((piece % 2 == 0) * rng.lognormal(0.1, rng.uniform(0, 0.3), len(ends) + 1)[piece])


def _add_beads(
    rng: Generator,
    grown: AxonField,
    xy: np.ndarray,
    at: np.ndarray,
    size: float,
    gain: float,
    drift: float,
    axons: Axons,
) -> None:
    swell = rng.normal(0, axons.variety, len(at))
    sizes = np.maximum(size * np.exp(0.7 * swell), 0.9 * axons.width)
    gains = gain * np.exp(swell + rng.normal(0, axons.variety, len(at)))
    centres = xy[at] + rng.normal(0, drift + 0.08 * size, (len(at), 2))
    along = xy[np.minimum(at + 1, len(xy) - 1)] - xy[np.maximum(at - 1, 0)]
    stretch = 1 + rng.uniform(0, 0.9) * rng.random(len(at))
    power = np.clip(2 * sizes / axons.width, 2, 6)  # optics round off a small bead's profile
    hollow = (rng.random(len(at)) < axons.hollow) * (sizes > 2.5 * axons.width) * rng.uniform(0.4, 0.9, len(at))
    _draw_beads(grown.light, np.c_[centres, np.arctan2(along[:, 1], along[:, 0]), sizes, stretch, gains, power, hollow])
    grown.beads.append(np.c_[centres, sizes, gains])


@fast_kernel
def _draw_beads(light: np.ndarray, beads: np.ndarray) -> None:
    for i in range(len(beads)):
        x0, y0, heading, size, stretch, gain, power, hollow = beads[i]
        reach, cos, sin = 0.5 * size * stretch * 9 ** (1 / power) + 1, np.cos(heading), np.sin(heading)
        for y in range(max(int(y0 - reach), 0), min(int(y0 + reach) + 2, light.shape[0])):
            for x in range(max(int(x0 - reach), 0), min(int(x0 + reach) + 2, light.shape[1])):
                along, aside = ((x - x0) * cos + (y - y0) * sin) / stretch, (y - y0) * cos - (x - x0) * sin
                u = 4 * (along**2 + aside**2) / size**2
                light[y, x] += gain * np.exp(-0.693 * u ** (power / 2)) * (1 - hollow * np.exp(-4 * u))
