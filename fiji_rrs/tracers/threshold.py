"""The plain way: one global threshold or hysteresis, then thinning."""

from __future__ import annotations

import cv2
import numpy as np

from fiji_rrs.evidence.maps import Evidence, sure_level, threshold
from fiji_rrs.settings import Settings


def trace_threshold(evidence: Evidence, settings: Settings) -> np.ndarray:
    from skimage.morphology import skeletonize  # slow to import, and the default method does without

    if settings.threshold_level is not None:
        return np.asarray(skeletonize(evidence.pixels >= settings.threshold_level))
    level = threshold(settings.sensitivity)
    count, labels = cv2.connectedComponents((evidence.centre > level).view(np.uint8))
    pieces = np.asarray(labels, np.int32)
    kept = np.zeros(count, bool)
    kept[pieces[evidence.centre > sure_level(level)]] = True
    return np.asarray(skeletonize(kept[pieces]))
