"""RRS Tune Settings..."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from fiji_rrs.errors import ImageError
from fiji_rrs.fiji import display
from fiji_rrs.fiji.dialog import request_for
from fiji_rrs.fiji.host import Host
from fiji_rrs.fiji.source import Source
from fiji_rrs.fiji.tracing import Tracing
from fiji_rrs.files.drawing.pictures import side_by_side
from fiji_rrs.files.drawing.plots import tuning_curves
from fiji_rrs.files.profile import read_profile
from fiji_rrs.files.text import check_replaceable
from fiji_rrs.tuning import workflow
from fiji_rrs.tuning.goal import Goal
from fiji_rrs.tuning.tune import tune


def run_tuning(host: Host) -> None:
    """An open image is then traced with the tuned settings."""
    source = None
    with suppress(ImageError):
        source = Source(host)
    request = request_for("tune", host, source)
    goal, out = Goal.among(request.own), request.path("out") if request["out"] else None
    if out:
        check_replaceable(out, read_profile, "a profile")
    tracing = None if request["input"] else Tracing("trace", host)
    planes = "current" if request["planes"] == "current" else "projection"
    if tracing:
        (plane,) = tracing.source.planes(planes)
        images, start = [tracing.source.read(plane, tracing.region, request.settings.projection)], request.settings
    else:
        images, start = workflow.sample_images(
            [request["input"]], request["pattern"], goal.sample, request.settings, host.log
        )

    tuning = tune(images, start, goal, host.progress)
    host.log(f"RRS tuned {start.method} on {', '.join(image.name for image in images)}.\n{tuning}")
    if out:
        workflow.write_profile(out, tuning, request.settings)
    picture = side_by_side(workflow.before_and_after(images[0], tuning, host.progress))
    if tracing:
        tracing.carry_out(replace(request, settings=tuning.best.settings, own=request.own | {"planes": planes}))
    trials, each, best = tuning_curves(tuning.gains)
    curves = [("circle", "#56b4e9", 1, trials, each), ("line", "black", 2, trials, best)]
    display.show_plot(host, "RRS Tuning", "Trial", "Quality over the start (%)", curves)
    display.show_picture(host, "RRS Before and after", picture[..., ::-1], scaled=False)
    if not out and host.is_attended() and (chosen := host.texts("choose-file", "Save the tuned profile", "tuned")[0]):
        workflow.write_profile(out := Path(chosen), tuning, request.settings)
    if out:
        host.log(f"The profile is {out}. Use it with Load... in RRS Trace Neurites or RRS Batch.")
