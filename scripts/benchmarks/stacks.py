"""Tracing in three dimensions. Name any of: traced, degraded, shapes, crowded, speed, memory. The default is all."""

from __future__ import annotations

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import tifffile
from bench import DATA, measured
from scipy import ndimage
from scipy.spatial import KDTree
from score_swc import VOXEL, score, score_folder

import fiji_rrs
from fiji_rrs.geometry import length, resample
from fiji_rrs.simulate.stacks import Microscope, Neuron, grown, imaged, neurites_alone

TRACED = DATA / "traced" / "stacks"
STACKS = sorted(TRACED.glob("*.tif"))
NEAR = 1.5  # µm from a true neurite to its trace


def traced_with(pixels: np.ndarray, voxel: np.ndarray | tuple[float, ...]) -> fiji_rrs.Result:
    return fiji_rrs.analyze(pixels, dimensions=3, pixel_size=voxel[0], slice_spacing=voxel[2])


def script(pixels: np.ndarray) -> np.ndarray:
    """A scikit-image script whose settings were tuned on these three stacks."""
    from skimage import filters, morphology

    mask = filters.apply_hysteresis_threshold(ndimage.gaussian_filter(pixels.astype(np.float32), (0.5, 1, 1)), 15, 60)
    labels = ndimage.label(mask)[0]
    return morphology.skeletonize(mask & (np.bincount(labels.ravel()) >= 300)[labels])


def traced() -> None:
    with tempfile.TemporaryDirectory() as out:
        fiji_rrs.save([fiji_rrs.analyze(path, dimensions=3) for path in STACKS], out)
        report("as they are", score_folder(TRACED, Path(out)))


def degraded() -> None:
    rng = np.random.default_rng(0)

    def beaded(pixels: np.ndarray) -> np.ndarray:
        patches = ndimage.gaussian_filter(rng.standard_normal(pixels.shape, np.float32), (1, 3, 3))
        return rng.poisson(0.5 * pixels * (0.12 + 0.88 / (1 + np.exp(-3 * patches / patches.std()))) + 3)

    for name, spoil in {
        "dim (20 photons at most, on 2)": lambda pixels: rng.poisson(0.08 * pixels + 2),
        "noisy (σ 25 of 255)": lambda pixels: pixels + 100.0 + 25 * rng.standard_normal(pixels.shape, np.float32),
        "beaded (down to 12%)": beaded,
    }.items():
        with tempfile.TemporaryDirectory() as out:
            for path in STACKS:
                pixels = spoil(tifffile.imread(path)).clip(0).astype(np.uint16)
                fiji_rrs.save(traced_with(pixels, VOXEL)._renamed(path.stem), out)
            report(name, score_folder(TRACED, Path(out)))


def report(name: str, scores: dict[str, dict[str, float]]) -> None:
    each = "  ".join(f"{stem} F1 {s['f1']:.3f} whole {s['whole']:.3f}" for stem, s in scores.items())
    print(f"{name}: mean F1 {np.mean([s['f1'] for s in scores.values()]):.3f}  {each}", flush=True)


def shapes() -> None:
    rng, turns = np.random.default_rng(0), np.linspace(0, 5 * np.pi, 400)
    lines = [np.outer([0, 80], [0.8 * np.cos(t), 0.6 * np.cos(t), np.sin(t)]) for t in np.radians(range(0, 91, 10))]
    helix = np.c_[12 * np.cos(turns), 12 * np.sin(turns), 3 * turns]
    for aspect in (1, 2, 3, 5):
        microscope = Microscope((0.5, 0.5, 0.5 * aspect), signal=20)
        results = (traced_with(neurites_alone(rng, [path], microscope), microscope.voxel) for path in (*lines, helix))
        errors = [r.summary["neurite_length"] / length(p) - 1 for r, p in zip(results, (*lines, helix), strict=True)]
        print(f"voxels 1:{aspect}: lines {min(errors[:-1]):+.1%} to {max(errors[:-1]):+.1%}, helix {errors[-1]:+.1%}")


def rightly_owned(result: fiji_rrs.Result, neurons: list[Neuron]) -> float:
    """The share of the true length that lies on a trace of the right cell. A projection is judged in its plane."""
    axes, right, whole = len(result._scale), 0, 0
    centres = np.column_stack([result.cells[f"soma_{axis}"] for axis in "xyz"[:axes]])
    for neuron in neurons:
        true = np.vstack([resample(path, 0.5) for path in neuron.paths])[:, :axes]
        apart, nearest = KDTree(centres).query(neuron.centre[:axes])
        own = [resample(s.xy * result._scale, 0.5) for s in result.traces if s.cell == result.somata[nearest].cell]
        right += (KDTree(np.vstack(own)).query(true)[0] < NEAR).sum() if own and apart < neuron.radius else 0
        whole += len(true)
    return right / whole


def crowded() -> None:
    microscope, shape, rows = Microscope(fading=3), (40, 320, 320), []
    for seed in range(100, 104):
        rng = np.random.default_rng(seed)
        neurons = grown(rng, np.multiply(shape[::-1], microscope.voxel), 14)
        pixels = imaged(rng, neurons, shape, microscope)
        results = traced_with(pixels, microscope.voxel), fiji_rrs.analyze(pixels.max(axis=0), pixel_size=0.5)
        true = sum(length(path) for neuron in neurons for path in neuron.paths)
        rows.append([(rightly_owned(r, neurons), r.summary["neurite_length"] / true, len(r.somata)) for r in results])
    for name, (owned, total, somata) in zip(("stack", "projection"), np.mean(rows, axis=0), strict=True):
        print(f"{name}: rightly owned {owned:.3f}, length {total:.3f} of the truth, {somata:.1f} of 14 somata")


def speed() -> None:
    """From the file to the tables, against the script from the file to its skeleton. They take turns."""
    for path in STACKS:
        tasks = (
            lambda path=path: fiji_rrs.analyze(path, dimensions=3),
            lambda path=path: script(tifffile.imread(path)),
        )
        times = np.zeros((3, 2, 2))
        for taken in times:
            for task, clocks in zip(tasks, taken, strict=True):
                clocks -= time.perf_counter(), time.process_time()
                task()
                clocks += time.perf_counter(), time.process_time()
        (wall, cpu), (its_wall, its_cpu) = times[1:].min(axis=0)
        points = np.argwhere(script(tifffile.imread(path)))[:, ::-1]
        f1 = score(points, np.ones(len(points)), np.zeros(len(points), int), path.with_suffix(".swc"))["f1"]
        print(
            f"{path.stem}: {wall:.2f} s, {wall / its_wall:.2f} times the script's; "
            f"{cpu:.2f} s of CPU, {cpu / its_cpu:.2f} times; the script's F1 is {f1:.3f}"
        )


def memory() -> None:
    """The command, on 384 neurons in 2048 × 2048 × 200 voxels of 16 bits."""
    rng, microscope, shape = np.random.default_rng(0), Microscope((0.5, 0.5, 1.0), fading=3), (200, 512, 512)
    part = imaged(rng, grown(rng, np.multiply(shape[::-1], microscope.voxel), 24, 130), shape, microscope)
    with tempfile.TemporaryDirectory() as folder:
        planes, path = (np.pad(plane, (0, 1536), "symmetric") for plane in part), Path(folder, "large.tif")
        tifffile.imwrite(path, planes, shape=(200, 2048, 2048), dtype=np.uint16, metadata={"axes": "ZYX"})
        seconds, peak = measured(
            "analyze", path, "--out", Path(folder, "out"), "--dimensions", 3, "--pixel-size", 0.5, "--slice-spacing", 1
        )
        print(f"2048 × 2048 × 200: {seconds:.0f} s, peak {peak:.2f} GB")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (traced, degraded, shapes, crowded, speed, memory)}
    for name in sys.argv[1:] or parts:
        parts[name]()
