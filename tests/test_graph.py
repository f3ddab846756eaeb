"""Invariants of the graph under any edits, in two and three dimensions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from fiji_rrs.arbors.links import LONGEST_SHARED, MOST_LINKS, find_links
from fiji_rrs.arbors.segments import segments_of
from fiji_rrs.arbors.watershed import flood_trees
from fiji_rrs.graph.skeleton import graph_of_pixels
from fiji_rrs.graph.structure import Graph
from fiji_rrs.polylines import Polylines
from fiji_rrs.sorting import distinct, pairs_alike, stable_order


@st.composite
def graphs(draw):
    """Bent edges between a few nodes, with loops, double edges and roots."""
    rng, dimensions = np.random.default_rng(draw(st.integers(0, 10**6))), draw(st.sampled_from([2, 3]))
    places = rng.uniform(0, 60, (draw(st.integers(1, 12)), dimensions))
    pairs = rng.integers(len(places), size=(draw(st.integers(0, 16)), 2))
    lines = [
        np.array([places[a], (places[a] + places[b]) / 2 + rng.normal(0, 4, dimensions), places[b]]) for a, b in pairs
    ]
    graph = Graph.of(Polylines.of(lines, dimensions).resampled(1.0), pairs.ravel())
    rooted = np.flatnonzero(rng.random(len(graph.soma_at)) < 0.2)
    return graph.with_roots(rooted, rng.integers(1, 4, len(rooted))), rng


def check_sound(graph):
    """Every edge has two points or more, and all the edges at a node end at one place."""
    assert len(graph.node_of) == 2 * len(graph) == 2 * len(graph.kinds)
    assert (graph.lines.sizes >= 2).all()
    ends = graph.lines.points[graph.lines.index(np.arange(len(graph.node_of)))]
    for node in np.unique(graph.node_of):
        assert np.ptp(ends[graph.node_of == node], axis=0).max() < 1e-9


@given(graphs())
def test_splitting_and_dissolving_keep_length_parts_and_roots(drawn):
    graph, rng = drawn
    at = rng.integers(len(graph.lines.points), size=6) if len(graph) else np.empty(0, int)
    split, nodes = graph.split(at)
    joined = split.dissolved()
    for each in (split, joined):
        check_sound(each)
        assert each.lengths.sum() == pytest.approx(graph.lengths.sum())
        assert sorted(each.is_rooted) == sorted(graph.is_rooted)
        assert len(each.tips) == len(graph.tips)
    for index, node in zip(at, nodes, strict=True):
        arm = np.flatnonzero(split.node_of == node)[:1]
        np.testing.assert_allclose(split.lines.points[split.lines.index(arm)][0], graph.lines.points[index])
    assert len(joined) == len(graph.dissolved()) == len(joined.dissolved())


@given(graphs())
def test_parts_are_the_connected_components(drawn):
    graph, rng = drawn
    graph = graph.without(rng.random(len(graph)) < 0.3)
    check_sound(graph)
    size = len(graph.soma_at)
    matrix = coo_array((np.ones(len(graph)), tuple(graph.node_of.reshape(-1, 2).T)), shape=(size, size))
    expected = connected_components(matrix, directed=False)[1][graph.node_of[::2]]
    np.testing.assert_array_equal(graph.parts[:, None] == graph.parts, expected[:, None] == expected)


@given(graphs())
def test_extending_tips_moves_only_their_ends(drawn):
    graph, _ = drawn
    ends, headings = graph.lines.ends(graph.tips)
    longer = graph.extended(graph.tips, ends + 5 * headings)
    check_sound(longer)
    np.testing.assert_allclose(longer.lines.ends(graph.tips)[0], ends + 5 * headings)
    assert longer.lengths.sum() == pytest.approx(graph.lengths.sum() + 5 * len(graph.tips), rel=0.06)


@given(graphs())
def test_links_are_unbroken_routes(drawn):
    graph, _ = drawn
    ends, arrivals = graph.lines.ends(np.arange(len(graph.node_of)))
    links = find_links(graph, ends, -arrivals)
    assert np.diff(links.starts).max(initial=0) <= max(MOST_LINKS)
    assert len(set(zip(links.arm, links.source, strict=True))) == len(links.arm)
    for arm, source, route in zip(links.arm, links.source, links.route, strict=True):
        node = graph.node_of[arm]
        for inner in route[route >= 0]:
            assert graph.node_of[inner ^ 1] == node
            node = graph.node_of[inner]
        assert graph.node_of[source] == node
        assert graph.lengths[route[route >= 0] >> 1].sum() < LONGEST_SHARED


@given(graphs())
def test_flooded_trees_hold_each_edge_once_and_hang_together(drawn):
    graph, _ = drawn
    trees = flood_trees(graph)
    assert sorted(trees.arm >> 1) == list(range(len(graph)))
    np.testing.assert_array_equal(trees.cell > 0, graph.is_rooted[graph.parts[trees.arm >> 1]])
    segments = segments_of(graph, trees, None)
    assert Polylines.of([s.xy for s in segments], graph.lines.points.shape[1]).lengths.sum() == pytest.approx(
        graph.lengths.sum()
    )
    by_name = {(s.cell, s.number): s for s in segments}
    for segment in (s for s in segments if s.parent):
        assert segment.parent < segment.number
        np.testing.assert_allclose(segment.xy[0], by_name[segment.cell, segment.parent].xy[-1])


@given(st.integers(0, 10**6), st.floats(0.05, 0.7))
def test_any_map_of_pixels_gives_a_sound_graph(seed, share):
    pixels = np.random.default_rng(seed).random((24, 31)) < share
    graph = graph_of_pixels(pixels)
    check_sound(graph)
    assert len(graph) and len(graph.dissolved().is_rooted) == len(graph.is_rooted)


@given(st.lists(st.lists(st.floats(-1e3, 1e3), min_size=1, max_size=9), max_size=5))
def test_medians_of_lines(values):
    lines = Polylines.of([np.zeros((len(line), 2)) for line in values])
    expected = [np.quantile(line, 0.5, method="inverted_cdf") for line in values]
    np.testing.assert_allclose(lines.medians(np.array([v for line in values for v in line])), expected, atol=0.05)


@given(st.lists(st.integers(0, 9)) | st.lists(st.integers(0, 2**63 - 1)))
def test_keys_of_any_size_are_put_in_numpys_order(values):
    keys = np.array(values, np.int64)
    assert stable_order(keys).tolist() == np.argsort(keys, kind="stable").tolist()
    assert [each.tolist() for each in distinct(keys)] == [e.tolist() for e in np.unique(keys, return_inverse=True)]


@given(st.lists(st.integers(0, 5)).map(sorted), st.integers(1, 6))
def test_equal_keys_are_paired_once_unless_they_are_too_many(keys, most):
    expected = [(i, j) for j, key in enumerate(keys) for i in range(j) if keys[i] == key and keys.count(key) <= most]
    assert list(zip(*pairs_alike(np.array(keys, int), most), strict=True)) == sorted(expected)


@given(graphs(), st.integers(0, 2**32 - 1))
def test_dropping_edges_while_dissolving_is_the_same_as_in_two_steps(drawn, seed):
    graph, _ = drawn
    gone = np.random.default_rng(seed).random(len(graph)) < 0.3
    at_once, in_steps = graph.dissolved(without=gone), graph.without(gone).dissolved()
    np.testing.assert_array_equal(at_once.node_of, in_steps.node_of)
    np.testing.assert_array_equal(at_once.lines.points, in_steps.lines.points)
