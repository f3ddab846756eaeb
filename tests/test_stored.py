"""What users stored with each version of a format still opens whole. The samples in stored/ are never rewritten."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from commands import run, table
from drawing import picture, spoke

import fiji_rrs
from fiji_rrs.evidence.levels import estimate_levels
from fiji_rrs.files.classifier import read_classifier
from fiji_rrs.files.profile import load_settings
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
