"""Outlines for the somata that a user adds, splits and merges, in the image's pixels."""

from __future__ import annotations

import cv2
import numpy as np

from fiji_rrs.evidence.maps import Evidence
from fiji_rrs.geometry import polygon_centre, polygon_mask, resample, smooth
from fiji_rrs.somata.regions import disk, share_out

RAYS = 64
RADII = 48  # along each ray, in equal ratios...
SMALLEST, LARGEST = 0.3, 3.0  # ...between these multiples of the usual radius
SIZE_SPREAD = 0.8  # of the logarithm of a soma's radius about the usual one
BEND_COST = 0.08  # of the usual edge's steepness, for each step in or out from one ray to the next
LOOKS = 3  # each from the middle of the outline before, since a click may lie near the edge
SMOOTHING = 2.5  # px, as for the somata that are found


def outline_around(point: np.ndarray, evidence: Evidence, usual_radius: float) -> np.ndarray:
    """The closed curve around a point along which the brightness falls most steeply."""
    centre, usual = evidence.from_image(point)[0], usual_radius / evidence.step.mean()
    radii = usual * np.geomspace(SMALLEST, LARGEST, RADII)
    rays = np.exp(2j * np.pi * np.arange(RAYS) / RAYS).view(float).reshape(-1, 1, 2)
    for _ in range(LOOKS):
        corner = np.maximum(centre - radii[-1] - 8, 0).astype(int)
        columns, rows = (slice(start, int(stop)) for start, stop in zip(corner, centre + radii[-1] + 8, strict=True))
        light = cv2.GaussianBlur(evidence.levels.contrast(evidence.pixels, rows, columns), (0, 0), max(usual / 10, 1))
        places = (centre - corner + rays * radii[:, None]).astype(np.float32)
        polar = cv2.remap(np.sqrt(light.clip(0) + 1), places, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
        # Nothing counts as brighter than the soma itself, or a bright neighbour's far side would pass for its edge.
        polar = np.minimum(polar, np.quantile(polar[:, radii < usual], 0.8))
        fall = -np.gradient(polar, radii, axis=1) * np.exp(-0.5 * (np.log(radii / usual) / SIZE_SPREAD) ** 2)
        ring = centre + rays[:, 0] * radii[_best_round(fall / max(np.median(fall.max(axis=1)), 1e-9))][:, None]
        ring = ring.clip(-0.5, np.array(evidence.pixels.shape[::-1]) - 0.5)
        centre = polygon_centre(ring)
    return evidence.to_image(_smoothed(ring))


def halves(outline: np.ndarray, one: np.ndarray, other: np.ndarray) -> list[np.ndarray]:
    """Each part holds one of the two points."""
    corner, (mask,) = _masks([outline], 2)
    inside, markers = np.argwhere(mask)[:, ::-1], np.zeros(mask.shape, np.int32)
    for number, point in enumerate((one, other), 1):
        column, row = inside[np.hypot(*(inside + corner - point).T).argmin()]
        markers[row, column] = number
    return [_outline(part) + corner for part in share_out(mask, markers)]


def union(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """With a waist between the two, if they do not touch."""
    radius = round(min(np.ptp(one, axis=0).min(), np.ptp(other, axis=0).min()) / 2) + 1
    corner, masks = _masks([one, other], radius + 2)
    both = (masks[0] | masks[1]).view(np.uint8)
    start, stop = (np.rint(polygon_centre(outline) - corner).astype(int).tolist() for outline in (one, other))
    cv2.line(both, start, stop, 1, radius)
    return np.asarray(_outline(cv2.morphologyEx(both, cv2.MORPH_CLOSE, disk(radius)) > 0) + corner)


def _masks(outlines: list[np.ndarray], margin: int) -> tuple[np.ndarray, list[np.ndarray]]:
    """The corner of a window that holds all the outlines, and the mask of each in that window."""
    points = np.vstack(outlines)
    corner = np.floor(points.min(axis=0)) - margin
    masks = [np.zeros(np.ceil(points.max(axis=0) - corner + margin + 1).astype(int)[::-1], bool) for _ in outlines]
    for outline, mask in zip(outlines, masks, strict=True):
        window, inside = polygon_mask(outline - corner, mask.shape)
        mask[window] = inside
    return corner, masks


def _outline(mask: np.ndarray) -> np.ndarray:
    zoom = 4  # OpenCV follows the centres of the edge pixels, which then lie close to the edge itself
    large = cv2.resize(mask.view(np.uint8), None, fx=zoom, fy=zoom, interpolation=cv2.INTER_NEAREST)
    contour = max(cv2.findContours(large, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0], key=cv2.contourArea)
    return _smoothed((contour[:, 0] + 0.5) / zoom - 0.5)


def _smoothed(ring: np.ndarray) -> np.ndarray:
    ring = resample(np.vstack([ring, ring[:1]]), 1.0)[:-1]
    return np.asarray(smooth(np.vstack([ring] * 3), SMOOTHING)[len(ring) : 2 * len(ring) : 2 if len(ring) > 24 else 1])


def _best_round(scores: np.ndarray) -> np.ndarray:
    """By ray, the radius on the best smooth way round. It goes round three times, so that the middle turn closes."""
    bends = BEND_COST * np.subtract.outer(np.arange(RADII), np.arange(RADII)) ** 2
    total, came_from = np.zeros(RADII), []
    for ray in np.tile(scores, (3, 1)):
        options = total - bends
        came_from.append(options.argmax(axis=1))
        total = options.max(axis=1) + ray
    way = [int(total.argmax())]
    for before in came_from[:0:-1]:
        way.append(before[way[-1]])
    return np.array(way[::-1][RAYS : 2 * RAYS])
