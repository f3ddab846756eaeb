"""What compression and the image's border leave in an image is not traced."""

from dataclasses import replace

import cv2
import numpy as np
import pytest
from drawing import BACKGROUND, NEURITE, picture, share_near, traced
from test_tidying import evidence_of, graph_of

from fiji_rrs import analyze
from fiji_rrs.evidence.levels import estimate_levels
from fiji_rrs.graph.artefacts import drop_artefacts


def lit(evidence, *ridges, noise):
    """Each ridge is a line and its height."""
    pixels = picture(noise=noise) + sum(high * (picture([xy], noise=0) - BACKGROUND) / NEURITE for xy, high in ridges)
    return replace(evidence, pixels=pixels.astype(np.float32), levels=estimate_levels(pixels, 2))


@pytest.mark.parametrize(("trough", "lines"), [(-60, 1), (0, 2)])
def test_a_faint_line_beside_a_bright_one_is_an_echo_only_beyond_a_trough(trough, lines):
    bright, between, faint = ([(20, 60 + aside), (230, 110 + aside)] for aside in (0, 4, 7))
    evidence = lit(evidence_of((bright, 0.9), (faint, 0.7)), (bright, 600), (between, trough), (faint, 50), noise=0.5)
    left = drop_artefacts(graph_of(bright, faint), evidence)
    assert left.lines.at(2 * np.arange(len(left))).tolist() == [[20, 60], [20, 67]][:lines]


@pytest.mark.parametrize(("sure", "height", "stays"), [(0.4, 0, False), (0.4, 60, True), (0.8, 0, True)])
@pytest.mark.parametrize("turned", [False, True])
def test_a_stretch_along_the_border_needs_light_or_sure_evidence(sure, height, stays, turned):
    line = np.array([(60, 40), (0, 80), (0, 120), (60, 160)])
    line = 255 - line[:, ::-1] if turned else line
    evidence = lit(evidence_of((line, sure)), (line[:2], 60), (line[1:3], height), (line[2:], 60), noise=10)
    evidence = replace(evidence, pixels=evidence.pixels if height else picture().astype(np.float32))
    graph = graph_of(line)
    left = drop_artefacts(graph, evidence)
    assert len(left) == 2 - stays
    assert left.lengths.sum() == pytest.approx(graph.lengths.sum() - 45 * (not stays), abs=5)


@pytest.mark.parametrize("quality", [30, 50, 75, 90])
def test_the_bands_of_a_compressed_ground_are_not_traced_and_a_faint_neurite_on_it_is(quality):
    y, x = np.indices((384, 384))
    ground = 60 + 0.2 * x + 0.05 * y + np.random.default_rng(0).normal(0, 0.4, (1, 384))
    ground += 50 * np.exp(-((x - 90) ** 2 + (y - 300) ** 2) / 900)
    line = [(30, 40), (350, 90)]
    for lines in ([], [line]):
        pixels = np.rint(ground + (picture(lines, shape=ground.shape, noise=0) - BACKGROUND) / 25).astype(np.uint8)
        pixels = cv2.imdecode(cv2.imencode(".jpg", pixels, [cv2.IMWRITE_JPEG_QUALITY, quality])[1], 0)
        result = analyze(pixels, modality="fluorescence", polarity="bright")
        assert result.summary["neurite_length"] == pytest.approx(324 * len(lines), abs=10)
    assert share_near(traced(result), np.linspace(*line, 400)) > 0.95
