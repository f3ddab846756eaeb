"""Find a ganglion, neurosphere or organoid: a large, compact body with a step in brightness all round it.

No one threshold serves, since the body may be grainy or dark inside, and the dense outgrowth next to it nearly as
bright. So many are tried, and the outline with the greatest step is kept and then moved onto the steepest slope.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np
from scipy import ndimage

from fiji_rrs.geometry import length, polygon_area, resample
from fiji_rrs.polylines import dots, units
from fiji_rrs.somata.regions import depth, regions

COARSE = 256  # px along the longer side of the grid on which bodies are sought
LEVELS = 24  # thresholds
SMALLEST = 5.0  # px of that grid: the least radius, so that a body is a twenty-fifth of the field across
SMALLEST_IN_IMAGE = 20.0  # px; a smaller one is a soma or a lump
NARROWEST = 0.3  # of a body's depth: a narrower part is a bundle that leaves it
STEP_SPAN = 0.1  # of its radius, to each side of an outline
WEAK_SIDE = 0.3  # the step is the one that all but this share of the outline reaches
SIZE_POWER = 0.35  # favours a body over a bright patch inside it, but not a faint halo over the body
DARK_WEIGHT = 0.4  # of a body that is darker than its surroundings, so that a dark core does not pass for the body
LEAST_STEP = 4.0  # times the roughness of the coarse image
LEAST_ROUNDNESS = 0.45  # the radius of the largest disc inside, over that of a disc of the same area
MOST_AT_BORDER = 0.55  # of the outline; beyond that it is the background
PEER_SIZE, PEER_STEP = 0.35, 0.3  # of the first body's radius and step: what is less is a clump of cells beside it
RAYS, RAY_STEPS, RAY_REACH = 180, 20, 0.2  # an outline may move by that share of its radius, in so many steps each way
TURN_COST = 0.25  # of a typical slope, for each step that one ray lies further out than the one before


@dataclass(frozen=True)
class _Candidate:
    outline: np.ndarray  # on the coarse grid
    radius: float
    step: float  # below 0 for a dark body

    @property
    def score(self) -> float:
        return abs(self.step) * self.radius**SIZE_POWER * (1 if self.step > 0 else DARK_WEIGHT)

    def holds(self, other: _Candidate) -> bool:
        return cv2.pointPolygonTest(self.outline.astype(np.float32), other.outline.mean(axis=0).tolist(), False) > 0


def find_explants(bright: np.ndarray, region: np.ndarray | None) -> list[np.ndarray]:
    """Their outlines, as (x, y)."""
    size = np.array(bright.shape[::-1])
    if size.min() < 2 * SMALLEST_IN_IMAGE:
        return []
    grid = np.maximum(np.rint(size * min(COARSE / size.max(), 1)), 1).astype(int)
    coarse, zoom = cv2.resize(bright, grid.tolist(), interpolation=cv2.INTER_AREA).astype(np.float32), size / grid
    plain = cv2.medianBlur(coarse, 5)
    least = LEAST_STEP * float(np.median(np.abs(coarse - plain)))
    smallest = max(SMALLEST, SMALLEST_IN_IMAGE / zoom.mean())
    found = [own for sign in (1, -1) for own in _candidates(plain, sign, smallest) if abs(own.step) > least]
    if region is not None:
        inside = cv2.resize(region.view(np.uint8), grid.tolist(), interpolation=cv2.INTER_NEAREST_EXACT)
        found = [own for own in found if _read(inside, own.outline).mean() > 1 - MOST_AT_BORDER]

    kept: list[_Candidate] = []
    for one in sorted(found, key=lambda own: -own.score):
        if not any(one.holds(other) or other.holds(one) for other in kept):
            kept.append(one)
    if not kept:
        return []
    first = max(kept, key=lambda own: own.score * own.radius)
    peers = [own for own in kept if own.radius >= PEER_SIZE * first.radius and own.step / first.step >= PEER_STEP]
    return [_onto_edge(bright, (own.outline + 0.5) * zoom - 0.5, np.sign(own.step)) for own in peers]


def _candidates(plain: np.ndarray, sign: int, smallest: float) -> Iterator[_Candidate]:
    signed = sign * plain
    top = cv2.erode(signed, np.ones((3, 3), np.uint8)).max()
    low = float(np.quantile(signed, 0.05))
    for level in low + (top - low) * np.linspace(0, 1, LEVELS + 2)[1:-1] ** 1.5:
        for window, mask in regions(signed > level, 1, np.pi * smallest**2):
            # Nothing lies beyond the border, so a body that it cuts keeps its flat side.
            deep = depth(mask)
            neck = NARROWEST * float(deep.max())
            body = mask & (depth(deep < neck) <= neck)
            for contour in cv2.findContours(body.view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]:
                ring = contour[:, 0].astype(float)
                radius = np.sqrt(polygon_area(ring) / np.pi)
                x, y, width, height = cv2.boundingRect(contour)
                if radius >= smallest and deep[y : y + height, x : x + width].max() >= LEAST_ROUNDNESS * radius:
                    ring = _even(ring + [window[1].start, window[0].start], RAYS // 3, 1.0)
                    if (step := _step(signed, ring, max(STEP_SPAN * radius, 1.5))) > 0:
                        yield _Candidate(ring, float(radius), sign * step)


def _step(signed: np.ndarray, ring: np.ndarray, span: float) -> float:
    out = _outwards(ring)
    is_free = _is_free(ring, signed.shape, 1.0)
    if is_free.mean() < 1 - MOST_AT_BORDER:
        return 0.0
    return float(np.quantile((_read(signed, ring - span * out) - _read(signed, ring + span * out))[is_free], WEAK_SIDE))


def _onto_edge(bright: np.ndarray, ring: np.ndarray, sign: float) -> np.ndarray:
    """The smooth closed path over the steepest slopes near a rough outline."""
    ring = _even(ring, RAYS, 4.0)
    stride = RAY_REACH * np.sqrt(polygon_area(ring) / np.pi) / RAY_STEPS
    shrink = max(int(stride), 1)  # so that the samples are means, and no single pixels
    small = cv2.resize(bright, None, fx=1 / shrink, fy=1 / shrink, interpolation=cv2.INTER_AREA)
    out, offsets = _outwards(ring), stride * np.arange(-RAY_STEPS, RAY_STEPS + 1)
    rays = _read(small, (ring[:, None] + offsets[:, None] * out[:, None] + 0.5) / shrink - 0.5)
    rays = ndimage.median_filter(np.vstack([rays[-2:], rays, rays[:2]]), (5, 1))[2:-2]  # which takes out the neurites
    slope = -sign * ndimage.gaussian_filter1d(rays, 1.2, axis=1, order=1, mode="nearest")
    slope = np.minimum(slope / max(float(np.median(slope.max(axis=1))), 1e-30), 1.5)
    is_cut = ~_is_free(ring, bright.shape, 2 * stride + bright.shape[1] / COARSE)
    slope[is_cut] = np.linspace(0, 1, len(offsets))

    # Three times round, of which the middle lap is kept: that closes the path.
    turn = TURN_COST * np.abs(np.subtract.outer(*[np.arange(len(offsets))] * 2)) ** 1.5
    best, came = np.zeros(len(offsets)), []
    for gains in np.tile(slope, (3, 1)):
        came.append((best - turn).argmax(axis=1))
        best = (best - turn).max(axis=1) + gains
    path = [int(best.argmax())]
    for before in came[:0:-1]:
        path.append(int(before[path[-1]]))
    moved = ring + offsets[path[::-1][RAYS : 2 * RAYS], None] * out
    return np.asarray(_even(moved, RAYS, 1.0).clip(-0.5, np.array(bright.shape[::-1]) - 0.5))


def _even(ring: np.ndarray, count: int, sigma: float) -> np.ndarray:
    """So many evenly spaced points, smoothed over `sigma` of them."""
    closed = np.vstack([ring, ring[:1]])
    even = resample(closed, length(closed) / count)[:-1]
    return np.asarray(ndimage.gaussian_filter1d(even, sigma, axis=0, mode="wrap"))


def _outwards(ring: np.ndarray) -> np.ndarray:
    across = units(np.roll(ring, -1, axis=0) - np.roll(ring, 1, axis=0))[:, ::-1] * [1, -1]
    return np.asarray(across * np.sign(dots(across, ring - ring.mean(axis=0)).sum()))


def _is_free(ring: np.ndarray, shape: tuple[int, ...], margin: float) -> np.ndarray:
    return np.asarray(((ring > margin) & (ring < np.array(shape[::-1]) - 1 - margin)).all(axis=1))


def _read(pixels: np.ndarray, xy: np.ndarray) -> np.ndarray:
    return np.asarray(ndimage.map_coordinates(pixels, (xy[..., 1], xy[..., 0]), float, order=1, mode="nearest"))
