"""Each condition as a percentage of the control, with an interval and a p-value that allow for how many there are.

Cultures and plates differ by factors, and scatter grows with the mean, so the test is made on logarithms.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from fiji_rrs.result import Row
from fiji_rrs.screen.statistics import controls, dunnett

ALPHA = 0.05
NEAR_ZERO = 2.0  # percent of the control, under which a logarithm is mostly noise, and would swamp the other conditions
BOUNDED = ("degeneration_index",)  # it scatters least near 0 and 1, so conditions share no one scatter on any scale
NO_SCATTER = "none: too few replicates, or none differ"


class Sample(NamedTuple):
    """A condition's replicates."""

    values: np.ndarray
    percentages: np.ndarray  # NaN where the control is 0
    blocks: list[str]


def effects(rows: list[Row], columns: dict[str, str]) -> Iterator[Row]:
    """The rows of effects.csv for one family of replicates, which `controls.add_percentages` has been run on."""
    rows = controls.in_order(rows)
    reference, blocks = controls.reference(rows), controls.blocks(rows)
    is_control = [controls.condition_of(row) in reference for row in rows]
    versus = " and ".join(sorted(name for name, _ in reference))
    units = {controls.condition_of(row): row["concentration_unit"] for row in rows}
    replicate = "well" if "well" in rows[0] else "culture"
    about = {"versus_treatment": versus, "versus_concentration": next(iter(reference))[1], "replicate": replicate}
    for measure, column in columns.items():
        known = [own for own in zip(rows, blocks, is_control, strict=True) if own[0][column] is not None]
        usable, members = {block for _, block, control in known if control}, defaultdict(list)
        for row, block, control in (own for own in known if own[1] in usable):
            members[None if control else controls.condition_of(row)].append((row, block))
        samples = {key: _sample(own, measure, column) for key, own in members.items()}
        control_sample = samples.pop(None, None)
        found = {}
        if control_sample:
            tested = compared(control_sample, list(samples.values()), replicate, measure in BOUNDED)
            found = dict(zip(samples, tested, strict=True))
        for key in (key for key in units if key not in reference):
            named = {"treatment": key[0], "concentration": key[1], "concentration_unit": units[key], "measure": measure}
            yield (
                about
                | named
                | found.get(key, {"replicate_count": 0, "test": "none: no value, or no control beside it"})
            )


def compared(control: Sample, samples: list[Sample], replicate: str, is_bounded: bool = False) -> list[Row]:
    """The 5% is shared out between Dunnett's test and any conditions that are too near zero for it."""
    logged = [i for i, own in enumerate(samples) if _has_logarithms(own) and _has_logarithms(control)]
    found = {}
    if logged and not is_bounded:
        rows = _by_dunnett([control, *(samples[i] for i in logged)], len(logged) / len(samples), replicate)
        found = dict(zip(logged, rows, strict=True))
    return [
        {"mean": float(own.values.mean()), "versus_mean": float(control.values.mean())}
        | {"replicate_count": len(own.values), "versus_replicate_count": len(control.values)}
        | (found.get(i) or _by_welch(control, own, len(samples), replicate, is_bounded))
        for i, own in enumerate(samples)
    ]


def _has_logarithms(sample: Sample) -> bool:
    """A net intensity can be negative, and is still a positive percentage of a negative control."""
    return bool((sample.percentages >= NEAR_ZERO).all() and (sample.values > 0).all())


def _sample(members: list[tuple[Row, str]], measure: str, column: str) -> Sample:
    values, percentages = np.array([(row[column], row[f"{measure}_percent"]) for row, _ in members], float).T
    return Sample(values, percentages, [block for _, block in members])


def _by_dunnett(samples: list[Sample], share: float, replicate: str) -> Iterator[Row]:
    condition = np.repeat(np.arange(len(samples)), [len(sample.values) for sample in samples])
    names, block = np.unique([name for sample in samples for name in sample.blocks], return_inverse=True)
    logs = np.log(np.concatenate([sample.values for sample in samples]))
    found = dunnett.contrasts(logs, condition, block, ALPHA * share)
    test = "Dunnett" if len(samples) - 1 <= dunnett.MOST_EXACT else "Šidák"
    test += (", within plates" if replicate == "well" else ", within cultures") * (len(names) > 1)
    for i, difference in enumerate(found.difference):
        row: Row = {"percent": float(100 * np.exp(difference)), "test": NO_SCATTER}
        if found.margin is not None and found.p_value is not None:
            low, high = 100 * np.exp(np.minimum(difference + found.margin[i] * np.array([-1, 1]), 700))
            p_value = min(float(found.p_value[i]) / share, 1.0)
            row |= {"percent_low": float(low), "percent_high": float(high), "p_adjusted": p_value, "test": test}
        yield row


def _by_welch(control: Sample, sample: Sample, tests: int, replicate: str, is_bounded: bool) -> Row:
    """Welch's test with Bonferroni's correction, and Fieller's interval.

    A bounded measure's control is near 0, where a ratio is unsteady, so it also gets the difference.
    """
    is_scaled = replicate == "well" and not is_bounded and not np.isnan(control.percentages).any()
    own, other = (one.percentages if is_scaled else one.values for one in (sample, control))
    mean, base = float(own.mean()), float(other.mean())
    row: Row = {"percent": 100 * mean / base if base else None, "test": NO_SCATTER}
    if len(other) < 2:
        return row
    lender = own if np.ptp(own) else other  # with one value, or equal ones, it borrows the control's scatter
    variances = np.array([lender.var(ddof=1) / len(own), other.var(ddof=1) / len(other)])
    if variances.sum() <= 1e-20 * (mean**2 + base**2):
        return row

    def freedom(ratio: float) -> float:
        parts = variances * [1, ratio**2]
        if lender is other or not parts.any():
            return len(other) - 1
        return float(parts.sum() ** 2 / (parts**2 / [len(own) - 1, len(other) - 1]).sum())

    p_value = 2 * special.stdtr(freedom(1), -abs(mean - base) / np.sqrt(variances.sum()))
    row |= {"p_adjusted": min(float(p_value) * tests, 1.0), "test": "Welch"}
    if is_bounded:
        margin = float(-special.stdtrit(freedom(1), ALPHA / tests / 2) * np.sqrt(variances.sum()))
        row |= {"difference_low": mean - base - margin, "difference_high": mean - base + margin}
    if base:
        spread, base_spread = special.stdtrit(freedom(mean / base), ALPHA / tests / 2) ** 2 * variances
        if (firmness := base**2 - base_spread) > 0:  # or else the control may be 0, and the interval has no end
            reach = np.sqrt(base_spread * mean**2 + spread * firmness)
            low, high = 100 * (mean * base + np.array([-reach, reach])) / firmness
            least = 0.0 if min(own.min(), other.min()) >= 0 else -np.inf
            row |= {"percent_low": max(float(low), least), "percent_high": float(high)}
    return row
