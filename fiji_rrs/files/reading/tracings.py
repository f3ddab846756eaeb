"""A user's own tracing of an image: a mask, ImageJ ROIs, SWC or NeuronJ's."""

from __future__ import annotations

import re
from pathlib import Path

import cv2
import numpy as np

from fiji_rrs.errors import ImageError
from fiji_rrs.files.reading import image_file, kinds
from fiji_rrs.files.reading.rois import lines_among, read_rois
from fiji_rrs.files.text import read_text
from fiji_rrs.files.writing.swc import SOMA
from fiji_rrs.geometry import SUBPIXEL_BITS, fixed_point
from fiji_rrs.graph.skeleton import thinned
from fiji_rrs.image import Image

SUFFIXES = (".zip", ".roi", ".swc", ".ndf", *kinds.SUFFIXES)
INSIDE = 0.9  # of a tracing's points must lie in its image


def read_tracing(path: Path, image: Image, swc_unit: str | None = None) -> np.ndarray:
    """The centre lines, as a mask of the image's size."""
    kind = path.suffix.lower()
    if kind in kinds.SUFFIXES:
        return _from_mask(path, image)
    try:
        if kind == ".swc":
            lines = swc_lines(read_text(path), image.pixel_size, swc_unit)
        else:
            lines = neuronj_lines(read_text(path)) if kind == ".ndf" else roi_lines(path)
    except ImageError as error:
        raise ImageError(f"cannot read {path}: {error}") from None
    except Exception as error:  # roifile raises all kinds on a damaged file
        raise ImageError(f"cannot read {path}: it is damaged, or not a tracing ({error})") from error
    check_inside(lines, image, path)
    return as_mask(lines, image)


def check_inside(lines: list[np.ndarray], image: Image, path: Path) -> None:
    points = np.vstack([np.empty((0, 2)), *lines])
    inside = ((points > -1) & (points < image.shape[::-1])).all(axis=1)
    if len(points) and inside.mean() < INSIDE:
        raise ImageError(f"{path} reaches outside {image.name}; is it of another image, or in another unit?")


def as_mask(lines: list[np.ndarray], image: Image) -> np.ndarray:
    drawn = np.zeros(image.shape, np.uint8)
    near = [fixed_point(np.clip(line, -1, image.shape[::-1])) for line in lines]
    return np.asarray(cv2.polylines(drawn, near, False, 1, shift=SUBPIXEL_BITS) > 0)


def roi_lines(path: Path) -> list[np.ndarray]:
    rois = read_rois(path)
    lines = lines_among(rois)
    if rois and not lines:
        raise ImageError("it has no line ROIs; save areas as a mask")
    return lines


def swc_lines(text: str, pixel_size: tuple[float, float] | None, unit: str | None) -> list[np.ndarray]:
    """A line in pixels from each node to its parent, less those of the soma."""
    nodes = {}
    for number, line in enumerate(text.split("\n"), 1):
        data = line.split("#")[0]
        if parts := data.split() if len(data.split()) >= 7 else data.replace(",", " ").split():
            try:
                index, kind, x, y, _, _, parent = values = list(map(float, parts[:7]))
                if not np.isfinite(values).all():
                    raise ValueError
            except ValueError:
                raise ImageError(
                    f"line {number} is not the seven numbers of an SWC node, with decimal points"
                ) from None
            nodes[index] = kind, (x, y), parent
    stated = re.search(r"^# fiji-rrs; unit: (um|px)", text, re.MULTILINE)
    unit = unit or (stated[1] if stated else None if pixel_size and pixel_size != (1, 1) else "px")
    if unit is None:
        raise ImageError("the image is calibrated, and SWC does not state its unit; give --swc-unit um or px")
    if unit == "um" and not pixel_size:
        raise ImageError("it is in µm, and the image is uncalibrated; give --pixel-size")
    scale = pixel_size if unit == "um" and pixel_size else (1, 1)
    return [
        np.array([nodes[parent][1], xy]) / scale
        for kind, xy, parent in nodes.values()
        if parent in nodes and SOMA not in (kind, nodes[parent][0])
    ]


def neuronj_lines(text: str) -> list[np.ndarray]:
    """Each tracing is a run of segments, and each of those has one number to a line: x, y, x, y and so on."""
    if not re.match(r"\s*// NeuronJ Data File", text) or "// End of NeuronJ" not in text:
        raise ImageError("it is not a whole NeuronJ data file")
    lines = []
    for tracing in re.split(r"^\s*// Tracing ", text, flags=re.MULTILINE)[1:]:
        numbers = " ".join(re.findall(r"^\s*// Segment.*\n([^/]*)", tracing, re.MULTILINE)).split()
        lines.append(np.array(numbers, float).reshape(-1, 2))
    return [line for line in lines if len(line)]


def read_mask(path: Path, image: Image) -> np.ndarray:
    """The channels of a mask or a label image, which must have the size of its image."""
    with image_file.ImageFile(path) as file:
        mask = file.read()
    if mask.shape != image.shape:
        sizes = (" × ".join(map(str, each.shape[::-1])) for each in (mask, image))
        raise ImageError("{} is {} pixels, and its image {}".format(path, *sizes))
    return mask.channels


def _from_mask(path: Path, image: Image) -> np.ndarray:
    """The background is the mask's commonest value, so that either black or white may mark neurites."""
    pixels = read_mask(path, image).astype(np.float32)
    away = np.abs(pixels - np.median(pixels, axis=(1, 2), keepdims=True)).max(axis=0)
    return thinned(away > (away.max() / 2 if len(np.unique(away)) > 32 else 0))  # JPEG blurs a mask
