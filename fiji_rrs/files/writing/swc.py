"""Trees as SWC, in the tables' unit."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from fiji_rrs.measures.radii import point_radii
from fiji_rrs.result import Result, Segment

UNDEFINED, SOMA, AXON, DENDRITE = range(4)


@dataclass
class _Tree:
    soma: np.ndarray | None = None  # its centre and radius
    segments: list[tuple[Segment, int, np.ndarray]] = field(default_factory=list)  # each with its type and its radii


def swc_files(result: Result) -> dict[str, bytes]:
    """traces.swc with everything, and cells/cell-N.swc for tools that take one neuron to a file."""
    cells, trees = result.tables["cells"], {0: _Tree()}
    if result._depth:
        sizes, all_radii = np.cbrt(0.75 / np.pi * np.array(cells["soma_volume"])), result._depth.radii
    else:
        pixels = result.pixels.max() - result.pixels if result.summary["polarity"] == "dark" else result.pixels
        sizes = np.sqrt(np.array(cells["soma_area"]) / np.pi)
        all_radii = point_radii(result.traces, result.tables["segments"], result._scale, pixels)
    somata = np.column_stack([*(cells[f"soma_{axis}"] for axis in "xyz"[: len(result._scale)]), sizes])
    trees |= dict(zip(cells["cell"], map(_Tree, somata), strict=True))
    rest = UNDEFINED if result.settings.somata == "explant" else DENDRITE
    for segment, is_axon, radii in zip(result.traces, result.tables["segments"]["is_axon"], all_radii, strict=True):
        trees[segment.cell].segments.append((segment, AXON if is_axon else rest if segment.cell else UNDEFINED, radii))
    alone = {f"cells/cell-{cell}.swc": _swc([trees[cell]], result) for cell in cells["cell"]}
    return {"traces.swc": _swc(trees.values(), result)} | alone


def _swc(trees: Iterable[_Tree], result: Result) -> bytes:
    rows = [f"# fiji-rrs; unit: {result.summary['unit']}; id type x y z radius parent"]
    row = "{} {} {:.4f} {:.4f} " + ("{:.4f}" if result._depth else "0") + " {:.4f} {}"
    for tree in trees:
        last_id = {0: -1}  # by segment number
        if tree.soma is not None:
            last_id[0] = len(rows)
            rows.append(row.format(len(rows), SOMA, *tree.soma, -1))
        for segment, kind, radii in tree.segments:
            parent = last_id[segment.parent]
            points = np.column_stack([segment.xy * result._scale, radii])
            for point in points[1 if segment.parent else 0 :].tolist():
                rows.append(row.format(len(rows), kind, *point, parent))
                parent = len(rows) - 1
            last_id[segment.number] = parent
    return "\n".join([*rows, ""]).encode()
