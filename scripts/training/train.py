"""Train the evidence network on simulated cultures only, and export it for ONNX Runtime.

    python scripts/training/train.py fiji_rrs/evidence/network.onnx

Needs the `network` extra. docs/network.md gives the recipe.
"""

from __future__ import annotations

import argparse
import time
from pathlib import Path

import cv2
import numpy as np
import torch
from exporting import export_onnx, to_eight_bits
from muon import Optimiser
from network import Network, departure, disagreement, exported, loss
from views import LiveViews, Views

FRESH_EVERY, SAVED_EVERY = 3, 500  # steps
SETTLED = 0.4  # of the steps: a batch has few scenes, so from here on its statistics are not used
AGREEMENT = 8.0  # the weight of two views' disagreement. Less finds more faint lines, but repeats less well.
CALIBRATING = 150  # scenes, from which the ranges of the eight-bit copy are taken
KEEPING = 30.0  # the weight of departing from the somata that are to be kept


def train(network: Network, examples: Views, steps: int, rate: float, out: Path, kept: Network | None) -> None:
    """The network's somata are held to those of the one that is `kept`."""
    kernels = [each for each in network.parameters() if each.ndim == 4]
    norms = [module for module in network.modules() if isinstance(module, torch.nn.BatchNorm2d)]
    optimiser = Optimiser(kernels[1:-1], network.parameters(), rate, decay=0.03, is_folded=not norms)
    started, mean = time.perf_counter(), 0.0
    for step in range(1, steps + 1):
        for norm in norms:
            norm.momentum = 0.005
            norm.train(step < SETTLED * steps)
        if step % FRESH_EVERY == 0:
            examples.refresh()
        error = batch_error(network, examples, kept)
        optimiser.step(error, step / steps)
        mean += error.item() / SAVED_EVERY
        if step % SAVED_EVERY == 0 or step == steps:
            print(f"step {step}  loss {mean:.4f}  {time.perf_counter() - started:.0f} s", flush=True)
            mean = 0.0
            export(network, out)


def batch_error(network: Network, examples: Views, kept: Network | None, in_half: bool = True) -> torch.Tensor:
    """On a new batch. With `in_half`, the networks run in bfloat16 where the processor has it."""
    fine, coarse, onto, strictness = examples.batch()
    with torch.autocast("cpu", torch.bfloat16, enabled=in_half and torch.cpu._is_avx512_bf16_supported()):
        answer, before = answer_of(network, fine), answer_of(kept, fine) if kept else None
    error = loss(answer, fine[:, 1:], coarse, examples.bodies) + AGREEMENT * disagreement(answer, onto, strictness)
    return error if before is None else error + KEEPING * departure(answer, before)


def answer_of(network: Network, fine: torch.Tensor) -> torch.Tensor:
    return network(fine[:, :1].contiguous(memory_format=torch.channels_last)).float().contiguous()


def export(network: Network, path: Path) -> None:
    axes = {"contrast": {2: "rows", 3: "columns"}, "answer": {2: "half_rows", 3: "half_columns"}}
    export_onnx(network, torch.zeros(1, 1, 64, 64), axes, path)


def export_in_eight_bits(path: Path, views: Views) -> None:
    contrasts = (np.arcsinh(fine[:1].astype(np.float32)) for fine, *_ in views.pool[-CALIBRATING:])
    to_eight_bits(path, path.with_stem(f"{path.stem}-8-bit"), contrasts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("out", type=Path, help="started from if present, and kept up to date")
    parser.add_argument("--steps", type=int, default=30000)
    parser.add_argument("--rate", type=float, default=4e-3, help="a tenth of this suits a trained network")
    parser.add_argument("--transmitted", action="store_true", help="on unstained cells")
    parser.add_argument("--somata-of", type=Path, help="an earlier network, whose somata this one should keep to")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--threads", type=int, default=1)
    args = parser.parse_args()
    torch.set_num_threads(args.threads)
    cv2.setNumThreads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(args.seed)
    network = exported(args.out) if args.out.exists() else Network()
    views = (LiveViews if args.transmitted else Views)(args.seed)
    kept = args.somata_of and exported(args.somata_of).requires_grad_(False).to(memory_format=torch.channels_last)
    train(network.to(memory_format=torch.channels_last), views, args.steps, args.rate, args.out, kept)
    if not args.transmitted:
        export_in_eight_bits(args.out, views)


if __name__ == "__main__":
    main()
