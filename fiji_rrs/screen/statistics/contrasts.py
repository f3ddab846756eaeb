"""Z′ between a plate's controls, and permutation tests between conditions."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations

import numpy as np

from fiji_rrs.result import Row
from fiji_rrs.screen.plates.plate_map import NEGATIVE, POSITIVE
from fiji_rrs.screen.statistics import controls

PERMUTATIONS = 9_999  # all of them are taken if there are no more than this
ALL_PAIRS_UP_TO = 6  # conditions; more are each compared with the reference only


def z_primes(wells: list[Row], columns: dict[str, str]) -> Iterator[Row]:
    """Without negative controls, the wells at concentration 0 stand for them."""
    for plate in dict.fromkeys(row["plate"] for row in wells):
        own = [row for row in wells if row["plate"] == plate]
        groups = {NEGATIVE: controls.untreated(own), POSITIVE: [row for row in own if row["control"] == POSITIVE]}
        for measure, column in columns.items():
            values = {kind: _values(group, column) for kind, group in groups.items()}
            if min(map(len, values.values())) < 2:
                continue
            row: Row = {"plate": plate, "measure": measure}
            for kind, some in values.items():
                row |= {
                    f"{kind}_mean": float(some.mean()),
                    f"{kind}_sd": float(some.std(ddof=1)),
                    f"{kind}_count": len(some),
                }
            apart = abs(row["positive_mean"] - row["negative_mean"])
            yield row | {"z_prime": 1 - 3 * (row["positive_sd"] + row["negative_sd"]) / apart if apart else None}


def comparisons(wells: list[Row], columns: dict[str, str]) -> Iterator[Row]:
    conditions = defaultdict(list)
    for row in sorted(wells, key=lambda row: (row["treatment"], row["concentration"] or 0)):
        conditions[controls.condition_of(row)].append(row)
    untreated = set(map(controls.condition_of, controls.untreated(wells)))
    order = sorted(conditions, key=lambda key: (key not in untreated, key in untreated and -len(conditions[key])))
    pairs = list(combinations(order, 2)) if len(order) <= ALL_PAIRS_UP_TO else [(order[0], key) for key in order[1:]]
    for measure, column in columns.items():
        values = {key: _values(group, column) for key, group in conditions.items()}
        rows: list[Row] = [
            {"treatment": key[0], "concentration": key[1]}
            | {"versus_treatment": versus[0], "versus_concentration": versus[1]}
            | {"measure": measure, "mean": float(values[key].mean()), "versus_mean": float(values[versus].mean())}
            | {"well_count": len(values[key]), "versus_well_count": len(values[versus])}
            | {"p_value": permutation_test(values[key], values[versus])}
            for versus, key in pairs
            if min(len(values[key]), len(values[versus])) > 1
        ]
        least = [_least_p(row["well_count"], row["versus_well_count"]) for row in rows]
        for row, p_holm, p_least in zip(rows, _holm([row["p_value"] for row in rows]), _holm(least), strict=True):
            yield row | {"p_holm": p_holm, "p_holm_least": p_least}


def _holm(p_values: list[float]) -> list[float]:
    corrected, highest = [0.0] * len(p_values), 0.0
    for rank, i in enumerate(sorted(range(len(p_values)), key=p_values.__getitem__)):
        corrected[i] = highest = max(highest, min((len(p_values) - rank) * p_values[i], 1.0))
    return corrected


def _least_p(one: int, other: int) -> float:
    """The least p-value that groups of these sizes can give. For equal sizes it doubles, since they can be swapped."""
    ways = math.comb(one + other, one)
    return 1 / (PERMUTATIONS + 1) if ways > PERMUTATIONS else (1 + (one == other)) / ways


def permutation_test(one: np.ndarray, other: np.ndarray) -> float:
    """Two-sided: the share of relabellings whose means differ at least as much. The given one is among them."""
    values = np.r_[one, other] - np.r_[one, other].mean()
    sums = np.abs(_relabellings(len(values), len(one)) @ values)
    return float(np.mean(sums >= sums[0] - 1e-12 * np.abs(values).sum()))


@lru_cache(maxsize=8)
def _relabellings(count: int, chosen: int) -> np.ndarray:
    """Rows of 0 and 1, the first of which picks the first `chosen`."""
    first = np.arange(count) < chosen
    if math.comb(count, chosen) > PERMUTATIONS:
        return np.vstack([first, np.random.default_rng(0).permuted(np.tile(first, (PERMUTATIONS, 1)), axis=1)]) * 1.0
    rows = np.zeros((math.comb(count, chosen), count))
    np.put_along_axis(rows, np.array(list(combinations(range(count), chosen))), 1, axis=1)
    return rows


def _values(wells: list[Row], column: str) -> np.ndarray:
    return np.array([row[column] for row in wells if row[column] is not None], float)
