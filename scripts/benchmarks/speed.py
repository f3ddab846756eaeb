"""Time the default analysis beside the scikit-image script; and a stitched image, its memory, and start-up."""

from __future__ import annotations

import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import tifffile
from bench import COMMAND, DATA, measured, median_seconds, mirrored, read_image, sato_ridges, sato_skeleton

import fiji_rrs
from fiji_rrs.work import thread_count

FIELD = DATA / "synthetic" / "images" / "snr8.tif"
PLATE = DATA / "untraced" / "dense-two-channel" / "Project_PLATE_4_P4_T1_W1-2"
MESH = DATA / "untraced" / "degeneration" / "uncut-04h.png"
OTHERS = (
    [DATA / "synthetic" / "images" / "crowded.tif"],
    [DATA / "untraced" / "single-neurons" / "0020.tif"],
    [MESH],
    [Path(f"{PLATE}_ch01.tif"), Path(f"{PLATE}_ch02.tif")],
)
STITCHED = (4096, 11264)


def beside_sato(paths: list[Path]) -> float:
    """The paths are channels. The script sees the first alone."""
    path, pixels = paths[0], np.stack([read_image(path).plane(1) for path in paths])
    low, high = np.quantile(sato_ridges(pixels[0]), [0.95, 0.98])
    ours, peer = median_seconds(
        lambda: fiji_rrs.analyze(pixels), lambda: sato_skeleton(sato_ridges(pixels[0]), low, high), repeats=3
    )
    length = fiji_rrs.analyze(pixels).summary["neurite_length"]
    print(f"{path.name}, {length:,.0f} long: {ours:.2f} s, {ours / peer:.2f} of the script's {peer:.2f} s", flush=True)
    return ours


def main() -> None:
    print(f"{thread_count()} threads")
    field, *_ = (beside_sato(paths) for paths in ([FIELD], *OTHERS))

    small = read_image(MESH).plane(1)
    large = mirrored(small, (2 * small.shape[0], 5 * small.shape[1]))
    times = median_seconds(lambda: fiji_rrs.analyze(small), lambda: fiji_rrs.analyze(large), repeats=1)
    print(f"ten times the mesh takes {times[1] / times[0]:.1f} times as long")

    with tempfile.TemporaryDirectory() as folder:
        stitched = mirrored(tifffile.imread(FIELD), STITCHED)
        (seconds,) = median_seconds(lambda: fiji_rrs.analyze(stitched), repeats=1)
        tifffile.imwrite(Path(folder, "stitched.tif"), stitched)
        _, peak = measured("analyze", Path(folder, "stitched.tif"), "--out", Path(folder, "stitched"))
        print(f"stitched: {seconds:.1f} s, {seconds / field:.0f} times one field; the command peaks at {peak:.2f} GB")

        analyze = [*COMMAND, "analyze", FIELD, "--out", Path(folder, "out"), "--overwrite"]
        # pip compiles what it installs and uv does not. Without bytecode, each start would time Python's compiler.
        compiled = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(Path(folder, "bytecode"))}
        helped, cold, warm = median_seconds(
            lambda: subprocess.run([*COMMAND, "--help"], check=True, capture_output=True, env=compiled),
            lambda: subprocess.run(analyze, check=True, capture_output=True, env=compiled),
            lambda: fiji_rrs.save(fiji_rrs.analyze(FIELD), Path(folder, "out")),
            repeats=3,
        )
        print(f"--help {helped:.2f} s; reading, analysing and writing {warm:.2f} s; start-up adds {cold - warm:.2f} s")
        started = time.perf_counter()
        subprocess.run(
            analyze, check=True, capture_output=True, env=compiled | {"NUMBA_CACHE_DIR": str(Path(folder, "cache"))}
        )
        print(f"the first run, which compiles: {time.perf_counter() - started:.0f} s")


if __name__ == "__main__":
    main()
