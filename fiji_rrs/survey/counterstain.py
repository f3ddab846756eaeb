"""Separate two dyes of a bright-field colour image, such as DAB and haematoxylin.

Dyes add up in optical density, so each pixel is a mixture of two colours, which are the extremes of the image's hues.
"""

from __future__ import annotations

import cv2
import numpy as np

from fiji_rrs.image import Image
from fiji_rrs.nuclei.labels import only, quantiles_by

Dyes = tuple[tuple[float, ...], ...]
"""Two dyes, each as its optical density in red, green and blue, of length 1."""

LOOK = 60_000  # pixels, about, of each image are looked at
NEUTRAL = 0.6  # the background's weakest colour over its strongest: a lamp's light is near white, and a retina is not
LIT = 0.6  # of the brightest pixels' value: a bright field's background has at least this
LEAST_DENSITY = 0.15  # a pixel with less holds too little dye to have a hue
FEWEST = 50  # pixels with dye
EXTREME = 0.01  # of them, at each end of the hues, are taken for strays
PUREST = 0.3  # of a dye's pixels lie beyond its own hue by noise; mixtures lie on the other side
APART = np.radians(20)  # DAB and haematoxylin are about 37° apart, and one dye's own hues spread over about 10°
DARKEST = 0.01  # of the light: below this a camera records only noise
UNMIXED = 0.08  # of one dye's density may pass for the other's, by noise or by an error of a few degrees in the hue


def find_dyes(images: list[Image]) -> Dyes | None:
    """None unless the images are of a bright field, with two hues."""
    densities = []
    for image in images:
        if not image.is_rgb or len(image.channels) != 3 or (white := _white(image)) is None:
            return None
        step = max(int(np.sqrt(np.prod(image.shape) / LOOK)), 1)
        smooth = [cv2.blur(image.plane(colour), (3, 3))[::step, ::step].ravel() for colour in (1, 2, 3)]
        density = _density(np.stack(smooth), white[:, None])
        densities.append(density[:, (density.max(axis=0) > LEAST_DENSITY) & (density.min(axis=0) > -LEAST_DENSITY / 2)])
    dyed = np.hstack(densities)
    if dyed.shape[1] < FEWEST:
        return None
    plane = np.linalg.eigh(dyed @ dyed.T)[1][:, :0:-1]
    plane[:, 0] *= np.sign(plane[:, 0].sum())
    along, across = plane.T @ dyed
    angles = np.arctan2(across, along)
    is_second = angles > np.quantile(angles, [EXTREME, 1 - EXTREME]).mean()
    if is_second.all() or not is_second.any():
        return None
    # Noise scatters the hue of pale pixels most, so dense ones count for more.
    hues = [
        np.quantile(angles[side], share, weights=along[side] ** 2, method="inverted_cdf")
        for side, share in ((~is_second, PUREST), (is_second, 1 - PUREST))
    ]
    dyes = (plane @ [np.cos(hues), np.sin(hues)]).T
    if np.ptp(hues) < APART or dyes.min() < -LEAST_DENSITY:  # a dye brightens no colour, as a lens's fringes do
        return None
    return tuple(sorted(tuple(dye) for dye in dyes.astype(float).round(3).tolist()))


def separated(image: Image, dyes: Dyes) -> np.ndarray:
    """For each dye, the share of the light that it alone takes from the colour that it darkens most."""
    white = np.maximum(np.median(_some(image), axis=1), np.finfo(np.float32).tiny)
    unmixing = np.linalg.pinv(np.array(dyes).T) * np.max(dyes, axis=1)[:, None]
    amounts = np.zeros((2, *image.shape), np.float32)
    for colour in range(3):
        density = _density(image.plane(colour + 1), white[colour])
        amounts += unmixing[:, colour, None, None].astype(np.float32) * density
    return np.asarray(1 - np.exp(-amounts))


def truly_stained(nuclei: np.ndarray, stain: np.ndarray, counterstain: np.ndarray) -> np.ndarray:
    """Labels of those that hold counterstain. A dense stain lets little light through, and so leaves blotches."""
    inside, count = nuclei > 0, int(nuclei.max())
    dense, counter = (
        quantiles_by(nuclei[inside], _density(1 - dye[inside], 1), count, 0.5)[0] for dye in (stain, counterstain)
    )
    return only(nuclei, counter > UNMIXED * dense)


def _some(image: Image) -> np.ndarray:
    step = max(min(image.shape) // 64, 1)
    return np.nan_to_num(image.channels[:, ::step, ::step].reshape(3, -1).astype(np.float32))


def _white(image: Image) -> np.ndarray | None:
    """The colour of the background, if that is a lamp's."""
    some = _some(image)
    white = np.median(some, axis=1)
    is_lit = white.max() > LIT * np.quantile(some.max(axis=0), 0.999) > 0
    return white if is_lit and white.min() > NEUTRAL * white.max() else None


def _density(pixels: np.ndarray, white: np.ndarray | float) -> np.ndarray:
    return np.asarray(-np.log(np.maximum(pixels / white, DARKEST, dtype=np.float32)))
