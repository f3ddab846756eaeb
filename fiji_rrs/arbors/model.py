"""The ownership model: a small graph network, learned from simulated cultures (docs/methods.md).

It is written once, for both numpy and torch, which is passed as `xp`. So training and use cannot drift apart.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cache, partial
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np

from fiji_rrs.arbors.features import Features
from fiji_rrs.blocks import in_blocks, product
from fiji_rrs.kernels import fast_kernel

ROUNDS = 4  # in each, an arm hears from its links and from the other end of its edge
ROOT, INTO, START, TIE, LEAN, REAL = range(6)  # the answers for an arm
SURE = 12.0  # the largest log weight, either way, which keeps the sums over forests within a double's precision
RARE = 7.0  # taken from the log weight of a start
LARGEST_PULL = 3.0  # log odds that a soma's place and brightness can add to its claim, or take from it
FEW_NEURITES = 30.0  # px, which say little of a cell's habit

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


@fast_kernel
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
    def plain(name: str, x: Any) -> Any:
        return _product(x, weights[name], xp)

    def layer(name: str, x: Any) -> Any:
        x = plain(name, x)
        x += weights[f"{name}.bias"]
        return x

    def hidden(name: str, x: Any) -> Any:
        return _rectified(layer(name, x), xp)

    def of_somata(name: str, by_arm: Any) -> Any:
        is_used = (given.root_slots < len(by_arm))[..., None]
        strongest = xp.amax(_rows(by_arm, given.root_slots % len(by_arm), xp) * is_used, 0)
        return hidden(name, xp.concatenate([given.somata, strongest], 1))

    def for_all(items: Any, task: Callable[[slice], tuple[Any, ...]]) -> tuple[Any, ...]:
        return in_blocks(task, len(items)) if xp is np else task(slice(0, len(items)))

    def with_message(step: int, state: Any) -> tuple[Any, Any]:
        return state, plain(f"hear{step}.source" if step < ROUNDS else "choose.source", state)

    def updated(step: int, arms: slice) -> tuple[Any, Any]:
        own, starts = state[arms], given.link_starts[arms.start : arms.stop + 1]
        both = xp.concatenate([own, hear(links, layer(f"hear{step}.own", own), told, starts, given.link_source)], 1)
        update = layer(f"own{step}", both) + _rows(plain(f"far{step}", both), opposite[: len(own)], xp)
        if step == 1:
            rooted = xp.where(given.soma_of[arms] > 0)[0]
            update[rooted] += _rows(of_bodies, given.soma_of[arms][rooted], xp)
        return with_message(step + 1, own + layer(f"update{step}", _rectified(update, xp)))

    def answered(arms: slice) -> tuple[Any, ...]:
        last = hidden("answer.1", state[arms])
        return last, layer("answer.2", last), layer("pull.arm", last), layer("choose.own", state[arms])

    def chosen(some: slice) -> tuple[Any]:
        mixed = links[some] + _rows(asked, given.link_arm[some], xp) + _rows(told, given.link_source[some], xp)
        return (layer("choose.2", hidden("choose.1", _rectified(mixed, xp))),)

    opposite = xp.arange(len(given.arms)) ^ 1
    (links,) = for_all(given.links, lambda some: (layer("link.2", hidden("link.1", given.links[some])),))
    state, told = for_all(given.arms, lambda arms: with_message(0, layer("arm.2", hidden("arm.1", given.arms[arms]))))
    for step in range(ROUNDS):
        of_bodies = plain("body.2", of_somata("body.1", state)) if step == 1 else None
        state, told = for_all(state, partial(updated, step))

    last, answers, by_edge, asked = for_all(state, answered)
    soma, (choice,) = layer("soma.2", of_somata("soma.1", last))[:, 0], for_all(links, chosen)
    link, link_lean = _two_ways(choice[:, 0], choice[:, 1], given.link_reverse)
    along, edge_lean = _two_ways(answers[:, TIE], answers[:, LEAN], opposite)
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


def habits(owned: Any, state: Any, xp: Any = np) -> Any:
    """By soma: the mean state of its neurites, and their log length. `owned` is a matrix of lengths (soma, edge)."""
    length = owned.sum(1)[:, None] + FEW_NEURITES
    return xp.concatenate([owned @ state / length, xp.log(length) - 6], 1)


def pull(
    given: Features, state: Any, way: Any, cells: Any, claims: tuple[Any, Any, Any], weights: Weights, xp: Any = np
) -> Any:
    """Log weights for claims (edge, soma, chance by the forests), from what a path forgets: where its soma is, and how
    the soma's other neurites look.

    `way` is the chance, by edge, that it is entered by its first end. `cells` are the `habits`.
    """
    edge, soma, chance = claims
    body, line = _rows(given.soma_places, soma, xp), _rows(given.edge_places, edge, xp)
    own, habit, axes = _rows(state, edge, xp), _rows(cells, soma, xp), body.shape[1] - 2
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
        habit[:, -1],
    ]
    mixed = _product(xp.stack(columns, 1), weights["pull.1"], xp) + own
    mixed += _product(xp.abs(own - habit[:, :-1]), weights["pull.unlike"], xp)
    return LARGEST_PULL * xp.tanh(_product(_rectified(mixed, xp), weights["pull.2"], xp))[:, 0]


def _two_ways(tie: Any, lean: Any, reverse: Any) -> tuple[Any, Any]:
    """Leans add up along a neurite, and ties do not. Apart, an error in a tie cannot turn a long axon round."""
    lean = (lean - lean[reverse]) / 2
    return tie + tie[reverse] + lean, lean


def _weight(log: Any, xp: Any) -> Any:
    return xp.exp(SURE * xp.tanh(log / SURE))


def _product(x: Any, matrix: Any, xp: Any) -> Any:
    return product(x, matrix) if xp is np else x @ matrix


def _rectified(x: Any, xp: Any) -> Any:
    return np.maximum(x, np.zeros(x.shape[1], x.dtype), out=x) if xp is np else x.relu()  # a plain 0 is slower


def _rows(x: Any, index: Any, xp: Any) -> Any:
    return x.take(index, axis=0) if xp is np else x.index_select(0, index.ravel()).view(*index.shape, x.shape[1])
