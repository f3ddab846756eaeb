"""A colour for each cell that its neighbours do not have, since a mistake between two of one colour cannot be seen."""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_array

from fiji_rrs.files.drawing.colours import CELLS, EXCLUDED, UNOWNED, Colour, cell_colour
from fiji_rrs.result import Segment, Soma

TILE = 32  # px: cells that pass through one such square are neighbours


def cell_colours(
    somata: list[Soma], segments: list[Segment], given: dict[int, Colour] | None = None
) -> dict[int, Colour]:
    """By cell, with 0 for none. Each has the colour of its number unless a neighbour has that, or it is `given` one.

    An excluded cell is grey.
    """
    kept = {cell: colour for cell, colour in (given or {}).items() if colour != EXCLUDED}
    return _apart(somata, segments, kept) | {soma.cell: EXCLUDED for soma in somata if soma.review == "excluded"}


def _apart(somata: list[Soma], segments: list[Segment], given: dict[int, Colour]) -> dict[int, Colour]:
    colours = {0: UNOWNED} | given
    lines = [(soma.cell, soma.outline) for soma in somata] + [(s.cell, s.xy) for s in segments if s.cell]
    if not (new := sorted({cell for cell, _ in lines} - colours.keys())):
        return colours
    owners = np.repeat([cell for cell, _ in lines], [len(xy) for _, xy in lines])
    column, row = (np.vstack([xy[:, :2] for _, xy in lines]).clip(0) / TILE).astype(int).T
    visits = coo_array((np.ones(len(owners)), (owners, row * (column.max() + 1) + column))).tocsr()
    contacts = (visits @ visits.T).tocsr()
    for cell in new:
        clashes = dict.fromkeys((cell_colour(cell), *CELLS), 0.0)
        span = slice(contacts.indptr[cell], contacts.indptr[cell + 1])
        for other, contact in zip(contacts.indices[span].tolist(), contacts.data[span].tolist(), strict=True):
            if other in colours:
                clashes[colours[other]] += contact
        colours[cell] = min(clashes, key=clashes.__getitem__)
    return colours
