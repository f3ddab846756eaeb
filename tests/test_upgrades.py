"""What release 0.1.0 documented still works, and its folders carry on. stored/surface-0.1.json was written by it."""

import json
import sqlite3
import tomllib
import zipfile
from contextlib import closing
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest
import tifffile
from commands import run, table
from drawing import picture
from released import write_images

import fiji_rrs
from fiji_rrs import fiji
from fiji_rrs.cli.main import _parser
from fiji_rrs.fiji.installing import JAR
from fiji_rrs.fiji.options import interpret, parse
from fiji_rrs.files.earlier_settings import earlier_settings
from fiji_rrs.files.profile import load_settings
from fiji_rrs.settings import DECLARATIONS

STORED = Path(__file__).parent / "stored"
SURFACE = json.loads((STORED / "surface-0.1.json").read_text())
DEFAULTS = {name: "auto" if value is None else value for name, value in SURFACE["defaults"].items()}
NEEDED = {
    **dict.fromkeys(("analyze", "tune", "train"), ("a.tif", "--out", "b")),
    **dict.fromkeys(("view", "macro", "install"), ("a",)),
    "query": ("a", "SELECT 1"),
}
VALUES = {"--plate": [], "--overwrite": [], "--uninstall": [], "--swc-unit": ["um"]}


def flags_of(settings):
    return [f"--{name.replace('_', '-')}={value}" for name, value in settings.items()]


@pytest.fixture
def folder(tmp_path):
    """As the release left it, after `analyze plate --out out --sensitivity 0.6 --plate-map map.csv`."""
    write_images(tmp_path / "plate")
    script = (STORED / "results-1-plate.sql").read_text("utf-8").replace("/data/", f"{tmp_path.resolve()}/")
    for name in ("B02_f1", "B03_f1", "E18"):
        (tmp_path / "out" / name).mkdir(parents=True)
    with closing(sqlite3.connect(tmp_path / "out" / "results.sqlite")) as link:
        link.executescript(script)
    return tmp_path / "out"


def stored(folder, name):
    with closing(sqlite3.connect(folder / "results.sqlite")) as link:
        columns = ", ".join(f'"{column}"' for column in SURFACE["columns"][name])
        return link.execute(f"SELECT {columns} FROM {name} WHERE image LIKE 'B0_\\_f1' ESCAPE '\\'").fetchall()


def test_the_same_command_carries_on_and_says_whose_rows_are_whose(folder, capsys):
    call = ("analyze", folder.parent / "plate", "--out", folder, "--sensitivity", 0.6, "--workers", 1)
    names = ("images", "cells", "segments", "sholl", "orientation")
    before = {name: stored(folder, name) for name in names}
    assert run(*call) == 0
    said = capsys.readouterr()
    assert "Analysed 4 of 4, 2 of them in an earlier run" in said.out
    assert "The results of E18 were dropped" in said.err  # which the release made of two neurons
    assert {name: stored(folder, name) for name in names} == before
    versions = {"B02_f1": "0.1.0", "B03_f1": "0.1.0"} | dict.fromkeys(
        ["E18_neuron1", "E18_neuron2"], fiji_rrs.__version__
    )
    for name in ("images", "cells"):
        assert dict(table(folder, name)[["image", "version"]].values) == versions
    for text in (said.err, (folder / "report.html").read_text("utf-8")):
        assert f"2 by 0.1.0 and 2 by {fiji_rrs.__version__}" in text and "--overwrite" in text
    assert table(folder, "wells")["treatment"].tolist() == ["DMSO", "taxol"]
    assert load_settings(None, folder / "settings.toml", {}).nuclei_channel == 0

    assert run(*call) == 0 and "4 of them in an earlier run" in capsys.readouterr().out
    assert run(*call, "--nuclei-channel", 2) == 2 and "nuclei_channel was 0, not 2" in capsys.readouterr().err
    assert run(*call, "--overwrite") == 0 and "0.1.0" not in capsys.readouterr().err
    assert set(table(folder, "images")["version"]) == {fiji_rrs.__version__}


def test_python_adds_to_a_folder_of_the_release(folder, neuron):
    fiji_rrs.save(fiji_rrs.analyze(neuron, sensitivity=0.6), folder)
    assert table(folder, "images")["version"].tolist() == ["0.1.0"] * 3 + [fiji_rrs.__version__]


def test_a_users_files_csv_in_a_folder_of_the_release_is_kept(folder, capsys):
    (folder / "files.csv").write_text("mine")
    assert run("analyze", folder.parent / "plate", "--out", folder, "--sensitivity", 0.6) == 2
    assert "rename it" in capsys.readouterr().err and (folder / "files.csv").read_text() == "mine"


@pytest.mark.parametrize("preset", SURFACE["presets"])
def test_every_default_that_has_changed_is_known_to_earlier_settings(preset):
    meant = SURFACE["defaults"] | SURFACE["presets"][preset]
    assert asdict(earlier_settings(preset, None, {})).items() >= meant.items()
    assert load_settings(preset, None, {}).method == meant["method"]


def test_a_profile_of_the_release_keeps_every_value():
    written = tomllib.loads((STORED / "profile-1.toml").read_text())
    read = asdict(load_settings(None, STORED / "profile-1.toml", {}))
    assert {name: "auto" if read[name] is None else read[name] for name in DEFAULTS} | {"format_version": 1} == written


@pytest.mark.parametrize("command", SURFACE["flags"])
def test_flags(command):
    flags = [part for flag in SURFACE["flags"][command] for part in (flag, *VALUES.get(flag, ["1"]))]
    flags += flags_of(DEFAULTS) if command in ("analyze", "tune") else []
    assert _parser().parse_known_args([command, *NEEDED.get(command, ()), *flags])[1] == []


def test_choices_and_limits():
    for name, values in (SURFACE["choices"] | SURFACE["limits"]).items():
        declared = DECLARATIONS[name]
        assert [declared.checked(name, value) for value in values] == values


@pytest.mark.parametrize("command", SURFACE["macro options"])
def test_macro_options(command):
    settings = " ".join(f"{name}={value}" for name, value in DEFAULTS.items())
    assert asdict(interpret(parse(settings), command).settings).items() >= SURFACE["defaults"].items()
    for name, values in SURFACE["macro options"][command].items():
        for value in values:
            assert str(interpret(parse(f"{name}=[{value}]"), command)[name] or "") == value


def test_menu():
    with zipfile.ZipFile(JAR) as jar:
        entries = jar.read("plugins.config").decode()
    assert [label for label in SURFACE["menu"] if f'"{label}"' not in entries] == [] and callable(fiji.register)


def test_files_and_columns(tmp_path):
    write_images(tmp_path / "plate")
    (tmp_path / "plate" / "B04_f1_c1.tif").write_text("broken")
    (tmp_path / "map.csv").write_text("well,treatment,concentration (nM)\nB02,DMSO,0\nB03,taxol,10\n")
    call = ("analyze", tmp_path / "plate" / "B*", "--out", tmp_path / "out", "--plate-map", tmp_path / "map.csv")
    assert run(*call, *flags_of(DEFAULTS | {"intensity_channel": 2}), "--workers", 1) == 1
    assert [name for name in SURFACE["files"] if not (tmp_path / "out" / name).is_file()] == []
    with closing(sqlite3.connect(tmp_path / "out" / "results.sqlite")) as link:
        found = {name: {row[1] for row in link.execute(f"PRAGMA table_info({name})")} for name in SURFACE["columns"]}
    found["intensity"] = set(table(tmp_path / "out" / "B02_f1", "intensity"))
    assert {name: set(old) - found[name] for name, old in SURFACE["columns"].items() if set(old) - found[name]} == {}
    for name in ("images", "segments", "sholl", "orientation", "wells", "dose_response", "failures"):
        assert set(table(tmp_path / "out", name)) == found[name]


def test_python(neuron, neuron_file, tmp_path):
    stages = []
    result = fiji_rrs.analyze(
        neuron_file, preset="default", profile=None, progress=lambda stage, _: stages.append(stage), pixel_size=0.65
    )
    assert isinstance(result, fiji_rrs.Result) and stages and result.summary["neurite_length"] > 100
    assert len(result.cells[["cell", "neurite_length", "longest_neurite"]]) == 1
    for name in ("segments", "sholl", "orientation", "intensity"):
        assert set(getattr(result, name)) >= set(SURFACE["columns"][name])
    assert {(trace.cell, trace.xy.shape[1]) for trace in result.traces} == {(1, 2)}
    assert {trace.parent for trace in result.traces} <= {0, *(trace.number for trace in result.traces)}
    assert [(soma.cell, soma.outline.shape[1]) for soma in result.somata] == [(1, 2)]
    assert [points.shape[1] for points in (result.roots, result.tips, result.branch_points)] == [2, 2, 2]
    assert fiji_rrs.analyze(np.dstack([neuron] * 3), method="neurphologyj", show_steps="yes").steps

    blank = picture(shape=(32, 32))
    tifffile.imwrite(tmp_path / "a.tif", np.stack([blank] * 2), imagej=True, metadata={"axes": "TYX"})
    for source in (tmp_path / "a.tif", [blank] * 2):
        fiji_rrs.save(fiji_rrs.analyze_all(source), tmp_path / "out")
    assert table(tmp_path / "out", "images")["image"].tolist() == ["a_t1", "a_t2", "image_t1", "image_t2"]
    for error, call in ((fiji_rrs.SettingsError, {"sensitivity": 9}), (fiji_rrs.ImageError, {"channel": 9})):
        with pytest.raises(error) as raised:
            fiji_rrs.analyze(blank, **call)
        assert isinstance(raised.value, fiji_rrs.FijiRrsError)
