"""Search for the settings whose traces describe some images most briefly."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fiji_rrs.errors import SettingsError, suggestion
from fiji_rrs.image import Image
from fiji_rrs.settings import SEARCHES, Settings
from fiji_rrs.tuning.description import cost_of_change, description_length
from fiji_rrs.tuning.goal import Goal
from fiji_rrs.tuning.sample import Sample
from fiji_rrs.tuning.search import Point, minimise
from fiji_rrs.tuning.space import Space
from fiji_rrs.work import Progress, quietly

KEPT_PIXELS = 150_000_000  # over all the stages that are kept for later trials, at up to 3 bytes each
DOUBT = 0.02  # of the description. Where the network is both traced and the judge, a smaller gain is as often a loss.
SCANT = 2000  # px of clear lines, on the working grid


@dataclass(frozen=True)
class Trial:
    settings: Settings
    length: float  # of the description


@dataclass(frozen=True)
class Tuning:
    searched: tuple[str, ...]
    trials: list[Trial]  # the first has the settings that tuning started from
    is_scant: bool  # whether the images show too little neurite to stand for others

    @property
    def best(self) -> Trial:
        return min(self.trials, key=lambda trial: trial.length)

    @property
    def gains(self) -> np.ndarray:
        """Each trial's quality over the first's, in percent."""
        lengths = np.array([trial.length for trial in self.trials])
        return np.asarray(100 * (lengths[0] - lengths) / (lengths[0] or 1))

    def __str__(self) -> str:
        before, after = vars(self.trials[0].settings), vars(self.best.settings)
        changes = [f"{name} {after[name]:g}" for name in self.searched if after[name] != before[name]]
        scant = " The sample shows little neurite, so tune on more images before you trust this." * self.is_scant
        if not changes:
            return f"None of {len(self.trials)} trials beat the starting settings, which are kept.{scant}"
        gain = self.gains.max()
        return f"Quality rose by {gain:.1f}% in {len(self.trials)} trials, with {', '.join(changes)}.{scant}"


def tune(images: Sequence[Image], start: Settings, goal: Goal, progress: Progress = quietly) -> Tuning:
    if start.dimensions == 3:
        raise SettingsError("tuning works in two dimensions only; tune on the projection, with dimensions 2")
    names = searched(start, goal)
    progress("Looking at the images", 0)
    samples = [Sample(image, start, goal, names, KEPT_PIXELS // len(images)) for image in images]
    space = Space(names, start, samples)
    doubt = DOUBT * (goal.measure == "crests" and start.followed == "learned" and start.method != "neurphologyj")
    trials: list[Trial] = []

    def cost(point: Point) -> float:
        settings = space.settings(point) if trials else start
        bits = np.sum([sample.bits(settings) for sample in samples], axis=0)
        change = cost_of_change(bits, samples[0].measure, space.moves(point)) + doubt if settings != start else 0
        length = description_length(bits, goal.alpha)
        trials.append(Trial(settings, length + change))
        return length  # without the cost of change, which would hold the search at its start

    least = np.inf
    for _ in minimise(cost, space.axes, goal.trials, start.seed, space.allows, space.first):
        least = min(least, trials[-1].length)
        gain = 100 * (trials[0].length - least) / (trials[0].length or 1)
        progress(f"Trial {len(trials)} of {goal.trials}, quality {gain:+.1f}%", len(trials) / goal.trials)
    return Tuning(names, trials, sum(sample.clear_length for sample in samples) < SCANT)


def searched(start: Settings, goal: Goal) -> tuple[str, ...]:
    for name in goal.names:
        if name not in SEARCHES:
            raise SettingsError(f"{name!r} is no setting that can be searched{suggestion(name, SEARCHES)}")
        if start.method not in (*SEARCHES[name].methods, *SEARCHES[name].if_asked):
            raise SettingsError(f"{name} is not searched for method {start.method}")
    names = goal.names or tuple(name for name, search in SEARCHES.items() if start.method in search.methods)
    if start.method == "threshold" and start.threshold_level is not None and not goal.names:
        return tuple("threshold_level" if name == "sensitivity" else name for name in names)
    return names
