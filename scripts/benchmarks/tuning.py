"""Tuning and training against the labelled images of ../shared.

    python scripts/benchmarks/tuning.py [table] [search] [cost] [svm]

The table takes half an hour on two cores, and the rest a few minutes each.
"""

from __future__ import annotations

import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from bench import median_seconds, read_image
from labelled import Labelled, masked, traced, tuned_sato
from scipy import optimize
from score import Lines, score

import fiji_rrs
from fiji_rrs.cli.main import main as command
from fiji_rrs.image import Image
from fiji_rrs.methods import lines as found
from fiji_rrs.settings import DECLARATIONS, Settings, resolve
from fiji_rrs.simulate.scene import simulate
from fiji_rrs.tuning import tune as tuning
from fiji_rrs.tuning.description import Published, description_length
from fiji_rrs.tuning.goal import Goal
from fiji_rrs.tuning.search import Axis, minimise

SETS = {"microfluidic": None, "retina": "vessels"}
TRIALS = 100
images_of = cache(masked)


def pair(image: Labelled, settings: Settings) -> tuple[Lines, Lines]:
    return image.clip(traced(fiji_rrs.analyze(image.path, **vars(settings)))), image.lines


def tune_one(name: str, method: str, number: int) -> tuple[Settings, float, list[float]]:
    """The best settings, the seconds taken, and the correlation of each measure's quality with F1 over the trials."""
    image, rows = images_of(name)[number], []
    aside = [0.0]

    class Watched(tuning.Sample):
        def lines(self, settings: Settings) -> found.Lines:
            self.last = None
            self.last = super().lines(settings)
            return self.last

        def bits(self, settings: Settings) -> np.ndarray:
            bits, started = super().bits(settings), time.perf_counter()
            if not self.last:  # a mesh, which is dropped before it has a graph to score
                return bits
            self.published = getattr(self, "published", None) or Published(self.evidence)
            lines = Lines.from_polylines(
                map(self.last.evidence.to_image, self.last.graph.without(self.last.graph.kinds > 0).lines)
            )
            lengths = [description_length(each, 0.5) for each in (bits, self.published.bits(self.chains(self.last)))]
            rows.append([score([(image.clip(lines), image.lines)], 3)["f1"], *lengths])
            aside[0] += time.perf_counter() - started
            return bits

    plain, tuning.Sample, started = tuning.Sample, Watched, time.perf_counter()
    best = tuning.tune(
        [read_image(image.path)], resolve(SETS[name], {"method": method}), Goal(trials=TRIALS)
    ).best.settings
    tuning.Sample, seconds = plain, time.perf_counter() - started - aside[0]
    with np.errstate(invalid="ignore", divide="ignore"):  # an empty mask has no F1 to follow
        return best, seconds, list(-np.corrcoef(np.transpose(rows))[0, 1:])


def scores(name: str, method: str) -> str:
    images, start = images_of(name), resolve(SETS[name], {"method": method})
    numbers = range(len(images))
    best, seconds, rho = zip(*(tune_one(name, method, number) for number in numbers), strict=True)
    started = time.perf_counter()
    defaults = score([pair(images[n], start) for n in numbers], 3)["f1"]
    each_time = (time.perf_counter() - started) / len(numbers)
    # Five images take the part of the one in turn, so that a lucky choice does not decide.
    chosen = [best[(2 * k + 1) * len(best) // 10] for k in range(5)]
    ones = [defaults if one == start else score([pair(image, one) for image in images], 3)["f1"] for one in chosen]
    own = score([pair(images[n], settings) for n, settings in zip(numbers, best, strict=True)], 3)["f1"]
    (crests, published), middle = np.nanmean(rho, axis=0), np.nanmedian(rho, axis=0)[0]
    return (
        f"{name:13}{method:13} defaults {defaults:.3f}  on one {np.mean(ones):.3f} (least {min(ones):.3f})  "
        f"per image {own:.3f}  rho {crests:.2f} (median {middle:.2f}), as published {published:.2f}  "
        f"{each_time:.2f} s an image, {np.mean(seconds):.0f} s to tune"
    )


def table() -> None:
    cases = [(name, method) for method in DECLARATIONS["method"].choices for name in SETS]
    os.environ.update(FIJI_RRS_THREADS="1", OMP_NUM_THREADS="1", OPENCV_FOR_THREADS_NUM="1")
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for line in pool.map(scores, *zip(*cases, strict=True)):
            print(line, flush=True)
    del os.environ["FIJI_RRS_THREADS"]


def search() -> None:
    functions = {
        "sphere": (lambda x: x @ x, 5.12),
        "Rosenbrock": (optimize.rosen, 2.048),
        "Rastrigin": (lambda x: (x**2 + 10 - 10 * np.cos(2 * np.pi * x)).sum(), 5.12),
        "Ackley": (
            lambda x: 20 + np.e - 20 * np.exp(-0.2 * np.sqrt((x**2).mean())) - np.exp(np.cos(2 * np.pi * x).mean()),
            32.8,
        ),
    }
    for name, (function, reach) in functions.items():
        axes = [Axis(-0.7 * reach, reach)] * 8  # so that the least is not in the middle
        race(f"{name}, 8 dimensions", lambda point, f=function: f(np.array(point)), axes, 25)
    start, goal = Settings(method="exploratory"), Goal()
    names = tuning.searched(start, goal)
    sample = tuning.Sample(read_image(images_of("microfluidic")[1].path), start, goal, names, 0)
    space = tuning.Space(names, start, [sample])
    sample.lines(start)
    race(
        "exploratory tracer",
        lambda p: description_length(sample.bits(space.settings(p)), 0.5),
        space.axes,
        5,
        space.allows,
    )


def race(label, cost, axes, seeds, allowed=lambda _: True) -> None:
    least = np.array(
        [
            [min(value for _, value in minimise(cost, axes, 200, seed, allowed, None, how)) for how in (True, False)]
            for seed in range(seeds)
        ]
    )
    ours, plain = np.median(least, axis=0)
    wins = (least[:, 0] < least[:, 1]).sum()
    print(f"{label}: {ours:.3g} against random sampling's {plain:.3g}; better for {wins} of {seeds} seeds", flush=True)


def cost() -> None:
    images = [
        Image(simulate((512, 512)).pixels[None], name="simulated"),
        *(read_image(i.path) for i in images_of("microfluidic")[1:32:15]),
    ]
    for image in images:
        plain, tuned = median_seconds(
            lambda image=image: [fiji_rrs.analyze(image.channels) for _ in range(5)],
            lambda image=image: tuning.tune([image], Settings(), Goal(trials=200)),
            repeats=1,
        )
        print(f"{image.name}: 200 trials take {tuned:.1f} s, or {5 * tuned / plain:.0f} plain analyses", flush=True)


def svm() -> None:
    for name, preset in SETS.items():
        images = images_of(name)
        taught = images[:: len(images) // 5][:5]
        others = [image for image in images if image not in taught]
        with TemporaryDirectory() as folder:
            saved, masks, started = (
                Path(folder, "svm.json"),
                images[0].path.parent.parent / "masks",
                time.perf_counter(),
            )
            paths = [str(image.path) for image in taught]
            command(["train", *paths, "--labels", str(masks), "--out", str(saved), "--preset", preset or "default"])
            trained = time.perf_counter()
            settings = replace(resolve(preset), classifier=str(saved))
            ours = score([pair(image, settings) for image in others], 3)
        each = (time.perf_counter() - trained) / len(others)
        peer = tuned_sato(others, dark=name == "retina")["f1"]
        print(f"{name}: F1 {ours['f1']:.3f} against the tuned script's {peer:.3f}")
        print(f"  {trained - started:.0f} s to train, {each:.2f} s an image", flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (table, search, cost, svm)}
    for wanted in sys.argv[1:] or parts:
        parts[wanted]()
