"""Cells whose edges and fibres outshine their bodies, as under a stain of actin."""

import numpy as np
import pytest
from drawing import along, share_near, traced
from PIL import Image

from fiji_rrs import analyze
from fiji_rrs.simulate.camera import Camera
from fiji_rrs.simulate.clutter import Clutter
from fiji_rrs.simulate.culture import Growth
from fiji_rrs.simulate.scene import Recipe, simulate


def test_axons_over_spread_cells_are_traced_and_the_cells_mostly_are_not():
    recipe = Recipe(Growth(cells=0, axons=5), clutter=Clutter(spread_cells=4, flat_brightness=1), camera=Camera(snr=20))
    precisions, recalls = [], []
    for seed in range(6):
        scene = simulate((384, 384), seed, recipe)
        true = np.vstack([along(xy) for _, xy in scene.culture.visible_paths()])
        found = traced(analyze(scene.pixels))
        precisions.append(share_near(found, true))
        recalls.append(share_near(true, found))
    assert np.mean(precisions) > 0.88
    assert np.mean(recalls) > 0.85


@pytest.mark.parametrize("turns", range(2))
def test_a_real_sheet_of_spread_cells_has_few_traces(shared, turns):
    pixels = np.asarray(Image.open(shared / "data" / "untraced" / "two-colour" / "SH_dif_HU_0,1_AM_1.jpg"))[..., 1]
    x, y = traced(analyze(np.rot90(pixels, 2 * turns))).T
    if turns:
        x, y = pixels.shape[1] - 1 - x, pixels.shape[0] - 1 - y
    assert np.count_nonzero((x > 40) & (x < 250) & (y < 110)) < 350
