"""Smooth random signals, from which the simulator makes bends, textures and shading."""

from __future__ import annotations

import cv2
import numpy as np
from numpy.random import Generator


def smooth_noise(rng: Generator, count: int, scale: float) -> np.ndarray:
    """`count` samples of unit variance that stay alike over about `scale` samples."""
    if scale > 32:  # as smooth, from far fewer samples
        return np.interp(np.arange(count) / 8, np.arange(count // 8 + 2), smooth_noise(rng, count // 8 + 2, scale / 8))
    reach = int(3 * scale) + 1
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / scale) ** 2)
    return np.convolve(rng.standard_normal(count + 2 * reach), kernel / np.linalg.norm(kernel), "valid")


def cloud(rng: Generator, shape: tuple[int, ...], scale: float) -> np.ndarray:
    """An image of about unit variance whose features are about `scale` pixels across."""
    step = max(scale / 2, 1.0)
    coarse = rng.standard_normal((int(shape[0] / step) + 4, int(shape[1] / step) + 4), np.float32)
    sigma = min(scale / 2, 1.0)
    coarse = blur(coarse, sigma) * max(3.5 * sigma, 1.0)
    while step > 8:  # in stages, so that little is made that lies outside the image
        step /= 4
        coarse = cv2.resize(coarse, None, fx=4, fy=4, interpolation=cv2.INTER_CUBIC)
        coarse = coarse[: int(shape[0] / step) + 4, : int(shape[1] / step) + 4]
    return cv2.resize(coarse, None, fx=step, fy=step, interpolation=cv2.INTER_CUBIC)[: shape[0], : shape[1]]


def streaks(rng: Generator, shape: tuple[int, ...], width: float, length: float, heading: float) -> np.ndarray:
    """An image of about unit variance, whose features are fibres that run along `heading`."""
    along, aside = np.array([np.cos(heading), np.sin(heading)]), np.array([-np.sin(heading), np.cos(heading)])
    matrix = np.c_[np.array([along / length, aside / width]), (0, 0)]
    flags = cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP
    noise = rng.standard_normal((96, 48), np.float32)
    return cv2.warpAffine(noise, matrix, shape[::-1], flags=flags, borderMode=cv2.BORDER_WRAP)


def blur(image: np.ndarray, sigma: float) -> np.ndarray:
    if sigma > 6 and min(image.shape) > 16:  # a wide blur loses nothing at a quarter of the size, and is far quicker
        small = cv2.resize(image, None, fx=0.25, fy=0.25, interpolation=cv2.INTER_AREA)
        return cv2.resize(blur(small, sigma / 4), image.shape[::-1], interpolation=cv2.INTER_LINEAR)
    return cv2.GaussianBlur(image, (0, 0), sigma) if sigma > 0.2 else image


def across(rng: Generator, shape: tuple[int, ...]) -> np.ndarray:
    """The signed distance from a random straight line, which is most often upright or level."""
    angle = rng.choice([0, np.pi / 2, np.pi, -np.pi / 2]) + rng.choice([0, 0.03, 1]) * rng.normal()
    y, x = np.indices(shape, np.float32, sparse=True)
    distance = (x - rng.uniform(0, shape[1])) * np.cos(angle) + (y - rng.uniform(0, shape[0])) * np.sin(angle)
    return np.asarray(distance, np.float32)


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))
