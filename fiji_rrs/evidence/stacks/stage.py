"""Choose a stack's working grid, and compute the evidence on it."""

from __future__ import annotations

import cv2
import numpy as np

from fiji_rrs.evidence.levels import Levels
from fiji_rrs.evidence.stacks.grid import Grid
from fiji_rrs.evidence.stacks.maps import StackEvidence
from fiji_rrs.evidence.stacks.optics import find_optics
from fiji_rrs.evidence.stacks.tubes import CENTRE, SCALES, curvature_noise, find_tubes
from fiji_rrs.settings import Settings
from fiji_rrs.work import Progress

TEXTURE = 0.0045  # of the bright neurites' contrast: a curvature at the finest scale that is no neurite, noise or not
NOISE_GAIN = 0.19  # the finest scale's curvature, in white noise of size 1


def find_stack_evidence(
    pixels: np.ndarray, voxel: np.ndarray, region: np.ndarray | None, settings: Settings, progress: Progress
) -> StackEvidence:
    """`pixels` has bright neurites, `voxel` is in µm along x, y and z, and `region` holds for every slice."""
    optics = find_optics(pixels, voxel, settings.typical_width, progress)
    grid = Grid(pixels, optics.bins)
    step, inside = np.array(grid.bins[::-1], float), None
    if region is not None:
        inside = cv2.resize(region.view(np.uint8), grid.shape[:0:-1], interpolation=cv2.INTER_NEAREST).view(bool)
    texture = np.outer([TEXTURE / wide**1.5 for _, wide in SCALES], optics.bright[:: grid.bins[0]])
    noise = np.hypot(curvature_noise(grid), texture)
    tubes = find_tubes(grid, noise.clip(1e-30), inside, progress)
    levels = Levels(np.zeros((1, 1)), float(np.median(noise[0])) / NOISE_GAIN, float(optics.bright.max()))
    return StackEvidence(
        pixels,
        levels,
        tubes.holding(tubes.values[:, CENTRE]),  # type: ignore[arg-type]
        None,
        optics.width,
        step,
        inside=inside,
        grid=grid,
        optics=optics,
        tubes=tubes,
        background=grid.background(),
        voxel=voxel * step,
    )
