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
from fiji_rrs.survey.painting import levelled, with_bare_ground, with_level_patches
from fiji_rrs.survey.walls import find_wall


@dataclass(frozen=True)
class Cleared:
    image: Image  # with lettering, padding and walls painted over, and its region and notes brought up to date
    excluded: np.ndarray | None  # the user's mask
    outside: np.ndarray | None  # that of the padding and the wall

    @property
    def plain(self) -> Image:
        """With the user's mask painted over too. Tracing keeps those pixels, to see what a cut soma or neurite is."""
        return self.image if self.excluded is None else with_bare_ground(self.image, self.excluded)

    def shown(self, plane: np.ndarray) -> np.ndarray:
        """A plane of the image for pictures, in which painted ground must not pass for the camera's."""
        return plane if self.outside is None else levelled(plane, self.outside)


def cleared(image: Image, settings: Settings) -> Cleared:
    masks, notes = [], []
    if marks := find_lettering(image):
        masks.append(np.zeros(image.shape, bool))
        for mark in marks:
            cv2.fillConvexPoly(masks[0].view(np.uint8), mark.corners, 1)
        image = with_level_patches(image, masks[0])
        notes += [f"{kind} was left out" for kind in sorted({mark.kind for mark in marks})]
    if (padding := find_padding(image)) is not None:
        notes.append("blank margins were left out")
    if (wall := find_wall(image)) is not None:
        notes.append("a well's wall and all beyond it were left out")
    outside = padding if wall is None else wall if padding is None else wall | padding
    if outside is not None:
        image = with_bare_ground(image, outside)
        masks.append(outside)
    excluded = None
    if settings.exclude:
        masks.append(excluded := read_exclusion(Path(settings.exclude)).mask(image.shape))
        notes.append(f"{100 * excluded.mean():.3g}% of the image was excluded by {Path(settings.exclude).name}")
    if not masks:
        return Cleared(image, None, None)
    region = ~np.logical_or.reduce(masks)
    if image.region is not None:
        region &= image.region
    if not region.any():
        raise ImageError(f"nothing is left to analyse: {'; '.join(notes)}")
    return Cleared(replace(image, region=region, notes=image.notes + tuple(notes)), excluded, outside)
