"""Where an even, bright soma shows its own edge plainly, the image outlines it better than the U-Net does."""

from __future__ import annotations

import cv2
import numpy as np

from fiji_rrs.somata.regions import Body, depth, disk, regions

PLAIN = 10.0  # a soma's height over its surroundings, in standard deviations of its own middle
BAND = 0.5  # of its radius: how far from the first outline the edge is looked for
REACH = 1.5  # radii by which the outline may grow, along a spindle
GLARE = 0.11  # of a clipped soma's height, just outside it. The more there is, the nearer its edge is to the clipping.
SPILL = 0.2  # of its surroundings: if more lies above that level, the steepest edge is a seam's or a neighbour's
NECK = 0.45  # of its radius: what is thinner is a neurite


def sharpened(body: Body, pixels: np.ndarray) -> Body | None:
    """Outlined at the level where the brightness falls most steeply, which glare does not move.

    None if the edge is not plain.
    """
    radius = float(depth(body[1]).max())
    room = round(REACH * radius) + 2
    rows, columns = (
        slice(max(s.start - room, 0), min(s.stop + room, n)) for s, n in zip(body[0], pixels.shape, strict=True)
    )
    seen = np.zeros(pixels[rows, columns].shape, bool)
    seen[
        *(slice(s.start - wide.start, s.stop - wide.start) for s, wide in zip(body[0], (rows, columns), strict=True))
    ] = body[1]
    smooth, inside = cv2.GaussianBlur(pixels[rows, columns].astype(np.float32), (0, 0), 0.7), depth(seen)
    if not len(middle := smooth[inside > BAND * radius]):
        return None
    highest_ground = middle.mean() - PLAIN * middle.std()
    if smooth.min() >= highest_ground:  # as for most somata, which spares them the rest
        return None
    inward = inside - depth(~seen)
    if not len(around := smooth[inward < -BAND * radius]) or around.mean() >= highest_ground:
        return None
    band = np.abs(inward) <= BAND * radius
    steepness = cv2.magnitude(cv2.Sobel(smooth, -1, 1, 0), cv2.Sobel(smooth, -1, 0, 1))[band].astype(float)
    if not steepness.any():
        return None
    level = np.average(smooth[band], weights=steepness**4)
    if np.mean(around > level) > SPILL:
        return None
    if _is_clipped(pixels[rows, columns], inward > BAND * radius, inward < -BAND * radius):
        level += min(1 - np.exp(-_glare(smooth, inward, radius) / GLARE), 0.99) * (middle.mean() - level)
    bright = (smooth > level) & (inward > -REACH * radius)
    thick = cv2.morphologyEx(bright.view(np.uint8), cv2.MORPH_OPEN, disk(round(NECK * radius))).view(bool)
    outlined = np.zeros_like(seen)
    for window, part in regions(thick):
        outlined[window] |= part & (2 * np.count_nonzero(seen[window][part]) > seen.sum())
    return ((rows, columns), outlined) if outlined.any() else None


def _is_clipped(pixels: np.ndarray, middle: np.ndarray, around: np.ndarray) -> bool:
    """Light brings noise, so only clipping leaves a soma far quieter than its ground, even after a rescaling."""
    steps = np.abs(np.diff(pixels.astype(np.float32), append=pixels[:, -1:]))
    return bool(np.ptp(pixels[middle]) <= np.median(steps[around]))


def _glare(smooth: np.ndarray, inward: np.ndarray, radius: float) -> float:
    near, far = np.median(smooth[np.abs(inward + 0.3 * radius) <= 1]), np.median(smooth[inward <= 0.8 * inward.min()])
    return float((near - far) / (smooth.max() - far)) if near > far else 0.0
