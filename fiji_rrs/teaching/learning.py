"""Move a network's weights towards the labels, by Adam."""

from __future__ import annotations

from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from fiji_rrs.evidence.networks import Network
from fiji_rrs.teaching.crops import Cropper
from fiji_rrs.teaching.layers import Weights, gradient
from fiji_rrs.teaching.weights import unpacked
from fiji_rrs.work import in_parallel

BATCH = 6  # crops
RATE = 0.007  # of the size of a layer's weights, which differs a hundredfold between layers
BIAS_SIZE = 0.1
WARM_UP = 15  # steps
MEMORIES = (0.9, 0.99)  # of the gradient and of its square
AVERAGED = 0.96  # the memory of the running mean of the weights, which is steadier than the latest


class Learner:
    """Its course depends on the seed alone, and not on the number of threads."""

    def __init__(self, untaught: Network, kinds: tuple[str, ...], seed: int) -> None:
        self.untaught, self.kinds, self.seed, self.steps = untaught, kinds, seed, 0
        self.layers, self._latest = unpacked(untaught)
        self.weights = {name: array.copy() for name, array in self._latest.items()}
        self._sizes = {name: float(a.std()) if a.ndim > 1 else BIAS_SIZE for name, a in self.weights.items()}
        self._moments = {name: np.zeros((2, *a.shape), np.float32) for name, a in self.weights.items()}

    def learn(self, cropper: Cropper, done: float) -> None:
        """One step. `done` is the share of the teaching that has passed."""
        self.steps += 1
        with threadpool_limits(1):  # the crops run side by side instead
            gradients = list(in_parallel(partial(self._gradient, cropper), range(BATCH)))
        rate = RATE * min(self.steps / WARM_UP, 1, 1.6 * (1.05 - done))
        first, second = (1 - memory**self.steps for memory in MEMORIES)
        for name, array in self._latest.items():
            slope, (mean, square) = sum(each[name] for each in gradients), self._moments[name]
            mean += (1 - MEMORIES[0]) * (slope - mean)
            square += (1 - MEMORIES[1]) * (slope * slope + 1e-24 - square)  # which never sinks to the slow denormals
            array -= rate * self._sizes[name] * second**0.5 / first * mean / (np.sqrt(square) + 1e-8)
            self.weights[name] += max(1 - AVERAGED, 1 / self.steps) * (array - self.weights[name])

    def _gradient(self, cropper: Cropper, index: int) -> Weights:
        crop = cropper.crop(np.random.default_rng([self.seed, self.steps, index]))
        slope_of = partial(crop.slope, untaught=self.untaught, taught=self.kinds)
        return gradient(self.layers, self._latest, crop.contrast, slope_of)
