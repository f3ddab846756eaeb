"""Smooth random signals, from which the simulator makes bends, textures and shading."""

from __future__ import annotations

import cv2
import numpy as np
from numpy.random import Generator


def smooth_noise(rng: Generator, count: int, scale: float) -> np.ndarray:
    """`count` samples of unit variance that stay alike over about `scale` samples."""
    reach = int(3 * scale) + 1
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / scale) ** 2)
    return np.convolve(rng.standard_normal(count + 2 * reach), kernel / np.linalg.norm(kernel), "valid")


def cloud(rng: Generator, shape: tuple[int, ...], scale: float) -> np.ndarray:
    """An image of about unit variance whose features are about `scale` pixels across."""
    step = max(scale / 2, 1.0)
    coarse = rng.standard_normal((int(shape[0] / step) + 4, int(shape[1] / step) + 4), np.float32)
    sigma = min(scale / 2, 1.0)
    coarse = blur(coarse, sigma) * max(3.5 * sigma, 1.0)
    return cv2.resize(coarse, None, fx=step, fy=step, interpolation=cv2.INTER_CUBIC)[: shape[0], : shape[1]]


def blur(image: np.ndarray, sigma: float) -> np.ndarray:
    return cv2.GaussianBlur(image, (0, 0), sigma) if sigma > 0.2 else image


def across(rng: Generator, shape: tuple[int, ...]) -> np.ndarray:
    """The signed distance from a random straight line, which is most often upright or level."""
    angle = rng.choice([0, np.pi / 2, np.pi, -np.pi / 2]) + rng.choice([0, 0.03, 1]) * rng.normal()
    y, x = np.indices(shape, np.float32, sparse=True)
    distance = (x - rng.uniform(0, shape[1])) * np.cos(angle) + (y - rng.uniform(0, shape[0])) * np.sin(angle)
    return np.asarray(distance, np.float32)


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))
