"""How the neurite at each arm runs and looks: on its own edge, and on through the junctions beyond."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from fiji_rrs.arbors.bodies import log_light
from fiji_rrs.arbors.links import Links
from fiji_rrs.evidence.maps import FULL, GROWTH_STEPS, Evidence
from fiji_rrs.geometry import values_at
from fiji_rrs.graph.structure import TRACED, Graph
from fiji_rrs.kernels import kernel
from fiji_rrs.polylines import Polylines, angles, dots, units

SHADES = 7  # what is read at each point of a line:
LIGHT, BEADS, TEXTURE, WIDTH, SURENESS, GROWTH, ON_EDGE = range(SHADES)
CONTRASTS = slice(3)  # the shades in units of the noise, whose means are taken as logs
BUMP = 3  # points between two whose difference shows beads, or the background's texture
EDGE = 2.5  # px from the border, where a line may be the border's own doing
CLEARANCE = 3  # points next to a node, where neurites overlap and lines are bent
NEAR = 11  # points beyond that, over which an arm's heading is taken
SHADE_SPAN = 22  # likewise, for its brightness and width
DIP_SPAN = 3  # points over which a dip in an edge's brightness must last
STROKE_PLACES = (12, 36, 90)  # points along a stroke, between which its headings are taken
STROKE_EDGES = 6  # that a stroke is followed over
STROKE_TURN = 0.9  # radians, beyond which a stroke ends at a junction


@dataclass(frozen=True)
class Arms:
    """Vectors point from the node into the edge."""

    end: np.ndarray
    place: np.ndarray  # where the heading is taken
    heading: np.ndarray
    node: np.ndarray  # (arm, shade): right at the node
    close: np.ndarray  # over the first points
    whole: np.ndarray  # over the whole edge
    dip: np.ndarray  # the least along the edge
    fork: np.ndarray


@dataclass(frozen=True)
class Strokes:
    """By arm: the smoothest way on from it. Twigs cut a neurite into edges that are too short to judge it by."""

    places: list[np.ndarray]
    shades: np.ndarray
    length: np.ndarray  # px, as far as it was followed
    last: np.ndarray  # the arm at which it stops


def find_arms(graph: Graph, evidence: Evidence) -> Arms:
    points = graph.lines.points
    parts = graph.lines.in_parallel(
        lambda starts, _: _arms_of(Polylines(points[starts[0] : starts[-1]], starts - starts[0]), evidence)
    )
    return Arms(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(Arms)))


def _arms_of(lines: Polylines, evidence: Evidence) -> Arms:
    arms = np.arange(2 * len(lines))
    last = lines.sizes[arms >> 1] - 1
    skip = np.minimum(CLEARANCE, last // 4)
    span = np.minimum(NEAR, last - skip)
    end, start, place, near = (
        lines.at(arms, steps).astype(np.float32) for steps in (0, skip, skip + span // 2, skip + span)
    )
    means = _means(_shades(lines, evidence), lines.starts)
    means[..., CONTRASTS] = log_light(means[..., CONTRASTS])
    means[:, 1::2, GROWTH] *= -1
    node, close, whole, dip = means
    fork = values_at(evidence.cues.fork, end, halved=True) / FULL if evidence.cues else np.zeros(len(arms))
    return Arms(end, place, units(near - start), node, close, whole, dip, np.sqrt(fork, dtype=np.float32))


def find_strokes(graph: Graph, arms: Arms, links: Links) -> Strokes:
    direct = np.flatnonzero((links.route[:, 0] < 0) & (graph.kinds[links.source >> 1] == TRACED))
    arm, source = links.arm[direct], links.source[direct]
    turn = angles(arms.heading.take(arm, axis=0), -arms.heading.take(source, axis=0))
    cost = turn + 0.4 * np.abs(arms.close[arm, LIGHT] - arms.close[source, LIGHT])
    ways = arm, source, np.where(turn < STROKE_TURN, cost, np.inf)
    indices, shades, gone, last = _strokes(ways, graph.lines.starts, arms.whole)
    return Strokes([graph.lines.points.take(index, axis=0).astype(np.float32) for index in indices], shades, gone, last)


def _shades(lines: Polylines, evidence: Evidence) -> np.ndarray:
    """(shade, point)."""
    xy, shades = lines.points, np.zeros((SHADES, len(lines.points)))
    width = evidence.widths(xy)
    on_line, background = (each / (evidence.levels.noise or 1) for each in evidence.along(lines, width))
    ahead = np.minimum(np.arange(len(xy)) + BUMP, lines.starts[lines.line_of + 1] - 1)
    shades[LIGHT], shades[ON_EDGE] = on_line - background, evidence.to_outside(xy) < EDGE
    shades[BEADS], shades[TEXTURE] = np.abs(on_line[ahead] - on_line), np.abs(background[ahead] - background)
    shades[WIDTH], shades[SURENESS] = np.log(width), values_at(evidence.centre, xy) / FULL
    if evidence.cues:
        steps = np.diff(xy, axis=0, append=xy[-1:])
        steps[lines.starts[1:] - 1] = steps[lines.starts[1:] - 2]
        shades[GROWTH] = dots(values_at(evidence.cues.growth, xy, halved=True), steps) / GROWTH_STEPS
    return shades


@kernel
def _means(shades: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """(span, arm, shade), for the spans that `Arms` names: node, close, whole and dip."""
    means, running = np.empty((4, 2 * len(starts) - 2, SHADES), np.float32), np.zeros(starts[-1] + 1)
    for shade in range(SHADES):
        for i in range(starts[-1]):
            running[i + 1] = running[i] + shades[shade, i]
        for line in range(len(starts) - 1):
            start, stop = starts[line], starts[line + 1]
            last = stop - start - 1
            skip = min(CLEARANCE + 1, last // 3)
            spans = (np.int64(0), min(last, 2)), (skip, min(skip + SHADE_SPAN, last - skip)), (skip, last - skip)
            for span in range(3):
                first, final = spans[span]
                size = final - first + 1
                means[span, 2 * line, shade] = (running[start + final + 1] - running[start + first]) / size
                means[span, 2 * line + 1, shade] = (running[stop - first] - running[stop - final - 1]) / size
            least = means[2, 2 * line, shade]
            for i in range(start, stop - DIP_SPAN + 1):
                least = min(least, (running[i + DIP_SPAN] - running[i]) / DIP_SPAN)
            means[3, 2 * line, shade] = means[3, 2 * line + 1, shade] = least
    return means


@kernel
def _strokes(ways: tuple, starts: np.ndarray, whole: np.ndarray) -> tuple[np.ndarray, ...]:
    """The indices of the places, and the rest of `Strokes`. Each takes the cheapest `ways` (arm, source, cost)."""
    (link_arm, source, cost), count = ways, len(whole)
    onward, least = np.full(count, -1), np.full(count, 1e9)
    for i, arm in enumerate(link_arm):
        if cost[i] <= least[arm]:
            least[arm], onward[arm ^ 1] = cost[i], source[i]
    indices, shades = np.empty((len(STROKE_PLACES), count), np.int64), np.zeros(whole.shape, np.float32)
    gone, last = np.full(count, 0), np.full(count, 0)
    for arm in range(count):
        at = arm
        for _ in range(STROKE_EDGES):
            start, stop = starts[at >> 1], starts[(at >> 1) + 1]
            steps = stop - start - 1
            for i, place in enumerate(STROKE_PLACES):
                if gone[arm] < place:
                    step = min(place - gone[arm], steps)
                    indices[i, arm] = stop - 1 - step if at & 1 else start + step
            for shade in range(SHADES):
                shades[arm, shade] += whole[at, shade] * min(max(STROKE_PLACES[-1] - gone[arm], 0), steps)
            gone[arm], last[arm], at = gone[arm] + steps, at ^ 1, onward[at]
            if at < 0:
                break
        for shade in range(SHADES):
            shades[arm, shade] /= min(max(gone[arm], 1), STROKE_PLACES[-1])
    return indices, shades, gone, last
