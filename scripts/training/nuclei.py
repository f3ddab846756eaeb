"""Train the nuclear network on simulated stains only, and export it for ONNX Runtime.

    python scripts/training/nuclei.py fiji_rrs/nuclei/network.onnx

Needs the `network` extra. docs/nuclei.md gives the recipe.
"""

from __future__ import annotations

import argparse
import time
from collections.abc import Iterator
from functools import cache
from itertools import product
from pathlib import Path

import cv2
import numpy as np
import torch
from exporting import export_onnx, to_eight_bits
from muon import Optimiser
from torch import Tensor, nn
from torch.nn import functional

from fiji_rrs.nuclei.inputs import network_inputs
from fiji_rrs.simulate.fields import log_uniform
from fiji_rrs.simulate.nuclei import simulate_nuclei

FIELD, CROP, BATCH = 128, 80, 12
POOL = 4000  # fields kept for replay, since simulating costs as much as learning
FRESH_EVERY = 3  # steps
PEAK_WIDTH = 0.38  # of a nucleus's radius: the peaks of two that overlap stay apart
INPUTS, ANSWERS = 2, 12  # planes. Each of the three answers has one for each pixel of a 2 × 2 cell.
POSES = list(product((False, True), repeat=3))  # the eight ways to flip and turn a square


def _layer(inputs: int, outputs: int, size: int = 3, stride: int = 1) -> nn.Sequential:
    convolution = nn.Conv2d(inputs, outputs, size, stride, (size - 1) // 2, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


class Network(nn.Module):
    """Answers whether a pixel is in a nucleus, how near it is to the centre, and the log of the diameter.

    Kernels that halve the size are even, so that they lie symmetrically on the grid.
    """

    def __init__(self) -> None:
        super().__init__()
        self.down = nn.ModuleList(
            [
                nn.Sequential(_layer(INPUTS, 32, 6, 2), _layer(32, 32)),
                nn.Sequential(_layer(32, 64, 2, 2), _layer(64, 64)),
                nn.Sequential(_layer(64, 64, 2, 2), _layer(64, 64), _layer(64, 64)),
            ]
        )
        self.narrow = nn.ModuleList(nn.Conv2d(a, b, 1) for a, b in ((64, 64), (64, 32)))
        self.up = nn.ModuleList([_layer(64, 64), _layer(32, 32)])
        self.head = nn.Conv2d(32, ANSWERS, 1)
        self.head.bias.data[:] = torch.tensor([-1.0, -2.5, 2.6]).repeat_interleave(4)

    def forward(self, x: Tensor) -> Tensor:
        skips = []
        for level in self.down:
            skips.append(x := level(x))
        for narrow, level, skip in zip(self.narrow, self.up, skips[-2::-1], strict=True):
            x = level(skip + functional.interpolate(narrow(x), scale_factor=2.0))
        return functional.pixel_shuffle(self.head(x), 2)


def _posed(planes: Tensor, pose: tuple[bool, ...]) -> Tensor:
    planes = planes.flip([axis for axis, flipped in zip((-2, -1), pose[:2], strict=True) if flipped])
    return planes.transpose(-2, -1) if pose[2] else planes


def _plane_order(planes: int, pose: tuple[bool, ...]) -> Tensor:
    """How a layer's planes trade places when the image is posed. A quarter of the hidden ones have no direction."""
    order, corners = torch.arange(planes), torch.arange(4).view(2, 2)
    if planes == ANSWERS:
        return _posed(order.view(-1, 2, 2), pose).flatten()
    if planes > ANSWERS:
        all_poses = [_posed(corners, other).tolist() for other in POSES]
        moved = [all_poses.index(_posed(torch.tensor(one), pose).tolist()) for one in all_poses]
        directed = planes * 3 // 4
        order[:directed] = order[:directed].view(-1, len(POSES))[:, np.argsort(moved)].flatten()
    return order


@cache
def _ties(shape: torch.Size) -> Tensor:
    """For each weight, the first of those that must equal it."""
    index = torch.arange(shape.numel()).view(shape)
    images = [index[_plane_order(shape[0], pose)] for pose in POSES]
    if len(shape) == 4:
        images = [_posed(one[:, _plane_order(shape[1], pose)], pose) for one, pose in zip(images, POSES, strict=True)]
    return torch.stack(images).amin(dim=0)


@torch.no_grad()
def tie(weights: Tensor) -> None:
    """Average the weights that a flip or turn maps to each other. The network then commutes with all eight exactly."""
    ties = _ties(weights.shape).flatten()
    weights.copy_((ties.bincount(weights.flatten()) / ties.bincount())[ties].view(weights.shape))


def example(rng: np.random.Generator) -> np.ndarray:
    """The inputs and the answers. Most nuclei have about the size that analysis scales them to."""
    diameter = log_uniform(rng, 8, 20) if rng.random() < 0.75 else log_uniform(rng, 4.5, 44)
    size = round(FIELD * rng.choice([1, 1.5, 2, 2]))
    field = simulate_nuclei(rng, (size, size), diameter * size / FIELD)
    inside, peak, log_size = np.zeros((3, size, size), np.float32)
    for nucleus in field.nuclei:
        own = np.exp(-0.5 * (nucleus.reach / PEAK_WIDTH) ** 2)
        log_size[nucleus.window][own > peak[nucleus.window]] = np.log(nucleus.diameter * FIELD / size)
        peak[nucleus.window] = np.maximum(peak[nucleus.window], own)
        inside[nucleus.window][nucleus.reach < 1] = 1
    answers = [cv2.resize(plane, (FIELD, FIELD), interpolation=cv2.INTER_AREA) for plane in (inside, peak, log_size)]
    return np.stack([*network_inputs(field.pixels, (FIELD, FIELD)), *answers]).astype(np.float16)


def loss(answer: Tensor, truth: Tensor) -> Tensor:
    entropy = functional.binary_cross_entropy_with_logits
    size_error = ((answer[:, 2] - truth[:, 2]).abs() * truth[:, 1]).mean()
    peaks = entropy(answer[:, 1], truth[:, 1]) + 3 * functional.mse_loss(answer[:, 1].sigmoid(), truth[:, 1])
    return entropy(answer[:, 0], truth[:, 0]) + 4 * peaks + size_error


def train(network: Network, rng: np.random.Generator, steps: int, rate: float) -> None:
    kernels = [each for each in network.parameters() if each.ndim == 4]
    optimiser = Optimiser(kernels[1:-1], network.parameters(), rate, decay=0.03)
    for weights in network.parameters():
        weights.register_post_accumulate_grad_hook(lambda each: tie(each.grad))
    pool = [example(rng) for _ in range(200)]
    started, errors = time.process_time(), []
    for step in range(steps):
        if step % 50 == 0:  # rounding lets tied weights drift apart
            tie_all(network)
        if step % FRESH_EVERY == 0:
            pool = [*pool[1 - POOL :], example(rng)]
        picks = zip(rng.integers(len(pool), size=BATCH), *rng.integers(FIELD - CROP + 1, size=(2, BATCH)), strict=True)
        batch = torch.from_numpy(np.stack([pool[i][:, y : y + CROP, x : x + CROP] for i, y, x in picks])).float()
        with torch.autocast("cpu", torch.bfloat16):
            answer = network(batch[:, :INPUTS].contiguous(memory_format=torch.channels_last))
        optimiser.step(error := loss(answer.float(), batch[:, INPUTS:]), step / steps)
        errors.append(error.item())
        if (step + 1) % 250 == 0 or step + 1 == steps:
            print(
                f"step {step + 1}  loss {np.mean(errors[-250:]):.4f}  {time.process_time() - started:.0f} s", flush=True
            )
    tie_all(network)


def tie_all(network: Network) -> None:
    for weights in network.state_dict().values():
        if weights.ndim:
            tie(weights)


def export(network: Network, path: Path) -> None:
    sides = {2: "rows", 3: "columns"}
    export_onnx(network, torch.zeros(1, INPUTS, 32, 32), {"stain": sides, "answer": sides}, path)
    to_eight_bits(path, path, calibration())


def calibration() -> Iterator[np.ndarray]:
    rng = np.random.default_rng(0)
    return (example(rng)[:INPUTS] for _ in range(100))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("out", type=Path)
    parser.add_argument("--steps", type=int, default=10000)
    parser.add_argument("--rate", type=float, default=4e-3)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--checkpoint", type=Path, help="PyTorch weights: started from if present, and saved at the end"
    )
    args = parser.parse_args()
    torch.set_num_threads(1)
    cv2.setNumThreads(1)
    torch.manual_seed(args.seed)
    network = Network().to(memory_format=torch.channels_last)
    if args.checkpoint and args.checkpoint.exists():
        network.load_state_dict(torch.load(args.checkpoint, weights_only=True))
    train(network, np.random.default_rng(args.seed), args.steps, args.rate)
    if args.checkpoint:
        torch.save(network.state_dict(), args.checkpoint)
    export(network, args.out)


if __name__ == "__main__":
    main()
