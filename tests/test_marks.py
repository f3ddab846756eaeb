"""Accepting, excluding and marking an axon change no neurite, and the marks stay with the right cell."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from drawing import CROSSING, NEURON, drawing_of, picture
from roifile import ImagejRoi

import fiji_rrs
from fiji_rrs.arbors.drawn import Drawing
from fiji_rrs.editing.draft import edit_of
from fiji_rrs.editing.edits import Corrections, Edit
from fiji_rrs.editing.history import History
from fiji_rrs.fiji.editor.session import Session
from fiji_rrs.fiji.host import Host
from fiji_rrs.fiji.memory import Memory
from fiji_rrs.fiji.tracing import _edits
from fiji_rrs.files.writing.rois import encode_rois
from fiji_rrs.settings import Settings
from fiji_rrs.simulate.camera import Camera
from fiji_rrs.simulate.culture import Growth
from fiji_rrs.simulate.scene import Recipe, simulate


def editor_of(scene):
    return fiji_rrs.edit(fiji_rrs.analyze(picture(**scene)))


def by_cell(result, column):
    return dict(zip(result.cells["cell"].tolist(), result.cells[column].tolist(), strict=True))


@pytest.fixture(scope="module")
def tangled():
    return fiji_rrs.analyze(simulate((400, 400), 3, Recipe(Growth(cells=8, reach=190), camera=Camera(snr=2))).pixels)


def test_accepting_changes_no_length(tangled):
    editor = fiji_rrs.edit(tangled)
    for soma in tangled.somata:
        editor.accept_cell(soma.cell)
        assert by_cell(editor.result, "neurite_length") == by_cell(tangled, "neurite_length")
    assert set(editor.result.cells["review"]) == {"accepted"} and editor.result.summary["edited"] == 0


def test_accepted_cells_take_nothing_that_a_neighbour_loses(tangled):
    def gained(accepts):
        editor, before, found = fiji_rrs.edit(tangled), by_cell(tangled, "neurite_length"), 0
        loser, *others = sorted(before, key=before.get, reverse=True)
        for cell in others * accepts:
            editor.accept_cell(cell)
        for root in (s for s in tangled.traces if s.cell == loser and s.start == "root"):
            editor.cut(root.xy[len(root.xy) // 2])
            found += sum(max(by_cell(editor.result, "neurite_length")[cell] - before[cell], 0) for cell in others)
            editor.undo()
        return found

    assert gained(True) < 20 < 100 < gained(False)


def test_marks_and_edits_replay_to_the_same_cells(tangled):
    editor = fiji_rrs.edit(tangled)
    for soma, segment in zip(tangled.somata[:3], tangled.traces[::-9], strict=False):
        editor.accept_cell(soma.cell)
        editor.cut(segment.xy[len(segment.xy) // 2])
    editor.accept_cell(tangled.somata[3].cell)
    stored = Corrections.from_text(editor.result._origin.corrections.text(), "edits")
    again = History(replace(tangled._origin, corrections=stored), tangled.settings).result()
    assert again.cells.equals(editor.result.cells)


def test_an_accepted_cell_takes_the_neurites_of_a_false_soma_that_it_touches():
    editor = editor_of(NEURON)
    whole = editor.result.cells["neurite_length"][0]
    editor.add_soma([(125, 118), (145, 118), (145, 138), (125, 138)])
    editor.give((150, 128), 2)
    editor.accept_cell(1)
    assert by_cell(editor.result, "neurite_length")[1] < whole - 100
    editor.remove_soma(2)
    assert by_cell(editor.result, "neurite_length") == {1: pytest.approx(whole, abs=6)}
    assert by_cell(editor.result, "review") == {1: ""}


def test_halves_are_excluded_as_their_soma_was_and_a_merged_one_if_both_were():
    editor = editor_of(NEURON)
    x, y = editor.result.somata[0].outline.mean(axis=0)
    editor.exclude_cell(1)
    editor.split_soma((x - 6, y), (x + 6, y))
    assert by_cell(editor.result, "review") == {1: "excluded", 2: "excluded"}
    for reopened, review in ((None, "excluded"), (1, ""), (2, "")):
        if reopened:
            editor.reopen_cell(reopened)
        editor.merge_somata(1, 2)
        assert by_cell(editor.result, "review") == {1: review}
        for _ in range(1 + bool(reopened)):
            editor.undo()


def test_excluding_the_others_brings_a_cell_back():
    editor = editor_of(CROSSING)
    editor.exclude_others(1)
    editor.exclude_others(2)
    assert by_cell(editor.result, "review") == {1: "excluded", 2: ""}


@pytest.mark.parametrize("mark", ["exclude_others", "exclude_cell"])
def test_exclusions_hold_when_another_tracing_finds_more_cells(mark):
    bodies = [(60, 60, 14), (150, 160, 14), (168, 160, 14)]
    lines = [[(60, 60), (200, 40)], [(150, 160), (40, 200)]]
    nuclei = picture(somata=[(x, y, 7) for x, y, _ in bodies], seed=1)
    pixels = np.stack([picture(lines, bodies), nuclei])
    editor = fiji_rrs.edit(fiji_rrs.analyze(pixels, nuclei_channel=0))
    editor.add_soma([(134, 144), (184, 144), (184, 176), (134, 176)])
    assert editor.result.summary["soma_count"] == 2
    getattr(editor, mark)((60, 60) if mark == "exclude_others" else (160, 160))
    origin = editor.result._origin
    only_mark = replace(origin.corrections, edits=origin.corrections.edits[1:])
    summary = History(replace(origin, corrections=only_mark), Settings(nuclei_channel=2)).result().summary
    assert (summary["soma_count"], summary["excluded_count"]) == (1, 2)


def test_a_trimmed_axon_stays_the_axon():
    editor = editor_of(NEURON)
    editor.mark_axon((218, 85))
    editor.trim((190, 106))
    assert editor.result.cells["axon_basis"][0] == "user"


def test_changed_rois_bring_back_no_earlier_exclusion():
    editor = editor_of(CROSSING)
    editor.exclude_cell(1)
    editor.accept_cell(1)
    drawn = drawing_of([ImagejRoi.frombytes(roi) for roi in encode_rois(editor.result).values()])
    editor._make(edit_of(Drawing([line for line in drawn.lines if "-2-" not in line[0]], drawn.outlines)))
    assert by_cell(editor.result, "review") == {1: "accepted", 2: ""}


def test_tracing_again_keeps_the_edits_that_followed_changed_rois():
    edits = Edit.of("cut", (1, 1)), Edit.of("lines"), Edit.of("exclude", (2, 2))
    kept = _edits(Memory(Settings(), corrections=Corrections.of(edits, np.eye(20))))
    assert [edit.kind for edit in kept.edits] == ["cut", "exclude"]


def test_enter_passes_an_excluded_cell_and_a_tool_does_not_end_the_round():
    editor = editor_of(CROSSING)
    events = [("button", "cell"), ("button", "exclude"), ("press", ""), ("release", "")]
    events += [("button", name) for name in ("enter", "delete", "enter", "close")]

    def exchange(request):
        said = {b"edit-slice": [""], b"progress": ["false"]}.get(request[0], [])
        if request[0] == b"edit-wait":
            said = [*events.pop(0), "false", "40", "60", "1", ""]
        return [b"", *(text.encode() for text in said)]

    subject = SimpleNamespace(history=editor._history, title="", caption="", greeting="", has_many=False)
    subject.finish, subject.edited, subject.discreet = str, str, str
    Session(Host(exchange), subject).run()
    assert by_cell(editor.result, "review") == {1: "excluded", 2: "accepted"}
