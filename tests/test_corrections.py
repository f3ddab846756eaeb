"""Edits in a folder of results: they stay in their well, reach its numbers, and outlive every run."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
import tifffile
from commands import run, table
from drawing import NEURON, picture

import fiji_rrs
from fiji_rrs import SettingsError
from fiji_rrs.editing.edits import Corrections
from fiji_rrs.fiji.editor.folder import Folder
from fiji_rrs.fiji.host import Host
from fiji_rrs.screen.review import Review

TWIG, TWIG_LENGTH = (200, 98), 81


@pytest.fixture(scope="module")
def plate(tmp_path_factory, neuron):
    """Two fields of one well, and one of another."""
    folder = tmp_path_factory.mktemp("corrections")
    (folder / "plate").mkdir()
    for name, pixels in (("A01_f1", neuron), ("A01_f2", neuron[::-1]), ("A02_f1", neuron.T)):
        tifffile.imwrite(folder / "plate" / f"{name}.tif", pixels)
    (folder / "map.csv").write_text("well,treatment\nA1,taxol\nA2,DMSO\n")
    return folder


@pytest.fixture
def analyze(plate, tmp_path, no_workers):
    shutil.copytree(plate, tmp_path, dirs_exist_ok=True)
    call = "analyze", tmp_path / "plate", "--out", tmp_path / "out", "--plate-map", tmp_path / "map.csv"
    assert run(*call) == 0
    return lambda *flags: run(*call, *flags)


@pytest.fixture
def out(analyze, tmp_path):
    return tmp_path / "out"


def correct(out):
    editor = fiji_rrs.edit(out, "A01_f1")
    editor.remove_neurite(TWIG)
    fiji_rrs.save(editor.result, out)


def test_a_corrected_field_stays_in_its_well_and_survives_every_run(analyze, out, capsys):
    before, wells = table(out, "images"), table(out, "wells")
    correct(out)
    images = table(out, "images")
    assert images[["image", "well", "treatment", "file"]].equals(before[["image", "well", "treatment", "file"]])
    assert images["edited"].tolist() == table(out, "cells")["edited"].tolist() == [1, 0, 0]
    assert (before["neurite_length"] - images["neurite_length"]).tolist() == pytest.approx([TWIG_LENGTH, 0, 0], abs=5)
    lost = wells["neurite_length_mean"] - table(out, "wells")["neurite_length_mean"]
    assert table(out, "wells")["field_count"].tolist() == [2, 1] and lost[0] > 30 and lost[1] == 0
    assert "1 was edited" in (out / "methods.txt").read_text("utf-8")
    assert table(out / "A01_f1" / "automatic", "images")["neurite_length"][0] == before["neurite_length"][0]

    capsys.readouterr()
    assert analyze() == 0 and "3 of them in an earlier run" in capsys.readouterr().out
    assert analyze("--overwrite") == 0
    pd.testing.assert_frame_equal(table(out, "images"), images)
    assert analyze("--overwrite", "--sensitivity", 0.7) == 0
    assert table(out, "images")["tip_count"].tolist() == [2, 3, 3]


def test_undoing_every_edit_gives_the_folder_its_automatic_result_back(out):
    before = table(out, "images")
    correct(out)
    editor = fiji_rrs.edit(out, "A01_f1")
    assert editor.undo() and not editor.undo()
    fiji_rrs.save(editor.result, out)
    pd.testing.assert_frame_equal(table(out, "images"), before)
    assert not (out / "A01_f1" / "edits.json").exists() and (out / "A01_f1" / "edits-before.json").exists()


def test_an_excluded_cell_keeps_its_row_and_leaves_the_wells_numbers(out):
    editor = fiji_rrs.edit(out, "A02_f1")
    editor.exclude_cell(1)
    fiji_rrs.save(editor.result, out)
    assert table(out, "cells")["review"].fillna("").tolist() == ["", "", "excluded"]
    assert table(out, "wells")[["soma_count_mean", "neurite_length_mean"]].values.tolist()[1] == [0, 0]


def test_a_field_whose_cells_are_all_excluded_does_not_lower_the_mean_per_cell(out):
    for name in ("A01_f1", "A02_f1"):
        editor = fiji_rrs.edit(out, name)
        editor.exclude_cell(1)
        fiji_rrs.save(editor.result, out)
    other_field = table(out, "images")["neurite_length_per_cell"][1]
    mixed, emptied = table(out, "wells")["neurite_length_per_cell_mean"]
    assert mixed == pytest.approx(other_field) and other_field > 0 and np.isnan(emptied)


def test_edits_that_were_noted_before_a_crash_reach_the_tables_in_the_next_run(analyze, out):
    editor = fiji_rrs.edit(out, "A01_f1")
    editor.remove_neurite(TWIG)
    Review(out).note("A01_f1", editor._history)
    assert table(out, "images")["edited"].tolist() == [0, 0, 0]
    assert analyze() == 0 and table(out, "images")["edited"].tolist() == [1, 0, 0]


def test_a_review_saves_the_edits_that_an_earlier_one_only_noted(out, tmp_path):
    def saved():
        return Folder(Host(lambda request: [b"", b"false"]), out, None, False, False).save()

    for name, point in (("A01_f2", (200, 157)), ("A02_f1", TWIG[::-1])):
        editor = fiji_rrs.edit(out, name)
        editor.remove_neurite(point)
        Review(out).note(name, editor._history)
    away = (tmp_path / "plate" / "A02_f1.tif").rename(tmp_path / "away.tif")
    assert "lack the edits of 1 image" in saved() and table(out, "images")["edited"].tolist() == [0, 1, 0]
    away.rename(tmp_path / "plate" / "A02_f1.tif")
    assert "up to date" in saved() and table(out, "images")["edited"].tolist() == [0, 1, 1]


def test_edits_are_kept_but_not_applied_when_another_image_takes_the_name(analyze, out, tmp_path):
    correct(out)
    edits = (out / "A01_f1" / "edits.json").read_text()
    tifffile.imwrite(tmp_path / "plate" / "A01_f1.tif", np.ascontiguousarray(picture(**NEURON)[:, ::-1]))
    assert analyze() == 0
    row = table(out, "images").iloc[0]
    assert (row["edited"], row["tip_count"]) == (0, 3) and "made on another image" in row["notes"]
    assert (out / "A01_f1" / "edits.json").read_text() == edits


def test_two_fields_under_one_uneven_light_are_not_taken_for_each_other(neuron):
    y, x = np.indices(neuron.shape) / len(neuron) - 0.5
    light = np.ptp(neuron) * np.exp(-3 * (x**2 + y**2))
    edits = Corrections.of((), neuron + light)
    assert edits.fit(((neuron + light) // 4)[None]) and not edits.fit((neuron.T + light)[None])


def test_damaged_or_later_edits_are_named_and_left_alone(analyze, out, capsys):
    correct(out)
    path = out / "A01_f1" / "edits.json"
    good = json.loads(path.read_text())
    for text, message in (
        (path.read_text()[:-20], "edits.json is damaged"),
        (json.dumps(good | {"edits": [{"kind": "cut"}]}), "'cut' is not whole"),
        (json.dumps(good | {"format_version": 2}), "upgrade fiji-rrs"),
    ):
        path.write_text(text)
        with pytest.raises(SettingsError, match=message):
            fiji_rrs.edit(out, "A01_f1")
    assert analyze() == 1 and "upgrade fiji-rrs" in capsys.readouterr().err and path.read_text() == text


def test_an_image_that_cannot_be_opened_for_editing_names_the_cause(out, tmp_path):
    (tmp_path / "plate" / "A02_f1.tif").unlink()
    for arguments, message in (
        ([out], "holds 3 images; name one"),
        ([out, "A01_f3"], "did you mean 'A01_f"),
        ([out, "A02_f1"], "A02_f1.tif is gone"),
        ([tmp_path / "plate"], "results.sqlite"),
        ([np.zeros((9, 9))], "edit takes a result"),
    ):
        with pytest.raises(SettingsError, match=message):
            fiji_rrs.edit(*arguments)


def test_a_corrected_image_that_is_a_link_stays_in_its_well(neuron_file, tmp_path, no_workers):
    (tmp_path / "plate").mkdir()
    (tmp_path / "plate" / "A01_f1.tif").symlink_to(neuron_file)
    assert run("analyze", tmp_path / "plate", "--out", tmp_path / "out") == 0
    correct(tmp_path / "out")
    assert table(tmp_path / "out", "images")[["well", "edited"]].to_numpy().tolist() == [["A01", 1]]
