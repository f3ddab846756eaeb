"""Join a graph to a new soma, and close it over one that is gone. Everything here is on the working grid."""

from __future__ import annotations

import cv2
import numpy as np
from scipy.spatial import KDTree

from fiji_rrs.arbors.matching import points_near, runs_of
from fiji_rrs.editing.lines import without_stretches
from fiji_rrs.evidence.maps import Evidence
from fiji_rrs.geometry import resample, values_at, window
from fiji_rrs.graph.structure import TRACED, Graph
from fiji_rrs.polylines import Polylines, dots, norms, units
from fiji_rrs.somata.regions import disk

RIM = 3.0  # px around a soma, where a tracer that took it for none has often followed its edge
ROOT_REACH = 6.0  # px from a tip to the soma that it faces, and two neurite widths more
FACING = 0.3  # the least cosine between a tip's heading and the way to the soma
SHORTEST_ARC = 15.0  # px: a shorter line from a new soma back to it is a part of its rim
CENTRING = 0.05  # how strongly a junction is drawn to the middle of the body that hid it, against one neurite's aim
HEADING_SPAN = 12  # points of a neurite that give its heading
MOST_MEETING = 4  # neurites, as at a crossing. More are taken to meet in a body only if its radius...
LARGEST_SWELLING = 12.0  # ...is no more px than this
PASSING = 0.7  # the least cosine between a neurite's heading and its way across a body
STANDING_OUT = 0.3  # standard deviations of a body's pixels, by which a neurite on it is brighter
TOUCHING = 3  # px between two bodies
NECK = 3.0  # px of the line that joins them
SAME_CELL = 0.7  # of a soma's contrast, from which a body that touches it is the base of its dendrites


def rooted(graph: Graph, labels: np.ndarray, outlines: dict[int, np.ndarray], width: float) -> Graph:
    """With no lines inside these somata, and with the neurites that run up to them as their roots."""
    rims = {soma: resample(np.vstack([ring, ring[:1]]), 0.5) for soma, ring in outlines.items()}
    rim, soma_of = np.vstack(list(rims.values())), np.repeat(list(rims), [len(ring) for ring in rims.values()])
    lines = graph.lines
    is_inside = np.isin(values_at(labels, lines.points), list(outlines))
    is_inside[points_near(lines, rim, RIM)] = True
    marked = []
    for line in np.unique(lines.line_of[is_inside]):
        first, stop = lines.starts[line : line + 2]
        marked += [(max(first + a - 1, first), min(first + b, stop - 1)) for a, b in runs_of(is_inside[first:stop])]
    graph = without_stretches(graph, marked) if marked else graph

    is_traced = np.repeat(graph.kinds == TRACED, 2)
    degrees = np.bincount(graph.node_of, is_traced, len(graph.soma_at))
    tips = np.flatnonzero(is_traced & ((degrees == 1) & (graph.soma_at == 0))[graph.node_of])
    ends, headings = graph.lines.ends(tips)
    apart, nearest = KDTree(rim).query(ends)
    is_facing = (dots(units(rim[nearest] - ends), headings) > FACING) & (apart < ROOT_REACH + 2 * width)
    joins = is_facing | (apart < RIM + 1.5)
    is_arc = (np.bincount(tips[joins] >> 1, minlength=len(graph)) == 2) & (graph.lengths < SHORTEST_ARC)
    joins &= ~is_arc[tips >> 1]
    graph, roots = graph.with_nodes(soma_of[nearest[joins]])
    graph = graph.with_edges(Polylines.straight(rim[nearest[joins]], ends[joins]), roots, graph.node_of[tips[joins]])
    return graph.dissolved(without=np.flatnonzero(is_arc))


def with_neck(
    graph: Graph, labels: np.ndarray, is_soma: np.ndarray, body: int, outline: np.ndarray, evidence: Evidence
) -> tuple[Graph, bool]:
    """With a line to a body from the soma that it touches most; and whether it looks like a part of that cell."""
    if body not in graph.soma_at[graph.node_of]:
        return graph, False
    part = window(outline, labels.shape, 4 * TOUCHING)
    near, own = labels[part], labels[part] == body
    touched = near * (cv2.dilate(own.view(np.uint8), disk(TOUCHING)).view(bool) & ~own & is_soma[near])
    if not touched.any():
        return graph, False
    soma, corner = np.bincount(touched[touched > 0]).argmax(), (part[1].start, part[0].start)
    contact, centre = (np.argwhere(mask)[:, ::-1].mean(axis=0) + corner for mask in (touched == soma, own))
    graph, nodes = graph.with_nodes(np.array([soma, body]))
    neck = Polylines.straight(contact[None], contact + NECK * units((centre - contact)[None]))
    light = evidence.levels.contrast(evidence.pixels, *part)
    return graph.with_edges(neck, nodes[:1], nodes[1:]), light[own].mean() > SAME_CELL * light[near == soma].mean()


def closed_over(graph: Graph, soma: int, centre: np.ndarray, pixels: np.ndarray, is_swelling: bool) -> Graph:
    """With the neurites that ended on a body carried on across it, so that they can pass through.

    In a swelling they meet. A broad body with many, such as a glial cell, is crossed only by those that show on it.
    """
    arms = np.flatnonzero(graph.soma_at[graph.node_of] == soma)
    if not len(arms):
        return graph
    nodes, once = np.unique(graph.node_of[arms], return_index=True)
    ends, headings = graph.lines.ends(arms[once], HEADING_SPAN)
    graph, radius = graph.with_roots(nodes, 0), norms(ends - centre).mean()
    if len(nodes) > MOST_MEETING and radius > LARGEST_SWELLING and not is_swelling:
        one, other = _passing(ends, headings, pixels).T
        chords = Polylines.straight(ends[one], ends[other])
        return (graph.with_edges(chords, nodes[one], nodes[other]) if len(one) else graph).dissolved()
    even = np.eye(len(centre))
    across = even - headings[:, :, None] * headings[:, None, :]
    meeting = np.linalg.solve(across.sum(axis=0) + CENTRING * even, np.einsum("aij,aj->i", across, ends - centre))
    graph, hub = graph.with_nodes(np.zeros(1, int))
    spokes = Polylines.straight(ends, np.tile(centre + meeting * (norms(meeting) < radius), (len(nodes), 1)))
    return graph.with_edges(spokes, nodes, np.repeat(hub, len(nodes))).dissolved()


def _passing(ends: np.ndarray, headings: np.ndarray, pixels: np.ndarray) -> np.ndarray:
    """Pairs of ends that face each other: the one with the brightest way between, and any whose way stands out."""
    one, other = np.triu_indices(len(ends), 1)
    chords, way = Polylines.straight(ends[one], ends[other]), units(ends[other] - ends[one])
    values = values_at(pixels, chords.points).astype(float)
    light = chords.medians(values) - np.median(values)
    is_facing = np.minimum(dots(way, headings[one]), dots(-way, headings[other])) > PASSING
    pairs: list[tuple[int, int]] = []
    for i in np.flatnonzero(is_facing)[np.argsort(-light[is_facing], kind="stable")]:
        if not pairs or (light[i] > STANDING_OUT * values.std() and not np.isin((one[i], other[i]), pairs).any()):
            pairs.append((one[i], other[i]))
    return np.array(pairs, int).reshape(-1, 2)
