"""The paper's five parts: enhancement, somata, neurites, attachment points and ending points."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from fiji_rrs.evidence.levels import estimate_levels
from fiji_rrs.settings import Settings
from fiji_rrs.tracers.neurphologyj import imagej_filters as imagej
from fiji_rrs.work import side_by_side

# For settings that are left to be estimated.
CONTRAST_TIMES_NOISE = 3.0
INTENSITY_TIMES_NOISE = 2.5  # above the flattened image's median
INTENSITY_SHARE = 0.15  # of the bright structures' level, so that haze is not taken for somata in a clean image
PAPER_PARTICLE_SIZE = 15
THICK_SHARE = 0.9  # the quantile of the skeleton's depth that stands for the thickest neurites


@dataclass(frozen=True)
class Steps:
    settings: dict[str, float]  # as used
    contrast: np.ndarray
    flattened: np.ndarray
    kept: np.ndarray  # what the enhancement does not zero
    somata: np.ndarray
    cleaned: np.ndarray
    skeleton: np.ndarray
    neurites: np.ndarray
    attachment_points: np.ndarray
    ending_points: np.ndarray

    def pictures(self, pixels: np.ndarray) -> dict[str, np.ndarray]:
        """Each intermediate image, and the paper's composite of red neurites and blue somata."""
        masks = ("somata", "cleaned", "skeleton", "neurites", "attachment_points", "ending_points")
        shown = {name.replace("_", "-"): getattr(self, name) * np.uint8(255) for name in masks}
        composite = np.dstack([shown["neurites"], np.zeros_like(shown["somata"]), shown["somata"]])
        grey = {"contrast": self.contrast, "flattened": self.flattened, "enhanced": pixels * self.kept}
        return grey | shown | {"composite": composite}


def enhance(pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The two images that no setting changes: the local contrast, and the image less its background."""
    flattened, blurred = side_by_side(lambda: imagej.subtract_background(pixels), lambda: imagej.gaussian_blur(pixels))
    return pixels - np.minimum(blurred, pixels), flattened


def run_steps(
    pixels: np.ndarray, enhanced: tuple[np.ndarray, np.ndarray], region: np.ndarray | None, settings: Settings
) -> Steps:
    contrast, flattened = enhanced
    contrast_level, soma_intensity = _levels(pixels, flattened, settings)
    kept = ((contrast > contrast_level) | (flattened > soma_intensity)) & (pixels > 0)
    if region is not None:
        kept &= region

    particle_size = PAPER_PARTICLE_SIZE if settings.particle_size is None else settings.particle_size
    count, labels = cv2.connectedComponents(kept.view(np.uint8))
    places = np.flatnonzero(kept)
    owners = np.asarray(labels, np.int32).ravel()[places]
    cleaned = np.zeros_like(kept)
    cleaned.ravel()[places] = (np.bincount(owners, minlength=count) > particle_size)[owners]
    skeleton = imagej.skeletonize(cleaned)

    neurite_width = settings.neurite_width or _neurite_width(cleaned, skeleton)
    somata = cv2.morphologyEx(kept.view(np.uint8), cv2.MORPH_OPEN, imagej.rank_disk(neurite_width)).view(bool)
    neurites = skeleton & ~somata
    around = cv2.dilate(somata.view(np.uint8), np.ones((3, 3), np.uint8)).view(bool)
    attachments = imagej.loose_ends(skeleton & around) & ~somata
    endings = imagej.loose_ends(neurites) & ~around
    used = {
        "contrast_level": contrast_level,
        "soma_intensity": soma_intensity,
        "neurite_width": neurite_width,
        "particle_size": particle_size,
    }
    return Steps(used, contrast, flattened, kept, somata, cleaned, skeleton, neurites, attachments, endings)


def particle_centres(mask: np.ndarray) -> np.ndarray:
    """One point (x, y) for each particle that Analyze Particles would count."""
    rows, columns = np.divmod(np.flatnonzero(mask), mask.shape[1])
    labels = np.asarray(cv2.connectedComponents(mask.view(np.uint8))[1], np.int32)[rows, columns] - 1
    return np.column_stack([np.bincount(labels, at) / np.bincount(labels) for at in (columns, rows)])


def _levels(pixels: np.ndarray, flattened: np.ndarray, settings: Settings) -> tuple[float, float]:
    contrast_level, soma_intensity = settings.contrast_level, settings.soma_intensity
    if contrast_level is not None and soma_intensity is not None:
        return contrast_level, soma_intensity
    levels = estimate_levels(pixels)
    if contrast_level is None:
        contrast_level = _rounded(CONTRAST_TIMES_NOISE * levels.noise + 0.01 * levels.brightest, pixels)
    if soma_intensity is None:
        middle, bright = np.quantile(flattened.ravel()[:: pixels.size // 200_000 * 2 + 1], [0.5, 0.995])
        rise = max(INTENSITY_TIMES_NOISE * levels.noise, INTENSITY_SHARE * (bright - middle))
        soma_intensity = _rounded(middle + rise, pixels)
    return contrast_level, soma_intensity


def _rounded(level: float, pixels: np.ndarray) -> float:
    """To a number that can be typed back in, and gives the same result."""
    return float(f"{level:.4g}") if pixels.dtype.kind == "f" else float(max(round(level), 1))


def _neurite_width(cleaned: np.ndarray, skeleton: np.ndarray) -> int:
    rows, columns = np.divmod(np.flatnonzero(skeleton), skeleton.shape[1])
    depths = cv2.distanceTransform(cleaned.view(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_3)[rows, columns]
    if len(depths):  # the thickest place is left out: the soma of a lone small cell holds much of its skeleton
        thickest = depths.argmax()
        depths = depths[np.hypot(rows - rows[thickest], columns - columns[thickest]) > 1.5 * depths[thickest]]
    return int(np.clip(np.ceil(2 * np.quantile(depths, THICK_SHARE)), 3, 30)) if len(depths) else 6
