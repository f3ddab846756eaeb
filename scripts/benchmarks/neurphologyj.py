"""Time NeurphologyJ's steps beside ImageJ's own commands, and repeat the paper's robustness figure (its 13th)."""

from __future__ import annotations

import statistics
import subprocess
import sys
from pathlib import Path

from bench import DATA, PEERS, median_seconds, read_image

import fiji_rrs
from fiji_rrs.settings import Settings
from fiji_rrs.tracers.neurphologyj.steps import enhance, particle_centres, run_steps

IMAGES = (DATA / "synthetic" / "images" / "snr8.tif", DATA / "untraced" / "single-neurons" / "0010.tif")
TYPICAL = DATA / "untraced" / "other" / "rat_hippocampal_16bit.tif"
NAMES = ("contrast_level", "soma_intensity", "neurite_width", "particle_size")
MEASURES = ("skeleton_pixels", "soma_area", "soma_count", "root_count", "tip_count")
REPEATS, WARM_UPS = 7, 5  # Java needs several runs to compile its hot loops


def speed(path: Path) -> None:
    pixels = read_image(path).plane(1)
    values = run_steps(pixels, enhance(pixels), None, Settings()).settings
    settings = Settings(**values)

    def steps() -> list[int]:
        done = run_steps(pixels, enhance(pixels), None, settings)
        counts = [len(particle_centres(mask)) for mask in (done.somata, done.attachment_points, done.ending_points)]
        return [int(done.neurites.sum()), int(done.somata.sum()), *counts]

    job = "|".join([str(path), *(f"{values[name]:g}" for name in NAMES)])
    command = [
        sys.executable,
        "-m",
        "fiji_rrs",
        "macro",
        PEERS / "neurphologyj.ijm",
        "\n".join([job] * (WARM_UPS + REPEATS)),
    ]
    said = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    rows = [list(map(int, line.split()[1:])) for line in said.splitlines() if line.startswith("steps ")]
    peer = statistics.median(row[-1] for row in rows[WARM_UPS:]) / 1000
    ours, whole = median_seconds(
        steps, lambda: fiji_rrs.analyze(pixels, method="neurphologyj", **values), repeats=REPEATS
    )
    print(f"{path.name}: ImageJ {peer:.3f} s; the same steps {ours:.3f} s, {peer / ours:.1f} times as fast")
    print(
        f"  with trees and all tables {whole:.3f} s, {peer / whole:.1f} times; counts {steps()} against {rows[0][:-1]}"
    )


def robustness() -> None:
    pixels = read_image(TYPICAL).plane(1)
    chosen = {"contrast_level": 19, "soma_intensity": 245, "neurite_width": 10, "particle_size": 20}
    base = fiji_rrs.analyze(pixels, method="neurphologyj", **chosen).summary
    print(f"{TYPICAL.name}, about {chosen}: change in", *MEASURES)
    for name in NAMES:
        for change in (-0.1, 0.1):
            value = chosen[name] * (1 + change)
            value = round(value) if name in NAMES[2:] else value
            row = fiji_rrs.analyze(pixels, method="neurphologyj", **chosen | {name: value}).summary
            print(f"  {name:15} {change:+.0%}", *(f"{row[m] / base[m] - 1:+7.1%}" for m in MEASURES))


if __name__ == "__main__":
    for image in IMAGES:
        speed(image)
    robustness()
