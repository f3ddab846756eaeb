"""What the benchmarks share."""

from __future__ import annotations

import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

from fiji_rrs.files.reading.image_file import ImageFile
from fiji_rrs.image import Image

SHARED = Path(__file__).resolve().parents[3] / "shared"
DATA = SHARED / "data"
PEERS = Path(__file__).resolve().parent / "peers"
COMMAND = [sys.executable, "-m", "fiji_rrs"]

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


def read_image(path: Path) -> Image:
    with ImageFile(path) as file:
        return file.read()


def mirrored(pixels: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    extra = [(0, max(wanted - size, 0)) for wanted, size in zip(shape, pixels.shape, strict=True)]
    return np.pad(pixels, extra, "symmetric")[: shape[0], : shape[1]]


def measured(*arguments: object) -> tuple[float, float]:
    """The seconds that a fiji-rrs command takes, and the peak in GB of the memory of it and its workers together."""
    started, peak = time.perf_counter(), 0
    with psutil.Popen([*COMMAND, *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as run:
        while run.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(each.memory_info().rss for each in (run, *run.children())))
            time.sleep(0.05)
    if run.returncode:
        sys.exit(f"fiji-rrs {arguments} failed")
    return time.perf_counter() - started, peak / 1e9


def sato_ridges(pixels: np.ndarray) -> np.ndarray:
    from skimage import filters

    return filters.sato(pixels.astype(float), sigmas=(1, 2, 3), black_ridges=False)


def sato_skeleton(ridges: np.ndarray, low: float, high: float) -> np.ndarray:
    """With `sato_ridges`, the usual scikit-image script."""
    from skimage import filters, morphology

    return morphology.skeletonize(filters.apply_hysteresis_threshold(ridges, low, high))
