"""Traces as ImageJ ROIs. The same bytes go into rois.zip and into a running ImageJ."""

from __future__ import annotations

import io
import json
import re
import zipfile
from collections import Counter

import numpy as np
from roifile import ROI_OPTIONS, ROI_TYPE, ImagejRoi

from fiji_rrs.files.drawing.colours import WHITE, Colour
from fiji_rrs.files.drawing.palette import cell_colours
from fiji_rrs.files.writing.slices import section, stretches
from fiji_rrs.geometry import length, polygon_centre
from fiji_rrs.result import MARK_VERSION, Result, Segment, Soma
from fiji_rrs.settings import origin_points

AREA_SHIFT = 0.5  # ImageJ puts whole numbers at pixel centres for lines and points, but at corners for areas
MARK = "rrs"  # the name of the property
MOST_RINGS, FEWEST_RINGS = 40, 3  # on an image, or about each of many somata: more would hide the neurites
RING_OPACITY = 130  # of 255
IN_SLICE = re.compile(r"(soma-\d+|neurite-\d+-\d+)-z\d+(\.\d+)?")  # the name of a part of a stack's trace
POINT_MARKS = {"roots": 3, "tips": 2, "branch-points": 1}  # ImageJ's circle, dot and cross


def encode_rois(result: Result) -> dict[str, bytes]:
    if result._depth:
        return _by_slice(result)
    return encode(result.somata, result.traces, (result.roots, result.tips, result.branch_points))


def encode(somata: list[Soma], segments: list[Segment], points: tuple[np.ndarray, ...]) -> dict[str, bytes]:
    """`points` are the roots, tips and branch points. `arbors/recall.py` reads the marks."""
    children, colours, rois = Counter((s.cell, s.parent) for s in segments), cell_colours(somata, segments), []

    def mark(xy: np.ndarray, count: int, *own: object) -> str:
        shape = (round(value, 2) for value in (*xy[0].tolist(), length(xy)))
        values = [MARK_VERSION, len(somata) + len(segments), count, *shape, *own]
        return f"{MARK}: {json.dumps(values, separators=(',', ':'))}\n"

    for soma in somata:
        rois.append(_roi(f"soma-{soma.cell}", ROI_TYPE.POLYGON, soma.outline + AREA_SHIFT, colours[soma.cell]))
        own = soma.holes, soma.margins, soma.is_edited, soma.review, soma.axon_at
        rois[-1].props = mark(soma.outline, children[soma.cell, 0], *own)
    for s in segments:
        rois.append(_roi(s.name, ROI_TYPE.POLYLINE, s.xy, colours[s.cell]))
        rois[-1].props = mark(s.xy, children[s.cell, s.number], s.parent, s.start, s.end, round(s.doubt, 7))
    # ImageJ cannot open a point ROI with no points.
    rois += [_points(name, xy) for name, xy in zip(POINT_MARKS, points, strict=True) if len(xy)]
    return {roi.name: roi.tobytes() for roi in rois}


def _by_slice(result: Result) -> dict[str, bytes]:
    """An ROI is flat, so each trace and soma of a stack has one for each slice that it passes through."""
    colours, placed = cell_colours(result.somata, result.traces), list[tuple[int, ImagejRoi]]()
    for soma in result.somata:
        assert soma.solid
        for z in range(soma.solid.corner[2], soma.solid.corner[2] + len(soma.solid.mask)):
            if (ring := section(soma.solid, z)) is not None:
                placed.append((z, _roi(f"soma-{soma.cell}", ROI_TYPE.POLYGON, ring + AREA_SHIFT, colours[soma.cell])))
    for s in result.traces:
        placed += [(z, _roi(s.name, ROI_TYPE.POLYLINE, xy, colours[s.cell])) for z, xy in stretches(s.xy)]
    for name, xyz in zip(POINT_MARKS, (result.roots, result.tips, result.branch_points), strict=True):
        slices = np.rint(xyz[:, 2]).astype(int).clip(0)
        placed += [(z, _points(name, xyz[slices == z, :2])) for z in np.unique(slices).tolist()]
    visits = Counter[str]()
    for z, roi in placed:
        visits[name := f"{roi.name}-z{z + 1}"] += 1
        roi.name, roi.position = name + f".{visits[name]}" * (visits[name] > 1), z + 1
    return {roi.name: roi.tobytes() for _, roi in placed}


def _points(name: str, xy: np.ndarray) -> ImagejRoi:
    roi = _roi(name, ROI_TYPE.POINT, xy, WHITE)
    roi.arrow_style_or_aspect_ratio, roi.stroke_width = POINT_MARKS[name], 1
    return roi


def sholl_rings(result: Result) -> list[bytes]:
    """The circles or lines along which crossings were counted; of many, every second or third and so on."""
    table, scale = result.tables["sholl"], np.array(result.pixel_size or (1.0, 1.0))
    given = origin_points(result.settings.sholl_origin)
    origin = np.array([point[:2] for point in given]).reshape(-1, 2) * scale
    heights = {soma.cell: soma.solid.centre[2] for soma in result.somata if soma.solid}
    heights[0] = given[0][2] if given and len(given[0]) == 3 else -1  # a sphere is drawn as its equator
    centres = {soma.cell: polygon_centre(soma.outline) * scale for soma in result.somata}
    colours = cell_colours(result.somata, result.traces) | {0: WHITE}
    crossed = table["crossings"] > 0
    owners = table["cell"][crossed] * (not len(origin))
    rings = sorted(set(zip(owners.tolist(), table["radius"][crossed].tolist(), strict=True)))
    every = -(-len(rings) // max(MOST_RINGS, FEWEST_RINGS * len(set(owners.tolist())))) or 1
    circle, rois = np.exp(2j * np.pi * np.linspace(0, 1, 121)).view(float).reshape(-1, 2), []
    for cell, radius in (ring for ring in rings if not round(ring[1] / result.settings.sholl_step) % every):
        if len(origin) == 2:
            along = (origin[1] - origin[0]) / np.hypot(*(origin[1] - origin[0]))
            reach = np.hypot(*(result.pixels.shape[::-1] * scale))
            xy = origin[0] + radius * np.array([along[1], -along[0]]) + np.outer([-reach, reach], along)
        else:
            xy = (origin[0] if len(origin) else centres[cell]) + radius * circle
        rois.append(_roi(f"sholl-{cell}-{radius:g}", ROI_TYPE.FREELINE, xy / scale, colours[cell]))
        rois[-1].stroke_color = bytes((RING_OPACITY, *rois[-1].stroke_color[1:]))
        rois[-1].position = max(round(heights.get(cell, -1)) + 1, 0)
    return [roi.tobytes() for roi in rois]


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
