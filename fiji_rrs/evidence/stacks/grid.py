"""A stack on its working grid, where a neurite is about as many voxels deep as wide. It is read in blocks."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import cv2
import numpy as np

BLOCK = (72, 128, 128)  # slices, rows and columns: multiples of a brick's side
LARGE = 1e9  # bytes of a stack, from which fewer threads work on it, since each keeps memory of its own
REACH = 3.0  # times σ, where a blur is cut off
CELL = 8  # px whose mean is taken, and then the median of so many cells, and of 5 × 5 of those
CELLS = 4

Box = tuple[slice, ...]


@dataclass(frozen=True)
class Grid:
    pixels: np.ndarray  # (slice, row, column), with neurites bright
    bins: tuple[int, int, int]  # voxels of the image in one of the grid, in the same order

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(-(-size // step) for size, step in zip(self.pixels.shape, self.bins, strict=True))

    def blocks(self, sizes: tuple[int, ...] | None = None) -> Iterator[Box]:
        spans = (
            [slice(start, min(start + size, whole)) for start in range(0, whole, size)]
            for whole, size in zip(self.shape, sizes or BLOCK, strict=True)
        )
        return product(*spans)

    def read(self, box: Box, margins: tuple[int, ...] = (0, 0, 0)) -> np.ndarray:
        """As finite float32. Beyond its borders the stack is mirrored."""
        inner, beyond, short = [], [], []
        for span, margin, size, step, whole in zip(box, margins, self.shape, self.bins, self.pixels.shape, strict=True):
            start, stop = max(span.start - margin, 0), min(span.stop + margin, size)
            inner.append(slice(start * step, stop * step))
            beyond.append((start - span.start + margin, span.stop + margin - stop))
            short.append((0, max(stop * step - whole, 0)))
        part = self.pixels[*inner].astype(np.float32)
        if self.bins != (1, 1, 1):
            part, (deep, high, wide) = np.pad(part, short, "edge"), self.bins
            part = part.reshape(-1, deep, *part.shape[1:]).mean(axis=1)
            binned = part.shape[2] // wide, part.shape[1] // high
            part = np.stack([cv2.resize(plane, binned, interpolation=cv2.INTER_AREA) for plane in part])
        return np.pad(part, beyond, "symmetric") if np.any(beyond) else part

    def background(self) -> np.ndarray:
        """For each slice of the grid, a coarse map of its level."""
        maps = []
        for box in self.blocks((1, *self.shape[1:])):
            plane = self.read(box)[0]
            rows, columns = (-(-size // (CELL * CELLS)) for size in plane.shape)
            cells = cv2.resize(plane, (columns * CELLS, rows * CELLS), interpolation=cv2.INTER_AREA)
            medians = np.median(cells.reshape(rows, CELLS, columns, CELLS), axis=(1, 3))
            maps.append(cv2.blur(cv2.medianBlur(medians, 5), (3, 3), borderType=cv2.BORDER_REPLICATE))
        return np.array(maps)


def reach(sigma: float) -> int:
    return int(np.ceil(REACH * sigma))


def blurred(part: np.ndarray, deep: float, wide: float) -> np.ndarray:
    """With a σ along z and one within the slices. What lies within reach of the part's borders is not right."""
    kernels = [cv2.getGaussianKernel(2 * reach(sigma) + 1, sigma, cv2.CV_32F) for sigma in (deep, wide)]
    flat = cv2.sepFilter2D(part.reshape(-1, part.shape[2]), -1, kernels[1], kernels[1])
    return cv2.sepFilter2D(flat.reshape(len(part), -1), -1, np.ones(1, np.float32), kernels[0]).reshape(part.shape)
