"""Hold some labels out, and score a result against them."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from fiji_rrs.evidence.networks import LINES
from fiji_rrs.files.reading.outlines import numbered
from fiji_rrs.geometry import fixed_point
from fiji_rrs.result import Result
from fiji_rrs.somata.regions import depth
from fiji_rrs.teaching.lessons import Lesson
from fiji_rrs.teaching.sheets import Sheet

HELD_OUT = 0.25
MOST_IMAGES = 6  # that are scored
ENOUGH_IMAGES = 8  # from which whole images are held out, and not a strip of each
TOLERANCE = 3.0  # px of the working grid, between a trace and its label
LEAST_OVERLAP = 0.3  # intersection over union, of a soma and its label
FEWEST = {"neurites": 100, "somata": 5}  # px and somata that are held out, below which a score tells nothing
GAIN = 0.01  # of F1, below which teaching has not helped


@dataclass(frozen=True)
class Tally:
    right: float = 0  # of what was found
    found: float = 0
    recalled: float = 0  # of what was labelled
    labelled: float = 0

    def __add__(self, other: Tally) -> Tally:
        return Tally(*(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True)))

    @property
    def f1(self) -> float:
        precision, recall = self.right / max(self.found, 1), self.recalled / max(self.labelled, 1)
        return 2 * precision * recall / (precision + recall or 1)


@dataclass(frozen=True)
class Score:
    kind: str
    before: Tally
    after: Tally

    @property
    def is_telling(self) -> bool:
        return self.before.labelled >= FEWEST[self.kind]

    @property
    def gain(self) -> float:
        return float(self.after.f1 - self.before.f1)

    def __str__(self) -> str:
        if not self.is_telling:
            return f"Too few {self.kind} are labelled to tell whether teaching helped; label more."
        amount = f"{self.before.labelled:,.0f} {'px of neurite' if self.kind == LINES else 'somata'}"
        said = f"On {amount} that were held out, F1 went from {self.before.f1:.2f} to {self.after.f1:.2f}."
        return said + f" Teaching did not help with {self.kind}." * (self.gain < GAIN)


def held_out(sheets: list[Sheet], kind: str) -> dict[int, np.ndarray]:
    """Masks of the parts that are not to be learnt from yet, by the number of their sheet."""
    having = [index for index, sheet in enumerate(sheets) if kind in sheet.known and sheet.marks(kind).any()]
    if len(having) >= ENOUGH_IMAGES:
        chosen = having[1 :: max(round(1 / HELD_OUT), len(having) // MOST_IMAGES)][:MOST_IMAGES]
        return {index: np.ones(sheets[index].contrast.shape, bool) for index in chosen}
    return {index: _strip(sheets[index].marks(kind)) for index in having[:MOST_IMAGES]}


def tally(result: Result, lesson: Lesson, kind: str, part: np.ndarray) -> Tally:
    """`part` is a mask on the working grid."""
    shape = lesson.image.shape
    where = cv2.resize(part.view(np.uint8), shape[::-1], interpolation=cv2.INTER_NEAREST_EXACT) > 0
    if kind == LINES:
        assert lesson.lines is not None
        traced = (
            cv2.polylines(np.zeros(shape, np.uint8), [fixed_point(s.xy) for s in result.traces], False, 1, shift=4) > 0
        )
        labelled = lesson.lines if lesson.somata is None else lesson.lines & (lesson.somata == 0)
        reach = TOLERANCE * shape[0] / len(part)
        right, recalled = traced & (depth(~labelled) <= reach), labelled & (depth(~traced) <= reach)
        return Tally(*(int((mask & where).sum()) for mask in (right, traced, recalled, labelled)))
    assert lesson.somata is not None
    return _of_somata(numbered([soma.outline for soma in result.somata], shape), lesson.somata, where)


def _of_somata(found: np.ndarray, true: np.ndarray, where: np.ndarray) -> Tally:
    """A soma counts if most of it lies there. The best overlaps pair up first."""
    areas = [np.bincount(labels.ravel()) for labels in (found, true)]
    counts = [
        2 * np.bincount(labels[where], minlength=len(a)) > a for labels, a in zip((found, true), areas, strict=True)
    ]
    both = (found > 0) & (true > 0)
    (ours, theirs), shared = np.unique(np.stack([found[both], true[both]]), axis=1, return_counts=True)
    overlap = shared / (areas[0][ours] + areas[1][theirs] - shared)
    is_paired = [np.zeros(len(a), bool) for a in areas]
    for pair in np.argsort(-overlap)[: np.count_nonzero(overlap >= LEAST_OVERLAP)]:
        if not is_paired[0][ours[pair]] and not is_paired[1][theirs[pair]]:
            is_paired[0][ours[pair]] = is_paired[1][theirs[pair]] = True
    masks = is_paired[0] & counts[0], counts[0], is_paired[1] & counts[1], counts[1]
    return Tally(*(int(mask[1:].sum()) for mask in masks))


def _strip(marks: np.ndarray) -> np.ndarray:
    """The end of the image that has a quarter of the labels."""
    places = np.nonzero(marks)
    axis = int(np.ptp(places[1]) >= np.ptp(places[0]))
    beyond = np.indices(marks.shape, sparse=True)[axis] > np.quantile(places[axis], 1 - HELD_OUT)
    return np.broadcast_to(beyond, marks.shape).copy()
