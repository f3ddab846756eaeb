"""Grow somata and neurites as geometry: the exact truth behind a simulated picture."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import cv2
import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from fiji_rrs.geometry import fixed_point, resample, smooth
from fiji_rrs.simulate.fields import smooth_noise

OUTLINE_POINTS = 48
MAX_BRANCH_DEPTH = 4
LONGEST = 1500  # px of one neurite
TAUT = 40.0  # px over which tension takes a bend back
GUIDES_TRIED = 12  # neurites that one which may follow another is compared with


@dataclass(frozen=True)
class Growth:
    """How a culture grows. Lengths are in pixels; brightness 1 is a typical thin neurite."""

    cells: int = 8
    soma_radius: float = 13.0
    soma_wobble: float = 0.06  # 0 for ellipses
    soma_spread: float = 0.13  # of log radius
    spindles: float = 0.0  # the share of somata that are up to five times as long as wide
    soma_brightness: float = 6.0
    clumping: float = 0.0  # the chance that a soma touches the one before it
    soma_pull: float = 0.0  # how far roots draw the outline out, into a spindle or a triangle
    expression: float = 0.0  # spread of log brightness between whole cells
    roots: float = 3.5  # mean per soma
    reach: float = 170.0  # typical length of a primary neurite
    width: float = 2.6  # full width at half maximum of a thin neurite
    trunk: float = 1.8  # how much wider a primary neurite starts
    flare: float = 0.5  # how much wider and brighter a neurite is right at its root
    branch_spacing: float = 130.0
    twigs: float = 0.0  # short side shoots per pixel
    bend: float = 0.012  # radians per pixel
    tension: float = 0.0  # the share of its bends that a neurite takes back further on, so that it keeps its course
    wiggle: float = 0.05  # radians, about the heading
    kinks: float = 0.0  # sharp turns per pixel
    spread: float = 0.25  # of log brightness, between neurites
    patchiness: float = 0.15  # of log brightness, along a neurite
    axons: int = 0  # neurites whose soma lies outside the field
    entering: float = 0.0  # the share of those that are drawn right from the border, and do not seem to start inside
    thick_axons: float = 0.2  # the share of those that may be as wide as a trunk
    alignment: float = 0.0  # 1 makes those parallel
    upright: bool = False  # they run along the rows or the columns, as a camera's stripes do
    bundling: float = 0.0  # the chance that one runs beside another for a while
    following: float = 0.0  # the chance that a soma's neurite turns to run along one that it meets
    own_axons: float = 0.0  # the share of somata with one thin neurite that is several times as long
    forks: float = 0.0  # the share of branch points where the stem turns aside too, as in a Y
    stubs: float = 0.0  # mean per soma of neurites that are hardly longer than they are wide
    splay: float = 0.0  # the share of branches that leave at any angle, even backwards, and pull their stem aside
    drift: float = 0.0  # of log brightness over hundreds of pixels, so that a neurite may swell far from its soma
    dendrite_reach: float = 1.0  # of `reach`, for the other neurites of a soma with an axon
    axon_reach: float = 1.0  # how much longer the branches of a soma's own axon are than others
    retraction: float = 0.0  # the share of its length that each neurite has lost, which leaves it blunt
    wedges: float = 0.0  # the share of roots that start nearly as wide as the soma, and narrow slowly


@dataclass(frozen=True)
class TrueSoma:
    centre: np.ndarray
    outline: np.ndarray
    brightness: float

    @property
    def radius(self) -> float:
        return float(np.sqrt(cv2.contourArea(self.outline.astype(np.float32)) / np.pi))


@dataclass(frozen=True)
class TrueNeurite:
    """One unbranched path, from a soma's centre or a branch point to a tip."""

    cell: int  # counts from 1; 0 when the soma is outside the field
    xy: np.ndarray
    width: np.ndarray
    brightness: np.ndarray
    parent: int = -1  # for a branch, the index in the culture of the neurite that it leaves

    @property
    def is_branch(self) -> bool:
        return self.parent >= 0


@dataclass
class Culture:
    shape: tuple[int, int]
    somata: list[TrueSoma] = field(default_factory=list)
    neurites: list[TrueNeurite] = field(default_factory=list)

    def soma_labels(self) -> np.ndarray:
        labels = np.zeros(self.shape, np.int32)
        for number, soma in enumerate(self.somata, 1):
            inside = cv2.fillPoly(np.zeros(self.shape, np.uint8), [fixed_point(soma.outline)], 1, shift=4)
            taken = (inside > 0) & (labels > 0)
            if taken.any():  # overlapping somata meet halfway
                y, x = np.nonzero(taken)
                centres = np.array([other.centre for other in self.somata])[labels[y, x] - 1]
                nearer = np.hypot(x - centres[:, 0], y - centres[:, 1]) < np.hypot(
                    x - soma.centre[0], y - soma.centre[1]
                )
                inside[y[nearer], x[nearer]] = 0
            labels[inside > 0] = number
        return labels

    def visible_paths(self) -> list[tuple[int, np.ndarray]]:
        """Each stretch of neurite inside the field and outside the somata, with its cell."""
        labels = self.soma_labels()
        paths = []
        for neurite in self.neurites:
            x, y = np.rint(neurite.xy).astype(int).T
            seen = (x >= 0) & (y >= 0) & (x < self.shape[1]) & (y < self.shape[0])
            seen[seen] = labels[y[seen], x[seen]] == 0
            for start, stop in np.flatnonzero(np.diff(np.r_[False, seen, False])).reshape(-1, 2):
                if stop - start > 1:
                    paths.append((neurite.cell, neurite.xy[start:stop]))
        return paths


def blob_outline(
    rng: Generator, centre: np.ndarray, radius: float, aspect: float, wobble: float, spindle: float = 0.0
) -> np.ndarray:
    """A turned ellipse with a wavy edge; `spindle` sharpens its two ends."""
    angle = np.linspace(0, 2 * np.pi, OUTLINE_POINTS, endpoint=False)
    waves = sum(rng.normal() * np.cos(k * angle + rng.uniform(0, 7)) * 2 / k for k in range(2, 7))
    reach = radius * np.exp(wobble * waves)
    across = np.sin(angle) * np.abs(np.sin(angle)) ** spindle
    points = reach * (np.cos(angle) * aspect**0.5 + 1j * across / aspect**0.5)
    points = points * np.exp(1j * rng.uniform(0, np.pi))
    return centre + np.c_[points.real, points.imag]


def grow(rng: Generator, shape: tuple[int, int], growth: Growth, margin: float = 0.0) -> Culture:
    """Somata lie up to `margin` pixels outside the field, or inside it when that is negative."""
    culture = Culture(shape)
    size = np.array(shape[::-1], float)
    for _ in range(growth.cells):
        _place_soma(rng, culture, growth, size, margin)
    culture.somata = [_sprout(rng, culture, growth, cell, soma) for cell, soma in enumerate(culture.somata, 1)]
    course = rng.integers(2) * np.pi / 2 + rng.normal(0, 0.06) if growth.upright else rng.uniform(0, np.pi)
    for _ in range(growth.axons):
        _pass_axon(rng, culture, growth, size, course)
    return culture


def _place_soma(rng: Generator, culture: Culture, growth: Growth, size: np.ndarray, margin: float) -> None:
    radius = growth.soma_radius * rng.lognormal(0, growth.soma_spread)
    touches = bool(culture.somata) and rng.random() < growth.clumping
    for _ in range(20):
        centre = rng.uniform(-margin, size + margin)
        if touches:
            last, angle = culture.somata[-1], rng.uniform(0, 2 * np.pi)
            centre = last.centre + _unit(angle) * (last.radius + radius) * rng.uniform(0.8, 1.1)
        room = 0.78 if touches else 1.4
        if all(np.hypot(*(centre - s.centre)) > room * (s.radius + radius) for s in culture.somata):
            aspect = 1 + rng.uniform(0, 0.45 + 8 * growth.soma_wobble)
            if growth.spindles and rng.random() < growth.spindles:
                aspect, wobble = rng.uniform(1.8, 5.5), growth.soma_wobble / 2
                outline = blob_outline(rng, centre, radius, aspect, wobble, max(rng.uniform(-0.3, 0.6), 0))
            else:
                outline = blob_outline(rng, centre, radius, aspect, growth.soma_wobble)
            brightness = growth.soma_brightness * rng.lognormal(0, 0.1 + 0.6 * growth.spread)
            culture.somata.append(TrueSoma(centre, outline, brightness))
            return


def _sprout(rng: Generator, culture: Culture, growth: Growth, cell: int, soma: TrueSoma) -> TrueSoma:
    """Add a soma's neurites, and return it as they have shaped it."""
    expression = rng.lognormal(0, growth.expression)
    spokes = soma.outline - soma.centre
    stretch = np.ones(len(spokes))
    count = round(growth.roots * rng.uniform(0.5, 1.5))
    first = rng.uniform(0, 2 * np.pi)
    spans, bearings = np.hypot(*spokes.T), np.angle(spokes @ [1, 1j])
    is_spindle = spans.max() > 2.2 * spans.min() and growth.spindles
    has_axon = growth.own_axons and rng.random() < growth.own_axons
    for root in range(count + (rng.poisson(growth.stubs) if growth.stubs else 0)):
        heading = first + 2 * np.pi * (root + rng.uniform(-0.35, 0.35)) / max(count, 1)
        reach = growth.reach * rng.lognormal(-0.1, 0.5)
        trunk = 1 + (growth.trunk - 1) * rng.uniform(0.2, 1.2)
        if is_spindle and root < 2:
            heading = bearings[spans.argmax()] + np.pi * root + rng.normal(0, 0.04)
        if root >= count:
            heading, reach, trunk = rng.uniform(0, 2 * np.pi), growth.width * rng.uniform(1, 7), 1.0
        elif has_axon and root == 0:
            reach, trunk = growth.reach * rng.uniform(2.5, 7), trunk**0.4
            if growth.dendrite_reach < 1:  # the axon is what such a picture is framed for
                heading = np.arctan2(*(np.array(culture.shape) / 2 - soma.centre[::-1])) + rng.normal(0, 0.5)
        elif has_axon:
            reach *= growth.dendrite_reach
        edge = float(np.interp(heading, bearings, spans, period=2 * np.pi)) if is_spindle else soma.radius
        steps = int(edge + (1 - growth.retraction) * min(reach, LONGEST)) + 4
        xy = _wander(rng, growth, soma.centre, heading, steps, straight=int(edge))
        if growth.following and rng.random() < growth.following:
            xy = _follow(rng, culture, growth, xy, int(1.5 * edge))
        beyond = np.maximum(np.arange(steps) - edge, 0)
        taper = 1 + (trunk - 1) * np.exp(-beyond / (0.6 * growth.reach))
        funnel = np.exp(-beyond / (0.5 * soma.radius)) * min(growth.flare * rng.uniform(0.2, 1.5), 1)
        funnel *= 0.2 if root >= count else 0.5 if is_spindle else 1
        width = growth.width * taper + funnel * 0.7 * soma.radius
        brightness = rng.lognormal(0, growth.spread) * taper ** rng.uniform(0.6, 1.6)
        brightness = brightness + 0.6 * funnel * np.maximum(soma.brightness - brightness, 0)
        if growth.wedges and root < count and rng.random() < growth.wedges:
            wedge = _wedge(rng, beyond, soma.radius)
            width = growth.width * taper + wedge * soma.radius * rng.uniform(0.7, 1.7)
            brightness += np.sqrt(wedge) * (soma.brightness * rng.uniform(0.4, 1) - brightness)
        stem = TrueNeurite(cell, xy, width, brightness * expression)
        habit = replace(growth, reach=growth.reach * growth.axon_reach) if has_axon and root == 0 else growth
        _add_with_branches(rng, culture, habit, stem, int(edge * (1.15 if growth.forks else 1.5)))
        apart = np.abs(np.angle(np.exp(1j * (bearings - heading))))
        pull = growth.soma_pull * (root < count and not is_spindle)
        stretch += pull * rng.uniform(0.3, 1) * np.exp(-((apart / 0.5) ** 1.4))
    return TrueSoma(
        soma.centre, soma.centre + spokes * (stretch / stretch.mean())[:, None], soma.brightness * expression
    )


def _wedge(rng: Generator, beyond: np.ndarray, radius: float) -> np.ndarray:
    """From 1 at the soma to 0 at the tip or before it. It rises again where the neurite has flattened."""
    wedge = np.maximum(1 - beyond / min(radius * rng.uniform(2, 7), beyond[-1] + 1), 0) ** rng.uniform(0.9, 2.2)
    for place in rng.uniform(0.3, 1, rng.poisson(0.5)) * beyond[-1]:
        wedge = np.maximum(wedge, rng.uniform(0.15, 0.6) * np.exp(-(((beyond - place) / rng.uniform(8, 22)) ** 2)))
    return np.asarray(wedge)


def _follow(rng: Generator, culture: Culture, growth: Growth, xy: np.ndarray, first: int) -> np.ndarray:
    """Let a path run along the first neurite that it meets at a shallow angle, and then go its own way again."""
    for index in rng.permutation(len(culture.neurites))[:GUIDES_TRIED]:
        guide = culture.neurites[index].xy
        apart = np.abs((xy[first:-12:4] @ [1, 1j])[:, None] - guide[4:-4:4] @ [1, 1j])
        if not apart.size or apart.min() > 2 * growth.width:
            continue
        here, there = np.argwhere(apart <= 2 * growth.width)[0] * 4 + (first, 4)
        agreement = (xy[here + 4] - xy[here]) @ (guide[there + 2] - guide[there - 2]) / 16
        beside = (guide[there:] if agreement > 0 else guide[there::-1])[: int(growth.width * rng.uniform(6, 50))]
        if abs(agreement) < 0.55 or len(beside) < 12:
            continue
        tangent = np.gradient(beside, axis=0)
        offset = growth.width * (rng.normal(0, 0.7) + 0.5 * smooth_noise(rng, len(beside), 25))
        beside = beside + offset[:, None] * tangent[:, ::-1] * [1, -1]
        beside += (xy[here] - beside[0]) * np.exp(-np.arange(len(beside)) / 6)[:, None]
        heading = np.arctan2(tangent[-1, 1], tangent[-1, 0]) + rng.normal(0, 0.5)
        path = np.vstack([xy[:here], beside[:-1], _wander(rng, growth, beside[-1], heading, len(xy))])
        return np.asarray(resample(smooth(path, 3.0), 1.0)[: len(xy)])
    return xy


def _pass_axon(rng: Generator, culture: Culture, growth: Growth, size: np.ndarray, course: float) -> None:
    steps = int(np.clip(size.max() * rng.uniform(0.25, 1.6), 20, LONGEST))
    if culture.neurites and rng.random() < growth.bundling:
        guide = culture.neurites[rng.integers(len(culture.neurites))].xy
        beside = guide[: rng.integers(len(guide) // 3, len(guide)) + 2]
        tangent = np.gradient(beside, axis=0)
        offset = growth.width * (rng.normal(0, 1.5) + smooth_noise(rng, len(beside), 30))
        beside = beside + offset[:, None] * tangent[:, ::-1] * [1, -1]
        heading = np.arctan2(tangent[-1, 1], tangent[-1, 0]) + rng.normal(0, 0.4)
        xy = np.vstack([beside[:-1], _wander(rng, growth, beside[-1], heading, steps // 2)])
    else:
        heading = course + (1 - growth.alignment) * rng.uniform(-np.pi, np.pi)
        xy = _wander(rng, growth, np.zeros(2), heading, steps)
        xy += rng.uniform(0, size) - xy[steps // 2]
    if growth.entering and rng.random() < growth.entering:
        backwards = np.arctan2(*(xy[0] - xy[3])[::-1])
        before = _wander(rng, growth, xy[0], backwards, LONGEST)
        outside = ((before < -10) | (before > size + 10)).any(axis=1)
        xy = np.vstack([before[outside.argmax() : 0 : -1], xy])
    thickness = rng.lognormal(0, 0.15)
    if rng.random() < growth.thick_axons:
        thickness *= rng.uniform(1, growth.trunk)
    taper = np.linspace(thickness, rng.uniform(min(thickness, 1), thickness), len(xy))
    brightness = rng.lognormal(0, growth.spread) * taper ** rng.uniform(0.6, 1.6)
    _add_with_branches(rng, culture, growth, TrueNeurite(0, xy, growth.width * taper, brightness), 5, depth=2)


def _add_with_branches(
    rng: Generator, culture: Culture, growth: Growth, stem: TrueNeurite, first: int, depth: int = 0
) -> None:
    steps = len(stem.xy)
    if growth.drift:
        drift = smooth_noise(rng, steps, rng.uniform(40, 160))
        drift = growth.drift * (drift - drift[0] * np.exp(-np.arange(steps) / 120))
        stem = replace(stem, width=stem.width * np.exp(0.25 * drift), brightness=stem.brightness * np.exp(drift))
    scale = growth.width * rng.choice([1.5, 4.0, 12.0])
    patches = np.exp(growth.patchiness * smooth_noise(rng, steps, scale))
    fading = np.linspace(1, np.exp(-growth.spread * rng.uniform(0, 1.2)), steps)
    swelling = np.exp(0.3 * growth.patchiness * smooth_noise(rng, steps, scale))
    culture.neurites.append(replace(stem, width=stem.width * swelling, brightness=stem.brightness * patches * fading))
    index = len(culture.neurites) - 1
    if depth >= MAX_BRANCH_DEPTH or steps - 10 <= first:
        return
    branches, twigs = rng.poisson((steps - first) * np.array([1 / growth.branch_spacing, growth.twigs]))
    places = rng.integers(first, steps - 10, branches + twigs)
    for number in np.argsort(places):  # outwards, since a fork turns all that lies beyond it
        at = places[number]
        along = stem.xy[at + 1] - stem.xy[at - 1]
        aside = rng.choice([-1, 1]) * rng.uniform(0.35, 1.5)
        if growth.splay and rng.random() < growth.splay:
            aside = np.sign(aside) * np.clip(rng.normal(1.3 if number < branches else 1.5, 0.4), 0.4, 2.4)
            _turn(stem.xy, at, -np.sign(aside) * rng.uniform(0, 0.7 if number < branches else 0.3))
        elif growth.forks and number < branches and rng.random() < growth.forks:
            aside *= 0.55
            _turn(stem.xy, at, -aside * rng.uniform(0.4, 1))
        heading = np.arctan2(along[1], along[0]) + aside
        length = int(max(4 * growth.width, 10, min(steps - at, growth.reach) * rng.uniform(0.15, 0.9)))
        if number >= branches:
            length = int(stem.width[at] + growth.width * rng.uniform(2, 6))
        start = max(stem.width[at] * rng.uniform(0.5, 0.95) * (number < branches), 0.85 * growth.width)
        width = np.linspace(start, max(0.7 * start, 0.85 * growth.width), length)
        dimming = min(rng.lognormal(-0.2 - 0.4 * growth.spread, 0.5 * growth.spread), 1.1)
        brightness = max(stem.brightness[at] * dimming, 0.3) * width / start
        xy = _wander(rng, growth, stem.xy[at], heading, length)
        branch = TrueNeurite(stem.cell, xy, width, brightness, index)
        _add_with_branches(rng, culture, growth, branch, 8, depth + 1)


def _turn(xy: np.ndarray, at: int, angle: float) -> None:
    rest = ((xy[at:] - xy[at]) @ [1, 1j]) * np.exp(1j * angle)
    xy[at:] = xy[at] + np.c_[rest.real, rest.imag]


def _wander(
    rng: Generator, growth: Growth, start: np.ndarray, heading: float, steps: int, straight: int = 0
) -> np.ndarray:
    """A path of unit steps whose heading drifts, wiggles and now and then kinks."""
    vigour = rng.lognormal(0, 0.3)
    turn = growth.bend * vigour * smooth_noise(rng, steps, rng.uniform(6, 25))
    turn += (rng.random(steps) < growth.kinks) * rng.normal(0, 0.6, steps)
    turn[:straight] = 0
    if growth.tension:
        turn -= growth.tension * lfilter([0, 1 / TAUT], [1, 1 / TAUT - 1], turn)
    wiggle = growth.wiggle * vigour * smooth_noise(rng, steps, growth.width * rng.uniform(0.8, 2.5))
    moves = _unit(heading + np.cumsum(turn) + wiggle)
    return start + np.cumsum(moves, axis=0) - moves[0]


def _unit(angle: float | np.ndarray) -> np.ndarray:
    return np.stack([np.cos(angle), np.sin(angle)], axis=-1)
