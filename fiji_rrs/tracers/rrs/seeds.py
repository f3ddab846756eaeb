"""The paper's four ways to sow seeds."""

from __future__ import annotations

import cv2
import numpy as np

from fiji_rrs.evidence.maps import Evidence, threshold
from fiji_rrs.settings import Settings

PAPER_DENSITY = 600 / (709 * 621)  # uniform seeds per pixel in the authors' example
GUIDED_DENSITY = 1 / 8  # a guided seed that misses the evidence costs nothing
PAPER_SHARE = 1 / 20  # of the pixels of a skeleton or an edge map


def sow(evidence: Evidence, settings: Settings, rng: np.random.Generator) -> np.ndarray:
    """Seeds (x, y) in random order."""
    centre, level = evidence.centre, threshold(settings.sensitivity)
    published = settings.chain == "published"
    if settings.seeding == "uniform":
        count = settings.seed_count or int(np.ceil(centre.size * (PAPER_DENSITY if published else GUIDED_DENSITY)))
        return rng.uniform(0, np.array(centre.shape[::-1]) - 1, (count, 2))
    if settings.seeding == "skeleton":
        places = _crests(centre, level)
    elif settings.seeding == "edge":
        places = np.argwhere(cv2.Canny(centre, level, 2 * level))[:, ::-1]
    else:
        places = _blobs(centre, level)
    share = PAPER_SHARE if published and settings.seeding != "blob" else 1
    count = settings.seed_count or int(np.ceil(share * len(places)))
    return places.take(rng.permutation(len(places))[:count], axis=0).astype(float)


def _blobs(centre: np.ndarray, level: float) -> np.ndarray:
    """Peaks of the difference of Gaussians of σ 1 and 2."""
    difference = cv2.subtract(cv2.GaussianBlur(centre, (0, 0), 1), cv2.GaussianBlur(centre, (0, 0), 2))
    peaks = (difference == cv2.dilate(difference, np.ones((3, 3), np.uint8))) & (difference > level / 8)
    return np.argwhere(peaks)[:, ::-1]


def _crests(centre: np.ndarray, level: float) -> np.ndarray:
    """The grey-level skeleton: pixels that top their neighbours in at least three directions of four."""
    diagonal, tops = np.eye(3, dtype=np.uint8), np.zeros(centre.shape, np.uint8)
    for line in (np.ones((1, 3), np.uint8), np.ones((3, 1), np.uint8), diagonal, diagonal[::-1]):
        highest = cv2.dilate(centre, line)
        tops += np.equal(centre, highest, out=highest)
        del highest  # as large as the image
    tops *= centre > int(level)
    return np.column_stack(np.divmod(np.flatnonzero(tops >= 3), centre.shape[1])[::-1])
