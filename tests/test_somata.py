import numpy as np
import pytest
from drawing import NEURON, picture
from scipy import ndimage

from fiji_rrs import analyze
from fiji_rrs.geometry import polygon_area, polygon_mask
from fiji_rrs.somata.directional_ratio import extreme_responses
from fiji_rrs.somata.edges import sharpened
from fiji_rrs.somata.outlines import pixel_outline
from fiji_rrs.somata.regions import core_peaks, march

FINDERS = [
    {"somata": "learned"},
    {"somata": "opening"},
    {"somata": "directional-ratio"},
    {"somata": "directional-ratio", "directional_filter": "rectangular"},
]


@pytest.mark.parametrize("noise", [0, 50, 90])
@pytest.mark.parametrize("kind", ["gaussian", "rectangular"])
def test_theorem_on_a_disk_and_a_bar(kind, noise):
    """Kayasandik's theorems 1 and 2, and the noise of section 3.3 on an amplitude of 255."""
    y, x = np.indices((200, 320))
    radius, from_centre = 40, np.hypot(x - 80, y - 100)
    bar = (x >= 237) & (x < 243)
    image = 255.0 * ((from_centre <= radius) | bar) + np.random.default_rng(0).normal(0, noise, x.shape)
    least, most = extreme_responses(image, 14, 1.6, kind)
    assert (least > most / 2)[from_centre <= 0.65 * radius].all()
    assert (least < most / 2)[bar].all()


def test_separable_gaussians_match_plain_convolution():
    from scipy.signal import fftconvolve

    image = np.pad(np.ones((21, 31)), 40)
    y, x = np.mgrid[-40:41, -40:41]
    responses = []
    for angle in np.arange(10) * np.pi / 10:
        u, v = x * np.cos(angle) + y * np.sin(angle), y * np.cos(angle) - x * np.sin(angle)
        kernel = np.exp(-0.5 * ((u / 9) ** 2 + (v / 1.5) ** 2))
        responses.append(fftconvolve(image, kernel / kernel.sum(), "same"))
    least, most = extreme_responses(image, 9, 1.5, "gaussian")
    np.testing.assert_allclose(least, np.min(responses, axis=0), atol=0.02)
    np.testing.assert_allclose(most, np.max(responses, axis=0), atol=0.02)


def test_fast_marching_grows_a_disk():
    markers = np.zeros((101, 101), np.int32)
    markers[50, 50] = 1
    assert march(markers, np.full(markers.shape, 2.0), 20.0).sum() == pytest.approx(np.pi * 40**2, rel=0.05)


@pytest.mark.parametrize(("dip", "second", "count"), [(185, 250, 2), (145, 160, 1), (20, 160, 2), (20, 100, 1)])
def test_cores_are_told_apart_by_the_dip_between_them(dip, second, count):
    profile = np.interp(np.arange(41), [0, 10, 20, 30, 40], [0, 255, dip, second, 0])
    assert core_peaks(np.outer(np.hanning(15), profile).astype(np.uint8), 150).max() == count


@pytest.mark.parametrize("settings", FINDERS, ids=str)
def test_soma_is_found_with_its_area(neuron, settings):
    (row,) = analyze(neuron, **settings).cells.to_dict("records")
    assert (row["soma_x"], row["soma_y"]) == pytest.approx((80, 128), abs=1)
    assert row["soma_area"] == pytest.approx(np.pi * 14**2, rel=0.12)


@pytest.mark.parametrize("settings", FINDERS, ids=str)
def test_debris_and_blurs_are_not_cells(settings):
    y, x = np.indices((256, 256))
    blur = 500 * np.exp(-((x - 70) ** 2 + (y - 190) ** 2) / (2 * 11**2))
    pixels = picture([[(10, 40), (240, 90)]], [(180, 180, 3), (200, 140, 2)]) + blur
    assert analyze(pixels, **settings).summary["soma_count"] == 0


def test_nuclei_split_one_body_and_count_glia():
    body = [(x, 128, 14) for x in range(112, 140, 2)]
    neurites = picture([[(20, 128), (236, 128)]], body)
    nuclei = picture(somata=[(112, 128, 8), (139, 128, 8), (60, 40, 9), (190, 210, 9), (206, 210, 9)], seed=1)
    result = analyze(np.stack([neurites, nuclei]), nuclei_channel=2)
    assert sorted(result.cells["soma_x"]) == pytest.approx([112, 139], abs=4)
    assert result.summary["other_cell_count"] == 3


def test_without_a_nuclear_stain_other_cells_are_unknown():
    assert analyze(picture(**NEURON)).summary["other_cell_count"] is None


def test_neither_a_seam_nor_a_blank_is_taken_for_the_edge_of_a_soma():
    y, x = np.mgrid[:90, :90]
    disk, whole = np.hypot(x - 40, y - 45) < 12, (slice(0, 90), slice(0, 90))
    assert sharpened((whole, disk), 50.0 * disk)[1].sum() == pytest.approx(disk.sum(), rel=0.1)
    assert sharpened((whole, disk), 50.0 * disk + 400 * (x < 50)) is None
    assert sharpened((whole, disk), 50.0 * (np.hypot(x - 40, y - 45) < 23)) is None


@pytest.mark.parametrize("seed", range(20))
def test_an_outline_holds_exactly_the_pixels_of_a_ragged_piece(seed):
    pieces, _ = ndimage.label(np.random.default_rng(seed).random((9, 12)) < 0.5, np.ones((3, 3)))
    mask = ndimage.binary_fill_holes(pieces == np.bincount(pieces.ravel())[1:].argmax() + 1)
    outline, filled = pixel_outline(mask), np.zeros_like(mask)
    window, inside = polygon_mask(outline, mask.shape)
    filled[window] = inside
    assert (filled == mask).all()
    assert polygon_area(outline) == mask.sum()
