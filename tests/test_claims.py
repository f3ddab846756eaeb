import numpy as np
import pytest

from fiji_rrs.arbors.claims import Claims, worth_of


def worth_along_a_line(chances, lengths):
    """Edges in a row, with cell 1 at the first end and cell 2 at the last. `chances` are those of cell 1."""
    count = len(chances)
    chance = np.c_[np.full(count, 1e-9), chances, 1 - np.array(chances)].ravel()
    edge, cell = np.divmod(np.arange(3 * count), 3)
    claims = Claims.of(edge, cell, chance)
    onward = np.arange(2 * count) + np.tile([2, -2], count)
    is_link = (onward >= 0) & (onward < 2 * count)
    ways = np.r_[0, np.cumsum(is_link)], onward[is_link], np.zeros(is_link.sum())
    roots = np.array([0, 2 * count - 1]), np.array([1, 2]), np.zeros(2)
    return worth_of(claims, np.array(lengths, float), np.zeros(2 * count), ways, roots).reshape(count, 3)


def test_a_short_doubtful_edge_stays_with_the_cell_that_needs_it():
    worth = worth_along_a_line([0.99, 0.4, 0.95, 0.01], [50, 10, 200, 50])
    assert worth.argmax(axis=1).tolist() == [1, 1, 1, 2]


def test_an_edge_with_nothing_to_gain_beyond_it_goes_to_its_likeliest_owner():
    worth = worth_along_a_line([0.99, 0.4, 0.1, 0.01], [50, 10, 200, 50])
    assert worth.argmax(axis=1).tolist() == [1, 2, 2, 2]
    assert worth[1, 1] == pytest.approx(0.4)
