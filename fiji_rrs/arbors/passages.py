"""What the image shows inside a junction, where thinning has bent the traces together.

A neurite that crosses another shows all the way through, and a branch only as far as its stem.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from fiji_rrs.arbors.arms import LIGHT, Arms
from fiji_rrs.arbors.links import Links
from fiji_rrs.evidence.maps import DIRECTIONS, FULL, Evidence
from fiji_rrs.geometry import indices_at, unsigned
from fiji_rrs.kernels import inlined, kernel
from fiji_rrs.polylines import dots
from fiji_rrs.work import in_parallel

BEYOND = np.array([0.0, 3.0, 6.0, 10.0, 16.0])  # px past an arm's node, straight on
BETWEEN = np.array([0.18, 0.34, 0.5, 0.66, 0.82])  # of the way along a link
PLACES = len(BETWEEN)
FEATURES = 2 * PLACES + 1  # the evidence for a line that runs this way, its light, and the least of that evidence
PER_TASK = 20_000


def passages(arms: Arms, links: Links, evidence: Evidence) -> tuple[np.ndarray, np.ndarray]:
    """(arm, feature) along each arm's way on through its node, and (link, feature) along a curve between the two arms.

    All are 0 where no U-Net has given directions.
    """
    by_arm, by_link = (np.zeros((len(each), FEATURES), np.float32) for each in (arms.end, links.arm))
    if evidence.cues is None:
        return by_arm, by_link
    pixels, levels = evidence.pixels, evidence.levels
    at = indices_at(pixels.shape, arms.end)
    background = pixels[at] - levels.noise * levels.contrast_at(pixels, *at)
    light = (levels.noise or 1) * (np.exp(arms.close[:, LIGHT]) + 1)
    poses = np.c_[arms.place, arms.heading, dots(arms.place - arms.end, arms.heading), background, light]
    given = pixels, evidence.cues.directions, poses.astype(float)
    tasks = [partial(_beyond, *given, by_arm, first) for first in range(0, len(by_arm), PER_TASK)]
    ends = links.arm, links.source, links.reverse
    tasks += [partial(_between, *given, ends, by_link, first) for first in range(0, len(by_link), PER_TASK)]
    list(in_parallel(lambda task: task(), tasks))
    return by_arm, by_link


@inlined
def _read(pixels: np.ndarray, directions: np.ndarray, at: complex, way: complex) -> tuple[float, float]:
    """The evidence for a line that runs this way, from -2 to 1; and the grey value."""
    x, y = min(max(at.real + 0.5, 0.0), pixels.shape[1] - 1.0), min(max(at.imag + 0.5, 0.0), pixels.shape[0] - 1.0)
    cosine = (way.real if way.imag > 0 else -way.real) / np.sqrt(way.real**2 + way.imag**2 + 1e-12)
    from_x = np.sqrt(1 - abs(cosine)) * (0.5 - 0.055 * abs(cosine))  # in half turns, and within 0.6° of the arc cosine
    turn = (from_x if cosine > 0 else 1 - from_x) * DIRECTIONS
    before, row, column = int(turn), unsigned(y / 2), unsigned(x / 2)
    first, second = directions[row, column, before % DIRECTIONS], directions[row, column, (before + 1) % DIRECTIONS]
    return 3 / FULL * (first + (float(second) - first) * (turn - before)) - 2, float(pixels[unsigned(y), unsigned(x)])


@inlined
def _squashed(share: float) -> float:
    """A share of a neurite's light as a feature, which is 0 for the whole."""
    return 4 * share / (1 + abs(share)) - 2


@kernel
def _beyond(pixels: np.ndarray, directions: np.ndarray, poses: np.ndarray, features: np.ndarray, first: int) -> None:
    for arm in range(first, min(first + PER_TASK, len(poses))):
        place, heading, least = complex(poses[arm, 0], poses[arm, 1]), complex(poses[arm, 2], poses[arm, 3]), 1.0
        for i in range(PLACES):
            line, grey = _read(pixels, directions, place - (poses[arm, 4] + BEYOND[i]) * heading, heading)
            features[arm, i], features[arm, PLACES + i] = line, _squashed((grey - poses[arm, 5]) / poses[arm, 6])
            least = min(least, line)
        features[arm, -1] = least + 1


@kernel
def _between(
    pixels: np.ndarray, directions: np.ndarray, poses: np.ndarray, ends: tuple, features: np.ndarray, first: int
) -> None:
    """Along the cubic that meets both arms' headings. A link's reverse gets the same, backwards."""
    arms, sources, reverse = ends
    for link in range(first, min(first + PER_TASK, len(arms))):
        arm, source, back = arms[link], sources[link], reverse[link]
        if back < link:
            continue
        start = complex(poses[source, 0], poses[source, 1])
        chord = complex(poses[arm, 0], poses[arm, 1]) - start
        span = np.sqrt(chord.real**2 + chord.imag**2)
        out, onward = -span * complex(poses[source, 2], poses[source, 3]), span * complex(poses[arm, 2], poses[arm, 3])
        square, cube = 3 * chord - 2 * out - onward, out + onward - 2 * chord
        background, light, least = (poses[arm, 5] + poses[source, 5]) / 2, min(poses[arm, 6], poses[source, 6]), 1.0
        for i in range(PLACES):
            t = BETWEEN[i]
            at, way = start + t * (out + t * (square + t * cube)), out + t * (2 * square + 3 * t * cube)
            line, grey = _read(pixels, directions, at, way)
            features[link, i] = features[back, PLACES - 1 - i] = line
            features[link, PLACES + i] = features[back, 2 * PLACES - 1 - i] = _squashed((grey - background) / light)
            least = min(least, line)
        features[link, -1] = features[back, -1] = least + 1
