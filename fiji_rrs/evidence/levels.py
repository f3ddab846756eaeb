"""Background and noise, which turn any camera's counts into contrast that means the same."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from fiji_rrs.work import in_parallel

BLOCK = 32  # pixels; the background is the median over 5 × 5 blocks, which outspans a soma
QUIET_SHARE = 0.3  # of blocks, and of pixels in one: these are taken to show background only
DYNAMIC_RANGE = 1000.0  # noise is never taken as less than this part of the brightest contrast
TEXTURE = 1 / 180  # of the brightest contrast: what is weaker is texture, however low the noise
ROUNDING_NOISE, DARKEST_BAND = 0.29, 2  # grey levels. A darker ground is that of a mask, or of counted photons.
RESAMPLING = 2e-6  # of a value: the error that it leaves in a flat area
LEARNED_LAG = 2  # px. Enlarging by a tenth takes a third off the noise of next neighbours, and little off this.
SHARED_OUT = 1_000_000  # px, from which strips are long enough to be worth a thread
SECOND_DIFFERENCE = np.array([1, -2, 1], np.float32) / np.float32(np.sqrt(6))  # keeps white noise's size


@dataclass(frozen=True)
class Levels:
    background: np.ndarray  # one value per block
    noise: float  # 0 for a constant image
    brightest: float  # above the background, leaving out the rarest spots
    is_banded: bool = False  # whether the ground is smoother than its grey levels, as in a JPEG, and shows their steps

    @property
    def unit(self) -> float:
        """The least contrast that means anything, in units of noise: 1, or more in a clean image."""
        return max(1.0, TEXTURE * self.brightest / (self.noise or 1))

    def contrast(self, pixels: np.ndarray, rows: slice = slice(None), columns: slice = slice(None)) -> np.ndarray:
        """A part of the image, less its background, in units of the noise."""
        down = _interpolation(pixels.shape[0], self.background.shape[0], rows)
        along = _interpolation(pixels.shape[1], self.background.shape[1], columns)
        coarse = self.background[:, along[0]] * (1 - along[2]) + self.background[:, along[1]] * along[2]
        part = pixels[rows, columns].astype(np.float32)
        part -= coarse[down[0]]
        part -= (coarse[down[1]] - coarse[down[0]]) * down[2][:, None]
        part /= np.float32(self.noise or 1)
        return part

    def contrast_at(self, pixels: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """The same for single pixels, from the nearest block's background."""
        (height, width), (down, across) = pixels.shape, self.background.shape
        background = self.background.take(rows * down // height * across + columns * across // width)
        light = pixels.take(rows * width + columns) if pixels.flags.c_contiguous else pixels[rows, columns]
        return np.asarray((light - background) / (self.noise or 1))


def estimate_levels(pixels: np.ndarray, lag: int = 1) -> Levels:
    """The noise is read from pixels `lag` apart. Works in strips, so that a stitched image needs no copy of itself."""
    difference = np.zeros(2 * lag + 1, np.float32)
    difference[::lag] = SECOND_DIFFERENCE
    rows, columns = (_block_starts(size) for size in pixels.shape)
    height, width = (min(BLOCK, size) for size in pixels.shape)
    within = columns[:, None] + np.arange(width)
    low, high, rough = np.empty((3, len(rows), len(columns)), np.float32)

    def read(row: int) -> None:
        strip = pixels[rows[row] : rows[row] + height].astype(np.float32)
        blocks = np.sort(strip[:, within].transpose(1, 0, 2).reshape(len(columns), -1), axis=1)
        low[row], high[row] = blocks[:, int(QUIET_SHARE * blocks.shape[1])], blocks[:, -1]
        fine = cv2.sepFilter2D(strip - low[row].min(), -1, difference, difference)
        is_flat = high[row] - blocks[:, 0] <= RESAMPLING * np.abs(high[row])
        rough[row] = np.abs(fine).mean(axis=0)[within].mean(axis=1) * ~is_flat

    list((in_parallel if pixels.size > SHARED_OUT else map)(read, range(len(rows))))
    background = cv2.blur(cv2.medianBlur(low, 5), (3, 3), borderType=cv2.BORDER_REPLICATE)
    lively = rough[rough > 0]  # padding and saturated blocks say nothing of the noise
    noise = float(np.quantile(lively, QUIET_SHARE)) * np.sqrt(np.pi / 2) if len(lively) else 0.0
    brightest = float(np.quantile(high - low, 0.98, method="higher"))
    noise = float(max(noise, brightest / DYNAMIC_RANGE, 1e-5 * np.ptp(high)))
    is_banded = bool(0 < noise < ROUNDING_NOISE and not (high % 1).any() and np.median(low) > DARKEST_BAND)
    return Levels(background, ROUNDING_NOISE if is_banded else noise, brightest, is_banded)


def _block_starts(size: int) -> np.ndarray:
    """Blocks spread evenly from edge to edge, so that a flipped image has the same ones."""
    return np.rint(np.linspace(0, max(size - BLOCK, 0), -(-size // BLOCK))).astype(int)


def _interpolation(size: int, blocks: int, part: slice) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each pixel of `part`: the blocks before and after it, and the weight of the latter."""
    at = np.clip((np.arange(size)[part] - (BLOCK - 1) / 2) / max(size - BLOCK, 1), 0, 1) * (blocks - 1)
    before = at.astype(int)
    return before, np.minimum(before + 1, blocks - 1), (at - before).astype(np.float32)
