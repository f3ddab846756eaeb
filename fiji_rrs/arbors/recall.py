"""Take back the trees whose ROIs a user has left as they were, from the mark that each ROI carries.

`files/writing/rois.py` writes the marks. Lines alone do not say how their ends meet, or how sure their owner was.
"""

from __future__ import annotations

import json
import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from fiji_rrs.geometry import length
from fiji_rrs.result import MARK_VERSION, Segment, Soma

MARKED = re.compile(rf"(?:neurite|soma)-(\d{{1,9}})(?:-(\d{{1,9}}))?\t(\[{MARK_VERSION},.*\])")  # a name, and its mark
UNMOVED = 0.1  # px, of an ROI's first point and of its length


class Marked(NamedTuple):
    thing: Segment | Soma
    children: int  # segments that spring from it
    company: int  # somata and segments that the image had


def marked(name: str, xy: np.ndarray) -> Marked | None:
    """None if the ROI is not ours, or has been renamed, moved or reshaped."""
    if not (found := MARKED.fullmatch(name)) or len(xy) < 2:
        return None
    try:
        _, company, children, x, y, size, *own = json.loads(found[3])
        if np.abs([x - xy[0, 0], y - xy[0, 1], size - length(xy)]).max() > UNMOVED + 1e-4 * size:
            return None
        if found[2]:
            parent, start, end, doubt = own
            return Marked(Segment(int(found[1]), int(found[2]), parent, xy, start, end, doubt), children, company)
        holes, margins, is_edited, review, axon = own
        soma = Soma(int(found[1]), xy, holes, margins and tuple(margins), is_edited, review, axon and tuple(axon))
        return Marked(soma, children, company)
    except (ValueError, TypeError):
        return None


def whole_trees(lines: list[Marked | None]) -> list[list[int]]:
    """The indices of each tree that has all its segments once, with parents first."""
    below = defaultdict(list)
    for i, line in enumerate(lines):
        if line and isinstance(line.thing, Segment):
            below[line.thing.cell, line.thing.parent].append((i, line.thing, line.children))
    trees = []
    for trunk in (trunk for (_, parent), trunks in list(below.items()) if not parent for trunk in trunks):
        tree = [trunk]
        for _, segment, count in tree:
            children = below[segment.cell, segment.number]
            if len(children) != count or any(child.number <= segment.number for _, child, _ in children):
                break
            tree += children
        else:
            trees.append([i for i, _, _ in tree])
    return trees
