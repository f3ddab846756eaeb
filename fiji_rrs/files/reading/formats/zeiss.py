"""CZI. Each scene is a series, and the tiles of a mosaic are laid where the file says."""

from __future__ import annotations

from collections import Counter, defaultdict
from contextlib import ExitStack
from pathlib import Path
from xml.etree.ElementTree import Element, fromstring

import czifile
import numpy as np

from fiji_rrs.errors import ImageError
from fiji_rrs.files.reading.formats.stack import (
    CHANNEL,
    CUT_SHORT,
    FRAME,
    SLICE,
    STOPPED,
    Axes,
    Index,
    LeftOut,
    listed_seconds,
    samples_first,
)
from fiji_rrs.files.reading.formats.zeiss_tiles import Tile, tiles_of
from fiji_rrs.image import calibration, spacing

ROLES = {"C": CHANNEL, "Z": SLICE, "T": FRAME}


def open_series(path: Path, closing: ExitStack) -> list[Axes | LeftOut]:
    file = closing.enter_context(czifile.CziFile(closing.enter_context(path.open("rb"))))
    # Without these czifile would gather what tiles it finds, and a part would pass for the whole.
    if not all(0 < at < path.stat().st_size for at in (file.header.directory_position, file.header.metadata_position)):
        raise ImageError(f"{CUT_SHORT} (its index is missing)")
    about = fromstring(file.metadata().strip("\0") or "<none/>")
    scenes: dict[int, list[Tile]] = defaultdict(list)
    for tile in sorted(tiles_of(file), key=lambda tile: tile.start["M"]):  # a later tile covers an earlier one
        scenes[tile.start["S"]] += [] if tile.is_pyramid else [tile]
    names = {s.get("Index"): s.get("Name", "") for s in about.iterfind(".//Dimensions/S/Scenes/Scene")}
    return [
        _scene(tiles, about, names.get(str(number), "") * (len(scenes) > 1))
        for number, tiles in sorted(scenes.items())
        if tiles
    ]


def _scene(tiles: list[Tile], about: Element, label: str) -> Axes | LeftOut:
    # Some programs do not mark a pyramid's tiles. An image that is only stored coarser or finer is read as stored.
    whole = [tile for tile in tiles if tile.stored == (tile.size["Y"], tile.size["X"])]
    lost = {tile.start.get("C", 0) for tile in tiles} - {tile.start.get("C", 0) for tile in whole or tiles}
    tiles = whole or tiles
    zoom = np.divide(tiles[0].stored, (tiles[0].size["Y"], tiles[0].size["X"]))
    if not whole and len({tile.stored for tile in tiles}) > 1:
        return f"scene {label or 1}, whose tiles are stored at different scales"
    corners = np.rint([(tile.start["Y"], tile.start["X"]) for tile in tiles] * zoom).astype(int)
    corners -= corners.min(axis=0)
    rows, columns = map(int, (corners + [tile.stored for tile in tiles]).max(axis=0))
    if rows == 1:
        return "a line scan, which has no x and y"
    loops = sorted({axis for tile in tiles for axis in tile.size} - {"X", "Y"})
    if any(tile.size.get(axis, 1) > 1 for tile in tiles for axis in loops):
        return f"scene {label or 1}, whose tiles each hold several planes"
    steps = {axis: sorted({tile.start.get(axis, 0) for tile in tiles}) for axis in loops}
    planes = defaultdict(list)
    for tile, corner in zip(tiles, corners, strict=True):
        planes[tuple(tile.start.get(axis, 0) for axis in loops)].append((tile, corner))
    samples = 3 if any(tile.samples > 1 for tile in tiles) else 1
    heights = {(tile.start.get("C"), tile.start.get("Z", 0)) for tile in tiles}
    depths = Counter(channel for channel, _ in heights)
    flat = {channel: z for channel, z in heights if depths[channel] == 1}

    def plane(at: Index) -> np.ndarray:
        place = {axis: steps[axis][at[axis]] for axis in loops}
        if "Z" in place:  # a channel that was taken at one height stands for every slice
            place["Z"] = flat.get(place.get("C"), place["Z"])
        if not (parts := planes.get(tuple(place.values()))):
            raise ImageError(STOPPED)
        mosaic = np.zeros(0)
        for tile, (top, left) in parts:
            pixels = samples_first(tile.pixels().reshape(*tile.stored, -1))[:3]
            mosaic = mosaic if mosaic.size else np.zeros((samples, rows, columns), pixels.dtype)
            mosaic[:, top : top + tile.stored[0], left : left + tile.stored[1]] = pixels
        return mosaic

    width, height = (1e6 * float(about.findtext(f".//Scaling/Items/Distance[@Id='{a}']/Value") or 0) for a in "XY")
    channels = [channel.get("Name", "") for channel in about.iterfind(".//Image/Dimensions/Channels/Channel")]
    return Axes(
        (samples, rows, columns),
        {axis: len(starts) for axis, starts in steps.items()},
        ROLES,
        plane,
        calibration(width / float(zoom[1]), height / float(zoom[0]), "um"),
        label=label,
        is_rgb=samples == 3 and len(steps.get("C", ())) <= 1,
        seconds=listed_seconds(_seconds(about, steps.get("T", [0]))),
        slice_spacing=lambda: spacing(float(about.findtext(".//Scaling/Items/Distance[@Id='Z']/Value") or 0), "m"),
        notes=tuple(f"without the file's channel {c + 1}, which is stored at another scale" for c in sorted(lost)),
        channel_names=tuple(channels[c] for c in steps.get("C", [0]) if c < len(channels)),
    )


def _seconds(about: Element, frames: list[int]) -> list[float]:
    times = about.find(".//Information/Image/Dimensions/T/Positions")
    if times is None:
        return []
    if offsets := [float(part) for part in (times.findtext("List/Offsets") or "").split()]:
        return [offsets[frame - frames[0]] for frame in frames if frame - frames[0] < len(offsets)]
    return [float(times.findtext("Interval/Increment") or 0) * frame for frame in frames]
