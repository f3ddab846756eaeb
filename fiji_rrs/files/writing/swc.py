"""Trees as SWC, in the tables' unit."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from fiji_rrs.files.writing.radii import point_radii
from fiji_rrs.result import Result, Segment

UNDEFINED, SOMA, AXON, DENDRITE = range(4)


@dataclass
class _Tree:
    soma: tuple[float, float, float] | None = None  # x, y and radius
    segments: list[tuple[Segment, int, np.ndarray]] = field(default_factory=list)  # each with its type and its radii


def swc_files(result: Result) -> dict[str, bytes]:
    """traces.swc with everything, and cells/cell-N.swc for tools that take one neuron to a file."""
    cells, trees = result.tables["cells"], {0: _Tree()}
    for cell, x, y, area in zip(*(cells[name] for name in ("cell", "soma_x", "soma_y", "soma_area")), strict=True):
        trees[cell] = _Tree((x, y, np.sqrt(area / np.pi)))
    rest = UNDEFINED if result.settings.somata == "explant" else DENDRITE
    for segment, is_axon, radii in zip(
        result.traces, result.tables["segments"]["is_axon"], point_radii(result), strict=True
    ):
        trees[segment.cell].segments.append((segment, AXON if is_axon else rest if segment.cell else UNDEFINED, radii))
    alone = {f"cells/cell-{cell}.swc": _swc([trees[cell]], result) for cell in cells["cell"]}
    return {"traces.swc": _swc(trees.values(), result)} | alone


def _swc(trees: Iterable[_Tree], result: Result) -> bytes:
    rows = [f"# fiji-rrs; unit: {result.summary['unit']}; id type x y z radius parent"]
    for tree in trees:
        last_id = {0: -1}  # by segment number
        if tree.soma:
            last_id[0] = len(rows)
            rows.append("{} {} {:.4f} {:.4f} 0 {:.4f} -1".format(len(rows), SOMA, *tree.soma))
        for segment, kind, radii in tree.segments:
            parent = last_id[segment.parent]
            points = np.column_stack([segment.xy * (result.pixel_size or 1), radii])
            for x, y, radius in points[1 if segment.parent else 0 :].tolist():
                rows.append(f"{len(rows)} {kind} {x:.4f} {y:.4f} 0 {radius:.4f} {parent}")
                parent = len(rows) - 1
            last_id[segment.number] = parent
    return "\n".join([*rows, ""]).encode()
