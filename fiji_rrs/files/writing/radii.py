"""The radius at each point of each trace, which follows a neurite's taper."""

from __future__ import annotations

import numpy as np

from fiji_rrs import cross_sections
from fiji_rrs.polylines import Polylines
from fiji_rrs.result import Result

PIECE = 24  # points whose cross-sections are averaged: enough against the noise, and few against a taper
FURTHEST = 2.5  # times wider or thinner than its segment; beyond that, a piece has measured a neighbour


def point_radii(result: Result) -> list[np.ndarray]:
    """For each segment, half the width at half maximum about each of its points, in the tables' unit."""
    if not result.traces:
        return []
    lines, table = Polylines.of([segment.xy for segment in result.traces]), result.tables["segments"]
    scale = np.prod(result.pixel_size or 1.0) * lines.lengths / np.maximum(table["length"], 1e-12)  # across each line
    width = table["width"] / np.maximum(scale, 1e-12)

    # Pieces overlap by half. A segment too short for two keeps its one width.
    counts = np.maximum(2 * lines.sizes // PIECE - 1, 1)
    line, firsts = np.repeat(np.arange(len(lines)), counts), np.cumsum(counts) - counts
    place, sizes = np.arange(len(line)) - firsts[line], np.minimum(lines.sizes, PIECE)[line]
    starts = lines.starts[line] + place * (lines.sizes[line] - sizes) // np.maximum(counts - 1, 1)[line]
    pixels = result.pixels.max() - result.pixels if result.summary["polarity"] == "dark" else result.pixels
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
