"""The optimiser that all the networks are trained with."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

import torch
from torch import Tensor

MOMENTUM = 0.95
USUAL_SIZE = 0.07  # of a hidden weight
QUINTIC = (3.4445, -4.775, 2.0315)  # Jordan et al. 2024: five rounds of it bring all singular values near to 1


class Optimiser:
    """Muon for the `hidden` weights and Adam for the rest, at a rate that warms up, holds, and falls to nothing.

    PyTorch's own Muon works in bfloat16, which most CPUs emulate, and then takes longer than the gradients.
    """

    def __init__(
        self, hidden: list[Tensor], weights: Iterable[Tensor], rate: float, decay: float, is_folded: bool = False
    ) -> None:
        """With batch norms folded in, layers differ a hundredfold in size, and each moves in proportion."""
        self.weights, self.rate, self.decay, self.steps = list(weights), rate, decay, 0
        self.adam = torch.optim.Adam([each for each in self.weights if all(each is not one for one in hidden)])
        self.by_shape: dict[torch.Size, list[Tensor]] = defaultdict(list)
        for each in hidden:
            self.by_shape[each.shape].append(each)
        self.sizes = {id(each): float(each.detach().std()) / USUAL_SIZE if is_folded else 1 for each in hidden}
        self.speeds = {shape: torch.zeros(len(alike), *shape) for shape, alike in self.by_shape.items()}

    def step(self, error: Tensor, done: float) -> None:
        """`done` is the share of the run that has passed."""
        for each in self.weights:
            each.grad = None
        error.backward()
        if not torch.nn.utils.clip_grad_norm_(self.weights, 1.0).isfinite():
            return
        self.steps += 1
        self.adam.param_groups[0]["lr"] = rate = self.rate * min(self.steps / 100, 1, 1.5 * (1.005 - done))
        self.adam.step()
        for shape, alike in self.by_shape.items():
            gradients = torch.stack([each.grad for each in alike])
            moves = _orthogonal(gradients.lerp(self.speeds[shape].lerp_(gradients, 1 - MOMENTUM), MOMENTUM).flatten(2))
            for each, move in zip(alike, moves, strict=True):
                size = 0.2 * rate * self.sizes[id(each)] * max(move.shape) ** 0.5
                each.data.mul_(1 - rate * self.decay).sub_(move.reshape(shape), alpha=size)


def _orthogonal(matrices: Tensor) -> Tensor:
    if matrices.shape[1] > matrices.shape[2]:
        return _orthogonal(matrices.mT).mT
    matrices = matrices / (matrices.norm(dim=(1, 2), keepdim=True) + 1e-12)
    for _ in range(5):
        square = matrices @ matrices.mT
        matrices = QUINTIC[0] * matrices + (QUINTIC[1] * square + QUINTIC[2] * square @ square) @ matrices
    return matrices
