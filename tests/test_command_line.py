import gc
import io
import shutil
import subprocess
import sys
import zipfile
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import PIL.Image
import pytest
import roifile
import tifffile
from commands import run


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
        (line,) = [line for line in capsys.readouterr().err.splitlines() if line.startswith("fiji-rrs")]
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
        (["--sensitivty", "1"], "did you mean --sensitivity?"),
        (["--workers", "0"], "workers must be"),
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


def test_no_command_gives_the_help_and_the_british_spelling_is_taken(neuron_file, capsys):
    with pytest.raises(SystemExit):
        run()
    assert "Start with 'fiji-rrs demo'" in capsys.readouterr().out
    assert run("analyse", neuron_file, "--dry-run") == 0


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "fiji_rrs", "analyze", "--help"], capture_output=True, text=True
    )
    assert "--sensitivity" in done.stdout
    assert "numpy" not in done.stderr


def test_compiling_is_announced_once():
    import numba

    from fiji_rrs import compiling

    said, usual = [], gc.get_threshold()
    with compiling.announced(said.append):
        numba.njit(lambda: 1)()
        numba.njit(lambda: 2)()
    assert said == [compiling.NOTICE]
    assert gc.get_threshold() == usual


def test_the_rehearsal_grows_and_measures_a_tree():
    from fiji_rrs.rehearsal import rehearse

    assert rehearse().cells.loc[0, ["root_count", "branch_point_count", "tip_count"]].tolist() == [1, 1, 2]


@pytest.mark.parametrize(("threads", "module", "helpers"), [(2, "tracers", 1), (1, "tracers", 0), (2, "editing", 0)])
def test_a_helper_compiles_beside_the_tracer_and_is_stopped(monkeypatch, threads, module, helpers):
    import numba

    from fiji_rrs import compiling

    started, start = [], subprocess.Popen
    monkeypatch.setenv("FIJI_RRS_THREADS", str(threads))
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: started.append(start(*a, **k)) or started[-1])
    with compiling.announced(str):
        for function in (lambda: 1, lambda: 2):
            function.__module__ = f"fiji_rrs.{module}.some"
            numba.njit(function)()
    assert [helper.returncode is not None for helper in started] == [True] * helpers


def test_a_result_shows_in_jupyter(analysed):
    assert PIL.Image.open(io.BytesIO(analysed._repr_png_())).size == analysed.pixels.shape[::-1]
    assert all(isinstance(frame, pd.DataFrame) for frame in (analysed.cells, analysed.segments, analysed.sholl))


def test_a_missing_extra_gives_its_install_command(neuron_file, tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert run("analyze", neuron_file, "--out", tmp_path / "out", "--scheduler", "tcp://127.0.0.1:1") == 2
    assert '-m pip install "dask[distributed]"' in capsys.readouterr().err


def test_a_dry_run_takes_a_file_with_a_tilde_and_a_map_named_like_a_table(neuron_file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    neuron_file.rename("~copy_A01_f1.tif")
    (tmp_path / "wells.csv").write_text("well,treatment\nA1,taxol\n")
    call = "analyze", "~copy_A01_f1.tif", "--plate-map", "wells.csv"
    assert run(*call, "--dry-run") == 0
    assert run(*call, "--out", ".") == run(*call) == 2


def test_only_a_command_that_can_carry_on_says_so_after_ctrl_c(monkeypatch, capsys):
    def stop(_):
        raise KeyboardInterrupt

    monkeypatch.setattr("fiji_rrs.cli.fitting.tune", stop)
    assert run("tune", "images", "--out", "tuned.toml") == 130
    assert capsys.readouterr().err == "fiji-rrs: stopped\n"
