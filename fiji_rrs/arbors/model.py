"""The ownership model: a small graph network, learned from simulated cultures (docs/methods.md).

It is written once, for both numpy and torch, which is passed as `xp`. So training and use cannot drift apart.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np

from fiji_rrs.arbors.features import Features

ROUNDS = 5  # in each, an arm hears from its links and from the other end of its edge
ROOT, START, DEAD_END, WAY, REAL = range(5)  # the answers for an arm
NEVER = -30.0  # log odds
LARGEST_PULL = 2.5  # log odds that a soma's place and brightness can add to its claim, or take from it

Weights = Mapping[str, Any]


class Odds(NamedTuple):
    """Of a walk from each edge back towards its soma. At an arm, the first three and a dead end add up to 1."""

    link: Any  # the chance that it goes on along each link
    root: Any  # by arm: that it has come to the soma there
    start: Any  # that the neurite starts there, with no soma in sight
    way: Any  # log weight for the arm to be the end by which its edge is entered
    real: Any  # by edge: log odds that it is neurite
    soma: Any  # log odds that each candidate is one
    state: Any  # by arm, for `pull`


@cache
def shipped() -> Weights:
    with files("fiji_rrs.arbors").joinpath("ownership.npz").open("rb") as file:
        return dict(np.load(file))


def odds(given: Features, weights: Weights, xp: Any = np) -> Odds:
    def layer(name: str, x: Any) -> Any:
        return x @ weights[name] + weights[f"{name}.bias"]

    def hidden(name: str, x: Any) -> Any:
        return _rectified(layer(name, x), xp)

    def strongest(values: Any, slots: Any) -> Any:
        return xp.amax(
            _rows(xp.concatenate([values, xp.zeros_like(given.somata[:1, :1]) * values[:1].sum(0)]), slots, xp), 0
        )

    def messages(name: str) -> Any:
        own, other = layer(f"{name}.own", state), state @ weights[f"{name}.source"]
        return _rectified(links + _rows(own, given.link_arm, xp) + _rows(other, given.link_source, xp), xp)

    opposite = xp.arange(len(given.arms)) ^ 1
    links = layer("link.2", hidden("link.1", given.links))
    state = layer("arm.2", hidden("arm.1", given.arms))
    for step in range(ROUNDS):
        heard = xp.concatenate([state, strongest(messages(f"hear{step}"), given.slots)], 1)
        update = layer(f"own{step}", heard) + _rows(heard @ weights[f"far{step}"], opposite, xp)
        state = state + layer(f"update{step}", _rectified(update, xp))

    answers = layer("answer.2", last := hidden("answer.1", state))
    link = xp.exp(layer("choose.2", messages("choose.1"))[:, 0].clip(NEVER, -NEVER))
    ends = xp.exp(answers[:, : DEAD_END + 1].clip(NEVER, -NEVER))
    root = ends[:, ROOT] * (given.soma_of > 0)
    total = xp.concatenate([link, xp.zeros_like(given.somata[0, :1])])[given.slots].sum(0)
    total = total + root + ends[:, START] + ends[:, DEAD_END]
    soma = hidden("soma.1", xp.concatenate([given.somata, strongest(last, given.root_slots)], 1))
    return Odds(
        link=link / total[given.link_arm],
        root=root / total,
        start=ends[:, START] / total,
        way=answers[:, WAY].clip(NEVER, -NEVER),
        real=answers[::2, REAL] + answers[1::2, REAL],
        soma=layer("soma.2", soma)[:, 0] + 2 * given.somata[:, 0],
        state=layer("pull.arm", last),
    )


def pull(given: Features, state: Any, claims: tuple[Any, Any, Any], weights: Weights, xp: Any = np) -> Any:
    """Log weights for claims (arm, soma, chance by the walk), from what a walk forgets: where its soma is."""
    arm, soma, chance = claims
    places = given.soma_places[soma]
    away = places[:, :-2] - given.middles[arm]
    distance = xp.sqrt((away**2).sum(1) + 1)
    columns = [
        xp.log(distance) - 4.5,
        xp.log(distance) - places[:, -2] - 2,
        (away * given.courses[arm]).sum(1) / distance,
        (places[:, -1] - given.light[arm] - 1.5).clip(-3, 3),
        xp.sqrt(chance),
    ]
    mixed = _rectified(xp.stack(columns, 1) @ weights["pull.1"] + _rows(state, arm, xp), xp)
    return LARGEST_PULL * xp.tanh(mixed @ weights["pull.2"])[:, 0]


def _rectified(x: Any, xp: Any) -> Any:
    return np.maximum(x, 0, out=x) if xp is np else x.relu()


def _rows(x: Any, index: Any, xp: Any) -> Any:
    return x.take(index, axis=0) if xp is np else x.index_select(0, index.ravel()).view(*index.shape, x.shape[1])
