"""The network of centre lines as a graph, with the edits that tidying it needs."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any

import numpy as np

from fiji_rrs.geometry import length, resample

HEADING_SPAN = 8  # points back from an end, over which its direction is taken

Arm = int
"""One end of an edge, as seen from the node there: twice the edge's number, plus 1 for its last end.

So `arm ^ 1` is the same edge seen from its other end.
"""


@dataclass
class Graph:
    lines: dict[int, np.ndarray] = field(default_factory=dict)  # by edge
    lengths: dict[int, float] = field(default_factory=dict)
    node_of: dict[Arm, int] = field(default_factory=dict)
    arms: dict[int, list[Arm]] = field(default_factory=dict)  # by node
    roots: dict[int, int] = field(default_factory=dict)  # nodes on a soma's outline, and its cell
    slants: dict[int, float] = field(default_factory=dict)  # by root: the angle of its edge to the soma's radius
    dimness: dict[int, float] = field(default_factory=dict)  # by cell: log of the bright somata's contrast over its
    _numbers: Iterator[int] = field(default_factory=count)

    def copy(self) -> Graph:
        """One that can be edited by itself. The edges' points are shared, as no edit changes them in place."""
        tables: dict[str, Any] = {name: dict(table) for name, table in vars(self).items() if isinstance(table, dict)}
        tables["arms"] = {node: list(arms) for node, arms in self.arms.items()}
        return replace(self, **tables)

    def new_node(self) -> int:
        return -1 - next(self._numbers)  # negative, to stay clear of the skeleton's own

    def add(self, xy: np.ndarray, first: int, last: int) -> int:
        edge = next(self._numbers)
        self.reshape(2 * edge, xy)
        for arm, node in ((2 * edge, first), (2 * edge + 1, last)):
            self.node_of[arm] = node
            self.arms.setdefault(node, []).append(arm)
        return edge

    def remove(self, edge: int) -> None:
        del self.lines[edge], self.lengths[edge]
        for arm in (2 * edge, 2 * edge + 1):
            node = self.node_of.pop(arm)
            self.arms[node].remove(arm)
            if not self.arms[node]:
                del self.arms[node]
                self.roots.pop(node, None)

    def line(self, arm: Arm) -> np.ndarray:
        """An edge's points, starting at the arm's node."""
        return self.lines[arm >> 1][::-1] if arm & 1 else self.lines[arm >> 1]

    def reshape(self, arm: Arm, xy: np.ndarray) -> None:
        self.lines[arm >> 1] = np.ascontiguousarray(xy[::-1] if arm & 1 else xy)
        self.lengths[arm >> 1] = length(self.lines[arm >> 1])

    def end(self, arm: Arm) -> tuple[np.ndarray, np.ndarray]:
        """The point where an edge arrives at the arm's node, and the unit vector along which it does."""
        xy = self.line(arm)
        heading = xy[0] - xy[min(HEADING_SPAN, len(xy) - 1)]
        return xy[0].copy(), heading / max(np.hypot(*heading), 1e-9)

    def extend(self, arm: Arm, point: np.ndarray) -> None:
        self.reshape(arm, resample(np.vstack([point, self.line(arm)]), 1.0))

    def stacked(self) -> tuple[np.ndarray, np.ndarray]:
        """All the edges' points, and the index at which each edge stops."""
        lines = list(self.lines.values())
        return np.vstack([np.empty((0, 2)), *lines]), np.cumsum([len(line) for line in lines], dtype=int)

    def far_node(self, arm: Arm) -> int:
        return self.node_of[arm ^ 1]

    def is_tip(self, node: int) -> bool:
        return len(self.arms[node]) == 1 and node not in self.roots

    def is_rooted(self, edges: list[int]) -> bool:
        return any(self.node_of[2 * edge + end] in self.roots for edge in edges for end in (0, 1))

    def tips(self) -> list[Arm]:
        return [arms[0] for node, arms in self.arms.items() if self.is_tip(node)]

    def split(self, edge: int, index: int) -> int:
        """Put a node at one of an edge's inner points."""
        xy, first, last, node = self.lines[edge], self.node_of[2 * edge], self.node_of[2 * edge + 1], self.new_node()
        self.add(xy[: index + 1], first, node)
        self.add(xy[index:], node, last)
        self.remove(edge)
        return node

    def nodes_at(self, edge: int, indices: list[int]) -> dict[int, int]:
        """The node at each of these points of an edge, which is split where it has none."""
        nodes = {0: self.node_of[2 * edge], len(self.lines[edge]) - 1: self.node_of[2 * edge + 1]}
        for index in sorted(set(indices) - set(nodes), reverse=True):
            nodes[index] = self.split(edge, index)
            edge = self.arms[nodes[index]][0] >> 1
        return nodes

    def move(self, arm: Arm, node: int) -> None:
        """Hang an arm on another node."""
        old = self.node_of[arm]
        self.arms[old].remove(arm)
        if not self.arms[old]:
            del self.arms[old]
        self.node_of[arm] = node
        self.arms.setdefault(node, []).append(arm)

    def dissolve_bends(self) -> None:
        """Join the two edges at every node that has no third."""
        for node in list(self.arms):
            arms = self.arms[node]
            if len(arms) == 2 and arms[0] ^ 1 != arms[1] and node not in self.roots:
                one, other = arms
                self.add(
                    np.vstack([self.line(one ^ 1), self.line(other)[1:]]), self.far_node(one), self.far_node(other)
                )
                self.remove(one >> 1)
                self.remove(other >> 1)

    def components(self) -> Iterator[list[int]]:
        """The edges of each connected part."""
        seen: set[int] = set()
        unvisited = dict(self.arms)
        for start in list(self.lines):
            if start in seen:
                continue
            seen.add(start)
            part = [start]
            for edge in part:
                for arm in unvisited.pop(self.node_of[2 * edge], []) + unvisited.pop(self.node_of[2 * edge + 1], []):
                    if arm >> 1 not in seen:
                        seen.add(arm >> 1)
                        part.append(arm >> 1)
            yield part
