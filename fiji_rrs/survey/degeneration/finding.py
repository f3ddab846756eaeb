"""Run the network on a grid that suits the axons' width, and sum up its answers."""

from __future__ import annotations

import cv2
import numpy as np

from fiji_rrs.evidence.levels import estimate_levels
from fiji_rrs.evidence.tiles import GRID, Tile, for_each_tile, halved
from fiji_rrs.files.drawing.pictures import degeneration_picture
from fiji_rrs.measures.degeneration import Degeneration
from fiji_rrs.sessions import session, shipped_weights
from fiji_rrs.survey.degeneration.inputs import BEAD, BROKEN, NOISE_LAG, WHOLE, WIDTH, network_inputs
from fiji_rrs.work import quietly

WORKING_WIDTH = 3.2  # px
WIDEST_AS_IS = 4.2  # px; wider axons are looked at on a coarser grid, on which they have the working width
FIRST_STEP = 2.0  # the width is first judged on this grid, since the grain of an enlarged image passes for fragments
MOST_LOOKS = 3  # at ever coarser grids, since the width of very wide axons is first put too low
THINNEST_JUDGED = 2.4  # px; the network gives about 2 for all that is thinner
LEAST_DENSITY = 0.05  # px of axon in a cell of 2 × 2. Less is the network's doubt about empty ground, which adds up.
LIKELY_BEAD = -1.0  # log odds. It is under 0 since doubt about a bead's centre spreads its chance over several cells.
BEAD_DIP, BEAD_REACH = 1.0, 4  # log odds, and cells: peaks so near with less of a dip between them are one large bead


def find_degeneration(bright: np.ndarray, region: np.ndarray | None, width: float | None) -> Degeneration:
    """`width` is that of a typical axon in px, if the user gave it."""
    width = width or _axon_width(bright, region)
    maps, lengths, steps = _look(bright, region, width / WORKING_WIDTH if width > WIDEST_AS_IS else 1.0)
    beads = (2 * np.argwhere(_bead_centres(maps[BEAD]) & lengths.any(axis=0))[:, ::-1] + 1) * steps - 0.5
    whole, broken = (float(lengths[kind].sum(dtype=float) * steps.mean()) for kind in (WHOLE, BROKEN))
    picture = degeneration_picture(bright, lengths[WHOLE], lengths[BROKEN], 2 * steps, beads)
    return Degeneration(whole, broken, len(beads), WORKING_WIDTH * float(steps.mean()), picture)


def _axon_width(bright: np.ndarray, region: np.ndarray | None) -> float:
    width, step = WORKING_WIDTH, FIRST_STEP
    for _ in range(MOST_LOOKS):
        maps, lengths, _steps = _look(bright, region, step)
        seen = float(np.exp(np.average(maps[WIDTH], weights=lengths.sum(axis=0)))) if lengths.any() else 0.0
        if seen < THINNEST_JUDGED:
            break
        width = step * seen
        if seen <= WIDEST_AS_IS:
            break
        step = width / WORKING_WIDTH
    return width


def _look(bright: np.ndarray, region: np.ndarray | None, step: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """On a grid of about that step: the network's answers, the lengths among them that count, and the exact steps."""
    size = np.maximum(np.rint(np.array(bright.shape[::-1]) / step), 1).astype(int)
    maps = _maps(
        bright if step == 1 else cv2.resize(bright.astype(np.float32), size.tolist(), interpolation=cv2.INTER_AREA)
    )
    lengths = np.exp(maps[:BEAD])
    shown = lengths.sum(axis=0) >= LEAST_DENSITY
    if region is not None:
        shown &= cv2.resize(region.view(np.uint8), shown.shape[::-1], interpolation=cv2.INTER_NEAREST_EXACT) > 0
    return maps, lengths * shown, np.array(bright.shape[::-1]) / size


def _bead_centres(odds: np.ndarray) -> np.ndarray:
    """The peaks that the flood from no higher one reaches."""
    flood = sunk = odds - np.float32(BEAD_DIP)
    for _ in range(BEAD_REACH):
        flood = np.minimum(cv2.dilate(flood, np.ones((3, 3), np.uint8)), odds)
    return np.asarray((odds > LIKELY_BEAD) & (flood == sunk))


def _maps(pixels: np.ndarray) -> np.ndarray:
    levels, network = estimate_levels(pixels, NOISE_LAG), session(shipped_weights("fiji_rrs.survey.degeneration"))
    maps = np.full((4, *((size + 1) // 2 for size in pixels.shape)), -np.inf, np.float32)

    def fill(tile: Tile) -> None:
        inputs = network_inputs(levels.contrast(pixels, *tile.read))
        padded = np.pad(inputs, [(0, 0), *((0, -size % GRID) for size in inputs.shape[1:])])
        maps[:, *halved(tile.write)] = network.run(None, {"stain": padded[None]})[0][0][:, *halved(tile.keep)]

    if levels.noise:
        for_each_tile(pixels.shape, fill, quietly)
    return maps
