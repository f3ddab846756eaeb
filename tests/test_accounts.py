"""Every file under the input is accounted for, before the work and after it."""

import os

import numpy as np
import pytest
import tifffile
from commands import run, table
from drawing import picture

from fiji_rrs.screen.storing import quality


@pytest.fixture
def folder(tmp_path):
    (folder := tmp_path / "in" / ".git").mkdir(parents=True)
    folder, pixels = folder.parent, picture([[(10, 20), (50, 24)]], shape=(48, 64))
    for name in ("a_DAPI", "a_MAP2", "a_Overlay", "a_thumb"):
        tifffile.imwrite(folder / f"{name}.tif", pixels, imagej=True, resolution=(2, 4), metadata={"unit": "um"})
    with tifffile.TiffWriter(folder / "b.tif") as tiff:
        tiff.write(pixels, metadata=None)
        tiff.write(pixels[:8, :9], metadata=None)
    for name in ("broken.tif", "slide.vsi", "notes.txt", "Thumbs.db", "._b.tif", ".git/c.tif"):
        (folder / name).write_text("text")
    (folder / "link.tif").symlink_to("b.tif")
    os.mkfifo(folder / "pipe.tif")
    return folder


def test_a_run_gives_each_file_its_outcome(folder, capsys):
    assert run("analyze", folder, "--out", folder / "out", "--workers", 1) == 1
    said, counts = capsys.readouterr(), "13 files: 1 analysed, 2 part of an image, 1 failed, 9 passed over"
    assert counts in said.out.splitlines()[-1]
    files = table(folder / "out", "files").fillna("")
    assert {row.file.rpartition("/")[2]: (row.outcome, row.image, row.reason[:12]) for row in files.itertuples()} == {
        "._b.tif": ("passed over", "", "hidden, or t"),
        ".git": ("passed over", "", "hidden, or t"),
        "Thumbs.db": ("passed over", "", "hidden, or t"),
        "a_DAPI.tif": ("part of an image", "a", ""),
        "a_MAP2.tif": ("part of an image", "a", ""),
        "a_Overlay.tif": ("passed over", "", "a merged cop"),
        "a_thumb.tif": ("passed over", "", "a thumbnail"),
        "b.tif": ("analysed", "b", "left out: a "),
        "broken.tif": ("failed", "broken", "cannot read "),
        "link.tif": ("passed over", "", "the same fil"),
        "notes.txt": ("passed over", "", "not an image"),
        "pipe.tif": ("passed over", "", "not an ordin"),
        "slide.vsi": ("passed over", "", "an image of "),
    }
    report = (folder / "out" / "report.html").read_text("utf-8")
    assert counts in report
    for text in (said.err, report):
        assert "slide.vsi, an image of a kind that cannot be read" in text and "b.tif, left out: a picture of 9" in text

    (folder / "broken.tif").unlink()
    assert run("analyze", folder, "--out", folder / "out") == 0
    assert "13 files: 1 analysed, 2 part of an image, 10 passed over" in capsys.readouterr().out  # the results are one
    assert len(table(folder / "out", "files")) == 13


def test_a_dry_run_shows_the_images_and_writes_nothing(folder, capsys):
    before = set(folder.parent.rglob("*"))
    assert run("analyze", folder, "--dry-run", "--out", folder.parent / "out") == 1
    said = capsys.readouterr()
    lines = [" ".join(line.split()) for line in said.out.splitlines()]
    assert lines[:4] == [
        "image size channels slices frames pixel size files",
        "a 64 x 48 1=dapi, 2=map2 1 1 0.5 x 0.25 um a_DAPI.tif, a_MAP2.tif",
        "b 64 x 48 1 1 1 uncalibrated b.tif",
        "broken ? ? ? ? ? broken.tif",
    ]
    assert "3 images in 13 files: 1 to analyse, 2 part of an image, 1 that cannot be read, 9 passed over" in lines[-1]
    assert "a_Overlay.tif, a merged copy" in said.out and "broken.tif: it is not a TIFF" in said.err
    assert set(folder.parent.rglob("*")) == before
    assert run("analyze", folder / "b.tif", "--dry-run", "--pixel-size", 0.65) == 0
    assert "0.65 um" in capsys.readouterr().out


def test_a_run_needs_its_folder(folder, capsys):
    assert run("analyze", folder) == 2 and "--out" in capsys.readouterr().err


@pytest.mark.parametrize("said", ["slide.vsi, an image of a kind", "left_thumb.tif, a thumbnail"])
def test_a_folder_with_only_unread_images_names_one(tmp_path, capsys, said):
    (tmp_path / said.split(",")[0]).touch()
    assert run("analyze", tmp_path, "--dry-run") == 2 and said in capsys.readouterr().err


def test_a_folder_that_cannot_be_opened_is_named(folder, capsys, monkeypatch):
    def listed(path, real=os.scandir):
        if str(path).endswith("locked"):
            raise PermissionError(13, "Permission denied")
        return real(path)

    (folder / "locked").mkdir()
    monkeypatch.setattr(os, "scandir", listed)
    run("analyze", folder, "--dry-run")
    assert "locked, which cannot be opened (Permission denied)" in capsys.readouterr().err


def test_a_channel_with_more_frames_than_its_fellow_is_not_cut_short(tmp_path, capsys):
    for channel, frames in ((1, 1), (2, 3)):
        pixels = np.zeros((frames, 8, 8), np.uint8)
        tifffile.imwrite(tmp_path / f"B03_f1_c{channel}.tif", pixels, imagej=True, metadata={"axes": "TYX"})
    assert run("analyze", tmp_path, "--out", tmp_path / "out") == 1
    assert "differ in their series or frames" in capsys.readouterr().err


def test_a_calibration_that_cannot_be_right_is_flagged(neuron_file, tmp_path, capsys):
    assert run("analyze", neuron_file, "--out", tmp_path / "out", "--pixel-size", 10) == 0
    assert "scale" in table(tmp_path / "out", "images")["flags"][0].split()
    assert "The calibration of neuron cannot be right" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("unit", "pixel", "somata", "width", "flagged"),
    [
        ("um", 0.5, 3, 15, False),
        ("um", 0.05, 3, 1.5, True),
        ("um", 1000, 1, 200_000, True),
        ("um", 2, 3, 400, True),
        ("um", 2, 1, 400, False),  # an explant
        ("um", 0.001, 0, 0, False),
        ("px", None, 3, 300, False),
    ],
)
def test_the_limits_of_the_flag_scale(analysed, unit, pixel, somata, width, flagged):
    row = analysed.summary | {"unit": unit, "pixel_width": pixel, "soma_count": somata, "blur": 1, "saturated_share": 0}
    assert ("scale" in quality.flags(row | {"soma_area": somata * np.pi * width**2 / 4}, None)) == flagged
