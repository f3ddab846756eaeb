"""Train the evidence network on simulated cultures only, and export it for ONNX Runtime.

    python scripts/training/train.py fiji_rrs/evidence/network.onnx

Needs the `network` extra. docs/network.md gives the recipe.
"""

from __future__ import annotations

import argparse
import time
from pathlib import Path

import cv2
import torch
from exporting import export_onnx
from network import Network, disagreement, loss
from views import Views

FRESH_EVERY = 2  # steps
SETTLED = 0.4  # of the steps: a batch has few scenes, so from here on its statistics are not used
AGREEMENT = 4.0  # the weight of two views' disagreement in the loss


def train(network: Network, examples: Views, steps: int, rate: float, checkpoint: Path | None) -> None:
    # Muon takes matrices, so it is given each hidden kernel as a view of that shape.
    kernels = [p for p in network.parameters() if p.ndim == 4][1:-1]
    matrices = [p.detach().permute(0, 2, 3, 1).view(len(p), -1) for p in kernels]
    others = [p for p in network.parameters() if all(p is not kernel for kernel in kernels)]
    optimisers = [
        torch.optim.Muon(matrices, rate, weight_decay=0.03, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(others, rate, weight_decay=0),
    ]
    started, mean = time.perf_counter(), 0.0
    norms = [module for module in network.modules() if isinstance(module, torch.nn.BatchNorm2d)]
    for step in range(1, steps + 1):
        for norm in norms:
            norm.momentum = 0.005
            norm.train(step < SETTLED * steps)
        if step % FRESH_EVERY == 0:
            examples.refresh()
        fine, coarse, onto = examples.batch()
        with torch.autocast("cpu", torch.bfloat16):
            answer = network(fine[:, :1].contiguous(memory_format=torch.channels_last))
        error = loss(answer := answer.float().contiguous(), fine[:, 1:], coarse) + AGREEMENT * disagreement(
            answer, onto
        )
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
    export_onnx(network, torch.zeros(1, 1, 64, 64), axes, path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("out", type=Path)
    parser.add_argument("--steps", type=int, default=30000)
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
    train(network, Views(args.seed), args.steps, args.rate, args.checkpoint)
    export(network, args.out)


if __name__ == "__main__":
    main()
