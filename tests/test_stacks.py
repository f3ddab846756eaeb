"""Tracing in three dimensions: shapes whose measures are known, cells, files, and what is refused."""

import sys
import zipfile

import numpy as np
import pytest
import tifffile
from commands import run, table
from roifile import ImagejRoi
from stacked import MICROSCOPE, NEURONS, traced, two_neurons, write_stack

import fiji_rrs
from fiji_rrs import ImageError, SettingsError
from fiji_rrs.geometry import length
from fiji_rrs.simulate.stacks import Microscope, Neuron, exposed, filled, grown, imaged, neurites_alone

TURNS = np.linspace(0, 4 * np.pi, 300)
HELIX = np.c_[10 * np.cos(TURNS), 10 * np.sin(TURNS), 3 * TURNS]


def line(degrees, size=70):
    tilt = np.radians(degrees)
    return np.outer([0, size], [0.8 * np.cos(tilt), 0.6 * np.cos(tilt), np.sin(tilt)])


def alone(paths, microscope=MICROSCOPE, **settings):
    return traced(neurites_alone(np.random.default_rng(0), paths, microscope), microscope, **settings)


@pytest.fixture(scope="module")
def pair():
    return traced(two_neurons())


@pytest.mark.parametrize("aspect", [1, 5])
@pytest.mark.parametrize("path", [line(8), line(55), line(90), HELIX], ids=["8°", "55°", "90°", "helix"])
def test_length_at_any_tilt_and_shape_of_voxel(path, aspect):
    row = alone([path], Microscope((0.5, 0.5, 0.5 * aspect), signal=20)).summary
    assert row["neurite_length"] == pytest.approx(length(path), rel=0.03) and row["segment_count"] == 1


@pytest.mark.parametrize("degrees", [90, 30])
def test_neurites_that_pass_three_slices_apart_do_not_meet(degrees):
    way = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees)), 0])
    result = alone([np.outer([-30, 30], [1.0, 0, 0]), np.outer([-30, 30], way) + [0, 0, 3 * MICROSCOPE.voxel[2]]])
    lower, upper = sorted((segment.xy[:, 2] for segment in result.traces), key=np.mean)
    assert upper.min() - lower.max() > 2 and not len(result.branch_points)


@pytest.mark.parametrize("fault", [{"beading": 0.9, "signal": 20}, {"fading": 8, "signal": 24}, {"signal": 2}])
def test_a_beaded_fading_or_dim_neurite_is_one_piece(fault):
    row = alone([line(40)], Microscope(**fault)).summary
    assert row["neurite_length"] == pytest.approx(70, rel=0.06) and row["segment_count"] == 1


def test_wide_neurites_are_traced_on_a_coarser_grid_and_keep_their_measures():
    result = alone([line(20, 45)], Microscope((0.2, 0.2, 0.4), blur=(0.9, 1.6)))
    assert result.summary["neurite_length"] == pytest.approx(45, rel=0.03)
    assert np.median(result._depth.radii[0]) == pytest.approx(0.9 * 2.355 / 2, rel=0.15)


@pytest.mark.parametrize(
    "pixels",
    [
        np.zeros((5, 40, 40), np.uint16),
        np.ones((2, 1, 1), np.uint16),
        np.random.default_rng(0).poisson(4, (24, 120, 120)).astype(np.uint16),
    ],
    ids=["blank", "tiny", "noise"],
)
def test_an_empty_stack_gives_zeros_and_valid_files(pixels, tmp_path):
    fiji_rrs.save(traced(pixels), tmp_path)
    assert table(tmp_path, "images")[["neurite_length", "soma_count"]].values.tolist() == [[0, 0]]


def test_blocks_and_threads_leave_no_mark(pair, monkeypatch):
    monkeypatch.setattr("fiji_rrs.evidence.stacks.grid.BLOCK", (12, 36, 44))
    monkeypatch.setenv("FIJI_RRS_THREADS", "2")
    for one, other in zip(pair.traces, traced(two_neurons()).traces, strict=True):
        np.testing.assert_allclose(one.xy, other.xy, atol=0.02)


def test_dark_neurites_and_another_gain_give_the_same_length(pair):
    result = traced(60000 - 7 * two_neurons())
    assert result.summary["polarity"] == "dark"
    assert result.summary["neurite_length"] == pytest.approx(pair.summary["neurite_length"], rel=0.01)


def test_cells_are_measured_in_space_and_flat_measures_are_blank(pair):
    cells = pair.cells
    np.testing.assert_allclose(cells[["soma_x", "soma_y", "soma_z"]], [n.centre for n in NEURONS], atol=0.5)
    np.testing.assert_allclose(cells["soma_volume"], 4 / 3 * np.pi * 6**3, rtol=0.15)
    np.testing.assert_allclose(cells["neurite_length"], [sum(map(length, n.paths)) for n in NEURONS], rtol=0.04)
    assert cells[["soma_area", "soma_perimeter", "field_area"]].isna().all(axis=None)
    assert pair.summary["alignment"] is None and pair.orientation.empty and pair.tips.shape == (4, 3)
    furthest = np.linalg.norm(NEURONS[1].paths[0][-1] - NEURONS[1].centre)
    crossed = pair.sholl.query("cell == 2 and crossings > 0")["radius"]
    assert crossed.max() == furthest // 10 * 10


def test_sholl_spheres_lie_about_a_given_point():
    result = alone([line(90, 60)], sholl_origin="16,16,0", sholl_step=20)
    assert result.sholl["crossings"].tolist() == [0, 1, 1, 1, 0]


def test_a_nuclear_channel_tells_a_neuron_from_the_glia_above_it():
    rng, shape = np.random.default_rng(0), two_neurons().shape
    glia = [NEURONS[0].centre + [0, 0, 24], np.array([60.0, 14, 12])]
    nuclei = filled([(centre, 4.5, 3.0) for centre in (*(n.centre for n in NEURONS), *glia)], shape, MICROSCOPE)
    result = traced(np.stack([exposed(rng, nuclei, MICROSCOPE), two_neurons()]))
    assert [result.summary[name] for name in ("channel", "soma_count", "other_cell_count")] == [2, 2, 2]


def test_one_soma_above_another_is_two():
    neurons = [Neuron(np.array([30.0, 30, z]), 6, [np.array([[36.0, 30, z], [60, 8 + z, z]])]) for z in (10, 26)]
    result = traced(imaged(np.random.default_rng(0), neurons, (24, 120, 140), MICROSCOPE))
    assert sorted(result.cells["soma_z"]) == pytest.approx([10, 26], abs=0.7)
    assert result.cells["root_count"].tolist() == [1, 1]


def test_a_crowded_stack_keeps_its_cells_and_its_length():
    rng, shape = np.random.default_rng(1), (30, 200, 200)
    neurons = grown(rng, np.multiply(shape[::-1], MICROSCOPE.voxel), 6, 60)
    row = traced(imaged(rng, neurons, shape, MICROSCOPE)).summary
    assert row["soma_count"] == 6 and row["unowned_length"] < 0.1 * row["neurite_length"]
    assert row["neurite_length"] == pytest.approx(sum(length(p) for n in neurons for p in n.paths), rel=0.1)


def test_the_command_writes_swc_views_and_rois_by_slice(pair, tmp_path):
    write_stack(tmp_path / "A01_f1.tif")
    out = tmp_path / "out"
    assert run("analyze", tmp_path / "A01_f1.tif", "--out", out, "--dimensions", 3) == 0
    assert table(out, "images")["neurite_length"][0] == pytest.approx(pair.summary["neurite_length"], rel=1e-4)
    assert table(out, "wells")["soma_volume_per_cell_pooled"][0] == pytest.approx(
        pair.cells["soma_volume"].mean(), 1e-4
    )
    nodes = np.loadtxt(out / "A01_f1" / "cells" / "cell-2.swc")
    np.testing.assert_allclose(nodes[0, 2:6], [*NEURONS[1].centre, 6], atol=0.5)
    np.testing.assert_allclose(nodes[-1, 2:5], NEURONS[1].paths[0][-1], atol=1.2)
    assert np.median(nodes[1:, 5]) == pytest.approx(MICROSCOPE.blur[0] * 2.355 / 2, rel=0.2)
    assert all((out / "A01_f1" / f"views-by-{kind}.png").stat().st_size > 10_000 for kind in ("cell", "depth"))
    with zipfile.ZipFile(out / "A01_f1" / "rois.zip") as archive:
        rois = [ImagejRoi.frombytes(archive.read(name)) for name in archive.namelist() if name.startswith("neurite-2")]
    (own,) = (segment.xy for segment in pair.traces if segment.cell == 2)
    assert {roi.position - 1 for roi in rois} == set(np.rint(own[:, 2]).astype(int))
    for roi in rois:
        nearest = np.linalg.norm(own[:, :2] - roi.coordinates().mean(axis=0), axis=1).argmin()
        assert abs(own[nearest, 2] - (roi.position - 1)) < 1.3
    assert "three dimensions" in (out / "methods.txt").read_text("utf-8")


def test_slices_and_channels_in_files_of_their_own(pair, tmp_path):
    for z, plane in enumerate(two_neurons(), 1):
        tifffile.imwrite(tmp_path / f"Image_XY01_00001_Z{z:03}_CH1.tif", plane)
        tifffile.imwrite(tmp_path / f"Image_XY01_00001_Z{z:03}_CH2.tif", 0 * plane)
    sizes = "--pixel-size", 0.5, "--slice-spacing", 1.5
    assert run("analyze", tmp_path, "--out", tmp_path / "out", "--dimensions", 3, *sizes) == 0
    assert table(tmp_path / "out", "images")["neurite_length"].tolist() == [
        pytest.approx(pair.summary["neurite_length"], 1e-4)
    ]


def test_a_projection_mentions_the_option_and_a_plane_is_traced_as_one(neuron, tmp_path):
    assert "set dimensions to 3" in fiji_rrs.analyze(write_stack(tmp_path / "a.tif")).summary["notes"]
    flat = fiji_rrs.analyze(neuron, dimensions=3)
    assert "traced in two dimensions" in flat.summary["notes"] and flat.tips.shape[1] == 2


def test_a_stack_with_no_spacing_is_refused(tmp_path):
    tifffile.imwrite(
        path := tmp_path / "a.tif",
        two_neurons(),
        imagej=True,
        resolution=(2, 2),
        metadata={"unit": "um", "axes": "ZYX"},
    )
    with pytest.raises(ImageError, match="give slice_spacing in µm"):
        fiji_rrs.analyze(path, dimensions=3)
    with pytest.raises(ImageError, match="give pixel_size and slice_spacing in µm"):
        fiji_rrs.analyze(two_neurons(), dimensions=3)


@pytest.mark.parametrize(
    "given",
    [{"method": "nms"}, {"evidence": "learned"}, {"preset": "explant"}, {"preset": "axons"}, {"preset": "paper"}],
)
def test_a_method_of_planes_says_so(given):
    with pytest.raises(SettingsError, match="two dimensions only"):
        traced(two_neurons(), **given)


def test_a_real_arbor_matches_its_tracing(shared, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path, str(shared)])
    from score_swc import VOXEL, points, score

    stack = shared / "data" / "traced" / "stacks" / "OP_1.tif"
    fiji_rrs.save(fiji_rrs.analyze(stack, dimensions=3), tmp_path)
    figures = score(*points(tmp_path / "OP_1" / "traces.swc", VOXEL), stack.with_suffix(".swc"))
    assert figures["f1"] > 0.93 and figures["whole"] > 0.95
