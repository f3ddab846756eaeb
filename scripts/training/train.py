"""Train the evidence network on simulated cultures only, and export it for ONNX Runtime.

    python scripts/training/train.py fiji_rrs/evidence/network.onnx

Needs the `train` extra. docs/network.md gives the recipe.
"""

from __future__ import annotations

import argparse
import time
from pathlib import Path

import cv2
import numpy as np
import onnx
import torch
from network import Network, loss
from targets import DIRECTIONS, example

from fiji_rrs.simulate.scene import simulate
from fiji_rrs.simulate.variety import FIELD, random_recipe

CROP = 144
BATCH = 10
POOL = 2500  # scenes kept for replay, since simulating costs as much as learning
FRESH_EVERY = 2  # steps


class Examples:
    def __init__(self, seed: int) -> None:
        self.rng = np.random.default_rng(seed)
        self.pool: list[tuple[np.ndarray, np.ndarray]] = []
        for _ in range(200):
            self.refresh()

    def refresh(self) -> None:
        scene = simulate(FIELD, int(self.rng.integers(2**62)), random_recipe(self.rng))
        self.pool = [*self.pool[1 - POOL :], example(scene)]

    def batch(self) -> tuple[torch.Tensor, torch.Tensor]:
        fine, coarse = zip(*(self._crop() for _ in range(BATCH)), strict=True)
        return torch.from_numpy(np.stack(fine)), torch.from_numpy(np.stack(coarse))

    def _crop(self) -> tuple[np.ndarray, np.ndarray]:
        rng = self.rng
        fine, coarse = self.pool[rng.integers(len(self.pool))]
        y, x = rng.integers(0, (FIELD[0] - CROP) // 2 + 1, 2)
        fine = fine[:, 2 * y : 2 * y + CROP, 2 * x : 2 * x + CROP].astype(np.float32)
        coarse = coarse[:, y : y + CROP // 2, x : x + CROP // 2].astype(np.float32)
        turns = np.arange(DIRECTIONS)
        for axis in (1, 2):
            if rng.random() < 0.5:
                fine, coarse, turns = np.flip(fine, axis), np.flip(coarse, axis), turns[-np.arange(DIRECTIONS)]
        if rng.random() < 0.5:
            fine, coarse = fine.transpose(0, 2, 1), coarse.transpose(0, 2, 1)
            turns = turns[DIRECTIONS // 2 - np.arange(DIRECTIONS)]
        coarse = coarse[np.r_[0:3, 3 + turns]]
        fine[0] = np.arcsinh(fine[0] * rng.lognormal(0, 0.25))  # the noise estimate is never exact
        if rng.random() < 0.25:  # images are padded with zeros to a multiple of 16
            rows, columns = CROP // 2 - rng.integers(0, 8, 2)
            fine[:, 2 * rows :] = fine[:, :, 2 * columns :] = coarse[:, rows:] = coarse[:, :, columns:] = 0
        return fine, coarse


def train(network: Network, examples: Examples, steps: int, rate: float, checkpoint: Path | None) -> None:
    # Muon takes matrices, so it is given each hidden kernel as a view of that shape.
    kernels = [p for p in network.parameters() if p.ndim == 4][1:-1]
    matrices = [p.detach().permute(0, 2, 3, 1).view(len(p), -1) for p in kernels]
    others = [p for p in network.parameters() if all(p is not kernel for kernel in kernels)]
    optimisers = [
        torch.optim.Muon(matrices, rate, weight_decay=0.03, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(others, rate, weight_decay=0),
    ]
    started, mean = time.perf_counter(), 0.0
    for step in range(1, steps + 1):
        if step % FRESH_EVERY == 0:
            examples.refresh()
        fine, coarse = examples.batch()
        with torch.autocast("cpu", torch.bfloat16):
            answer = network(fine[:, :1].contiguous(memory_format=torch.channels_last))
        error = loss(answer.float(), fine[:, 1:], coarse)
        network.zero_grad()
        error.backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        for matrix, kernel in zip(matrices, kernels, strict=True):
            matrix.grad = kernel.grad.permute(0, 2, 3, 1).reshape(matrix.shape)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = rate * min(step / 100, 1, 1.5 * (1.005 - step / steps))
            optimiser.step()
        mean += error.item() / 500
        if step % 500 == 0 or step == steps:
            print(f"step {step}  loss {mean:.4f}  {time.perf_counter() - started:.0f} s", flush=True)
            mean = 0.0
            if checkpoint:
                torch.save(network.state_dict(), checkpoint)


def export(network: Network, path: Path) -> None:
    axes = {"contrast": {2: "rows", 3: "columns"}, "answer": {2: "half_rows", 3: "half_columns"}}
    names = {"input_names": ["contrast"], "output_names": ["answer"]}
    torch.onnx.export(network.eval(), (torch.zeros(1, 1, 64, 64),), path, dynamo=False, dynamic_axes=axes, **names)
    model = onnx.load(path)
    for node in model.graph.node:
        node.doc_string = ""  # would hold paths of the training machine
    onnx.save(model, path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("out", type=Path)
    parser.add_argument("--steps", type=int, default=20000)
    parser.add_argument("--rate", type=float, default=4e-3)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--checkpoint", type=Path, help="PyTorch weights: started from if present, and kept up to date")
    args = parser.parse_args()
    torch.set_num_threads(args.threads)
    cv2.setNumThreads(1)
    torch.manual_seed(args.seed)
    network = Network().to(memory_format=torch.channels_last)
    if args.checkpoint and args.checkpoint.exists():
        network.load_state_dict(torch.load(args.checkpoint, weights_only=True))
    train(network, Examples(args.seed), args.steps, args.rate, args.checkpoint)
    export(network, args.out)


if __name__ == "__main__":
    main()
