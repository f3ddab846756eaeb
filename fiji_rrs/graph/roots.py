"""Where neurites meet somata."""

from __future__ import annotations

import cv2
import numpy as np

from fiji_rrs.blocks import in_blocks
from fiji_rrs.bricks import Bricks
from fiji_rrs.evidence.maps import Evidence
from fiji_rrs.geometry import indices_at, unsigned, values_at
from fiji_rrs.graph import surfaces
from fiji_rrs.graph.ends import aimed_tips, snapped
from fiji_rrs.graph.structure import BRIDGE, OVERPASS, Graph
from fiji_rrs.kernels import kernel
from fiji_rrs.polylines import Polylines, angles, norms, units
from fiji_rrs.sorting import pairs_alike

CLEARANCE = 3  # px: lines are cut this far from a soma, so that two roots side by side stay apart
ROOT_REACH = 2.0  # neurite widths from a soma, beyond the clearance
PLAIN_REACH = 7.0  # neurite widths from a soma, if the image plainly shows the neurite all the way...
PLAIN = 8.0  # ...by so many times the noise...
UNDIMMED = 0.5  # ...and with this share of the contrast that it has behind its end
SIDE_REACH = 9  # px from a soma, within which a line that passes may spring from it
SIDE_SPACING = 10  # points along a line between two such places
PASSING_TURN = np.radians(75)  # summed over the two sides of a soma
MOST_PASSING = 40  # roots of one body; with more, it is no soma that a neurite could be followed over
NORMAL_REACH = 9  # px of the soma's edge over which its direction is taken


def clear_of_somata(lines: np.ndarray, soma_labels: np.ndarray) -> np.ndarray:
    disk = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * CLEARANCE + 1,) * 2)
    near = (soma_labels > 0).view(np.uint8)
    return np.asarray(np.greater(lines, cv2.dilate(near, disk, near), out=near.view(bool)))  # in place, for huge images


def free_tips(graph: Graph, soma_labels: np.ndarray) -> np.ndarray:
    """The tips that do not run into a soma."""
    return np.asarray(graph.tips[_somata_ahead(soma_labels, *graph.lines.ends(graph.tips), CLEARANCE + 4.0)[0] == 0])


def attach_roots(graph: Graph, soma_labels: np.ndarray, width: float) -> Graph:
    somata, points = _somata_ahead(soma_labels, *graph.lines.ends(graph.tips), CLEARANCE + 3 + ROOT_REACH * width)
    tips = graph.tips[somata > 0]
    return graph.extended(tips, points[somata > 0]).with_roots(graph.node_of[tips], somata[somata > 0])


def attach_plain_roots(graph: Graph, soma_labels: np.ndarray, evidence: Evidence) -> Graph:
    """Beside a body many times as bright, the evidence can give out on a neurite that is plain to see."""
    tips, width = aimed_tips(graph, PLAIN_REACH * evidence.width), evidence.width
    ends, headings = graph.lines.ends(tips)
    somata, points = _somata_ahead(soma_labels, ends, headings, PLAIN_REACH * width)
    tips, ends, headings, points, somata = (each[somata > 0] for each in (tips, ends, headings, points, somata))
    ways = units(points - ends)
    own = np.median(_ridge_heights(evidence, ends, ends - 2 * width * headings), axis=1)
    least = np.sort(_ridge_heights(evidence, ends, points - width * ways))[:, 1]  # one dip may be noise
    found = least > np.maximum(UNDIMMED * own, PLAIN)
    return graph.extended(tips[found], points[found]).with_roots(graph.node_of[tips[found]], somata[found])


def _ridge_heights(evidence: Evidence, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """(straight line, place along it): by how many times the noise it is brighter than both its sides."""
    xy = np.linspace(starts, stops, 12, axis=1)
    aside = evidence.width * units(stops - starts)[:, None, ::-1] * [1, -1]
    left, middle, right = (
        evidence.levels.contrast_at(evidence.pixels, *indices_at(evidence.centre.shape, places.reshape(-1, 2)))
        for places in (xy - aside, xy, xy + aside)
    )
    return np.asarray((middle - np.maximum(left, right)).reshape(xy.shape[:2]))


def with_guessed_roots(graph: Graph, soma_labels: np.ndarray) -> Graph:
    """With a bridge from a soma to each place where a line comes closest to it, unless a root is already there.

    Two neurites that leave a soma together meet in a V just outside it, and have no loose end there.
    """
    lines = graph.lines
    if isinstance(soma_labels, Bricks):
        near, somata, places = surfaces.nearest_somata(soma_labels, lines.points, SIDE_REACH / 2)
    else:
        around = cv2.dilate((soma_labels > 0).view(np.uint8), np.ones((2 * SIDE_REACH + 1,) * 2, np.uint8))
        near = np.flatnonzero(values_at(around, lines.points))
        somata, places = in_blocks(lambda some: _nearest_somata(soma_labels, lines.points[near[some]]), len(near), 4)
    apart = np.where(somata > 0, norms(places - lines.points[near]), np.inf)
    closest = somata > 0
    for step in range(1, SIDE_SPACING + 1):
        alike = (near[step:] - near[:-step] == step) & (somata[step:] == somata[:-step])
        alike &= lines.line_of[near[step:]] == lines.line_of[near[:-step]]
        closest[step:] &= ~alike | (apart[step:] < apart[:-step])
        closest[:-step] &= ~alike | (apart[:-step] <= apart[step:])
    at = snapped(graph, near[closest])
    split, nodes = graph.split(at)
    served = np.zeros(len(split.soma_at), bool)
    rooted = np.flatnonzero(split.soma_at[split.node_of])
    served[split.node_of[rooted]] = served[split.node_of[rooted[split.lengths[rooted >> 1] < 2 * SIDE_REACH] ^ 1]] = (
        True
    )
    once = np.unique(nodes, return_index=True)[1]
    once = once[~served[nodes[once]]]
    split, roots = split.with_nodes(somata[closest][once])
    bridges = Polylines.straight(places[closest][once], lines.points[at[once]])
    return split.with_edges(bridges, roots, nodes[once], BRIDGE).dissolved()


def with_overpasses(graph: Graph, soma_labels: np.ndarray) -> Graph:
    """With a guessed edge over a soma between each two of its roots that line up, as another cell's neurite would."""
    arms = np.flatnonzero((graph.soma_at[graph.node_of] > 0) & np.repeat(graph.kinds != BRIDGE, 2))
    arms = arms[np.argsort(graph.soma_at[graph.node_of[arms]], kind="stable")]
    one, other = (arms[each] for each in pairs_alike(graph.soma_at[graph.node_of[arms]], MOST_PASSING))
    (start, onward), (stop, back) = graph.lines.ends(one, 12), graph.lines.ends(other, 12)
    chord = units(stop - start + 2 * (onward - back))
    turn = np.where(one ^ 1 == other, np.pi, angles(onward, chord) + angles(-back, chord))
    kept = turn < PASSING_TURN
    first, last = graph.node_of[one[kept]], graph.node_of[other[kept]]
    return graph.with_edges(Polylines.straight(start[kept], stop[kept]), first, last, OVERPASS).dissolved()


def inward_normals(labels: np.ndarray, somata: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Vectors, of any length, from points on the edges of these somata into them."""
    if isinstance(labels, Bricks):
        return np.asarray(surfaces.centres(labels)[somata] - points)
    return np.asarray(_inward_normals(labels, somata, points))


@kernel
def _inward_normals(labels: np.ndarray, somata: np.ndarray, points: np.ndarray) -> np.ndarray:
    normals = np.zeros_like(points)
    for i, soma in enumerate(somata):
        x, y = points[i, 0], points[i, 1]
        for row in range(max(round(y) - NORMAL_REACH, 0), min(round(y) + NORMAL_REACH + 1, labels.shape[0])):
            for column in range(max(round(x) - NORMAL_REACH, 0), min(round(x) + NORMAL_REACH + 1, labels.shape[1])):
                if labels[row, column] == soma and (column - x) ** 2 + (row - y) ** 2 < NORMAL_REACH**2:
                    normals[i, 0] += column - x
                    normals[i, 1] += row - y
    return normals


@kernel
def _somata_ahead(
    labels: np.ndarray, ends: np.ndarray, headings: np.ndarray, reach: float
) -> tuple[np.ndarray, np.ndarray]:
    """The soma that each end runs into with the least detour, or 0; and the point on its edge."""
    somata, points = np.zeros(len(ends), np.int64), np.zeros_like(ends)
    for i in range(len(ends)):
        best = reach
        for turn in range(-4, 5):
            way = complex(headings[i, 0], headings[i, 1]) * np.exp(0.35j * turn)
            for step in range(int(4 * reach)):
                cost = step / 4 * (1 + 0.1 * turn**2) + 0.2 * abs(turn)
                x, y = ends[i, 0] + step / 4 * way.real, ends[i, 1] + step / 4 * way.imag
                if cost >= best or not (0 <= x <= labels.shape[1] - 1 and 0 <= y <= labels.shape[0] - 1):
                    break
                if labels[int(y + 0.5), int(x + 0.5)]:
                    best, somata[i], points[i, 0], points[i, 1] = cost, labels[int(y + 0.5), int(x + 0.5)], x, y
    return somata, points


@kernel
def _nearest_somata(labels: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The nearest soma within `SIDE_REACH` of each point, or 0; and its nearest pixel."""
    somata, places = np.zeros(len(points), np.int64), np.zeros_like(points)
    for i in range(len(points)):
        x, y, best = points[i, 0], points[i, 1], float(SIDE_REACH**2)
        if somata[i - 1]:  # it is no further than what was nearest to the point before
            best = min(best, (places[i - 1, 0] - x) ** 2 + (places[i - 1, 1] - y) ** 2 + 1e-6)
        reach = int(np.sqrt(best) + 0.5)
        for row in range(max(round(y) - reach, 0), min(round(y) + reach + 1, labels.shape[0])):
            for column in range(max(round(x) - reach, 0), min(round(x) + reach + 1, labels.shape[1])):
                if labels[unsigned(row), unsigned(column)] and (column - x) ** 2 + (row - y) ** 2 < best:
                    best, somata[i] = (column - x) ** 2 + (row - y) ** 2, labels[row, column]
                    places[i, 0], places[i, 1] = column, row
    return somata, places
