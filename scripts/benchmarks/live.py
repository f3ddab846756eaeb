"""Transmitted light, teaching, the flag `unfamiliar` and time-lapses, on the real images of ../shared.

python scripts/benchmarks/live.py [somata] [repeat] [teaching] [flags] [film]
"""

from __future__ import annotations

import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from bench import DATA
from labelled import masked, traced
from score import score
from score_real import repeat as repeated
from score_somata import matches
from skimage.io import imread

import fiji_rrs
from fiji_rrs.cli.main import main
from fiji_rrs.files.reading.outlines import numbered
from fiji_rrs.geometry import length
from fiji_rrs.simulate.camera import Camera
from fiji_rrs.simulate.culture import Growth
from fiji_rrs.simulate.film import simulate_film
from fiji_rrs.simulate.scene import Recipe

OUTLINED = {"phase-cortical": 5, "phase-shsy5y": 3}  # with the number of images to teach from
MINUTES = 3
FIRST_TILES = (0, 4, 8)  # the score depends on which five are labelled
STAINED = ("confocal-somata", "degeneration", "dense-axons", "dense-two-channel", "rrs-paper", "single-neurons")
STAINED += ("two-colour", "z-stack")


def images_of(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if path.suffix.lower() in (".png", ".tif", ".jpg"))


def soma_f1(paths: list[Path], **settings: object) -> float:
    counts = np.zeros(3)
    for path in paths:
        true, result = imread(path.parents[1] / "labels" / path.name), fiji_rrs.analyze(path, **settings)
        counts += matches(numbered([soma.outline for soma in result.somata], true.shape), true)
    return 2 * counts[0] / counts[1:].sum()


def somata() -> None:
    for name in OUTLINED:
        print(f"{name}: soma F1 {soma_f1(images_of(DATA / 'outlined' / name / 'images')):.3f}")


def repeat() -> None:
    print(repeated(images_of(DATA / "outlined" / "phase-cortical" / "images")).mean().round(3).to_string())


def taught(folder: Path, count: int, flag: str, labels: str, model: Path, first: int = 0) -> list[Path]:
    """From images spread evenly over a set. Returns the others."""
    paths, started = images_of(folder / "images"), time.process_time()
    chosen = paths[first :: len(paths) // count][:count]
    main(["teach", *map(str, chosen), flag, str(folder / labels), "--out", str(model), "--minutes", str(MINUTES)])
    print(f"Teaching took {time.process_time() - started:.0f} s of CPU.")
    return [path for path in paths if path not in chosen]


def teaching() -> None:
    with TemporaryDirectory() as scratch:
        model = Path(scratch) / "model.onnx"
        for name, count in OUTLINED.items():
            rest = taught(DATA / "outlined" / name, count, "--soma-labels", "labels", model)
            print(f"{name}: soma F1 on the rest {soma_f1(rest):.3f} before, {soma_f1(rest, model=model):.3f} after")
        for first in FIRST_TILES:
            rest = taught(DATA / "traced" / "microfluidic", 5, "--labels", "masks", model, first)
            tiles = [tile for tile in masked("microfluidic") if tile.path in rest]
            for name, settings in (("before", {}), ("after", {"model": model})):
                pairs = [(traced(fiji_rrs.analyze(tile.path, **settings)), tile.lines) for tile in tiles]
                print(f"microfluidic from {first}: centre-line F1 on the rest {score(pairs, 3)['f1']:.3f} {name}")


def flags() -> None:
    sets = {
        "fluorescence": [DATA / "traced" / "microfluidic" / "images", *(DATA / "untraced" / name for name in STAINED)],
        "bright-field": [DATA / "untraced" / "bright-field"],
    }
    for name, folders in sets.items():
        paths = [path for folder in folders for path in images_of(folder) if "ch02" not in path.name]  # only nuclei
        rows = [fiji_rrs.analyze(path).summary for path in paths]
        flagged, unstained = [row["image"] for row in rows if row["unfamiliar"]], [row["modality"] for row in rows]
        print(f"{name}: of {len(rows)}, {unstained.count('transmitted')} are taken as transmitted; flagged: {flagged}")


def film() -> None:
    results = list(fiji_rrs.analyze_all(DATA / "untraced" / "time-lapse" / "example1_t01-20_TCYX.tif"))
    lengths, counts = np.array([(each.summary["neurite_length"], len(each.somata)) for each in results]).T
    numbers, jumps = {soma.cell for each in results for soma in each.somata}, np.abs(np.diff(lengths)) / lengths[:-1]
    print(f"real: {len(numbers)} numbers, {np.median(counts):.0f} somata a frame, median jump {np.median(jumps):.3f}")
    for snr in (8, 3):
        recipe = Recipe(Growth(cells=6), camera=Camera(snr=snr), margin=-90)
        scenes = list(simulate_film((512, 512), 1, recipe, list(range(40, 160, 15)), (4, -3)))
        rows = [each.summary for each in fiji_rrs.analyze_all(scene.pixels for scene in scenes)]
        true = [sum(length(xy) for _, xy in scene.culture.visible_paths()) for scene in scenes]
        ratio = (rows[-1]["neurite_length"] - rows[0]["neurite_length"]) / (true[-1] - true[0])
        drift = f"{rows[-1]['drift_x']:.1f}, {rows[-1]['drift_y']:.1f}"
        print(f"simulated, SNR {snr}: {ratio:.2f} of the true growth; a drift of 28, -21 px is given as {drift}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (somata, repeat, teaching, flags, film)}
    for wanted in sys.argv[1:] or parts:
        parts[wanted]()
