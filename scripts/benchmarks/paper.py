"""Time `--preset paper` beside the authors' package, on the same image and seeds, and compare their traces.

    python scripts/benchmarks/paper.py [PYTHON]

PYTHON is an interpreter that has alva-machinery. Without it, a temporary environment is made with pip.
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

import cv2
import numpy as np
from bench import DATA, PEERS, median_seconds, read_image
from score import Lines, score
from skimage.morphology import remove_small_objects

from fiji_rrs.settings import resolve
from fiji_rrs.tracers.rrs.published import draw_runs, find_runs
from fiji_rrs.work import quietly, thread_count

PEER = ("alva-machinery==0.0.6", "numpy==1.23.*", "scipy<1.12", "scikit-image<0.22", "matplotlib<3.9")
SEEDS = 600


def main() -> None:
    full = read_image(next((DATA / "untraced" / "rrs-paper").iterdir())).plane(2)
    image = cv2.resize(full, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    settings = resolve("paper")

    def sown(seed: int) -> np.ndarray:
        return np.random.default_rng(seed).integers(0, image.shape[::-1], (SEEDS, 2)).astype(float)

    def lines(seeds: np.ndarray) -> Lines:
        drawn = draw_runs(find_runs(image, seeds, settings, quietly), image.shape, settings.link_length)
        return Lines.from_mask(remove_small_objects(drawn, max_size=31, connectivity=2))

    seeds = sown(0)
    with tempfile.TemporaryDirectory() as folder:
        python = sys.argv[1] if len(sys.argv) > 1 else Path(folder, "Scripts" if os.name == "nt" else "bin", "python")
        if len(sys.argv) == 1:
            venv.create(folder, with_pip=True)
            subprocess.run([python, "-m", "pip", "install", "--quiet", *PEER], check=True)
        np.save(Path(folder, "image.npy"), image)
        np.save(Path(folder, "seeds.npy"), seeds)
        subprocess.run([python, PEERS / "alva.py", folder], check=True, stdout=subprocess.DEVNULL)
        with np.load(Path(folder, "answer.npz")) as answer:
            peer_seconds, theirs = float(answer["seconds"]), Lines.from_mask(answer["lines"])

    for threads in sorted({1, thread_count()}):
        os.environ["FIJI_RRS_THREADS"] = str(threads)
        (seconds,) = median_seconds(lambda: find_runs(image, seeds, settings, quietly))
        print(
            f"{threads} threads: {1e6 * seconds / SEEDS:.0f} µs a seed, against {1e3 * peer_seconds / SEEDS:.0f} ms; "
            f"{peer_seconds / seconds:.0f} times as fast"
        )
    ours = lines(seeds)
    for label, other in (("the authors' package", theirs), ("our own run on other seeds", lines(sown(1)))):
        agreement = score([(ours, other)], 3)
        print(
            f"within 3 px of {label}: {agreement['precision']:.1%} of our {ours.length:.0f} px, "
            f"and {agreement['recall']:.1%} of its {other.length:.0f} px"
        )


if __name__ == "__main__":
    main()
