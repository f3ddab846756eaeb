import numpy as np
import pytest
from drawing import NEURON, along, cell_at, counts, picture, soma_at, spoke

from fiji_rrs import analyze, work
from fiji_rrs.arbors.meetings import split_at_meetings
from fiji_rrs.arbors.sharing import FURTHEST, drawn_apart
from fiji_rrs.arbors.stage import find_arbors
from fiji_rrs.geometry import length
from fiji_rrs.graph.structure import Graph
from fiji_rrs.image import Image
from fiji_rrs.methods.stage import find_lines
from fiji_rrs.polylines import Polylines
from fiji_rrs.settings import Settings
from fiji_rrs.survey.stage import survey


def lines_of(pixels):
    return find_lines(survey(Image(pixels[None]), Settings()), Settings())


@pytest.mark.parametrize("degrees", [90, 40, 20])
def test_crossing_without_somata_is_no_branch_point(degrees):
    assert counts(analyze(picture([spoke(0, 220), spoke(degrees, 220)]))) == (0, 2, 0, 4, 0)


def test_a_long_gap_does_not_cost_a_cell_its_arbor():
    arbor = [[(40, 128), (120, 128)], [(150, 128), (200, 128), (290, 70)], [(200, 128), (290, 190)]]
    pixels = picture(arbor, [(40, 128, 14)], shape=(256, 320))
    assert cell_at(analyze(pixels), 290, 70) == 1
    assert cell_at(analyze(pixels, method="threshold", evidence="learned"), 290, 70) == 0
    assert cell_at(analyze(pixels, max_gap=6), 290, 70) == 0


def test_a_neurite_that_grazes_another_soma_stays_with_its_own():
    lines = [[(30, 118), (330, 118)], [(190, 128), (150, 230)], [(190, 128), (250, 220)]]
    result = analyze(picture(lines, [(30, 118, 14), (190, 128, 14)], shape=(256, 360)))
    assert cell_at(result, 320, 118) == soma_at(result, 30, 118)


def test_a_faint_cells_interval_reaches_further_up_since_more_of_it_may_be_unseen():
    soma = picture(somata=NEURON["somata"], noise=0)
    neurites = picture(NEURON["lines"], noise=0) - 200.0
    noise = np.random.default_rng(0).normal(0, 30, soma.shape)
    clear, faint = (analyze(soma + share * neurites + noise).cells.iloc[0] for share in (1, 0.08))
    above = [cell.neurite_length_high / cell.neurite_length - 1 for cell in (clear, faint)]
    assert above[1] > 1.5 * above[0]


def test_intervals_are_narrow_for_a_lone_cell_and_wide_for_a_contested_neurite():
    (alone,) = analyze(picture(**NEURON)).cells.to_dict("records")
    true = sum(length(np.array(line, float)) for line in NEURON["lines"]) - 2 * 14
    assert 0.8 * true < alone["neurite_length_low"] < true < alone["neurite_length_high"] < 1.2 * true
    assert alone["doubtful_share"] == 0
    joined = analyze(picture([[(40, 128), (216, 128)]], [(40, 128, 14), (216, 128, 14)])).cells
    assert (joined["neurite_length_high"] - joined["neurite_length_low"] > 60).all()


def test_intervals_hold_the_length_in_the_unit_of_the_table(culture, analysed):
    columns = ["neurite_length_low", "neurite_length", "neurite_length_high"]
    assert (np.diff(analysed.cells[columns]) >= 0).all()
    np.testing.assert_allclose(analyze(culture.pixels).cells[columns], 2 * analysed.cells[columns])
    assert analyze(culture.pixels, ownership="watershed").cells["neurite_length_low"].isna().all()


def test_an_edited_graph_is_solved_again_without_tracing():
    found = lines_of(picture([[(40, 60), (120, 60)], [(120, 140), (120, 240)]], [(40, 60, 14)]))

    def owned(graph):
        return sum(length(s.xy) for s in find_arbors(graph, found.somata, found.evidence, Settings())[1] if s.cell)

    graph = found.graph
    ends = graph.lines.ends(graph.tips)[0]
    one, other = (np.hypot(*(ends - point).T).argmin(keepdims=True) for point in ((120, 60), (120, 140)))
    nodes = graph.node_of[graph.tips]
    joined = graph.with_edges(Polylines.straight(ends[one], ends[other]), nodes[one], nodes[other]).dissolved()
    assert (owned(graph), owned(joined)) == (pytest.approx(66, abs=4), pytest.approx(246, abs=6))


def test_a_mesh_gives_the_same_tables_on_any_number_of_threads(culture, monkeypatch):
    monkeypatch.setattr("fiji_rrs.polylines.POINTS_PER_TASK", 700)
    tables = []
    for threads in (1, 3):
        monkeypatch.setenv("FIJI_RRS_THREADS", str(threads))
        assert work.thread_count() == threads
        tables.append(analyze(culture.pixels).cells)
    assert tables[0].equals(tables[1])


def test_a_task_can_have_tasks_of_its_own(monkeypatch):
    monkeypatch.setenv("FIJI_RRS_THREADS", "2")
    assert list(work.in_parallel(lambda _: work.thread_count(), range(3))) == [1, 1, 1]
    assert list(work.in_parallel(lambda n: sum(work.in_parallel(abs, range(n))), (2, 3, 4))) == [1, 3, 6]


@pytest.mark.parametrize("gap", [8, 10])
def test_a_tip_that_stops_short_of_another_cell_is_not_drawn_on_to_it(gap):
    lines = [[(30, 60), (230, 60)], [(130, 220), (130, 60 + gap)]]
    result = analyze(picture(lines, [(30, 60, 14), (130, 220, 14)]))
    (tip,) = result.tips[np.abs(result.tips[:, 0] - 130) < 10]
    assert tip[1] == pytest.approx(60 + gap, abs=2.5)


@pytest.mark.parametrize("degrees", [12, 15, 30])
def test_two_neurites_of_one_cell_cross_without_a_branch_point(degrees):
    rise = 90 * np.tan(np.radians(degrees / 2))
    lines = [
        [(30, 128), (70, 128 + side * rise), (90, 128 + side * rise), (270, 128 - side * rise)] for side in (-1, 1)
    ]
    assert counts(analyze(picture(lines, [(30, 128, 14)], shape=(256, 300)))) == (1, 2, 2, 2, 0)


def test_neurites_that_share_a_stretch_keep_to_their_own_sides_of_it():
    lines = Polylines.of([along([(0, -side * 12), (50, 0), (70, 0), (120, side * 12)]) for side in (1, -1)])
    apart = drawn_apart(lines, lines.points[:, 1] == 0)
    falling, rising = (np.interp([52, 68], *xy.T) for xy in apart)
    assert (rising - falling) * [1, -1] == pytest.approx([0.6, 0.6], abs=0.4)
    moved = np.hypot(*(apart.points - lines.points).T)
    assert moved.max() <= FURTHEST
    assert not moved[np.abs(lines.points[:, 0] - 60) > 16].any()


def test_an_edge_is_cut_once_at_a_sharp_corner_and_not_at_a_bend():
    corner, bend = along([(0, 0), (40, 0), (50, 30)]), along([(0, 50), (40, 50), (70, 60)])
    graph = split_at_meetings(Graph.of(Polylines.of([corner, bend])))
    np.testing.assert_allclose(graph.lengths, [40, np.hypot(10, 30), 40 + np.hypot(30, 10)], atol=1)
