"""Edits of a stack's traces, whose points have a z."""

import numpy as np
import pytest
from commands import run, table
from stacked import MICROSCOPE, NEURONS, along, traced, two_neurons, write_stack

import fiji_rrs
from fiji_rrs import SettingsError
from fiji_rrs.geometry import length

TRUNK, BRANCH, DENDRITE = NEURONS[0].paths
(OVERHEAD,) = NEURONS[1].paths


@pytest.fixture
def editor():
    return fiji_rrs.edit(traced(two_neurons()))


def lengths(editor):
    return np.r_[editor.result.cells["neurite_length"], editor.result.summary["unowned_length"]]


def test_a_click_where_two_neurites_pass_means_the_one_in_its_slice(editor):
    before, (x, y, z) = lengths(editor), along(OVERHEAD, 0.527)
    editor.remove_neurite((x, y, z))
    np.testing.assert_allclose(lengths(editor), before * [1, 0, 1], atol=0.5)
    editor.undo()
    editor.remove_neurite((x, y, 9))
    np.testing.assert_allclose(before - lengths(editor), [length(TRUNK[1:]), 0, 0], atol=2)


def test_a_deleted_neurite_is_traced_back_by_its_two_ends(editor):
    before = lengths(editor)
    editor.remove_neurite(along(DENDRITE, 0.5)[:2])
    assert before[0] - lengths(editor)[0] == pytest.approx(length(DENDRITE), abs=1.5)
    editor.trace(NEURONS[0].centre / MICROSCOPE.voxel, along(DENDRITE, 1))
    np.testing.assert_allclose(lengths(editor), before, atol=2)


def test_a_path_follows_a_bend_in_space(editor):
    path = editor.path(along(BRANCH, 1), along(TRUNK, 1)) * MICROSCOPE.voxel
    assert length(path) == pytest.approx(length(BRANCH) + length(TRUNK[1:]), rel=0.1)


def test_a_cut_branch_can_be_given_to_another_cell(editor):
    before = lengths(editor)
    editor.cut(along(BRANCH, 0.4))
    assert lengths(editor)[2] == pytest.approx(0.6 * length(BRANCH), abs=2)
    editor.give(along(BRANCH, 0.7), 2)
    assert lengths(editor)[2] == 0 and lengths(editor)[1] > before[1] + 0.5 * length(BRANCH)


def test_somata_can_be_removed_and_reviewed_but_not_drawn(editor):
    editor.mark_axon(along(DENDRITE, 0.5))
    editor.accept_cell(1)
    editor.erase([(100, 0), (179, 0), (179, 40), (100, 40)])
    editor.remove_soma(NEURONS[1].centre / MICROSCOPE.voxel)
    assert editor.result.cells[["cell", "axon_basis", "review"]].values.tolist() == [[1, "user", "accepted"]]
    erased, into_the_body = length(OVERHEAD) * 12 / 46.5, 6
    assert editor.result.summary["unowned_length"] == pytest.approx(length(OVERHEAD) - erased + into_the_body, abs=2)
    assert all(len(doubt.point) == 3 for doubt in editor.doubts())
    with pytest.raises(SettingsError, match="two dimensions only"):
        editor.add_soma((150, 120, 5))
    with pytest.raises(SettingsError, match="180 × 150 × 30"):
        editor.cut((5, 5, 40))


def test_edits_are_stored_and_hold_through_a_new_run(tmp_path):
    call = "analyze", write_stack(tmp_path / "a.tif"), "--out", tmp_path / "out", "--dimensions", 3
    assert run(*call) == 0
    editor = fiji_rrs.edit(tmp_path / "out")
    editor.trim(along(TRUNK, 0.5))
    fiji_rrs.save(editor.result, tmp_path / "out")
    assert run(*call) == 0
    assert fiji_rrs.edit(tmp_path / "out").result.summary == editor.result.summary
    assert table(tmp_path / "out", "cells")["edited"].tolist() == [1, 0]
