"""The further columns of cells.csv when the somata are explants."""

from __future__ import annotations

import numpy as np

from fiji_rrs.measures.forest import Forest
from fiji_rrs.measures.lineage import highest_by
from fiji_rrs.measures.registry import AREA, COUNT, LENGTH, Measures
from fiji_rrs.measures.shapes import hull_areas
from fiji_rrs.result import Table

SECTORS = 12  # wide enough for each to hold a neurite of a sparse halo
SHELLS = 50  # between the edge and the furthest tip, at which neurites are counted
CROWDED = 0.4  # of the edge: where the neurites side by side would cover more, many lie on each other


class Outgrowth:
    """The points of each explant's outgrowth, as indices into the forest's."""

    def __init__(self, forest: Forest) -> None:
        self.forest, self.size = forest, len(forest.specimen.somata)
        self.points = np.flatnonzero(forest.edges.row < self.size)
        self.row, self.distance = forest.edges.row[self.points], forest.edges.distance[self.points]
        self.furthest = highest_by(self.row, self.distance, self.size)


def explant_notes(cells: Table) -> tuple[str, ...]:
    names = ("outgrowth_count", "neurite_area", "neurite_length", "soma_perimeter")
    count, area, length, edge = (np.array(cells[name], float) for name in names)
    doubts = {
        "no explant was found": not cells["cell"],
        "an explant or its outgrowth reaches the border, so its measures are too low": any(cells["cut_by_border"]),
        "the outgrowth is too dense to tell all neurites apart, so its length and count may be too low": (
            count * area > CROWDED * edge * length
        ).any(),
    }
    return tuple(note for note, holds in doubts.items() if holds)


EXPLANT: Measures[Outgrowth] = Measures()


@EXPLANT.measure(LENGTH)
def outgrowth_length(outgrowth: Outgrowth) -> np.ndarray:
    """The length of all the explant's outgrowth, whether or not it could be followed back to the edge."""
    return np.bincount(outgrowth.row, outgrowth.forest.weight[outgrowth.points], outgrowth.size).astype(float)


@EXPLANT.measure(LENGTH)
def outgrowth_reach(outgrowth: Outgrowth) -> np.ndarray:
    """How far the outgrowth gets from the edge: the mean over 12 sectors of the furthest point, or 0 if empty."""
    x, y = (outgrowth.forest.xy[outgrowth.points] - outgrowth.forest.outlines.centre[outgrowth.row]).T
    sector = np.floor(np.arctan2(y, x) / (2 * np.pi) * SECTORS).astype(int) % SECTORS
    furthest = highest_by(outgrowth.row * SECTORS + sector, outgrowth.distance, outgrowth.size * SECTORS)
    return np.asarray(furthest.reshape(-1, SECTORS).mean(axis=1))


@EXPLANT.measure(LENGTH)
def outgrowth_max_reach(outgrowth: Outgrowth) -> np.ndarray:
    """The greatest distance from the edge."""
    return outgrowth.furthest


@EXPLANT.measure(AREA)
def outgrowth_area(outgrowth: Outgrowth) -> np.ndarray:
    """Inside the convex hull of the explant and its outgrowth, less the hull of the explant alone."""
    forest, areas = outgrowth.forest, np.zeros(outgrowth.size)
    for row, soma in enumerate(forest.specimen.somata):
        body, halo = soma.outline * forest.scale, forest.xy[outgrowth.points[outgrowth.row == row]]
        alone, whole = (hull_areas(xy, np.array([0, len(xy)]))[0] for xy in (body, np.vstack([body, halo])))
        areas[row] = whole - alone
    return areas


@EXPLANT.measure(COUNT)
def outgrowth_count(outgrowth: Outgrowth) -> np.ndarray:
    """The most neurites that cross any one shell. It exceeds `root_count` where they branch, or leave in bundles."""
    shell = (
        (outgrowth.distance / outgrowth.furthest[outgrowth.row].clip(1e-12) * SHELLS).astype(int).clip(0, SHELLS - 1)
    )
    place = outgrowth.row * SHELLS + shell
    linked = 1 + np.flatnonzero((np.diff(outgrowth.points) == 1) & (np.diff(outgrowth.row) == 0))
    linked = linked[outgrowth.forest.step[outgrowth.points[linked]] > 0]
    # Each trace counts once, however often it wanders over the shell.
    trace, count = outgrowth.forest.segment_of[outgrowth.points[linked]], outgrowth.size * SHELLS
    pairs, which = np.unique(trace * outgrowth.size + outgrowth.row[linked], return_inverse=True)
    ends = np.array([place[linked - 1], place[linked]])
    outer, inner = (
        highest_by(which, ends.max(axis=0), len(pairs)),
        -highest_by(which, -ends.min(axis=0), len(pairs), -count),
    )
    crossing = np.cumsum(np.bincount(inner, minlength=count) - np.bincount(outer, minlength=count))
    return np.asarray(crossing.reshape(-1, SHELLS).max(axis=1))
