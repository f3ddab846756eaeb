"""The lines and areas in ImageJ's .roi and .zip files, as (x, y) with whole numbers at pixel centres."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import roifile
from roifile import ROI_TYPE, ImagejRoi

from fiji_rrs.files.writing.rois import AREA_SHIFT

LINES = (ROI_TYPE.LINE, ROI_TYPE.POLYLINE, ROI_TYPE.FREELINE)
AREAS = (ROI_TYPE.RECT, ROI_TYPE.OVAL, ROI_TYPE.POLYGON, ROI_TYPE.FREEHAND, ROI_TYPE.TRACED)
OVAL_CORNERS = 360


def read_rois(path: Path) -> list[ImagejRoi]:
    rois = roifile.roiread(path)
    return rois if isinstance(rois, list) else [rois]


def lines_among(rois: list[ImagejRoi]) -> list[np.ndarray]:
    return [np.asarray(roi.coordinates(), float) for roi in rois if roi.roitype in LINES]


def areas_among(rois: list[ImagejRoi]) -> list[list[np.ndarray]]:
    """The rings of each area. A composite ROI has several."""
    return [_rings(roi) for roi in rois if roi.roitype in AREAS]


def _rings(roi: ImagejRoi) -> list[np.ndarray]:
    if roi.composite or roi.roitype not in (ROI_TYPE.RECT, ROI_TYPE.OVAL):
        return [np.asarray(ring, float) - AREA_SHIFT for ring in roi.coordinates(multi=True)]
    low, high = np.array([[roi.left, roi.top], [roi.right, roi.bottom]]) - AREA_SHIFT
    if roi.roitype == ROI_TYPE.RECT and not roi.rounded_rect_arc_size:
        return [np.array([low, (high[0], low[1]), high, (low[0], high[1])])]
    angles, half = (np.arange(OVAL_CORNERS) + 0.5) * 2 * np.pi / OVAL_CORNERS, (high - low) / 2
    circle = np.c_[np.cos(angles), np.sin(angles)]
    radii = np.minimum(half, roi.rounded_rect_arc_size / 2) if roi.roitype == ROI_TYPE.RECT else half
    return [low + half + (half - radii) * np.sign(circle) + radii * circle]
