"""Where neurites meet somata."""

from __future__ import annotations

from collections import defaultdict
from itertools import combinations

import cv2
import numpy as np
from numba import njit

from fiji_rrs.evidence.maps import Evidence
from fiji_rrs.geometry import resample, values_at
from fiji_rrs.graph.structure import Arm, Graph

CLEARANCE = 3  # px: lines are cut this far from a soma, so that two roots side by side stay apart
ROOT_REACH = 2.0  # neurite widths from a soma, beyond the clearance
FORK_SPAN, FORK_REACH = 7, CLEARANCE + 5.0  # px: along each side of a V, and from its apex to the soma
PASSING_SLANT = np.radians(38)  # to the radius; a soma's own neurites leave more squarely
PASSING_TURN = np.radians(45)  # summed over the two sides
GRAZING_DEPTH = 0.22  # of a chord's length
NORMAL_REACH = 9  # px of the soma's edge over which its direction is taken


def clear_of_somata(lines: np.ndarray, soma_labels: np.ndarray) -> np.ndarray:
    disk = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * CLEARANCE + 1,) * 2)
    return np.asarray(lines & (cv2.dilate((soma_labels > 0).view(np.uint8), disk) == 0))


def at_soma(graph: Graph, tip: Arm, soma_labels: np.ndarray) -> bool:
    return bool(_soma_ahead(soma_labels, *graph.end(tip), CLEARANCE + 4.0)[0])


def attach_roots(graph: Graph, soma_labels: np.ndarray, width: float) -> None:
    for tip in graph.tips():
        end, heading = graph.end(tip)
        cell, x, y = _soma_ahead(soma_labels, end, heading, CLEARANCE + 3 + ROOT_REACH * width)
        if cell:
            graph.extend(tip, np.array([x, y]))
            graph.roots[graph.node_of[tip]] = cell
            graph.slants[graph.node_of[tip]] = _slant(soma_labels, cell, x, y, heading)


def attach_forks(graph: Graph, soma_labels: np.ndarray) -> None:
    """Two neurites that leave a soma together meet in a V just outside it, and have no loose end there."""
    for edge, xy in list(graph.lines.items()):
        if len(xy) > 2 * FORK_SPAN:
            points = 2 * xy[FORK_SPAN:-FORK_SPAN] - xy[: -2 * FORK_SPAN] - xy[2 * FORK_SPAN :]
            sharpness = np.hypot(*points.T)
            apex = int(sharpness.argmax())
            if (
                sharpness[apex] > FORK_SPAN
                and _soma_ahead(soma_labels, xy[apex + FORK_SPAN], points[apex] / sharpness[apex], FORK_REACH)[0]
            ):
                graph.split(edge, apex + FORK_SPAN)
    for node, arms in list(graph.arms.items()):
        place = graph.line(arms[0])[0].copy()
        column, row = (max(round(value) - int(FORK_REACH), 0) for value in place)
        if (
            len(arms) < 2
            or not soma_labels[row : row + 2 * int(FORK_REACH) + 1, column : column + 2 * int(FORK_REACH) + 1].any()
        ):
            continue
        heading = np.sum([graph.end(arm)[1] for arm in arms], axis=0)
        if np.hypot(*heading) > 0.9 and not any(graph.far_node(arm) in graph.roots for arm in arms):
            heading /= np.hypot(*heading)
            cell, x, y = _soma_ahead(soma_labels, place, heading, FORK_REACH)
            if cell:
                root = graph.new_node()
                graph.add(resample(np.array([(x, y), place]), 1.0), root, node)
                graph.roots[root], graph.slants[root] = cell, _slant(soma_labels, cell, x, y, heading)


def let_pass(graph: Graph, soma_labels: np.ndarray) -> None:
    """A neurite that runs on over a soma's edge is not two of that soma's own."""
    slanted = defaultdict(list)
    for node, cell in graph.roots.items():
        if graph.slants[node] > PASSING_SLANT:
            slanted[cell].append(node)
    pairs = []
    for nodes in slanted.values():
        for one, other in combinations(nodes, 2):
            (start, onward), (stop, back) = (graph.end(graph.arms[node][0]) for node in (one, other))
            chord = (stop - start + 2 * (onward - back)) @ [1, 1j]
            turn = abs(np.angle(chord / (onward @ [1, 1j]))) + abs(np.angle(-chord / (back @ [1, 1j])))
            pairs.append((turn, one, other, resample(np.array([start, stop]), 1.0)))
    for turn, one, other, line in sorted(pairs, key=lambda pair: pair[0]):
        if turn < PASSING_TURN and one in graph.roots and other in graph.roots and _grazes(line, soma_labels):
            del graph.roots[one], graph.roots[other]
            graph.add(line, one, other)
    graph.dissolve_bends()


def weigh_somata(graph: Graph, soma_labels: np.ndarray, evidence: Evidence) -> None:
    """A dim body at the end of a bright cell's neurite is more likely its growth cone, or an unstained cell."""
    rows, columns = np.divmod(np.flatnonzero(soma_labels > 0), soma_labels.shape[1])
    if len(rows):
        cells = soma_labels[rows, columns]
        light = np.bincount(cells, evidence.levels.contrast_at(evidence.pixels, rows, columns))
        contrast = np.maximum(light / np.maximum(np.bincount(cells), 1), 1)
        graph.dimness = dict(enumerate(np.log(np.quantile(contrast[1:], 0.95) / contrast).tolist()))


def _grazes(line: np.ndarray, soma_labels: np.ndarray) -> bool:
    """Whether a chord stays near the soma's edge."""
    chord = line[-1] - line[0]
    beside = line[len(line) // 2] + GRAZING_DEPTH * np.array([[1], [-1]]) * [-chord[1], chord[0]]
    return not values_at(soma_labels, beside).all()


@njit(cache=True, nogil=True)
def _soma_ahead(labels: np.ndarray, end: np.ndarray, heading: np.ndarray, reach: float) -> tuple[int, float, float]:
    """The soma that an end runs into with the least detour, and the point on its edge."""
    best, found = reach, (0, 0.0, 0.0)
    for turn in range(-4, 5):
        way = complex(heading[0], heading[1]) * np.exp(0.35j * turn)
        for step in range(int(4 * reach)):
            cost = step / 4 * (1 + 0.1 * turn**2) + 0.2 * abs(turn)
            x, y = end[0] + step / 4 * way.real, end[1] + step / 4 * way.imag
            if cost >= best or not (0 <= x <= labels.shape[1] - 1 and 0 <= y <= labels.shape[0] - 1):
                break
            if labels[round(y), round(x)]:
                best, found = cost, (int(np.int64(labels[round(y), round(x)])), x, y)
    return found


@njit(cache=True, nogil=True)
def _slant(labels: np.ndarray, cell: int, x: float, y: float, heading: np.ndarray) -> float:
    """The angle between an arriving neurite and the way into the soma."""
    dx = dy = 0.0
    for row in range(max(round(y) - NORMAL_REACH, 0), min(round(y) + NORMAL_REACH + 1, labels.shape[0])):
        for column in range(max(round(x) - NORMAL_REACH, 0), min(round(x) + NORMAL_REACH + 1, labels.shape[1])):
            if labels[row, column] == cell and (column - x) ** 2 + (row - y) ** 2 < NORMAL_REACH**2:
                dx, dy = dx + column - x, dy + row - y
    return float(abs(np.arctan2(dx * heading[1] - dy * heading[0], dx * heading[0] + dy * heading[1])))
