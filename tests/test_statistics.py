from collections import defaultdict

import numpy as np
import pytest
from scipy import optimize, stats

from fiji_rrs.screen.experiment import replicates
from fiji_rrs.screen.experiment.design import Design
from fiji_rrs.screen.plates.plate_map import PlateMap
from fiji_rrs.screen.statistics import contrasts, dose
from fiji_rrs.screen.statistics.tables import statistics

DOSES = np.repeat([0, 1, 3, 10, 30, 100, 300, 1000], 3).astype(float)


def logistic(doses, start, end, ic50, hill):
    return end + (start - end) / (1 + (doses / ic50) ** hill)


def noisy(seed, *parameters):
    return logistic(DOSES, *parameters) + np.random.default_rng(seed).normal(0, 5, len(DOSES))


@pytest.mark.parametrize(("start", "end"), [(100, 20), (30, 120)])
def test_fit_agrees_with_scipy(start, end):
    values = noisy(0, start, end, 42, 1.3)
    (first, last, ic50, hill), _ = optimize.curve_fit(logistic, DOSES, values, (start, end, 30, 1))
    found = dose.fit(DOSES, values)
    expected = (ic50, np.sign(end - start) * hill, max(first, last), min(first, last))
    assert (found["ic50"], found["hill"], found["top"], found["bottom"]) == pytest.approx(expected, rel=0.01)


def test_exact_data():
    assert dose.fit(DOSES, logistic(DOSES, 100, 0, 42, 2))["ic50"] == pytest.approx(42, rel=1e-3)


def test_the_interval_holds_the_truth_95_times_in_100():
    fits = [dose.fit(DOSES, noisy(seed, 100, 20, 42, 1.3)) for seed in range(150)]
    assert 0.9 < np.mean([found["ic50_low"] < 42 < found["ic50_high"] for found in fits]) < 0.99


@pytest.mark.parametrize(
    ("doses", "values", "why"),
    [
        (DOSES[:9], DOSES[:9], "4 concentrations"),
        (DOSES, np.full(24, 3.3), "same value"),
        (DOSES, noisy(1, 100, 100, 42, 1), "no significant change"),
        (DOSES, 20 + DOSES / 10, "above the highest"),
        (DOSES, noisy(1, 100, 10, 0.05, 1), "below the lowest"),
    ],
)
def test_no_fit_says_why(doses, values, why):
    found = dose.fit(doses, values)
    assert "ic50" not in found and why in found["status"]


@pytest.mark.parametrize("count", [4, 12])
def test_permutation_test_agrees_with_scipy(count):
    one, other = np.random.default_rng(2).normal([[0], [0.8]], 1, (2, count))
    peer = stats.permutation_test((one, other), lambda a, b: a.mean() - b.mean(), rng=0).pvalue
    assert contrasts.permutation_test(one, other) == pytest.approx(peer, abs=1e-12 if count == 4 else 0.02)


def field(well, somata, length):
    row = defaultdict(float, plate="p", well=well, frame=None, time=None, unit="um", flags="", soma_count=somata)
    return row | {"neurite_length": length, "neurite_length_per_cell": length / somata}


def test_mean_over_fields_and_ratio_of_totals_are_apart():
    (well,) = replicates.wells([field("A01", 1, 100), field("A01", 9, 90)], [], Design())
    assert (well["neurite_length_per_cell_mean"], well["neurite_length_per_cell_pooled"]) == (55, 19)
    assert (well["neurite_length_mean"], well["neurite_length_total"], well["field_count"]) == (95, 190, 2)


def test_wells_are_the_replicates_of_z_prime_and_the_test():
    lengths = {"A01": 90, "A02": 100, "A03": 110, "B01": 8, "B02": 10, "B03": 12}
    listed = [
        {"plate": "", "well": well, "treatment": well[0], "concentration": None, "concentration_unit": ""}
        | {"control": "negative" if well < "B" else "positive", "unit": "the user's own"}
        for well in lengths
    ]
    wells = replicates.wells(
        [field(w, 50, length) for w, length in lengths.items() for _ in range(9)], [], Design(PlateMap(listed))
    )
    assert (wells[0]["unit"], wells[0]["map_unit"]) == ("um", "the user's own")
    tables = statistics(wells)
    assert tables["z_prime"][0]["z_prime"] == pytest.approx(1 - 3 * (10 + 2) / 90)
    first = tables["comparisons"][0]
    assert (first["treatment"], first["versus_treatment"], first["well_count"], first["p_value"]) == ("B", "A", 3, 0.1)
    assert first["p_holm_least"] == 0.1 and tables["effects"][0]["p_adjusted"] < 0.001


def test_a_field_with_no_value_for_a_measure_does_not_count_in_it():
    earlier = field("A01", 9, 90) | {"tip_count": None, "tip_count_per_cell": None}
    (well,) = replicates.wells(
        [field("A01", 1, 100) | {"tip_count": 4, "tip_count_per_cell": 4}, earlier], [], Design()
    )
    assert (well["tip_count_total"], well["tip_count_mean"], well["tip_count_per_cell_pooled"]) == (4, 4, 4)
