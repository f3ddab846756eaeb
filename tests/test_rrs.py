from dataclasses import replace

import numpy as np
import pytest
from drawing import along, picture, share_near, traced

from fiji_rrs import analyze, blocks, polylines
from fiji_rrs.arbors import chances, claims, elimination
from fiji_rrs.settings import resolve
from fiji_rrs.simulate.camera import Camera
from fiji_rrs.simulate.scene import Recipe, simulate
from fiji_rrs.simulate.variety import KINDS
from fiji_rrs.tracers.rrs.published import find_runs
from fiji_rrs.work import quietly


def truth(scene):
    return np.vstack([xy for _, xy in scene.culture.visible_paths()])


@pytest.mark.parametrize("seeding", ["skeleton", "uniform", "edge", "blob"])
def test_every_seeding_finds_the_neurites(culture, seeding):
    points = traced(analyze(culture.pixels, seeding=seeding))
    assert share_near(truth(culture), points) > 0.95
    assert share_near(points, truth(culture)) > 0.97


@pytest.mark.parametrize("seeding", ["skeleton", "uniform", "edge", "blob"])
def test_paper_preset_finds_clear_neurites(neuron, seeding):
    points = traced(analyze(neuron, preset="paper", seeding=seeding, seed_count=300))
    assert share_near(along([(100, 128), (160, 128), (220, 84)]), points) > 0.9


@pytest.mark.parametrize("settings", [{}, {"preset": "paper"}], ids=str)
def test_same_output_with_any_number_of_threads(culture, settings, monkeypatch):
    outputs = []
    for threads in ("1", "5"):
        monkeypatch.setenv("FIJI_RRS_THREADS", threads)
        outputs.append(np.vstack([segment.xy for segment in analyze(culture.pixels, **settings).traces]))
    np.testing.assert_array_equal(*outputs)


def test_work_in_bands_and_blocks_gives_the_same_cells_with_any_number_of_threads(culture, monkeypatch):
    monkeypatch.setattr(elimination, "WEAK", 0.0)  # what is dropped as too weak depends on the order of the nodes
    monkeypatch.setattr(chances, "LEAST_CLAIM", 1e-7)
    whole = analyze(culture.pixels, pixel_size=0.5).cells
    monkeypatch.setattr(blocks, "ROWS", 64)
    monkeypatch.setattr(elimination, "NODES_PER_BAND", 40)
    monkeypatch.setattr(polylines, "POINTS_PER_TASK", 500)
    monkeypatch.setattr(claims, "ROOTS_PER_TASK", 4)
    tables = []
    for threads in ("1", "5"):
        monkeypatch.setenv("FIJI_RRS_THREADS", threads)
        tables.append(analyze(culture.pixels, pixel_size=0.5).cells)
    assert tables[0].equals(tables[1])
    np.testing.assert_allclose(tables[0].neurite_length, whole.neurite_length, rtol=0.001)


@pytest.mark.parametrize("turns", [0, 1], ids=["along a band", "across the bands"])
def test_one_seed_traces_a_whole_tree(turns):
    comb = [[(20, 60), (1900, 60)], *([(x, 60), (x + 30, 140)] for x in (300, 900, 1500))]
    result = analyze(np.rot90(picture(comb, shape=(160, 1920)), turns), seed_count=1)
    assert result.summary["neurite_length"] == pytest.approx(1880 + 3 * np.hypot(30, 80), rel=0.02)
    assert len(result.tips) == 5


def test_a_neurite_that_runs_along_the_edge_of_a_band_is_traced_once():
    lines = [[(20, row - 22), (580, row + 22)] for row in (128, 256, 384)]
    result = analyze(picture(lines, shape=(512, 600)))
    assert len(result.traces) == 3
    assert result.summary["neurite_length"] == pytest.approx(3 * np.hypot(560, 44), rel=0.01)


@pytest.mark.parametrize("turns", range(4))
def test_a_neurite_that_fades_on_its_way_out_is_not_carried_along_the_border(turns):
    lines = [[(128, 100), (0, 60)], [(90, 190), (9, 100)]]
    result = analyze(np.rot90(picture(lines, [(128, 100, 16)]), turns))
    assert sorted(trace.cell for trace in result.traces) == [0, 1]
    assert result.summary["neurite_length"] == pytest.approx(np.hypot(128, 40) - 16 + np.hypot(81, 90), rel=0.05)


def test_published_chain_and_its_reaction_reach_equally_far():
    pixels = picture([[(10, 128), (245, 128)]], noise=0)
    runs = find_runs(pixels, np.array([[128.0, 128.0]]), resolve("paper"), quietly)
    reaches = sorted(run[-1, 0] - 128 for run in runs)
    assert reaches == pytest.approx([-70, 72], abs=4)


def test_sensitivity_decides_on_faint_neurites():
    bright, faint = picture([[(20, 60), (230, 60)]], noise=0), picture([[(20, 190), (230, 190)]], noise=0)
    pixels = bright + 0.07 * faint + picture(noise=10)
    found = [share_near(along([(20, 190), (230, 190)]), traced(analyze(pixels, sensitivity=s))) for s in (0.2, 0.9)]
    assert found == pytest.approx([0, 1], abs=0.05)


def test_a_culture_at_the_level_of_the_noise_is_traced():
    scene = simulate((420, 520), 3, replace(Recipe(), camera=Camera(snr=1.5)))
    points = traced(analyze(scene.pixels))
    assert share_near(truth(scene), points) > 0.8
    assert share_near(points, truth(scene)) > 0.9


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.__name__)
def test_simulator_is_seeded(kind):
    first, again, other = (simulate((256, 256), seed, kind(np.random.default_rng(0))).pixels for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert (first != other).any()
