"""Train the network that tells whole axons from broken ones, on simulated fields alone.

python scripts/training/degeneration.py fiji_rrs/survey/degeneration/network.onnx
"""

from __future__ import annotations

import argparse
import time
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
import torch
from exporting import export_onnx
from torch import Tensor, nn
from torch.nn import functional

from fiji_rrs.evidence.levels import estimate_levels
from fiji_rrs.simulate.axons import any_axons, any_picture, grow_axons
from fiji_rrs.simulate.fields import log_uniform
from fiji_rrs.survey.degeneration.inputs import BEAD, BROKEN, NOISE_LAG, WHOLE, WIDTH, network_inputs

FIELD, CROP, BATCH = 128, 80, 8
POOL = 5000  # fields kept for replay, since simulating costs as much as learning
FRESH_EVERY = 3  # steps
FAINTEST = 2.0  # times the noise: a fainter axon or bead counts for less, since it cannot be seen
TOTALS = 2.0  # the weight of the errors of a crop's two sums, which the index is made of
KINDS = 2.0  # the further weight of telling whole from broken, which matters more than an axon's exact place


def _layer(inputs: int, outputs: int, size: int = 3, stride: int = 1) -> nn.Sequential:
    convolution = nn.Conv2d(inputs, outputs, size, stride, (size - 1) // 2, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.down = nn.ModuleList(
            [
                nn.Sequential(_layer(2, 32, 6, 2), _layer(32, 32)),
                nn.Sequential(_layer(32, 32, 2, 2), _layer(32, 32)),
                nn.Sequential(_layer(32, 32, 2, 2), _layer(32, 32), _layer(32, 32)),
            ]
        )
        self.up = nn.ModuleList([_layer(32, 32), _layer(32, 32)])
        self.head = nn.Conv2d(32, 4, 1)
        self.head.bias.data[:] = torch.tensor([-1.0, -1.0, -3.0, 1.1])

    def forward(self, x: Tensor) -> Tensor:
        skips = []
        for level in self.down:
            skips.append(x := level(x))
        for level, skip in zip(self.up, skips[-2::-1], strict=True):
            x = level(skip + functional.interpolate(x, scale_factor=2.0))
        return self.head(x)


def example(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The inputs, and the answers at half their size. Most axons have about the width that analysis scales them to."""
    width = log_uniform(rng, 1.7, 5) if rng.random() < 0.85 else log_uniform(rng, 4, 14)
    axons = any_axons(rng, width)
    grown = grow_axons(rng, (FIELD, FIELD), replace(axons, cover=0) if rng.random() < 0.04 else axons)
    pixels, shown, snr = any_picture(rng, grown.light, width)
    inputs = network_inputs(estimate_levels(pixels, NOISE_LAG).contrast(pixels) * np.float32(rng.lognormal(0, 0.15)))

    half, faintest = FIELD // 2, FAINTEST / snr * min(3 / width, 1)
    truth, points = np.zeros((4, half, half), np.float32), grown.inside(grown.points)
    x, y = np.rint(points[:, :2]).astype(int).clip(0, FIELD - 1).T
    seen = np.minimum(points[:, 3] / faintest, 1) ** 2 * shown[y, x]
    np.add.at(truth, (np.where(points[:, 2], BROKEN, WHOLE), y // 2, x // 2), seen)
    for plane in (WHOLE, BROKEN):
        truth[plane] = cv2.GaussianBlur(truth[plane], (0, 0), 0.6)
    cells = 2 * np.arange(half, dtype=np.float32) + 0.5
    for x0, y0, size, gain in grown.inside(grown.beads):
        if gain > faintest and shown[int(y0), int(x0)]:
            along, down = (np.exp(-0.5 * ((cells - at) / max(0.25 * size, 1.3)) ** 2) for at in (x0, y0))
            np.maximum(truth[BEAD], np.outer(down / down.max(), along / along.max()), out=truth[BEAD])
    truth[WIDTH] = np.log(width)
    return inputs.astype(np.float16), truth.astype(np.float16)


def loss(answer: Tensor, truth: Tensor) -> Tensor:
    """Poisson's, for the lengths, whose best answer is the mean: so sums over an image are unbiased."""
    lengths, true = answer[:, :BEAD].clamp(max=4).exp(), truth[:, :BEAD]
    usual = true.sum(1, keepdim=True).mean((2, 3), keepdim=True) + 0.08  # or dense fields would count for everything
    each = ((lengths - true * answer[:, :BEAD] + torch.xlogy(true, true) - true) / usual).mean()
    totals = ((lengths - true).mean((2, 3), keepdim=True) / usual).square().mean()
    kinds = -(true * functional.log_softmax(answer[:, :BEAD], 1) / usual).mean()
    beads = functional.binary_cross_entropy_with_logits(answer[:, BEAD], truth[:, BEAD], reduction="none")
    beads = (beads / (truth[:, BEAD].mean((1, 2), keepdim=True) + 0.03)).mean()
    widths = ((answer[:, WIDTH] - truth[:, WIDTH]).abs() * true.sum(1) / usual[:, 0]).mean()
    return each + TOTALS * totals + KINDS * kinds + 0.3 * beads + 0.4 * widths


def batch(rng: np.random.Generator, pool: list[tuple[np.ndarray, np.ndarray]]) -> list[Tensor]:
    """Crops, each flipped and turned in one of the eight ways."""
    crops = []
    for i in rng.integers(len(pool), size=BATCH):
        (y, x), (down, along, turn) = rng.integers((FIELD - CROP) // 2 + 1, size=2), rng.choice([-1, 1], 3)
        parts = (
            own[:, k * y :, k * x :][:, : k * CROP // 2, : k * CROP // 2]
            for own, k in zip(pool[i], (2, 1), strict=True)
        )
        crops.append([(part.swapaxes(1, 2) if turn > 0 else part)[:, ::down, ::along] for part in parts])
    return [torch.from_numpy(np.stack(planes)).float() for planes in zip(*crops, strict=True)]


def train(network: Network, rng: np.random.Generator, steps: int, rate: float) -> None:
    # Muon takes matrices, so it is given each hidden kernel as a view of that shape.
    hidden = [p for p in network.parameters() if p.ndim == 4][1:-1]
    views = [p.detach().permute(0, 2, 3, 1).view(len(p), -1) for p in hidden]
    muon = torch.optim.Muon(views, rate, weight_decay=0.03, adjust_lr_fn="match_rms_adamw")
    adam = torch.optim.AdamW([p for p in network.parameters() if not any(p is k for k in hidden)], rate, weight_decay=0)
    pool, started, errors = [example(rng) for _ in range(200)], time.process_time(), []
    for step in range(steps):
        if step % FRESH_EVERY == 0:
            pool = [*pool[1 - POOL :], example(rng)]
        inputs, truth = batch(rng, pool)
        with torch.autocast("cpu", torch.bfloat16):
            answer = network(inputs.contiguous(memory_format=torch.channels_last)).float()
        network.zero_grad()
        (error := loss(answer, truth)).backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        for view, kernel in zip(views, hidden, strict=True):
            view.grad = kernel.grad.permute(0, 2, 3, 1).reshape(view.shape)
        for optimiser in (muon, adam):
            optimiser.param_groups[0]["lr"] = rate * min((step + 1) / 60, 1, 1.5 * (1.005 - step / steps))
            optimiser.step()
        errors.append(error.item())
        if (step + 1) % 250 == 0:
            seconds = time.process_time() - started
            print(f"step {step + 1}  loss {np.mean(errors[-250:]):.4f}  {seconds:.0f} s", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("out", type=Path)
    parser.add_argument("--steps", type=int, default=10000)
    parser.add_argument("--rate", type=float, default=5e-3)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    torch.set_num_threads(1)
    cv2.setNumThreads(1)
    torch.manual_seed(args.seed)
    network = Network().to(memory_format=torch.channels_last)
    train(network, np.random.default_rng(args.seed), args.steps, args.rate)
    sides = {2: "rows", 3: "columns"}
    export_onnx(network, torch.zeros(1, 2, 32, 32), {"stain": sides, "answer": sides}, args.out)


if __name__ == "__main__":
    main()
