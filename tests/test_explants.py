"""A ganglion or neurosphere, and its outgrowth from the edge."""

from dataclasses import replace

import numpy as np
import pytest
import tifffile
from commands import run, table
from drawing import circle, picture
from scipy.spatial import KDTree

import fiji_rrs
from fiji_rrs.arbors.drawn import Drawing
from fiji_rrs.geometry import polygon_area
from fiji_rrs.image import Image
from fiji_rrs.pipeline import analyze_image
from fiji_rrs.settings import resolve
from fiji_rrs.simulate.explants import Explant, photograph_explant
from fiji_rrs.somata.explant import find_explants

SMALL = Explant(radius=45, neurites=14, reach=60)


def simulated(explant, size=300):
    return photograph_explant(np.random.default_rng(0), (size, size), explant)


@pytest.mark.parametrize(
    "change",
    [
        {"core": 0.9},
        {"neurites": 150, "brightness": 3},
        {"radius": 25, "wanderers": 12},
        {"radius": 90, "aspect": 1.6, "grain": 0.4, "slope": 0.8},
        {"brightness": -3, "neurites": 60, "grain": 0.1},  # darker than its surroundings
    ],
    ids=str,
)
def test_the_outline_of_any_kind_of_body(change):
    pixels, truth = simulated(replace(SMALL, **change))
    (outline,) = find_explants(pixels, None)
    assert polygon_area(outline) == pytest.approx(polygon_area(truth.outline), rel=0.08)


def test_several_bodies_a_cut_one_and_none():
    pixels, truth = simulated(SMALL)
    assert len(find_explants(np.hstack([pixels, pixels[:, ::-1]]), None)) == 2
    (half,) = find_explants(np.ascontiguousarray(pixels[:, round(truth.outline[:, 0].mean()) :]), None)
    assert polygon_area(half) == pytest.approx(polygon_area(truth.outline) / 2, rel=0.15)
    for blank in (picture([[(10, 10), (200, 240)]]), np.zeros((64, 64), np.uint8), np.zeros((1, 1), np.uint8)):
        summary = fiji_rrs.analyze(blank, preset="explant").summary
        assert summary["soma_count"] == 0 and "no explant was found" in summary["notes"]


@pytest.mark.parametrize("polarity", ["bright", "dark"])
def test_outgrowth_is_measured_from_the_edge(polarity):
    pixels, truth = simulated(replace(SMALL, aspect=1.7, neurites=9))
    pixels = pixels.max() - pixels if polarity == "dark" else pixels
    result = fiji_rrs.analyze(pixels, preset="explant", pixel_size=2)
    (cell,) = result.cells.to_dict("records")
    assert (cell["root_count"], cell["outgrowth_count"], cell["axon_basis"]) == (9, 9, "none")
    assert result.sholl["crossings"][:6].tolist() == [9] * 6
    furthest = KDTree(truth.outline).query(np.vstack(truth.neurites))[0].max()
    assert cell["outgrowth_max_reach"] == pytest.approx(2 * furthest, rel=0.06)


def test_a_neurite_that_lost_its_root_counts_and_a_stray_one_does_not():
    lines = {"rooted": [(140, 100), (200, 100)], "loose": [(100, 150), (100, 220)], "stray": [(300, 200), (300, 280)]}
    drawing = Drawing([(name, np.array(xy, float)) for name, xy in lines.items()], [("", circle(100, 100, 40))])
    result = analyze_image(Image(np.zeros((1, 300, 320))), resolve("explant", {"sholl_step": 25}), drawing=drawing)
    (cell,) = result.cells.to_dict("records")
    found = [cell[f"outgrowth_{name}"] for name in ("length", "max_reach", "reach", "count")]
    assert found == pytest.approx([130, 80, 140 / 12, 2], abs=0.2) and cell["neurite_length"] == pytest.approx(60)
    assert result.sholl["crossings"].tolist() == [1, 2, 2, 1, 0]


def test_from_folders_to_the_figure(tmp_path, page):
    for condition, reach in (("control", 50), ("inhibited", 25)):
        for culture in (1, 2):
            (folder := tmp_path / "images" / condition / f"culture {culture}").mkdir(parents=True)
            pixels, _ = simulated(replace(SMALL, radius=30, reach=reach + 2 * culture), 200)
            tifffile.imwrite(folder / f"{condition}{culture}.tif", pixels)
    options = ("--preset", "explant", "--pixel-size", 5, "--workers", 1)
    assert run("analyze", tmp_path / "images", "--out", tmp_path / "out", *options) == 0
    assert not any("scale" in str(flags) for flags in table(tmp_path / "out", "images")["flags"])
    (effect,) = table(tmp_path / "out", "effects").query("measure == 'outgrowth_reach_per_cell'").to_dict("records")
    assert effect["percent"] == pytest.approx(53, abs=8)
    page.goto((tmp_path / "out" / "report.html").as_uri())
    assert all(label in page.inner_text("#figures") for label in ("Mean reach per explant (µm)", "from the edge (µm)"))


def test_the_grainy_explant(shared):
    result = fiji_rrs.analyze(shared / "data" / "cases" / "explant_grainy.tif", preset="explant")
    (cell,) = result.cells.to_dict("records")
    assert cell["root_count"] == 36 and result.sholl["crossings"][:14].tolist() == [36] * 14
    found = [cell[name] for name in ("soma_area", "outgrowth_reach", "outgrowth_area")]
    assert found == pytest.approx([38311, 150, np.pi * (260.4**2 - 110.4**2)], rel=0.03)
