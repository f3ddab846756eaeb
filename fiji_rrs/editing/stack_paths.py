"""The best path between two points of a stack: along the voxels that have evidence, and straight over the dark."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from fiji_rrs.bricks import Bricks
from fiji_rrs.editing.paths import DETOUR, FLOOR, SMOOTHING
from fiji_rrs.evidence.maps import FULL, Evidence
from fiji_rrs.geometry import resample, smooth, values_at
from fiji_rrs.polylines import norms

LEAST = 0.15 * FULL  # of the evidence, for a voxel to be stepped on
STEP = 1.8  # voxels: as far as a corner
DARK = 0.3 / FLOOR  # the cost of a voxel of way over the dark, against 1 on a sure centre line
JUMP, JUMP_CELL = 16.0, 4  # voxels: the widest gap between two lines, and the spacing of the places to jump from
SEARCH_REACH = 200  # voxels around the start that are searched at first


class StackPaths:
    """As `Paths`. One search from the start serves every end, so the path follows the pointer."""

    def __init__(self, evidence: Evidence, somata: Bricks) -> None:
        self._evidence, self._somata = evidence, somata
        self._start, self._reach = np.full(3, np.nan), 0.0

    def between(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        first, last = self._evidence.from_image(np.array([start, end]))
        if (needed := np.abs(last - first).max() + DETOUR) > self._reach or (first != self._start).any():
            self._search(first, max(SEARCH_REACH, 1.5 * needed))
        way = [int((self._costs + DARK * norms(self._nodes - last)).argmin())]
        while way[-1]:
            way.append(self._came_from[way[-1]])
        points = np.vstack([self._nodes[way[::-1]], last])
        return resample(self._evidence.to_image(smooth(resample(points, 1.0), SMOOTHING)), 1.0)

    @cached_property
    def _voxels(self) -> tuple[np.ndarray, np.ndarray]:
        """The voxels that a path may step on, and the cost of each."""
        centre = self._evidence.centre
        assert isinstance(centre, Bricks)
        index = np.flatnonzero(centre.values > int(LEAST))
        points = centre.points(index)
        is_free = values_at(self._somata, points) == 0
        return points[is_free], 1 / (centre.values[index[is_free]] / FULL + FLOOR)

    def _search(self, start: np.ndarray, reach: float) -> None:
        points, costs = self._voxels
        near = np.flatnonzero(np.abs(points - start).max(axis=1) <= reach)
        near = near[np.argsort(costs[near], kind="stable")]
        points, costs = points[near], costs[near]
        steps = KDTree(points).query_pairs(STEP, output_type="ndarray")
        banks = np.unique(points // JUMP_CELL, axis=0, return_index=True)[1]  # the surest voxel of each cell
        jumps = banks[KDTree(points[banks]).query_pairs(JUMP, output_type="ndarray")]
        jumps = jumps[norms(points[jumps[:, 0]] - points[jumps[:, 1]]) > STEP]
        pairs = np.vstack([steps + 1, jumps + 1, np.c_[np.zeros(len(points), int), 1 : len(points) + 1]])
        self._nodes = np.vstack([start, points])
        rates = np.r_[costs[steps].mean(axis=1), np.full(len(pairs) - len(steps), DARK)]
        weights = rates * norms(self._nodes[pairs[:, 0]] - self._nodes[pairs[:, 1]]) + 1e-6
        graph = coo_array((weights, tuple(pairs.T)), (len(self._nodes),) * 2).tocsr()
        self._costs, self._came_from = dijkstra(graph, directed=False, indices=0, return_predecessors=True)
        self._start, self._reach = start, reach
