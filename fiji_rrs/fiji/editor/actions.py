"""An edit as a macro writes it: `cut=120,88`, with a z after that in a stack.

The mouse makes the same, so what is recorded replays exactly.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fiji_rrs.editing.editor import Editor
from fiji_rrs.errors import SettingsError
from fiji_rrs.fiji.options import EDITS

DECIMALS = 1  # of a pixel


class Action(NamedTuple):
    name: str
    points: np.ndarray

    @classmethod
    def of(cls, name: str, *points: object) -> Action:
        return cls(name, np.array(points or np.empty((0, 2)), float).round(DECIMALS))

    @classmethod
    def parsed(cls, name: str, text: str, axes: int = 2) -> Action:
        fewest, most = EDITS[name]
        try:
            points = np.array([] if text == "yes" else text.split(","), float).reshape(-1, axes)
        except ValueError:
            points = None
        if points is None or not fewest <= len(points) <= most:
            shape = ",".join(["x,y" + ",z" * (axes == 3)] * fewest) + ",..." * (most > fewest)
            raise SettingsError(f"write {name}{'=' * bool(fewest)}{shape}, and not {name}={text}")
        return cls(name, points)

    @property
    def text(self) -> str:
        return ",".join(f"{value:.10g}" for value in self.points.ravel())

    def carry_out(self, editor: Editor) -> None:
        name, points = self.name, [tuple(point) for point in self.points.tolist()]
        if name in ("undo", "redo", "undo_all"):
            if not (editor.redo() if name == "redo" else editor.undo()):
                raise SettingsError(f"there is nothing to {name[:4]}")
            while name == "undo_all" and editor.undo():
                pass
        elif name == "remove_segment":
            editor.remove_neurite(points[0], subtree=False)
        elif name in ("give", "share"):
            editor.give(points[0], points[1] if points[1:] else 0, shared=name == "share")
        elif name == "erase" or (name == "add_soma" and points[1:]):
            getattr(editor, name)(points)
        else:
            getattr(editor, name)(*points)
