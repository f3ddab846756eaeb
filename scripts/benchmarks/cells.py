"""Numbers per cell: how they repeat on real images, and how often their intervals hold the truth.

python scripts/benchmarks/cells.py [real] [intervals] [setting=value ...]
"""

from __future__ import annotations

import json
import sys
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
import tifffile
from bench import DATA
from score import Lines
from score_real import grey, overlap, repeat, somata

import fiji_rrs
from fiji_rrs.simulate.camera import Camera
from fiji_rrs.simulate.culture import Growth
from fiji_rrs.simulate.scene import Recipe, simulate

CROWDED = Recipe(Growth(cells=22, reach=190))
FAINT = Camera(snr=1.3)
SEEDS = range(1000, 1008)
PAIRS = 96  # which two images are added, and which way up, sways the score by more than most changes do


def real(**settings: Any) -> None:
    for folder, preset in (("confocal-somata", None), ("single-neurons", "transfected")):
        paths = sorted((DATA / "untraced" / folder).iterdir())
        for scorer in (repeat, overlap):
            means = scorer(paths, preset=preset, **settings).mean()
            print(
                f"{folder}, {scorer.__name__}:", *(f"{name} {value:.3f}" for name, value in means.items()), flush=True
            )
        homes = _in_other_pairs(paths, preset=preset, **settings)
        print(
            f"{folder}, overlap in {len(homes)} other pairs: home {homes.mean():.3f} ± {homes.sem():.3f}, "
            f"median {homes.median():.3f}, least {homes.min():.3f}"
        )
    marks = json.loads((DATA / "marked" / "somata.json").read_text())
    table = somata({DATA / "marked" / name: marked for name, marked in marks.items()}, **settings)
    print("marked somata:", *(f"{name} {value:.3g}" for name, value in table.loc["all"].items()))


def _in_other_pairs(paths: list[Path], **settings: Any) -> pd.Series:
    """`home`, with the images shuffled, turned and mirrored."""
    rng, homes = np.random.default_rng(0), []
    with TemporaryDirectory() as folder:
        for _ in range(PAIRS // len(paths)):
            posed = [Path(folder, f"{number}.tif") for number in rng.permutation(len(paths))]
            for path, copy in zip(paths, posed, strict=True):
                tifffile.imwrite(copy, np.rot90(grey(path), rng.integers(4))[:: rng.choice([-1, 1])])
            homes.append(overlap(sorted(posed), **settings).home)
    return pd.concat(homes)


def _rows(result: fiji_rrs.Result, centres: np.ndarray, paths: list[tuple[int, np.ndarray]]) -> np.ndarray:
    """(cell, true length, measured, low and high), in pixels."""
    cells = result.cells.filter(regex="^(soma_[xy]|neurite_length.*)$") / (result.summary["pixel_width"] or 1)
    true = np.bincount(
        [cell for cell, _ in paths], [Lines.from_polylines([xy]).length for _, xy in paths], len(centres) + 1
    )
    nearest = np.linalg.norm(cells[["soma_x", "soma_y"]].to_numpy()[:, None] - centres, axis=2).argmin(axis=1)
    return np.c_[true[nearest + 1], cells[["neurite_length", "neurite_length_low", "neurite_length_high"]]]


def _report(label: str, rows: np.ndarray) -> None:
    true, measured, low, high = rows.T
    narrow, wide = (np.abs(measured - true)[half].mean() for half in np.array_split(np.argsort(high - low), 2))
    print(
        f"{label}: {np.mean((low <= true) & (true <= high)):.1%} of {len(true)} cells held; the median interval is "
        f"{np.median((high - low) / true):.0%} of the length; "
        f"mean error {wide:.0f} px in the wider half, {narrow:.0f} in the other"
    )


def intervals(**settings: Any) -> None:
    rows = {}
    for stem in ("crowded", "snr8", "snr2", "with-glia"):
        truth = json.loads((DATA / "synthetic" / "truth" / f"{stem}.json").read_text())
        result = fiji_rrs.analyze(DATA / "synthetic" / "images" / f"{stem}.tif", **settings)
        rows[stem] = _rows(result, np.array(truth["somata"]), [(p["cell"], np.array(p["xy"])) for p in truth["paths"]])
    _report("synthetic/crowded", rows["crowded"])
    _report("with snr8, snr2 and with-glia", np.vstack(list(rows.values())))
    for label, recipe in (("", CROWDED), (f" at SNR {FAINT.snr}", replace(CROWDED, camera=FAINT))):
        own = []
        for seed in SEEDS:
            scene = simulate((1032, 1360), seed, recipe)
            centres = np.array([soma.centre for soma in scene.culture.somata])
            own.append(_rows(fiji_rrs.analyze(scene.pixels, **settings), centres, scene.culture.visible_paths()))
        _report(f"crowded cultures of our own simulator{label}", np.vstack(own))


if __name__ == "__main__":
    given = dict(word.split("=", 1) for word in sys.argv[1:] if "=" in word)
    parts = {part.__name__: part for part in (real, intervals)}
    for wanted in [word for word in sys.argv[1:] if "=" not in word] or parts:
        parts[wanted](**given)
