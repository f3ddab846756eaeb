"""What any ownership model must do with a user's facts. Nothing here depends on the model's own odds."""

from dataclasses import replace
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest
from drawing import cell_at, picture, share_near, soma_at, traced

from fiji_rrs.arbors.facts import Facts, Pin, conditioned
from fiji_rrs.arbors.stage import solve
from fiji_rrs.graph.structure import TRACED
from fiji_rrs.image import Image
from fiji_rrs.methods.stage import find_lines
from fiji_rrs.polylines import Polylines
from fiji_rrs.settings import Settings
from fiji_rrs.survey.stage import survey

# The neurites of cells 1 and 2 cross, and that of 1 then forks. Cell 3 touches neither.
LINES = [[(40, 60), (170, 170), (235, 175)], [(170, 170), (195, 235)], [(40, 196), (220, 50)], [(40, 290), (200, 290)]]
SOMATA = [(40, 60, 13), (40, 196, 13), (40, 290, 13)]
TRUNK, FORK, TWIGS, APART = (70, 85), (150, 153), [(220, 174), (190, 222)], (150, 290)
both_ways = pytest.mark.parametrize("ownership", ["direction", "watershed"])


class Scene:
    def __init__(self, pixels):
        self.lines = find_lines(survey(Image(pixels[None]), Settings()), Settings())
        self.automatic = solve(self.lines.graph, self.lines.somata, self.lines.evidence, "direction")
        self.candidates = np.r_[0, np.flatnonzero(self.automatic.is_soma)]  # by cell

    def solved(self, *pins, ownership="direction", **more):
        """Each pin is a point and a cell."""
        on_grid, nowhere = self.lines.evidence.from_image, np.empty((0, 2))
        pins = [Pin(on_grid(np.array(point, float))[0], int(self.candidates[cell])) for point, cell in pins]
        facts = Facts(self.automatic.is_soma, pins, nowhere, nowhere, Polylines.of([]), np.empty(0, int))
        return solve(self.lines.graph, self.lines.somata, self.lines.evidence, ownership, facts=replace(facts, **more))


def owners(solution, *points):
    return [cell_at(SimpleNamespace(traces=solution.segments), *point) for point in points]


def points_of(solution):
    return traced(SimpleNamespace(traces=solution.segments))


@pytest.fixture(scope="module")
def crossing():
    return Scene(picture(LINES, SOMATA, shape=(320, 256)))


@pytest.fixture(scope="module")
def crowded(culture):
    return Scene(np.maximum(culture.pixels, culture.pixels[::-1, ::-1]))


@pytest.mark.parametrize("is_shared", [True, False])
def test_another_neurite_can_run_along_a_pinned_edge_only_if_that_may_be_shared(crowded, is_shared):
    (graph, _, given, links, odds, *_), _, trees = crowded.automatic.reasons
    edges = trees.arm >> 1
    is_plain = (np.bincount(edges)[edges] > 1) & (graph.kinds[edges] == TRACED) & (trees.cell > 0)
    piece = np.argmax(graph.lengths[edges] * is_plain)
    middle = graph.lines.at(trees.arm[piece], graph.lines.sizes[edges[piece]] // 2)
    pins, nowhere = [Pin(middle, trees.cell[piece], is_shared)], np.empty((0, 2))
    facts = Facts(crowded.automatic.is_soma, pins, nowhere, nowhere, Polylines.of([]), np.empty(0, int))
    left = conditioned(graph, links, odds, given.soma_of, facts)[0].link
    assert left[(links.route >> 1 == edges[piece]).any(axis=1)].any() == is_shared


def test_with_no_facts_the_trees_are_the_automatic_ones(crowded):
    ours, automatic = crowded.solved().segments, crowded.automatic.segments
    assert [(s.cell, s.parent, s.xy.tolist()) for s in ours] == [(s.cell, s.parent, s.xy.tolist()) for s in automatic]


@both_ways
@pytest.mark.parametrize("cell", [0, 1, 2])
def test_a_pin_takes_what_hangs_on_it_and_leaves_the_rest(crossing, ownership, cell):
    solution = crossing.solved((FORK, cell), ownership=ownership)
    assert owners(solution, FORK, *TWIGS, TRUNK, (70, 172), APART) == [cell] * 3 + [1, 2, 3]
    assert share_near(points_of(crossing.automatic), points_of(solution)) > 0.98


@both_ways
def test_an_earlier_pin_outranks_a_later_one(crossing, ownership):
    assert owners(crossing.solved((FORK, 2), (FORK, 1), ownership=ownership), FORK) == [2]
    assert owners(crossing.solved((TWIGS[0], 2), (TWIGS[1], 1), ownership=ownership), TWIGS[0]) == [2]


def test_a_pin_costs_more_the_more_it_overrules_and_one_with_no_way_changes_nothing(crossing):
    likely, unlikely, impossible = (crossing.solved((FORK, cell)) for cell in (1, 2, 3))
    assert likely.costs[0] < unlikely.costs[0] < impossible.costs[0] == np.inf
    assert owners(impossible, FORK, APART) == [1, 3]


def test_a_pinned_neurite_is_rooted_in_its_cell(crowded):
    longest = sorted(crowded.automatic.segments, key=lambda s: -s.doubt * len(s.xy))[:3]
    graph, tried = crowded.lines.graph, 0
    is_plain = (graph.kinds == TRACED) & (graph.lengths > 10)  # a shorter end would be pruned as an overshoot
    on_lines = graph.lines.points[is_plain[graph.lines.line_of]]
    points = [on_lines[np.hypot(*(on_lines - s.xy[len(s.xy) // 2]).T).argmin()] for s in longest]
    for point, cell in product(points, (1, len(crowded.candidates) - 1)):
        solution = crowded.solved((point, cell))
        if solution.costs[0] < np.inf:
            tried += 1
            own = {s.number: s for s in solution.segments if s.cell == cell}
            segment = min(own.values(), key=lambda s: np.hypot(*(s.xy - point).T).min())
            assert np.hypot(*(segment.xy - point).T).min() < 2
            while segment.parent:
                segment = own[segment.parent]
            assert segment.start == "root"
    assert tried


@both_ways
def test_the_user_says_which_bodies_are_somata(crossing, ownership):
    is_soma = crossing.automatic.is_soma.copy()
    is_soma[crossing.candidates[3]] = False
    solution = crossing.solved(is_soma=is_soma, ownership=ownership)
    assert len(solution.somata) == 2 and owners(solution, APART, TRUNK) == [0, 1]


def test_no_guess_bridges_a_cut_or_an_erased_line():
    scene = Scene(picture([[(40, 128), (120, 128)], [(150, 128), (240, 128)]], [(40, 128, 14)]))
    gap = scene.lines.evidence.from_image(np.c_[120:151, np.full(31, 128.0)])
    solutions = scene.solved(), scene.solved(cuts=gap[15:16]), scene.solved(erased=gap)
    assert [owners(solution, (200, 128)) for solution in solutions] == [[1], [0], [0]]


def test_an_accepted_cell_holds_a_neurite_that_another_could_own():
    scene = Scene(picture([[(40, 128), (216, 128)]], [(40, 128, 14), (216, 128, 14)]))
    kept = Polylines.of([scene.lines.evidence.from_image(np.c_[54:203, np.full(149, 128.0)])])
    for cell in (1, 2):
        solution = scene.solved(kept=kept, keepers=scene.candidates[[cell]])
        assert owners(solution, (90, 128), (170, 128)) == [cell, cell]


def test_a_pin_takes_a_longer_way_if_an_earlier_one_has_no_other():
    middle, twig = [(30, 60), (230, 60)], [(160, 60), (160, 130)]
    around = [[(30, 10), (30, 150)], [(100, 60), (100, 235)], [(100, 190), (230, 190), (230, 60)]]
    scene = Scene(picture([middle, twig, *around], [(30, 60, 15), (230, 60, 15)]))
    left, right = (soma_at(scene.automatic, x, 60) for x in (30, 230))
    solution = scene.solved(((100, 120), right), ((160, 110), left), ownership="watershed")
    assert owners(solution, (100, 120), (160, 110), (130, 60), (170, 190)) == [right, left, left, right]
    assert left != right and np.isfinite(solution.costs).all()
