"""Cut an image into overlapping tiles, so that memory does not grow with its size."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

from fiji_rrs.work import Progress, in_parallel

GRID = 32  # the network's coarsest cell: tiles start on it, so each sees what the whole image would
MARGIN = 96  # beyond this, pixels barely sway the network
LARGEST = 1040
LARGE, HUGE = 4e6, 16e6  # px
MOST_AT_ONCE = 4  # each tile in the network takes about 150 MB


@dataclass(frozen=True)
class Tile:
    read: tuple[slice, slice]  # in the image, with the margin
    write: tuple[slice, slice]  # in the image
    keep: tuple[slice, slice]  # the part to write, in the tile


def for_each_tile(shape: tuple[int, ...], task: Callable[[Tile], None], progress: Progress) -> None:
    down, across = (_spans(size, LARGEST * 3 // 4 if is_huge(shape) else LARGEST) for size in shape[:2])
    tiles = [Tile(*zip(rows, columns, strict=True)) for rows in down for columns in across]
    for done, _ in enumerate(in_parallel(task, tiles, MOST_AT_ONCE), 1):
        progress("Finding neurites", done / len(tiles))


def is_huge(shape: tuple[int, ...]) -> bool:
    """Its own maps take so much memory that the network must make do with less."""
    return shape[0] * shape[1] > HUGE


def is_large(shape: tuple[int, ...]) -> bool:
    """Its arrays are slow to get, and there is still room to keep them."""
    return LARGE < shape[0] * shape[1] <= HUGE


def halved(part: tuple[slice, slice]) -> tuple[slice, slice]:
    rows, columns = (slice(span.start // 2, (span.stop + 1) // 2) for span in part)
    return rows, columns


def _spans(size: int, largest: int) -> list[tuple[slice, slice, slice]]:
    count = -(-size // largest)
    cuts = [round(size * i / count / GRID) * GRID for i in range(count)] + [size]
    spans = []
    for start, stop in pairwise(cuts):
        first = max(start - MARGIN, 0)
        spans.append((slice(first, min(stop + MARGIN, size)), slice(start, stop), slice(start - first, stop - first)))
    return spans
