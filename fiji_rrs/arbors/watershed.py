"""HCA-Vision's ownership: each edge goes to the soma that is nearest along the graph."""

from __future__ import annotations

from heapq import heappop, heappush

import numpy as np

from fiji_rrs.arbors.trees import Trees
from fiji_rrs.graph.structure import Graph
from fiji_rrs.kernels import kernel


def flood_trees(graph: Graph, owners: np.ndarray | None = None) -> Trees:
    """An owner is in doubt where two cells meet at the end of its edge, and from there on.

    `owners` has the one soma that may take each edge, 0 if none may, or -1 if any may.
    """
    owners = np.full(len(graph), -1) if owners is None else owners
    somata = graph.soma_at[graph.node_of]
    seeds = np.r_[graph.tips, np.arange(len(somata))]
    arm, parent, cell = _flood(graph.node_of, *graph.arms_by_node, graph.lengths, seeds, somata, owners)
    ends = graph.node_of[arm ^ 1]
    lowest, highest = np.where(graph.soma_at, graph.soma_at, cell.max(initial=0)), graph.soma_at.copy()
    np.minimum.at(lowest, ends[cell > 0], cell[cell > 0])
    np.maximum.at(highest, ends, cell)
    return Trees(arm, parent, cell, _inherited((cell > 0) & (lowest < highest)[ends], parent))


@kernel
def _flood(
    node_of: np.ndarray,
    arms: np.ndarray,
    starts: np.ndarray,
    lengths: np.ndarray,
    seeds: np.ndarray,
    somata: np.ndarray,
    owners: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """From all the roots at once, and then from each further seed that is still dry."""
    entered, parents, cells = np.empty((3, len(lengths)), np.int64)
    taken, count = np.zeros(len(lengths), np.bool_), 0
    front = [(0.0, arm, -1) for arm in range(len(somata)) if somata[arm]]
    for seed in seeds:
        is_dry = len(front) == 0
        if is_dry:
            front.append((0.0, seed, -1))
        while front:
            distance, arm, parent = heappop(front)
            cell = 0 if is_dry else somata[arm] if parent < 0 else cells[parent]
            if not taken[arm >> 1] and (is_dry or owners[arm >> 1] < 0 or owners[arm >> 1] == cell):
                taken[arm >> 1], entered[count], parents[count], cells[count] = True, arm, parent, cell
                for onward in arms[starts[node_of[arm ^ 1]] : starts[node_of[arm ^ 1] + 1]]:
                    heappush(front, (distance + lengths[arm >> 1], onward, count))
                count += 1
    return entered, parents, cells


@kernel
def _inherited(flags: np.ndarray, parents: np.ndarray) -> np.ndarray:
    for piece, parent in enumerate(parents):
        flags[piece] |= parent >= 0 and flags[parent]
    return flags
