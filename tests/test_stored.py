"""What users stored with each version of a format still opens whole. The samples in stored/ are never rewritten."""

import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest
from commands import run, table
from drawing import CROSSING, cell_at, drawing_of, picture, spoke
from roifile import roiread

import fiji_rrs
from fiji_rrs.arbors.drawn import is_as_traced, trees_of_drawing
from fiji_rrs.editing.edits import Corrections
from fiji_rrs.editing.history import History
from fiji_rrs.evidence.levels import estimate_levels
from fiji_rrs.fiji.memory import Memory
from fiji_rrs.files.classifier import read_classifier
from fiji_rrs.files.profile import load_settings
from fiji_rrs.screen.storing.database import Entry
from fiji_rrs.screen.storing.fields import field_of
from fiji_rrs.work import quietly

STORED = Path(__file__).parent / "stored"


def restore(folder, *more):
    with closing(sqlite3.connect(folder / "results.sqlite")) as link:
        link.executescript(";".join([(STORED / "results-1.sql").read_text(), *more]))


def test_profile_1():
    settings = load_settings(None, STORED / "profile-1.toml", {})
    assert (settings.sensitivity, settings.method, settings.pixel_size) == (0.6, "nms", 0.65)


def test_classifier_1_gives_the_evidence_that_it_gave():
    pixels = picture([spoke(0, 100, (64, 64))], shape=(128, 128), noise=40)
    centre = read_classifier(STORED / "classifier-1.json").centre_map(pixels, estimate_levels(pixels), quietly)
    assert centre[60:69, 64].tolist() == pytest.approx([0, 0, 250, 255, 255, 255, 248, 0, 0], abs=2)


def test_database_1_is_read_and_added_to(neuron_file, tmp_path, capsys):
    restore(tmp_path)
    assert run("query", tmp_path, "SELECT image, round(neurite_length) FROM cells") == 0
    stored = capsys.readouterr().out.splitlines()[1]
    fiji_rrs.save(fiji_rrs.analyze(neuron_file, sensitivity=0.6), tmp_path)
    cells = table(tmp_path, "cells")
    assert cells["image"].tolist() == ["image", "neuron"] and stored == f"image,{cells['neurite_length'][0]:.0f}"


def test_a_later_or_foreign_database_is_left_alone(neuron_file, tmp_path, capsys):
    for change, message in (("user_version = 2", "upgrade fiji-rrs"), ("application_id = 0", "not from fiji-rrs")):
        (folder := tmp_path / change[:4]).mkdir()
        restore(folder, f"PRAGMA {change}")
        before = (folder / "results.sqlite").read_bytes()
        assert run("analyze", neuron_file, "--out", folder) == 2
        assert message in capsys.readouterr().err and (folder / "results.sqlite").read_bytes() == before


def test_edits_1_give_the_cells_that_they_gave():
    automatic = fiji_rrs.analyze(picture(**CROSSING))
    corrections = Corrections.from_text((STORED / "edits-1.json").read_text(), "the sample")
    result = History(replace(automatic._origin, corrections=corrections), automatic.settings).result()
    assert [cell_at(result, *point) for point in ((190, 222), (85, 30), (210, 58))] == [2, 1, 0]
    assert len(result.somata) == 2 and result.cells["review"][0] == "excluded" and result.somata[1].axon_at


def test_an_images_note_of_its_tracing_1():
    memory = Memory.from_text((STORED / "tracing-1.json").read_text(), (256, 256))
    assert (memory.settings.sensitivity, memory.region.sum(), memory.choice.polarity) == (0.6, 180 * 246, "bright")
    assert [edit.kind for edit in memory.corrections.edits] == ["give"]


def test_a_folders_note_of_a_field_1():
    field, choice = field_of(Entry("B02_f1", "0:0:"), (STORED / "field-1.json").read_text(), {})
    assert ([path.name for path in field.paths], field.well, choice.channel) == (
        ["B02_f1_c1.tif", "B02_f1_c2.tif"],
        "B02",
        1,
    )


def test_marks_on_rois_1():
    drawing = drawing_of(roiread(STORED / "rois-1.zip"))
    (soma,), segments = trees_of_drawing(drawing)
    assert is_as_traced(drawing) and soma.review == "accepted" and soma.margins == pytest.approx((-20.7, 20.7), abs=0.1)
    assert [(segment.parent, segment.end) for segment in segments] == [(0, "branch"), (1, "tip"), (1, "tip")]
