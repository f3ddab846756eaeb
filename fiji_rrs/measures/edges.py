"""How far each point of the traces lies from its soma's edge."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np
from scipy.spatial import KDTree

from fiji_rrs.geometry import values_at
from fiji_rrs.polylines import Polylines
from fiji_rrs.result import Soma

SPACING = 1.0  # px between the points of an outline
WIDEST_GAP = 12.0  # widths of a neurite: a trace that lies further from all the rest of an outgrowth is no part of it


@dataclass(frozen=True)
class Edges:
    row: np.ndarray  # for each point, its soma's place; one past the last if it has none
    distance: np.ndarray  # in the tables' unit, and NaN if it has no soma


def from_edges(
    somata: list[Soma], lines: Polylines, row: np.ndarray, scale: np.ndarray, outgrowth_width: float | None
) -> Edges:
    """`row` is that of each point's owner.

    In a dense outgrowth, many neurites cannot be followed back to their explant. So with an `outgrowth_width`, which is
    that of a neurite in px, the points that no soma owns go to the nearest, unless they lie apart from all the rest.
    """
    distance = np.full(len(row), np.nan)
    if not somata or not len(row):
        return Edges(row, distance)
    if len(scale) == 3:
        rings = Polylines.of([soma.solid.surface for soma in somata if soma.solid], 3)
    else:
        rings = Polylines.of([np.vstack([soma.outline, soma.outline[:1]]) for soma in somata]).resampled(SPACING)
    edge, xy = rings.points * scale, lines.points * scale
    if outgrowth_width:
        loose = np.flatnonzero((row == len(somata)) & _is_linked(rings, lines, row < len(somata), outgrowth_width))
        row = row.copy()
        row[loose] = rings.line_of[KDTree(edge).query(xy[loose])[1]]
    for number, ring in enumerate(Polylines(edge, rings.starts)):
        own = row == number
        distance[own] = KDTree(ring).query(xy[own])[0]
    return Edges(row, distance)


def _is_linked(rings: Polylines, lines: Polylines, is_owned: np.ndarray, width: float) -> np.ndarray:
    """Whether a chain of narrow gaps leads from each point to an explant, or to a neurite that one owns."""
    cell = WIDEST_GAP * width / 4
    points = np.vstack([rings.points, lines.points])
    points = (points - points.min(axis=0)) / cell
    grid = np.zeros(np.rint(points.max(axis=0)).astype(int)[::-1] + 1, np.uint8)
    grid[*np.rint(points).astype(int).T[::-1]] = 1
    groups = values_at(cv2.connectedComponents(cv2.dilate(grid, np.ones((4, 4), np.uint8)))[1], points)
    return np.isin(groups[len(rings.points) :], groups[np.r_[np.ones(len(rings.points), bool), is_owned]])
