"""Signs that a field was badly taken."""

from __future__ import annotations

import math
from typing import Any

import cv2
import numpy as np

from fiji_rrs.image import middle

FINE, COARSE = 1.0, 3.0  # px: the σ of two blurs
STRONGEST = 75  # of every fourth pixel: the edges that judge the blur
LARGEST_LOOK = 1536  # px: the middle of a larger image stands for it
MOST_BLUR = 20.0  # px

SATURATED = 0.01  # of the pixels
BLURRED_TIMES = 1.8  # the plate's median...
BLURRED_BY = 1.0  # ...and at least this many px more
BLURRED_ALONE = 5.0  # px, for an image that is on no plate
SOMA_WIDTHS = (2.0, 200.0)  # µm, between which any cell's lies
EXPLANT_PIXELS, EXPLANT_PIXEL_SIZE = 100, 5.0  # one body of more px, at fewer µm for each, is an explant and no error


def blur(pixels: np.ndarray) -> float | None:
    """The σ in px of the blur on the strongest edges, from how much more blur flattens them; None without edges.

    It does not fall with the number of neurites, as measures of fine detail do, which would flag a drug's effect.
    """
    fine = cv2.GaussianBlur(middle(pixels, LARGEST_LOOK).astype(np.float32), (0, 0), FINE)
    coarse = cv2.GaussianBlur(fine, (0, 0), np.sqrt(COARSE**2 - FINE**2))
    steep, gentle = (
        np.hypot(part[1:-1:2, 2::2] - part[1:-1:2, :-2:2], part[2::2, 1:-1:2] - part[:-2:2, 1:-1:2])
        for part in (fine, coarse)
    )
    if gentle.size <= STRONGEST or gentle.max() <= 6 * np.median(gentle[::2, ::2]):
        return None
    edges = np.argpartition(gentle.ravel(), -STRONGEST)[-STRONGEST:]
    ratio = float(np.median(steep.ravel()[edges] / np.maximum(gentle.ravel()[edges], 1e-30))) ** 2
    return float(np.sqrt(np.clip((COARSE**2 - ratio * FINE**2) / max(ratio - 1, 1e-9), 0, MOST_BLUR**2)))


def saturated_share(pixels: np.ndarray) -> float:
    """The share of pixels at the image's highest value, which is the camera's limit if many share it."""
    top = pixels.max()
    is_limit = top > pixels.min() or (pixels.dtype.kind == "u" and top >= 255 and not int(top) & int(top) + 1)
    return float(np.count_nonzero(pixels == top) / pixels.size) if is_limit else 0.0


def soma_width(row: dict[str, Any]) -> float:
    """The diameter of a disc with the somata's mean area, or of a ball with their mean volume, in the row's unit."""
    if row["soma_area"] is None:
        return math.cbrt(6 / math.pi * row["soma_volume_per_cell"])
    return 2 * math.sqrt(row["soma_area"] / row["soma_count"] / math.pi)


def _is_out_of_scale(row: dict[str, Any]) -> bool:
    if row["unit"] == "px" or not row["soma_count"]:
        return False
    width, pixel = soma_width(row), row["pixel_width"]
    is_explant = row["soma_count"] == 1 and pixel <= EXPLANT_PIXEL_SIZE and width >= EXPLANT_PIXELS * pixel
    is_explant |= row.get("outgrowth_area_per_cell") is not None  # they were asked for, so any number may be large
    return width < SOMA_WIDTHS[0] or (width > SOMA_WIDTHS[1] and not is_explant)


def flags(row: dict[str, Any], usual_blur: float | None) -> str:
    limit = BLURRED_ALONE if usual_blur is None else max(BLURRED_TIMES * usual_blur, usual_blur + BLURRED_BY)
    found = {
        "empty": not row["soma_count"] and not row["neurite_length"],
        "blurred": (row["blur"] or 0) > limit,
        "saturated": row["saturated_share"] > SATURATED,
        "scale": _is_out_of_scale(row),
        "unfamiliar": row.get("unfamiliar"),
    }
    return " ".join(name for name, holds in found.items() if holds)
