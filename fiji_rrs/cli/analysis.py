"""`fiji-rrs analyze` and `fiji-rrs demo`."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path
from typing import Any

from fiji_rrs import compiling
from fiji_rrs.cli.terminal import progress_shown, say
from fiji_rrs.files.profile import load_settings
from fiji_rrs.screen.run import Order, run_screen
from fiji_rrs.screen.running.dispatch import Watcher
from fiji_rrs.screen.storing.folder import ResultsFolder
from fiji_rrs.settings import DECLARATIONS, Settings


def analyze(call: Namespace) -> int:
    return _run(
        Order(
            call.inputs,
            call.out,
            settings_of(call),
            call.plate_map,
            call.pattern,
            call.workers,
            call.scheduler,
            call.overwrite,
        )
    )


def demo(call: Namespace) -> int:
    from fiji_rrs.simulate import samples

    call.out = call.out or Path("fiji-rrs-plate" if call.plate else "fiji-rrs-demo")
    ResultsFolder(call.out).close()  # which refuses a folder with someone else's tables
    if call.plate:
        with progress_shown() as progress, compiling.announced(say):
            images, plate_map = samples.write_plate(call.out / "simulated-plate", progress=progress)
        status = _run(Order([str(images)], call.out, Settings(), plate_map))
        print(
            f"The simulated drug's IC50 is {samples.IC50:g} nM. See what dose_response.csv and the report make of it."
        )
        return status
    with compiling.announced(say):
        path = samples.write_culture(call.out / "simulated-culture.tif")
    status = _run(Order([str(path)], call.out, Settings()))
    print(f"Open {call.out / path.stem / 'overlay.png'} to see the traces, and cells.csv for the numbers.")
    return status


def settings_of(call: Namespace) -> Settings:
    return load_settings(call.preset, call.profile, {k: v for k, v in vars(call).items() if k in DECLARATIONS})


def _run(order: Order) -> int:
    with progress_shown() as progress, compiling.announced(say):
        watcher = Watcher(progress, say, lambda row: print(_line(row), flush=True), lambda why: say(f"fiji-rrs: {why}"))
        tally = run_screen(order, watcher)
    if len(tally.failures) < tally.total:
        failed = " failures.csv names the rest." * bool(tally.failures)
        print(f"{tally}.{failed} The results are in {order.out}; start with report.html.")
    return 1 if tally.failures else 0


def _line(row: dict[str, Any]) -> str:
    remarks = "; ".join(filter(None, (row["notes"], "uncalibrated" * (row["unit"] == "px"))))
    return (
        f"{row['image']}: {row['neurite_length']:,.0f} {row['unit']} of {row['polarity']} neurite in channel "
        f"{row['channel']}, {row['soma_count']} {'soma' if row['soma_count'] == 1 else 'somata'}"
    ) + (f" ({remarks})" if remarks else "")
