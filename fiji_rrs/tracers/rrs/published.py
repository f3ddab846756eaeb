"""Random-Reaction-Seed as published: chains of fixed length on log intensity, and a ratio test."""

from __future__ import annotations

import cv2
import numpy as np

from fiji_rrs.evidence.maps import Evidence
from fiji_rrs.geometry import SUBPIXEL_BITS, fixed_point
from fiji_rrs.graph.skeleton import thinned
from fiji_rrs.kernels import fast_kernel, inlined, kernel
from fiji_rrs.settings import Settings
from fiji_rrs.tracers.rrs.seeds import sow
from fiji_rrs.work import Progress, in_parallel

STATES = 8
FIRST_HEADINGS = 17
LARGEST_TURN = np.pi / 4
OBJECT_RATIO = 1.05  # of a link's mean to its zone's median
FEWEST_OBJECTS = 3
DARKEST = 1 / 255  # of the brightest pixel: keeps the logarithm finite
SEEDS_PER_TASK = 150
EARLIER_STRIDE = 4  # leaves a seed for about every 20 px of trace, the paper's share of a skeleton


def trace_published(evidence: Evidence, earlier: np.ndarray, settings: Settings, progress: Progress) -> np.ndarray:
    """Some of the `earlier` seeds, from the frame before, are added to those that are sown."""
    seeds = np.vstack([earlier[::EARLIER_STRIDE], sow(evidence, settings, np.random.default_rng(settings.seed))])
    runs = find_runs(evidence.pixels, seeds, settings, progress)
    return draw_runs(runs, evidence.pixels.shape, settings.link_length)


def find_runs(pixels: np.ndarray, seeds: np.ndarray, settings: Settings, progress: Progress) -> list[np.ndarray]:
    """The neurite that each seed's chain and its reaction chain found, as polylines."""
    intensity = pixels.astype(np.float32)
    intensity -= min(intensity.min(), 0)
    intensity /= max(intensity.max(), np.finfo(np.float32).tiny)
    logarithm = np.log(np.maximum(intensity, np.float32(DARKEST)))

    def search(part: np.ndarray) -> list[np.ndarray]:
        nodes, counts = _chain_pairs(intensity, logarithm, part, settings.chain_nodes, settings.link_length)
        return [nodes[i, : counts[i]] for i in np.flatnonzero(counts)]

    parts = np.array_split(seeds, len(seeds) // SEEDS_PER_TASK + 1)
    runs = []
    for done, found in enumerate(in_parallel(search, parts), 1):
        runs += found
        progress("Tracing", done / len(parts))
    return runs


def draw_runs(runs: list[np.ndarray], shape: tuple[int, ...], link_length: float) -> np.ndarray:
    """Runs along one neurite merge into one line when dilated by half a link and thinned."""
    drawn = np.zeros(shape, np.uint8)
    cv2.polylines(drawn, [fixed_point(run) for run in runs], False, 1, shift=SUBPIXEL_BITS)
    size = 2 * int(link_length / 2) + 1
    return thinned(cv2.dilate(drawn, cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (size, size))) > 0)


@kernel
def _chain_pairs(
    intensity: np.ndarray, logarithm: np.ndarray, seeds: np.ndarray, length: int, link: float
) -> tuple[np.ndarray, np.ndarray]:
    nodes = np.zeros((2 * len(seeds), length, 2))
    counts = np.zeros(2 * len(seeds), np.int64)
    for i in range(len(seeds)):
        run, reaction = nodes[2 * i], nodes[2 * i + 1]
        _most_likely_chain(logarithm, seeds[i, 0], seeds[i, 1], 0.0, np.pi * (1 - 1 / FIRST_HEADINGS), link, run)
        counts[2 * i] = _keep_first_run(intensity, run, link)
        if counts[2 * i]:
            backwards = np.arctan2(run[0, 1] - run[1, 1], run[0, 0] - run[1, 0])
            _most_likely_chain(logarithm, run[0, 0], run[0, 1], backwards, np.pi / 2, link, reaction)
            counts[2 * i + 1] = _keep_first_run(intensity, reaction, link)
    return nodes, counts


@fast_kernel
def _most_likely_chain(
    logarithm: np.ndarray, x: float, y: float, heading: float, spread: float, link: float, chain: np.ndarray
) -> None:
    """Steps 1 and 2 of the paper. Places and headings are complex numbers, so that a turn is a product."""
    length, samples = len(chain), round(link)
    place = np.empty((length, STATES), np.complex128)
    facing = np.empty((length, STATES), np.complex128)
    score = np.full((length, STATES), -1e30)
    came_from = np.zeros((length, STATES), np.int64)
    turns = np.empty(STATES, np.complex128)
    for state in range(STATES):
        turns[state] = np.exp(1j * LARGEST_TURN * (2 * state / (STATES - 1) - 1))
    seed = complex(x, y)
    for k in range(FIRST_HEADINGS):
        step = link * np.exp(1j * (heading + spread * (2 * k / (FIRST_HEADINGS - 1) - 1)))
        value, worst = _link_score(logarithm, seed, step, samples), score[1].argmin()
        if value > score[1, worst]:
            score[1, worst], place[1, worst], facing[1, worst] = value, seed + step, step
    for node in range(2, length):
        for state in range(STATES):
            best, best_value = 0, -1e30
            for before in range(STATES):
                step = facing[node - 1, before] * turns[state]
                value = score[node - 1, before] + _link_score(logarithm, place[node - 1, before], step, samples)
                if value > best_value:
                    best, best_value = before, value
            score[node, state], came_from[node, state] = best_value, best
            facing[node, state] = facing[node - 1, best] * turns[state]
            place[node, state] = place[node - 1, best] + facing[node, state]
    state = score[-1].argmax()
    for node in range(length - 1, 0, -1):
        chain[node, 0], chain[node, 1] = place[node, state].real, place[node, state].imag
        state = came_from[node, state]
    chain[0, 0], chain[0, 1] = x, y


@inlined
def _link_score(logarithm: np.ndarray, start: complex, step: complex, samples: int) -> float:
    x, y = start.real + 0.5, start.imag + 0.5
    if not (_inside(logarithm, x, y) and _inside(logarithm, x + step.real, y + step.imag)):
        return -1e6
    total, dx, dy = 0.0, step.real / samples, step.imag / samples
    for k in range(1, samples + 1):
        total += logarithm[np.uint32(y + k * dy), np.uint32(x + k * dx)]
    return total


@inlined
def _inside(image: np.ndarray, x: float, y: float) -> bool:
    return bool(0.01 <= x < image.shape[1] - 0.01 and 0.01 <= y < image.shape[0] - 0.01)


@kernel
def _keep_first_run(intensity: np.ndarray, chain: np.ndarray, link: float) -> int:
    """Step 3. Move the first unbroken run of neurite links to the chain's front, and count its nodes."""
    objects, first, last = 0, -1, -1
    for node in range(1, len(chain)):
        if _is_object(intensity, chain[node - 1], chain[node], round(link)):
            objects += 1
            if first < 0:
                first = last = node
            elif last == node - 1:
                last = node
    if objects < FEWEST_OBJECTS or last == first:
        return 0
    for node in range(first, last + 1):
        chain[node - first, 0], chain[node - first, 1] = chain[node, 0], chain[node, 1]
    return last - first + 1


@fast_kernel
def _is_object(intensity: np.ndarray, start: np.ndarray, end: np.ndarray, samples: int) -> bool:
    if not (_inside(intensity, start[0] + 0.5, start[1] + 0.5) and _inside(intensity, end[0] + 0.5, end[1] + 0.5)):
        return False
    dx, dy = (end[0] - start[0]) / samples, (end[1] - start[1]) / samples
    bar = 0.0
    for k in range(1, samples + 1):
        bar += intensity[int(start[1] + k * dy + 0.5), int(start[0] + k * dx + 0.5)] / samples / OBJECT_RATIO
    balance = 0  # the zone's median is below the bar when most of its pixels are
    for k in range(1, samples + 1):
        for side in range(-samples, samples + 1):
            x, y = start[0] + k * dx - side * dy + 0.5, start[1] + k * dy + side * dx + 0.5
            if _inside(intensity, x, y):
                balance += 1 if intensity[int(y), int(x)] < bar else -1
    return balance > 0
