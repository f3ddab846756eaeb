"""LIF. The tiles of a scan are laid side by side at their stage positions."""

from __future__ import annotations

import logging
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import liffile
import numpy as np
from scipy.spatial import KDTree

from fiji_rrs.files.reading.formats.stack import (
    CHANNEL,
    FRAME,
    SLICE,
    Axes,
    Index,
    LeftOut,
    listed_seconds,
    samples_first,
)
from fiji_rrs.image import calibration, spacing

ROLES = {"C": CHANNEL, "λ": CHANNEL, "Λ": CHANNEL, "Z": SLICE, "T": FRAME}  # λ and Λ are swept wavelengths
TILES = "M"
TOUCHING = 1.02  # tile sizes between the corners of two tiles of one scan

logging.getLogger("liffile").addHandler(logging.NullHandler())


def open_series(path: Path, closing: ExitStack) -> list[Axes | LeftOut]:
    file = closing.enter_context(liffile.LifFile(path))
    return [
        _axes(image)
        if isinstance(image, liffile.LifImage) and {"X", "Y"} <= set(image.dims)
        else f"series {image.name}, which is not an image with x and y"
        for image in file.images
    ]


def _axes(image: liffile.LifImage) -> Axes:
    sizes = {axis: size for axis, size in image.sizes.items() if axis not in ("S", "Y", "X")}
    samples, rows, columns = (image.sizes.get(axis, 1) for axis in "SYX")
    width, height = (1e6 * abs(float(np.diff(image.coords.get(axis, [0, 0])[:2])[0])) for axis in "XY")
    axes = Axes(
        (samples, rows, columns),
        sizes,
        ROLES,
        lambda at: samples_first(image.frame(out=None, **at)),
        calibration(width, height, "um"),
        label=image.name,
        is_rgb=samples == 3 and "C" not in sizes,
        seconds=listed_seconds(image.coords.get("T", [])),
        slice_spacing=lambda: spacing(np.diff(image.coords["Z"])[0], "m"),
    )
    corners = _corners(image, axes)
    return axes if corners is None else _mosaic(axes, corners)


def _corners(image: liffile.LifImage, axes: Axes) -> np.ndarray | None:
    """Each tile's (row, column) in the mosaic, or None if the tiles are separate positions."""
    scan = image.tilescan
    if scan is None or not axes.pixel_size or len(scan.tiles) != axes.sizes.get(TILES):
        return None
    x, y = (scan.tiles[name] for name in (("pos_y", "pos_x") if scan.swap_xy else ("pos_x", "pos_y")))
    corners = 1e6 * np.c_[-y if scan.flip_y else y, -x if scan.flip_x else x] / axes.pixel_size[::-1]
    in_tiles = corners / axes.shape[1:]
    nearest = KDTree(in_tiles).query(in_tiles, 2, p=np.inf)[0][:, 1]
    if not ((nearest > 0.3) & (nearest < TOUCHING)).all() or np.prod(np.ptp(in_tiles, axis=0) + 1) > 4 * len(corners):
        return None
    return np.asarray(np.rint(corners - corners.min(axis=0)), int)


def _mosaic(tiles: Axes, corners: np.ndarray) -> Axes:
    samples, rows, columns = tiles.shape
    shape = (samples, int(corners[:, 0].max()) + rows, int(corners[:, 1].max()) + columns)

    def plane(at: Index) -> np.ndarray:
        whole = np.zeros(0)
        for number, (top, left) in enumerate(corners):
            tile = tiles.plane(at | {TILES: number})
            whole = whole if number else np.zeros(shape, tile.dtype)
            whole[:, top : top + rows, left : left + columns] = tile
        return whole

    sizes = {axis: size for axis, size in tiles.sizes.items() if axis != TILES}
    return replace(tiles, shape=shape, sizes=sizes, plane=plane, notes=(f"a mosaic of {len(corners)} tiles",))
