"""Drop lines that the making of the image left in it: by stitching, by compression, and at its border."""

from __future__ import annotations

import numpy as np

from fiji_rrs.cross_sections import cross_section
from fiji_rrs.evidence.maps import FULL, Evidence
from fiji_rrs.geometry import indices_at, values_at
from fiji_rrs.graph.ends import snapped
from fiji_rrs.graph.structure import Graph
from fiji_rrs.polylines import Polylines, units

SEAM_LENGTH, SEAM_WOBBLE = 30, 1.5  # px: seams run along rows or columns
LEAST_RIDGE = 0.3  # a line's lesser fall to one side, over its greater
ON_BORDER, RAIL_LENGTH = 2.5, 10  # px from it, for so many px
INWARDS = np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])  # from the left, top, right and bottom
GROUND = np.arange(4, 9)  # px beside a line
RAIL_EVIDENCE, RAIL_CONTRAST = 0.5 * FULL, 1.5  # a line on the border needs the first, or so many times the noise
HEM, HEM_CONTRAST = 4.0, 2.0  # px from what is left out, within which a line needs so many times the noise
SHORTEST_ECHO, ECHO_REACH = 10, 10  # px long, and px from its neurite
PROBES = np.linspace(0.1, 0.9, 9)  # of the way along a line...
BESIDE, RINGING = 0.7, 0.3  # ...of which these shares must lie beside a louder one, and show its trough
LOUDER = 2.5  # a neurite's height over that of its echo, at the least
UNDERSHOOT = 0.02  # of the neurite's height
MESH = 3000  # edges, among which the ground cannot be told


def drop_artefacts(graph: Graph, evidence: Evidence) -> Graph:
    is_false = _on_seams(graph, evidence) | _on_rails(graph, evidence) | _echoes(graph, evidence)[graph.lines.line_of]
    is_false |= _on_hems(graph, evidence)
    if not is_false.any():
        return graph
    cuts = snapped(graph, np.flatnonzero(np.diff(is_false)))
    split, starts = graph.split(cuts)[0], graph.lines.starts
    is_first = np.zeros_like(is_false)
    is_first[cuts], is_first[starts[1:] - 1], is_first[starts[:-1]] = True, False, True
    return split.dissolved(without=is_false[np.flatnonzero(is_first) + split.lines.sizes // 2])


def _on_seams(graph: Graph, evidence: Evidence) -> np.ndarray:
    """By point. The strip between a seam and the border can pass for a line, but does not fall off on both sides."""
    lines, on_seam = graph.lines, np.zeros(len(graph.lines.points), bool)
    edges = np.repeat(np.flatnonzero(lines.sizes >= SEAM_LENGTH), 3)  # each is probed at its ends and in its middle
    firsts = lines.starts[edges] + (lines.sizes[edges] - SEAM_LENGTH) * (np.arange(len(edges)) % 3) // 2
    for across, places in enumerate(lines.points.T):
        probes = places[firsts[:, None] + np.arange(3, SEAM_LENGTH, 4)]
        middles = np.median(probes, axis=1)
        both_sides_seen = np.minimum(middles, evidence.centre.shape[1 - across] - 1 - middles) >= 0.6 * evidence.width
        is_level = (np.ptp(probes, axis=1) < 2 * SEAM_WOBBLE) & both_sides_seen
        runs = lines.parts(lines.starts[edges[is_level]], lines.sizes[edges[is_level]])
        is_along = np.abs(runs.points[:, across] - middles[is_level][runs.line_of]) < SEAM_WOBBLE
        is_long = runs.sums(is_along) > np.minimum(2 * SEAM_LENGTH, 0.7 * runs.sizes)
        for run, edge in zip(np.flatnonzero(is_long), edges[is_level][is_long], strict=True):
            level = lines.starts[edge] + np.flatnonzero(is_along[runs.starts[run] : runs.starts[run + 1]])
            section, _ = cross_section(evidence.pixels, lines.points[level], 1.5 * evidence.width)
            falls = section[:, :3].mean() - section.min(axis=1)
            on_seam[level[0] : level[-1] + 1] |= falls.min() < LEAST_RIDGE * falls.max()
    return on_seam


def _on_rails(graph: Graph, evidence: Evidence) -> np.ndarray:
    """By point. Speckle that ends at the border can pass for half a line, which would join all that leave there."""
    lines, far = graph.lines, np.array(evidence.centre.shape[::-1]) - 1
    on_rail = np.zeros(len(lines.points), bool)
    for run in _long_runs(lines, evidence.to_border(lines.points) < ON_BORDER):
        if values_at(evidence.centre, xy := lines.points[run]).mean() < RAIL_EVIDENCE:
            inwards = INWARDS[np.c_[xy, far - xy].argmin(axis=1)]
            on_rail[run] = _height(evidence, xy, inwards) < RAIL_CONTRAST * evidence.levels.noise
    return on_rail


def _on_hems(graph: Graph, evidence: Evidence) -> np.ndarray:
    """By point. Where the picture is a shade brighter than the ground painted beside it, its rim is a ridge."""
    lines, on_hem = graph.lines, np.zeros(len(graph.lines.points), bool)
    if evidence.inside is None:
        return on_hem
    depths, least = evidence.to_outside(lines.points), HEM_CONTRAST * evidence.levels.noise * evidence.levels.unit
    for run in _long_runs(lines, (depths < HEM) & (depths < evidence.to_border(lines.points))):
        xy = lines.points[run]
        inwards = INWARDS[np.argmax([evidence.to_outside(xy + GROUND[-1] * way) for way in INWARDS], axis=0)]
        on_hem[run] = _height(evidence, xy, inwards) < least
    return on_hem


def _long_runs(lines: Polylines, is_marked: np.ndarray) -> list[np.ndarray]:
    """The indices of each stretch of marked points."""
    marked = np.flatnonzero(is_marked)
    runs = np.split(marked, np.flatnonzero((np.diff(marked) > 1) | (np.diff(lines.line_of[marked]) > 0)) + 1)
    return [run for run in runs if len(run) >= RAIL_LENGTH]


def _height(evidence: Evidence, xy: np.ndarray, inwards: np.ndarray) -> float:
    """Of a line, over the ground on one side of it."""
    own, *ground = (values_at(evidence.pixels, xy + away * inwards).mean() for away in (0, *GROUND))
    return float(own - np.median(ground))


def _echoes(graph: Graph, evidence: Evidence) -> np.ndarray:
    """By edge. JPEG rings beside a bright line, with a trough that is darker than the ground.

    Between two neurites the light never falls so low.
    """
    lines, is_echo = graph.lines, np.zeros(len(graph), bool)
    if evidence.levels.unit == 1 or len(graph) > MESH:  # compression leaves next to no noise
        return is_echo
    edges = np.flatnonzero(lines.sizes >= SHORTEST_ECHO)
    at = (lines.starts[edges, None] + ((lines.sizes[edges, None] - 3) * PROBES + 1).astype(int)).ravel()
    across = units(lines.points[at + 1] - lines.points[at - 1])[:, ::-1] * (1, -1)
    xy = lines.points[at] + np.arange(-ECHO_REACH, ECHO_REACH + 1)[:, None, None] * across
    light = evidence.levels.contrast_at(evidence.pixels, *indices_at(evidence.pixels.shape, xy.reshape(-1, 2)))
    sections = light.reshape(len(xy), len(edges), len(PROBES))
    sides = sections[ECHO_REACH:], sections[ECHO_REACH::-1]
    for near, far in (sides, sides[::-1]):
        ground = np.minimum(np.median(far[GROUND], axis=0), 0)
        height, own = near.max(axis=0) - ground, near[0] - ground
        trough = np.where(np.indices(near.shape)[0] < near.argmax(axis=0), near, np.inf).min(axis=0)
        is_beside = height > LOUDER * np.maximum(own, 0)
        rings = is_beside & (ground - trough > np.maximum(UNDERSHOOT * height, evidence.levels.unit))
        is_echo[edges] |= (is_beside.mean(axis=1) > BESIDE) & (rings.mean(axis=1) > RINGING)
    return is_echo
