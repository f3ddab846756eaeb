"""The default tracer: waves of seeds, whose chains are searched side by side and laid in order."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from fiji_rrs.evidence.maps import DIRECTIONS, Evidence, threshold
from fiji_rrs.settings import Settings
from fiji_rrs.tracers.rrs.chain import SOMA, TRACED, Field, gains, trace_seeds
from fiji_rrs.tracers.rrs.occupancy import climb, lay, next_free
from fiji_rrs.tracers.rrs.seeds import sow
from fiji_rrs.work import Progress, in_parallel, thread_count

# It does not depend on the number of threads, so the traces do not.
SEEDS_PER_WAVE = 1 / 4000  # of all seeds: more would often put two on one neurite, and waste a search
SEEDS_PER_TASK = 12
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
    """Trace from every seed that is still on free ground, and return the seeds of side branches."""
    seeds = climb(field.centre, seeds)
    seeds = seeds[seeds[:, 2] > field.level]
    seeds = seeds[np.argsort(ORDER_NOISE * _scramble(seeds, salt) - seeds[:, 2])]
    seeds = seeds[np.diff(seeds, axis=0, prepend=-1).any(axis=1)]  # several climb to one place
    sprouts = [np.empty((0, 2))]
    wave_size = int(np.clip(len(seeds) * SEEDS_PER_WAVE, 24, 1024))
    done, threads = 0, thread_count()
    while done < len(seeds):
        wave, done = next_free(field.ground, seeds, done, wave_size)
        found = list(
            in_parallel(partial(trace_seeds, field), np.array_split(wave, min(wave_size // SEEDS_PER_TASK, threads)))
        )
        sprouts += [lay(field, chains, counts) for chains, counts in found]
        progress(done / len(seeds))
    return np.vstack(sprouts)


def _scramble(seeds: np.ndarray, salt: int) -> np.ndarray:
    """A random number from 0 to 1 that follows from each place, so that a change elsewhere does not reorder it."""
    x, y = seeds[:, :2].astype(np.uint64).T
    mixed = (x << np.uint64(32) | y) + np.uint64(salt * 7919)
    for _ in range(2):
        mixed *= np.uint64(0x9E3779B97F4A7C15)  # 2⁶⁴ over the golden ratio
        mixed ^= mixed >> np.uint64(29)
    return np.asarray(mixed / 2.0**64)
