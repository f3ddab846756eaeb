"""Names from real exports, as public repositories, scripts and bug reports give them, and the files beside them.

`{a|b}` stands for a file with each. In most rows one of the names was seen, and its fellows follow from it.
The plates' names are shortened for ImageXpress.
"""

import itertools
import re

import numpy as np
import pytest
import tifffile
from commands import read_image

from fiji_rrs.screen.finding.inputs import find_images
from fiji_rrs.screen.finding.plan import plan

NO_WELL = ("", "", None)

# The plate, well and field of the first image, its channels, slices and frames, and the number of images.
EXPORTS = {
    "ImageXpress": {
        "Mix_E07_s1_w{1E94C24BD|2E5A6D08C}-45E4-450A-9919-257C714278F7": ("Mix", "E07", 1, 2, 1, 1, 1),
        "TimePoint_1/ZStep_{1|2}/9987_B02_s1_w{1|2}": ("9987", "B02", 1, 2, 2, 1, 1),
        "Amp5-1_B_C01_w{1_10E01AFB|2_10e01afb}-34C4-416E-A9D3-51B90AB53728": ("Amp5-1_B", "C01", 1, 2, 1, 1, 1),
        "P_C01_w{1|2}{_thumb|}_[10E01AFB-34C4-416E-A9D3-51B90AB53728]": ("P", "C01", 1, 2, 1, 1, 1),
        "timepoint0/test_data_t0_C05_s0_w{0|1}_z{0|1}": ("test_data", "C05", 0, 2, 2, 1, 1),
    },
    "IN Cell": {
        "B - 02(fld 01 wv {FITC - FITC|DAPI - DAPI})": ("run", "B02", 1, 2, 1, 1, 1),
        "A - 03(wv {DAPI - DAPI|FITC - FITC})": ("run", "A03", 1, 2, 1, 1, 1),
        "F - 001(fld 01 wv {TL-Brightfield - DAPI|DAPI - DAPI})": ("run", "F01", 1, 2, 1, 1, 1),
        "A - 01(fld 01 wv Cy3 - Cy3 time {05 - 2400000|06 - 3000000}ms)": ("run", "A01", 1, 1, 1, 2, 1),
        "H - 12(fld 1 z {1|2}- time {1 - 0|2 - 30000} ms)": ("run", "H12", 1, 1, 2, 2, 1),
    },
    "Harmony and Columbus": {
        "Images/r03c11f01p0{1|2}-ch{1|2}sk1fk1fl1": ("run", "C11", 1, 2, 2, 1, 1),
        "images/{r03c07/r03c07|r03c08/r03c08}f01p01-ch0{1|2}t01": ("run", "C07", 1, 2, 1, 1, 2),
        "002002-{1|2}-00100100{1|2}": ("run", "B02", 1, 2, 1, 1, 2),
    },
    "Incucyte": {
        "20251216_Faz-SGs__A1_1_0{0|1}d00h00m": ("20251216_Faz-SGs", "A01", 1, 1, 1, 2, 1),
        "TJ2201_B7_5_2022y04m1{0|1}d_12h00m": ("TJ2201", "B07", 5, 1, 1, 2, 1),
    },
    "Yokogawa": {
        "TestSet_D07_T0001F002L01A0{2Z01C01|3Z01C03}": ("TestSet", "D07", 2, 2, 1, 1, 1),
        "Image/W0014F0001T0001Z00{1|2}C{1|2}": ("run", "B02", 1, 2, 2, 1, 1),
        "Projection/W00{29|69}F0001T0001Z000C1": ("run", "C05", 1, 1, 1, 1, 2),
    },
    "Cellomics": {
        "AS_09125_050116030001_D03f00d{0|1}": ("AS_09125_050116030001", "D03", 0, 2, 1, 1, 1),
        "MFGTMP_141029170001_A01f0{0|1}d0": ("MFGTMP_141029170001", "A01", 0, 1, 1, 1, 2),
    },
    "EVOS": {
        "LiveDead2_Plate_R_p0{0|1}_0_D03f00d{0|3}": ("LiveDead2_Plate", "D03", 0, 2, 1, 2, 1),
        "P1_Plate_M_p00_z0{0|1}_0_A01f00d0": ("P1_Plate", "A01", 0, 1, 2, 1, 1),
        "ExperimentName_Bottom Slide_R_p00_z00_0_A00f00d{0|1}": (*NO_WELL, 2, 1, 1, 1),
    },
    "Cytation": {
        "B7_02_{1_1_DAPI|2_1_Texas Red}_001": ("run", "B07", 1, 2, 1, 1, 1),
        "D16_03_1_{1|2}_Bright Field_00{1|2}": ("run", "D16", 1, 1, 1, 2, 2),
        "E5_{01_4_1Z0_Confocal CY5|01_4_1Z1_Confocal CY5|02_1_1_DAPI}_001": ("run_read01", "E05", 1, 1, 2, 1, 2),
        "A1_-2_{1_1_Tsf[Stitched[DAPI 377,447]]|2_1_Stitched[Tsf_2[Bright Field]]}_001": ("run", "A01", 1, 2, 1, 1, 1),
        "A1_1Z{0|1}_{DAPI_1|GFP_2}_001_": ("run", "A01", 1, 2, 2, 1, 1),
    },
    "ScanR": {
        "data/B2--W00014--P00001--Z00000--T00000--{405 nm #1|dapi}": ("run", "B02", 1, 2, 1, 1, 1),
        "data/--W00100--P00001--Z00000--T00000--{nucleus-dapi|pm-647}": (*NO_WELL, 2, 1, 1, 1),
        "{ATR1_24h--W00032|ATR2_24h--W00044}--P00015--Z00000--T00000--{dapi|FITC}": (*NO_WELL, 2, 1, 1, 2),
    },
    "Keyence": {
        "2021.07.29_293T_4X_XY01_0000{1|2}_{CH2|CH4|Overlay}": (*NO_WELL, 2, 1, 1, 2),
        "wt_W001_P00001_T000{4|5}_Z00{4|5}_CH1": (*NO_WELL, 1, 2, 2, 1),
        "1_XY0{1|2}_00001_Z00{1|2}_CH{1|2}": (*NO_WELL, 2, 2, 1, 2),
        "1_T000{1|2}_00001_{CH1|CH2|Overlay}": (*NO_WELL, 2, 1, 2, 1),
    },
    "Leica": {
        "Series006_z{0|1}_ch0{0|1}": (*NO_WELL, 2, 2, 1, 1),
        "Th0_3D_REP1_Merging_001_t0{0|1}_z0{0|1}_RAW_ch0{0|1}": (*NO_WELL, 2, 2, 2, 1),
        "Project_Series002_z00{0|1}_ch0{0|1}_SV": (*NO_WELL, 2, 2, 1, 1),
        "TileScan 1_t0{0|1}_s0{0|1}_ch0{0|1}": (*NO_WELL, 2, 1, 2, 2),
    },
    "ZEN": {
        "Snap-2066-Image Export-01_c{1|2}_ORG": (*NO_WELL, 2, 1, 1, 1),
        "Snap-8904-Image Export-06_c{1|2|3|1+2+3}": (*NO_WELL, 3, 1, 1, 1),
        "20181113_HCC_d0-2_t4{2|3}c{1|2}_ORG": (*NO_WELL, 2, 1, 2, 1),
        "8127-12522-26915_b0c{0|1}x0-1388y0-1040_ORG": (*NO_WELL, 2, 1, 1, 1),
        "4373_D09_IF_Subset_2_{DAPI|AF488}_ORG": (*NO_WELL, 2, 1, 1, 1),
    },
    "NIS-Elements": {
        "single_plane_1-2000_2xy0{1|2}c{1|2}": (*NO_WELL, 2, 1, 1, 2),
        "glucgal2T0{1|2}XY01C{1|2}": (*NO_WELL, 2, 1, 2, 1),
        "260430_t00{1|2}xy01c1": (*NO_WELL, 1, 1, 2, 1),
        "Plate000_WellE09_Seq0056XY{1|2}C{1|2}": ("Plate000", "E09", 1, 2, 1, 1, 2),
    },
    "MetaMorph": {
        "07122017_Sample2_w{1DIC|2GFP}_s1_t{1|2}": (*NO_WELL, 2, 1, 2, 1),
        "KB_BV591_03192018_w{1iSIM - FITC - 525-50|2iSIM - DIC}_s1_t1": (*NO_WELL, 2, 1, 1, 1),
        "sample_3ch_2pos_mixed-z_w{1Conf640|2Conf561|3Conf488}_s{1|2}": (*NO_WELL, 3, 1, 1, 2),
        "batch_w{1405|2488}_s1": (*NO_WELL, 2, 1, 1, 1),
    },
    "Micro-Manager": {
        "{0.1mM_20X|1mM_20X}/Default/img_channel00{0|1}_position000_time000000000_z00{0|1}": (*NO_WELL, 2, 2, 1, 2),
        "Pos0/img_00000000{0|1}_{4-BF|Default}_000": (*NO_WELL, 2, 1, 2, 1),
    },
    "Fiji": {
        "C{1|2}-MAX_05_N1_2017-09-12_006_006": (*NO_WELL, 2, 1, 1, 1),
        "01.tif ({red|green|blue})": (*NO_WELL, 3, 1, 1, 1),
    },
}


def written(folder, names, shape=(6, 8)):
    pieces = [piece.split("|") for piece in re.split("[{}]", names)]
    paths = [folder / f"{''.join(chosen)}.tif" for chosen in itertools.product(*pieces)]
    for path in paths:
        path.parent.mkdir(parents=True, exist_ok=True)
        tifffile.imwrite(path, np.zeros(shape, np.uint8))
    return paths


@pytest.mark.parametrize(("names", "expected"), [pair for rows in EXPORTS.values() for pair in rows.items()])
def test_names(tmp_path, names, expected):
    written(tmp_path / "run", names)
    made = plan(find_images([str(tmp_path)]))
    first = (frames := made.chains[0])[0]
    sizes = len(first.files), len(first.files[0]), len(frames), len(made.chains)
    assert (first.plate, first.well, first.number, *sizes) == expected
    assert [doubt for doubt in made.doubts if "the plate's size" not in doubt] == []


def yokogawa_detail(*sizes):
    channels = "".join(
        f'<b:MeasurementChannel b:Ch="{n}" b:HorizontalPixelDimension="{size}" b:VerticalPixelDimension="{2 * size}" '
        'b:HorizontalPixels="8" b:VerticalPixels="6"/>'
        for n, size in enumerate(sizes, 1)
    )
    return f'<b:MeasurementDetail xmlns:b="urn:b" b:ColumnCount="24">{channels}</b:MeasurementDetail>'


def harmony_index(start, end, *sizes):
    scales = "".join(
        f'{start.format(n)}<ImageResolutionX Unit="m">{size}E-06</ImageResolutionX><ImageResolutionY Unit="m">'
        f"{2 * size}E-06</ImageResolutionY><ImageSizeX>8</ImageSizeX><ImageSizeY>6</ImageSizeY>{end}"
        for n, size in enumerate(sizes, 1)
    )
    return f'\ufeff<Data xmlns="urn:h"><Well><Image id="0101K1F1P1R1"/></Well><Entry ChannelID="2"/>{scales}</Data>'


SIDE_FILES = {
    "P_B03_T0001F001L01A01Z01C02": ("MeasurementDetail.mrf", yokogawa_detail(9, 0.3)),
    "Image/W0014F0001T0001Z001C2": ("MeasurementDetail.mrf", yokogawa_detail(9, 0.3)),
    "r01c01f01p01-ch2sk1fk1fl1": (
        "Index.idx.xml",
        harmony_index("<Image><ChannelID>{}</ChannelID>", "</Image>", 9, 0.3),
    ),
    "r03c07/r03c07f01p01-ch02t01": ("Index.xml", harmony_index('<Entry ChannelID="{}">', "</Entry>", 9, 0.3)),
}


@pytest.mark.parametrize("name", SIDE_FILES)
def test_the_pixel_size_comes_from_the_side_file(tmp_path, name):
    (path,), (side, text) = written(tmp_path, name), SIDE_FILES[name]
    assert (read_image(path).pixel_size, read_image(path).notes) == (None, ())
    (tmp_path / side).write_text(text, "utf-8")
    assert read_image(path).pixel_size == pytest.approx((0.3, 0.6))
    assert read_image(path).notes == (f"pixel size from {side}",)

    written(tmp_path, name, shape=(3, 4))
    assert read_image(path).pixel_size is None and "is for images of 8 × 6" in read_image(path).notes[0]
    tifffile.imwrite(path, np.zeros((6, 8), np.uint8), imagej=True, resolution=(2, 2), metadata={"unit": "um"})
    assert (read_image(path).pixel_size, read_image(path).notes) == ((0.5, 0.5), ())


@pytest.mark.parametrize("name", SIDE_FILES)
def test_a_damaged_side_file_is_named(tmp_path, name):
    (path,), (side, text) = written(tmp_path, name), SIDE_FILES[name]
    (tmp_path / side).write_text(text[: len(text) // 2], "utf-8")
    assert (read_image(path).pixel_size, read_image(path).notes) == (None, (f"{side} gives no pixel size for it",))


@pytest.mark.parametrize(
    ("side", "text"),
    [
        ("MeasurementResult.ome.xml", '<OME xmlns="urn:ome"><Plate Columns="24"/></OME>'),
        ("MeasurementDetail.mrf", yokogawa_detail()),
    ],
    ids=["CQ1", "CQ3000"],
)
def test_a_plate_has_the_size_that_it_states(tmp_path, side, text):
    paths = written(tmp_path, "Image/W0014F0001T0001Z001C1")
    assert "rows of 12" in plan(paths).doubts[0]
    (tmp_path / side).write_text(text)
    assert (plan(paths).chains[0][0].well, plan(paths).doubts) == ("A14", [])
