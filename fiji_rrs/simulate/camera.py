"""Turn light into the pixels of a saved file, with the faults of real acquisitions."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.random import Generator

from fiji_rrs.simulate.fields import across, blur, cloud

OFFSET = 200.0  # counts in a dark 16-bit frame
NOISE_COUNTS = 12.0


@dataclass(frozen=True)
class Camera:
    snr: float = 8.0  # a typical thin neurite's peak over the background's noise
    shot: float = 0.3  # variance that such a neurite adds, relative to the background's
    noise_grain: float = 0.0  # blur of the noise in pixels, as after resampling or denoising
    skew: float = 0.0  # 0 for Gaussian noise; more for a photomultiplier's long tail
    unevenness: float = 0.0  # of log noise, over the field
    stripes: float = 0.0  # row noise, relative to pixel noise
    shading: float = 2.0  # in neurite peaks
    seams: int = 0
    padding: float = 0.0  # a blanked part: -1 black, 1 white, as black is once inverted
    saturation: float = np.inf  # in neurite peaks
    black_level: float = -np.inf  # likewise: what lies below is clipped
    gamma: float = 1.0
    levels: float = 0.0  # for 8 bits: grey levels in a neurite's peak
    jpeg: int = 0  # quality


def photograph(rng: Generator, light: np.ndarray, camera: Camera) -> tuple[np.ndarray, np.ndarray]:
    """The pixels, and where they show the scene and not padding."""
    shape = light.shape
    noise = _noise(rng, shape, camera) * np.sqrt(1 + camera.shot * np.maximum(light, 0))
    shading = camera.shading * 0.3 * cloud(rng, shape, max(*shape, 500) * rng.uniform(0.5, 1.5))
    signal = light + shading - shading.mean() + noise / camera.snr
    for _ in range(camera.seams):
        side = blur((across(rng, shape) > 0).astype(np.float32), rng.choice([0, 0, 1.0]))
        step = rng.normal(0, 0.5 + 2 / camera.snr) + rng.normal(0, 0.004) * across(rng, shape)
        signal += side * (step + rng.normal(0, 0.15) * signal)
    signal = np.clip(signal, camera.black_level, camera.saturation)
    if camera.gamma != 1:
        signal = (signal - signal.min() + 0.2) ** camera.gamma / camera.gamma
    floor = min(float(signal.min()), 0.0)
    if camera.levels:
        pixels = np.clip(np.rint((signal - floor) * camera.levels + rng.uniform(0, 30)), 0, 255).astype(np.uint8)
    else:
        gain = min(NOISE_COUNTS * camera.snr, 60000 / (float(signal.max()) - floor + 1e-6))
        pixels = np.rint((signal - floor) * gain + OFFSET).astype(np.uint16)
    shown = _unpadded(rng, shape) if camera.padding else np.ones(shape, bool)
    pixels[~shown] = 0 if camera.padding < 0 else pixels.max()
    if camera.levels and camera.jpeg:
        colours = np.dstack([pixels * tint for tint in rng.choice([(1, 1, 1), (0, 1, 0), (1, 1, 0)]).astype(np.uint8)])
        encoded = cv2.imencode(".jpg", colours, [cv2.IMWRITE_JPEG_QUALITY, camera.jpeg])[1]
        pixels = np.ascontiguousarray(np.asarray(cv2.imdecode(encoded, cv2.IMREAD_COLOR))[..., 1])
    return pixels, shown


def _noise(rng: Generator, shape: tuple[int, ...], camera: Camera) -> np.ndarray:
    noise = rng.standard_normal(shape, np.float32)
    if camera.skew:
        noise = np.exp(camera.skew * noise)
    if camera.noise_grain:
        noise = blur(noise, camera.noise_grain) + rng.uniform(0, 0.1) * noise
    noise = (noise - noise.mean()) / (noise.std() + 1e-9)
    if camera.unevenness:
        noise *= np.exp(camera.unevenness * cloud(rng, shape, rng.uniform(60, 250)))
    return noise + camera.stripes * rng.standard_normal((shape[0], 1), np.float32)


def _unpadded(rng: Generator, shape: tuple[int, ...]) -> np.ndarray:
    if rng.random() < 0.4:  # a round field of view
        y, x = np.indices(shape, sparse=True)
        radius, angle = rng.uniform(150, 400), rng.uniform(0, 2 * np.pi)
        reach = radius - rng.uniform(0, 0.45) * min(shape)
        return np.hypot(x - shape[1] / 2 - reach * np.cos(angle), y - shape[0] / 2 - reach * np.sin(angle)) < radius
    return (across(rng, shape) > 0) | (across(rng, shape) > 0)
