"""Train the evidence network on one more kind of scene, and hold it to its earlier answers on all the others.

    python scripts/training/extend.py earlier.onnx actin fiji_rrs/evidence/network.onnx

The thresholds and the ownership model, which were fitted to the earlier answers, then still hold.
"""

from __future__ import annotations

import argparse
import time
from pathlib import Path

import cv2
import torch
from muon import Optimiser
from network import Network, drift, exported
from train import SAVED_EVERY, answer_of, batch_error, export, export_in_eight_bits
from views import Views

from fiji_rrs.simulate.variety import KINDS

HOLDING = 8.0  # the weight of drifting from the earlier answers
FRESH_EVERY = 2  # steps


def extend(network: Network, earlier: Network, new: Views, known: Views, steps: int, rate: float, out: Path) -> None:
    kernels = [each for each in network.parameters() if each.ndim == 4]
    optimiser = Optimiser(kernels[1:-1], network.parameters(), rate, decay=0.0, is_folded=True)
    started, means = time.perf_counter(), torch.zeros(2)
    for step in range(1, steps + 1):
        if step % FRESH_EVERY == 0:
            new.refresh()
            known.refresh()
        error = batch_error(network, new, earlier, in_half=False)
        familiar = known.batch()[0][: known.pairs]
        drifted = drift(answer_of(network, familiar), answer_of(earlier, familiar))
        optimiser.step(error + HOLDING * drifted, step / steps)
        means += torch.stack([error, drifted]).detach() / SAVED_EVERY
        if step % SAVED_EVERY == 0 or step == steps:
            print(f"step {step}  loss {means[0]:.4f}  drift {means[1]:.5f}  {time.perf_counter() - started:.0f} s")
            means.zero_()
            export(network, out)


def main() -> None:
    kinds = {kind.__name__: kind for kind in KINDS}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("earlier", type=Path)
    parser.add_argument("kind", choices=kinds)
    parser.add_argument("out", type=Path, help="started from if present, and kept up to date")
    parser.add_argument("--steps", type=int, default=6000)
    parser.add_argument("--rate", type=float, default=6e-4)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    torch.set_num_threads(1)
    cv2.setNumThreads(1)
    torch.set_flush_denormal(True)
    network = exported(args.out if args.out.exists() else args.earlier).to(memory_format=torch.channels_last)
    earlier = exported(args.earlier).requires_grad_(False).to(memory_format=torch.channels_last)
    new = Views(args.seed, {kinds[args.kind]: 1.0}, pairs=2)
    known = Views(args.seed + 1, {kind: share for kind, share in KINDS.items() if kind is not kinds[args.kind]})
    extend(network, earlier, new, known, args.steps, args.rate, args.out)
    export_in_eight_bits(args.out, known)


if __name__ == "__main__":
    main()
