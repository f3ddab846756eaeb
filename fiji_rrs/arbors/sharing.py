"""Draw two neurites apart where they share a stretch.

At a shallow crossing, thinning bends both onto one line between them. Each is eased back towards its own course.
"""

from __future__ import annotations

import numpy as np

from fiji_rrs.geometry import smooth
from fiji_rrs.kernels import kernel
from fiji_rrs.polylines import Polylines

COURSE = 8.0  # px over which a neurite's own course is taken
EASING = 5  # points before and after the stretch, over which the line leaves the trace
FURTHEST = 1.0  # px from the trace, within which the editor still knows a line's edges


def drawn_apart(lines: Polylines, is_shared: np.ndarray) -> Polylines:
    """`is_shared` is by point."""
    is_sharing, eased = lines.sums(is_shared) > 0, lines.points.copy()
    lines.in_parallel(
        lambda starts, run: _ease(lines.points, starts, is_shared, np.flatnonzero(is_sharing[run]), eased)
    )
    return Polylines(eased, lines.starts)


@kernel
def _ease(points: np.ndarray, starts: np.ndarray, is_shared: np.ndarray, lines: np.ndarray, eased: np.ndarray) -> None:
    for line in lines:
        start, stop = starts[line], starts[line + 1]
        course = smooth(points[start:stop], COURSE)
        for i in range(start + 1, stop - 1):
            near = EASING
            for other in range(max(i - EASING, start), min(i + EASING, stop)):
                near = min(near, abs(other - i)) if is_shared[other] else near
            dx, dy = course[i - start, 0] - points[i, 0], course[i - start, 1] - points[i, 1]
            share = (1 - near / EASING) * min(FURTHEST / np.sqrt(dx * dx + dy * dy + 1e-12), 1.0)
            eased[i, 0], eased[i, 1] = points[i, 0] + share * dx, points[i, 1] + share * dy
