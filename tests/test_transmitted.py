from functools import cache

import cv2
import numpy as np
import pytest
import tifffile
from commands import run, table
from drawing import circle, picture
from scipy.spatial import KDTree

import fiji_rrs
from fiji_rrs.image import Image
from fiji_rrs.measures.clusters import count_clusters
from fiji_rrs.methods.stage import find_lines
from fiji_rrs.result import Soma
from fiji_rrs.settings import Settings
from fiji_rrs.simulate.culture import Growth
from fiji_rrs.simulate.scene import simulate
from fiji_rrs.simulate.transmitted.cells import Body
from fiji_rrs.simulate.transmitted.dish import Dish
from fiji_rrs.simulate.transmitted.optics import Optics
from fiji_rrs.simulate.transmitted.scenes import LiveRecipe, simulate_live
from fiji_rrs.survey.modality import modality_of
from fiji_rrs.tuning.goal import Goal
from fiji_rrs.tuning.sample import Sample

MICROSCOPES = {
    "processed": Optics("processed", halo=0.7, defocus=0.3, bias=0, gain=1.4),
    "phase": Optics("phase", halo=3, gain=0.7),
    "bright-field": Optics("bright-field", defocus=1.2, bias=0, noise=0.006, dust=4),
    "dic": Optics("dic", bias=0.9, heading=0.8, gain=0.8, noise=0.006),
}


@cache
def live(microscope="processed", seed=1):
    growth = Growth(cells=7, soma_radius=8, width=1.7, reach=60, axons=3, soma_pull=0.3, flare=0.3)
    return simulate_live((256, 256), seed, LiveRecipe(growth, Body(neurite=0.25), Dish(), MICROSCOPES[microscope]))


def shares_near(result, scene, zoom=1):
    """Of the traces that lie on a true neurite, and of the true neurites that are traced."""
    ours = (np.vstack([segment.xy for segment in result.traces]) + 0.5) / zoom - 0.5
    true = np.vstack([xy for _, xy in scene.culture.visible_paths()])
    return [np.mean(KDTree(b).query(a)[0] < 2) for a, b in ((ours, true), (true, ours))]


@pytest.mark.parametrize("microscope", MICROSCOPES)
def test_each_microscope_is_recognised_and_its_neurites_traced_without_their_halos(microscope):
    result = fiji_rrs.analyze((scene := live(microscope)).pixels)
    row = result.summary
    assert (row["modality"], row["polarity"], row["unfamiliar"]) == ("transmitted", "dark", 0)
    assert "transmitted light" in row["notes"]
    assert row["soma_count"] == pytest.approx(len(scene.culture.somata), abs=1)
    assert min(shares_near(result, scene)) > 0.8


def test_a_high_magnification_is_traced_on_a_coarser_grid():
    scene = live("bright-field")
    result = fiji_rrs.analyze(cv2.resize(scene.pixels, None, fx=5, fy=5, interpolation=cv2.INTER_CUBIC))
    assert min(shares_near(result, scene, 5)) > 0.7


def test_stains_are_not_taken_for_transmitted_light():
    stained = simulate((256, 256), 3).pixels
    noise = np.random.default_rng(0).normal(128, 5, (200, 200))
    images = stained, stained + 20000, stained.max() - stained, noise, np.zeros((80, 80)), np.ones((1, 1))
    assert {modality_of(pixels) for pixels in images} == {"fluorescence"}
    assert modality_of(live().pixels * np.float32(13.7) + 900) == "transmitted"


def test_a_plate_has_one_modality_though_a_well_is_empty(tmp_path):
    empty = np.random.default_rng(0).normal(128, 1.5, (256, 256)).astype(np.uint8)
    for well, pixels in (("A01", live().pixels), ("A02", empty), ("A03", live(seed=2).pixels)):
        tifffile.imwrite(tmp_path / f"plate_{well}.tif", pixels)
    assert run("analyze", tmp_path, "--out", tmp_path / "out", "--workers", 1, "--pixel-size", 1.25) == 0
    images = table(tmp_path / "out", "images")
    assert set(images["modality"]) == {"transmitted"} and images["neurite_length"][1] == 0
    assert table(tmp_path / "out", "wells")["neurite_length_per_mm2_mean"][0] > 0


def test_somata_that_touch_are_one_cluster():
    somata = [Soma(cell, circle(x, 50, 10)) for cell, x in enumerate((20, 41, 62, 90, 140), 1)]
    assert [count_clusters(somata[:count]) for count in range(6)] == [0, 1, 1, 1, 2, 3]


def test_amounts_per_area():
    somata = [(50, 50, 12), (110, 50, 12), (150, 140, 12)]
    pixels = picture(
        [[(150, 140), (40, 140)], [(100, 140), (70, 180)], [(50, 10), (50, 100)], [(110, 10), (110, 100)]],
        somata,
        shape=(200, 200),
    )
    row = fiji_rrs.analyze(pixels, pixel_size=0.5).summary
    assert (row["soma_count"], row["cluster_count"], row["clusters_per_mm2"]) == (3, 3, pytest.approx(300))
    assert row["mean_cluster_area"] == pytest.approx(row["soma_area"] / 3)
    assert row["cluster_area_share"] == pytest.approx(3 * np.pi * 12**2 / 200**2, rel=0.15)
    assert row["neurite_length_per_mm2"] == pytest.approx(row["neurite_length"] / 10)
    assert row["branch_points_per_mm2"] == pytest.approx(100)
    assert fiji_rrs.analyze(pixels).summary["clusters_per_mm2"] is None


def test_the_wrong_kind_of_light_is_unfamiliar():
    assert "set modality to transmitted" in fiji_rrs.analyze(live().pixels, modality="fluorescence").summary["notes"]
    stained = simulate((256, 256), 3).pixels
    assert "set modality to fluorescence" in fiji_rrs.analyze(stained, preset="phase-contrast").summary["notes"]
    assert not fiji_rrs.analyze(stained).summary["unfamiliar"]


def test_a_picture_of_something_else_is_flagged_in_the_run_and_the_report(tmp_path, capsys):
    rng = np.random.default_rng(0)
    tiles = cv2.resize(rng.uniform(0, 200, (8, 8)) ** 2, (256, 256), interpolation=cv2.INTER_NEAREST)
    tifffile.imwrite(tmp_path / "tiles.tif", (tiles + rng.normal(500, 20, tiles.shape)).astype(np.uint16))
    assert run("analyze", tmp_path / "tiles.tif", "--out", tmp_path / "out") == 0
    assert "unfamiliar" in table(tmp_path / "out", "images")["flags"][0].split()
    assert "fiji-rrs teach" in capsys.readouterr().out
    assert "unlike what the network knows" in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_dead_cells_and_debris_are_neither_somata_nor_neurites():
    dish = Dish(dead_cells=4, heaps=0, specks=15, moulding=0.008)
    recipe = LiveRecipe(Growth(cells=0), Body(), dish, MICROSCOPES["processed"])
    row = fiji_rrs.analyze(simulate_live((256, 256), 0, recipe).pixels, modality="transmitted").summary
    assert row["soma_count"] == 0 and row["neurite_length"] < 50


def test_tuning_tries_its_settings_on_what_the_analysis_will_see():
    sample = Sample(Image(live().pixels[None]), Settings(), Goal(), (), 0)
    fresh = find_lines(sample.stained, Settings())
    assert np.array_equal(sample.lines(Settings()).graph.lines.points, fresh.graph.lines.points)
