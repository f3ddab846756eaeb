"""Whole screens, and large inputs.

python scripts/benchmarks/screen.py [throughput] [ic50] [report] [scaling]
"""

from __future__ import annotations

import csv
import os
import shutil
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import tifffile
from bench import DATA, measured, mirrored

import fiji_rrs
from fiji_rrs.simulate import samples
from fiji_rrs.simulate.scene import simulate

WELLS = [f"{row}{column:02}" for row in "ABCDEFGH" for column in range(1, 13)]


def plate_of(folder: Path, fields: list[np.ndarray], count: int) -> list[Path]:
    folder.mkdir()
    paths = [folder / f"{WELLS[n // 16]}_f{n % 16 + 1}.tif" for n in range(count)]
    for number, path in enumerate(paths):
        if number < len(fields):
            tifffile.imwrite(path, fields[number])
        else:
            os.link(paths[number % len(fields)], path)
    return paths


def throughput(folder: Path) -> None:
    """The loop is timed before and after the run, since the host's speed drifts. It writes nothing."""
    fields = [simulate((768, 1024), seed).pixels for seed in range(10)]
    few, many = (plate_of(folder / str(count), fields, count) for count in (100, 1000))

    def loop() -> float:
        started = time.perf_counter()
        for path in few:
            fiji_rrs.analyze(path)
        return (time.perf_counter() - started) / len(few)

    fiji_rrs.analyze(few[0])
    _, small_peak = measured("analyze", few[0].parent, "--out", folder / "out-100")
    before = loop()
    seconds, peak = measured("analyze", many[0].parent, "--out", folder / "out-1000")
    after, each = loop(), seconds / len(many)
    print(f"1,000 images: {each:.3f} s each, against the warm loop's {before:.3f} and {after:.3f} s")
    print(f"  throughput {(before + after) / 2 / each:.2f} times the loop's")
    print(f"  peak {peak:.2f} GB, {peak / small_peak:.2f} times that for 100", flush=True)


def ic50(folder: Path) -> None:
    for seed in range(4):
        images, plate_map = samples.write_plate(folder / f"plate-{seed}", rows=8, fields=4, seed=seed)
        measured("analyze", images, "--out", folder / f"out-{seed}", "--plate-map", plate_map)
        with (folder / f"out-{seed}" / "dose_response.csv").open(encoding="utf-8-sig") as file:
            fit = next(row for row in csv.DictReader(file) if row["measure"] == "neurite_length")
        found, low, high = (float(fit[name]) for name in ("ic50", "ic50_low", "ic50_high"))
        print(f"IC50 {found:.1f} ({low:.1f} to {high:.1f}), {found / samples.IC50 - 1:+.0%} of the truth", flush=True)


def report(folder: Path) -> None:
    """Beside the report of one field, in the same browser."""
    from playwright.sync_api import sync_playwright

    fields = [simulate((256, 256), seed).pixels for seed in range(7)]
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        for count in (1, 1536):
            out = folder / f"out-{count}"
            measured("analyze", plate_of(folder / str(count), fields, count)[0].parent, "--out", out)
            page, times = browser.new_page(), []
            for _ in range(5):
                started = time.perf_counter()
                page.goto((out / "report.html").as_uri())
                times.append(time.perf_counter() - started)
            click = page.evaluate(
                "() => { const t = performance.now(); document.querySelector('[data-well]').click();"
                " document.body.offsetHeight; return performance.now() - t; }"
            )
            size = (out / "report.html").stat().st_size / 1e6
            print(f"{count} fields: {size:.2f} MB, opens in {np.median(times):.2f} s, a click takes {click:.0f} ms")


def scaling(folder: Path) -> None:
    """The usual size and ten times that; for pixels, twenty times too."""
    field = tifffile.imread(DATA / "synthetic" / "images" / "snr8.tif")
    frame = simulate((512, 512)).pixels
    kinds = {
        "pixels": lambda times: (mirrored(field, (2 * field.shape[0], field.shape[1] * times // 2)), "YX"),
        "frames": lambda times: (np.broadcast_to(frame, (20 * times, *frame.shape)), "TYX"),
        "slices": lambda times: (np.broadcast_to(field, (30 * times, *field.shape)), "ZYX"),
    }

    def cost(pixels: np.ndarray, axes: str) -> np.ndarray:
        tifffile.imwrite(folder / "a.tif", pixels, imagej=True, metadata={"axes": axes})
        return np.array(measured("analyze", folder / "a.tif", "--out", folder / "out", "--overwrite"))

    print("a tiny image: {:.1f} s, {:.2f} GB".format(*cost(frame[:128, :128], "YX")))
    for name, make in kinds.items():
        costs = (cost(*make(times)) for times in (1, 10, 20)[: 3 if name == "pixels" else 2])
        print(f"{name}, usual and more:", "; ".join("{:.1f} s, {:.2f} GB".format(*each) for each in costs), flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (throughput, ic50, report, scaling)}
    for wanted in sys.argv[1:] or parts:
        with TemporaryDirectory() as scratch:
            parts[wanted](Path(scratch))
