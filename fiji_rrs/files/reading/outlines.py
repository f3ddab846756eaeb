"""A user's own outlines of somata: a label image, a mask, or ImageJ area ROIs."""

from __future__ import annotations

from pathlib import Path

import cv2
import numpy as np

from fiji_rrs.errors import ImageError
from fiji_rrs.files.reading.exclusion import ROI_SUFFIXES, SPECKLED
from fiji_rrs.files.reading.rois import areas_among, lines_among, read_rois
from fiji_rrs.files.reading.tracings import check_inside, read_mask
from fiji_rrs.geometry import polygon_mask
from fiji_rrs.image import Image


def read_somata(path: Path, image: Image) -> np.ndarray:
    """A number for the pixels of each soma, and 0 elsewhere."""
    if path.suffix.lower() in ROI_SUFFIXES:
        lines, rings = read_drawing(path, image)
        if lines and not rings:
            raise ImageError(f"{path} has lines only, and somata are outlined with areas")
        return numbered(rings, image.shape)
    planes = read_mask(path, image)
    values = np.tensordot(65536.0 ** np.arange(len(planes)), np.nan_to_num(planes), 1)
    if path.suffix.lower() in (".jpg", ".jpeg"):  # which blurs a mask
        values = values > values.max() / 2
    if np.count_nonzero(values[:, 1:] != values[:, :-1]) > 6 * SPECKLED * values.size:
        raise ImageError(f"{path} is neither a mask nor a label image, in which each soma has one value")
    kinds, labels, counts = np.unique(values, return_inverse=True, return_counts=True)
    labels = labels.reshape(image.shape).astype(np.int32)
    if len(kinds) <= 2:  # ImageJ saves either black or white as the background
        return np.asarray(cv2.connectedComponents((labels != counts.argmax()).view(np.uint8), connectivity=4)[1])
    return np.where(labels == (0 if kinds[0] == 0 else counts.argmax()), 0, labels + 1)


def read_drawing(path: Path, image: Image) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """The lines and the areas among ImageJ's ROIs."""
    try:
        rois = read_rois(path)
        lines = lines_among(rois)
        rings = [ring for area in areas_among(rois) for ring in area]
    except Exception as error:  # roifile raises all kinds on a damaged file
        raise ImageError(f"cannot read {path}: it is damaged, or holds no ImageJ ROIs ({error})") from error
    check_inside(lines + rings, image, path)
    return lines, rings


def numbered(rings: list[np.ndarray], shape: tuple[int, int]) -> np.ndarray:
    labels = np.zeros(shape, np.int32)
    for number, ring in enumerate(rings, 1):
        window, mask = polygon_mask(ring, shape)
        labels[window][mask] = number
    return labels
