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
from collections import defaultdict
from dataclasses import fields, replace
from itertools import product
from pathlib import Path

import numpy as np
import torch
from forest_layers import Forests, Loudest
from graph_examples import Example, example, traced
from graph_truth import WRONG
from muon import Optimiser
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits as entropy

from fiji_rrs.arbors import model
from fiji_rrs.arbors.chances import find_chances, ways, with_bodies
from fiji_rrs.arbors.elimination import Arcs
from fiji_rrs.arbors.features import GROWTH_CUES, Features
from fiji_rrs.arbors.forests import SMALLEST_CHANCE
from fiji_rrs.arbors.intervals import LEVEL, drawn_lengths, length_intervals, unseen_shares
from fiji_rrs.arbors.judging import hedged
from fiji_rrs.graph.structure import BRIDGE

STATE, MESSAGE, PULL = 48, 32, 24  # channels
HELD_OUT = 16  # one scene in so many
ARMS_PER_STEP = 1500
SEEN = 0.88  # of the true length: the intervals are not meant to cover neurites that are too faint to trace
JITTER = 0.06  # added to every feature, since real images are never quite like the simulated ones
SHIFT = 0.1  # and to every feature of a whole scene alike
UNGUIDED = 0.3  # the share of scenes without the U-Net's guess of the way a neurite grew
AVERAGED = 0.4  # of the steps: the weights that are kept are a running mean over so many, which is steadier
LOSSES = {"owner": 1.0, "forest": 1.0, "real": 2.0, "soma": 1.0, "lean": 1.0}


def first_weights(given: Features) -> dict[str, Tensor]:
    arms, links, somata = (each.shape[1] for each in (given.arms, given.links, given.somata))
    biased = {"link.1": (links, 48), "link.2": (48, MESSAGE), "arm.1": (arms, STATE), "arm.2": (STATE, STATE)}
    biased |= {"answer.1": (STATE, STATE), "answer.2": (STATE, 6), "pull.arm": (STATE, PULL)}
    biased |= {"choose.1": (MESSAGE, MESSAGE), "choose.2": (MESSAGE, 2), "body.1": (somata + STATE, 32)}
    biased |= {"soma.1": (somata + STATE, 32), "soma.2": (32, 1)}
    plain = {"pull.1": (7, PULL), "pull.unlike": (PULL, PULL), "pull.2": (PULL, 1), "body.2": (32, STATE)}
    for name in ("choose", *(f"hear{step}" for step in range(model.ROUNDS))):
        biased[f"{name}.own"] = plain[f"{name}.source"] = STATE, MESSAGE
    for step in range(model.ROUNDS):
        biased[f"own{step}"] = plain[f"far{step}"] = STATE + MESSAGE, STATE
        biased[f"update{step}"] = STATE, STATE
    weights = {name: 0.6 * torch.randn(shape) / shape[0] ** 0.5 for name, shape in (biased | plain).items()}
    return weights | {f"{name}.bias": torch.zeros(shape[1]) for name, shape in biased.items()}


def as_tensors(given: Features) -> Features:
    return Features(*(torch.from_numpy(getattr(given, field.name)) for field in fields(Features)))


def side_by_side(scenes: list[Features]) -> Features:
    """One graph that holds all these, each with its features disturbed."""
    parts, arms, links, somata = defaultdict(list), 0, 0, 0
    everything = sum(len(given.arms) for given in scenes)
    for given in scenes:
        moved = {
            name: (each := getattr(given, name)) + JITTER * _noise(each.shape) + SHIFT * _noise(each.shape[1:])
            for name in ("arms", "links", "somata")
        }
        moved["arms"][:, GROWTH_CUES] *= float(torch.rand(()) > UNGUIDED)
        moved |= {"link_arm": given.link_arm + arms, "link_source": given.link_source + arms}
        moved |= {"link_reverse": given.link_reverse + links, "link_starts": given.link_starts[1:] + links}
        moved["root_slots"] = np.where(given.root_slots < len(given.arms), given.root_slots + arms, everything).T
        moved["soma_of"] = np.where(given.soma_of > 0, given.soma_of + somata, 0)
        for name, values in vars(replace(given, **moved)).items():
            parts[name].append(values)
        arms, links, somata = arms + len(given.arms), links + len(given.links), somata + len(given.somata)
    joined = Features(**{name: np.concatenate(values) for name, values in parts.items()})
    return replace(joined, link_starts=np.r_[0, joined.link_starts], root_slots=joined.root_slots.T)


_NOISE = np.random.default_rng(0).standard_normal(1 << 22, np.float32)  # drawn once, which saves a third of a step


def _noise(shape: tuple[int, ...]) -> np.ndarray:
    size = int(np.prod(shape))
    return _NOISE[int(torch.randint(len(_NOISE) - size, ())) :][:size].reshape(shape)


def losses(scenes: list[Example], given: Features, weights: dict[str, Tensor]) -> dict[str, Tensor]:
    """`given` has the features of all the scenes."""
    given, truths = as_tensors(given), [scene.truth for scene in scenes]
    odds = model.odds(given, weights, torch, Loudest.apply)
    child, parent, weight = with_bodies(given, odds, torch)
    arms, bodies = len(given.arms), len(given.somata)

    # Each scene has its own somata, so all can share the columns of the table of ends.
    column = np.concatenate([np.arange(len(truth.is_soma)) for truth in truths])
    parent[-bodies:] = arms + bodies + column
    arcs, log_weight = Arcs(child, parent, weight, arms + bodies, column.max() + 1), weight.log()
    is_soma, rooted = np.concatenate([truth.is_soma for truth in truths]), given.soma_of.numpy() > 0
    fit = {name: np.concatenate([truth.fits[name] for truth in truths]) for name in truths[0].fits}
    fits = [fit["link"], fit["along"], fit["start"], fit["root"][rooted], fit["into"][rooted]]
    fits = torch.tensor(np.concatenate([*fits, np.where(is_soma, WRONG, 1), np.where(is_soma, 1, WRONG)])).float()
    everything, ends, chances = Forests.apply(log_weight, arcs, True)
    fitting = Forests.apply(log_weight + fits.log(), arcs, False)[0]

    chance, way = (ends[:arms:2] + ends[1:arms:2]) / 2, ways(chances[len(odds.link) :][:arms].numpy())
    first_body = np.repeat(np.flatnonzero(column == 0), [len(truth.lengths) for truth in truths])
    edge, soma = torch.nonzero(chance[:, 1:] > SMALLEST_CHANCE, as_tuple=True)
    claims = edge, soma + 1 + torch.from_numpy(first_body)[edge], chance[edge, soma + 1]
    surely = torch.zeros(bodies, len(chance)).index_put((claims[1], edge), claims[2].detach() ** 2) * given.lengths
    cells = model.habits(surely, odds.state, torch)
    pulls = model.pull(given, odds.state, torch.tensor(way[::2]).float(), cells, claims, weights, torch)
    pulled = chance * torch.zeros_like(chance).index_put((edge, soma + 1), pulls).exp()
    pulled = pulled / pulled.sum(1, keepdim=True)

    owners = [np.pad(t.owners[::2] + t.owners[1::2], ((0, 0), (0, arcs.ends - len(t.is_soma)))) for t in truths]
    lengths = torch.tensor(np.concatenate([truth.lengths for truth in truths])).float()
    owners = torch.from_numpy(np.concatenate(owners)) * lengths.clamp(max=150)[:, None]
    real = torch.tensor(np.concatenate([truth.real for truth in truths])).float()
    is_body = torch.from_numpy(column > 0)
    as_soma = ends[arms:].gather(1, torch.from_numpy(column)[:, None])[is_body, 0].clamp(1e-4, 1 - 1e-4).logit()
    is_soma = torch.from_numpy(is_soma)[is_body]
    return {
        "owner": -(owners * (0.8 * (pulled + 1e-3).log() + 0.2 * (chance + 1e-3).log())).sum() / 10,
        "forest": everything - fitting,
        "real": entropy(odds.real, real, (lengths / 20).sqrt().clamp(max=2.5), reduction="sum"),
        "soma": 8 * entropy(as_soma, is_soma.float(), reduction="sum"),
        "lean": 0.01 * (odds.lean**2).sum(),
        "right": owners.gather(1, pulled.argmax(1, keepdim=True)).sum().detach(),
        "length": owners.sum(),
        "wrong somata": ((as_soma > 0) != is_soma).sum(),
        "somata": is_soma.sum(),
    }


def report(scenes: list[Example], weights: dict[str, Tensor]) -> str:
    with torch.no_grad():
        scores = [losses([scene], scene.given, weights) for scene in scenes]

    def share(name: str, of: str, kind: str = "") -> float:
        rows = [score for score, scene in zip(scores, scenes, strict=True) if kind in ("", scene.kind)]
        return float(sum(row[name] for row in rows) / sum(row[of] for row in rows))

    kinds = sorted({scene.kind for scene in scenes})
    figures = {name: 10 * share(name, "length") for name in LOSSES} | {"wrong somata": share("wrong somata", "somata")}
    figures |= {"right": share("right", "length")} | {kind: share("right", "length", kind) for kind in kinds}
    return ", ".join(f"{name} {value:.3f}" for name, value in figures.items())


def train(scenes: list[Example], out: Path, steps: int, rate: float) -> None:
    held, taught = scenes[::HELD_OUT], [scene for i, scene in enumerate(scenes) if i % HELD_OUT]
    weights = first_weights(scenes[0].given)
    if out.exists():
        weights = {name: torch.tensor(values) for name, values in np.load(out).items()}
    matrices = [each for each in weights.values() if each.requires_grad_().ndim == 2 and min(each.shape) > 8]
    optimiser = Optimiser(matrices, weights.values(), rate, decay=0.2)
    rng, started = np.random.default_rng(0), time.perf_counter()
    shares = np.array([len(scene.given.arms) for scene in taught]) ** -0.5  # a large scene counts for more, but less so
    mean = {name: each.detach().clone() for name, each in weights.items()}
    for step in range(1, steps + 1):
        batch = []
        for i in rng.choice(len(taught), 40, p=shares / shares.sum()):
            if sum(len(scene.given.arms) for scene in batch) < ARMS_PER_STEP:
                batch.append(taught[i])
        parts = losses(batch, side_by_side([scene.given for scene in batch]), weights)
        optimiser.step(sum(parts[name] * share for name, share in LOSSES.items()) / ARMS_PER_STEP, step / steps)
        for name, each in weights.items():
            mean[name].lerp_(each.detach(), 1 / min(1 + step / 2, AVERAGED * steps))
        if step % 2000 == 0 or step == steps:
            print(f"step {step}, {time.perf_counter() - started:.0f} s: {report(held, mean)}", flush=True)
            np.savez(out, **{name: values.numpy() for name, values in mean.items()})


def calibrate(scenes: list[Example]) -> None:
    """Print the errors for `intervals.py` with the best interval score (Gneiting and Raftery 2007)."""
    drawn, measured, true, unseen = [], [], [], []
    for scene in scenes:
        owned = scene.truth.owners[:, 1:].sum(axis=1) @ scene.truth.lengths.repeat(2)
        if scene.kind != "neighbours" or owned < SEEN * scene.truth.cell_lengths[1:].sum():
            continue
        odds = model.odds(scene.given, model.shipped())
        odds = hedged(odds, scene.links, scene.is_guess * BRIDGE, scene.truth.lengths, scene.given.sureness)
        is_soma = scene.truth.is_soma
        chances = find_chances(scene.given, scene.links, odds, is_soma, model.shipped())
        lengths = scene.truth.lengths * (~scene.is_guess | (odds.real > 0))
        owners = np.zeros((len(lengths), len(is_soma)))
        owners[chances.claims.edge, chances.claims.cell] = chances.claims.chance
        drawn.append(drawn_lengths(chances, lengths, len(is_soma))[:, is_soma])
        measured.append(np.bincount(owners.argmax(axis=1), lengths, len(is_soma))[is_soma])
        true.append(scene.truth.cell_lengths[is_soma])
        unseen.append(unseen_shares(chances.claims, lengths, scene.given.sureness, len(is_soma))[is_soma])
    drawn, measured, true, unseen = map(np.hstack, (drawn, measured, true, unseen))
    rows = []
    for errors in product((0.02, 0.04, 0.06, 0.09), (6, 12, 24), (1, 1.3, 1.6, 2, 2.5)):
        low, high = length_intervals(drawn, measured, unseen, errors).T
        outside = np.maximum(low - true, 0) + np.maximum(true - high, 0)
        rows.append((np.mean((high - low + 2 / (1 - LEVEL) * outside) / (true + 100)), np.mean(outside == 0), errors))
    for score, held, errors in sorted(rows)[:12]:
        print(f"{errors}: score {score:.3f}, holds {held:.1%} of {len(true)} cells")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("task", choices=("simulate", "train", "calibrate"))
    parser.add_argument("folder", type=Path, help="of traced scenes")
    parser.add_argument("out", type=Path, nargs="?", help="weights: started from if present")
    parser.add_argument("--scenes", type=int, nargs=2, default=(0, 6000), metavar=("FIRST", "STOP"))
    parser.add_argument("--steps", type=int, default=30000)
    parser.add_argument("--rate", type=float, default=3e-3)
    args = parser.parse_args()
    torch.set_num_threads(1)
    torch.manual_seed(0)
    if args.task == "simulate":
        args.folder.mkdir(exist_ok=True)
        for seed in range(*args.scenes):
            if scene := traced(seed):
                (args.folder / f"{seed:06}.pickle").write_bytes(pickle.dumps(example(scene)))
        return
    scenes = [pickle.loads(path.read_bytes()) for path in sorted(args.folder.glob("*.pickle"))]
    train(scenes, args.out, args.steps, args.rate) if args.task == "train" else calibrate(scenes)


if __name__ == "__main__":
    main()
