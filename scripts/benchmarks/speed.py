"""Time the default analysis beside the scikit-image script; and a stitched image, its memory, and start-up."""

from __future__ import annotations

import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import tifffile
from bench import COMMAND, DATA, measured, median_seconds, mirrored, sato_ridges, sato_skeleton

import fiji_rrs
from fiji_rrs.work import thread_count

FIELD = DATA / "synthetic" / "images" / "snr8.tif"
OTHERS = (
    DATA / "synthetic" / "images" / "crowded.tif",
    DATA / "untraced" / "single-neurons" / "0020.tif",
    DATA / "untraced" / "dense-two-channel" / "Project_PLATE_4_P4_T1_W1-2_ch01.tif",
)
STITCHED = (4096, 11264)


def beside_sato(path: Path) -> float:
    pixels = tifffile.imread(path)
    low, high = np.quantile(sato_ridges(pixels), [0.95, 0.98])
    ours, peer = median_seconds(lambda: fiji_rrs.analyze(pixels), lambda: sato_skeleton(sato_ridges(pixels), low, high))
    length = fiji_rrs.analyze(pixels).summary["neurite_length"]
    print(f"{path.name}, {length:,.0f} long: {ours:.2f} s, {ours / peer:.2f} of the script's {peer:.2f} s", flush=True)
    return ours


def main() -> None:
    print(f"{thread_count()} threads")
    field, *_ = (beside_sato(path) for path in (FIELD, *OTHERS))

    mesh = tifffile.imread(OTHERS[-1])
    small, large = (mirrored(mesh, (size, size)) for size in (1024, 2048))
    times = median_seconds(lambda: fiji_rrs.analyze(small), lambda: fiji_rrs.analyze(large), repeats=1)
    print(f"dense mesh: 2048² takes {times[1] / times[0]:.1f} times as long as 1024²")

    with tempfile.TemporaryDirectory() as folder:
        stitched = mirrored(tifffile.imread(FIELD), STITCHED)
        (seconds,) = median_seconds(lambda: fiji_rrs.analyze(stitched), repeats=3)
        tifffile.imwrite(Path(folder, "stitched.tif"), stitched)
        _, peak = measured("analyze", Path(folder, "stitched.tif"), "--out", Path(folder, "stitched"))
        print(f"stitched: {seconds:.1f} s, {seconds / field:.0f} times one field; the command peaks at {peak:.2f} GB")

        analyze = [*COMMAND, "analyze", FIELD, "--out", Path(folder, "out"), "--overwrite"]
        helped, cold, warm = median_seconds(
            lambda: subprocess.run([*COMMAND, "--help"], check=True, capture_output=True),
            lambda: subprocess.run(analyze, check=True, capture_output=True),
            lambda: fiji_rrs.save(fiji_rrs.analyze(FIELD), Path(folder, "out")),
        )
        print(f"--help {helped:.2f} s; reading, analysing and writing {warm:.2f} s; start-up adds {cold - warm:.2f} s")
        started = time.perf_counter()
        subprocess.run(
            analyze, check=True, capture_output=True, env=os.environ | {"NUMBA_CACHE_DIR": str(Path(folder, "cache"))}
        )
        print(f"the first run, which compiles: {time.perf_counter() - started:.0f} s")


if __name__ == "__main__":
    main()
