"""Effects, their intervals and the hit list, from replicates' values."""

import numpy as np
import pytest
from scipy import stats

from fiji_rrs.screen.experiment.replicates import TESTED
from fiji_rrs.screen.statistics import controls, dunnett, effects
from fiji_rrs.screen.statistics.tables import statistics


def replicate(treatment, value, **more):
    row = {"treatment": treatment, "concentration": None, "concentration_unit": "", "x": value, "x_percent": None}
    return row | {"control": "negative" * (treatment == "DMSO")} | more


def wells(plate="p", **values):
    return [replicate(name, value, plate=plate, well="") for name, own in values.items() for value in own]


def cultures(**values):
    return [replicate(name, value, culture=str(i)) for name, own in values.items() for i, value in enumerate(own)]


def found(rows):
    controls.add_percentages(rows, {"x": "x"})
    return {row["treatment"]: row for row in effects.effects(rows, {"x": "x"})}


def test_on_one_plate_it_is_scipys_dunnett_on_logarithms():
    rng = np.random.default_rng(1)
    values = {"DMSO": rng.lognormal(0, 0.2, 6), "a": rng.lognormal(-0.4, 0.2, 3), "b": rng.lognormal(0.2, 0.2, 4)}
    values["c"] = rng.lognormal(0, 0.2, 2)
    control, *others = map(np.log, values.values())
    peer, own = stats.dunnett(*others, control=control, random_state=0), found(wells(**values)).values()
    assert [row["p_adjusted"] for row in own] == pytest.approx(peer.pvalue, rel=0.06)
    for name, limits in zip(("percent_low", "percent_high"), peer.confidence_interval(), strict=True):
        assert [row[name] for row in own] == pytest.approx(100 * np.exp(limits), rel=0.005)


def test_two_conditions_of_the_same_cultures_get_the_ratio_paired_t_test():
    control, treated = [100, 300, 50, 900], [52, 140, 27, 430]
    row = found(cultures(DMSO=control, a=treated))["a"]
    assert row["p_adjusted"] == pytest.approx(stats.ttest_rel(np.log(treated), np.log(control)).pvalue)
    assert (row["test"], row["replicate"], row["replicate_count"]) == ("Dunnett, within cultures", "culture", 4)
    unpaired = found(cultures(DMSO=control[:3], a=treated))["a"]
    assert unpaired["p_adjusted"] == pytest.approx(stats.ttest_ind(np.log(treated), np.log(control[:3])).pvalue)


def test_unbalanced_blocks_agree_with_plain_least_squares():
    condition, block = np.array([0, 0, 1, 1, 1, 0, 1, 0, 0, 0, 1]), np.array([0, 0, 0, 0, 0, 1, 1, 2, 2, 2, 2])
    values = np.random.default_rng(0).normal(condition + 3 * block)
    matrix = np.c_[condition, np.eye(3)[block]]
    (slope, *_), (squares,), *_ = np.linalg.lstsq(matrix, values)
    error = np.sqrt(squares / 7 * np.linalg.inv(matrix.T @ matrix)[0, 0])
    own = dunnett.contrasts(values, condition, block, 0.05)
    assert (*own.difference, *own.margin) == pytest.approx((slope, stats.t.ppf(0.975, 7) * error))


def test_each_plate_is_held_against_its_own_control():
    rows = wells(DMSO=[99, 101], a=[49, 51]) + wells("q", DMSO=[990, 1010], b=[490, 510]) + wells("r", c=[1, 2])
    own = found(rows)
    assert [row["x_percent"] for row in rows] == pytest.approx([99, 101, 49, 51] * 2 + [None] * 2)
    assert (own["a"]["percent"], own["b"]["percent"]) == pytest.approx((50, 50), abs=0.1)
    assert "percent" not in own["c"] and "no control" in own["c"]["test"]


def test_values_near_zero_get_welchs_test_and_leave_the_others_their_power():
    values = {"DMSO": [95, 100, 110, 97], "a": [70, 75, 72, 66], "dead": [0, 1, 0.01, 0]}
    own = found(wells(**values))
    peer = stats.ttest_ind(values["dead"], values["DMSO"], equal_var=False).pvalue
    assert own["dead"]["test"] == "Welch" and own["dead"]["p_adjusted"] == pytest.approx(2 * peer)
    assert own["dead"]["percent_low"] == 0 and 0.25 < own["dead"]["percent_high"] < 2 and own["a"]["p_adjusted"] < 0.001
    assert found(wells(DMSO=[0, 0, 0], a=[5, 6, 7]))["a"]["percent"] is None
    assert found(wells(DMSO=[20, 25, 30], a=[0, 0, 0]))["a"]["percent_high"] > 10


def test_a_bounded_measure_gets_the_interval_of_its_difference():
    values, name = {"DMSO": [0.02, 0.01, 0.2], "cut": [0.8, 0.9, 0.85]}, "degeneration_index"
    rows = [row | {f"{name}_percent": None} for row in wells(**values)]
    controls.add_percentages(rows, {name: "x"})
    (row,), peer = effects.effects(rows, {name: "x"}), stats.ttest_ind(values["cut"], values["DMSO"], equal_var=False)
    own = row["difference_low"], row["difference_high"], row["p_adjusted"]
    assert own == pytest.approx((*peer.confidence_interval(), peer.pvalue)) and "percent_low" not in row


@pytest.mark.parametrize("rows", [cultures(DMSO=[4], a=[2]), wells(DMSO=[4, 4], a=[2, 2])])
def test_with_no_scatter_to_go_by_there_is_no_p(rows):
    row = found(rows)["a"]
    assert row["percent"] == pytest.approx(50) and "p_adjusted" not in row and row["test"].startswith("none")


@pytest.mark.parametrize("make", [wells, cultures])
def test_false_positives_stay_at_5_in_100(make):
    rng, false = np.random.default_rng(0), []
    for _ in range(1000):
        values = rng.normal(100, 15, (3, 3)) * (rng.lognormal(0, 0.5, 3) if make is cultures else 1)
        own = found(make(DMSO=values[0], a=values[1], b=values[2])).values()
        false.append(any(row["p_adjusted"] < 0.05 for row in own))
        assert false[-1] != all(row["percent_low"] < 100 < row["percent_high"] for row in own)
    assert 0.035 < np.mean(false) < 0.065


def whole_row(treatment, length, cells, **more):
    row = replicate(treatment, None, plate="p", well="", subset="", frame=None, unit="um", field_count=1)
    row |= dict.fromkeys([*TESTED.values(), *(f"{name}_percent" for name in TESTED)])
    return row | {"neurite_length_per_soma_pooled": length if cells else None, "soma_count_mean": cells} | more


def test_a_poison_is_not_taken_for_an_inhibitor():
    planted = {"DMSO": (1, 1), "inhibitor": (0.4, 1), "poison": (0.4, 0.3), "lethal": (0, 0), "inert": (1, 1)}
    planted["factor"] = (2, 1)
    rows = [whole_row(name, a * k, b * k) for name, (a, b) in planted.items() for k in (95, 100, 108)]
    assert {row["treatment"]: row["verdict"] for row in statistics(rows)["hits"]} == {
        "inhibitor": "less outgrowth",
        "poison": "fewer cells",
        "lethal": "fewer cells",
        "inert": "no clear change",
        "factor": "more outgrowth",
    }


def test_a_dose_curve_over_several_plates_is_also_fitted_to_percentages():
    rows = [
        whole_row("a" if dose else "DMSO", vigour * k / (1 + dose / 30), 5, plate=str(vigour), concentration=dose)
        for vigour in (1, 4)
        for dose in (0, 3, 10, 30, 100, 300)
        for k in (99, 101)
    ]
    fits = {r["summary"]: r for r in statistics(rows)["dose_response"] if r["measure"] == "neurite_length_per_soma"}
    assert (fits["percent"]["ic50"], fits["percent"]["top"]) == pytest.approx((30, 100), rel=0.02)
    assert set(fits) == {"percent", "pooled"}


@pytest.mark.parametrize(("control", "percent"), [([-10, -11, -9], 50), ([10, 11, 9], -50)])
def test_negative_intensities_get_an_effect_within_its_interval(control, percent):
    row = found(wells(DMSO=control, a=[-5, -5.5, -4.5]))["a"]
    assert row["test"] == "Welch" and row["percent"] == pytest.approx(percent)
    assert row["percent_low"] < percent < row["percent_high"]
