"""The setting `exclude`, by every door that needs no Java."""

import cv2
import numpy as np
import pandas as pd
import pytest
import roifile
import tifffile
from drawing import picture
from roifile import ROI_TYPE, ImagejRoi

from fiji_rrs import ImageError, SettingsError, analyze, edit
from fiji_rrs.cli.main import main
from fiji_rrs.fiji.options import interpret, parse
from fiji_rrs.files.reading.exclusion import read_exclusion

SHAPE = (256, 256)


@pytest.fixture(scope="module")
def two_cells():
    return picture([[(50, 60), (200, 60)], [(50, 190), (150, 190)]], [(50, 60, 13), (50, 190, 13)])


def box(kind=ROI_TYPE.RECT, left=0, top=128, right=256, bottom=256):
    return ImagejRoi(roitype=kind, left=left, top=top, right=right, bottom=bottom)


def lower_half():
    return np.repeat(np.array([0, 255], np.uint8), 128)[:, None].repeat(256, axis=1)


@pytest.mark.parametrize("name", ["a.roi", "a.zip", "a.png", "a.tif", "a.jpg"])
def test_what_is_excluded_is_not_measured(two_cells, tmp_path, name):
    path = tmp_path / name
    if path.suffix == ".roi":
        box().tofile(path)
    elif path.suffix == ".zip":
        roifile.roiwrite(path, [box(right=100), ImagejRoi.frompoints([(100, 128), (300, 128), (300, 300), (100, 300)])])
    else:
        cv2.imwrite(str(path), lower_half() // 255 if path.suffix == ".tif" else lower_half())
    summary = analyze(two_cells, exclude=path).summary
    assert summary["soma_count"] == 1
    assert summary["neurite_length"] == pytest.approx(137, abs=5)
    assert f"50% of the image was excluded by {name}" in summary["notes"]


def test_rois_cover_the_pixels_that_imagej_gives_them(tmp_path):
    box(ROI_TYPE.RECT, 10, 20, 30, 25).tofile(path := tmp_path / "a.roi")
    assert np.array_equal(np.argwhere(read_exclusion(path).mask(SHAPE))[[0, -1]], [(20, 10), (24, 29)])
    box(ROI_TYPE.OVAL, -40, 20, 40, 80).tofile(path)
    assert read_exclusion(path).mask(SHAPE).sum() == pytest.approx(np.pi * 40 * 30 / 2, rel=0.01)
    rounded = box(ROI_TYPE.RECT, 10, 20, 210, 120)
    for diameter, corners in ((60, 60 * 60), (160, 160 * 100)):
        rounded.rounded_rect_arc_size = diameter
        rounded.tofile(path)
        assert read_exclusion(path).mask(SHAPE).sum() == pytest.approx(20_000 - (1 - np.pi / 4) * corners, abs=25)


@pytest.mark.parametrize("left_out", [box(), box(left=20, right=230, top=150, bottom=230)], ids=["half", "patch"])
def test_nothing_can_be_added_to_what_is_excluded(two_cells, tmp_path, left_out):
    left_out.tofile(path := tmp_path / "a.roi")
    editor = edit(analyze(two_cells, exclude=path))
    for change in (
        lambda: editor.add_soma((50, 190)),
        lambda: editor.add_soma([(40, 180), (60, 180), (60, 200), (40, 200)]),
        lambda: editor.trace((70, 190), (150, 190)),
        lambda: editor.trace((100, 60), (100, 190)),
    ):
        with pytest.raises(SettingsError, match="outside what was analysed"):
            change()
    before = editor.result.summary["neurite_length"]
    editor.trace((100, 60), (100, 127))
    assert editor.result.summary["neurite_length"] > before + 50


def test_an_inverted_selection_keeps_its_hole(tmp_path):
    move, line, close = 0, 1, 4
    rings = [[move, a, a, line, b, a, line, b, b, line, a, b, close] for a, b in ((0, 256), (100, 150))]
    roi = box(top=0)
    roi.multi_coordinates = np.array(rings, np.float32).ravel()
    roi.shape_roi_size = roi.multi_coordinates.size
    roi.tofile(path := tmp_path / "a.roi")
    assert np.count_nonzero(~read_exclusion(path).mask(SHAPE)) == 50 * 50


def test_a_profile_and_a_macro_name_the_file(two_cells, tmp_path):
    box().tofile(path := tmp_path / "Left Out.roi")
    (profile := tmp_path / "p.toml").write_text('exclude = "Left Out.roi"')
    assert analyze(two_cells, profile=profile).summary["soma_count"] == 1
    assert interpret(parse(f"exclude=[{path}] nuclei_channel=auto")).settings.exclude == str(path)


def test_a_run_passes_over_its_mask_and_notices_when_it_changes(two_cells, tmp_path, capsys):
    tifffile.imwrite(tmp_path / "cells.tif", two_cells)
    tifffile.imwrite(mask := tmp_path / "mask.tif", lower_half())
    command = ["analyze", str(tmp_path), "--out", str(tmp_path / "out"), "--exclude", str(mask)]
    assert main(command) == 0
    assert list(pd.read_csv(tmp_path / "out" / "images.csv")["soma_count"]) == [1]
    tifffile.imwrite(mask, lower_half()[::-1])
    assert main(command) != 0
    assert f"exclude was a file that differs from {mask}" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "write", "message"),
    [
        ("a.roi", lambda path: None, "there is no file"),
        ("a.roi", lambda path: path.write_text("not an ROI"), "damaged"),
        ("a.roi", box(ROI_TYPE.LINE).tofile, "a line or a point"),
        ("a.roi", box(left=400, right=500).tofile, "covers no pixel"),
        ("a.roi", box(top=0).tofile, "nothing is left to analyse"),
        ("a.txt", lambda path: path.write_text("1,2,3,4"), "takes a .roi or .zip"),
        ("a.tif", lambda path: tifffile.imwrite(path, lower_half()[:200]), "256 × 200 pixels, and the image 256 × 256"),
        ("a.tif", lambda path: tifffile.imwrite(path, picture()), "is no mask"),
        ("a.jpg", lambda path: cv2.imwrite(str(path), np.tile(np.arange(256, dtype=np.uint8), (256, 1))), "is no mask"),
    ],
)
def test_a_wrong_file_is_named_with_its_fault(two_cells, tmp_path, name, write, message):
    write(tmp_path / name)
    with pytest.raises((SettingsError, ImageError), match=message):
        analyze(two_cells, exclude=tmp_path / name)
