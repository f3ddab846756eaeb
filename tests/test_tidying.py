"""What is taken out of a tracer's graph, on evidence that is drawn to show one thing."""

import numpy as np
import pytest
from drawing import BACKGROUND, NEURITE, counts, picture, share_near, traced
from scipy import ndimage

from fiji_rrs import analyze
from fiji_rrs.arbors import judging
from fiji_rrs.evidence.levels import estimate_levels
from fiji_rrs.evidence.maps import FULL, WIDTH_STEPS, Cues, Evidence, threshold
from fiji_rrs.evidence.mottle import mottle
from fiji_rrs.graph.ends import settle_tips
from fiji_rrs.graph.loops import drop_doubles, drop_split_roots
from fiji_rrs.graph.roots import attach_plain_roots, attach_roots
from fiji_rrs.graph.sifting import drop_unsure
from fiji_rrs.graph.structure import Graph
from fiji_rrs.polylines import Polylines
from fiji_rrs.somata import stage

LEVEL = threshold(0.5)


def graph_of(*lines):
    """Lines that end at the same place meet there."""
    ends = np.array([end for line in lines for end in (line[0], line[-1])])
    nodes = np.unique(ends, axis=0, return_inverse=True)[1].ravel()
    return Graph.of(Polylines.of([np.array(line, float) for line in lines]).resampled(1.0), nodes)


def evidence_of(*ridges, width=3.0, specks=0.0):
    """Each ridge is a line and how sure it is, from 0 to 1."""
    shapes = [sure * (picture([line], width=width, noise=0) - BACKGROUND) / NEURITE for line, sure in ridges]
    rng, half = np.random.default_rng(0), np.zeros((128, 128), np.uint8)
    pixels = rng.normal(0, 10, (256, 256)) + specks * ndimage.gaussian_filter(rng.normal(0, 50, (256, 256)), 2)
    cues = Cues(half, half, half + round(WIDTH_STEPS * np.log(width)), half, half, half)
    centre = (FULL * np.max(shapes, axis=0)).astype(np.uint8)
    return Evidence(pixels.astype(np.float32), estimate_levels(pixels, 2), centre, cues, 3.0, np.ones(2))


@pytest.mark.parametrize("is_one_ridge", [True, False])
def test_a_narrow_loop_is_opened_unless_the_evidence_dips_inside_it(is_one_ridge):
    upper, lower = [(100, 100), (104, 96), (146, 96), (150, 100)], [(125, 102), (146, 102), (150, 100)]
    first, branch = [(100, 100), (104, 102), (125, 102)], [(125, 102), (125, 160)]
    graph = graph_of([(20, 100), (100, 100)], upper, first, lower, branch, [(150, 100), (230, 100)])
    ridges = [([(20, 100), (230, 100)], 0.9)] if is_one_ridge else [(upper, 0.9), (first + lower, 0.9)]
    left = drop_doubles(graph, evidence_of(*ridges, width=12 if is_one_ridge else 6))
    assert left.lengths.sum() == pytest.approx(graph.lengths.sum() - is_one_ridge * graph.lengths[1], abs=1)
    assert len(set(left.parts)) == 1


@pytest.mark.parametrize(("onward", "roots"), [(1, 1), (2, 2)])
def test_two_short_roots_are_one_unless_two_neurites_go_on(onward, roots):
    strong, weak = [(50, 100), (58, 100)], [(50, 104), (58, 100)]
    graph = graph_of(strong, weak, *[[(58, 100), (200, 100)], [(58, 100), (200, 30)]][:onward])
    left = drop_split_roots(graph.with_roots(graph.node_of[[0, 2]], 1), evidence_of(([(50, 100), (200, 100)], 0.9)))
    starts = left.lines.at(np.flatnonzero(left.soma_at[left.node_of]))
    assert starts.tolist() == [[50, 100], [50, 104]][:roots]


@pytest.mark.parametrize(("fades_at", "end"), [(247, 248), (255, 255)])
def test_a_tip_goes_to_the_border_only_if_its_evidence_does(fades_at, end):
    settled = settle_tips(graph_of([(100, 100), (251, 100)]), evidence_of(([(100, 100), (fades_at, 100)], 0.9)), LEVEL)
    assert settled.lines.points[-1, 0] == pytest.approx(end, abs=1)


@pytest.mark.parametrize(("specks", "is_kept"), [(0, True), (3, False)])
def test_a_doubtful_twig_is_dropped_on_mottled_ground(specks, is_kept):
    main, twig = [(20, 100), (120, 100), (240, 100)], [(120, 100), (120, 135)]
    evidence = evidence_of((main, 0.9), (twig, 0.5), specks=specks)
    assert mottle(evidence) > 5 if specks else mottle(evidence) == pytest.approx(1, abs=0.15)
    assert drop_unsure(graph_of(main[:2], main[1:], twig), evidence, LEVEL).lengths.sum() == 220 + 35 * is_kept


def test_a_weak_forked_end_keeps_its_surer_prong():
    stem, surer, other = [(20, 100), (180, 100)], [(180, 100), (200, 100)], [(180, 100), (190, 120)]
    left = drop_unsure(graph_of(stem, surer, other), evidence_of((stem, 0.9), (surer, 0.4), (other, 0.3)), LEVEL)
    assert left.lengths.tolist() == [pytest.approx(180)]


def test_neurites_are_traced_over_a_broad_body_that_is_no_soma(monkeypatch):
    def with_glial_cell(evidence, *given):
        found, chances = bodies(evidence, *given)
        disk = np.hypot(*(np.indices((61, 61)) - 30)) <= 30
        return [*found, (np.s_[98:159, 120:181], disk)], np.r_[chances, 0.6]

    bodies, bent = stage._bodies, [(30, 128), (125, 128), (150, 112), (175, 128), (240, 128)]
    monkeypatch.setattr(stage, "_bodies", with_glial_cell)
    monkeypatch.setattr(judging, "soma_chances", lambda graph, bodies, *_: 1.0 * (bodies.chances > 0.7))
    result = analyze(picture([bent], [(30, 128, 14)]))
    assert counts(result) == (1, 1, 1, 1, 0)
    assert share_near(np.array([(138, 120), (150, 113), (162, 120)]), traced(result)) == 1


@pytest.mark.parametrize(("stained_until", "roots"), [(150, 1), (130, 0)])
def test_a_neurite_that_plainly_reaches_a_soma_is_its_root_where_the_evidence_gives_out(stained_until, roots):
    pixels = picture([[(30, 100), (stained_until, 100)]], [(156, 100, 14)]).astype(np.float32)
    y, x = np.indices(pixels.shape)
    lines, somata = (y == 100) & (x > 30) & (x < 126), (np.hypot(x - 156, y - 100) <= 14).astype(np.uint16)
    evidence = Evidence(pixels, estimate_levels(pixels), 255 * lines.astype(np.uint8), None, 3.0, np.ones(2))
    graph = attach_roots(graph_of([(30, 100), (125, 100)]), somata, evidence.width)
    assert not graph.soma_at.any()
    assert np.count_nonzero(attach_plain_roots(graph, somata, evidence).soma_at) == roots
