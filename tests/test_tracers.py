"""The exploratory, non-maximum and threshold methods."""

import numpy as np
import pytest
from drawing import NEURON, along, circle, counts, picture, share_near, spoke, traced

from fiji_rrs import SettingsError, analyze

CLASSICAL = ["exploratory", "nms", "threshold"]


@pytest.mark.parametrize("method", CLASSICAL)
@pytest.mark.parametrize("evidence", [None, "learned"])
def test_neuron_gets_its_tree(neuron, method, evidence):
    result = analyze(neuron, method=method, evidence=evidence)
    assert counts(result) == (1, 4, 2, 3, 1)
    assert share_near(traced(result), np.vstack([along(line) for line in NEURON["lines"]]), 2) > 0.93


@pytest.mark.parametrize("method", CLASSICAL)
@pytest.mark.parametrize("line", [spoke(0, 180), spoke(22, 180), spoke(135, 180), circle(128, 128, 70)])
def test_length_in_any_direction(method, line):
    expected = np.hypot(*np.diff(line, axis=0).T).sum()
    assert analyze(picture([line]), method=method).summary["neurite_length"] == pytest.approx(expected, rel=0.07)


@pytest.mark.parametrize("method", CLASSICAL)
@pytest.mark.parametrize("shape", [(256, 256), (1, 1), (3, 40)])
def test_noise_is_not_traced(method, shape):
    assert analyze(picture(shape=shape), method=method).summary["neurite_length"] == 0


def test_violations_carry_a_template_over_a_gap():
    broken = picture([[(20, 128), (110, 128)], [(135, 128), (236, 128)]])
    pieces = [len(analyze(broken, method="exploratory", max_gap=0, stop_violations=n).traces) for n in (1, 10)]
    assert pieces == [2, 1]


def test_nms_links_a_dim_gap_only_if_its_quality_allows():
    from fiji_rrs.settings import Settings
    from fiji_rrs.tracers.nms import trace_nms

    relief = np.zeros((40, 100), np.float32)
    relief[20, 10:90] = 10
    relief[20, 45:55] = 4
    strict = {"method": "nms", "smoothing": 0, "line_contrast": 5}
    linked = [trace_nms(relief, Settings(**strict, link_quality=q))[20, 45:55].all() for q in (0.3, 0.9)]
    assert linked == [True, False]


def test_a_global_threshold_is_a_grey_value():
    pixels = np.maximum(picture([spoke(0, 150, (128, 60))]), picture([spoke(0, 100, (128, 190))]) // 2 + 100)
    lengths = [
        analyze(pixels, method="threshold", threshold_level=t).summary["neurite_length"] for t in (280, 420, 900)
    ]
    assert lengths == pytest.approx([250, 150, 0], abs=6)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"min_template": 20}, r"min_template \(20\) cannot exceed max_template"),
        ({"max_step": 11}, "cannot exceed min_template"),
        ({"template_turns": 4}, "odd"),
        ({"evidence": "shearlet"}, "needs a classifier"),
    ],
)
def test_constraints(neuron, settings, message):
    with pytest.raises(SettingsError, match=message):
        analyze(neuron, **settings)
