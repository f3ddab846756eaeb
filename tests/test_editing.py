"""Each edit on a small drawn scene whose answer is obvious."""

import pickle
from dataclasses import replace

import cv2
import numpy as np
import pandas as pd
import pytest
from drawing import CROSSING, NEURON, along, cell_at, circle, counts, drawing_of, picture, share_near, soma_at, traced
from roifile import ImagejRoi

import fiji_rrs
from fiji_rrs import ImageError, SettingsError
from fiji_rrs.arbors.drawn import Drawing, is_as_traced
from fiji_rrs.editing import heirs, solving
from fiji_rrs.editing.cells import Cells
from fiji_rrs.editing.editor import Editor
from fiji_rrs.editing.edits import Corrections, Edit
from fiji_rrs.editing.history import History
from fiji_rrs.editing.paths import Paths
from fiji_rrs.editing.rois import measure_rois
from fiji_rrs.fiji.editor.actions import Action
from fiji_rrs.files.drawing.colours import CELLS, EXCLUDED
from fiji_rrs.files.drawing.palette import cell_colours
from fiji_rrs.files.writing.rois import encode_rois
from fiji_rrs.result import Segment, Soma
from fiji_rrs.work import quietly

UPPER, LOWER = (40, 60), (40, 196)


def editor_of(scene, **settings):
    return fiji_rrs.edit(fiji_rrs.analyze(picture(**scene), **settings))


def lengths(editor):
    return dict(editor.result.cells[["cell", "neurite_length"]].to_numpy().tolist())


def total(editor):
    return editor.result.summary["neurite_length"]


def same_tables(one, other, but=()):
    for name, table in one.tables.items():
        frames = (pd.DataFrame(each).drop(columns=list(but), errors="ignore") for each in (table, other.tables[name]))
        # ROIs round their points to 32 bits, which can tip one step into the next bin of angles.
        pd.testing.assert_frame_equal(*frames, rtol=2e-3, atol=2 if name == "orientation" else 1e-2)


def test_undo_and_redo_have_no_limit_and_lead_back_to_the_automatic_result(analysed):
    editor, totals = fiji_rrs.edit(analysed), []
    same_tables(editor.result, analysed)
    for _ in range(8):
        totals.append(total(editor))
        twig = max((s for s in editor.result.traces if s.end == "tip"), key=lambda s: len(s.xy))
        editor.remove_neurite(twig.xy[-4])
        assert total(editor) < totals[-1] - 10
    last = pickle.loads(pickle.dumps(editor.result))
    assert [editor.undo() and total(editor) for _ in range(8)] == totals[::-1] and not editor.undo()
    same_tables(editor.result, analysed)
    assert all(editor.redo() for _ in range(8)) and not editor.redo()
    same_tables(editor.result, last)
    same_tables(fiji_rrs.edit(last).result, last)


@pytest.mark.parametrize(
    ("edit", "arguments", "lost", "left"),
    [
        ("remove_neurite", [(200, 98)], 81, (1, 2, 2, 2, 0)),
        ("remove_neurite", [(130, 128)], 228, (1, 1, 1, 1, 0)),
        ("trim", [(130, 128)], 192, (1, 2, 2, 2, 0)),
        ("erase", [[(190, 0), (255, 0), (255, 255), (190, 255)]], 87, (1, 4, 2, 3, 1)),
    ],
)
def test_deleting(edit, arguments, lost, left):
    editor = editor_of(NEURON)
    before = total(editor)
    getattr(editor, edit)(*arguments)
    assert before - total(editor) == pytest.approx(lost, abs=7) and counts(editor.result) == left
    assert editor.result.summary["edited"] == 1 and editor.result.somata[0].is_edited


@pytest.mark.parametrize("point", [(130, 128), (97, 128)], ids=["midway", "where a root would be guessed"])
def test_what_is_cut_off_loses_its_cell_until_it_is_given_back(point):
    editor = editor_of(NEURON)
    before = total(editor)
    editor.cut(point)
    assert cell_at(editor.result, 200, 98) == 0 and total(editor) == pytest.approx(before, abs=6)
    editor.give((200, 98), 1)
    assert counts(editor.result) == (1, 4, 2, 3, 1) and lengths(editor)[1] == pytest.approx(before, abs=4)


def test_deleting_a_neurite_spares_the_one_that_crosses_it():
    editor = editor_of(CROSSING)
    before = lengths(editor)
    editor.remove_neurite((80, 94))
    assert lengths(editor) == {1: 0, 2: pytest.approx(before[2], abs=1)}
    assert [soma.is_edited for soma in editor.result.somata] == [True, False]


@pytest.mark.parametrize("ownership", ["direction", "watershed"])
def test_a_gift_takes_what_hangs_on_it_and_the_latest_holds(ownership):
    editor = editor_of(CROSSING, ownership=ownership)
    for soma in (LOWER, UPPER, LOWER):
        editor.give((150, 153), soma)
        result = editor.result
        assert cell_at(result, 220, 174) == cell_at(result, 190, 222) == soma_at(result, *soma)
        assert (cell_at(result, 70, 85), cell_at(result, 70, 172)) == (1, 2)
    editor.give((220, 174), 0)
    assert cell_at(editor.result, 220, 174) == 0


def test_removing_a_false_soma_hands_its_neurites_to_the_true_one():
    lines = [[(30, 128), (140, 128), (230, 70)], [(140, 128), (230, 190)], [(30, 128), (30, 30)]]
    editor = editor_of({"lines": lines, "somata": [(30, 128, 14), (140, 128, 13)]})
    true = soma_at(editor.result, 30, 128)
    assert cell_at(editor.result, 220, 77) != true
    editor.remove_soma((140, 128))
    assert lengths(editor) == {true: pytest.approx(96 + 107 + 109 + 84, abs=8)}
    assert counts(editor.result) == (1, 4, 2, 3, 1)


def test_what_the_solver_leaves_of_a_false_somas_arbor_goes_to_the_cell_that_now_runs_through_it():
    def segments(*rows):
        return [Segment(cell, number, parent, along(line), "root", "tip") for cell, number, parent, line in rows]

    inward, onward, twig = [(90, 50), (20, 50)], [(110, 50), (200, 50)], [(200, 50), (250, 90)]
    aside = [(100, 60), (100, 140)]
    before = Cells([], segments((2, 1, 0, inward), (2, 2, 0, onward), (2, 3, 2, twig), (2, 4, 0, aside)))
    after = Cells([], segments((1, 1, 0, [(20, 50), (100, 50)]), (0, 1, 0, [(100, 50), *twig]), (0, 2, 0, aside)))
    left = heirs.left_over(before, after, 2)
    assert [(*np.rint(point / 5) * 5, heir) for point, heir in left] == [(155, 50, 1), (225, 70, 1)]


@pytest.mark.parametrize("count", [1, 5])
def test_a_false_soma_that_touches_the_true_one_hands_it_all_its_neurites(count):
    tips = [(250, 128), (230, 40), (230, 216), (140, 20), (140, 236)][:count]
    lines = [[(20, 128), (100, 128)], *([(130, 128), tip] for tip in tips)]
    editor = editor_of({"lines": lines, "somata": [(100, 128, 17), (130, 128, 16)]})
    if len(editor.result.somata) == 1:
        editor.split_soma((100, 128), (130, 128))
    before = total(editor)
    editor.remove_soma((132, 128))
    (length,) = lengths(editor).values()
    assert length == pytest.approx(total(editor)) and before + 20 < length < before + 25 * (count + 1)


def test_a_broad_false_soma_leaves_no_star_of_lines():
    ring = 128 + 100 * np.exp(2j * np.pi * np.arange(7) / 7).view(float).reshape(-1, 2)
    editor = editor_of({"lines": [[(128, 128), end] for end in ring], "somata": [(128, 128, 28)]})
    before = total(editor)
    editor.remove_soma((128, 128))
    assert not editor.result.somata and before - 5 < total(editor) < before + 2 * 28 + 10


def test_the_path_stays_with_a_faint_neurite_where_a_clear_one_crosses_it_twice(crossing):
    centre = np.zeros((256, 256), np.uint8)
    cv2.line(centre, (10, 60), (240, 60), 255, 3)
    cv2.line(centre, (110, 60), (140, 60), 70, 3)
    cv2.polylines(centre, [np.array([(108, 20), (108, 80), (142, 80), (142, 20)])], False, 255, 3)
    evidence = replace(crossing._draft.evidence, centre=centre)
    path = Paths(evidence, centre < 0).between(np.array([20, 60]), np.array([230, 60]))
    assert np.abs(path[:, 1] - 60).max() < 2


def test_neighbours_have_different_colours():
    somata = [Soma(cell, circle(40 if cell in (1, 8) else 200 * cell, 40 + cell, 3)) for cell in range(1, 9)]
    colours = cell_colours(somata, [])
    assert colours[8] != colours[1] and [colours[cell] for cell in range(1, 8)] == list(CELLS)


def test_an_added_soma_gets_its_outline_and_its_neurites():
    editor = editor_of(NEURON, somata="none")
    editor.add_soma((85, 133))
    cells = editor.result.cells
    assert cells["soma_area"][0] == pytest.approx(np.pi * 14**2, rel=0.15)
    assert [cells["soma_x"][0], cells["soma_y"][0]] == pytest.approx([80, 128], abs=1)
    assert counts(editor.result) == (1, 4, 2, 3, 1) and lengths(editor) == {1: total(editor)}


def test_somata_split_and_merge_and_other_cells_keep_their_numbers():
    lines = [[(128, 60), (30, 60)], [(128, 60), (230, 60)], [(128, 190), (30, 190)]]
    editor = editor_of({"lines": lines, "somata": [(128, 60, 17), (128, 190, 14)]})
    area = editor.result.cells["soma_area"][0]
    editor.split_soma((120, 60), (136, 60))
    assert [cell_at(editor.result, *point) for point in ((50, 60), (210, 60), (50, 190))] == [1, 3, 2]
    assert editor.result.cells["soma_area"][[0, 2]].tolist() == pytest.approx([area / 2] * 2, rel=0.15)
    editor.merge_somata((136, 60), (120, 60))
    assert [cell_at(editor.result, *point) for point in ((50, 60), (210, 60), (50, 190))] == [1, 1, 2]
    assert editor.result.cells["soma_area"][0] == pytest.approx(area, rel=0.1)


def test_the_path_follows_a_bend_and_does_not_depend_on_earlier_ones():
    editor = editor_of(NEURON)
    path, true = editor.path((100, 128), (220, 172)), along([(100, 128), (160, 128), (220, 172)])
    assert share_near(path, true, 2.0) == share_near(true, path, 2.0) == 1
    editor.path((100, 128), (5, 250))
    assert np.array_equal(editor.path((100, 128), (220, 172)), path) and editor.result.summary["edited"] == 0


@pytest.mark.parametrize("ends", [[(80, 128), (225, 80)], [(225, 80), (160, 128)]], ids=["from the soma", "inwards"])
def test_a_traced_neurite_joins_its_cell_and_nothing_counts_twice(ends):
    editor = editor_of(NEURON)
    before = total(editor)
    editor.remove_neurite((200, 98))
    editor.trace(*ends)
    assert counts(editor.result) == (1, 4, 2, 3, 1) and lengths(editor) == {1: pytest.approx(before, abs=4)}


def test_reviews_and_the_axon_reach_the_tables():
    editor = editor_of(CROSSING)
    before = lengths(editor)
    editor.accept_cell(UPPER)
    assert editor.result.summary["edited"] == 0 and lengths(editor) == before
    editor.exclude_cell((200, 66))
    assert editor.result.cells["review"].tolist() == ["accepted", "excluded"]
    editor.mark_axon((190, 222))
    assert editor.result.cells["axon_basis"][0] == "user"
    editor.trim((215, 173))
    editor.reopen_cell(2)
    assert editor.result.cells["review"].tolist() == ["", ""]
    editor.exclude_others(2)
    assert editor.result.cells["review"].tolist() == ["excluded", ""]
    assert cell_colours(editor.result.somata, editor.result.traces)[1] == EXCLUDED


def test_doubts_come_by_their_stake_and_an_answer_settles_one(analysed):
    editor = fiji_rrs.edit(fiji_rrs.analyze(np.maximum(analysed.pixels, analysed.pixels[::-1, ::-1])))
    doubts = list(editor.doubts())
    assert [doubt.stake for doubt in doubts] == sorted((doubt.stake for doubt in doubts), reverse=True)
    doubt = next(doubt for doubt in doubts if not doubt.is_soma and len(doubt.alternatives) > 1)
    (present, _), (other, _), *_ = doubt.alternatives
    assert cell_at(editor.result, *doubt.point) == present
    editor.answer(doubt, other)
    assert cell_at(editor.result, *doubt.point) == other and doubt.point not in [d.point for d in editor.doubts()]
    (stored,) = Corrections.from_text(editor.result._origin.corrections.text(), "edits").edits
    answered, _ = lengths(editor), editor.undo()
    Action.parsed(stored.kind, ",".join(map(str, stored.at.ravel()))).carry_out(editor)
    assert stored.kind == editor.result._origin.corrections.edits[0].kind == "share" and lengths(editor) == answered


def test_a_doubt_is_asked_within_sight_of_where_its_neurite_begins(analysed):
    editor = fiji_rrs.edit(fiji_rrs.analyze(np.maximum(analysed.pixels, analysed.pixels[::-1, ::-1])))
    doubts = [doubt for doubt in editor.doubts() if not doubt.is_soma]
    assert all(np.hypot(*(doubt.lines[0][0] - doubt.point)) < 125 for doubt in doubts)
    assert all(any((xy == doubt.point).all(axis=1).any() for xy in doubt.lines) for doubt in doubts)
    assert any(not (doubt.lines[0] == doubt.point).all(axis=1).any() for doubt in doubts)


def test_the_first_answer_on_a_dense_field_shows_the_edit_and_the_result_is_the_full_one(analysed, monkeypatch):
    monkeypatch.setattr(solving, "DENSE", 0)
    monkeypatch.setattr(solving, "MOST_NEARBY", 0)
    history, slow = History(analysed._origin, analysed.settings), fiji_rrs.edit(analysed)
    hasty, twig = Editor(history, in_haste=True), max(analysed.traces, key=lambda s: len(s.xy) * (s.end == "tip"))
    for editor in (hasty, slow):
        editor.remove_neurite(twig.xy[-4])
    assert not history.state.is_settled
    first = history.state.latest.cells.lines.points
    assert share_near(first, traced(slow.result), 2) > 0.99 and share_near(traced(slow.result), first, 2) > 0.99
    same_tables(hasty.result, slow.result)


def test_untouched_rois_give_the_same_tables_and_a_deleted_one_changes_only_its_cell(analysed):
    result = fiji_rrs.analyze(np.maximum(analysed.pixels, analysed.pixels[::-1, ::-1]))
    drawing = drawing_of([ImagejRoi.frombytes(data) for data in encode_rois(result).values()])
    assert is_as_traced(drawing) and result.summary["doubtful_share"] > 0
    same_tables(measure_rois(result._origin, drawing, result.settings, quietly), result, but=["notes"])
    twig = next(i for i, segment in enumerate(result.traces) if segment.cell == 1 and segment.end == "tip")
    del drawing.lines[twig]
    changed = measure_rois(result._origin, drawing, result.settings, quietly)
    assert changed.cells["edited"].tolist() == [1] + [0] * (len(result.somata) - 1)
    pd.testing.assert_frame_equal(
        changed.cells[1:], result.cells[1:], rtol=2e-3, atol=1e-2
    )  # ROIs round their points to 32 bits
    editor = fiji_rrs.edit(changed)
    assert total(editor) == pytest.approx(changed.summary["neurite_length"], abs=0.5)
    editor.remove_soma(2)
    assert total(editor) >= changed.summary["neurite_length"] - 20 and 2 not in lengths(editor)


@pytest.mark.parametrize(
    ("edit", "arguments", "message"),
    [
        ("cut", [(10, 240)], "no neurite at 10, 240"),
        ("cut", [(900, 1)], "outside the image, which is 256 × 256"),
        ("cut", [(np.nan, 1)], "outside the image"),
        ("cut", ["here"], "a point is two numbers"),
        ("remove_soma", [(200, 20)], "no soma at 200, 20"),
        ("give", [(150, 153), 7], "no cell 7"),
        ("trace", [(5, 5)], "needs two points"),
        ("merge_somata", [UPPER, LOWER], "too far apart"),
        ("split_soma", [UPPER, LOWER], "both points must lie in the soma"),
        ("add_soma", [[(5, 5), (6, 5), (5, 6)]], "too small"),
        ("erase", [[(1, 1), (2, 2)]], "three or more points"),
    ],
)
def test_an_edit_that_cannot_be_made_names_the_cause_and_changes_nothing(edit, arguments, message, crossing):
    with pytest.raises(SettingsError, match=message):
        getattr(crossing, edit)(*arguments)
    assert not crossing.undo()


@pytest.fixture(scope="module")
def crossing():
    return editor_of(CROSSING)


def test_an_empty_image_can_be_drawn_on_and_emptied_again():
    editor = editor_of({})
    editor.add_soma([(20, 20), (50, 20), (50, 50), (20, 50)])
    editor.trace((35, 35), (150, 35))
    assert lengths(editor) == {1: pytest.approx(100, abs=8)} and not [d for d in editor.doubts() if d.is_soma]
    editor.erase([(0, 0), (255, 0), (255, 255), (0, 255)])
    assert counts(editor.result) == (0, 0, 0, 0, 0)


def test_wide_neurites_are_edited_in_the_images_own_pixels():
    editor = fiji_rrs.edit(fiji_rrs.analyze(np.kron(picture(**NEURON), np.ones((3, 3))), typical_width=9))
    before = total(editor)
    editor.trim((600, 295))
    assert before - total(editor) == pytest.approx(3 * 31, abs=12)
    editor.trace((600, 295), (675, 241))
    assert lengths(editor) == {1: pytest.approx(before, abs=12)}


def test_a_frame_keeps_its_cells_numbers_and_a_changed_file_is_refused(neuron_file):
    later = {"lines": [[(40, 196), (220, 50)]], "somata": [(40, 196, 13)]}
    _, second = fiji_rrs.analyze_all([picture(**CROSSING), picture(**later)])
    editor = fiji_rrs.edit(second)
    editor.add_soma([(200, 200), (230, 200), (230, 230), (200, 230)])
    assert list(lengths(editor)) == [2, 3]
    result = fiji_rrs.analyze(neuron_file)
    neuron_file.write_bytes(neuron_file.read_bytes()[:-9000] + bytes(9000))
    with pytest.raises(ImageError, match="has changed since it was analysed"):
        fiji_rrs.edit(result)


def test_measuring_rois_does_not_adopt_the_edits_of_a_stack(analysed):
    deep = Corrections.of((Edit.of("cut", (130, 128, 4)),), analysed.pixels, (9,))
    drawing = Drawing([("", np.array([(20.0, 20), (90, 20)]))], [])
    result = measure_rois(replace(analysed._origin, corrections=deep), drawing, analysed.settings, quietly)
    stored = Corrections.from_text(result._origin.corrections.text(), "the note")
    assert [edit.kind for edit in stored.edits] == ["lines"]


def test_neurphologyjs_count_of_all_pixels_is_blank_once_a_cell_is_excluded(neuron):
    editor = fiji_rrs.edit(fiji_rrs.analyze(neuron, method="neurphologyj"))
    assert editor.result.summary["skeleton_pixels"] > 100
    editor.exclude_cell(1)
    assert editor.result.summary["skeleton_pixels"] is None


SHORT_OF = {"lines": [[(30, 60), (230, 60)], [(130, 220), (130, 70)]], "somata": [(30, 60, 14), (130, 220, 14)]}


def test_deleting_a_neurite_that_stopped_short_of_another_leaves_no_twig_on_that_one():
    editor = editor_of(SHORT_OF)
    editor.remove_neurite((130, 140))
    assert counts(editor.result) == (2, 1, 1, 1, 0)


def test_a_user_can_carry_a_tip_over_its_gap():
    editor = editor_of(SHORT_OF)
    before = lengths(editor)[2]
    editor.trace((130, 80), (130, 61))
    assert lengths(editor)[2] == pytest.approx(before + 9, abs=3)


def test_a_path_can_start_where_a_neurite_is_drawn_over_a_gap():
    lines = [[(30, 60), (120, 60)], [(142, 60), (230, 60)]]
    editor = editor_of({"lines": lines, "somata": [(30, 60, 14)]})
    before = lengths(editor)[1]
    assert before == pytest.approx(186, abs=6)
    editor.trace((131, 60), (131, 160))
    assert lengths(editor)[1] == pytest.approx(before + 100, abs=8)
