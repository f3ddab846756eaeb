"""A lesson on the network's grid: the image, what should be answered, and where that is known."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import cv2
import numpy as np
from scipy.ndimage import find_objects

from fiji_rrs.evidence.maps import FULL, Evidence
from fiji_rrs.evidence.networks import LINES, SOMATA
from fiji_rrs.graph.skeleton import thinned
from fiji_rrs.somata.regions import depth, disk
from fiji_rrs.teaching.lessons import Lesson

CENTRE, SOMA, CORE = range(3)  # the planes of `wanted`
LINE_SIGMA = 1.05  # px, as the networks were trained
SNAP = 3  # px by which a hand may have missed the middle of a neurite
CORE_DEPTH = 0.45  # of a soma's greatest depth
SURE, LIKELY = 0.6 * FULL, 0.4 * FULL
HULL_MARGIN = 6  # px
MOSTLY = 0.7  # of the image: labels that span more are taken to cover it all
LEFT_OVER = 0.5  # of the amount that was labelled: if the network finds more beyond the labels, that part was not done


@dataclass(frozen=True)
class Sheet:
    contrast: np.ndarray
    wanted: np.ndarray  # bytes: (row, column, plane)
    known: dict[str, np.ndarray]  # for each kind that was labelled, a mask of where
    wrong: np.ndarray  # (x, y) of places where the network now differs from the labels

    def marks(self, kind: str) -> np.ndarray:
        """A mask of the labels of one kind."""
        return np.asarray((self.wanted[..., CENTRE if kind == LINES else CORE] > 0.8 * FULL) & self.known[kind])


def sheet_of(lesson: Lesson, evidence: Evidence, region: np.ndarray | None, say: Callable[[str], object]) -> Sheet:
    """`evidence` is the untaught network's, for the whole image, of which only `region` is ever analysed."""
    assert evidence.cues
    shape = evidence.centre.shape

    def on_grid(plane: np.ndarray) -> np.ndarray:
        return cv2.resize(plane, shape[::-1], interpolation=cv2.INTER_NEAREST_EXACT)

    wanted, known = np.zeros((*shape, 3), np.uint8), {}
    found = {LINES: thinned(evidence.centre > SURE), SOMATA: on_grid(evidence.cues.soma) > LIKELY}
    labelled = {}
    if lesson.lines is not None:
        labelled[LINES] = thinned(evidence.to_grid(lesson.lines.astype(np.float32)) > 0)
        wanted[..., CENTRE] = _ridge(_snapped(labelled[LINES], thinned(evidence.centre > 0.3 * FULL)))
    if lesson.somata is not None:
        somata = on_grid(lesson.somata.astype(np.int32))
        labelled[SOMATA] = somata > 0
        wanted[..., SOMA], wanted[..., CORE] = FULL * labelled[SOMATA], FULL * _cores(somata)
        wanted[..., CENTRE] *= ~labelled[SOMATA]
    wrong = np.zeros(shape, bool)
    for kind, marks in labelled.items():
        known[kind] = np.ones(shape, bool) if lesson.region is None else on_grid(lesson.region.view(np.uint8)) > 0
        if lesson.region is None and (part := _labelled_part(marks, found[kind])) is not None:
            known[kind] = part
            say(
                f"{lesson.image.name}: its {kind} seem labelled in {part.mean():.0%} of it, and only that part is used."
            )
        if region is not None:
            known[kind] &= on_grid(region.view(np.uint8)) > 0
        wrong |= known[kind] & ((marks & ~_near(found[kind], SNAP)) | (found[kind] & ~_near(marks, SNAP)))
    return Sheet(evidence.levels.contrast(evidence.pixels), wanted, known, np.argwhere(wrong)[:, ::-1])


def _labelled_part(marks: np.ndarray, found: np.ndarray) -> np.ndarray | None:
    if not marks.any():
        return None
    hull = cv2.fillConvexPoly(np.zeros(marks.shape, np.uint8), cv2.convexHull(cv2.findNonZero(marks.view(np.uint8))), 1)
    part = _near(hull > 0, HULL_MARGIN)
    return part if part.mean() < MOSTLY and np.count_nonzero(found & ~part) > LEFT_OVER * marks.sum() else None


def _snapped(drawn: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Where the network already sees a drawn line, it knows its middle better."""
    own = seen & _near(drawn, SNAP)
    return np.asarray(own | (drawn & ~_near(own, SNAP)))


def _ridge(lines: np.ndarray) -> np.ndarray:
    distance = cv2.distanceTransform((~lines).view(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_PRECISE)
    return np.asarray(np.rint(FULL * np.exp(-0.5 * (np.minimum(distance, 9) / LINE_SIGMA) ** 2)))


def _cores(somata: np.ndarray) -> np.ndarray:
    cores = np.zeros(somata.shape, bool)
    for number, window in enumerate(find_objects(somata), 1):
        if window:
            inward = depth(np.pad(somata[window] == number, 1))[1:-1, 1:-1]
            cores[window] |= inward > CORE_DEPTH * inward.max()
    return cores


def _near(mask: np.ndarray, reach: int) -> np.ndarray:
    return cv2.dilate(mask.view(np.uint8), disk(reach)).view(bool)
