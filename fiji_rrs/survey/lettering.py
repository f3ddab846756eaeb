"""Find scale bars and lettering that were burnt into an image.

Leaving out a neurite is worse than tracing a bar. So a bar with a caption may be a little blurred and lie anywhere,
but a bar or a word by itself must be crisp, even, and near the image's edge.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import cv2
import numpy as np

from fiji_rrs.image import Image
from fiji_rrs.survey.ink import Ink, inked_places

SMALLEST_IMAGE = 64  # px
HALF = 0.55  # of full cover: the outline of what is drawn
SHORTEST_BAR = 16  # px
SLENDER = 3.5  # a bar is at least this many times as long as it is thick
LONGEST_BAR = 0.7  # of the image's longer side
EVEN_SHARE = 0.75  # of a bar's length has one cross-section; the rest may have ticks, or neurites that touch it
GLYPH_HEIGHTS = (5, 0.2)  # px, and share of the image's longer side
STROKES = 0.85  # of its convex hull: a glyph that fills less is made of strokes, as no soma or bead is
CRISP, SOFT = 1.15, 2.0  # px over which an outline fades: smoothed type has under 1, and a resized export more
MARGIN = 0.25  # of the image's side: the strip along its edges in which lettering is put
CORNER = 0.15  # likewise, for the single letter that names a panel
PADDING = 4  # px around a mark, for smoothing and JPEG's ripples
SLOPING = 0.1  # of the changes from pixel to pixel go on in the same direction; in noise a third do
STARK = 0.03  # of the image's range: most changes in a mask are larger
SURE_WORD = 4  # glyphs; one less will do beside a bar. Fewer count only in a colour that the culture lacks...
FOREIGN = 0.2  # ...which the rest of the image has on less than this share of the mark's area
MOST_PIECES = 60  # in a window: more are speckle
ENLARGED = 3  # times, about: an export that was enlarged so much is crisp again once it is shrunk


@dataclass(frozen=True)
class Mark:
    kind: str  # as the notes name it
    corners: np.ndarray  # (x, y) in whole pixels


@dataclass(frozen=True)
class _Bar:
    centre: np.ndarray
    axes: np.ndarray  # unit vectors along and across it, as rows
    length: float
    thickness: float
    is_plain: bool  # crisp, level or upright, and free of noise


@dataclass(frozen=True)
class _Find:
    is_bar: bool
    points: np.ndarray  # (x, y) in the window
    is_slight: bool = False  # pieces of a saturated neurite could look like it
    has_sure_caption: bool = False


def find_lettering(image: Image) -> list[Mark]:
    if min(image.shape) < SMALLEST_IMAGE or _is_drawing(image):
        return []
    finds = _finds(image)
    return _marks(finds) + ([] if any(find.has_sure_caption for _, find in finds) else _enlarged_bars(image))


def _marks(finds: list[tuple[Ink, _Find]]) -> list[Mark]:
    outlines = [_padded(find.points + ink.corner) for ink, find in finds]
    bars, words = list[np.ndarray](), list[np.ndarray]()
    for (ink, find), outline in zip(finds, outlines, strict=True):
        if not find.is_slight or ink.pixels_elsewhere(outlines) < FOREIGN * cv2.contourArea(outline):
            (bars if find.is_bar else words).append(outline)
    # A caption is also found as a word, and is not named twice.
    is_caption = [any(cv2.intersectConvexConvex(word, bar)[0] > 0 for bar in bars) for word in words]
    return [Mark("a scale bar", bar) for bar in bars] + [
        Mark("a scale bar" if captions else "lettering", word) for word, captions in zip(words, is_caption, strict=True)
    ]


def _finds(image: Image) -> list[tuple[Ink, _Find]]:
    return [(ink, find) for ink in inked_places(image) for find in _drawn(ink, np.array(image.shape[::-1]))]


def _enlarged_bars(image: Image) -> list[Mark]:
    """Shrinking makes neurites crisp too, so only a bar with a sure caption counts."""
    if image.channels.dtype != np.uint8 or min(image.shape) < ENLARGED * SMALLEST_IMAGE:
        return []
    rows, columns = (size // ENLARGED for size in image.shape)
    whole = image.channels[:, : ENLARGED * rows, : ENLARGED * columns]
    small = np.array([cv2.resize(plane, (columns, rows), interpolation=cv2.INTER_AREA) for plane in whole])
    return [
        Mark("a scale bar", ENLARGED * _padded(find.points + ink.corner) + ENLARGED // 2)
        for ink, find in _finds(replace(image, channels=small, region=None))
        if find.has_sure_caption
    ]


def _padded(points: np.ndarray) -> np.ndarray:
    centre, (width, height), angle = cv2.minAreaRect(points.astype(np.float32))
    return np.rint(cv2.boxPoints((centre, (width + 2 * PADDING, height + 2 * PADDING), angle))).astype(np.int32)


def _is_drawing(image: Image) -> bool:
    """Whether it is made of flat patches, as a mask is. There every neurite is as crisp and even as ink."""
    rows = np.nan_to_num(
        image.channels[:, :: max(image.shape[0] // SMALLEST_IMAGE, 1)].astype(np.float32), posinf=0, neginf=0
    )
    changes = np.diff(rows)
    signs, count = np.sign(changes), np.count_nonzero(changes)
    # In a dim image of 8 bits, noise is single steps up and down, which make no slopes either.
    is_stark = 2 * np.count_nonzero(np.abs(changes) > STARK * np.ptp(rows)) > count
    return bool(is_stark and np.count_nonzero(signs[..., 1:] * signs[..., :-1] > 0) < SLOPING * count)


def _drawn(ink: Ink, size: np.ndarray) -> list[_Find]:
    mask = (ink.cover > HALF).view(np.uint8)
    pieces = _pieces(mask)
    if len(pieces) > MOST_PIECES:
        return []
    glyphs = [piece for piece in pieces if _is_whole(piece, mask)]

    def from_edge(points: np.ndarray) -> np.ndarray:
        middle = (points.mean(axis=0) + ink.corner) / size
        return np.asarray(np.minimum(middle, 1 - middle))

    found, tallest = [], GLYPH_HEIGHTS[1] * size.max()
    for bar in _bars(ink, mask, glyphs, LONGEST_BAR * size.max()):
        points = _with_ticks(bar, mask)
        if captioned := _caption(bar, glyphs, ink, tallest):
            caption, count = captioned
            is_sure = count >= SURE_WORD - 1
            found += [_Find(True, part, not is_sure, is_sure) for part in (points, caption)]
        elif bar.is_plain and from_edge(points).min() < MARGIN:
            found.append(_Find(True, points, bar.length < 2 * SHORTEST_BAR))
    for axes in (np.eye(2), np.eye(2)[::-1]):
        for row in _rows(glyphs, axes, tallest):
            edge = from_edge(points := np.vstack(row))
            is_placed = edge.min() < MARGIN if len(row) > 2 else edge.max() < CORNER
            if is_placed and _is_word(row, axes, ink):
                found.append(_Find(False, _box(points, axes), len(row) < SURE_WORD or not _stands_clear(points, ink)))
    labels = (piece for piece in glyphs if _is_label(piece, mask) and from_edge(piece).min() < MARGIN)
    return found + [_Find(False, piece) for piece in labels]


def _pieces(mask: np.ndarray) -> list[np.ndarray]:
    """The outline of each, as (x, y)."""
    return [contour[:, 0] for contour in cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]]


def _is_whole(piece: np.ndarray, mask: np.ndarray) -> bool:
    """Whether it is more than a speck, and is not cut by the window."""
    x, y, width, height = cv2.boundingRect(piece)
    return max(width, height) >= GLYPH_HEIGHTS[0] and 0 < x < mask.shape[1] - width and 0 < y < len(mask) - height


def _bars(ink: Ink, mask: np.ndarray, whole: list[np.ndarray], longest: float) -> list[_Bar]:
    """Level and upright runs are tried too, which frees a bar from the neurites that touch it."""
    run = SHORTEST_BAR + 1
    runs = [cv2.morphologyEx(mask, cv2.MORPH_OPEN, np.ones(shape, np.uint8)) for shape in ((1, run), (run, 1))]
    bars: list[_Bar] = []
    for piece in [*_pieces(runs[0]), *_pieces(runs[1]), *whole]:
        centre, sides, degrees = cv2.minAreaRect(piece)
        length, breadth = max(sides) + 1, min(sides) + 1
        is_known = any(np.hypot(*(bar.centre - centre)) < bar.length / 2 for bar in bars)
        if max(SHORTEST_BAR, SLENDER * breadth) <= length <= longest and not is_known:
            angle = np.radians(degrees + 90 * (sides[1] > sides[0]))
            axes = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
            bars += filter(None, [_as_bar(ink, np.array(centre), axes, round(length), round(breadth))])
    return bars


def _as_bar(ink: Ink, centre: np.ndarray, axes: np.ndarray, length: int, breadth: int) -> _Bar | None:
    """A bar has one cross-section all along, clear sides, and two ends."""
    room = 4
    size = np.array([length, breadth]) + 2 * room
    origin = centre - (size - 1) / 2 @ axes
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    strip = cv2.warpAffine(
        ink.cover, np.c_[axes.T, origin], size.tolist(), flags=flags, borderMode=cv2.BORDER_REPLICATE
    )
    body = strip[:, room:-room]
    section = np.sort(body)[:, length // 2]
    rows = np.flatnonzero(section > HALF)
    if not len(rows) or np.ptp(rows) >= len(rows) or not 0.75 < section.max() < 1.25:
        return None
    near = slice(max(rows[0] - 3, 0), rows[-1] + 4)
    is_even = np.mean(np.abs(body - section[:, None])[near].max(axis=0) < 0.25) >= EVEN_SHARE
    ends = strip[rows][:, [0, -1]].mean(axis=0)
    if not is_even or np.abs(section[near][[0, -1]]).max() > 0.2 or ends.max() > 0.4:
        return None
    fading = np.count_nonzero((section > 0.12) & (section < 0.85))
    spine = body[rows[len(rows) // 2]]
    ripple, noise = (np.median(np.abs(np.diff(line))) for line in (spine, body[0]))
    is_plain = (
        np.abs(axes).max() > 0.9999
        and len(rows) > 1
        and fading <= (2 if len(rows) > 3 else 0)
        and ripple <= max(noise / 2, 2 * ink.grey_level)
        and np.abs(ends).min() < 0.1
    )
    return _Bar(origin + [(size[0] - 1) / 2, rows.mean()] @ axes, axes, length, len(rows), bool(is_plain))


def _with_ticks(bar: _Bar, mask: np.ndarray) -> np.ndarray:
    """The corners of a bar and of the ticks at its ends."""
    along, across = bar.axes @ (np.argwhere(mask)[:, ::-1] - bar.centre).T
    reach = bar.thickness / 2 + max(0.08 * bar.length, 2 * bar.thickness)
    at_ends = [across[(np.abs(along - end * bar.length / 2) < 2) & (np.abs(across) < reach)] for end in (-1, 1)]
    low = max(end.min(initial=-bar.thickness / 2) for end in at_ends)  # a tick is at both ends, and a neurite is not
    high = min(end.max(initial=bar.thickness / 2) for end in at_ends)
    return np.asarray(bar.centre + [(end * bar.length / 2, side) for end in (-1, 1) for side in (low, high)] @ bar.axes)


def _caption(bar: _Bar, glyphs: list[np.ndarray], ink: Ink, tallest: float) -> tuple[np.ndarray, int] | None:
    """The corners of the row of glyphs beside a bar, and their number. An upright bar's caption may be level."""
    apart = [
        glyph
        for glyph in glyphs
        if np.abs((glyph - bar.centre) @ bar.axes[1]).min() > bar.thickness / 2
        or np.abs((glyph - bar.centre) @ bar.axes[0]).min() > bar.length / 2 + 1
    ]
    for axes in (bar.axes, bar.axes[::-1]):
        for row in _rows(apart, axes, tallest):
            points = np.vstack(row)
            height = np.ptp(points @ axes[1]) + 1
            gap = (np.abs((points - bar.centre) @ bar.axes.T) - [bar.length / 2, bar.thickness / 2]).max(axis=1).min()
            is_type = len(row) > (0 if bar.is_plain else 1) and any(_has_strokes(glyph, ink) for glyph in row)
            is_beside = gap < 3 * height and height < 0.7 * bar.length
            if is_type and is_beside and _stands_on_a_line(row, axes, 0.5) and _fading(points, ink) < SOFT:
                return _box(points, axes), len(row)
    return None


def _rows(glyphs: list[np.ndarray], axes: np.ndarray, tallest: float) -> list[list[np.ndarray]]:
    """Runs of glyphs of like height that stand side by side along the first axis. The longest comes first."""
    boxes = [(glyph, (turned := glyph @ axes.T).min(axis=0), turned.max(axis=0) + 1) for glyph in glyphs]
    rows: list[list[tuple[np.ndarray, np.ndarray, np.ndarray]]] = []
    for glyph, low, high in sorted(boxes, key=lambda box: box[1][0]):
        if not GLYPH_HEIGHTS[0] - 0.5 <= (height := high[1] - low[1]) <= tallest or high[0] - low[0] > 5 * height:
            continue
        for row in rows:
            _, last_low, last_high = row[-1]
            shorter, taller = sorted((height, last_high[1] - last_low[1]))
            shared = min(high[1], last_high[1]) - max(low[1], last_low[1])
            if shorter > 0.45 * taller and shared > 0.6 * shorter and low[0] - last_high[0] < 1.4 * taller:
                row.append((glyph, low, high))
                break
        else:
            rows.append([(glyph, low, high)])
    return [[glyph for glyph, _, _ in row] for row in sorted(rows, key=len, reverse=True)]


def _is_word(row: list[np.ndarray], axes: np.ndarray, ink: Ink) -> bool:
    """Type stands on a line, in strokes of one colour. The fewer its glyphs, the larger and crisper they must be."""
    height = np.ptp(np.vstack(row) @ axes[1]) + 1
    is_short = len(row) < 3
    if height < (14 if is_short else 6) or 2 * sum(_has_strokes(glyph, ink) for glyph in row) < len(row):
        return False
    peaks = np.array([_around(glyph, ink, 0).max() for glyph in row])
    return bool(
        _stands_on_a_line(row, axes, 0.7)
        and (not is_short or np.ptp(np.vstack(row) @ axes[0]) < 1.3 * height * len(row))
        and peaks.min() > 0.75
        and peaks.max() < (1.1 if is_short else 1.3)
        and _fading(np.vstack(row), ink) < (0.8 if is_short else 1) * CRISP
    )


def _stands_on_a_line(row: list[np.ndarray], axes: np.ndarray, share: float) -> bool:
    """Whether more than that share of the glyphs end at one level. The rest may hang below it, as µ does."""
    spans = np.array([((across := glyph @ axes[1]).min(), across.max()) for glyph in row])
    on_line = (np.abs(spans[:, None] - spans) <= max(0.05 * np.ptp(spans), 1.2)).sum(axis=1).max()
    return bool(on_line > share * len(row))


def _stands_clear(points: np.ndarray, ink: Ink) -> bool:
    """Whether the space above and below a word is empty, as it is not among cells and neurites."""
    own, near = (np.abs(_around(points, ink, room)) > 0.3 for room in (2, 2 + int(np.ptp(points, axis=0).min()) // 2))
    return bool(near.sum() - own.sum() < 0.05 * (near.size - own.size))


def _is_label(piece: np.ndarray, mask: np.ndarray) -> bool:
    """Whether it is a filled rectangle with glyphs cut out of it."""
    x, y, width, height = cv2.boundingRect(piece)
    if min(width, height) < 2 * GLYPH_HEIGHTS[0] or cv2.contourArea(piece) < 0.99 * (width - 1) * (height - 1):
        return False
    return len(_pieces(1 - mask[y + 1 : y + height - 1, x + 1 : x + width - 1])) > 2


def _has_strokes(glyph: np.ndarray, ink: Ink) -> bool:
    hull = cv2.convexHull(glyph)
    area = cv2.contourArea(hull) + cv2.arcLength(hull, True) / 2 + 1  # in whole pixels
    return bool(np.count_nonzero(_around(glyph, ink, 0) > HALF) < STROKES * area)


def _around(points: np.ndarray, ink: Ink, room: int) -> np.ndarray:
    (left, top), (right, bottom) = np.maximum(points.min(axis=0) - room, 0), points.max(axis=0) + room + 1
    return ink.cover[top:bottom, left:right]


def _fading(points: np.ndarray, ink: Ink) -> float:
    """Over how many pixels the outlines about these points fade. Glow and dimmer neurites add to it."""
    cover = _around(points, ink, 3)
    mask = cover > HALF
    outline = np.count_nonzero(mask[1:] != mask[:-1]) + np.count_nonzero(mask[:, 1:] != mask[:, :-1])
    return np.count_nonzero((cover > 0.15) & (cover < 0.75)) / max(0.85 * outline, 1)


def _box(points: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """The corners of a row of glyphs, with room for dots and accents."""
    low, high = (turned := points @ axes.T).min(axis=0), turned.max(axis=0)
    room = 0.15 * (high[1] - low[1])
    return np.array([(x, y) for x in (low[0] - room, high[0] + room) for y in (low[1] - room, high[1] + room)]) @ axes
