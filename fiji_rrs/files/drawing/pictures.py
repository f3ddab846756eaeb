"""The overlay, HCA-Vision's three pictures, axons beside dendrites, and the maps of traces and somata."""

from __future__ import annotations

import io
from collections import defaultdict
from collections.abc import Iterable

import cv2
import numpy as np
import tifffile

from fiji_rrs.files.drawing import colours
from fiji_rrs.files.drawing.colours import Colour
from fiji_rrs.files.drawing.palette import cell_colours
from fiji_rrs.geometry import SUBPIXEL_BITS, fixed_point, polygon_centre, polygon_mask
from fiji_rrs.result import Result

DISPLAY_GAMMA = 0.6  # lifts faint neurites, so that the traces can be judged against them
DISPLAY_TOP = 215  # leaves the brightest greys duller than the traces
THUMBNAIL = 360  # px along the longer side
RAW_QUALITY = 90  # at which a neurite as faint as the noise still shows
LONGEST_JPEG = 65_500  # px, the format's limit
AXON, DENDRITE = colours.ORANGE, colours.SKY
WHOLE, BROKEN, PLAIN_GREY = colours.SKY, (255, 130, 0), 170
FULL_TINT = 0.4  # px of axon in a cell of the grid
GROUND_CELLS = 8  # of that grid, which outspan a bundle. The ground stays grey, so that the axons stand out of it.
TINT_GAIN = 1.25  # makes up for the ground's share of the light
KEY_ROOM = 400  # px of width that the key needs
FONT = cv2.FONT_HERSHEY_SIMPLEX


def picture_files(result: Result) -> dict[str, bytes]:
    drawn = overlay(result)
    files = {"overlay.png": png(drawn), "thumbnail.jpg": _thumbnail(drawn)}
    del drawn
    files["raw.jpg"] = _raw(result.pixels)
    files |= {"traces.png": png(trace_map(result)), "soma-labels.png": png(soma_labels(result))}
    if result.nuclei is not None:
        wrapped = (result.nuclei - 1) % np.iinfo(np.uint16).max + 1  # as the somata's numbers are
        files["nuclei-labels.png"] = png((wrapped * (result.nuclei > 0)).astype(np.uint16))
    palette = cell_colours(result.somata, result.traces)
    by_cell = [palette[segment.cell] for segment in result.traces]
    layers = result.tables["segments"]["layer"]
    by_layer = [colours.layer_colour(s.cell, layer) for s, layer in zip(result.traces, layers, strict=True)]
    is_axon = result.tables["segments"]["is_axon"]
    by_type = [
        AXON if axon else DENDRITE if s.cell else colours.UNOWNED
        for s, axon in zip(result.traces, is_axon, strict=True)
    ]
    own = [palette[soma.cell] for soma in result.somata]
    for name, lines, bodies in (
        ("by-cell", by_cell, own),
        ("by-layer", by_layer, [colours.SOMA] * len(own)),
        ("by-cell-and-layer", by_layer, own),
        ("by-type", by_type, [colours.SOMA] * len(own)),
    ):
        files[f"{name}.png"] = png(_diagram(result, lines, bodies))
    steps = dict(result.steps)
    if "degeneration" in steps:
        files["degeneration.png"] = png(_keyed(steps.pop("degeneration"), result))
    for number, (name, pixels) in enumerate(steps.items(), 1):
        buffer = io.BytesIO()
        tifffile.imwrite(buffer, pixels, compression="zlib")
        files[f"step-{number:02}-{name}.tif"] = buffer.getvalue()
    return files


def side_by_side(results: dict[str, Result]) -> np.ndarray:
    """Overlays of one image, each under its caption."""
    pictures = []
    for caption, result in results.items():
        pictures.append(cv2.copyMakeBorder(overlay(result), 30, 4, 4, 4, cv2.BORDER_CONSTANT))
        text(pictures[-1], caption, 8, 21, 0.6)
    return np.hstack(pictures)


def overlay(result: Result) -> np.ndarray:
    """The traces over the image, in OpenCV's order of blue, green and red."""
    picture = cv2.cvtColor(display(result.pixels), cv2.COLOR_GRAY2BGR)
    palette = cell_colours(result.somata, result.traces)
    draw(picture, ((segment.xy, palette[segment.cell]) for segment in result.traces), 1)
    draw(picture, ((np.vstack([s.outline, s.outline[:1]]), palette[s.cell]) for s in result.somata), 1)
    for soma in result.somata:
        x, y = polygon_centre(soma.outline)
        (width, height), _ = cv2.getTextSize(str(soma.cell), FONT, 0.4, 1)
        text(picture, str(soma.cell), round(x - width / 2), round(y + height / 2), 0.4)
    scale_bar(picture, result)
    return picture


def overlay_png(result: Result) -> bytes:
    return png(overlay(result))


def degeneration_picture(
    bright: np.ndarray, whole: np.ndarray, broken: np.ndarray, step: np.ndarray, beads: np.ndarray
) -> np.ndarray:
    """RGB: the image, tinted by its lengths of whole and of broken axon, which are on a grid of that step."""
    share = broken / np.maximum(whole + broken, 1e-9)
    tint = np.multiply.outer(1 - share, np.array(WHOLE, np.float32)) + np.multiply.outer(
        share, np.array(BROKEN, np.float32)
    )
    tint += (PLAIN_GREY - tint) * np.clip(1 - (whole + broken) / FULL_TINT, 0, 1)[..., None]
    large = cv2.resize(tint.astype(np.uint8), None, fx=step[0], fy=step[1])[: bright.shape[0], : bright.shape[1]]
    grey, span = display(bright), (round(GROUND_CELLS * step.mean()) | 1,) * 2
    ground = cv2.blur(cv2.erode(grey, np.ones(span, np.uint8)), span)
    picture = cv2.multiply(
        large, cv2.cvtColor(cv2.subtract(grey, ground), cv2.COLOR_GRAY2RGB), scale=TINT_GAIN / DISPLAY_TOP
    )
    picture = cv2.add(picture, cv2.cvtColor(ground // 2, cv2.COLOR_GRAY2RGB))
    for x, y in np.rint(beads).astype(int).tolist():
        cv2.circle(picture, (x, y), round(step.mean() / 2), colours.WHITE, cv2.FILLED)
    return np.asarray(picture)


def _keyed(tinted: np.ndarray, result: Result) -> np.ndarray:
    picture = cv2.cvtColor(tinted, cv2.COLOR_RGB2BGR)
    scale_bar(picture, result)
    zoom = max(min(picture.shape[:2]) / 1000, 0.7)
    if picture.shape[1] >= KEY_ROOM:
        text(
            picture, "blue: whole   orange: broken   white dots: beads", round(12 * zoom), round(26 * zoom), 0.6 * zoom
        )
    return picture


def trace_map(result: Result) -> np.ndarray:
    lines = [np.rint(segment.xy[:, :2]).astype(np.int32) for segment in result.traces]
    return cv2.polylines(np.zeros(result.pixels.shape, np.uint8), lines, False, 255)


def soma_labels(result: Result) -> np.ndarray:
    labels = np.zeros(result.pixels.shape, np.uint16)
    for soma in result.somata:
        window, mask = polygon_mask(soma.outline, labels.shape)
        labels[window][mask] = (soma.cell - 1) % np.iinfo(np.uint16).max + 1  # a long time-lapse can pass 16 bits
    return labels


def _diagram(result: Result, lines: list[Colour], bodies: list[Colour]) -> np.ndarray:
    picture = np.zeros((*result.pixels.shape, 3), np.uint8)
    draw(picture, zip((segment.xy for segment in result.traces), lines, strict=True), 2)
    for soma, colour in zip(result.somata, bodies, strict=True):
        cv2.fillPoly(picture, [fixed_point(soma.outline)], colour[::-1], cv2.LINE_AA, SUBPIXEL_BITS)
    scale_bar(picture, result)
    return picture


def display(pixels: np.ndarray) -> np.ndarray:
    some = pixels.ravel()[:: pixels.size // 200_000 * 2 + 1]
    low, high = np.quantile(some, [0.01, 0.998])
    span = float(high - low) or float(pixels.max()) - low or 1.0
    grey = np.empty(pixels.shape, np.uint8)
    for top in range(0, len(pixels), 256):
        strip = np.clip((pixels[top : top + 256] - np.float32(low)) / np.float32(span), 0, 1)
        grey[top : top + 256] = strip**DISPLAY_GAMMA * DISPLAY_TOP
    return grey


def draw(picture: np.ndarray, lines: Iterable[tuple[np.ndarray, Colour]], thickness: int) -> None:
    by_colour = defaultdict(list)
    for xy, colour in lines:
        by_colour[colour].append(fixed_point(xy[:, :2]))
    for colour, points in by_colour.items():
        cv2.polylines(picture, points, False, colour[::-1], thickness, cv2.LINE_AA, SUBPIXEL_BITS)


def scale_bar(picture: np.ndarray, result: Result) -> None:
    rows, columns = picture.shape[:2]
    if min(rows, columns) < 100:
        return
    per_pixel = result.pixel_size[0] if result.pixel_size else 1.0
    most = columns * per_pixel / 6
    decade = 10.0 ** np.floor(np.log10(most))
    size = max(k * decade for k in (1, 2, 5) if k * decade <= most)
    zoom = max(min(rows, columns) / 1000, 0.7)
    right, bottom, thickness = columns - round(20 * zoom), rows - round(20 * zoom), round(5 * zoom)
    left = right - round(size / per_pixel)
    picture[bottom - thickness - 1 : bottom + 1, left - 1 : right + 1] = 0
    picture[bottom - thickness : bottom, left:right] = 255
    label = f"{size:g} {result.summary['unit']}"
    text(picture, label, right - cv2.getTextSize(label, FONT, 0.6 * zoom, 1)[0][0], bottom - 3 * thickness, 0.6 * zoom)


def text(picture: np.ndarray, words: str, x: int, y: int, size: float) -> None:
    for dx, dy in ((-1, 0), (1, 0), (0, -1), (0, 1)):
        cv2.putText(picture, words, (x + dx, y + dy), FONT, size, (0, 0, 0), 1, cv2.LINE_AA)
    cv2.putText(picture, words, (x, y), FONT, size, colours.WHITE, 1, cv2.LINE_AA)


def png(picture: np.ndarray) -> bytes:
    return cv2.imencode(".png", picture)[1].tobytes()


def _raw(pixels: np.ndarray) -> bytes:
    """The overlay's own greys with nothing drawn on them, to judge the traces by."""
    grey = display(pixels)
    step = -(-max(grey.shape) // LONGEST_JPEG)
    return cv2.imencode(".jpg", grey[::step, ::step], [cv2.IMWRITE_JPEG_QUALITY, RAW_QUALITY])[1].tobytes()


def _thumbnail(picture: np.ndarray) -> bytes:
    size = np.maximum(np.array(picture.shape[1::-1]) * THUMBNAIL // max(*picture.shape[:2], THUMBNAIL), 1)
    return cv2.imencode(".jpg", cv2.resize(picture, size.tolist(), interpolation=cv2.INTER_AREA))[1].tobytes()
