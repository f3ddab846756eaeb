"""Kinds of cell that have broken the tracer, each at several sizes, angles and brightnesses."""

import json
from dataclasses import replace

import numpy as np
import pytest
import tifffile
from drawing import BACKGROUND, NEURITE, SOMA, picture, soma_at
from scipy import ndimage

from fiji_rrs import analyze
from fiji_rrs.evidence.stage import find_evidence
from fiji_rrs.geometry import length
from fiji_rrs.settings import Settings
from fiji_rrs.simulate import samples
from fiji_rrs.simulate.camera import photograph
from fiji_rrs.simulate.culture import grow
from fiji_rrs.simulate.scene import Recipe
from fiji_rrs.simulate.stain import draw
from fiji_rrs.somata.even_bodies import even_bodies
from fiji_rrs.work import quietly

KINDS = [(1.0, 0, 1.0), (0.8, 25, 3.0), (1.4, 110, 0.5)]  # size, angle and brightness


def turned(points, degrees, size, centre):
    angle = np.radians(degrees)
    return centre + size * np.asarray(points, float) @ [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]


def light(*shapes, **options):
    return picture(*shapes, noise=0, **options) - BACKGROUND


def photographed(light, brightness=1.0):
    return BACKGROUND + brightness * light + np.random.default_rng(0).normal(0, 15, light.shape)


@pytest.mark.parametrize(("size", "degrees", "brightness"), KINDS)
def test_growth_cones_are_not_cells(size, degrees, brightness):
    centre, shape = np.full(2, 230 * size), (int(460 * size),) * 2
    tips = turned([(190, 20), (-10, 60), (-55, -20), (15, -60)], degrees, size, centre)
    cell = light([[centre, tip] for tip in tips], [(*centre, 14 * size)], shape=shape, width=3 * size)
    cones = light([], [(*tip, radius * size) for tip, radius in zip(tips, (8.5, 4, 4, 4), strict=True)], shape=shape)
    (row,) = analyze(photographed(np.maximum(cell, 0.4 * cones), brightness)).cells.to_dict("records")
    assert row["neurite_length"] == pytest.approx(np.hypot(*(tips - centre).T).sum() - 4 * 14 * size, rel=0.07)


@pytest.mark.parametrize("aspect", [2, 3.5, 5])
@pytest.mark.parametrize(("size", "degrees", "brightness"), KINDS)
def test_spindle_has_its_whole_area(aspect, size, degrees, brightness):
    centre, shape = np.full(2, 180 * size), (int(360 * size),) * 2
    x, y = turned(np.dstack(np.indices(shape)[::-1]) - centre, -degrees, 1 / size, 0).transpose(2, 0, 1)
    body = np.hypot(x / aspect, y) <= 9
    line = light([turned([(-160, 0), (160, 0)], degrees, size, centre)], shape=shape, width=3 * size)
    pixels = photographed(np.maximum(line, 1000 * ndimage.gaussian_filter(1.0 * body, 1)), brightness)
    (row,) = analyze(pixels).cells.to_dict("records")
    assert (row["soma_area"], row["root_count"]) == (pytest.approx(body.sum(), rel=0.15), 2)


def test_a_spindle_that_the_network_does_not_mark_is_found_between_its_neurites():
    y, x = np.indices((160, 320))
    spindle, speck = (np.hypot((x - 160) / aspect, y - row) <= 7 for aspect, row in ((4, 50), (1, 120)))
    lines = light([[(20, row), (300, row)] for row in (50, 120)], shape=x.shape, width=2.2)
    pixels = photographed(np.maximum(lines, 1000 * ndimage.gaussian_filter(1.0 * (spindle | speck), 0.8)))
    evidence = find_evidence(pixels.astype(np.float32), None, Settings(), quietly)
    cut = replace(evidence, centre=evidence.centre * ~ndimage.binary_dilation(spindle | speck))
    ((_, mask),) = even_bodies(cut, np.zeros_like(evidence.cues.soma))
    assert mask.sum() == pytest.approx(spindle.sum(), rel=0.15)


def uneven(size, degrees, factors):
    shape, pixels = (int(480 * size),) * 2, 0
    centres = size * np.array([(120, 120), (360, 120), (120, 360), (360, 360)])
    for centre, factor in zip(centres, factors, strict=True):
        tips = turned([(100, 10), (-50, 80), (-45, -85)], degrees, size, centre)
        pixels += factor * light([[centre, tip] for tip in tips], [(*centre, 14 * size)], shape=shape, width=3 * size)
    return photographed(pixels), centres


@pytest.mark.parametrize(("size", "degrees", "brightness"), KINDS)
def test_a_dim_cell_does_not_depend_on_bright_ones(size, degrees, brightness):
    rows = []
    for factors in ((30, 10, 3, 1), (1, 1, 1, 1)):
        pixels, centres = uneven(size, degrees, 0.3 * brightness * np.array(factors))
        result = analyze(pixels)
        assert result.summary["soma_count"] == 4
        rows.append(result.cells.set_index("cell").loc[soma_at(result, *centres[3])])
    assert rows[0]["neurite_length"] == pytest.approx(rows[1]["neurite_length"], rel=0.05)
    assert rows[0]["soma_area"] == pytest.approx(rows[1]["soma_area"], rel=0.1)


@pytest.mark.parametrize(("size", "degrees", "brightness"), [*KINDS, (1.4, 20, 0.5), (1.4, 80, 0.5)])
def test_a_dim_cell_keeps_its_neurites_where_a_bright_axon_crosses_one(size, degrees, brightness):
    centre, shape = np.full(2, 200 * size), (int(400 * size),) * 2
    tips = turned([(100, 10), (-50, 80), (-45, -85)], degrees, size, centre)
    dim = light([[centre, tip] for tip in tips], [(*centre, 14 * size)], shape=shape, width=3 * size)
    axon = turned([(60, -130), (60, 130), (130, 60), (130, -100)], degrees, size, centre)
    bright = light([axon], [(*axon[0], 14 * size)], shape=shape, width=3 * size)
    result = analyze(photographed(0.3 * dim + 12 * bright, brightness))
    found = result.cells.set_index("cell").neurite_length[soma_at(result, *centre)]
    assert found == pytest.approx(np.hypot(*(tips - centre).T).sum() - 3 * 14 * size, rel=0.1)


@pytest.mark.parametrize(("reach", "is_kept"), [(40, False), (190, True)])
def test_a_faint_line_on_a_bright_cell_is_kept_if_it_is_long(reach, is_kept):
    cell = light([[(30, 30), (240, 30)], [(30, 30), (30, 240)]], [(30, 30, 14)])
    pixels = photographed(np.maximum(4 * cell, 0.2 * light([[(140, 30), (140, 30 + reach)]])))
    assert analyze(pixels).summary["neurite_length"] == pytest.approx(2 * (210 - 14) + reach * is_kept, abs=12)


@pytest.mark.parametrize("seed", range(4))
def test_noisy_somata_are_found_under_dendrites_that_are_twice_as_bright(seed):
    rng, centres = np.random.default_rng(seed), np.array([(70, 70), (190, 80), (80, 190), (185, 185)])
    own = [turned([(0, 0), (70, 0)], a, 1, at) for at in centres for a in rng.uniform(0, 360) + np.arange(0, 360, 120)]
    passing = [[(0, rng.uniform(0, 256)), (256, rng.uniform(0, 256))] for _ in range(5)]
    lines = (picture(own + passing, width=5, noise=0) - BACKGROUND) / NEURITE
    somata = (picture(somata=[(*at, 18) for at in centres], noise=0) - BACKGROUND) / SOMA
    assert len(analyze(rng.normal(BACKGROUND + np.maximum(60 * lines, 29 * somata), 10)).somata) == 4


def test_transfected_keeps_the_bright_cells_alone():
    pixels, centres = uneven(1.0, 0, (8, 0.3, 5, 0.2))
    result = analyze(pixels, preset="transfected")
    np.testing.assert_allclose(result.cells[["soma_x", "soma_y"]].sort_values("soma_y"), centres[[0, 2]], atol=2)
    assert result.summary["unowned_length"] == 0


def test_transfected_drops_a_bright_stump_and_keeps_a_long_neurite_from_outside():
    lines = [[(60, 60), (220, 60)], [(60, 130), (110, 130)], [(-5, 200), (220, 200)]]
    pixels = picture(lines, [(60, 60, 14)])
    results = analyze(pixels), analyze(pixels, preset="transfected")
    rows = [{round(trace.xy[:, 1].mean(), -1) for trace in result.traces} for result in results]
    assert rows == [{60, 130, 200}, {60, 200}]


@pytest.mark.parametrize("seed", range(3))
def test_transfected_drops_the_trail_of_blebs_that_a_dead_cell_leaves(seed):
    cells = picture([[(40, 40), (350, 40)], [(-5, 100), (300, 100)]], [(40, 40, 14)], shape=(320, 384))
    rng, blebs = np.random.default_rng(seed), np.zeros(cells.shape)
    way = rng.uniform(0, 1, 600)
    rows = 230 + 20 * np.sin(9 * way) + rng.normal(0, 4, len(way))
    blebs[rows.astype(int), (60 + 280 * way).astype(int)] = 3800 * rng.lognormal(0, 0.6, len(way))
    result = analyze(cells + ndimage.gaussian_filter(blebs, 2), preset="transfected")
    assert {round(trace.xy[:, 1].mean(), -1) for trace in result.traces} == {40, 100}


@pytest.mark.parametrize("radius", [9, 10, 12])
@pytest.mark.parametrize("length", [20, 50])
def test_a_small_plain_soma_with_one_neurite_is_a_cell(radius, length):
    result = analyze(picture([[(20, 40), (30 + length, 44)]], [(20, 40, radius)], shape=(80, 112)))
    assert result.summary["soma_count"] == 1


@pytest.mark.parametrize(("size", "degrees", "brightness"), KINDS)
def test_glare_is_not_soma(size, degrees, brightness):
    centre, shape = np.full(2, 128 * size), (int(256 * size),) * 2
    tips = turned([(100, 10), (-50, 80), (-45, -85)], degrees, size, centre)
    soma = 6 * light([], [(*centre, 14 * size)], shape=shape)
    cell = light([[centre, tip] for tip in tips], shape=shape, width=3 * size) + soma
    pixels = np.minimum(photographed(cell + 0.4 * ndimage.gaussian_filter(soma, 10 * size), brightness), 4095)
    assert analyze(pixels).cells["soma_area"].tolist() == [pytest.approx(np.pi * (14 * size) ** 2, rel=0.15)]


def test_glare_is_not_soma_in_a_resampled_image():
    soma = 6 * light([], [(128, 128, 14)])
    cell = (
        light([[(128, 128), tip] for tip in ((228, 138), (78, 208))]) + soma + 0.4 * ndimage.gaussian_filter(soma, 10)
    )
    pixels = ndimage.rotate(0.7 * np.minimum(photographed(cell), 4095).astype(np.float32), 20, order=3, mode="mirror")
    assert np.pi * 14**2 == pytest.approx(analyze(pixels).cells["soma_area"].max(), rel=0.15)


@pytest.mark.parametrize("name", ["young_growth_cones", "spindle", "expression_uneven", "glare_12bit"])
def test_shared_cases(shared, name):
    folder = shared / "data" / "cases"
    truth = json.loads((folder / "truth.json").read_text())[f"{name}.tif"]
    result = analyze(folder / f"{name}.tif", pixel_size=1)
    assert result.summary["soma_count"] == truth["somata"]
    for cell in truth["cells"]:
        row = result.cells.set_index("cell").loc[soma_at(result, *cell["xy"])]
        assert row["soma_area"] == pytest.approx(cell["area"], rel=0.15)
        assert row["neurite_length"] == pytest.approx(cell["length"], rel=0.06)


@pytest.mark.parametrize("size", [128, 400])
def test_neurphologyj_finds_a_lone_small_cell(size):
    pixels = picture([[(40, 40), (85, 110)]], [(40, 40, 14)], shape=(size, size), noise=18)
    assert analyze(pixels, method="neurphologyj").summary["soma_count"] == 1


@pytest.mark.parametrize("share", [0.1, 0.2])
def test_stunted_neurites_keep_their_length_and_their_cells(share):
    true = found = cells = 0
    for seed in range(3):
        rng = np.random.default_rng(seed)
        culture = samples.stunted(grow(rng, (400, 400), samples.GROWTH, -60), share)
        pixels = photograph(rng, draw(rng, culture, Recipe().stain), Recipe().camera)[0]
        true += sum(length(xy) for _, xy in culture.visible_paths())
        summary = analyze(pixels).summary
        found, cells = found + summary["neurite_length"], cells + summary["soma_count"]
    assert (found, cells) == (pytest.approx(true, rel=0.15), pytest.approx(3 * samples.GROWTH.cells, abs=1))


@pytest.mark.parametrize("turns", range(4))
def test_a_large_drawn_arbor_has_its_soma(shared, turns):
    result = analyze(np.rot90(tifffile.imread(shared / "data" / "untraced" / "other" / "ddaC_binary.tif"), turns))
    assert len(result.somata) == 1
    assert result.summary["unowned_length"] < 0.2 * result.summary["neurite_length"]
