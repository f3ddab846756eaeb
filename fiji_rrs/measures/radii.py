"""The radius at each point of each trace, which follows a neurite's taper."""

from __future__ import annotations

import numpy as np

from fiji_rrs import cross_sections
from fiji_rrs.measures.readings import scaled_widths
from fiji_rrs.polylines import Polylines
from fiji_rrs.result import Segment, Table

PIECE = 24  # points whose cross-sections are averaged: enough against the noise, and few against a taper
FURTHEST = 2.5  # times wider or thinner than its segment; beyond that, a piece has measured a neighbour


def point_radii(segments: list[Segment], table: Table, steps: np.ndarray, pixels: np.ndarray) -> list[np.ndarray]:
    """For each segment, half the width at half maximum about each of its points, in the tables' unit.

    `steps` are that unit in a pixel along each axis, and `pixels` has bright neurites.
    """
    if not segments:
        return []
    lines = Polylines.of([segment.xy for segment in segments])
    scale = scaled_widths(np.ones(len(lines)), steps, lines.lengths, table["length"])  # across each line
    width = table["width"] / np.maximum(scale, 1e-12)

    # Pieces overlap by half. A segment too short for two keeps its one width.
    counts = np.maximum(2 * lines.sizes // PIECE - 1, 1)
    line, firsts = np.repeat(np.arange(len(lines)), counts), np.cumsum(counts) - counts
    place, sizes = np.arange(len(line)) - firsts[line], np.minimum(lines.sizes, PIECE)[line]
    starts = lines.starts[line] + place * (lines.sizes[line] - sizes) // np.maximum(counts - 1, 1)[line]
    own = cross_sections.half_widths(pixels, lines.parts(starts, sizes), width[line])
    own = np.where(counts[line] > 1, np.clip(own, width[line] / FURTHEST, width[line] * FURTHEST), width[line])

    # The median with its neighbours takes out a crossing, and leaves a steady taper as it is.
    index, is_inner = np.arange(len(own)), (place > 0) & (place < counts[line] - 1)
    own = np.median([own[index - is_inner], own, own[index + is_inner]], axis=0)
    middles = starts + (sizes - 1) / 2
    at = np.clip(
        np.arange(len(lines.points)), middles[firsts][lines.line_of], middles[firsts + counts - 1][lines.line_of]
    )
    return np.split(np.interp(at, middles, own * scale[line] / 2), lines.starts[1:-1])
