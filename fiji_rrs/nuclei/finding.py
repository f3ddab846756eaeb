"""Find the nuclei of a stain, on a grid that is scaled to their size."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from fiji_rrs.image import middle
from fiji_rrs.nuclei.inputs import CELL
from fiji_rrs.nuclei.labels import areas_of, looked_up, nearest, only
from fiji_rrs.nuclei.network import nuclear_maps
from fiji_rrs.nuclei.terraces import without_terraces
from fiji_rrs.work import side_by_side

USUAL_STEP = 2.0  # image pixels to one of the grid: suits the nuclei of a 10× or 20× objective
COARSE_STEP = 7.0  # shows nuclei that are too large for the network at the usual step
FINEST_STEP = 0.6  # enlarging further shows nothing new
CLEARLY_MORE = 1.5  # times the nuclear area must be found at the coarse step, where a heap can pass for one nucleus
BEST_SIZES = (8.0, 16.0)  # px across on the grid: what the network saw most of
PROBE, ENOUGH = 480, 40  # px of the middle of a large image, which tell the size if they hold so many nuclei
LEAST_PEAK = 0.4  # of the centre map, which is 1 at a sure nucleus
SUMMIT = 0.8  # of a peak's height: two peaks are two nuclei if the map dips below this between them
SPECK = 0.12  # of the typical nucleus's area
REACH = 0.75  # of its diameter: no part of a nucleus is further from its summit


@dataclass(frozen=True)
class _Sighting:
    inside: np.ndarray  # log odds
    summits: np.ndarray  # a label for each nucleus, on the few pixels about its centre
    diameters: np.ndarray  # by label less 1, in pixels of the grid
    heights: np.ndarray  # likewise
    step: float

    @property
    def diameter(self) -> float:
        """That of a typical nucleus, in pixels of the grid. Sure and large ones count for more."""
        weights = self.diameters * self.heights**2
        return float(np.quantile(self.diameters, 0.5, weights=weights, method="inverted_cdf"))

    @property
    def area(self) -> float:
        """Of the nuclei in the image, as far as the network is sure of them."""
        return float(((self.diameters * self.step * self.heights) ** 2).sum())

    @property
    def best_step(self) -> float:
        if not self.area:
            return 1.0
        if BEST_SIZES[0] <= self.diameter <= BEST_SIZES[1]:
            return self.step
        wanted = float(np.clip(self.diameter, BEST_SIZES[0] + 1, BEST_SIZES[1] - 3))
        return max(self.step * self.diameter / wanted, FINEST_STEP)


def find_nuclei(pixels: np.ndarray) -> np.ndarray:
    """A label image of the stain's size, numbered from 1 without gaps. Nuclei are bright."""
    if min(pixels.shape) < CELL or pixels.min() == pixels.max():
        return np.zeros(pixels.shape, np.int32)
    probe = _first_look(middle(pixels, PROBE)) if pixels.size > 4 * PROBE**2 else None
    if probe and np.count_nonzero(probe.heights > SUMMIT) >= ENOUGH:
        seen = _look(pixels, probe.best_step)
    else:
        seen = _at_best_step(pixels, _first_look(pixels))
    if not seen.area:
        return np.zeros(pixels.shape, np.int32)
    return without_terraces(_outlined(seen, pixels.shape), pixels, seen.step)


def _first_look(pixels: np.ndarray) -> _Sighting:
    seen, coarse = side_by_side(lambda: _look(pixels, USUAL_STEP), lambda: _look(pixels, COARSE_STEP))
    if coarse.area > CLEARLY_MORE * seen.area:
        coarse = _at_best_step(pixels, coarse)  # a patch of haze does not stand a second look
    return coarse if coarse.area > CLEARLY_MORE * seen.area else seen


def _at_best_step(pixels: np.ndarray, seen: _Sighting) -> _Sighting:
    return seen if seen.best_step == seen.step else _look(pixels, seen.best_step)


def _look(pixels: np.ndarray, step: float) -> _Sighting:
    inside, centre, log_size = nuclear_maps(pixels, step)
    centre = 0.5 + 0.5 * np.tanh(centre / 2)
    highest = cv2.dilate(centre, np.ones((5, 5), np.uint8))
    count, summits = cv2.connectedComponents(((centre >= SUMMIT * highest) & (highest > LEAST_PEAK)).view(np.uint8))
    # A summit has a peak of its own, which the shoulder of a higher one has not.
    peaks = (centre == highest) & (summits > 0) & (inside > 0)
    heights, diameters = np.zeros((2, count))
    np.maximum.at(heights, summits[peaks], centre[peaks])
    np.maximum.at(diameters, summits[peaks], np.exp(log_size[peaks]))
    kept = heights > 0
    return _Sighting(inside, only(summits, kept), diameters[kept], heights[kept], step)


def _outlined(seen: _Sighting, shape: tuple[int, ...]) -> np.ndarray:
    (owner, distance), (clumps, is_inside) = side_by_side(
        lambda: nearest(seen.summits),
        lambda: (
            cv2.connectedComponents(((seen.inside > -1) | (seen.summits > 0)).view(np.uint8))[1],
            cv2.resize(seen.inside, shape[::-1]) > 0,
        ),
    )
    owner *= distance <= looked_up((REACH * np.r_[0, seen.diameters]).astype(np.float32), owner)
    # Only what joins its summit belongs to a nucleus, and not a speck nearby.
    home, is_summit = np.zeros(len(seen.diameters) + 1, np.int32), seen.summits > 0
    home[seen.summits[is_summit]] = clumps[is_summit]
    owner *= (clumps == looked_up(home, owner)) | (clumps == 0)
    labels = cv2.resize(owner, shape[::-1], interpolation=cv2.INTER_NEAREST_EXACT)
    labels *= is_inside
    return only(labels, areas_of(labels) > SPECK * np.pi / 4 * (seen.diameter * seen.step) ** 2)
