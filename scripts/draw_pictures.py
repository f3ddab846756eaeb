"""Draw the pictures of docs/choosing.md: each a simulated field, beside what the page's choice makes of it.

`stack_views` is that of docs/stacks.md.

python scripts/draw_pictures.py [NAME...]
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import cv2
import numpy as np

import fiji_rrs
from fiji_rrs.files.drawing.pictures import picture_files
from fiji_rrs.files.writing.bundle import bundle
from fiji_rrs.simulate.axons import Axons, photograph_axons
from fiji_rrs.simulate.camera import Camera, photograph
from fiji_rrs.simulate.culture import Growth, blob_outline, grow
from fiji_rrs.simulate.explants import Explant, photograph_explant
from fiji_rrs.simulate.scene import Recipe, simulate
from fiji_rrs.simulate.stacks import Microscope, grown, imaged
from fiji_rrs.simulate.stain import Stain, draw, paint
from fiji_rrs.simulate.transmitted.scenes import random_live_recipe, simulate_live

IMAGES = Path(__file__).resolve().parent.parent / "docs" / "images"
SHAPE = 300, 400
GAP = 6  # px between the two halves
QUALITY = 62
Example = tuple[np.ndarray, dict[str, Any]]  # the pixels, and the settings


def culture() -> Example:
    return simulate(SHAPE, 3, Recipe(Growth(cells=3, reach=110, branch_spacing=80))).pixels, {}


def faint() -> Example:
    return simulate(SHAPE, 5, Recipe(Growth(cells=3, reach=110), camera=Camera(snr=1.5))).pixels, {}


def dense() -> Example:
    return simulate(SHAPE, 2, Recipe(Growth(cells=8, reach=140, axons=10, branch_spacing=130), margin=0)).pixels, {}


def transfected() -> Example:
    bright = grow(rng := np.random.default_rng(4), SHAPE, Growth(cells=1, roots=5, reach=130, branch_spacing=70), -110)
    dim = grow(rng, SHAPE, Growth(cells=7, reach=90), -15)
    light = draw(rng, bright, Stain()) + 0.08 * draw(rng, dim, Stain())
    return photograph(rng, light, Camera(snr=60, shading=0.05))[0], {"preset": "transfected"}


def nuclei() -> Example:
    grown = grow(rng := np.random.default_rng(2), SHAPE, Growth(cells=7, clumping=0.7, reach=90, roots=2.5), -70)
    stain, centres = np.zeros(SHAPE, np.float32), [soma.centre for soma in grown.somata]
    for place in rng.uniform(15, np.array(SHAPE[::-1]) - 15, (12, 2)):  # glia
        centres += [place] * bool(np.hypot(*(centres - place).T).min() > 40)
    for centre in centres:
        paint(stain, blob_outline(rng, centre, 8, 1.25, 0.03), rng.uniform(2, 3), 1.0)
    channels = draw(rng, grown, Stain()), stain
    return np.stack([photograph(rng, light, Camera(shading=0.3))[0] for light in channels]), {}


def live() -> Example:
    recipe = random_live_recipe(np.random.default_rng(4), SHAPE, "young", "phase")
    return simulate_live(SHAPE, 1, recipe).pixels, {}


def axons() -> Example:
    kind = Axons(cover=0.16, broken=0.45, swollen=0.3)
    return photograph_axons(np.random.default_rng(1), SHAPE, kind)[0], {"preset": "axons"}


def explant() -> Example:
    kind = Explant(radius=48, neurites=40, reach=90)
    return photograph_explant(np.random.default_rng(1), SHAPE, kind)[0], {"preset": "explant"}


def drawn(example: Example) -> np.ndarray:
    pixels, settings = example
    files = picture_files(fiji_rrs.analyze(pixels, **settings))
    names = "raw.jpg", "degeneration.png" if "degeneration.png" in files else "overlay.png"
    before, after = (cv2.imdecode(np.frombuffer(files[name], np.uint8), cv2.IMREAD_COLOR) for name in names)
    if "nuclei-labels.png" in files:  # in blue, as a microscope shows them
        blue = np.clip((pixels[1] - np.median(pixels[1])) / np.ptp(pixels[1]), 0, 1)[..., None]
        before = (before * (1 - blue) + blue * (255, 90, 30)).astype(np.uint8)
    return np.hstack([before, np.full((len(before), GAP, 3), 255, np.uint8), after])


def stack_views() -> np.ndarray:
    rng, microscope, shape = np.random.default_rng(2), Microscope(), (34, 260, 300)
    pixels = imaged(rng, grown(rng, np.multiply(shape[::-1], microscope.voxel), 5), shape, microscope)
    files = bundle(fiji_rrs.analyze(pixels, dimensions=3, pixel_size=0.5, slice_spacing=1.5))
    cell, depth = (
        cv2.imdecode(np.frombuffer(files[f"views-by-{by}.png"], np.uint8), cv2.IMREAD_COLOR) for by in ("cell", "depth")
    )
    return np.hstack([np.pad(cell, ((0, len(depth) - len(cell)), (0, 3 * GAP), (0, 0))), depth])


EXAMPLES: list[Callable[[], Example]] = [culture, faint, dense, transfected, nuclei, live, axons, explant]

if __name__ == "__main__":
    full_colour = cv2.IMWRITE_JPEG_SAMPLING_FACTOR, cv2.IMWRITE_JPEG_SAMPLING_FACTOR_444  # or thin lines turn grey
    for make in (each for each in (*EXAMPLES, stack_views) if each.__name__ in sys.argv[1:] or not sys.argv[1:]):
        path = IMAGES / (f"kind-{make.__name__}.jpg" if make in EXAMPLES else "stack-views.jpg")
        cv2.imwrite(
            str(path), drawn(make()) if make in EXAMPLES else make(), [cv2.IMWRITE_JPEG_QUALITY, QUALITY, *full_colour]
        )
        print(f"Wrote {path}")
