"""A colour for each cell that its neighbours do not have, since a mistake between two of one colour cannot be seen."""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_array

from fiji_rrs.editing.cells import Cells
from fiji_rrs.files.drawing.colours import CELLS, Colour, cell_colour
from fiji_rrs.result import Soma

EXCLUDED = (150, 150, 150)
TILE = 32  # px: cells that pass through one such square are neighbours


class Palette:
    """A cell keeps its colour through all edits. It is that of its ROIs, unless a neighbour has taken that."""

    def __init__(self) -> None:
        self._colours: dict[int, Colour] = {}

    def of(self, soma: Soma) -> Colour:
        return EXCLUDED if soma.review == "excluded" else self._colours[soma.cell]

    def include(self, cells: Cells) -> None:
        if not (new := [soma.cell for soma in cells.somata if soma.cell not in self._colours]):
            return
        points = np.vstack([cells.lines.points, *(soma.outline for soma in cells.somata)])
        owners = np.concatenate([cells.owners[cells.lines.line_of], *([s.cell] * len(s.outline) for s in cells.somata)])
        column, row = (points.clip(0) // TILE).astype(int).T
        visits = coo_array((np.ones(len(points)), (owners, row * (column.max() + 1) + column))).tocsr()
        contacts = (visits @ visits.T).tocsr()
        for cell in new:
            clashes = dict.fromkeys((cell_colour(cell), *CELLS), 0.0)
            span = slice(contacts.indptr[cell], contacts.indptr[cell + 1])
            for other, contact in zip(contacts.indices[span].tolist(), contacts.data[span].tolist(), strict=True):
                if other in self._colours:
                    clashes[self._colours[other]] += contact
            self._colours[cell] = min(clashes, key=clashes.__getitem__)
