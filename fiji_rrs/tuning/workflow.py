"""The steps of tuning that the command line and Fiji share: choose the images, and show the traces before and after."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from fiji_rrs.errors import ImageError
from fiji_rrs.files.profile import profile_text
from fiji_rrs.files.text import write_text
from fiji_rrs.image import Image
from fiji_rrs.pipeline import analyze_image
from fiji_rrs.result import Result
from fiji_rrs.screen.finding.field import release_file
from fiji_rrs.screen.finding.inputs import find_images
from fiji_rrs.screen.finding.plan import plan
from fiji_rrs.screen.running.channel_choice import common_jobs, spread
from fiji_rrs.settings import Settings
from fiji_rrs.tuning.tune import Tuning
from fiji_rrs.work import Progress, quietly


def sample_images(
    inputs: list[str], pattern: str | None, count: int, settings: Settings, say: Callable[[str], object]
) -> tuple[list[Image], Settings]:
    """Images spread over a batch, and the settings with the channel that a run would choose for their plate."""
    try:
        chains = plan(find_images(inputs, settings.exclude), pattern).chains
        jobs = [job for chain in common_jobs(chains, settings, quietly) for job in chain]
        images, problems = [], []
        for job in spread(jobs, count):
            try:
                images.append(job.field.read(settings.projection))
            except ImageError as error:
                problems.append(str(error))
    finally:
        release_file()
    if not images:
        raise ImageError(problems[0])
    for problem in problems:
        say(f"Left out: {problem}")
    choice, *others = {job.choice for job in jobs}
    if others or not choice.channel:
        return images, settings
    return images, replace(settings, channel=choice.channel, polarity=choice.polarity)


def write_profile(path: Path, tuning: Tuning, given: Settings) -> None:
    tuned = replace(given, **{name: getattr(tuning.best.settings, name) for name in tuning.searched})
    write_text(path, f"# {tuning}\n{profile_text(tuned)}")


def before_and_after(image: Image, tuning: Tuning, progress: Progress) -> dict[str, Result]:
    trials = {"before": tuning.trials[0], "after": tuning.best}
    return {caption: analyze_image(image, trial.settings, progress) for caption, trial in trials.items()}
