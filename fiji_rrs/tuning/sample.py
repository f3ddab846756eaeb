"""An image to tune on: its measure, and the stages that its trials can share."""

from __future__ import annotations

from collections.abc import Callable
from threading import Lock
from typing import Any

import numpy as np

from fiji_rrs.declaration import STAGES
from fiji_rrs.errors import ImageError
from fiji_rrs.evidence.maps import CLEAR_LINE
from fiji_rrs.evidence.stage import find_evidence
from fiji_rrs.graph.skeleton import thinned
from fiji_rrs.graph.structure import TRACED
from fiji_rrs.image import Image
from fiji_rrs.methods.lines import Lines
from fiji_rrs.methods.stage import find_lines
from fiji_rrs.settings import SEARCHES, Settings
from fiji_rrs.somata.stage import find_somata
from fiji_rrs.survey.stage import survey
from fiji_rrs.tracers.neurphologyj.steps import Steps
from fiji_rrs.tuning.description import Chains, Crests, Measure, Published
from fiji_rrs.tuning.goal import Goal
from fiji_rrs.work import quietly

MESH = 0.1  # of the pixels


class Sample:
    def __init__(self, image: Image, start: Settings, goal: Goal, names: tuple[str, ...], room: int) -> None:
        self.image, self.start, self.names = image, start, names
        self.stained = survey(image, start)
        self.bright = self.stained.bright
        self._kept: dict[tuple[Any, ...], Any] = {}
        self._most_lines: float | None = None
        self._most_kept = max(room // self.bright.size, len(STAGES))
        reference = Settings(typical_width=start.typical_width, somata="none" if start.somata == "none" else "learned")
        self.evidence = find_evidence(
            self.bright, self.stained.region, reference, quietly, network=self.stained.network
        )
        if start.method != "neurphologyj" and start.followed == "learned":
            self._kept["evidence",] = self.evidence
        in_soma = find_somata(self.evidence, None, reference).labels > 0
        self.measure: Measure = (
            Published(self.evidence) if goal.measure == "published" else Crests(self.evidence, in_soma)
        )

    @property
    def clear_length(self) -> int:
        return int(np.count_nonzero(thinned(self.evidence.centre > CLEAR_LINE)))

    def lines(self, settings: Settings) -> Lines:
        keeping = Lock()  # two stages may run side by side

        def once(stage: str, run: Callable[[], Any]) -> Any:
            before = STAGES[: STAGES.index(stage) + 1]
            key = (stage, *(getattr(settings, name) for name in self.names if SEARCHES[name].stage in before))
            with keeping:
                value = self._kept.pop(key, None)
            value = run() if value is None else value
            if stage == "lines":
                self._refuse_mesh(value.neurites if isinstance(value, Steps) else value)
            with keeping:
                if not isinstance(value, Steps):  # which is large, and of use to no other trial
                    self._kept[key] = value
                if len(self._kept) > self._most_kept:
                    del self._kept[next(iter(self._kept))]  # the one that was used longest ago
            return value

        return find_lines(self.stained, settings, quietly, once)

    def _refuse_mesh(self, lines: np.ndarray) -> None:
        """A threshold in the noise gives lines everywhere. They cannot win, and their graph would take long."""
        share = np.count_nonzero(lines) / lines.size
        if self._most_lines is None:  # the starting settings come first
            self._most_lines = max(MESH, 2 * share)
        if share > self._most_lines:
            raise ImageError("the traces are a mesh")

    def bits(self, settings: Settings) -> np.ndarray:
        try:
            lines = self.lines(settings)
        except ImageError:
            if settings == self.start:
                raise
            return self.measure.bits(Chains(np.empty((0, 2)), 0))  # as bad as no traces
        return self.measure.bits(self.chains(lines))

    def chains(self, lines: Lines) -> Chains:
        graph = lines.graph.dissolved(without=lines.graph.kinds != TRACED)
        xy = self.evidence.from_image(lines.evidence.to_image(graph.lines.points))
        return Chains(xy, len(graph))
