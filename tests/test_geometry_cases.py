import numpy as np
import pytest
from drawing import NEURON, cell_at, circle, counts, picture, share_near, soma_at, spoke, traced
from scipy import ndimage

from fiji_rrs import analyze
from fiji_rrs.evidence import networks, tiles

METHODS = [{}, {"evidence": "ridge"}, {"method": "threshold"}, {"method": "neurphologyj"}, {"preset": "paper"}]


def length(pixels, **settings):
    return analyze(pixels, **settings).summary["neurite_length"]


@pytest.mark.parametrize("settings", METHODS, ids=str)
@pytest.mark.parametrize(
    "pixels",
    [
        np.zeros((64, 80), np.uint8),
        np.full((64, 80), 900, np.uint16),
        np.full((64, 80), 255, np.uint8),
        np.full((1, 1), 7, np.uint8),
        np.full((40, 40), np.nan, np.float32),
    ],
    ids=["blank", "constant", "saturated", "1x1", "nan"],
)
def test_empty_images_give_nothing(pixels, settings):
    result = analyze(pixels, **settings)
    assert result.summary["neurite_length"] == 0
    assert counts(result) == (0, 0, 0, 0, 0)
    assert result.cells.empty and result.segments.empty


@pytest.mark.parametrize("settings", METHODS, ids=str)
@pytest.mark.parametrize("shape", [(1, 50), (50, 1), (2, 2), (3, 70), (37, 53)])
def test_tiny_images_are_analysed(shape, settings):
    result = analyze(picture(shape=shape), **settings)
    assert result.pixels.shape == shape
    assert result.summary["soma_count"] == 0


@pytest.mark.parametrize("evidence", ["learned", "ridge"])
@pytest.mark.parametrize("kind", ["gaussian", "poisson", "uniform"])
def test_noise_is_not_traced(kind, evidence):
    rng, shape = np.random.default_rng(1), (1000, 1000)
    pixels = {
        "gaussian": rng.normal(500, 20, shape),
        "poisson": rng.poisson(3, shape),
        "uniform": rng.integers(0, 256, shape),
    }
    summary = analyze(pixels[kind], evidence=evidence).summary
    assert summary["neurite_length"] < 50
    assert summary["soma_count"] == 0


@pytest.mark.parametrize("noise", [0, 10])
@pytest.mark.parametrize("degrees", [0, 10, 22.5, 45, 67, 90, 135, 160])
def test_length_has_no_bias_by_direction(degrees, noise):
    result = analyze(picture([spoke(degrees, 200)], noise=noise))
    assert result.summary["neurite_length"] == pytest.approx(200, rel=0.02)
    assert counts(result) == (0, 1, 0, 2, 0)


def test_trace_is_sub_pixel():
    (segment,) = analyze(picture([[(20, 100.3), (230, 100.3)]])).traces
    assert np.abs(segment.xy[3:-3, 1] - 100.3).mean() < 0.15


@pytest.mark.parametrize("radius", [25, 90])
def test_circle(radius):
    result = analyze(picture([circle(128, 128, radius)]))
    assert result.summary["neurite_length"] == pytest.approx(2 * np.pi * radius, rel=0.02)
    assert counts(result) == (0, 1, 0, 0, 0)


@pytest.mark.parametrize("width", [2, 5, 9, 14, 20])
def test_one_line_along_any_width(width):
    result = analyze(picture([spoke(30, 400, (256, 256))], shape=(512, 512), width=width))
    assert result.summary["neurite_length"] == pytest.approx(400, rel=0.03)
    assert result.segments["width"].tolist() == [pytest.approx(width, rel=0.2)]


@pytest.mark.parametrize(
    "change",
    [
        np.fliplr,
        np.flipud,
        np.rot90,
        lambda pixels: pixels + np.uint16(20000),
        lambda pixels: pixels * np.uint16(7),
        lambda pixels: (pixels / (pixels.max() / 255)).astype(np.uint8),
        lambda pixels: (pixels - 5000.0) * 1e-6,
        lambda pixels: pixels.max() - pixels,
    ],
    ids=["mirrored", "flipped", "turned", "offset", "gain", "8-bit", "small-negative-floats", "inverted"],
)
def test_same_scene_same_length(culture, analysed, change):
    """A stretch that two cells share counts twice, so the length also moves with a doubtful owner."""
    expected = pytest.approx(analysed.summary["neurite_length"], rel=0.025)
    assert length(change(culture.pixels), pixel_size=0.5) == expected


def test_same_length_in_micrometres_at_any_magnification():
    zoom = 1 / 0.36
    lines, somata = [np.array(line) * zoom for line in NEURON["lines"]], np.array(NEURON["somata"]) * zoom
    fine = picture(lines, somata, shape=(712, 712), width=3 * zoom)
    assert length(fine, pixel_size=0.36) == pytest.approx(length(picture(**NEURON), pixel_size=1), rel=0.05)


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ([(-20, 100), (280, 100)], 249),
        ([(-10, -10), (300, 300)], 249 * 2**0.5),
        ([(30, 1), (220, 1)], 190),
        ([(248, 30), (248, 220)], 190),
    ],
    ids=["across", "corner-to-corner", "along-top", "along-right"],
)
def test_traced_up_to_the_border(line, expected):
    assert length(picture([line], shape=(250, 250))) == pytest.approx(expected, abs=6)


@pytest.mark.parametrize("degrees", [90, 50, 25])
def test_crossing_is_no_branch_point(degrees):
    one, other = spoke(0, 380, (220, 220)), spoke(degrees, 380, (220, 220))
    result = analyze(picture([one, other], [(*one[0], 13), (*other[0], 13)], shape=(440, 440)))
    assert counts(result) == (2, 2, 2, 2, 0)
    for line in (one, other):
        assert cell_at(result, *line[1]) == soma_at(result, *line[0])
    assert result.cells["neurite_length"].tolist() == [pytest.approx(380 - 13, rel=0.02)] * 2


def test_watershed_gives_a_crossing_to_the_nearest_soma():
    scene = picture([[(30, 128), (240, 128)], [(90, 20), (90, 240)]], [(30, 128, 13), (90, 20, 13)])
    result = analyze(scene, ownership="watershed")
    assert cell_at(result, 90, 230) == soma_at(result, 30, 128)
    assert result.summary["doubtful_share"] > 0


@pytest.mark.parametrize(
    ("lines", "expected", "lengths"),
    [
        ([[(30, 128), (128, 128), (208, 68)], [(128, 128), (208, 188)]], (0, 3, 0, 3, 1), [98, 100, 100]),
        (
            [[(20, 60), (230, 60)], *([(x, 60), (x, 160)] for x in (70, 125, 180))],
            (0, 7, 0, 5, 3),
            [50, 50, 55, 55, 100, 100, 100],
        ),
        ([circle(100, 128, 60), [(160, 128), (230, 128)]], (0, 2, 0, 1, 1), [70, 377]),
    ],
    ids=["y", "comb", "ring-with-spur"],
)
def test_segments_between_branch_points(lines, expected, lengths):
    result = analyze(picture(lines))
    assert counts(result) == expected
    assert sorted(result.segments["length"]) == pytest.approx(lengths, abs=4)


def test_neuron():
    assert counts(analyze(picture(**NEURON))) == (1, 4, 2, 3, 1)


def test_joined_somata_share_their_neurite_in_doubt():
    result = analyze(picture([[(40, 128), (216, 128)]], [(40, 128, 14), (216, 128, 14)]))
    assert result.summary["soma_count"] == 2
    assert result.summary["neurite_length"] == pytest.approx(176 - 28, rel=0.03)
    assert result.summary["doubtful_share"] > 0.4


@pytest.mark.parametrize("somata", ["learned", "directional-ratio", "opening"])
def test_touching_somata_are_two(somata):
    scene = picture([[(20, 128), (114, 128)], [(141, 128), (236, 128)]], [(114, 128, 15), (141, 128, 15)])
    result = analyze(scene, somata=somata)
    assert sorted(result.cells["soma_x"]) == pytest.approx([114, 141], abs=3)
    assert result.cells["root_count"].tolist() == [1, 1]


def test_soma_without_neurites_has_zeros():
    (row,) = analyze(picture(somata=[(128, 128, 14)])).cells.to_dict("records")
    assert row["soma_area"] == pytest.approx(np.pi * 14**2, rel=0.1)
    assert all(
        value == 0
        for name, value in row.items()
        if name not in ("image", "unit", "cell", "axon_basis", "review") and not name.startswith("soma")
    )


def test_soma_with_a_stub():
    result = analyze(picture([[(128, 128), (156, 128)]], [(128, 128, 14)]))
    assert counts(result) == (1, 1, 1, 1, 0)
    assert not result.cells.isna().any(axis=None)


def test_cell_on_the_border_is_flagged():
    result = analyze(picture([[(60, 60), (-10, 60)], [(170, 170), (100, 200)]], [(60, 60, 14), (170, 170, 14)]))
    assert result.cells["cut_by_border"].tolist() == [1, 0]


def test_beads_are_one_neurite():
    pixels = picture([spoke(0, 200)]).astype(float)
    pixels = 200 + (pixels - 200) * 0.4 + picture([[(x, 128), (x + 0.1, 128)] for x in range(34, 225, 14)], width=5)
    assert counts(analyze(pixels)) == (0, 1, 0, 2, 0)


@pytest.mark.parametrize("gap", [4, 10])
def test_gap_is_bridged(gap):
    assert counts(analyze(picture([[(20, 90), (120, 90)], [(120 + gap, 90), (230, 90)]]))) == (0, 1, 0, 2, 0)


@pytest.mark.parametrize("nuisance", ["seam", "wall", "padding", "halo"])
def test_nuisances_are_not_traced(nuisance):
    line = [(20, 30), (380, 45)]
    pixels = picture([line], shape=(400, 400)).astype(float)
    y, x = np.indices(pixels.shape)
    pixels += {
        "seam": 120.0 * (x > 200),
        "wall": 150 * ndimage.gaussian_filter(1.0 * (abs(y - 250) < 22), 4),
        "padding": -pixels * ((x > 150) & (y > 150)),
        "halo": 250 * ndimage.gaussian_filter(1.0 * (np.hypot(x - 200, y - 230) < 55), 5),
    }[nuisance]
    result = analyze(pixels)
    assert traced(result)[:, 1].max() < 50
    assert result.summary["soma_count"] == 0


def test_tiles_leave_no_mark(culture, monkeypatch):
    monkeypatch.setattr(networks, "QUICK", "network.onnx")  # rounding to eight bits magnifies the least difference
    analysed = analyze(culture.pixels, ownership="watershed")  # which draws each traced line once, whoever owns it
    monkeypatch.setattr(tiles, "LARGEST", 150)
    tiled = analyze(culture.pixels, ownership="watershed")
    assert tiled.summary["neurite_length"] == pytest.approx(analysed.summary["neurite_length"], rel=0.005)
    assert share_near(traced(tiled), traced(analysed), 1.0) > 0.995


def test_a_dense_mesh_reports_progress_and_can_be_cancelled_while_it_is_traced():
    rulings = [[(at, 0), (at + 9, 255)] for at in range(8, 240, 20)]
    mesh = np.tile(picture([*rulings, *(np.flip(line, axis=1) for line in rulings)]), (8, 8))
    shares = []

    def progress(stage, share):
        if stage == "Tracing" and share:
            shares.append(share)
            if len(shares) == 3:
                raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        analyze(mesh, progress=progress)
    assert mesh.shape == (2048, 2048) and shares[0] < shares[1] < shares[2] < 1


def test_progress_can_cancel(culture):
    seen = []

    def progress(stage, done):
        seen.append(stage)
        if stage == "Tracing":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        analyze(culture.pixels, progress=progress)
    assert seen[0] == "Finding neurites" and seen[-1] == "Tracing"
