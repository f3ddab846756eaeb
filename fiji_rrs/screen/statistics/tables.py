"""The tables of statistics, from the rows of wells.csv or cultures.csv."""

from __future__ import annotations

from collections import defaultdict

from fiji_rrs.files.writing.names import natural
from fiji_rrs.result import Row
from fiji_rrs.screen.experiment.replicates import tested
from fiji_rrs.screen.statistics import controls

_MEASURE = ("measure", "summary", "frame", "unit")
_CONDITION = ("treatment", "concentration", "concentration_unit", "versus_treatment", "versus_concentration", "subset")
COLUMNS = {
    "effects": (
        *_CONDITION, *_MEASURE, "percent", "percent_low", "percent_high", "p_adjusted", "test", "mean", "versus_mean",
        "replicate", "replicate_count", "versus_replicate_count", "difference_low", "difference_high",
    ),
    "hits": (
        *_CONDITION, "frame", "unit", "verdict", "outgrowth_percent", "outgrowth_percent_low", "outgrowth_percent_high",
        "outgrowth_p_adjusted", "cells_percent", "cells_percent_low", "cells_percent_high", "cells_p_adjusted",
        "replicate", "replicate_count",
    ),
    "dose_response": (
        "treatment", *_MEASURE, "ic50", "ic50_low", "ic50_high", "concentration_unit", "hill", "top", "bottom",
        "r_squared", "p_value", "well_count", "status", "subset",
    ),
    "z_prime": (
        "plate", *_MEASURE, "z_prime", "negative_mean", "negative_sd", "negative_count", "positive_mean", "positive_sd",
        "positive_count", "subset",
    ),
    "comparisons": (
        "treatment", "concentration", "versus_treatment", "versus_concentration", *_MEASURE, "mean", "versus_mean",
        "well_count", "versus_well_count", "p_value", "p_holm", "p_holm_least", "subset",
    ),
}  # fmt: skip


def families(replicates: list[Row]) -> list[list[Row]]:
    """Group the replicates that are compared with each other: those of one subset, frame and unit, unless excluded."""
    found = defaultdict(list)
    for row in replicates:
        if row["treatment"] is not None and row["field_count"] and not row.get("excluded_because"):
            found[natural(row["subset"]), row["subset"], row["frame"] or 0, row["unit"]].append(row)
    return [found[key] for key in sorted(found)]


def statistics(replicates: list[Row]) -> dict[str, list[Row]]:
    """Make each table of `COLUMNS`. It also fills in the replicates' own `_percent` columns."""
    tables: dict[str, list[Row]] = {name: [] for name in COLUMNS}
    for family in families(replicates):
        from fiji_rrs.screen.statistics import contrasts, dose, effects, hits  # slow to import, and not always needed

        columns = tested(family[0])
        controls.add_percentages(family, columns)
        made = {
            "effects": (found := list(effects.effects(family, columns))),
            "hits": list(hits.hits(found)),
            "dose_response": list(dose.curves(family, columns)),
            "z_prime": list(contrasts.z_primes(family, columns)) if "well" in family[0] else [],
            "comparisons": list(contrasts.comparisons(family, columns)),
        }
        if len({row.get("plate") for row in family}) > 1:
            percentages = {measure: f"{measure}_percent" for measure in columns}
            made["dose_response"] += [row | {"summary": "percent"} for row in dose.curves(family, percentages)]
        shared = {name: family[0][name] for name in ("subset", "frame", "unit")}
        for name, rows in made.items():
            for row in rows:
                whole = {"summary": columns[row["measure"]].rpartition("_")[2]} | row | shared
                tables[name].append({column: whole.get(column) for column in COLUMNS[name]})
    return tables
