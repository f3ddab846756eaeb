"""The ownership model: a small graph network, learned from simulated cultures (docs/methods.md).

It is written once, for both numpy and torch, which is passed as `xp`. So training and use cannot drift apart.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np
from numba import njit

from fiji_rrs.arbors.features import Features

ROUNDS = 4  # in each, an arm hears from its links and from the other end of its edge
ROOT, INTO, START, TIE, LEAN, REAL = range(6)  # the answers for an arm
SURE = 12.0  # the largest log weight, either way, which keeps the sums over forests within a double's precision
RARE = 7.0  # taken from the log weight of a start
LARGEST_PULL = 3.0  # log odds that a soma's place and brightness can add to its claim, or take from it

Weights = Mapping[str, Any]


class Odds(NamedTuple):
    """Weights for what each arm grew from. Only their ratios within one arm matter."""

    link: Any  # by link: that its arm grew from its source
    along: Any  # by arm: from the other end of its own edge
    root: Any  # from the body there
    start: Any  # from nothing that is in sight
    into: Any  # by arm: that the body there is only a swelling, which grew from it...
    soma: Any  # ...against the log weight that the body is a soma, and 1 that it is debris
    real: Any  # by edge: log odds that it is neurite
    state: Any  # by edge, for `pull`
    lean: Any  # by link, and then by edge: the part of the log weight that favours one way of growing


@cache
def shipped() -> Weights:
    with files("fiji_rrs.arbors").joinpath("ownership.npz").open("rb") as file:
        return dict(np.load(file))


@njit(cache=True, nogil=True, fastmath=True)
def loudest(links: np.ndarray, own: np.ndarray, other: np.ndarray, starts: np.ndarray, source: np.ndarray) -> Any:
    """(arm, channel): the strongest of the messages along its links, or 0."""
    heard = np.zeros_like(own)
    for arm in range(len(own)):
        for link in range(starts[arm], starts[arm + 1]):
            sender = source[link]
            for i in range(own.shape[1]):
                heard[arm, i] = max(heard[arm, i], links[link, i] + own[arm, i] + other[sender, i])
    return heard


def odds(given: Features, weights: Weights, xp: Any = np, hear: Callable[..., Any] = loudest) -> Odds:
    def layer(name: str, x: Any) -> Any:
        x = x @ weights[name]
        x += weights[f"{name}.bias"]
        return x

    def hidden(name: str, x: Any) -> Any:
        return _rectified(layer(name, x), xp)

    def of_somata(name: str, by_arm: Any) -> Any:
        is_used = (given.root_slots < len(by_arm))[..., None]
        strongest = xp.amax(_rows(by_arm, given.root_slots % len(by_arm), xp) * is_used, 0)
        return hidden(name, xp.concatenate([given.somata, strongest], 1))

    opposite, rooted = xp.arange(len(given.arms)) ^ 1, xp.where(given.soma_of > 0)[0]
    links = layer("link.2", hidden("link.1", given.links))
    state = layer("arm.2", hidden("arm.1", given.arms))
    for step in range(ROUNDS):
        own, other = layer(f"hear{step}.own", state), state @ weights[f"hear{step}.source"]
        both = xp.concatenate([state, hear(links, own, other, given.link_starts, given.link_source)], 1)
        update = layer(f"own{step}", both) + _rows(both @ weights[f"far{step}"], opposite, xp)
        if step == 1:
            update[rooted] += _rows(of_somata("body.1", state) @ weights["body.2"], given.soma_of[rooted], xp)
        state = state + layer(f"update{step}", _rectified(update, xp))

    last = hidden("answer.1", state)
    answers, soma = layer("answer.2", last), layer("soma.2", of_somata("soma.1", last))[:, 0]
    own, other = layer("choose.own", state), state @ weights["choose.source"]
    mixed = _rectified(links + _rows(own, given.link_arm, xp) + _rows(other, given.link_source, xp), xp)
    choice = layer("choose.2", hidden("choose.1", mixed))
    link, link_lean = _two_ways(choice[:, 0], choice[:, 1], given.link_reverse)
    along, edge_lean = _two_ways(answers[:, TIE], answers[:, LEAN], opposite)
    by_edge = layer("pull.arm", last)
    return Odds(
        link=_weight(link, xp),
        along=_weight(along, xp),
        root=_weight(answers[:, ROOT], xp) * (given.soma_of > 0),
        start=_weight(answers[:, START], xp) * float(np.exp(-RARE)),
        into=_weight(answers[:, INTO], xp) * (given.soma_of > 0),
        soma=SURE * xp.tanh((soma + 2 * given.somata[:, 0]) / SURE),
        real=answers[::2, REAL] + answers[1::2, REAL],
        state=by_edge[::2] + by_edge[1::2],
        lean=xp.concatenate([link_lean, edge_lean[::2]]),
    )


def pull(given: Features, state: Any, way: Any, claims: tuple[Any, Any, Any], weights: Weights, xp: Any = np) -> Any:
    """Log weights for claims (edge, soma, chance by the forests), from what a path forgets: where its soma is.

    `way` is the chance, by edge, that it is entered by its first end.
    """
    edge, soma, chance = claims
    body, line = _rows(given.soma_places, soma, xp), _rows(given.edge_places, edge, xp)
    axes = body.shape[1] - 2
    away = body[:, :axes] - line[:, :axes]
    distance = xp.sqrt((away**2).sum(1) + 1)
    towards = (away * line[:, axes:-1]).sum(1) / distance
    columns = [
        xp.log(distance) - 4.5,
        xp.log(distance) - body[:, -2] - 2,
        towards * (2 * way[edge] - 1),
        2 * towards**2 - 1,
        (body[:, -1] - line[:, -1] - 1.5).clip(-3, 3),
        xp.log(chance) / 3,
    ]
    mixed = _rectified(xp.stack(columns, 1) @ weights["pull.1"] + _rows(state, edge, xp), xp)
    return LARGEST_PULL * xp.tanh(mixed @ weights["pull.2"])[:, 0]


def _two_ways(tie: Any, lean: Any, reverse: Any) -> tuple[Any, Any]:
    """Leans add up along a neurite, and ties do not. Apart, an error in a tie cannot turn a long axon round."""
    lean = (lean - lean[reverse]) / 2
    return tie + tie[reverse] + lean, lean


def _weight(log: Any, xp: Any) -> Any:
    return xp.exp(SURE * xp.tanh(log / SURE))


def _rectified(x: Any, xp: Any) -> Any:
    return np.maximum(x, 0, out=x) if xp is np else x.relu()


def _rows(x: Any, index: Any, xp: Any) -> Any:
    return x.take(index, axis=0) if xp is np else x.index_select(0, index.ravel()).view(*index.shape, x.shape[1])
