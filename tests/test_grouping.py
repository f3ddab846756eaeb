"""Files become one image only on firm evidence. The instruments' names have the form of real exports'."""

import re

import numpy as np
import pytest
import tifffile

from fiji_rrs.screen.finding.inputs import find_images
from fiji_rrs.screen.finding.plan import plan
from fiji_rrs.screen.storing.identity import named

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


EXPORTS = {
    "Harmony": (
        [f"images/{w}/{w}f01p01-ch0{c}t01" for w in ("r03c07", "r03c08") for c in (1, 2)],
        [("run", "C07", 1, 2, 1, 1), ("run", "C08", 1, 2, 1, 1)],
    ),
    "Cellomics": (
        [f"AS_09125_050116030001_D03f00d{c}" for c in (0, 1)],
        [("AS_09125_050116030001", "D03", 0, 2, 1, 1)],
    ),
    "EVOS": (
        [f"scan_Plate_R_p0{t}_z0{z}_0_B02f01d{c}" for t in (0, 1) for z in (0, 1) for c in (0, 3)],
        [("scan_Plate", "B02", 1, 2, 2, 2)],
    ),
    "EVOS, a slide": ([f"x_Top Slide_R_p00_0_A00f00d{c}" for c in (0, 1)], [("", "", None, 2, 1, 1)]),
    "Cytation": (["A1_01_1_1_DAPI_001", "A1_01_2_1_Texas Red_001"], [("run", "A01", 1, 2, 1, 1)]),
    "Cytation, two reads": (
        ["E5_01_4_1Z0_Confocal CY5_001", "E5_01_4_1Z1_Confocal CY5_001", "E5_02_1_1_DAPI_001"],
        [("run_read01", "E05", 1, 1, 2, 1), ("run_read02", "E05", 1, 1, 1, 1)],
    ),
    "CQ1": ([f"Image/W0014F0001T0001Z001C{c}" for c in (1, 2)], [("run", "B02", 1, 2, 1, 1)]),
    "ScanR": (
        [f"data/B2--W00014--P00001--Z00000--T00000--{c}" for c in ("DAPI", "pm-647")],
        [("run", "B02", 1, 2, 1, 1)],
    ),
    "ScanR, no well": ([f"--W00002--P00001--Z00000--T00000--{c}" for c in "ab"], [("", "", None, 2, 1, 1)]),
    "ImageXpress": (
        [f"Amp5-1_B_20070424_C01_w{c}_{guid}" for c, guid in enumerate((GUID, f"[{GUID}]", GUID.lower()), 1)]
        + [f"Amp5-1_B_20070424_C01_w1_thumb_[{GUID.lower()}]"],
        [("Amp5-1_B_20070424", "C01", 1, 3, 1, 1)],
    ),
    "ImageXpress HCS.ai": (
        [f"timepoint{t}/Exp_t{t}_B02_s0_w{c}_z0" for t in (0, 1) for c in (0, 1)],
        [("Exp", "B02", 0, 2, 1, 2)],
    ),
    "Keyence": (
        [f"10X_T000{t}_XY01_00001_Z00{z}_CH{c}" for t in (1, 2) for z in (1, 2) for c in (1, 4)],
        [("", "", None, 2, 2, 2)],
    ),
    "Leica": ([f"Series014_z00{z}_ch0{c}" for z in (0, 1) for c in (0, 1)], [("", "", None, 2, 2, 1)]),
    "ZEN": ([f"a_s{s}z{z}c{c}_ORG" for s in (1, 2) for z in (1, 2) for c in (1, 2)], [("", "", None, 2, 2, 1)] * 2),
    "NIS-Elements": ([f"exp_xy{p}c{c}" for p in (1, 2) for c in (1, 2)], [("", "", None, 2, 1, 1)] * 2),
    "NIS-Elements, in time": ([f"260430_t00{t}xy01c1" for t in (1, 2)], [("", "", None, 1, 1, 2)]),
    "Micro-Manager 2": (
        [f"{a}/Default/img_channel00{c}_position000_time000000000_z00{z}" for a in "ab" for c in "01" for z in "01"],
        [("", "", None, 2, 2, 1)] * 2,
    ),
    "Micro-Manager 1": ([f"Pos0/img_00000000{t}_{c}_000" for t in "01" for c in "ab"], [("", "", None, 2, 1, 2)]),
}


@pytest.mark.parametrize("instrument", EXPORTS)
def test_exports(planned, instrument):
    names, expected = EXPORTS[instrument]
    assert images(planned(*names)) == expected


def test_a_cq1_plate_has_the_size_that_it_states(planned, tmp_path):
    assert "rows of 12" in planned("Image/W0014F0001T0001Z001C1").doubts[0]
    (tmp_path / "run/MeasurementResult.ome.xml").write_text('<OME xmlns="urn:ome"><Plate Columns="24"/></OME>')
    assert (images(planned())[0][1], planned().doubts) == ("A14", [])


@pytest.mark.parametrize(
    ("originals", "copies"),
    [
        ([f"Image_XY01_00001_Z001_CH{c}" for c in (1, 2)], ["Image_XY01_00001_Z001_Overlay"]),
        (["Snap-11_c1_ORG", "Snap-11_c2_ORG"], ["Snap-11_c1", "Snap-11_c1+2"]),
        (["Snap-11_c1", "Snap-11_c2", "Snap-11_c3"], ["Snap-11_c1-3"]),
        (["A1_DAPI", "A1_GFP"], ["A1_Merge"]),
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
