"""How the neurite at each arm runs and looks: on its own edge, and on through the junctions beyond."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fiji_rrs.arbors.bodies import log_light
from fiji_rrs.arbors.links import Links
from fiji_rrs.evidence.maps import FULL, GROWTH_STEPS, Evidence
from fiji_rrs.geometry import values_at
from fiji_rrs.graph.structure import TRACED, Graph
from fiji_rrs.polylines import Polylines, angles, dots, units

SHADES = LIGHT, BEADS, TEXTURE, WIDTH, SURENESS, GROWTH, ON_EDGE = range(7)  # what is read at each point of a line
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
    lines, arms = graph.lines, np.arange(len(graph.node_of))
    last = lines.sizes[arms >> 1] - 1
    skip = np.minimum(CLEARANCE, last // 4)
    span = np.minimum(NEAR, last - skip)
    end, start, place, near = (
        lines.points[lines.index(arms, steps)].astype(np.float32) for steps in (0, skip, skip + span // 2, skip + span)
    )
    running = np.zeros((len(lines.points) + 1, len(SHADES)))
    np.cumsum(_shades(lines, evidence), axis=0, out=running[1:])

    def mean(first: int | np.ndarray, final: np.ndarray) -> np.ndarray:
        one, other = lines.index(arms, first), lines.index(arms, final)
        summed = running.take(np.maximum(one, other) + 1, axis=0) - running.take(np.minimum(one, other), axis=0)
        shades = (summed / (final - first + 1)[:, None]).astype(np.float32)
        shades[:, CONTRASTS] = log_light(shades[:, CONTRASTS])
        shades[:, GROWTH] *= 1 - 2 * (arms & 1)
        return np.asarray(shades)

    skip = np.minimum(CLEARANCE + 1, last // 3)
    node, whole = mean(0, np.minimum(last, 2)), mean(skip, last - skip)
    close = mean(skip, np.minimum(skip + SHADE_SPAN, last - skip))
    spans = (running[DIP_SPAN:] - running[:-DIP_SPAN]) / DIP_SPAN
    spans[lines.line_of[DIP_SPAN - 1 :] != lines.line_of[: len(spans)]] = np.inf
    least = np.minimum.reduceat(np.vstack([spans, np.full((DIP_SPAN, len(SHADES)), np.inf)]), lines.starts[:-1])
    least[:, LIGHT] = log_light(least[:, LIGHT])
    dip = np.minimum(least.repeat(2, axis=0), whole, dtype=np.float32)
    fork = values_at(evidence.cues.fork, end, halved=True) / FULL if evidence.cues else np.zeros(len(arms))
    return Arms(end, place, units(near - start), node, close, whole, dip, np.sqrt(fork, dtype=np.float32))


def find_strokes(graph: Graph, arms: Arms, links: Links) -> Strokes:
    turn = angles(arms.heading[links.arm], -arms.heading[links.source])
    cost = turn + 0.4 * np.abs(arms.close[links.arm, LIGHT] - arms.close[links.source, LIGHT])
    is_open = (turn < STROKE_TURN) & (links.route[:, 0] < 0) & (graph.kinds[links.source >> 1] == TRACED)
    least = np.full(len(arms.end), np.inf, np.float32)
    np.minimum.at(least, links.arm[is_open], cost[is_open])
    chosen = is_open & (cost == least[links.arm])
    onward = np.full(len(arms.end), -1)
    onward[links.arm[chosen] ^ 1] = links.source[chosen]

    lines, going = graph.lines, np.arange(len(onward))
    at, gone, last = going.copy(), np.zeros(len(onward), np.int64), going ^ 1
    indices = [np.zeros_like(going) for _ in STROKE_PLACES]
    shades = np.zeros_like(arms.whole)
    for _ in range(STROKE_EDGES):
        before, steps = gone[going], lines.sizes[at >> 1] - 1
        for index, place in zip(indices, STROKE_PLACES, strict=True):
            is_due = before < place
            index[going[is_due]] = lines.index(at[is_due], place - before[is_due])
        shades[going] += arms.whole[at] * np.clip(STROKE_PLACES[-1] - before, 0, steps)[:, None]
        gone[going], last[going] = before + steps, at ^ 1
        at = onward[at]
        going, at = going[at >= 0], at[at >= 0]
    shades /= np.clip(gone, 1, STROKE_PLACES[-1])[:, None]
    return Strokes([lines.points[index].astype(np.float32) for index in indices], shades, gone, last)


def _shades(lines: Polylines, evidence: Evidence) -> np.ndarray:
    xy, shades = lines.points, np.zeros((len(lines.points), len(SHADES)))
    width = evidence.widths(xy)
    on_line, background = (each / (evidence.levels.noise or 1) for each in evidence.along(lines, width))
    ahead = np.minimum(np.arange(len(xy)) + BUMP, lines.starts[lines.line_of + 1] - 1)
    shades[:, LIGHT], shades[:, ON_EDGE] = on_line - background, evidence.to_border(xy) < EDGE
    shades[:, BEADS], shades[:, TEXTURE] = np.abs(on_line[ahead] - on_line), np.abs(background[ahead] - background)
    shades[:, WIDTH], shades[:, SURENESS] = np.log(width), values_at(evidence.centre, xy) / FULL
    if evidence.cues:
        steps = np.diff(xy, axis=0, append=xy[-1:])
        steps[lines.starts[1:] - 1] = steps[lines.starts[1:] - 2]
        shades[:, GROWTH] = dots(values_at(evidence.cues.growth, xy, halved=True), steps) / GROWTH_STEPS
    return shades
