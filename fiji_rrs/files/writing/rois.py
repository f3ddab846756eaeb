"""Traces as ImageJ ROIs. The same bytes go into rois.zip and into a running ImageJ."""

from __future__ import annotations

import io
import zipfile

import numpy as np
from roifile import ROI_OPTIONS, ROI_TYPE, ImagejRoi

from fiji_rrs.files.drawing.colours import WHITE, Colour, cell_colour
from fiji_rrs.result import Result

AREA_SHIFT = 0.5  # ImageJ puts whole numbers at pixel centres for lines and points, but at corners for areas
POINT_MARKS = {"roots": 3, "tips": 2, "branch-points": 1}  # ImageJ's circle, dot and cross


def encode_rois(result: Result) -> dict[str, bytes]:
    rois = [
        _roi(f"soma-{soma.cell}", ROI_TYPE.POLYGON, soma.outline + AREA_SHIFT, cell_colour(soma.cell))
        for soma in result.somata
    ]
    rois += [_roi(s.name, ROI_TYPE.POLYLINE, s.xy, cell_colour(s.cell)) for s in result.traces]
    for name, xy in (("roots", result.roots), ("tips", result.tips), ("branch-points", result.branch_points)):
        if len(xy):  # ImageJ cannot open a point ROI with no points
            rois.append(_roi(name, ROI_TYPE.POINT, xy, WHITE))
            rois[-1].arrow_style_or_aspect_ratio = POINT_MARKS[name]
            rois[-1].stroke_width = 1
    return {roi.name: roi.tobytes() for roi in rois}


def roi_archive(result: Result) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, encoded in encode_rois(result).items():
            archive.writestr(zipfile.ZipInfo(f"{name}.roi"), encoded)  # with no date, so that reruns are identical
    return buffer.getvalue()


def _roi(name: str, kind: ROI_TYPE, xy: np.ndarray, colour: Colour) -> ImagejRoi:
    whole = np.floor(xy).astype(np.int32)
    corner = whole.min(axis=0)
    roi = ImagejRoi(roitype=kind, name=name, options=ROI_OPTIONS.SUB_PIXEL_RESOLUTION, version=228)
    # The whole-pixel fields have 16 bits; ImageJ reads the sub-pixel ones, which have no such limit.
    roi.left, roi.top, roi.right, roi.bottom = np.minimum([*corner, *whole.max(axis=0) + 1], 32767).tolist()
    roi.n_coordinates = len(xy)
    roi.integer_coordinates = np.minimum(whole - corner, 32767)
    roi.subpixel_coordinates = xy.astype(np.float32)
    roi.stroke_color = bytes((255, *colour))
    return roi
