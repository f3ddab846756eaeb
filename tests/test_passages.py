import numpy as np
from drawing import picture, spoke

from fiji_rrs.arbors.arms import find_arms
from fiji_rrs.arbors.links import find_links
from fiji_rrs.arbors.passages import PLACES, passages
from fiji_rrs.image import Image
from fiji_rrs.methods.stage import find_lines
from fiji_rrs.settings import Settings
from fiji_rrs.survey.stage import survey


def at_the_middle(lines, **settings):
    """The arms that meet there, the links, and what shows along both."""
    settings = Settings(**settings)
    found = find_lines(survey(Image(picture(lines)[None]), settings), settings)
    arms = find_arms(found.graph, found.evidence)
    links = find_links(found.graph, arms.place, arms.heading)
    meeting = np.flatnonzero((np.hypot(*(arms.end - 128).T) < 8) & (found.graph.lengths.repeat(2) > 40))
    return arms, meeting, links, *passages(arms, links, found.evidence)


def test_a_stem_shows_beyond_a_junction_and_its_branch_does_not():
    arms, meeting, _, beyond, _ = at_the_middle([spoke(20, 200), [(128, 128), (100, 30)]])
    is_branch = np.abs(arms.heading[meeting, 1]) > 0.8
    assert is_branch.sum() == 1
    for farthest in (beyond[meeting, PLACES - 1], beyond[meeting, 2 * PLACES - 1]):
        assert farthest[is_branch] < -1.5
        assert (farthest[~is_branch] > -0.5).all()


def test_the_way_straight_over_a_crossing_shows_better_than_a_turn():
    arms, meeting, links, _, between = at_the_middle([spoke(10, 200), spoke(100, 200)])
    own = np.isin(links.arm, meeting) & np.isin(links.source, meeting)
    is_straight = (arms.heading[links.arm] * arms.heading[links.source]).sum(axis=1) < -0.9
    assert (own & is_straight).sum() == 4
    assert between[own & is_straight, -1].min() > between[own & ~is_straight, -1].max() + 1
    np.testing.assert_array_equal(between[:, :PLACES], between[links.reverse, :PLACES][:, ::-1])


def test_nothing_shows_without_the_u_net():
    *_, beyond, between = at_the_middle([spoke(10, 200), spoke(100, 200)], method="neurphologyj")
    assert len(between)
    assert not beyond.any()
    assert not between.any()
