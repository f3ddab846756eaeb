"""Find the wall of a well: a wide band on an exact arc, with the culture on one side of it only.

An arc is held as (a, b, c, d), where a(x² + y²) + bx + cy + d = 0 and b² + c² - 4ad = 1. This takes in straight lines.
"""

from __future__ import annotations

from functools import reduce

import cv2
import numpy as np
from scipy.ndimage import maximum_filter1d

from fiji_rrs.image import Image

SKETCH = 128  # px, about, along the longer side of the copy in which arcs are sought
DETAIL = 4  # times that size is the copy on which an arc is checked
SMALLEST_IMAGE = 128  # px
EDGE_POINTS = 400  # the steepest of the sketch
TRIALS = 800  # triples of them
TRIED = 24  # of those triples whose edges run along their arc are scored
ON_ARC = 0.8  # px of the sketch
ALONG = 0.95  # the least cosine between an edge and its arc
SMALLEST_RADIUS = 0.3  # of the shorter side; smaller rings are halos, bubbles and explants
SHORTEST = 0.3  # of the shorter side: the least of a wall that can be told from a neurite
SEEN = 0.5  # of the arc's length in the image must show as an edge
STEADY = 0.85  # of the arc's length must have the wall's cross-section
REACH = 0.08  # of the longer side: how far to each side the cross-section is read
BAND = 0.15  # of the step between the two sides: a wall stands out of both by this, and a seam or a field stop does not
STEP = 0.08  # of the wall's height: its two sides differ by this, as those of a neurite do not...
THIN_STEP = 0.25  # ...or by this, if it is as thin as one...
ROUND_STEP = 0.03  # ...or by this, if it keeps to a circle for the length of the image's side, as none does
SLENDER, ROUND_RADIUS = 20, 1.5  # such an arc is at least so many widths long, with a radius of so many sides at most
WIDE = 9.0  # px: a band without a step must be wider than this, and far wider than the lines inside it
EMPTY = 0.25  # of the detail on the culture's side may lie beyond a wall
SPILL = 6  # px: so far does a wall itself show as detail
THIN = 9  # px: what is narrower is detail
CLEAR = 6.0  # times the median detail, above which it is no noise
RIM = 1.5  # times the median detail, which most of a further ring exceeds
NOISIER = 2.0  # times the detail inside may lie beyond a wall that glows, whose light has more noise
FADED = 0.08  # of its height: where a wall ends
CLEARANCE = 4.0  # px more are left out


def find_wall(image: Image) -> np.ndarray | None:
    """A mask of the wall and all beyond it."""
    if min(image.shape) < SMALLEST_IMAGE or min(image.shape) < max(image.shape) / 8:
        return None
    step = max(round(max(image.shape) / SKETCH / DETAIL), 1)
    fine = reduce(np.add, (_shrunk(image.plane(channel), step) for channel in range(1, len(image.channels) + 1)))
    zoom = max(round(max(fine.shape) / SKETCH), 1)
    if (arc := _best_arc(_shrunk(cv2.blur(fine, (3, 3)), zoom))) is None:
        return None
    # Coordinates count from the image's corner, so that they scale with it.
    arc = arc * [1 / zoom, 1, 1, zoom]
    for side in (arc, -arc) if abs(arc[0]) * max(fine.shape) < 0.02 else (arc * np.sign(arc[0]),):
        if (start := _wall_start(fine, side, step)) is not None:
            return _beyond(side * [1 / step, 1, 1, step], start * step - CLEARANCE, image.shape)
    return None


def _shrunk(pixels: np.ndarray, step: int) -> np.ndarray:
    rows, columns = (size // step for size in pixels.shape)
    whole = pixels[: rows * step, : columns * step]
    how = cv2.INTER_AREA if step > 4 else cv2.INTER_LINEAR  # which is much faster, and sees enough of a wall
    return cv2.resize(whole, (columns, rows), interpolation=how).astype(np.float32)


def _best_arc(sketch: np.ndarray) -> np.ndarray | None:
    """The arc that most of the steep edges lie on, if they cover enough of it."""
    smooth = cv2.GaussianBlur(sketch, (5, 5), 0.9)
    dx, dy = cv2.Sobel(smooth, -1, 1, 0), cv2.Sobel(smooth, -1, 0, 1)
    slope = cv2.magnitude(dx, dy)
    if not (top := float(slope.max())) > 0:
        return None
    whole_dx, whole_dy = ((part * (10000 / top)).astype(np.int16) for part in (dx, dy))
    crests = cv2.Canny(whole_dx, whole_dy, 100, 200, L2gradient=True)
    at = np.flatnonzero(crests)
    if len(at) < SHORTEST * min(sketch.shape):
        return None
    at = at[np.argsort(-slope.ravel()[at], kind="stable")[:EDGE_POINTS]]
    points = np.c_[at % sketch.shape[1], at // sketch.shape[1]] + 0.5
    normals = np.c_[dx.ravel()[at], dy.ravel()[at]] / slope.ravel()[at, None]
    terms = np.c_[(points**2).sum(axis=1), points, np.ones(len(at))]

    triples = np.random.default_rng(0).integers(len(at), size=(3, TRIALS))
    first, second, third = terms[triples]
    abc = np.cross((second - first)[:, :3], (third - first)[:, :3])
    arcs = _normalised(np.c_[abc, -(abc * first[:, :3]).sum(axis=1)])
    facing = ((2 * arcs[:, :1] * points[triples] + arcs[:, 1:3]) * normals[triples]).sum(axis=2)
    is_large = np.abs(arcs[:, 0]) < 0.5 / (SMALLEST_RADIUS * min(sketch.shape))
    arcs = (arcs * np.sign(facing[0])[:, None])[is_large & (np.abs(facing.sum(axis=0)) > 3 * ALONG)][:TRIED]
    if not len(arcs):
        return None
    turning = np.c_[2 * (points * normals).sum(axis=1), normals, np.zeros(len(at))]

    def on(arc: np.ndarray) -> np.ndarray:
        return np.asarray((np.abs(arc @ terms.T) < ON_ARC) & (arc @ turning.T > ALONG))

    arc = arcs[on(arcs).sum(axis=1).argmax()]
    for _ in range(3):
        if (near := on(arc)).sum() < SHORTEST * min(sketch.shape) / 2:
            return None
        # The arc that is 0 at the points, and rises by 1 along their normals.
        system = np.vstack([terms[near], turning[near]])
        arc = _normalised(np.linalg.solve(system.T @ system + 1e-9 * np.eye(4), turning[near].sum(axis=0)))
    length = int(np.count_nonzero(np.abs(_distances(arc, sketch.shape)) < 0.5))
    is_seen = on(arc).sum() >= SEEN * min(length, EDGE_POINTS / 2) and length >= SHORTEST * min(sketch.shape)
    return arc if is_seen and abs(arc[0]) < 0.5 / (SMALLEST_RADIUS * min(sketch.shape)) else None


def _normalised(arcs: np.ndarray) -> np.ndarray:
    a, b, c, d = arcs.T
    return np.asarray(arcs / np.sqrt(np.maximum(b**2 + c**2 - 4 * a * d, 1e-12))[..., None])


def _polynomial(arc: np.ndarray, shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Its parts that depend on the row and on the column."""
    y, x = (np.arange(size) + 0.5 for size in shape)
    down, along = arc[0] * y**2 + arc[2] * y + arc[3], arc[0] * x**2 + arc[1] * x
    return down.astype(np.float32)[:, None], along.astype(np.float32)


def _distances(arc: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    value = np.add(*_polynomial(arc, shape))
    return np.asarray(2 * value / (1 + np.sqrt(np.maximum(1 + 4 * np.float32(arc[0]) * value, 0))))


def _beyond(arc: np.ndarray, distance: float, shape: tuple[int, ...]) -> np.ndarray:
    down, along = _polynomial(arc, shape)
    return np.asarray(along > np.float32(distance + arc[0] * distance**2) - down)


def _wall_start(pixels: np.ndarray, arc: np.ndarray, step: int) -> float | None:
    """How far from the arc a wall begins, if there is one. The culture lies where the arc's polynomial is negative."""
    distances = _distances(arc, pixels.shape)
    reach = round(REACH * max(pixels.shape))
    offsets = np.arange(-reach, reach + 1)
    sections = _cross_sections(pixels, arc, distances, offsets)
    sections = sections[np.ptp(sections[:, reach - 2 : reach + 3], axis=1) > 0]  # the rest lie in padding
    if len(sections) < 8:
        return None
    section = np.median(sections, axis=0)
    inner, outer = np.median(section[: reach // 4]), np.median(section[-reach // 4 :])
    rise = abs(outer - inner)
    band = np.maximum(section - max(inner, outer), min(inner, outer) - section)
    has_band, is_curved = band.max() > BAND * rise, arc[0] * max(pixels.shape) > 0.05
    # Plastic that glows makes a plain step up. A step down is a field stop, and a straight one a seam.
    if not has_band and not (outer > inner and is_curved):
        return None
    crest = int(band.argmax()) if has_band else len(section) - reach // 4
    height = section[crest] - inner
    own_heights = sections[:, crest] - np.median(sections[:, : reach // 4], axis=1)
    noise = np.median(np.abs(np.diff(sections[:, : reach // 4])))
    if abs(height) <= 4 * noise or np.mean(own_heights / height > 0.3) < STEADY:
        return None
    width = np.count_nonzero(band > band.max() / 2)
    is_thin, net = has_band and width * step < WIDE, min(rise, abs(outer - inner - _shading(section)))
    is_long = np.count_nonzero(np.abs(distances) < 0.5) > max(min(pixels.shape), SLENDER * width)
    is_round = bool(is_long and 2 * arc[0] * ROUND_RADIUS * max(pixels.shape) > 1)
    is_stepped = net > max((ROUND_STEP if is_round else THIN_STEP if is_thin else STEP) * abs(height), noise)
    if not is_stepped and (width * step < WIDE or not is_curved):
        return None
    on_wall = np.abs(section - inner) > FADED * abs(height)
    start = offsets[np.flatnonzero(~on_wall[:crest]).max(initial=0)]
    stop = offsets[crest] + 2 * width if has_band else -start
    wall = start - SPILL, stop + SPILL
    return float(start) if _is_one_sided(pixels, distances, wall, is_stepped, is_curved, is_round) else None


def _shading(section: np.ndarray) -> float:
    """The rise between its two ends that is due to a slope which both share."""
    third = len(section) // 3
    slopes = [np.polyfit(np.arange(third), end, 1)[0] for end in (section[:third], section[-third:])]
    return float(np.median([0, *slopes]) * len(section) * 7 / 8)


def _cross_sections(pixels: np.ndarray, arc: np.ndarray, distances: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """A row for each of some places on the arc. Beyond the image, its outermost pixel stands in."""
    places = np.argwhere(np.abs(distances) < 0.5)[:, ::-1]
    places = places[:: max(len(places) // 200, 1)]
    normals = 2 * arc[0] * (places + 0.5) + arc[1:3]
    points = (places[:, None] + normals[:, None] * offsets[:, None]).astype(np.float32)
    in_view = ((points >= 0) & (points <= np.array(pixels.shape[::-1]) - 1)).all(axis=2)
    points = points[in_view[:, 0] & in_view[:, 3 * len(offsets) // 4]]
    if not len(points):
        return np.empty((0, len(offsets)))
    return cv2.remap(pixels, points[..., 0], points[..., 1], cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)


def _is_one_sided(
    pixels: np.ndarray,
    distances: np.ndarray,
    wall: tuple[float, float],
    may_be_bare: bool,
    is_curved: bool,
    is_round: bool,
) -> bool:
    """Whether fine lines are found inside only. An explant has its neurites outside, and a neurite has both sides.

    Beyond an arc that `is_round`, and so can hardly be a neurite, dust is allowed.
    """
    detail, within_frame = _thin_things(pixels), np.zeros(pixels.shape, bool)
    within_frame[SPILL:-SPILL, SPILL:-SPILL] = True  # an export may have a line around it
    inside, outside = (distances < wall[0]) & within_frame, (distances > wall[1]) & within_frame
    if not inside.any() or not outside.any():
        return bool(inside.any() and may_be_bare)
    outside[outside] = ~_on_rims(detail[outside], distances[outside])
    if not outside.any():
        return may_be_bare
    level = CLEAR * max(np.median(detail[inside][::5]), np.median(detail[outside][::5]), 1e-3 * detail.max())
    specks = _specks(detail > level / 2)
    inside, outside = inside & ~specks, outside & ~(specks & is_round)
    if not inside.any() or not outside.any():
        return False
    strongest = [np.quantile(detail[side][::3], 0.99) for side in (inside, outside)]
    if strongest[1] > NOISIER * strongest[0]:  # the culture lies around a pillar or a bubble
        return False
    within, beyond = (np.mean(detail[side] > level) for side in (inside, outside))
    is_rougher_within = np.mean(detail[outside]) < EMPTY * np.mean(detail[inside])
    is_bare = is_curved and beyond < 1e-3 and (is_round or inside.sum() > outside.sum())
    return bool(beyond < EMPTY * within or (may_be_bare and (is_rougher_within or is_bare)))


def _on_rims(detail: np.ndarray, distances: np.ndarray) -> np.ndarray:
    """Which of these pixels lie on further rings, as the outer face of a wall makes one."""
    rings = (distances - distances.min()).astype(int)
    is_rim = np.bincount(rings, detail > RIM * np.median(detail)) > np.bincount(rings) * STEADY
    return np.asarray(maximum_filter1d(is_rim, THIN)[rings])


def _specks(is_clear: np.ndarray) -> np.ndarray:
    """A mask of the clear things that are too short for neurites, such as dust."""
    _, labels, boxes, _ = cv2.connectedComponentsWithStats(is_clear.view(np.uint8))
    is_speck = boxes[:, [cv2.CC_STAT_WIDTH, cv2.CC_STAT_HEIGHT]].max(axis=1) < 3 * THIN
    return np.asarray(cv2.dilate(is_speck[labels].view(np.uint8), np.ones((3, 3), np.uint8)) > 0)


def _thin_things(pixels: np.ndarray) -> np.ndarray:
    """The contrast of lines and spots, bright or dark. A step, as at the edge of padding, has none."""
    smooth, square = cv2.GaussianBlur(pixels, (0, 0), 1), np.ones((THIN, THIN), np.uint8)
    return np.maximum(*(cv2.morphologyEx(smooth, kind, square) for kind in (cv2.MORPH_TOPHAT, cv2.MORPH_BLACKHAT)))
