"""Evidence from a small U-Net that was trained on simulated cultures (docs/network.md)."""

from __future__ import annotations

from functools import cache
from importlib.resources import files

import numpy as np
import onnxruntime

from fiji_rrs.evidence.levels import Levels
from fiji_rrs.evidence.maps import DIRECTIONS, FULL, GROWTH_STEPS, WIDTH_STEPS, Cues
from fiji_rrs.evidence.tiles import GRID, Tile, for_each_tile, halved
from fiji_rrs.work import Progress


def learned_maps(pixels: np.ndarray, levels: Levels, progress: Progress) -> tuple[np.ndarray, Cues]:
    centre = np.zeros(pixels.shape, np.uint8)
    half = tuple((size + 1) // 2 for size in pixels.shape)
    soma, core, log_width, fork = np.zeros((4, *half), np.uint8)
    cues = Cues(soma, core, log_width, fork, np.zeros((*half, 2), np.int8), np.zeros((*half, DIRECTIONS), np.uint8))
    network = _network()

    def fill(tile: Tile) -> None:
        contrast = levels.contrast(pixels, *tile.read)
        rows, columns = contrast.shape
        padded = np.zeros((1, 1, rows + -rows % GRID, columns + -columns % GRID), np.float32)
        np.arcsinh(contrast, out=padded[0, 0, :rows, :columns])
        answer = network.run(None, {"contrast": padded})[0][0][:, *halved(tile.keep)]
        cues.log_width[halved(tile.write)] = np.clip(answer[6] * WIDTH_STEPS, 0, FULL)
        cues.growth[halved(tile.write)] = np.clip(np.rint(answer[8:10] * GROWTH_STEPS), -127, 127).transpose(1, 2, 0)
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


@cache
def _network() -> onnxruntime.InferenceSession:
    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1  # tiles run side by side instead
    options.enable_mem_pattern = False  # would reserve a block for each tile size
    weights = files("fiji_rrs.evidence").joinpath("network.onnx").read_bytes()
    return onnxruntime.InferenceSession(weights, options, providers=["CPUExecutionProvider"])
