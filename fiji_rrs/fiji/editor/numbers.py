"""The numbers on the editor's panel. They come straight from the lines, so that they need not wait for the tables."""

from __future__ import annotations

import numpy as np

from fiji_rrs.editing.cells import Cells
from fiji_rrs.polylines import Polylines
from fiji_rrs.words import counted

MOST_CHANGES = 3  # that are named after an edit
LEAST_CHANGE = 1.5  # px


class Numbers:
    def __init__(self, cells: Cells, pixel_size: tuple[float, ...] | None) -> None:
        self.cells, self._scale = cells, np.array(pixel_size or (1.0, 1.0))
        self._unit = "µm" if pixel_size else "px"
        lengths = Polylines(cells.lines.points.reshape(-1, len(self._scale)) * self._scale, cells.lines.starts).lengths
        self._lengths = np.bincount(cells.owners, lengths, max(cells.sizes) + 1)

    def total(self) -> str:
        """As in the image's row, without the cells that are excluded."""
        somata = self.cells.somata
        out = [soma.cell for soma in somata if soma.review == "excluded"]
        accepted, count = sum(soma.review == "accepted" for soma in somata), len(somata) - len(out)
        reviews = f", {accepted} accepted" * bool(accepted) + f", {len(out)} excluded" * bool(out)
        length = self._amount(self._lengths.sum() - self._lengths[out].sum())
        return f"{length}{' of neurite' * (not reviews)}, {counted(count, 'cell')}{reviews}"

    def of_cell(self, cell: int) -> str:
        if not (soma := self.cells.soma(cell)):
            return f"Unowned: {self._amount(self._lengths[0])} in all"
        own = [self.cells.segments[i] for i in self.cells.of_cell(cell)]
        roots, tips = sum(s.start == "root" for s in own), sum(s.end == "tip" for s in own)
        states = ", ".join(filter(None, ("edited" * soma.is_edited, soma.review)))
        counts = f"{self._amount(self._lengths[cell])}, {counted(roots, 'root')}, {counted(tips, 'tip')}"
        return f"Cell {cell}: {counts}{f' ({states})' * bool(states)}"

    def in_unit(self, pixels: float) -> str:
        return self._amount(pixels * self._scale[:2].mean())

    def changes(self, before: Numbers) -> str:
        """What an edit did, the largest first."""
        now, was = self.cells.sizes, before.cells.sizes
        moved = {cell: self._lengths[cell] - before._lengths[cell] for cell in now if cell in was}
        ranked = sorted(moved, key=lambda cell: -abs(moved[cell]))[:MOST_CHANGES]
        parts = [f"cell {cell} is new, with {self._amount(self._lengths[cell])}" for cell in now if cell not in was]
        parts += [f"cell {cell} is gone" for cell in was if cell not in now]
        parts = parts[:MOST_CHANGES] + [
            f"{f'cell {cell}' if cell else 'unowned'} {'+' if moved[cell] > 0 else '−'}{self._amount(abs(moved[cell]))}"
            for cell in ranked
            if abs(moved[cell]) > LEAST_CHANGE * self._scale[:2].mean()
        ]
        accepted = {soma.cell for soma in before.cells.somata if soma.review == "accepted"}
        parts += [
            f"cell {s.cell} is no longer accepted" for s in self.cells.somata if s.cell in accepted and not s.review
        ]
        text = "; ".join(parts)
        return f"{text[:1].upper()}{text[1:]}." if text else ""

    def _amount(self, length: float) -> str:
        return f"{length:,.{int(length < 10)}f}\N{NO-BREAK SPACE}{self._unit}"
