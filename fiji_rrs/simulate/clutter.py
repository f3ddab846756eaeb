"""Things in the field that are neither neurites nor somata."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.random import Generator

from fiji_rrs.simulate.actin import spread_cells
from fiji_rrs.simulate.culture import blob_outline
from fiji_rrs.simulate.fields import across, blur, cloud, log_uniform, streaks
from fiji_rrs.simulate.stain import paint


@dataclass(frozen=True)
class Clutter:
    """Brightness 1 is a typical thin neurite."""

    size: float = 2.6  # a thin neurite's width, which sets the size of the rest
    debris: int = 10
    blurs: int = 2  # objects out of focus
    halos: int = 0  # the wide disks of bubbles and dust
    flat_cells: int = 0  # round and spindle-shaped cells under the neurites
    flat_brightness: float = 0.5
    flat_relief: float = 0.0  # 1 or -1 shows their edges only, as transmitted light does
    aggregates: int = 0  # ragged lumps of antibody, far brighter than any cell
    dead_cells: int = 0  # bright heaps of blebs, with trails of fragments
    glia: float = 0.0  # a grainy, fibrous sheet with round holes
    ghosts: int = 0  # the nuclei of unstained cells, as soft grainy patches
    ghost_radius: float = 20.0
    walls: int = 0
    puncta: float = 0.0  # per pixel, where they are densest
    puncta_brightness: float = 1.0
    puncta_webs: float = 0.0  # how much they gather in rows and rings, as on the processes of unstained cells
    puncta_threads: int = 0  # nearly straight rows of them, as synapses lie along axons that are not stained
    haze: float = 0.3
    mottle: float = 0.0  # finer texture
    veins: float = 0.0  # a blurred web, as of tissue behind the plane of focus
    spread_cells: int = 0  # as bright as flat cells, but larger, with a bright edge and fibres


def scatter(rng: Generator, shape: tuple[int, int], clutter: Clutter) -> np.ndarray:
    light = np.zeros(shape, np.float32)
    size = clutter.size

    def anywhere() -> np.ndarray:
        return rng.uniform(0, shape[::-1])

    for _ in range(clutter.debris):
        outline = blob_outline(rng, anywhere(), size * log_uniform(rng, 0.25, 1.6), rng.uniform(1, 1.7), 0.12)
        paint(light, outline, log_uniform(rng, 0.7, 15), size * rng.uniform(0.25, 0.6))
    for _ in range(clutter.blurs):
        radius = size * rng.uniform(1.5, 7)
        outline = blob_outline(rng, anywhere(), radius, rng.uniform(1, 1.5), 0.05)
        paint(light, outline, log_uniform(rng, 0.4, 6), radius * rng.uniform(0.35, 0.8))
    for _ in range(clutter.halos):
        outline = blob_outline(rng, centre := anywhere(), radius := rng.uniform(35, 110), 1, 0.003)
        brightness, edge = log_uniform(rng, 0.3, 5), radius * rng.uniform(0.03, 0.15)
        paint(light, outline, brightness, edge)
        paint(light, centre + (outline - centre) * rng.uniform(0.6, 0.85), brightness * rng.uniform(-0.3, 0.2), edge)
    for _ in range(clutter.walls):
        light += _wall(rng, shape, size)
    if clutter.flat_cells:
        light += _flat_cells(rng, shape, clutter)
    if clutter.spread_cells:
        light += clutter.flat_brightness * spread_cells(rng, shape, clutter.spread_cells, size)
    for _ in range(clutter.aggregates):
        outline = blob_outline(rng, anywhere(), rng.uniform(4, 11), rng.uniform(1, 1.8), rng.uniform(0.15, 0.3))
        paint(light, outline, log_uniform(rng, 5, 40), rng.uniform(0.6, 1.5))
    for _ in range(clutter.dead_cells):
        _dead_cell(rng, light, size)
    if clutter.glia:
        light += clutter.glia * _glia(rng, shape, size)
    if clutter.ghosts:
        light += _ghosts(rng, shape, clutter)
    if clutter.puncta:
        light += _puncta(rng, shape, clutter)
    light += clutter.haze * np.logaddexp(0, 2 * cloud(rng, shape, size * log_uniform(rng, 12, 80))) / 2
    if clutter.mottle:
        light += clutter.mottle * np.exp(0.5 * cloud(rng, shape, size * log_uniform(rng, 1.5, 8)))
    if clutter.veins:
        scale = size * rng.uniform(3, 7)
        light += clutter.veins * blur(np.exp(-3 * cloud(rng, shape, scale) ** 2), scale * rng.uniform(0.2, 0.35))
    return light


def _wall(rng: Generator, shape: tuple[int, int], size: float) -> np.ndarray:
    """A device's wall: a broad straight band, steep on one side, between chambers of unlike glow."""
    distance = across(rng, shape)
    steep, gentle = rng.uniform(1.5, 10), max(rng.uniform(12, 45), 5 * size)
    band = np.exp(-0.5 * (distance / np.where(distance > 0, steep, gentle)) ** 2)
    step = rng.uniform(-0.4, 0.4) * np.tanh(distance / steep) + 0.4
    return np.asarray(log_uniform(rng, 0.3, 4) * (band + step), np.float32)


def _dead_cell(rng: Generator, light: np.ndarray, size: float) -> None:
    """A heap of ragged blebs on what is left of the body, and rows of them where its neurites were."""
    centre, brightness = rng.uniform(0, light.shape[::-1]), log_uniform(rng, 2, 25)
    radius = size * rng.uniform(1.4, 4.5)
    places = list(centre + rng.normal(0, radius, (int(rng.uniform(1.5, 7) * radius / size), 2)))
    if rng.random() < 0.6:
        body = blob_outline(rng, centre, 1.7 * radius, rng.uniform(1, 2), 0.15)
        paint(light, body, brightness * rng.uniform(0.03, 0.2), 0.3 * radius)
    for _ in range(rng.poisson(1.6)):
        way, count = rng.uniform(0, 2 * np.pi), rng.integers(4, 30)
        steps = size * rng.exponential(2.5, count) * np.exp(1j * (way + np.cumsum(rng.normal(0, 0.2, count))))
        places += list(centre + np.cumsum(np.c_[steps.real, steps.imag], axis=0) + rng.normal(0, size, (count, 2)))
    for place in places:
        bleb = blob_outline(rng, place, size * log_uniform(rng, 0.25, 1.6), rng.uniform(1, 1.9), 0.15)
        paint(light, bleb, brightness * rng.lognormal(-0.5, 0.7), size * rng.uniform(0.2, 0.45))


def _glia(rng: Generator, shape: tuple[int, int], size: float) -> np.ndarray:
    depth = cloud(rng, shape, rng.uniform(90, 260)) + rng.uniform(0, 1.2)
    sheet = (1 + np.tanh(depth * log_uniform(rng, 4, 40))) / 2 * (1 + rng.uniform(0, 0.8) * np.exp(-3 * np.abs(depth)))
    fibres = streaks(rng, shape, size * rng.uniform(1.5, 4), size * rng.uniform(15, 50), rng.uniform(0, np.pi))
    patches = 0.35 * cloud(rng, shape, rng.uniform(25, 80)) + rng.uniform(0, 0.2) * fibres
    return np.asarray(sheet * np.exp(patches + rng.uniform(0.1, 0.6) * cloud(rng, shape, rng.uniform(1, 2.2))))


def _ghosts(rng: Generator, shape: tuple[int, int], clutter: Clutter) -> np.ndarray:
    light = np.zeros(shape, np.float32)
    for _ in range(clutter.ghosts):
        radius = clutter.ghost_radius * rng.uniform(0.8, 1.5)
        outline = blob_outline(rng, rng.uniform(0, shape[::-1]), radius, rng.uniform(1, 1.8), 0.08)
        paint(light, outline, log_uniform(rng, 0.2, 0.9), radius * rng.uniform(0.12, 0.4))
    return np.asarray(light * np.exp(rng.uniform(0.1, 0.6) * cloud(rng, shape, rng.uniform(1, 2.5))))


def _flat_cells(rng: Generator, shape: tuple[int, int], clutter: Clutter) -> np.ndarray:
    light = np.zeros(shape, np.float32)
    for _ in range(clutter.flat_cells):
        light += _flat_cell(rng, shape, clutter.size) * (clutter.flat_brightness * rng.lognormal(0, 0.7))
    light *= np.exp(rng.uniform(0, 0.15) * cloud(rng, shape, clutter.size * rng.uniform(1, 4)))
    if clutter.flat_relief:
        return clutter.flat_relief * 2 * (light - np.roll(blur(light, clutter.size), rng.integers(-1, 2, 2), (0, 1)))
    return light


def _flat_cell(rng: Generator, shape: tuple[int, int], size: float) -> np.ndarray:
    centre, radius = rng.uniform(0, shape[::-1]), size * rng.uniform(3.5, 12)
    if rng.random() < 0.2:
        outline = _star(rng, centre, radius)
    else:
        aspect = log_uniform(rng, 1.3, 13)
        outline = blob_outline(rng, centre, radius, aspect, rng.uniform(0.02, 0.12), rng.uniform(0, 2.5))
    spokes, edge = outline - centre, size * rng.uniform(0.25, 0.8)
    cell, nuclei = np.zeros((2, *shape), np.float32)
    for shrink in (1.0, 0.8, 0.6):  # mostly thicker towards the middle
        paint(cell, centre + spokes * shrink, rng.uniform(0.25, 0.6) if shrink == 1 else rng.uniform(-0.1, 0.5), edge)

    spreads, axes = np.linalg.eigh(spokes.T @ spokes / len(spokes))
    half_width, half_length = np.sqrt(2 * spreads)
    turn = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    for number in range(1 + rng.binomial(2, 0.15)):
        short = min(half_width * rng.uniform(0.4, 0.85), 0.5 * radius)
        rim = np.c_[np.cos(turn), np.sin(turn) * rng.uniform(1.1, 2.2)] * short @ axes.T
        place = centre + axes @ rng.normal(0, (0.08 + 0.2 * number) * np.array([half_width, half_length]))
        paint(nuclei, place + rim, rng.uniform(0.1, 0.8), edge * rng.uniform(0.6, 1.2))

    # The cytoskeleton streaks a cell along its length.
    to_fibres = axes.T / (size * np.array([[rng.uniform(1, 2.5)], [rng.uniform(6, 20)]]))
    matrix = np.c_[to_fibres, 32 - to_fibres @ centre]
    flags = cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP
    fibres = cv2.warpAffine(rng.standard_normal((64, 64), np.float32), matrix, shape[::-1], flags=flags)
    return cell * (1 - np.minimum(nuclei, 0.85)) * np.exp(rng.uniform(0, 0.25) * fibres)


def _star(rng: Generator, centre: np.ndarray, radius: float) -> np.ndarray:
    """A spread cell with three or four corners and hollow sides."""
    angle = np.linspace(0, 2 * np.pi, 96, endpoint=False)
    corners = rng.integers(3, 5)
    reach = np.full(len(angle), 0.6 * radius)
    for corner in rng.uniform(0, 7) + 2 * np.pi * (np.arange(corners) + rng.uniform(-0.25, 0.25, corners)) / corners:
        reach += radius * rng.uniform(0.6, 2.2) * np.exp(-np.abs(np.angle(np.exp(1j * (angle - corner)))) / 0.25)
    return centre + reach[:, None] * np.c_[np.cos(angle), np.sin(angle)]


def _threads(rng: Generator, shape: tuple[int, int], count: int) -> np.ndarray:
    threads = np.zeros(shape, np.float32)
    for _ in range(count):
        headings = rng.uniform(0, 2 * np.pi) + np.cumsum(rng.normal(0, 0.15, rng.integers(5, 30)))
        xy = rng.uniform(0, shape[::-1]) + 8 * np.cumsum(np.c_[np.cos(headings), np.sin(headings)], axis=0)
        cv2.polylines(threads, [xy.astype(np.int32)], False, rng.uniform(0.4, 1))
    return blur(threads, rng.uniform(0.5, 1.5))


def _puncta(rng: Generator, shape: tuple[int, int], clutter: Clutter) -> np.ndarray:
    """Unspecific specks of stain, thick in some parts of the field and thin in others."""
    density = clutter.puncta / (1 + np.exp(-rng.uniform(0, 4) * cloud(rng, shape, rng.uniform(40, 150))))
    if clutter.puncta_webs:
        web = np.exp(-8 * cloud(rng, shape, clutter.size * rng.uniform(4, 12)) ** 2)
        density *= 1 + clutter.puncta_webs * (4 * web - 1)
    light = np.zeros(shape, np.float32)
    if clutter.puncta_threads:
        threads = _threads(rng, shape, clutter.puncta_threads)
        density = density + threads * (rng.uniform(0.3, 1.2) / clutter.size)
        light += threads * (clutter.puncta_brightness * rng.uniform(0, 0.15))
    hit = rng.random(shape, np.float32) < density
    light[hit] = clutter.puncta_brightness * rng.lognormal(-0.4, 0.6, hit.sum())
    sigma = max(clutter.size * rng.uniform(0.12 + 0.25 * clutter.puncta_webs, 0.55), 0.5)
    return blur(light, sigma) * np.float32(2 * np.pi * sigma**2 / max(1, (clutter.puncta * 12 * sigma**2) ** 0.5))
