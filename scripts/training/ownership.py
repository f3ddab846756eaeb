"""Train the ownership model on simulated cultures, and fit the intervals of the cells' lengths.

    python scripts/training/ownership.py simulate FOLDER
    python scripts/training/ownership.py train FOLDER fiji_rrs/arbors/ownership.npz
    python scripts/training/ownership.py calibrate FOLDER

Needs the `network` extra. Do it again after training the U-Net, whose faults this model learns to allow for.
"""

from __future__ import annotations

import argparse
import pickle
import time
from dataclasses import fields
from itertools import product
from pathlib import Path

import numpy as np
import torch
from graph_examples import Example, example
from scipy.sparse import csc_array, eye_array
from scipy.sparse.linalg import splu
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits as entropy

from fiji_rrs.arbors import model
from fiji_rrs.arbors.chances import SMALLEST_CLAIM, SURVIVAL, find_chances
from fiji_rrs.arbors.features import IS_BRIDGE, IS_OVERPASS, Features
from fiji_rrs.arbors.intervals import LEVEL, drawn_lengths, length_intervals

STATE, MESSAGE, PULL = 48, 32, 16  # channels
HELD_OUT = 12  # one scene in so many
SCENES_PER_STEP = 4
SEEN = 0.88  # of the true length: the intervals are not meant to cover neurites that are too faint to trace
JITTER = 0.15  # added to every feature, since real images are never quite like the simulated ones


class Walks(torch.autograd.Function):
    """Solves x = own + links · x, for each column of `own`."""

    @staticmethod
    def forward(context, link: Tensor, own: Tensor, arm: np.ndarray, above: np.ndarray) -> Tensor:
        steps = csc_array((link.numpy(), (arm, above)), shape=(len(own),) * 2)
        solver = splu(eye_array(len(own), format="csc") - steps, diag_pivot_thresh=0)
        context.kept = solver, arm, above, (summed := solver.solve(own.numpy()).clip(0))
        return torch.tensor(summed)

    @staticmethod
    def backward(context, gradient: Tensor) -> tuple[Tensor, Tensor, None, None]:
        solver, arm, above, summed = context.kept
        back = solver.solve(gradient.numpy(), "T")
        return torch.from_numpy((back[arm] * summed[above]).sum(axis=1)), torch.from_numpy(back), None, None


def first_weights(given: Features) -> dict[str, Tensor]:
    arms, links, somata = (each.shape[1] for each in (given.arms, given.links, given.somata))
    biased = {"link.1": (links, 48), "link.2": (48, MESSAGE), "arm.1": (arms, STATE), "arm.2": (STATE, STATE)}
    biased |= {"answer.1": (STATE, STATE), "answer.2": (STATE, 5), "choose.2": (MESSAGE, 1), "pull.arm": (STATE, PULL)}
    biased |= {"soma.1": (somata + STATE, 24), "soma.2": (24, 1)}
    plain = {"pull.1": (5, PULL), "pull.2": (PULL, 1)}
    for name in ("choose.1", *(f"hear{step}" for step in range(model.ROUNDS))):
        biased[f"{name}.own"] = plain[f"{name}.source"] = STATE, MESSAGE
    for step in range(model.ROUNDS):
        biased[f"own{step}"] = plain[f"far{step}"] = STATE + MESSAGE, STATE
        biased[f"update{step}"] = STATE, STATE
    weights = {name: 0.6 * torch.randn(shape) / shape[0] ** 0.5 for name, shape in (biased | plain).items()}
    return weights | {f"{name}.bias": torch.zeros(shape[1]) for name, shape in biased.items()}


def losses(scene: Example, weights: dict[str, Tensor], jitter: float = 0.0) -> dict[str, Tensor]:
    given = {field.name: torch.from_numpy(getattr(scene.given, field.name)) for field in fields(Features)}
    given |= {name: given[name] + jitter * torch.randn_like(given[name]) for name in ("arms", "links")}
    given, truth = Features(**given), scene.truth
    odds = model.odds(given, weights, torch)
    owners, lengths = torch.from_numpy(truth.owners), torch.tensor(truth.lengths).clamp(max=150)

    own = torch.zeros(owners.shape).scatter(1, given.soma_of[:, None], odds.root[:, None])
    own = torch.cat([odds.start[:, None], own[:, 1:]], 1).double()
    summed = Walks.apply(SURVIVAL * odds.link.double(), own, scene.links.arm, scene.links.source ^ 1)
    by_walk = summed / summed.sum(1, keepdim=True)
    arm, soma = torch.nonzero(by_walk[:, 1:] > SMALLEST_CLAIM, as_tuple=True)
    pulls = model.pull(given, odds.state, (arm, soma + 1, by_walk[arm, soma + 1].float()), weights, torch)
    chance = (summed * (odds.way[:, None] + torch.zeros(owners.shape).index_put((arm, soma + 1), pulls)).exp()).view(
        len(lengths), 2, -1
    )
    chance = chance / chance.sum((1, 2), keepdim=True)
    owners = owners.view(chance.shape) * lengths[:, None, None]
    total = (owners.sum() + 1) ** 0.5 * 60  # so that a large scene counts for more, but not in proportion

    good = torch.zeros(len(odds.root)).index_add(0, given.link_arm, odds.link * torch.from_numpy(truth.good_links))
    good = good + odds.root * torch.from_numpy(truth.good_roots)
    alive = odds.root.index_add(0, given.link_arm, odds.link) + odds.start
    is_known = np.bincount(scene.links.arm, truth.good_links, len(good)) + truth.good_roots > 0
    is_known = torch.from_numpy(is_known) * owners.sum(2).ravel().clamp(max=25)
    return {
        "owner": -(owners.sum(1) * (chance.sum(1) + 1e-4).log()).sum() / total,
        "way": -0.4 * (owners * (chance + 1e-4).log()).sum() / total,
        "link": -0.8 * (is_known * (good / alive + 1e-4).log()).sum() / total,
        "real": 5 * entropy(odds.real, torch.tensor(truth.real).float(), reduction="sum") / total,
        "soma": 0.04 * entropy(odds.soma[1:], torch.tensor(truth.is_soma[1:]).float(), reduction="sum"),
        "right": owners.sum(1).gather(1, chance.sum(1).argmax(1, keepdim=True)).sum().detach(),
        "length": owners.sum(),
    }


def train(scenes: list[Example], out: Path, steps: int, rate: float) -> None:
    held, taught = scenes[::HELD_OUT], [scene for i, scene in enumerate(scenes) if i % HELD_OUT]
    weights = first_weights(scenes[0].given)
    if out.exists():
        weights = {name: torch.tensor(values) for name, values in np.load(out).items()}
    matrices = [each.requires_grad_() for each in weights.values() if each.ndim == 2 and min(each.shape) > 8]
    others = [each.requires_grad_() for each in weights.values() if not each.requires_grad]
    optimisers = [
        torch.optim.Muon(matrices, rate, weight_decay=0.2, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(others, rate, weight_decay=0),
    ]
    rng, started = np.random.default_rng(0), time.perf_counter()
    for step in range(1, steps + 1):
        for i in rng.integers(len(taught), size=SCENES_PER_STEP):
            parts = losses(taught[i], weights, JITTER)
            sum(parts[name] for name in ("owner", "way", "link", "real", "soma")).backward()
        is_sound = torch.nn.utils.clip_grad_norm_(weights.values(), 3.0).isfinite()
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = rate * min(step / 30, 1, 1.5 * (1.005 - step / steps))
            if is_sound:
                optimiser.step()
            optimiser.zero_grad()
        if step % 500 == 0 or step == steps:
            with torch.no_grad():
                scores = [losses(scene, weights) for scene in held]
            means = {name: np.mean([float(score[name]) for score in scores]) for name in scores[0]}
            means["right"] /= means.pop("length")
            print(
                f"step {step}, {time.perf_counter() - started:.0f} s:",
                *(f"{k} {v:.4f}" for k, v in means.items()),
                flush=True,
            )
            np.savez(out, **{name: values.detach().numpy() for name, values in weights.items()})


def calibrate(scenes: list[Example]) -> None:
    """Print the errors for `intervals.py` with the best interval score (Gneiting and Raftery 2007)."""
    drawn, measured, true = [], [], []
    for scene in scenes:
        owned = scene.truth.owners[:, 1:].sum(axis=1) @ scene.truth.lengths.repeat(2)
        if scene.kind != "neighbours" or owned < SEEN * scene.truth.cell_lengths[1:].sum():
            continue
        odds, is_soma = model.odds(scene.given, model.shipped()), scene.truth.is_soma
        chances = find_chances(scene.given, scene.links, odds, is_soma, model.shipped())
        lengths = scene.truth.lengths * np.where(
            scene.given.arms[::2, [IS_BRIDGE, IS_OVERPASS]].any(axis=1), odds.real > 0, 1
        )
        owners = np.zeros((len(lengths), len(is_soma)))
        np.add.at(owners, (chances.arm >> 1, chances.cell), chances.chance)
        drawn.append(drawn_lengths(scene.links, chances, scene.given.soma_of, lengths, len(is_soma))[:, is_soma])
        measured.append(np.bincount(owners.argmax(axis=1), lengths, len(is_soma))[is_soma])
        true.append(scene.truth.cell_lengths[is_soma])
    drawn, measured, true = np.hstack(drawn), np.hstack(measured), np.hstack(true)
    rows = []
    for errors in product((0.02, 0.04, 0.06, 0.09), (6, 12, 24), (1, 1.3, 1.6, 2, 2.5)):
        low, high = length_intervals(drawn, measured, errors).T
        outside = np.maximum(low - true, 0) + np.maximum(true - high, 0)
        rows.append((np.mean((high - low + 2 / (1 - LEVEL) * outside) / (true + 100)), np.mean(outside == 0), errors))
    for score, held, errors in sorted(rows)[:12]:
        print(f"{errors}: score {score:.3f}, holds {held:.1%} of {len(true)} cells")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("task", choices=("simulate", "train", "calibrate"))
    parser.add_argument("folder", type=Path, help="of traced scenes")
    parser.add_argument("out", type=Path, nargs="?", help="weights: started from if present")
    parser.add_argument("--scenes", type=int, nargs=2, default=(0, 4000), metavar=("FIRST", "STOP"))
    parser.add_argument("--steps", type=int, default=8000)
    parser.add_argument("--rate", type=float, default=3e-3)
    args = parser.parse_args()
    torch.set_num_threads(1)
    torch.manual_seed(0)
    if args.task == "simulate":
        args.folder.mkdir(exist_ok=True)
        for seed in range(*args.scenes):
            if scene := example(seed):
                (args.folder / f"{seed:06}.pickle").write_bytes(pickle.dumps(scene))
        return
    scenes = [pickle.loads(path.read_bytes()) for path in sorted(args.folder.glob("*.pickle"))]
    train(scenes, args.out, args.steps, args.rate) if args.task == "train" else calibrate(scenes)


if __name__ == "__main__":
    main()
