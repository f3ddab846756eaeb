"""What a transmitted-light microscope makes of a specimen's delay. The empty field has an intensity of 1."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.random import Generator
from scipy import fft

from fiji_rrs.simulate.fields import blur, cloud, log_uniform

RIM = 16  # px that are mirrored around the field, so that its edges do not meet in the transforms


@dataclass(frozen=True)
class Optics:
    """Lengths are in pixels."""

    kind: str = "phase"  # a key of `MICROSCOPES`
    blur: float = 0.6  # σ of the objective's spot
    halo: float = 5.0  # what is wider than this passes through the phase ring, and so shades off
    ring: float = 0.5  # the amplitude that the phase ring lets through
    defocus: float = 0.0  # px²: the distance from focus, times the wavelength over 2π
    shear: float = 1.0  # the step over which slopes are taken, as between the two beams of DIC
    bias: float = 0.6  # radians between them; in bright-field, how oblique the light is
    heading: float = 0.0  # of the shear, or of the oblique light
    gain: float = 1.0  # of contrast
    noise: float = 0.01
    noise_grain: float = 0.0
    shading: float = 0.0  # of log intensity, as under a meniscus
    dust: int = 0  # grains on the optics, far from focus
    jpeg: int = 0  # quality


def photograph(rng: Generator, delay: np.ndarray, optics: Optics) -> np.ndarray:
    """8-bit pixels."""
    light = MICROSCOPES[optics.kind](np.pad(delay, RIM, "reflect"), optics)[RIM:-RIM, RIM:-RIM]
    light = 1 + optics.gain * (blur(light.astype(np.float32), optics.blur) - 1)
    for _ in range(optics.dust):
        light *= 1 + _dust_ring(rng, light.shape)
    light *= np.exp(optics.shading * cloud(rng, light.shape, rng.uniform(120, 500)))
    noise = blur(rng.standard_normal(light.shape, np.float32), optics.noise_grain)
    light += optics.noise * noise / noise.std()
    grey = 128 if optics.kind == "processed" else rng.uniform(60, 170)
    pixels = np.clip(np.rint(light * grey), 0, 255).astype(np.uint8)
    if optics.jpeg:
        encoded = cv2.imencode(".jpg", pixels, [cv2.IMWRITE_JPEG_QUALITY, optics.jpeg])[1]
        return np.asarray(cv2.imdecode(encoded, cv2.IMREAD_GRAYSCALE))
    return pixels


def _phase_contrast(delay: np.ndarray, optics: Optics) -> np.ndarray:
    """Zernike's: the ring dims the direct light and advances it by a quarter wave, and catches coarse detail too."""
    k2 = _frequencies(delay.shape)
    through_ring = 0.75 * np.exp(-0.5 * k2 * optics.halo**2) + 0.25 * np.exp(-0.5 * k2 * (optics.halo / 3) ** 2)
    pupil = (1 + (1j * optics.ring - 1) * through_ring) * np.exp(-0.5j * optics.defocus * k2)
    return (_intensity(delay, pupil) / optics.ring**2 + 0.6) / 1.6  # stray light keeps black from being black


def _bright_field(delay: np.ndarray, optics: Optics) -> np.ndarray:
    """Clear cells show only out of focus. A condenser's many directions wash out all but the first fringes."""
    k2 = _frequencies(delay.shape)
    light = sum(_intensity(delay, np.exp(-0.5j * optics.defocus * depth * k2)) for depth in (0.55, 1.3)) / 2
    light = blur(np.asarray(light), 0.35 * abs(optics.defocus) ** 0.5) * np.exp(-0.03 * delay)
    return np.asarray(light * np.exp(np.tanh(optics.bias * _slope(delay, optics))))


def _dic(delay: np.ndarray, optics: Optics) -> np.ndarray:
    """Two beams, a shear apart, interfere."""
    leak = 0.05  # of the crossed polarisers
    return np.asarray((1 - np.cos(optics.bias + _slope(delay, optics)) + leak) / (1 - np.cos(optics.bias) + leak))


def _processed(delay: np.ndarray, optics: Optics) -> np.ndarray:
    """As an incubator's imager shows it: the delay's fine detail, dark on an even grey, with a narrow halo.

    It is worked out from pictures on both sides of focus, which fails a little on the densest things.
    """
    k2 = _frequencies(delay.shape)
    depth = max(abs(optics.defocus), 0.05)
    above, below = (_intensity(delay, np.exp(0.5j * side * depth * k2)) for side in (1, -1))
    fine = optics.shear**2 / (k2 * optics.halo**2 + 1)
    detail = fft.ifft2(fft.fft2((above - below) / (2 * depth)) * fine).real
    return np.asarray(1 - detail + optics.bias * _slope(delay, optics))


MICROSCOPES: dict[str, Callable[[np.ndarray, Optics], np.ndarray]] = {
    "phase": _phase_contrast,
    "processed": _processed,
    "bright-field": _bright_field,
    "dic": _dic,
}


def _frequencies(shape: tuple[int, ...]) -> np.ndarray:
    """Squared, in radians per pixel."""
    down, along = (2 * np.pi * fft.fftfreq(size).astype(np.float32) for size in shape)
    return np.asarray(down[:, None] ** 2 + along**2)


def _intensity(delay: np.ndarray, pupil: np.ndarray) -> np.ndarray:
    wave = np.cos(delay) - np.complex64(1j) * np.sin(delay)
    return np.asarray(np.abs(fft.ifft2(fft.fft2(wave) * pupil.astype(np.complex64))) ** 2)


def _slope(delay: np.ndarray, optics: Optics) -> np.ndarray:
    along, down = (cv2.Sobel(delay, -1, *axis, ksize=1) / 2 for axis in ((1, 0), (0, 1)))
    return np.asarray(optics.shear * (np.cos(optics.heading) * along + np.sin(optics.heading) * down), np.float32)


def _dust_ring(rng: Generator, shape: tuple[int, ...]) -> np.ndarray:
    y, x = np.indices(shape, np.float32, sparse=True)
    size = log_uniform(rng, 2.5, 22)
    r2 = ((x - rng.uniform(0, shape[1])) ** 2 + (y - rng.uniform(0, shape[0])) ** 2) / size**2
    fringes = np.cos(np.minimum(r2, 60) * rng.uniform(1, 3) + rng.uniform(-1.5, 2.5)) * np.exp(-r2 / rng.uniform(1, 4))
    if rng.random() < 0.3:  # a larger grain casts a shadow
        fringes = 0.4 * fringes + np.exp(-(np.minimum(r2, 9) ** rng.uniform(1, 2.5)))
    return np.asarray(-log_uniform(rng, 0.02, 0.3) * fringes, np.float32)
