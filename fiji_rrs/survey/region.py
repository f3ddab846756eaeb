"""The part of an image that is analysed: not its lettering, its padding, a well's wall, or what the user excludes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import cv2
import numpy as np

from fiji_rrs.errors import ImageError
from fiji_rrs.files.reading.exclusion import read_exclusion
from fiji_rrs.image import Image
from fiji_rrs.settings import Settings
from fiji_rrs.survey.lettering import find_lettering
from fiji_rrs.survey.padding import find_padding
from fiji_rrs.survey.walls import find_wall

BORDER = 3  # px around a patch, whose level it is painted with


@dataclass(frozen=True)
class Cleared:
    image: Image  # with lettering, padding and walls painted over, and its region and notes brought up to date
    excluded: np.ndarray | None  # the user's mask

    @property
    def plain(self) -> Image:
        """With the user's mask painted over too. Tracing keeps those pixels, to see what a cut soma or neurite is."""
        return self.image if self.excluded is None else _painted(self.image, self.excluded)


def cleared(image: Image, settings: Settings) -> Cleared:
    masks, notes = [], []
    if marks := find_lettering(image):
        masks.append(np.zeros(image.shape, bool))
        for mark in marks:
            cv2.fillConvexPoly(masks[0].view(np.uint8), mark.corners, 1)
        image = _painted(image, masks[0])
        notes += [f"{kind} was left out" for kind in sorted({mark.kind for mark in marks})]
    if (padding := find_padding(image)) is not None:
        notes.append("blank margins were left out")
    if (wall := find_wall(image)) is not None:
        notes.append("a well's wall and all beyond it were left out")
    if outside := [mask for mask in (padding, wall) if mask is not None]:
        masks.append(np.logical_or.reduce(outside))
        image = _painted(image, masks[-1])
    excluded = None
    if settings.exclude:
        masks.append(excluded := read_exclusion(Path(settings.exclude)).mask(image.shape))
        notes.append(f"{100 * excluded.mean():.3g}% of the image was excluded by {Path(settings.exclude).name}")
    if not masks:
        return Cleared(image, None)
    region = ~np.logical_or.reduce(masks)
    if image.region is not None:
        region &= image.region
    if not region.any():
        raise ImageError(f"nothing is left to analyse: {'; '.join(notes)}")
    return Cleared(replace(image, region=region, notes=image.notes + tuple(notes)), excluded)


def _painted(image: Image, mask: np.ndarray) -> Image:
    """Each patch of the mask takes the level of its border, so that it sways no estimate."""
    channels = image.channels.copy()
    for contour in cv2.findContours(mask.view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]:
        x, y, width, height = cv2.boundingRect(contour)
        window = slice(max(y - BORDER, 0), y + height + BORDER), slice(max(x - BORDER, 0), x + width + BORDER)
        patch = mask[window]
        border = cv2.dilate(patch.view(np.uint8), np.ones((2 * BORDER + 1,) * 2, np.uint8)).view(bool) & ~patch
        for plane in channels if border.any() else ():
            plane[window][patch] = np.median(np.nan_to_num(plane[window][border]))
    return replace(image, channels=channels, painted=mask if image.painted is None else mask | image.painted)
