"""Files become one image only on firm evidence. test_exports.py has the names of real exports."""

import re

import numpy as np
import pytest
import tifffile

from fiji_rrs import ImageError
from fiji_rrs.declaration import WHOLE
from fiji_rrs.screen.finding.field import Field
from fiji_rrs.screen.finding.inputs import find_images
from fiji_rrs.screen.finding.plan import plan
from fiji_rrs.screen.storing.database import Entry
from fiji_rrs.screen.storing.fields import field_of, field_text
from fiji_rrs.screen.storing.identity import named
from fiji_rrs.survey.choice import Choice

GUID = "10E01AFB-34C4-416E-A9D3-51B90AB53728"


@pytest.fixture
def planned(tmp_path):
    def make(*names, pattern=None, shapes=()):
        for name in names:
            path = tmp_path / "run" / f"{name}.tif"
            path.parent.mkdir(parents=True, exist_ok=True)
            tifffile.imwrite(path, np.zeros(dict(shapes).get(name, (8, 8)), np.uint8), imagej=True)
        made = plan(find_images([str(tmp_path / "run")]), pattern)
        made.chains = named(made.chains, [])
        return made

    return make


def images(made):
    """(plate, well, field, channels, slices, frames)"""
    return [(f.plate, f.well, f.number, len(f.files), len(f.files[0]), len(rest) + 1) for f, *rest in made.chains]


def members(made):
    return {field.name: [path.stem for path in field.paths] for chain in made.chains for field in chain}


@pytest.mark.parametrize(
    "names",
    [
        "E18_neuron1 E18_neuron2 E18_neuron3",
        "E18_neuron1 E18_neuron2 P1_neuron1 P1_neuron2",
        "D7_control D7_taxol",
        "D7_control D7_taxol D14_control D14_taxol",
        "A1_image1 A1_image2",
        "A1_left A1_right",
        "A1_z1_left A1_z2_right",
        "C1-ctrl C2-drug",
        "test1xy1c1 test2xy1c1",
        "ctrl_merged drug_Overlay",
        "SC_neuron1 DC_neuron2",
        "ctrl_GFP drug_GFP",
        "cell_DAPI cell_merge",
        "mouse_w1_GFP mouse_w2_GFP",
        "green_t1 green_t2",
    ],
)
def test_ordinary_names_are_an_image_each_in_no_well(planned, names):
    made = planned(*names.split())
    assert members(made) == {name: [name] for name in names.split()}
    assert {image[1] for image in images(made)} == {""} and not made.copies


def test_words_after_several_wells_are_their_fields(planned):
    made = planned("A1_left", "A1_right", "B2_left", "B2_right")
    assert [image[1:4] for image in images(made)] == [("A01", 1, 1), ("A01", 2, 1), ("B02", 1, 1), ("B02", 2, 1)]


def test_a_word_after_the_channel_keeps_images_apart(planned):
    made = planned(*(f"B03_f1_c{c}_{side}" for c in (1, 2) for side in ("left", "right")))
    assert [[stem[-4:] for stem in stems] for stems in members(made).values()] == [["left"] * 2, ["ight"] * 2]


@pytest.mark.parametrize(
    "names",
    [
        "ctrl_D07_c1 ctrl_D07_c2 ctrl_D07_c3 ctrl_D14_c1 ctrl_D14_c2 ctrl_D14_c3",
        "my_cells_c1 my_cells_c2 my_cells_c3 your_cells_c1 your_cells_c2 your_cells_c3",
        "M1_c1 M1_c2 M1_c3 M2_c1 M2_c2 M2_c3",
        "M1_s1_c1 M1_s1_c2 M1_s1_c3 M2_s1_c1 M2_s1_c2 M2_s1_c3",
        "a_w1ctrl a_w2drug a_w3wash b_w1ctrl b_w2drug b_w3wash",
        "a_wt_w1GFP a_wt_w2GFP a_wt_w3GFP b_wt_w1GFP b_wt_w2GFP b_wt_w3GFP",
        "B02_f1_Aa B02_f1_Bb B02_f1_Cc B03_f1_Aa B03_f1_Bb B03_f1_Cc",
    ],
)
def test_a_doubt_is_named_with_the_pattern_that_settles_it(planned, names):
    made = planned(*names.split())
    (doubt,) = made.doubts
    assert len(made.chains) == 6 and f"{names.split()[0]}.tif" in doubt
    settled = planned(pattern=re.search('"(.+)"', doubt)[1])
    assert list(members(settled).values()) == [names.split()[:3], names.split()[3:]] and not settled.doubts


def test_wells_that_could_be_days_are_named(planned):
    assert "a day or an age" in planned("ctrl_D07", "ctrl_D14").doubts[0]


def test_split_channels(planned):
    made = planned("C1-ctrl", "C2-ctrl", "C1-drug", "C2-drug", "MAX_C1-drug", "MAX_C2-drug")
    assert members(made) == {
        "ctrl": ["C1-ctrl", "C2-ctrl"],
        "drug": ["C1-drug", "C2-drug"],
        "MAX_drug": ["MAX_C1-drug", "MAX_C2-drug"],
    }
    assert {image[1] for image in images(made)} == {""}


@pytest.mark.parametrize(
    ("names", "wells"),
    [
        ("C1-B03_f1 C2-B03_f1", ["B03"]),
        ("B1-ctrl C1-ctrl C2-ctrl", ["B01", "C01", "C02"]),
        ("C1-1 C2-1", ["C01", "C02"]),
        ("C1-DAPI C1-MAP2 C2-DAPI C2-MAP2", ["C01", "C02"]),
    ],
)
def test_split_channels_and_row_c(planned, names, wells):
    assert [image[1] for image in images(planned(*names.split()))] == wells


@pytest.mark.parametrize(
    "names", ["WT_E18_DAPI WT_E18_MAP2", "cell_1-Tuj1 cell_1-Hoechst", "A1_DAPI A1_Syn1", "B03_f2_GFP B03_f2_Cy5"]
)
def test_known_names_of_channels_join(planned, names):
    assert [image[3] for image in images(planned(*names.split()))] == [2]


@pytest.mark.parametrize("shape", [(8, 9), (2, 8, 8)], ids=["another size", "channels of its own"])
def test_names_alone_do_not_join_files_that_do_not_fit(planned, shape):
    made = planned("a_GFP", "a_RFP", "b_GFP", "b_RFP", shapes={"a_RFP": shape})
    assert members(made) == {"a_GFP": ["a_GFP"], "a_RFP": ["a_RFP"], "b": ["b_GFP", "b_RFP"]}
    assert "do not fit" in made.doubts[0]


@pytest.mark.parametrize(
    "names",
    [
        "C1-ctrl C2-ctrl ctrl",
        "Series001_z00_ch00 Series001_z00_ch01 Series001_z00",
        "P_B03_T0001F001L01A01Z01C01 P_B03_T0001F001L01A02Z01C01",
    ],
)
def test_a_field_that_may_be_counted_twice_is_named(planned, names):
    made = planned(*names.split())
    (doubt,) = made.doubts
    assert len(made.chains) == 2 and f"{names.split()[-1]}.tif" in doubt and "named for one field" in doubt


@pytest.mark.parametrize(
    ("names", "joined"), [("a_w1Conf_s1 a_w2Wide_s1", (2, 1, 1)), ("a_s1_t1 a_s1_t2", (1, 1, 2))], ids=["w", "t"]
)
def test_metamorphs_nd_file_is_firm_evidence(planned, tmp_path, names, joined):
    assert len(planned(*names.split()).chains) == 2
    (tmp_path / "run" / "a.nd").touch()
    assert [image[3:] for image in images(planned())] == [joined]


def test_channels_of_different_pixel_sizes_are_refused(tmp_path):
    def read(*resolutions):
        for name, resolution in zip(("a_GFP", "a_RFP"), resolutions, strict=True):
            scale = {"resolution": (resolution,) * 2, "metadata": {"unit": "um"}} if resolution else {}
            tifffile.imwrite(tmp_path / f"{name}.tif", np.zeros((8, 8), np.uint8), imagej=True, **scale)
        return plan(find_images([str(tmp_path)])).chains[0][0].read("maximum")

    assert read(None, 2).pixel_size == (0.5, 0.5)
    with pytest.raises(ImageError, match="differ in their pixel size"):
        read(4, 2)


@pytest.mark.parametrize(
    ("originals", "copies"),
    [
        ([f"Image_XY01_00001_Z001_CH{c}" for c in (1, 2)], ["Image_XY01_00001_Z001_Overlay"]),
        (["Snap-11_c1_ORG", "Snap-11_c2_ORG"], ["Snap-11_c1", "Snap-11_c1+2"]),
        (["Snap-11_c1", "Snap-11_c2", "Snap-11_c3"], ["Snap-11_c1-3"]),
        (["A1_DAPI", "A1_GFP"], ["A1_Merge"]),
        (["Image_CH1"], ["Image_Overlay"]),
        (["Series018_RAW_ch00", "Series018_RAW_ch01"], ["Series018_ch00", "Series018_overlay"]),
        (["Image001_ch00_SV", "Image001_ch01_SV"], ["Image001_overlay_SV"]),
        ([f"Image/W0014F0001T0001Z00{z}C1" for z in (1, 2)], ["Projection/W0014F0001T0001Z000C1"]),
        (["P_R_p00_0_B02f00d0", "P_R_p00_0_B02f00d1"], [f"P_{kind}_p00_0_B02f00d0" for kind in ("D", "M", "TR")]),
        (["Assay_B03_T0001F001L01A01Z01C01"], ["DC_DCAM#1_CAM3", "SC_BP445-45_20x v2_M01_CH01"]),
        ([f"ZStep_{z}/P_E07_s1_w1{z}{GUID[1:]}" for z in (1, 2)], [f"P_E07_s1_w1{GUID}", "ZStep_0/P_E07_s1_w1"]),
    ],
)
def test_copies_are_passed_over_beside_their_originals(planned, tmp_path, originals, copies):
    made = planned(*originals, *copies)
    assert list(members(made).values()) == [[name.split("/")[-1] for name in originals]]
    assert set(made.copies) == {tmp_path.resolve() / "run" / f"{name}.tif" for name in copies}
    assert len(planned(pattern="none").chains) == len(originals) + len(copies)


def test_the_slice_spacing_comes_from_the_channel_that_has_slices(tmp_path):
    flat, deep = tmp_path / "flat.tif", tmp_path / "deep.tif"
    tifffile.imwrite(flat, np.zeros((40, 40), np.uint8))
    about = {"axes": "ZYX", "spacing": 2.0, "unit": "um"}
    tifffile.imwrite(deep, np.zeros((5, 40, 40), np.uint8), imagej=True, resolution=(2, 2), metadata=about)
    assert Field("cell", ((flat,), (deep,))).read(WHOLE).slice_spacing == 2.0


@pytest.mark.parametrize(
    ("slices", "gap"),
    [
        ("z1 z2 z4", "no file between slices 2 and 4"),
        ("z0 z4 z6", "no file between slices 0 and 4"),
        ("c1_z1 c1_z2 c1_z3 c1_z4 c2_z1 c2_z3 c2_z4", "no file between slices 1 and 3 of channel 2"),
    ],
)
def test_a_missing_slice_is_said_of_a_projection_and_fails_a_stack(planned, slices, gap):
    made = planned(*(f"B03_f1_{z}" for z in slices.split()))
    ((field,),), (doubt,) = made.chains, made.doubts
    assert gap in doubt and f"the stack has {gap}" in field.read("max").notes
    with pytest.raises(ImageError, match=gap):
        field.read(WHOLE)
    assert field_of(Entry(field.name, field.origin), field_text(field, Choice()), {})[0] == field


@pytest.mark.parametrize("slices", ["z0 z2 z4", "z8 z9 z10", "c1_z2 c2_z1 c2_z2 c2_z3"])
def test_evenly_stepped_slices_have_no_gap(planned, slices):
    made = planned(*(f"B03_f1_{z}" for z in slices.split()))
    ((field,),) = made.chains
    assert field.read(WHOLE).slices == 3 and not made.doubts
    assert '"gap"' not in field_text(field, Choice())


@pytest.mark.parametrize(
    "times", ["0 0.25 0.5 1 1.05 1.5 2 10", "t0.25 t0.5 t1", "0,25 0,5 1", "0 0.25h 0.5h", "2024.1.9 2024.1.10"]
)
def test_times_without_a_unit_are_in_the_order_of_their_values(planned, times):
    names = [f"B03_{time}" for time in times.split()]
    (chain,) = planned(*names, pattern="{well}_{time}").chains
    assert [(field.moment.frame, field.paths[0].stem) for field in chain] == list(enumerate(names, 1))
