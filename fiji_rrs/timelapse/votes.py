"""The frames around one vote on what is in doubt there.

They only keep or drop what the frame itself shows, so no trace comes from another frame. A neurite that grows is
confirmed by the later frames, and one that shrinks by the earlier ones.
"""

from __future__ import annotations

from dataclasses import replace

import cv2
import numpy as np
from scipy.spatial import KDTree

from fiji_rrs.evidence.maps import Evidence
from fiji_rrs.evidence.networks import LINES, Network
from fiji_rrs.graph.structure import Graph, leaders
from fiji_rrs.result import Somata
from fiji_rrs.settings import Settings
from fiji_rrs.timelapse.pairing import MISSED, as_rows, pairs
from fiji_rrs.timelapse.sightings import Sighting
from fiji_rrs.timelapse.trail import Trail

DOUBT = 0.3  # of sensitivity, on each side of the user's
SWAY = 5.0  # px of the working grid, that a neurite may move sideways between frames
SAME = 2.0  # px between two traces of one line
AGREED = 0.5  # of an edge's length


def keener(settings: Settings, network: Network) -> Settings:
    """Dim neurites near the usual limit come and go whole. With the frames to sift them, the limit can be lower."""
    if network.has_last_word(LINES):  # there is no such limit
        return settings
    return replace(settings, sensitivity=min(settings.sensitivity + DOUBT, 1))


def stricter(settings: Settings) -> Settings:
    """For the lines that need no votes."""
    return replace(settings, sensitivity=max(settings.sensitivity - DOUBT, 0))


def voters(trail: Trail) -> list[Sighting]:
    """With the frame's own sighting. None if there are too few for a majority."""
    own = trail.own
    alike = [each for each in trail.sightings if own and each.scene == own.scene]
    return alike if len(alike) >= 3 else []


def agreed_lines(graph: Graph, clear: Graph, evidence: Evidence, trail: Trail) -> Graph:
    """The edges that most frames show, and those that lie on lines which are `clear` in this one."""
    if not len(graph):
        return graph
    # As many frames before as after, where there are any, or else a growing culture would be held back.
    sightings = voters(trail)
    reach = min(trail.frame - sightings[0].frame, sightings[-1].frame - trail.frame)
    sightings = [each for each in sightings if not reach or abs(each.frame - trail.frame) <= reach]
    xy = evidence.to_image(graph.lines.points) - trail.drift
    votes = np.sum([each.distances(xy) <= SWAY * evidence.step.mean() for each in sightings], axis=0)
    is_clear = KDTree(clear.lines.points).query(graph.lines.points, distance_upper_bound=SAME)[0] <= SAME
    stays = (2 * votes > len(sightings)) | is_clear
    return graph.dissolved(without=graph.lines.means(stays.astype(float)) < AGREED)


def agreed_somata(somata: Somata, graph: Graph, trail: Trail) -> tuple[Somata, Graph]:
    """A body that most frames show is a soma, and one that comes and goes is none.

    Two that touch are one, unless the other frames show two there as well.
    """
    sightings = voters(trail)
    if not sightings or not somata.cells:
        return somata, graph
    assert trail.own
    rows = as_rows(somata.cells, trail.drift)
    is_found = _is_paired(rows, trail.own.somata)
    others = [each for each in sightings if each is not trail.own]
    between = [np.eye(5)[MISSED] * (abs(each.frame - trail.frame) - 1) for each in others]
    seen = np.array([_is_paired(rows, each.somata + gap) for each, gap in zip(others, between, strict=True)])
    is_later = np.array([each.frame > trail.frame for each in others])
    is_known = _is_paired(rows, trail.cells[trail.cells[:, MISSED] == 0])

    one, other = _touching(somata.labels, is_found).T
    both = seen[:, one] & seen[:, other]
    lasts = both[is_later if is_later.sum() > 1 else slice(None)].all(axis=0)
    is_two = lasts | (is_known[one] & is_known[other] & (2 * both.sum(axis=0) >= len(others)))
    into = leaders(np.c_[one, other][~is_two], len(rows))
    for marks in (*seen, is_known):
        np.logical_or.at(marks, into, marks.copy())

    is_agreed = 2 * (seen.sum(axis=0) + is_found) > len(sightings)
    stays = is_known | seen[is_later if is_later.any() else slice(-1, None)].all(axis=0)
    return _merged(
        replace(somata, chances=np.where(is_agreed | (stays & is_found), 1, somata.chances * stays)), graph, into
    )


def _is_paired(rows: np.ndarray, others: np.ndarray) -> np.ndarray:
    return np.isin(np.arange(len(rows)), [new for new, _ in pairs(rows, others)])


def _touching(labels: np.ndarray, is_found: np.ndarray) -> np.ndarray:
    """Pairs of indices of bodies."""
    found = []
    for one, other in ((labels[1:], labels[:-1]), (labels[:, 1:], labels[:, :-1])):
        meet = (one != other) & (one > 0) & (other > 0)
        found.append(np.c_[one[meet], other[meet]].astype(int) - 1)
    touching = np.unique(np.sort(np.vstack(found)), axis=0)
    return np.asarray(touching[is_found[touching].all(axis=1)])


def _merged(somata: Somata, graph: Graph, into: np.ndarray) -> tuple[Somata, Graph]:
    """Each body becomes part of the one whose index it has in `into`."""
    is_left, cells = into == np.arange(len(into)), list(somata.cells)
    for part in np.flatnonzero(~is_left):
        corners = np.vstack([cells[into[part]].outline, cells[part].outline]).astype(np.float32)
        cells[into[part]] = replace(cells[into[part]], outline=cv2.convexHull(corners)[:, 0].astype(float))
    numbers = np.r_[0, np.cumsum(is_left)[into]]
    cells = [replace(soma, cell=int(numbers[soma.cell])) for soma in cells if is_left[soma.cell - 1]]
    labels = numbers.astype(somata.labels.dtype)[somata.labels]
    return Somata(labels, cells, somata.chances[is_left]), replace(graph, soma_at=numbers[graph.soma_at])
