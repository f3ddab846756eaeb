"""From the segments that a user points at to the lines that an edit stores. Points are in the image's pixels."""

from __future__ import annotations

import cv2
import numpy as np

from fiji_rrs.arbors.matching import nearest_points, points_near, runs_of
from fiji_rrs.editing.cells import Cells
from fiji_rrs.editing.draft import Draft
from fiji_rrs.editing.lines import SAME_LINE, stretches
from fiji_rrs.polylines import Polylines, norms

SHARED = 1.0  # px between two segments that run along one edge, since each is smoothed by itself
SPACING = 0.5  # px between points, for distances to be those to the line
SIMPLIFIED = 0.1  # px by which a stored line may differ from the one it stands for


def doomed(draft: Draft, going: list[np.ndarray], staying: list[np.ndarray]) -> list[np.ndarray]:
    """The stretches of the graph under the lines that are `going`, less those that a line that stays runs along."""
    evidence, lines = draft.evidence, draft.graph.lines
    gone, rest = (_on_grid(draft, each) for each in (going, _near(staying, going)))
    near = points_near(lines, gone.points, SAME_LINE)
    to_gone, to_rest = (_distances(each, lines.points[near]) for each in (gone, rest))
    found = [
        lines.points[first : last + 1] for first, last in stretches(lines, near[to_rest > np.maximum(to_gone, SHARED)])
    ]
    is_guess = nearest_points(lines, gone.points, SAME_LINE) < 0  # such as a root that the solver added
    for first, stop in zip(gone.starts[:-1], gone.starts[1:], strict=True):
        found += [gone.points[first + a : first + b] for a, b in runs_of(is_guess[first:stop]) if b - a > 1]
    return [simplified(evidence.to_image(xy)) for xy in found]


def own_and_shared(draft: Draft, cells: Cells, cell: int) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """The stretches of a cell's lines that are its alone, and those that another's run along."""
    own, others = ([s.xy for s in cells.segments if (s.cell == cell) == wanted] for wanted in (True, False))
    rest = _on_grid(draft, _near(others, own))
    parts = [(xy, _distances(rest, draft.evidence.from_image(xy)) > SHARED) for xy in own]
    alone, shared = (
        [simplified(xy[a:b]) for xy, is_alone in parts for a, b in runs_of(is_alone == wanted) if b - a > 1]
        for wanted in (True, False)
    )
    return alone, shared


def parted(cells: Cells, outline: np.ndarray) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """The parts of all segments that lie inside an outline, and those outside it."""
    points, polygon = cells.lines.points[:, :2], outline.astype(np.float32)
    is_in = ((points >= outline.min(axis=0)) & (points <= outline.max(axis=0))).all(axis=1)
    is_in[is_in] = [cv2.pointPolygonTest(polygon, point, False) >= 0 for point in points[is_in].tolist()]
    inside, outside = [], []
    for xy, first, count in zip(cells.lines, cells.lines.starts, cells.lines.sums(is_in), strict=False):
        if count:
            inside += [xy[a:b] for a, b in runs_of(is_in[first : first + len(xy)]) if b - a > 1]
        outside += [xy[a:b] for a, b in runs_of(~is_in[first : first + len(xy)]) if b - a > 1] if count else [xy]
    return inside, outside


def simplified(xy: np.ndarray) -> np.ndarray:
    if xy.shape[1] == 3:
        return xy[[*range(0, len(xy) - 1, 2), -1]]
    fewer = cv2.approxPolyDP((xy - xy[0]).astype(np.float32), SIMPLIFIED, False)[:, 0] + xy[0]
    return fewer if len(fewer) > 1 and np.allclose(fewer[[0, -1]], xy[[0, -1]], atol=SIMPLIFIED) else xy


def _near(lines: list[np.ndarray], others: list[np.ndarray]) -> list[np.ndarray]:
    if not lines or not others:
        return []
    whole, points = Polylines.of(lines), np.vstack(others)
    reach = 4 * SAME_LINE + np.median(norms(np.diff(whole.points, axis=0)))
    return [lines[i] for i in np.unique(whole.line_of[points_near(whole, points, reach)])]


def _on_grid(draft: Draft, lines: list[np.ndarray]) -> Polylines:
    whole = Polylines.of([draft.evidence.from_image(xy) for xy in lines], len(draft.evidence.step))
    return whole.resampled(SPACING) if lines else whole


def _distances(lines: Polylines, places: np.ndarray) -> np.ndarray:
    """Infinite beyond `SAME_LINE`."""
    at = nearest_points(lines, places, SAME_LINE)
    return np.where(at >= 0, norms(lines.points[at] - places), np.inf) if len(lines) else np.full(len(places), np.inf)
