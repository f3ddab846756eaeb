"""Search for the settings whose traces describe some images most briefly."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fiji_rrs.declaration import STAGES, Search
from fiji_rrs.errors import ImageError, SettingsError, suggestion
from fiji_rrs.evidence.stage import find_evidence
from fiji_rrs.evidence.survey import neurite_stain
from fiji_rrs.image import Image
from fiji_rrs.pipeline import Network, find_network
from fiji_rrs.settings import DECLARATIONS, Settings
from fiji_rrs.somata.stage import find_somata
from fiji_rrs.tracers.neurphologyj.steps import Steps
from fiji_rrs.tuning.description import Chains, Crests, Measure, Published, cost_of_change, description_length
from fiji_rrs.tuning.goal import Goal
from fiji_rrs.tuning.search import Axis, Point, minimise
from fiji_rrs.work import Progress, quietly

SEARCHES: dict[str, Search] = {name: declared.search for name, declared in DECLARATIONS.items() if declared.search}
MESH = 0.1  # of the pixels
KEPT_PIXELS = 150_000_000  # over all the stages that are kept for later trials, at up to 3 bytes each


@dataclass(frozen=True)
class Trial:
    settings: Settings
    length: float  # of the description


@dataclass(frozen=True)
class Tuning:
    searched: tuple[str, ...]
    trials: list[Trial]  # the first has the settings that tuning started from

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
        if not changes:
            return f"None of {len(self.trials)} trials beat the starting settings, which are kept."
        return f"Quality rose by {self.gains.max():.1f}% in {len(self.trials)} trials, with {', '.join(changes)}."


def tune(images: Sequence[Image], start: Settings, goal: Goal, progress: Progress = quietly) -> Tuning:
    names = searched(start, goal)
    progress("Looking at the images", 0)
    samples = [Sample(image, start, goal, names, KEPT_PIXELS // len(images)) for image in images]
    space = Space(names, start, samples)
    trials: list[Trial] = []

    def cost(point: Point) -> float:
        settings = space.settings(point) if trials else start
        bits = np.sum([sample.bits(settings) for sample in samples], axis=0)
        change = cost_of_change(bits, samples[0].measure) if settings != start else 0
        length = description_length(bits, goal.alpha)
        trials.append(Trial(settings, length + change))
        return length  # without the cost of change, which would hold the search at its start

    least = np.inf
    for _ in minimise(cost, space.axes, goal.trials, start.seed, space.allows, space.first):
        least = min(least, trials[-1].length)
        gain = 100 * (trials[0].length - least) / (trials[0].length or 1)
        progress(f"Trial {len(trials)} of {goal.trials}, quality {gain:+.1f}%", len(trials) / goal.trials)
    return Tuning(names, trials)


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


class Sample:
    """One image, with its measure and the stages that trials can share."""

    def __init__(self, image: Image, start: Settings, goal: Goal, names: tuple[str, ...], room: int) -> None:
        self.image, self.start, self.names = image, start, names
        self.bright = neurite_stain(image, start).bright
        self._kept: dict[tuple[Any, ...], Any] = {}
        self._most_lines: float | None = None
        self._most_kept = max(room // self.bright.size, len(STAGES))
        reference = Settings(typical_width=start.typical_width, somata="none" if start.somata == "none" else "learned")
        self.evidence = find_evidence(self.bright, image.region, reference, quietly)
        if start.method != "neurphologyj" and start.followed == "learned":
            self._kept["evidence",] = self.evidence
        in_soma = find_somata(self.evidence, None, reference).labels > 0
        self.measure: Measure = (
            Published(self.evidence) if goal.measure == "published" else Crests(self.evidence, in_soma)
        )

    def network(self, settings: Settings) -> Network:
        def once(stage: str, run: Callable[[], Any]) -> Any:
            before = STAGES[: STAGES.index(stage) + 1]
            key = (stage, *(getattr(settings, name) for name in self.names if SEARCHES[name].stage in before))
            value = self._kept.pop(key) if key in self._kept else run()
            if stage == "lines":
                self._refuse_mesh(value.neurites if isinstance(value, Steps) else value)
            if not isinstance(value, Steps):  # which is large, and of use to no other trial
                self._kept[key] = value
            if len(self._kept) > self._most_kept:
                del self._kept[next(iter(self._kept))]  # the one that was used longest ago
            return value

        return find_network(self.image, self.bright, settings, quietly, once)

    def _refuse_mesh(self, lines: np.ndarray) -> None:
        """A threshold in the noise gives lines everywhere. They cannot win, and their graph would take long."""
        share = np.count_nonzero(lines) / lines.size
        if self._most_lines is None:  # the starting settings come first
            self._most_lines = max(MESH, 2 * share)
        if share > self._most_lines:
            raise ImageError("the traces are a mesh")

    def bits(self, settings: Settings) -> np.ndarray:
        try:
            network = self.network(settings)
        except ImageError:
            if settings == self.start:
                raise
            return self.measure.bits(Chains(np.empty((0, 2)), 0, 0))  # as bad as no traces
        return self.measure.bits(self.chains(network))

    def chains(self, network: Network) -> Chains:
        xy = self.evidence.from_image(network.evidence.to_image(network.graph.stacked()[0]))
        return Chains(xy, len(network.graph.lines), sum(1 for _ in network.graph.components()))


class Space:
    """The searched settings as axes, from their declarations."""

    def __init__(self, names: tuple[str, ...], start: Settings, samples: list[Sample]) -> None:
        self.names, self.start = names, start
        self.axes = [Axis(s.low, s.high, s.step, logarithmic=True) for s in map(SEARCHES.__getitem__, names)]
        estimates = [self._estimates(sample) for sample in samples]
        usual = {name: float(np.median([each[name] for each in estimates])) for name in estimates[0]}
        self.scales = {name: (0.0, usual[name] if SEARCHES[name].relative else 1.0) for name in names if name in usual}
        if "threshold_level" in names:
            self.scales["threshold_level"] = usual["background"], usual["brightest"] or 1.0
        given = {name: value for name in names if (value := getattr(start, name)) is not None}
        first = usual | {"threshold_level": usual["background"] + 0.2 * usual["brightest"]} | given
        self.first = tuple((first[name] - self._scale(name)[0]) / self._scale(name)[1] for name in names)

    def _estimates(self, sample: Sample) -> dict[str, float]:
        """The levels of an image that grey values are searched relative to."""
        levels = {"background": float(np.median(sample.evidence.levels.background))}
        levels["brightest"] = sample.evidence.levels.brightest
        if self.start.method != "neurphologyj":
            return levels
        steps = sample.network(self.start).steps
        assert steps
        return levels | {name: value or 1.0 for name, value in steps.settings.items()}

    def _scale(self, name: str) -> tuple[float, float]:
        return self.scales.get(name, (0.0, 1.0))

    def settings(self, point: Point) -> Settings:
        values: dict[str, Any] = {}
        for name, place in zip(self.names, point, strict=True):
            zero, unit = self._scale(name)
            value = zero + unit * place
            values[name] = round(value) if DECLARATIONS[name].kind is int else float(f"{value:.{5 if zero else 3}g}")
        return replace(self.start, **values)

    def allows(self, point: Point) -> bool:
        try:
            self.settings(point)
        except SettingsError:
            return False
        return True
