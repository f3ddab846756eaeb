from itertools import product

import numpy as np
import pytest

from fiji_rrs.arbors import elimination
from fiji_rrs.arbors.elimination import Arcs, reduced
from fiji_rrs.arbors.forests import arc_chances, drawn_ends, end_chances


def random_arcs(seed, nodes, links, ends=3):
    rng = np.random.default_rng(seed)
    child, parent = rng.integers(nodes, size=links), rng.integers(nodes + ends, size=links)
    child, parent = child[child != parent], parent[child != parent]
    weight = np.r_[rng.lognormal(0, 2, len(child)), np.full(nodes, 1e-3)]
    return Arcs(np.r_[child, np.arange(nodes)], np.r_[parent, np.full(nodes, nodes)], weight, nodes, ends)


def table_of_ends(arcs):
    node, end, chance = end_chances(arcs, reduced(arcs))
    table = np.zeros((arcs.nodes, arcs.ends))
    table[node, end] = chance
    return table


@pytest.mark.parametrize("seed", range(6))
def test_chances_are_those_of_counting_every_forest(seed):
    arcs = random_arcs(seed, 5, 14)
    whole, by_arc, by_end = 0, np.zeros(len(arcs.child)), np.zeros((arcs.nodes, arcs.ends))
    for picks in map(list, product(*(np.flatnonzero(arcs.child == node) for node in range(arcs.nodes)))):
        above = np.r_[arcs.parent[picks], arcs.nodes + np.arange(arcs.ends)]
        for _ in range(3):
            above = above[above]
        if (above >= arcs.nodes).all():
            whole += (weight := arcs.weight[picks].prod())
            by_arc[picks] += weight
            by_end[np.arange(arcs.nodes), above[: arcs.nodes] - arcs.nodes] += weight
    rows = reduced(arcs)
    assert rows.total.prod() == pytest.approx(whole)
    np.testing.assert_allclose(arc_chances(arcs, rows), by_arc / whole, atol=1e-8)
    np.testing.assert_allclose(table_of_ends(arcs), by_end / whole, atol=0.01)
    drawn = drawn_ends(rows, arcs.ends, 4000)
    np.testing.assert_allclose((drawn[..., None] == np.arange(arcs.ends)).mean(axis=1), by_end / whole, atol=0.04)


def test_a_long_chain_breaks_at_its_weakest_arc_however_near_that_is_to_an_end():
    nodes, strength = 400, np.full(401, 1e4)
    strength[20] = 1
    chain = np.r_[nodes + 1, np.arange(nodes), nodes + 2]
    child, parent = np.tile(chain[1:-1], 3), np.r_[chain[:-2], chain[2:], np.full(nodes, nodes)]
    table = table_of_ends(Arcs(child, parent, np.r_[strength[:-1], strength[1:], np.full(nodes, 1e-8)], nodes, 3))
    assert (table[:20, 1] > 0.95).all() and (table[20:, 2] > 0.95).all()


def test_a_tangle_that_loses_its_weakest_arcs_stays_close_to_the_exact_answer():
    arcs = random_arcs(0, 300, 1200, ends=6)
    weights = np.zeros((arcs.nodes, arcs.nodes + arcs.ends))
    np.add.at(weights, (arcs.child, arcs.parent), arcs.weight)
    exact = np.linalg.solve(np.diag(weights.sum(axis=1)) - weights[:, : arcs.nodes], weights[:, arcs.nodes :])
    assert np.abs(table_of_ends(arcs) - exact).sum(axis=1).mean() < 0.1


@pytest.mark.parametrize("per_band", [20, 10, 2])
def test_bands_give_the_chances_of_the_whole(per_band, monkeypatch):
    monkeypatch.setattr(elimination, "NODES_PER_BAND", per_band)
    arcs = random_arcs(1, 40, 60)
    whole, banded = reduced(arcs), reduced(arcs, np.arange(40.0))
    assert not np.array_equal(whole.order, banded.order)
    assert banded.total.prod() == pytest.approx(whole.total.prod())
    np.testing.assert_allclose(arc_chances(arcs, banded), arc_chances(arcs, whole), atol=1e-8)


def test_a_soma_keeps_its_own_end_among_many_roots_that_depend_on_it():
    roots = np.arange(1, 21)
    one, other = (each.ravel() for each in np.meshgrid(roots, roots))
    child = np.r_[0, 0, 0 * roots, roots, roots, one[one != other]]
    parent = np.r_[21, 22, roots, 0 * roots, 21 + 0 * roots, other[one != other]]
    weight = np.r_[1e-3, 1, np.full(20, 0.1), np.full(20, 100), np.full(20, 1e-3), np.ones(380)]
    assert table_of_ends(Arcs(child, parent, weight, 21, 2))[:, 1].min() > 0.95
