"""What the user said of each cell: that it is accepted or excluded, and which neurite is its axon."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal

import numpy as np

from fiji_rrs.arbors.facts import KEPT_REACH
from fiji_rrs.arbors.matching import shares_near
from fiji_rrs.editing.cells import Cells
from fiji_rrs.editing.draft import Draft
from fiji_rrs.editing.edits import Edit
from fiji_rrs.geometry import resample
from fiji_rrs.polylines import Polylines
from fiji_rrs.result import Soma

ON_AXON = 4.0  # px of the working grid, between a mark and its neurite
SAME_LENGTH = 0.5  # px: a cell that differs by less, as when a crossing is smoothed away, is not edited
ACCEPTED_SHARE, ACCEPTED_LENGTH = 0.02, 10.0  # a cell that changes by more than both is no longer what was accepted


def marked(cells: Cells, draft: Draft, automatic: Cells) -> tuple[Cells, bool]:
    """With the user's marks on each cell, and whether anything differs from the automatic result."""
    reviews = {int(draft.numbers[soma]): edit for soma, edit in draft.reviewed(draft.reviews).items()}
    axons, was = _axons(cells, draft), automatic.sizes
    changed = {
        cell
        for cell, (length, count) in cells.sizes.items()
        if cell not in was or count != was[cell][1] or abs(length - was[cell][0]) > SAME_LENGTH
    }
    somata = [
        replace(
            soma,
            is_edited=soma.is_edited or soma.cell in axons or (soma.cell in changed and not draft.drawing),
            review=_review(cells, soma, reviews[soma.cell], draft) if soma.cell in reviews else soma.review,
            axon_at=axons.get(soma.cell, soma.axon_at),
        )
        for soma in cells.somata
    ]
    is_edited = bool(changed or was.keys() - cells.sizes.keys()) or any(soma.is_edited for soma in somata)
    return Cells(somata, cells.segments), is_edited


def drift(cells: Cells, cell: int, accepted: Edit, draft: Draft) -> float:
    """How far a cell is from what was accepted: the length that it has lost or the change in all, in px."""
    change, step = abs(cells.sizes[cell][0] - accepted.length), float(draft.evidence.step.mean())
    if not accepted.shapes:
        return change
    lines = Polylines.of(list(accepted.shapes)).resampled(step)
    own = np.vstack([lines.points[:0], *(cells.segments[i].xy for i in cells.of_cell(cell))])
    return max(change, float(lines.lengths @ (1 - shares_near(lines, own, KEPT_REACH * step))))


def _review(cells: Cells, soma: Soma, edit: Edit, draft: Draft) -> Literal["", "accepted", "excluded"]:
    if edit.kind != "accept":
        return "excluded" if edit.kind == "exclude" else ""
    is_same = drift(cells, soma.cell, edit, draft) <= max(ACCEPTED_SHARE * edit.length, ACCEPTED_LENGTH)
    return "accepted" if is_same else ""


def _axons(cells: Cells, draft: Draft) -> dict[int, tuple[float, ...]]:
    """A point on each marked axon. Where the end with the mark was trimmed, it moves in along its segment."""
    reach, found = ON_AXON * float(draft.evidence.step.mean()), {}
    for edit in draft.axons:
        for point in np.vstack([edit.at, *(resample(xy, reach) for xy in edit.shapes)]):
            if hit := cells.neurite_at(point, reach):
                found[cells.segments[hit.segment].cell] = tuple(point.tolist())
                break
    return found
