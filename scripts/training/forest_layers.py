"""The compiled parts of the ownership model, with their gradients."""

from __future__ import annotations

import numpy as np
import torch
from numba import njit
from torch import Tensor

from fiji_rrs.arbors.elimination import Arcs, Reduced, reduced
from fiji_rrs.arbors.forests import arc_chances
from fiji_rrs.arbors.model import loudest


class Loudest(torch.autograd.Function):
    @staticmethod
    def forward(context, *given: Tensor) -> Tensor:
        arrays = [each.detach().numpy() for each in given]
        context.kept = (*arrays, heard := loudest(*arrays))
        return torch.from_numpy(heard)

    @staticmethod
    def backward(context, gradient: Tensor) -> tuple[Tensor | None, ...]:
        return (*map(torch.from_numpy, _loudest_back(*context.kept, gradient.contiguous().numpy())), None, None)


class Forests(torch.autograd.Function):
    """The log of the weight of all forests; (node, end) chances; and the arcs' chances, which pass no gradient."""

    @staticmethod
    def forward(context, log_weight: Tensor, arcs: Arcs, with_ends: bool) -> tuple[Tensor, Tensor, Tensor]:
        arcs = arcs._replace(weight=np.exp(log_weight.detach().numpy().astype(float)))
        rows = reduced(arcs)
        chances, ends = arc_chances(arcs, rows), np.zeros((arcs.nodes + arcs.ends, arcs.ends * with_ends))
        if with_ends:
            ends[arcs.nodes :] = np.eye(arcs.ends)
            _absorb(rows, ends)
        context.kept = arcs, rows, chances, ends
        context.mark_non_differentiable(shown := torch.tensor(chances))
        return torch.tensor(np.log(rows.total).sum()), torch.tensor(ends[: arcs.nodes]).float(), shown

    @staticmethod
    def backward(context, of_weight: Tensor, of_ends: Tensor, _: Tensor) -> tuple[Tensor, None, None]:
        arcs, rows, chances, ends = context.kept
        gradient = float(of_weight) * chances
        if ends.size:
            gradient += arcs.weight * _absorb_back(rows, ends, of_ends.double().numpy().copy(), arcs.child, arcs.parent)
        return torch.from_numpy(gradient).float(), None, None


@njit(cache=True, fastmath=True)
def _loudest_back(links, own, other, starts, source, heard, gradient):
    of_links, of_other = np.zeros_like(links), np.zeros_like(other)
    for arm in range(len(own)):
        for link in range(starts[arm], starts[arm + 1]):
            sender = source[link]
            for i in range(own.shape[1]):
                won = links[link, i] + own[arm, i] + other[sender, i] > max(heard[arm, i] - np.float32(1e-5), 0)
                of_links[link, i] = gradient[arm, i] * won
                of_other[sender, i] += gradient[arm, i] * won
    return of_links, gradient * (heard > 0), of_other


@njit(cache=True)
def _absorb(rows: Reduced, ends: np.ndarray) -> None:
    order, row, other, onward, _, _ = rows
    for node in order[::-1]:
        for i in range(row[node, 0], row[node, 1]):
            for end in range(ends.shape[1]):
                ends[node, end] += onward[i] * ends[other[i], end]


@njit(cache=True)
def _absorb_back(rows: Reduced, ends: np.ndarray, back: np.ndarray, child: np.ndarray, parent: np.ndarray):
    """Solves the transposed system in place in `back`, and gives the gradient of each arc's weight."""
    order, row, other, onward, inward, total = rows
    for node in order:
        for i in range(row[node, 0], row[node, 1]):
            if other[i] < len(order):
                for end in range(ends.shape[1]):
                    back[other[i], end] += onward[i] * back[node, end]
    for node in order[::-1]:
        for end in range(ends.shape[1]):
            back[node, end] /= total[node]
        for i in range(row[node, 0], row[node, 1]):
            if other[i] < len(order):
                for end in range(ends.shape[1]):
                    back[node, end] += inward[i] * back[other[i], end]
    gradient = np.zeros(len(child))
    for arc in range(len(child)):
        for end in range(ends.shape[1]):
            gradient[arc] += back[child[arc], end] * (ends[parent[arc], end] - ends[child[arc], end])
    return gradient
