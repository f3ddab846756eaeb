"""`fiji-rrs analyze` and `fiji-rrs demo`."""

from __future__ import annotations

import sys
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from fiji_rrs import compiling
from fiji_rrs.files.profile import load_settings
from fiji_rrs.screen.inputs import find_images
from fiji_rrs.screen.run import analyze_files
from fiji_rrs.settings import DECLARATIONS, Settings
from fiji_rrs.work import Progress

DEMO_PIXEL_SIZE = 0.65  # µm
LOG_EVERY = 10.0  # seconds between lines of progress, where there is no terminal for a bar


def analyze(call: Namespace) -> int:
    flags = {name: value for name, value in vars(call).items() if name in DECLARATIONS}
    settings = load_settings(call.preset, call.profile, flags)
    paths = find_images(call.inputs)
    with compiling.announced(_say):
        return _run(paths, call.out, settings)


def demo(call: Namespace) -> int:
    import tifffile

    from fiji_rrs.files.folder import ResultsFolder
    from fiji_rrs.simulate.scene import simulate

    path = ResultsFolder(call.out).path / "simulated-culture.tif"
    with compiling.announced(_say):
        pixels = simulate().pixels
        tifffile.imwrite(path, pixels, imagej=True, resolution=(1 / DEMO_PIXEL_SIZE,) * 2, metadata={"unit": "um"})
        status = _run([path], call.out, Settings())
    print(f"Open {call.out / path.stem / 'overlay.png'} to see the traces, and cells.csv for the numbers.")
    return status


def _run(paths: list[Path], out: Path, settings: Settings) -> int:
    done: list[bool] = []
    with _progress(done, len(paths)) as progress:
        for outcome in analyze_files(paths, out, settings, progress):
            done.append(outcome.summary is not None)
            if outcome.summary:
                print(_line(outcome.summary), flush=True)
            else:
                _say(f"fiji-rrs: {outcome.failure}")
    if any(done):
        print(f"Analysed {sum(done)} of {len(paths)}. The results are in {out}")
    return 0 if all(done) else 1


def _line(row: dict[str, Any]) -> str:
    remarks = "; ".join(filter(None, (row["notes"], "uncalibrated" * (row["unit"] == "px"))))
    return (
        f"{row['image']}: {row['neurite_length']:,.0f} {row['unit']} of {row['polarity']} neurite in channel "
        f"{row['channel']}, {row['soma_count']} {'soma' if row['soma_count'] == 1 else 'somata'}"
    ) + (f" ({remarks})" if remarks else "")


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


@contextmanager
def _progress(done: list[bool], total: int) -> Iterator[Progress]:
    if not sys.stderr.isatty():
        last = time.monotonic()

        def log(stage: str, share: float) -> None:
            nonlocal last
            if time.monotonic() - last > LOG_EVERY:
                last = time.monotonic()
                _say(f"Image {len(done) + 1} of {total}: {stage.lower()}, {share:.0%}")

        yield log
        return

    from rich import console, progress

    with progress.Progress(
        console=console.Console(stderr=True), transient=True, redirect_stdout=sys.stdout.isatty()
    ) as bars:
        images, stages = bars.add_task("Images", total=total, visible=total > 1), bars.add_task("", total=1)

        def show(stage: str, share: float) -> None:
            bars.update(images, completed=len(done))
            bars.update(stages, description=stage, completed=min(share, 0.999))

        yield show
