"""The U-Net answers alike however it is asked."""

from dataclasses import fields

import numpy as np
import pytest
from drawing import BACKGROUND, NEURITE, NEURON, counts, picture
from scipy import ndimage

from fiji_rrs import analyze
from fiji_rrs.evidence.looks import look, mirrored_look
from fiji_rrs.evidence.maps import Cues
from fiji_rrs.evidence.networks import FOR_STAINS, Network
from fiji_rrs.geometry import values_at


def likeness(one, other):
    return np.corrcoef(one.ravel(), other.ravel())[0, 1]


def test_the_eight_bit_network_is_a_copy_of_the_full_one(culture):
    quick, full = (look(culture.pixels, 0, 1.0, net) for net in (FOR_STAINS, Network(own_weights=FOR_STAINS.weights)))
    assert likeness(quick[0], full[0]) > 0.9995
    assert likeness(quick[1].soma, full[1].soma) > 0.9995


@pytest.mark.parametrize("turns", range(4))
def test_a_mirrored_look_agrees_on_the_way_that_neurites_grew(culture, turns):
    lines = [xy for _, xy in culture.culture.visible_paths()]
    points, steps = np.vstack([xy[1:] for xy in lines]), np.vstack([np.diff(xy, axis=0) for xy in lines])
    along = steps * values_at(mirrored_look(culture.pixels, turns, FOR_STAINS)[1].growth, points, halved=True)
    assert all(along[np.abs(steps[:, axis]) > 0.8].sum() > 0 for axis in (0, 1))


@pytest.mark.parametrize("turns", range(4))
@pytest.mark.parametrize("shape", [(256, 256), (241, 253)])
def test_a_mirrored_look_is_put_back_in_place(turns, shape):
    pixels = picture(**NEURON, shape=shape)
    (centre, cues), (again, others) = look(pixels, 0, 1.0, FOR_STAINS), mirrored_look(pixels, turns, FOR_STAINS)
    assert likeness(centre, again) > 0.98
    assert likeness(cues.directions, others.directions) > 0.95
    assert all(getattr(cues, each.name).shape == getattr(others, each.name).shape for each in fields(Cues))


@pytest.mark.parametrize("width", [20, 24])
def test_a_wide_grainy_dendrite_gets_one_line_and_thin_neurites_stay(width):
    shape, rng = (400, 400), np.random.default_rng(3)
    wide = [[(200, 200), end] for end in ((10, 120), (390, 150), (230, 390))]
    thin = [[(60, 20), (340, 60)], [(20, 260), (120, 380)], [(300, 380), (390, 240)], [(20, 200), (160, 380)]]
    is_dendrite = picture(wide, shape=shape, width=width, noise=0) > BACKGROUND + NEURITE / 2
    grain = ndimage.gaussian_filter(rng.normal(size=shape), 1.2)
    dendrites = ndimage.gaussian_filter(280 * is_dendrite * np.exp(0.6 * grain / grain.std()), 0.7)
    pixels = np.maximum(picture(thin, [(200, 200, 42)], shape, noise=0), BACKGROUND + dendrites)
    result = analyze(pixels + rng.normal(0, 60, shape))
    assert counts(result) == (1, 7, 3, 11, 0)
    assert result.summary["neurite_length"] == pytest.approx(1314, rel=0.05)
