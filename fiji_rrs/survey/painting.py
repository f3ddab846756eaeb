"""Paint over what is left out of an image, so that it sways no estimate."""

from __future__ import annotations

from dataclasses import replace

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fiji_rrs.image import Image
from fiji_rrs.nuclei.labels import nearest

BORDER = 3  # px around a patch, whose level it is painted with
BLOCK = 32  # px
BAND = 8 * BLOCK  # rows are painted at a time
SPAN = 5  # blocks, which outspan a soma
GRAINS = 128  # blocks, at most, lend their noise
CALM = 0.3  # of blocks are taken to show bare ground
PLAIN = 1.3  # times the peak of the plainest blocks' noise; a higher peak is some object


def levelled(plane: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """Each patch of the mask takes the level of its border."""
    plane = plane.copy()
    for contour in cv2.findContours(mask.view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]:
        x, y, width, height = cv2.boundingRect(contour)
        window = slice(max(y - BORDER, 0), y + height + BORDER), slice(max(x - BORDER, 0), x + width + BORDER)
        patch = mask[window]
        border = cv2.dilate(patch.view(np.uint8), np.ones((2 * BORDER + 1,) * 2, np.uint8)).view(bool) & ~patch
        if border.any():
            plane[window][patch] = np.median(np.nan_to_num(plane[window][border]))
    return plane


def with_level_patches(image: Image, mask: np.ndarray) -> Image:
    return replace(image, channels=np.stack([levelled(plane, mask) for plane in image.channels]))


def with_bare_ground(image: Image, mask: np.ndarray) -> Image:
    """For large areas. The image's own ground runs on under the mask, with its shading and its noise.

    One level would leave a step against a shaded ground, and would pass for a camera with no noise.
    """
    is_whole = np.asarray(~_blocks(mask).any(axis=(2, 3)))
    if not is_whole.any() or image.channels.dtype == bool:
        return with_level_patches(image, mask)
    channels = image.channels.copy()
    for number, plane in enumerate(channels, 1):
        _paint(plane, mask, *_ground_and_grain(_blocks(image.plane(number)), is_whole))
    return replace(image, channels=channels)


def _blocks(plane: np.ndarray) -> np.ndarray:
    """(row of blocks, column of blocks, row, column)"""
    rows, columns = (size // BLOCK for size in plane.shape)
    return plane[: rows * BLOCK, : columns * BLOCK].reshape(rows, BLOCK, columns, BLOCK).swapaxes(1, 2)


def _ground_and_grain(blocks: np.ndarray, is_whole: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A level for each block, from the nearest whole ones; and the noise of some calm blocks."""
    some = np.sort(blocks[..., ::4, ::4][is_whole].reshape(is_whole.sum(), -1)).astype(np.float32)
    numbers = (np.cumsum(is_whole).reshape(is_whole.shape) * is_whole).astype(np.int32)
    levels = np.pad(np.r_[np.float32(np.inf), some[:, some.shape[1] // 2]][numbers], SPAN // 2, constant_values=np.inf)
    near = np.sort(sliding_window_view(levels, (SPAN, SPAN))[is_whole].reshape(len(some), -1))
    ground = near[np.arange(len(near)), (CALM * np.isfinite(near).sum(axis=1)).astype(int)][nearest(numbers)[0] - 1]
    calm = np.argsort(some[:, -1] - some[:, 0], kind="stable")[: int(CALM * len(some)) + 1][-GRAINS:]
    return cv2.blur(ground, (3, 3)), _grains(blocks[*np.argwhere(is_whole)[calm].T].astype(np.float32))


def _grains(blocks: np.ndarray) -> np.ndarray:
    """Their noise, also mirrored and negated. In a crowded image even a calm block may hold a piece of a neurite."""
    grains = np.array([block - cv2.GaussianBlur(block, (0, 0), BLOCK / 6) for block in blocks])
    peaks = np.array([np.abs(cv2.GaussianBlur(grain, (0, 0), 1)).max() for grain in grains])
    grains = grains[peaks <= PLAIN * np.quantile(peaks, 0.1)]
    for axis in (1, 2):
        grains = np.concatenate([grains, np.flip(grains, axis)])
    return np.concatenate([grains, -grains])


def _paint(plane: np.ndarray, mask: np.ndarray, ground: np.ndarray, grains: np.ndarray) -> None:
    """The grains are laid at random, since a pattern that repeats makes lines."""
    rng, width = np.random.default_rng(0), plane.shape[1]
    for top in range(0, len(plane), BAND):
        if not (hidden := mask[top : top + BAND]).any():
            continue
        to_blocks = np.array([[1, 0, 0.5 - BLOCK / 2], [0, 1, top + 0.5 - BLOCK / 2]]) / BLOCK
        how = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        level = cv2.warpAffine(ground, to_blocks, hidden.shape[::-1], flags=how, borderMode=cv2.BORDER_REPLICATE)
        grain = grains[rng.integers(len(grains), size=(BAND // BLOCK, width // BLOCK + 1))].swapaxes(1, 2)
        values = (level + grain.reshape(BAND, -1)[: len(hidden), :width])[hidden]
        if plane.dtype.kind != "f":
            values = np.rint(values).clip(np.iinfo(plane.dtype).min, np.iinfo(plane.dtype).max)
        plane[top : top + BAND][hidden] = values
