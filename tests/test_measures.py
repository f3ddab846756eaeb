import neurom
import numpy as np
import pytest
import roifile
from drawing import NEURITE, circle, picture, spoke
from hypothesis import given
from hypothesis import strategies as st

import fiji_rrs
from fiji_rrs.arbors.drawn import Drawing
from fiji_rrs.files.reading.tracings import swc_lines
from fiji_rrs.files.writing.rois import encode_rois
from fiji_rrs.files.writing.swc import swc_files
from fiji_rrs.image import Image
from fiji_rrs.pipeline import analyze_image
from fiji_rrs.settings import Settings
from fiji_rrs.survey.stage import MERGED, survey

# HCA-Vision's Figure 1: 8 segments, 2 roots, 5 extremities, 3 branching points, 3 layers, and S1 + S2 longest.
FIGURE_1 = {
    "S1": [(140, 128), (200, 128)],
    "S2": [(200, 128), (290, 128)],
    "S3": [(200, 128), (224, 96)],
    "S4": [(224, 96), (224, 66)],
    "S5": [(224, 96), (256, 72)],
    "S6": [(100, 128), (70, 128)],
    "S7": [(70, 128), (40, 88)],
    "S8": [(70, 128), (34, 176)],
}
SOMA = (120, 128, 20)


def drawn(lines, outlines=(), pixels=None, pixel_size=None, **settings):
    drawing = Drawing([(name, np.array(xy, float)) for name, xy in lines.items()], list(outlines))
    pixels = np.full((256, 320), 100, np.uint16) if pixels is None else pixels
    return analyze_image(Image(pixels[None], pixel_size), Settings(**settings), drawing=drawing)


@pytest.mark.parametrize("how", ["drawn", "traced"])
def test_figure_1(how):
    if how == "drawn":
        result, slack = drawn(FIGURE_1, [("", circle(*SOMA))]), 0.001
    else:
        result, slack = fiji_rrs.analyze(picture(FIGURE_1.values(), [SOMA], shape=(256, 320))), 0.08
    (cell,) = result.cells.to_dict("records")
    exact = {
        "segment_count": 8,
        "root_count": 2,
        "tip_count": 5,
        "branch_point_count": 3,
        "max_layer": 3,
        "mean_layer": 2,
    }
    exact |= {"primary_count": 2, "secondary_count": 4, "tertiary_count": 2, "cut_by_border": 0}
    assert {name: cell[name] for name in exact} == exact
    close = {"neurite_length": 400, "longest_neurite": 150, "primary_length": 90, "secondary_length": 240}
    close |= {"tertiary_length": 70, "primary_max_length": 60, "secondary_max_length": 90, "tertiary_max_length": 40}
    close |= {"field_area": 18344, "soma_area": np.pi * 400, "soma_perimeter": np.pi * 40, "radial_distance": 170}
    assert {name: cell[name] for name in close} == pytest.approx(close, rel=slack)
    assert sorted(result.segments["strahler_order"]) == [1, 1, 1, 1, 1, 2, 2, 2]
    assert result.traces[cell["axon_segment"] - 1].xy[-1] == pytest.approx((290, 128), abs=3)


def test_sholl_about_the_soma():
    table = drawn(FIGURE_1, [("", circle(*SOMA))], sholl_step=35).sholl
    assert table["radius"].tolist() == [0, 35, 70, 105, 140, 175]
    assert table["crossings"].tolist() == [0, 2, 3, 2, 2, 0]
    assert table["ring_length"].sum() == pytest.approx(400, rel=0.001)


def test_sholl_about_a_point_and_a_line():
    lines = {"a": [(20, 50), (205, 50)], "b": [(90, 90), (155, 90)]}
    by_line = drawn(lines, sholl_origin="100,0,100,200", sholl_step=50)
    assert dict(by_line.sholl[["radius", "crossings"]].to_numpy()) == {-100: 0, -50: 1, 0: 2, 50: 2, 100: 1, 150: 0}
    assert by_line.summary["radial_distance"] == 105
    assert drawn(lines, sholl_origin="20,50", sholl_step=100).sholl["crossings"].tolist() == [0, 2, 0]


def test_orientation_is_anticlockwise_as_seen():
    result = drawn({"up-right": [(20, 200), (20 + 100 * np.cos(np.pi / 6), 150)]})
    assert result.orientation.set_index("angle")["length"][30] == pytest.approx(100)
    assert (result.summary["mean_orientation"], result.summary["alignment"]) == pytest.approx((30, 1))


def test_oblong_pixels():
    result = drawn({"x": [(20, 20), (120, 20)], "y": [(200, 20), (200, 120)]}, pixel_size=(0.5, 0.65))
    assert sorted(result.segments["length"]) == pytest.approx([50, 65])


def test_intensity_in_another_channel_less_its_background():
    line = spoke(20, 200)
    second = 0.5 * picture([line], noise=0) + np.linspace(0, 400, 256)
    result = fiji_rrs.analyze(np.stack([picture([line]), second]), channel=1, intensity_channel=2)
    assert result.summary["neurite_net_intensity"] == pytest.approx(NEURITE / 2, rel=0.1)
    assert result.intensity["net_intensity"][3:-3].std() < 0.05 * NEURITE
    assert np.ptp(result.intensity["intensity"]) > 250
    assert result.intensity["path_length"].iloc[[0, -1]].tolist() == pytest.approx([0, 200], abs=3)


def test_soma_intensities_are_of_its_pixels():
    pixels = np.zeros((256, 320), np.uint16)
    pixels[10:20, 30:40], pixels[10:20, 40:50] = 10, 30
    box = np.array([(30, 10), (50, 10), (50, 20), (30, 20)]) - 0.5
    (cell,) = drawn({}, [("", box)], pixels).cells.to_dict("records")
    assert [cell[f"soma_{name}_intensity"] for name in ("max", "mean", "sd", "integrated")] == [30, 20, 10, 4000]


def test_each_cell_opens_in_neurom_with_our_numbers(analysed, tmp_path):
    fiji_rrs.save(analysed, tmp_path)
    assert len(analysed.cells) > 4
    for cell in analysed.cells.itertuples():
        neuron = neurom.load_morphology(tmp_path / "image" / "cells" / f"cell-{cell.cell}.swc")
        assert neurom.get("total_length", neuron) == pytest.approx(cell.neurite_length, rel=1e-4)
        assert neurom.get("number_of_leaves", neuron) == cell.tip_count
        assert neurom.get("number_of_forking_points", neuron) == cell.branch_point_count
        assert neurom.get("number_of_neurites", neuron) == cell.root_count


def test_measuring_unedited_traces_changes_nothing(culture, analysed):
    drawing = Drawing(
        [(s.name, s.xy) for s in analysed.traces], [(f"soma-{s.cell}", s.outline) for s in analysed.somata]
    )
    again = analyze_image(Image(culture.pixels[None]), analysed.settings, drawing=drawing)
    for name in ("cell", "neurite_length", "tip_count", "branch_point_count", "longest_neurite", "soma_area"):
        assert again.cells[name].tolist() == pytest.approx(analysed.cells[name].tolist())


def test_edits_move_neurites_between_cells():
    traced = {"neurite-1-1": [(140, 128), (200, 128)], "neurite-1-2": [(200, 128), (260, 128)]}
    soma = ("soma-1", circle(*SOMA))
    assert drawn(traced | {"new": [(180, 130), (180, 200)]}, [soma]).summary["branch_point_count"] == 1
    assert drawn(traced | {"crossing": [(180, 60), (180, 200)]}, [soma]).summary["unowned_length"] == 140
    assert drawn({"neurite-1-2": traced["neurite-1-2"]}, [soma]).summary["unowned_length"] == 60
    moved = drawn(traced, [("soma-7", circle(60, 60, 10)), ("drawn", circle(260, 128, 15))])
    assert moved.cells["cell"].tolist() == [7, 8]
    assert moved.cells["neurite_length"].tolist() == pytest.approx([0, 105], abs=0.1)


def check_invariants(result):
    summary, cells = result.summary, result.cells
    assert cells["neurite_length"].sum() + summary["unowned_length"] == pytest.approx(summary["neurite_length"])
    assert result.orientation["length"].sum() == pytest.approx(summary["neurite_length"])
    assert (cells["root_count"].sum(), len(result.tips)) == (summary["root_count"], summary["tip_count"])
    known = {}
    for segment in result.traces:
        if segment.parent:
            assert segment.xy[0] == pytest.approx(known[segment.cell, segment.parent].xy[-1], abs=7)
        else:
            assert (segment.start == "root") == (segment.cell > 0)
        known[segment.cell, segment.number] = segment
    assert len(known) == len(result.traces)


def check_round_trips(result):
    rois = {name: roifile.ImagejRoi.frombytes(data).coordinates() for name, data in encode_rois(result).items()}
    for segment in result.traces:
        np.testing.assert_allclose(rois[segment.name], segment.xy, atol=1e-4)
    text = swc_files(result)["traces.swc"].decode()
    nodes = np.array([line.split() for line in text.splitlines()[1:]], float).reshape(-1, 7)
    assert nodes[:, 0].tolist() == list(range(1, len(nodes) + 1)) and (nodes[:, 6] < nodes[:, 0]).all()
    total = sum(np.hypot(*(end - start)) for start, end in swc_lines(text, None, None))
    assert total == pytest.approx(result.summary["neurite_length"], abs=0.05)


POINTS = st.tuples(st.integers(0, 127), st.integers(0, 127))
LINES = st.lists(st.lists(POINTS, min_size=2, max_size=4, unique=True), max_size=9)


@given(
    LINES,
    st.lists(POINTS, max_size=3),
    st.sampled_from([{}, {"ownership": "watershed"}, *({"method": m} for m in ("neurphologyj", "exploratory", "nms"))]),
)
def test_any_tangle_gives_sound_trees(lines, centres, settings):
    result = fiji_rrs.analyze(picture(lines, [(*xy, 11) for xy in centres], shape=(128, 128)), **settings)
    check_invariants(result)
    check_round_trips(result)


@given(LINES, st.lists(POINTS, max_size=3))
def test_any_drawing_gives_sound_trees(lines, centres):
    result = drawn(dict(zip("abcdefghi", lines, strict=False)), [("", circle(*xy, 11)) for xy in centres])
    check_invariants(result)
    check_round_trips(result)
    if not centres:
        total = sum(np.hypot(*np.diff(line, axis=0).T).sum() for line in lines)
        assert result.summary["neurite_length"] == pytest.approx(total)


def test_a_float_stack_with_two_markers_is_seen_from_the_side_by_its_brightest_voxels():
    stack = np.random.default_rng(0).normal(100, 5, (2, 6, 48, 48)).astype(np.float32)
    stack[0, 2, 20, :], stack[1, 3, :, 20] = 900, 900
    image = Image(stack.max(axis=1), (1.0, 1.0), stack=stack, slice_spacing=1.0)
    stained = survey(image, Settings(dimensions=3, axon_channel=1, dendrite_channel=2))
    assert MERGED in stained.notes and [side.max() for side in stained.stack.sides] == [900, 900]
