"""What the setting `exclude` names: ImageJ area ROIs, or a mask."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fiji_rrs.errors import ImageError, SettingsError
from fiji_rrs.files.reading.image_file import ImageFile
from fiji_rrs.files.reading.rois import areas_among, read_rois

ROI_SUFFIXES = (".roi", ".zip")
SPECKLED = 0.05  # of the pixels: with more on an edge, it is a photograph that was named by mistake
RIPPLE = 0.2  # of white: most pixels of a mask in a JPEG lie within this of black or white


@dataclass(frozen=True)
class Exclusion:
    path: Path
    pixels: np.ndarray | None  # a mask
    areas: list[list[np.ndarray]]  # or the rings of each ROI, as (x, y); a ring within another is a hole

    def mask(self, shape: tuple[int, int]) -> np.ndarray:
        size = f"{shape[1]} × {shape[0]}"
        if self.pixels is not None:
            if self.pixels.shape != shape:
                rows, columns = self.pixels.shape
                raise ImageError(f"exclude: {self.path} is {columns} × {rows} pixels, and the image {size}")
            return self.pixels
        mask = np.zeros(shape, bool)
        for rings in self.areas:
            if not _fill(mask, rings):
                raise ImageError(f"exclude: an ROI of {self.path} covers no pixel of the image, which is {size}")
        return mask


def read_exclusion(path: Path) -> Exclusion:
    if not path.is_file():
        raise SettingsError(f"exclude: there is no file {path}")
    if path.suffix.lower() not in ROI_SUFFIXES:
        return Exclusion(path, _read_mask(path), [])
    try:
        rois = read_rois(path)
        areas = areas_among(rois)
    except Exception as error:  # roifile raises all kinds on a damaged file
        raise SettingsError(f"exclude: {path} is damaged, or holds no ImageJ ROIs ({error})") from error
    if len(areas) < len(rois) or not areas:
        held = "a line or a point" if rois else "no ROI"
        raise SettingsError(f"exclude: {path} holds {held}; it takes areas, such as rectangles or polygons")
    return Exclusion(path, None, areas)


def _read_mask(path: Path) -> np.ndarray:
    try:
        with ImageFile(path) as file:
            pixels = np.abs(np.nan_to_num(file.read().channels.astype(np.float32))).max(axis=0)
    except ImageError as error:
        raise SettingsError(f"exclude takes a .roi or .zip file of ROIs, or a mask: {error}") from None
    is_grey = False
    if path.suffix.lower() in (".jpg", ".jpeg"):  # which blurs a mask, and leaves ripples around it
        black, grey, white = np.histogram(pixels, pixels.max() * np.array([0, RIPPLE, 1 - RIPPLE, 1]))[0]
        is_grey = grey > min(black, white)
        pixels *= pixels > pixels.max() / 2
    mask = pixels > 0
    if is_grey or np.count_nonzero(mask[:, 1:] != mask[:, :-1]) > SPECKLED * mask.size or mask.all():
        raise SettingsError(f"exclude: {path} is no mask, which is 0 wherever the image is to be analysed")
    return np.asarray(mask)


def _fill(mask: np.ndarray, rings: list[np.ndarray]) -> bool:
    """Add the pixels whose centres lie in an odd number of the rings, as ImageJ does. Returns whether there are any."""
    starts, ends = np.vstack(rings), np.vstack([np.roll(ring, -1, axis=0) for ring in rings])
    first, last = np.clip(np.ceil(np.sort([starts[:, 1], ends[:, 1]], axis=0)), 0, len(mask)).astype(int)
    edge = np.repeat(np.arange(len(starts)), last - first)
    if not len(edge):
        return False
    rows = np.concatenate([np.arange(*span) for span in zip(first, last, strict=True)])
    (x0, y0), (x1, y1) = starts[edge].T, ends[edge].T
    columns = np.clip(np.ceil(x0 + (rows - y0) * (x1 - x0) / (y1 - y0)), 0, mask.shape[1]).astype(int)
    crossings = np.zeros((np.ptp(rows) + 1, np.ptp(columns) + 1), bool)
    np.logical_xor.at(crossings, (rows - rows.min(), columns - columns.min()), True)
    inside = np.logical_xor.accumulate(crossings, axis=1)[:, :-1]
    mask[rows.min() : rows.max() + 1, columns.min() : columns.max()] |= inside
    return bool(inside.any())
