"""A stack's traces over its three projections: from above, with the side on the right and the front below."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import cv2
import numpy as np

from fiji_rrs.files.drawing.colours import Colour
from fiji_rrs.files.drawing.palette import cell_colours
from fiji_rrs.files.drawing.pictures import display, draw, png, scale_bar, text
from fiji_rrs.result import Depth, Result
from fiji_rrs.somata.outlines import smooth_outline

GAP, GAP_GREY = 6, 70  # px between the views
LONGEST = 4096  # px along z, at which a view is no longer to scale
SHADES = 32  # of depth
RAMP = ((70, 110, 255), (0, 200, 230), (120, 230, 90), (255, 220, 40), (255, 110, 40))  # all bright enough for black
KEY_SIZE = (12, 160)  # px
KEY_ROOM = 60  # px below the views, for the key
AXES = ((0, 1), (2, 1), (0, 2))  # of the points, in each view


def view_files(result: Result, depth: Depth) -> dict[str, bytes]:
    views, palette = _Views(result, depth), cell_colours(result.somata, result.traces)
    slices = len(depth.front)
    ramp = np.array(
        [np.interp(np.linspace(0, len(RAMP) - 1, SHADES), range(len(RAMP)), part) for part in np.transpose(RAMP)]
    )
    shades: list[Colour] = [(red, green, blue) for red, green, blue in ramp.T.astype(int).tolist()]

    def shade(z: np.ndarray) -> np.ndarray:
        return np.rint(np.clip(z / (slices - 1), 0, 1) * (SHADES - 1)).astype(int)

    def by_depth() -> Iterator[tuple[np.ndarray, Colour]]:
        for segment in result.traces:
            steps = shade((segment.xy[1:, 2] + segment.xy[:-1, 2]) / 2)
            firsts = np.flatnonzero(np.diff(steps, prepend=-1)).tolist()
            yield from (
                (segment.xy[a : b + 1], shades[steps[a]])
                for a, b in zip(firsts, [*firsts[1:], len(steps)], strict=True)
            )

    by_cell = views.picture(((s.xy, palette[s.cell]) for s in result.traces), [palette[s.cell] for s in result.somata])
    deep = views.picture(by_depth(), [shades[shade(soma.solid.centre[2])] for soma in result.somata if soma.solid])
    deep = cv2.copyMakeBorder(deep, 0, KEY_ROOM, 0, max(KEY_SIZE[1] + 80 - deep.shape[1], 0), cv2.BORDER_CONSTANT)
    top, (high, wide) = len(deep) - KEY_ROOM + 14, KEY_SIZE
    deep[top : top + high, 12 : 12 + wide] = np.array(shades)[np.arange(wide) * SHADES // wide, ::-1]
    text(deep, "z: 0", 12, top + high + 18, 0.45)
    text(deep, f"{(slices - 1) * depth.spacing:.4g} um", wide - 10, top + high + 18, 0.45)
    return {"views-by-cell.png": png(by_cell), "views-by-depth.png": png(deep)}


class _Views:
    def __init__(self, result: Result, depth: Depth) -> None:
        self.result, (rows, columns), slices = result, result.pixels.shape, len(depth.front)
        deep = int(np.clip(round(slices * depth.spacing / result._scale[0]), 1, LONGEST))
        self.stretch = np.array([1, 1, deep / slices])
        side, front = cv2.resize(display(depth.side), (deep, rows)), cv2.resize(display(depth.front), (columns, deep))
        self.greys = display(result.pixels), side, front

    def picture(self, lines: Iterable[tuple[np.ndarray, Colour]], bodies: list[Colour]) -> np.ndarray:
        lines, views = list(lines), [cv2.cvtColor(grey, cv2.COLOR_GRAY2BGR) for grey in self.greys]
        for view, axes in zip(views, map(list, AXES), strict=True):
            seen = [(xyz[:, axes], colour) for xyz, colour in lines]
            for soma, colour in zip(self.result.somata, bodies, strict=True):
                assert soma.solid
                shadow = soma.solid.mask.any(axis=sum(axes) - 1)
                ring = smooth_outline(np.ascontiguousarray(shadow.T if axes[0] > axes[1] else shadow), 1.0)
                seen.append((np.vstack([ring, ring[:1]]) + soma.solid.corner[axes], colour))
            draw(view, (((xy + 0.5) * self.stretch[axes] - 0.5, colour) for xy, colour in seen), 1)
        above, side, front = views
        for soma in self.result.somata:
            x, y = np.rint(soma.outline.mean(axis=0)).astype(int).tolist()
            text(above, str(soma.cell), x - 4 * len(str(soma.cell)), y + 4, 0.4)
        scale_bar(above, self.result)
        rows, columns = above.shape[:2]
        whole = np.full((rows + GAP + len(front), columns + GAP + side.shape[1], 3), GAP_GREY, np.uint8)
        whole[:rows, :columns], whole[:rows, columns + GAP :], whole[rows + GAP :, :columns] = views
        for name, x, y in (("xy", 0, 0), ("zy", columns + GAP, 0), ("xz", 0, rows + GAP)):
            text(whole, name, x + 5, y + 14, 0.45)
        return whole
