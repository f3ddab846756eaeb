"""A small, faint image is traced several times, and all the tracings have a say in who owns what."""

import numpy as np
import pytest
from drawing import cell_at

import fiji_rrs
from fiji_rrs.arbors.claims import Claims
from fiji_rrs.arbors.pooling import Say, pooled
from fiji_rrs.arbors.stage import solve
from fiji_rrs.editing.history import History
from fiji_rrs.graph.structure import Graph
from fiji_rrs.polylines import Polylines
from fiji_rrs.simulate.kinds.imaging import confocal
from fiji_rrs.simulate.scene import simulate


def tracing(lines, chances):
    graph = Graph.of(Polylines.of([np.array(line, float) for line in lines]).resampled(1.0))
    edge, cell = np.indices(np.shape(chances)).reshape(2, -1)
    return graph, Claims.of(edge, cell, np.ravel(chances))


@pytest.fixture(scope="module")
def faint():
    return simulate((420, 520), 2, confocal(np.random.default_rng(2))).pixels


def test_a_line_gets_the_mean_chances_of_the_tracings_that_hold_it():
    own = tracing([[(0, 0), (99, 0)], [(0, 50), (99, 50)]], [[0, 0.6, 0.4], [0.1, 0.9, 0]])
    halves = tracing([[(0, 1), (49, 1)], [(50, 1), (99, 1)]], [[0, 0, 1.0], [0, 0.4, 0.6]])
    elsewhere = tracing([[(0, 20), (99, 20)]], [[1.0, 0, 0]])
    chances = pooled(*own, [halves, elsewhere]).chance.reshape(2, 3)
    np.testing.assert_allclose(chances, [[0, 0.4, 0.6], [0.1, 0.9, 0]], atol=0.02)


def test_the_say_follows_a_line_through_edits_and_leaves_new_lines_and_somata_alone():
    graph, own = tracing([[(0, 0), (99, 0)]], [[0.1, 0.1, 0.6, 0.2]])
    say = Say.of(graph, own, tracing([[(0, 0), (99, 0)]], [[0.1, 0.1, 0.2, 0.6]])[1], np.array([0, 0.7, 0.8, 0.9]))
    np.testing.assert_allclose(say.on(graph, own).chance, [0.1, 0.1, 0.2, 0.6])
    say = say.of_candidates(np.array([True, False, True, True, True]))
    edited = tracing(
        [[(0, 0), (40, 0)], [(45, 0), (99, 0)], [(0, 50), (99, 50)]], [[0, 3, 1, 1], [0, 999, 1, 0], [1] * 4]
    )
    chances = say.on(*edited).chance.reshape(3, 4)
    np.testing.assert_allclose(chances, [[0, 0.2, 0.6, 0.2], [0, 0.99, 0.01, 0], [0.25] * 4], atol=0.002)
    assert say.soma_chances.tolist() == [0, 0.8, 0.9]


def test_only_a_faint_image_is_traced_again(faint, analysed):
    others = [History(result._origin, result.settings).lines.others for result in (fiji_rrs.analyze(faint), analysed)]
    assert len({graph.lengths.sum() for graph in others[0]}) == 4
    assert others[1] == ()


def test_the_tracing_that_is_drawn_is_neither_the_shortest_nor_the_longest(faint):
    result = fiji_rrs.analyze(faint)
    lines = History(result._origin, result.settings).lines
    most = max(lines.others, key=lambda graph: graph.lengths.sum())
    short = [lines.graph.without(np.arange(len(lines.graph)) % step == 0) for step in (2, 4)]
    for first, *others in ([short[0], short[1], most], [most, short[0], short[1]]):
        solution = solve(first, lines.somata, lines.evidence, "direction", others=others)
        assert solution.reasons[0].traced is short[1]


def test_the_answer_does_not_depend_on_the_number_of_threads(faint, monkeypatch):
    tables = []
    for threads in ("1", "5"):
        monkeypatch.setenv("FIJI_RRS_THREADS", threads)
        tables.append(fiji_rrs.analyze(faint).cells)
    assert tables[0].equals(tables[1])


def test_the_other_tracings_keep_their_say_in_the_editor_and_yield_to_its_edits(faint):
    result = fiji_rrs.analyze(faint)
    editor = fiji_rrs.edit(result)
    editor.exclude_cell(1)
    np.testing.assert_allclose(editor.result.cells.neurite_length, result.cells.neurite_length)
    branch = max((trace for trace in result.traces if trace.cell and trace.parent), key=lambda trace: len(trace.xy))
    point = branch.xy[len(branch.xy) // 2]
    heir = min((s for s in result.somata if s.cell != branch.cell), key=lambda s: np.hypot(*s.outline[0] - point)).cell
    editor.give(point, heir)
    assert cell_at(editor.result, *point) == heir
    editor.remove_soma(branch.cell)
    assert cell_at(editor.result, *point) == heir
    assert branch.cell not in {trace.cell for trace in editor.result.traces}
