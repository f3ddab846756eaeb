"""The plain way: one global threshold or hysteresis, then thinning."""

from __future__ import annotations

import cv2
import numpy as np

from fiji_rrs.evidence.maps import Evidence, sure_level, threshold
from fiji_rrs.graph.skeleton import thinned
from fiji_rrs.settings import Settings


def trace_threshold(evidence: Evidence, settings: Settings) -> np.ndarray:
    if settings.threshold_level is not None:
        return thinned(evidence.pixels >= settings.threshold_level)
    level = threshold(settings.sensitivity)
    count, labels = cv2.connectedComponents((evidence.centre > level).view(np.uint8))
    pieces = np.asarray(labels, np.int32)
    kept = np.zeros(count, bool)
    kept[pieces[evidence.centre > sure_level(level)]] = True
    return thinned(kept[pieces])
