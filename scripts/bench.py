"""What the benchmarks share."""

from __future__ import annotations

import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

SHARED = Path(__file__).resolve().parents[2] / "shared"
DATA = SHARED / "data"
PEERS = Path(__file__).resolve().parent / "peers"

if not DATA.is_dir():
    print(f"Skipped: {DATA} is not there.")
    sys.exit(0)
sys.path.insert(0, str(SHARED))  # for its scorers


def median_seconds(*tasks: Callable[[], object], repeats: int = 7) -> list[float]:
    """After a run to warm up. The tasks take turns, so that a busy moment slows them alike."""
    times: list[list[float]] = [[] for _ in tasks]
    for _ in range(repeats + 1):
        for task, taken in zip(tasks, times, strict=True):
            started = time.perf_counter()
            task()
            taken.append(time.perf_counter() - started)
    return [statistics.median(taken[1:]) for taken in times]


def sato_ridges(pixels: np.ndarray) -> np.ndarray:
    from skimage import filters

    return filters.sato(pixels.astype(float), sigmas=(1, 2, 3), black_ridges=False)


def sato_skeleton(ridges: np.ndarray, low: float, high: float) -> np.ndarray:
    """With `sato_ridges`, the usual scikit-image script."""
    from skimage import filters, morphology

    return morphology.skeletonize(filters.apply_hysteresis_threshold(ridges, low, high))
