import os
import shutil
import signal
import subprocess
import sys
import time
import zipfile
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import PIL.Image
import pytest
import roifile
import tifffile

import fiji_rrs
from fiji_rrs.cli.main import main


def run(*arguments):
    return main([str(argument) for argument in arguments])


def test_outputs_agree_with_the_tables(neuron_file, tmp_path):
    assert run("analyze", neuron_file, "--out", tmp_path / "out", "--intensity-channel", 1) == 0
    (row,) = pd.read_csv(tmp_path / "out" / "images.csv").to_dict("records")
    assert (row["image"], row["unit"], row["soma_count"]) == ("neuron", "um", 1)
    own = tmp_path / "out" / "neuron"

    rois = {roi.name: roi.coordinates() for roi in roifile.roiread(own / "rois.zip")}
    assert set(rois) == {"soma-1", "roots", "tips", "branch-points", *(f"neurite-1-{n}" for n in range(1, 5))}
    in_pixels = sum(np.hypot(*np.diff(xy, axis=0).T).sum() for name, xy in rois.items() if name.startswith("neurite"))
    assert in_pixels / 2 == pytest.approx(row["neurite_length"], rel=1e-5)
    assert rois["soma-1"].mean(axis=0) == pytest.approx((80.5, 128.5), abs=0.5)

    swc = np.loadtxt(own / "traces.swc")
    assert swc[:, 0].tolist() == list(range(1, len(swc) + 1)) and (swc[:, 6] < swc[:, 0]).all()
    links = swc[swc[:, 6] > 1]
    assert np.hypot(*(links[:, 2:4] - swc[links[:, 6].astype(int) - 1, 2:4]).T).sum() == pytest.approx(
        row["neurite_length"], rel=1e-4
    )

    labels, lines = (np.array(PIL.Image.open(own / f"{name}.png")) for name in ("soma-labels", "traces"))
    assert (labels == 1).sum() / 4 == pytest.approx(row["soma_area"], rel=0.02)
    assert set(np.unique(lines)) == {0, 255} and lines[128, 130] == 255
    for name in ("overlay", "by-cell", "by-layer", "by-cell-and-layer"):
        assert np.ptp(np.array(PIL.Image.open(own / f"{name}.png"))[128, 130]) > 100  # in colour
    for name in ("sholl", "orientation"):
        assert "µm" in "".join(ElementTree.parse(own / f"{name}.svg").getroot().itertext())
    assert pd.read_csv(own / "intensity.csv")["net_intensity"].median() > 200


def test_settings_toml_repeats_the_run(neuron_file, tmp_path):
    run("analyze", neuron_file, "--out", tmp_path / "a", "--preset", "paper", "--seed", 7)
    run("analyze", neuron_file, "--out", tmp_path / "b", "--profile", tmp_path / "a" / "settings.toml")
    for name in ("segments.csv", "neuron/rois.zip"):
        assert (tmp_path / "a" / name).read_bytes() == (tmp_path / "b" / name).read_bytes()


def test_blank_image_has_valid_empty_outputs(tmp_path):
    tifffile.imwrite(tmp_path / "blank.tif", np.zeros((1, 1), np.uint8))
    assert run("analyze", tmp_path / "blank.tif", "--out", tmp_path / "out") == 0
    assert zipfile.ZipFile(tmp_path / "out" / "blank" / "rois.zip").namelist() == []
    segments = pd.read_csv(tmp_path / "out" / "segments.csv")
    assert segments.empty and "length" in segments


def test_awkward_folder(neuron_file, tmp_path, capsys):
    folder = tmp_path / "plate [1] é's"
    (folder / "deeper").mkdir(parents=True)
    for name in ("a.tif", "a.png", "deeper/a.tif", "=1+1.TIF", "images.csv.tif", "._a.tif", "Thumbs.db"):
        shutil.copy(neuron_file, folder / name)
    (folder / "broken.tif").write_bytes(neuron_file.read_bytes()[:3000])
    for _ in range(2):  # the second run must not take the first one's pictures for input
        assert run("analyze", folder, "--out", folder / "out") == 1
        names = pd.read_csv(folder / "out" / "images.csv")["image"].tolist()
        assert sorted(names) == ["'=1+1", "a_png", "a_tif", "deeper_a", "images.csv_"]
        (line,) = capsys.readouterr().err.splitlines()
        assert "broken.tif: it is damaged or cut short" in line


def test_glob(neuron_file, tmp_path):
    assert run("analyze", tmp_path / "neu*.tif", "--out", tmp_path / "out") == 0
    assert (tmp_path / "out" / "neuron" / "rois.zip").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["missing.tif"], "no file or folder matches"),
        (["--sensitivity", "9"], "from 0 to 1"),
        (["--preset", "vessel"], "'vessels'"),
    ],
)
def test_wrong_call(neuron_file, tmp_path, capsys, flags, message):
    assert run("analyze", neuron_file, *flags, "--out", tmp_path / "out") == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not (tmp_path / "out").exists()


def test_a_users_own_table_is_not_overwritten(neuron_file, tmp_path):
    (tmp_path / "cells.csv").write_text("mine")
    assert run("analyze", neuron_file, "--out", tmp_path) == 2
    assert (tmp_path / "cells.csv").read_text() == "mine"


def test_demo(tmp_path, capsys):
    assert run("demo", "--out", tmp_path) == 0
    assert "overlay.png" in capsys.readouterr().out
    assert len(pd.read_csv(tmp_path / "cells.csv")) == 8


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "fiji_rrs", "analyze", "--help"], capture_output=True, text=True
    )
    assert "--sensitivity" in done.stdout
    assert "numpy" not in done.stderr


def test_compiling_is_announced_once():
    import numba

    from fiji_rrs import compiling

    said = []
    with compiling.announced(said.append):
        numba.njit(lambda: 1)()
        numba.njit(lambda: 2)()
    assert said == [compiling.NOTICE]


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
def test_ctrl_c_keeps_finished_rows(neuron_file, tmp_path):
    fiji_rrs.analyze(neuron_file)
    for number in range(300):
        os.link(neuron_file, tmp_path / f"{number}.tif")
    command = [sys.executable, "-m", "fiji_rrs", "analyze", tmp_path, "--out", tmp_path / "out"]
    reset = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731  a background job inherits it ignored
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, preexec_fn=reset
    ) as process:
        process.stdout.readline()
        time.sleep(0.1)
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode == 130
    assert 1 <= len(pd.read_csv(tmp_path / "out" / "images.csv")) < 300
