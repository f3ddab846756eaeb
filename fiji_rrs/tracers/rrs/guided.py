"""The default tracer: chains from the strongest seeds first, in bands of the image that are traced side by side."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from fiji_rrs.evidence.maps import DIRECTIONS, Evidence, threshold
from fiji_rrs.geometry import values_at
from fiji_rrs.settings import Settings
from fiji_rrs.tracers.rrs.chain import FREE, SOMA, TRACED, Field, gains
from fiji_rrs.tracers.rrs.occupancy import climb, lay_chains
from fiji_rrs.tracers.rrs.seeds import sow
from fiji_rrs.work import Progress, in_parallel

BAND = 256  # rows. It does not depend on the number of threads, so the traces do not.
BAND_MARGIN = 16  # rows at which a chain is cut short, before the band's edge could bend it
ORDER_NOISE = 25.0  # levels of evidence: strong seeds go first, but not all from one neurite
GAP_SHARE = 0.5  # of the loss over a wholly dark gap of `max_gap`; the network stage bridges the rest


def trace_guided(
    evidence: Evidence, in_soma: np.ndarray, earlier: np.ndarray, settings: Settings, progress: Progress
) -> np.ndarray:
    """The `earlier` seeds, from the frame before, go first."""
    level = threshold(settings.sensitivity)
    gain = gains(level)
    learned = evidence.cues if settings.followed == "learned" else None
    field = Field(
        centre=evidence.centre,
        directions=learned.directions if learned else np.zeros((0, 0, DIRECTIONS), np.uint8),
        ground=in_soma.view(np.uint8) * np.uint8(SOMA),
        gain=gain,
        level=level,
        link=settings.link_length,
        nodes=settings.chain_nodes,
        largest_loss=max(-gain[0] * GAP_SHARE * settings.max_gap, 3.0),
    )
    rng = np.random.default_rng(settings.seed)
    sown = (earlier, sow(evidence, settings, rng))
    seeds = np.vstack([_trace_generation(field, some, settings.seed, partial(progress, "Tracing")) for some in sown])
    while len(seeds):
        seeds = _trace_generation(field, seeds, settings.seed, partial(progress, "Tracing side branches"))
    return np.asarray(field.ground == TRACED)


def _trace_generation(field: Field, seeds: np.ndarray, salt: int, progress: Callable[[float], None]) -> np.ndarray:
    """Trace from every seed that is still on free ground, and return the seeds of side branches.

    Bands overlap by half, and take the seeds in their middle. So every second one can be traced at the same time.
    """
    rows = len(field.centre)
    halves = 4 * round(rows / BAND / 2) or 1
    edges = 2 * np.linspace(0, (rows + 1) // 2, halves + 1).astype(int)  # even, for the half-size maps
    band_of = np.rint(np.interp(seeds[:, 1], edges, np.arange(halves + 1))) if halves > 1 else np.zeros(len(seeds))

    def trace(band: int) -> np.ndarray:
        own = seeds.compress(band_of == band, axis=0)
        return _trace_band(field, own, edges[max(band - 1, 0)], edges[min(band + 1, halves)], salt)

    sprouts = []
    for first in (1, 0):
        for found in in_parallel(trace, range(first, halves + 1, 2)):
            sprouts.append(found)
            progress(len(sprouts) / (halves + 1))
    return np.vstack(sprouts)


def _trace_band(field: Field, seeds: np.ndarray, top: int, bottom: int, salt: int) -> np.ndarray:
    seeds = climb(field.centre, seeds.compress(values_at(field.ground, seeds) == FREE, axis=0))
    seeds = seeds.compress(seeds[:, 2] > field.level, axis=0)
    seeds = seeds.take(np.argsort(ORDER_NOISE * _scramble(seeds, salt) - seeds[:, 2]), axis=0)[:, :2] - (0, top)
    limits = BAND_MARGIN if top else -np.inf, bottom - top - BAND_MARGIN if bottom < len(field.centre) else np.inf
    band = field._replace(
        centre=field.centre[top:bottom],
        directions=field.directions[top // 2 : bottom // 2],
        ground=field.ground[top:bottom],
    )
    return np.asarray(lay_chains(band, np.ascontiguousarray(seeds), np.array(limits, float)) + (0, top))


def _scramble(seeds: np.ndarray, salt: int) -> np.ndarray:
    """A random number from 0 to 1 that follows from each place, so that a change elsewhere does not reorder it."""
    x, y = seeds[:, :2].astype(np.uint64).T
    mixed = (x << np.uint64(32) | y) + np.uint64(salt * 7919)
    for _ in range(2):
        mixed *= np.uint64(0x9E3779B97F4A7C15)  # 2⁶⁴ over the golden ratio
        mixed ^= mixed >> np.uint64(29)
    return np.asarray(mixed / 2.0**64)
