"""What one frame hands to the next: where its neurites lay, which cell was where, and what lies ahead."""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from fiji_rrs.image import Image
from fiji_rrs.result import Segment, Soma
from fiji_rrs.timelapse.pairing import CELL, MISSED, as_rows, pairs
from fiji_rrs.timelapse.sightings import Sighting

SEED_SPACING = 4  # points of a trace
MEMORY = 8  # frames for which a lost cell's number waits for it
AROUND = 2  # frames on each side that have a say


def ahead(read: Callable[[int], Image], frame: int, count: int) -> list[Callable[[], Image]]:
    """What reads this frame of so many, and each of the later ones that have a say."""
    return [partial(read, later) for later in range(frame, min(frame + AROUND + 1, count))]


@dataclass
class Trail:
    seeds: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))  # whole pixels on the last frame's traces
    cells: np.ndarray = field(default_factory=lambda: np.empty((0, 5)))
    numbered: int = 0  # a number is never given twice
    frame: int = 0  # that is being analysed, from 0
    sightings: tuple[Sighting, ...] = ()  # of it and the frames around it, each traced alone

    @property
    def own(self) -> Sighting | None:
        return next((each for each in self.sightings if each.frame == self.frame), None)

    @property
    def drift(self) -> np.ndarray:
        """The px along x and y by which the field has moved since the first frame. Places here are without it."""
        return np.array(own.drift if (own := self.own) else (0.0, 0.0))

    @property
    def places(self) -> np.ndarray:
        """The seeds, where they lie in this frame."""
        return np.asarray(self.seeds + self.drift)

    def unseen(self, frame: int, reads: Sequence[Callable[[], Image]]) -> list[tuple[int, Callable[[], Image]]]:
        """Moves on to a frame, and gives those from there on that are still to be sighted. A lone image needs none."""
        self.frame, self.sightings = frame, tuple(each for each in self.sightings if each.frame >= frame - AROUND)
        latest = self.sightings[-1].frame if self.sightings else -1
        return [(number, read) for number, read in enumerate(reads, frame) if number > latest and (frame or reads[1:])]

    def see(self, sighting: Sighting) -> None:
        self.sightings += (sighting.after(self.sightings[-1]) if self.sightings else sighting,)

    def leave(self, segments: list[Segment]) -> None:
        self.seeds = np.rint(
            np.vstack([np.empty((0, 2)), *(segment.xy[::SEED_SPACING, :2] for segment in segments)]) - self.drift
        )

    def renumbered(self, somata: list[Soma], segments: list[Segment]) -> tuple[list[Soma], list[Segment]]:
        """Each cell under the number that it had before, or a new one."""
        now = as_rows(somata, self.drift)
        lost = np.ones(len(self.cells), bool)
        for new, old in pairs(now, self.cells):
            now[new, CELL], lost[old] = self.cells[old, CELL], False
        fresh = now[:, CELL] == 0
        now[fresh, CELL] = self.numbered + 1 + np.arange(fresh.sum())
        self.numbered += int(fresh.sum())
        waiting = self.cells[lost & (self.cells[:, MISSED] < MEMORY)] + np.eye(5)[MISSED]
        self.cells = np.vstack([now, waiting])
        numbers = {0: 0} | {soma.cell: int(number) for soma, number in zip(somata, now[:, CELL], strict=True)}
        return (
            sorted((replace(soma, cell=numbers[soma.cell]) for soma in somata), key=lambda soma: soma.cell),
            sorted((replace(s, cell=numbers[s.cell]) for s in segments), key=lambda segment: segment.cell),
        )

    def text(self) -> str:
        plain = {"seeds": self.seeds.astype(int).tolist(), "cells": self.cells.tolist()}
        return json.dumps(vars(self) | plain | {"sightings": [each.described() for each in self.sightings]})

    @classmethod
    def from_text(cls, text: str) -> Trail:
        if not text:
            return cls()
        data = json.loads(text)
        arrays = {name: np.array(data[name], float).reshape(-1, size) for name, size in (("seeds", 2), ("cells", 5))}
        return cls(**data | arrays | {"sightings": tuple(map(Sighting.from_described, data.get("sightings", ())))})
