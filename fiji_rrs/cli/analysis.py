"""`fiji-rrs analyze` and `fiji-rrs demo`."""

from __future__ import annotations

from argparse import Namespace
from collections import defaultdict
from pathlib import Path
from typing import Any

from fiji_rrs import compiling
from fiji_rrs.cli.terminal import aligned, progress_shown, say, say_once
from fiji_rrs.files.earlier_settings import earlier_settings
from fiji_rrs.files.profile import load_settings
from fiji_rrs.screen.experiment.design import Wishes
from fiji_rrs.screen.finding.accounts import PASSED_OVER
from fiji_rrs.screen.run import Order, preview_screen, run_screen
from fiji_rrs.screen.running.dispatch import Watcher
from fiji_rrs.screen.storing.folder import ResultsFolder
from fiji_rrs.settings import DECLARATIONS, Settings
from fiji_rrs.words import counted


def analyze(call: Namespace) -> int:
    order = Order(
        call.inputs,
        call.out,
        settings_of(call),
        call.plate_map,
        call.pattern,
        call.workers,
        call.scheduler,
        call.overwrite,
        earlier_settings(call.preset, call.profile, _flags(call)),
        Wishes(call.folders, call.control, call.split_by),
    )
    return _show(order) if call.dry_run else _run(order)


def demo(call: Namespace) -> int:
    from fiji_rrs.simulate import samples

    call.out = call.out or Path(f"fiji-rrs-{'plate' if call.plate else 'experiment' if call.experiment else 'demo'}")
    ResultsFolder(call.out).close()  # which refuses a folder with someone else's tables
    if call.plate:
        with progress_shown() as progress, compiling.announced(say_once):
            images, plate_map = samples.write_plate(call.out / "simulated-plate", progress=progress)
        status = _run(Order([str(images)], call.out, Settings(), plate_map))
        print(f"The simulated drug's true IC50 is {samples.IC50:g} nM. Compare it with the fitted one in the report.")
        return status
    if call.experiment:
        with progress_shown() as progress, compiling.announced(say_once):
            images = samples.write_experiment(call.out / "simulated-experiment", progress=progress)
        status = _run(Order([str(images)], call.out, Settings()))
        planted = ", ".join(f"{name} {share:.0%}" for name, share in samples.EFFECTS.items())
        print(f"The true outgrowth is {planted}. Compare it with the effects in the report.")
        return status
    with compiling.announced(say_once):
        path = samples.write_culture(call.out / "simulated-culture.tif")
    status = _run(Order([str(path)], call.out, Settings()))
    print(f"Open {call.out / path.stem / 'overlay.png'} to see the traces, and cells.csv for the numbers.")
    return status


def settings_of(call: Namespace) -> Settings:
    return load_settings(call.preset, call.profile, _flags(call))


def _flags(call: Namespace) -> dict[str, Any]:
    return {name: value for name, value in vars(call).items() if name in DECLARATIONS}


def _show(order: Order) -> int:
    with progress_shown() as progress:
        shown = preview_screen(order, Watcher(progress, say))
    print(aligned(shown.rows))
    by_reason = defaultdict(list)
    for row in (row for row in shown.files if row["outcome"] == PASSED_OVER):
        by_reason[tuple(row["reason"].split()[:3])].append(row)  # the rest may name another file
    for first, *others in by_reason.values():
        print(f"Passed over: {first['file']}, {first['reason']}" + f"; and {len(others):,} more like it" * bool(others))
    for failure in shown.failures:
        say(f"fiji-rrs: {failure}")
    print(f"{shown}.")
    return 1 if shown.failures else 0


def _run(order: Order) -> int:
    with progress_shown() as progress, compiling.announced(say_once):
        watcher = Watcher(progress, say, lambda row: print(_line(row), flush=True), lambda why: say(f"fiji-rrs: {why}"))
        tally = run_screen(order, watcher)
    if tally.unwritten:
        say(f"fiji-rrs: {tally.unwritten}")
    failed = " failures.csv names the rest." * bool(tally.failures)
    print(f"{tally}.{failed} {tally.files}. The results are in {order.out}; start with report.html.")
    return 1 if tally.failures or tally.unwritten else 0


def _line(row: dict[str, Any]) -> str:
    index = row.get("degeneration_index")
    damage = "" if index is None else f"degeneration index {index:.2f}"
    remarks = "; ".join(filter(None, (damage, row["notes"], "uncalibrated" * (row["unit"] == "px"))))
    return (
        f"{row['image']}: {row['neurite_length']:,.0f} {row['unit']} of {row['polarity']} neurite in channel "
        f"{row['channel']}, {counted(row['soma_count'], 'soma', 'somata')}"
    ) + (f" ({remarks})" if remarks else "")
