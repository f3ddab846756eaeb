"""Evidence from a small U-Net that was trained on simulated cultures (docs/network.md)."""

from __future__ import annotations

import numpy as np

from fiji_rrs.evidence.bands import dithered
from fiji_rrs.evidence.levels import Levels
from fiji_rrs.evidence.maps import DIRECTIONS, FULL, GROWTH_STEPS, WIDTH_STEPS, Cues
from fiji_rrs.evidence.networks import FOR_STAINS, LINES, Network
from fiji_rrs.evidence.tiles import GRID, Tile, for_each_tile, halved, is_huge
from fiji_rrs.sessions import compressed
from fiji_rrs.work import Progress

# Log odds. The thresholds allow for a network that doubts real lines, since it knows only simulated ones.
# One that was taught has no such doubt.
TAUGHT_SURENESS = 0.8


def learned_maps(
    pixels: np.ndarray, levels: Levels, progress: Progress, network: Network = FOR_STAINS
) -> tuple[np.ndarray, Cues]:
    centre = np.zeros(pixels.shape, np.uint8)
    half = tuple((size + 1) // 2 for size in pixels.shape)
    soma, core, log_width, fork = np.zeros((4, *half), np.uint8)
    cues = Cues(soma, core, log_width, fork, np.zeros((*half, 2), np.int8), np.zeros((*half, DIRECTIONS), np.uint8))

    def fill(tile: Tile) -> None:
        contrast = levels.contrast(pixels, *tile.read)
        if levels.is_banded and network == FOR_STAINS:
            contrast = dithered(contrast, levels)
        rows, columns = contrast.shape
        padded = np.zeros((1, 1, rows + -rows % GRID, columns + -columns % GRID), np.float32)
        padded[0, 0, :rows, :columns] = compressed(contrast)
        answer = network.answer(padded, is_huge(pixels.shape))[:, *halved(tile.keep)]
        cues.log_width[halved(tile.write)] = np.clip(answer[6] * WIDTH_STEPS, 0, FULL)
        cues.growth[halved(tile.write)] = np.clip(np.rint(answer[8:10] * GROWTH_STEPS), -127, 127).transpose(1, 2, 0)
        answer[:4] -= TAUGHT_SURENESS * (LINES in network.taught)
        chances = _as_bytes(answer)
        for corner in range(4):
            part = centre[tile.write][corner // 2 :: 2, corner % 2 :: 2]
            part[:] = chances[corner, : part.shape[0], : part.shape[1]]
        cues.soma[halved(tile.write)], cues.core[halved(tile.write)] = chances[4:6]
        cues.fork[halved(tile.write)] = chances[7]
        cues.directions[halved(tile.write)] = chances[10:].transpose(1, 2, 0)

    if levels.noise:
        for_each_tile(pixels.shape, fill, progress)
    return centre, cues


def _as_bytes(logits: np.ndarray) -> np.ndarray:
    """The logistic function, worked in place."""
    logits *= 0.5
    np.tanh(logits, out=logits)
    logits *= FULL / 2
    logits += FULL / 2 + 0.5
    return logits.astype(np.uint8)
