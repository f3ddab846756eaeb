"""The blank margins of a turned, registered or stitched image are no part of the picture."""

import cv2
import numpy as np
import pytest
from drawing import BACKGROUND, NEURON, picture
from scipy import ndimage

from fiji_rrs import analyze
from fiji_rrs.evidence.levels import estimate_levels
from fiji_rrs.image import Image
from fiji_rrs.simulate.scene import simulate
from fiji_rrs.survey.padding import find_padding
from fiji_rrs.survey.painting import with_bare_ground


@pytest.fixture(scope="module")
def stained():
    """Dark on a bright field, in eight bits."""
    return np.clip(250 - picture(**NEURON) / 7, 1, 254).astype(np.uint8)


def turned(pixels, degrees, blank=0):
    return ndimage.rotate(pixels, degrees, order=1, cval=blank)


@pytest.mark.parametrize("quality", [None, 80])
@pytest.mark.parametrize(("degrees", "blank"), [(4, 0), (45, 0), (200, 255)])
def test_the_corners_of_a_turned_image(stained, degrees, blank, quality):
    pixels = turned(stained, degrees, blank)
    if quality:
        pixels = cv2.imdecode(cv2.imencode(".jpg", pixels, [cv2.IMWRITE_JPEG_QUALITY, quality])[1], 0)
    padding, shown = find_padding(Image.from_array(pixels)), turned(np.ones_like(stained), degrees) > 0
    assert padding[~ndimage.binary_dilation(shown)].all()
    assert not padding[ndimage.binary_erosion(shown, iterations=14)].any()


def test_a_frame_and_missing_tiles(neuron):
    mosaic = np.pad(np.tile(neuron, (2, 2)), 20)
    mosaic[: len(mosaic) // 2, : mosaic.shape[1] // 2] = 0
    assert np.mean(find_padding(Image.from_array(mosaic)) == (mosaic == 0)) > 0.97


def test_a_black_ground_is_no_padding(neuron):
    drawn, (y, x) = picture(**NEURON, noise=0) - BACKGROUND, np.indices(neuron.shape)
    clipped = np.clip(neuron - (200 + 0.5 * (x - 100)), 0, None)
    beside_a_tile = drawn + neuron * (x > 200) * (y > 150)
    field_stop = neuron * (np.hypot(x - 128, y - 128) < 120)
    for pixels in (
        np.pad(np.ones((99, 99)), 30),
        field_stop,
        drawn,
        drawn > 300,
        clipped,
        np.clip(neuron - 230.0, 0, None),
        beside_a_tile,
    ):
        assert find_padding(Image.from_array(pixels)) is None


@pytest.mark.parametrize("settings", [{}, {"method": "neurphologyj"}])
def test_padding_changes_no_number(stained, settings):
    plain, padded = (analyze(pixels, **settings).summary for pixels in (stained, np.pad(stained, (0, 150))))
    assert (padded["polarity"], padded["soma_count"]) == ("dark", 1)
    assert padded["neurite_length"] == pytest.approx(plain["neurite_length"], rel=0.03)
    assert "blank margins were left out" in padded["notes"]
    assert "left out" not in plain["notes"]


def test_padding_has_no_say_in_the_noise_on_a_coarser_grid(neuron):
    plain, padded = (
        estimate_levels(cv2.resize(np.float32(pixels), None, fx=0.613, fy=0.613, interpolation=cv2.INTER_AREA)).noise
        for pixels in (neuron, np.pad(np.tile(neuron, (2, 2)), (0, 500), constant_values=201))
    )
    assert padded == pytest.approx(plain, rel=0.3)


def test_noise_beside_padding_is_no_sign_of_transmitted_light():
    shaded = picture(**NEURON, shape=(400, 400)) / 8 + np.linspace(500, 560, 400)
    shaded += np.random.default_rng(0).normal(0, 8, shaded.shape)
    assert analyze(np.pad(shaded, (0, 200))).summary["modality"] == "fluorescence"


def with_blank_strip(pixels):
    """Ground follows it, or else the strip would simply be cut off."""
    ground = np.random.default_rng(0).choice(pixels[pixels < np.median(pixels) + 20], (len(pixels), 60))
    return np.hstack([pixels, 0 * pixels[:, :80], ground])


def test_a_neurite_may_come_from_beyond_the_padding_as_from_beyond_the_border():
    """Summed over several cuts, since one decision can move a whole arbor."""
    cuts = [simulate((420, 520), seed=seed).pixels[:, :width] for seed in range(1, 9) for width in (200, 260)]
    plain = sum(analyze(cut).summary["unowned_length"] for cut in cuts)
    padded = sum(analyze(with_blank_strip(cut)).summary["unowned_length"] for cut in cuts)
    assert plain > 2000
    assert padded == pytest.approx(plain, rel=0.2)


@pytest.mark.parametrize("kind", [np.uint16, np.float32])
def test_painted_ground_has_the_pictures_shading_and_noise(kind):
    shading = np.linspace(0, 100, 400)[:, None]
    pixels, mask = (picture(**NEURON, shape=(400, 400)) + shading).astype(kind), np.zeros((400, 400), bool)
    mask[:, 250:] = True
    painted = with_bare_ground(Image.from_array(pixels * ~mask), mask).channels[0]
    assert (painted == pixels)[~mask].all() and painted.dtype == kind
    assert np.abs((painted - shading)[70:-70, 250:].mean(axis=1) - BACKGROUND).max() < 15
    assert np.diff(painted[:, 250:].astype(float)).std() == pytest.approx(10 * np.sqrt(2), rel=0.15)


def test_the_pictures_do_not_show_painted_ground(neuron):
    assert np.ptp(analyze(np.pad(neuron, (0, 100))).pixels[-100:]) == 0


@pytest.mark.parametrize(("name", "left", "top"), [("SH_controle_1", 0, 0), ("SH_dif_HU_0,1_AM_1", 500, 200)])
def test_a_turned_export_keeps_its_cells_and_gains_no_line_along_its_edge(shared, name, left, top):
    pixels = cv2.imread(str(shared / "data/untraced/two-colour" / f"{name}.jpg"))[top:, left:, ::-1][:700, :700]
    plain, padded = (analyze(each).summary for each in (pixels, turned(pixels, 45)))
    assert padded["soma_count"] == pytest.approx(plain["soma_count"], rel=0.15)
    assert padded["other_cell_count"] <= plain["other_cell_count"] + 2
    assert padded["neurite_length"] == pytest.approx(plain["neurite_length"], rel=0.12)


def test_painted_ground_does_not_repeat(neuron):
    mask = np.pad(np.zeros(neuron.shape, bool), (0, 256), constant_values=True)
    painted = with_bare_ground(Image.from_array(np.pad(neuron, (0, 256))), mask).channels[0, 256:].astype(float)
    for lag in (32, 64):
        assert abs(np.corrcoef(painted[:, lag:].ravel(), painted[:, :-lag].ravel())[0, 1]) < 0.2
