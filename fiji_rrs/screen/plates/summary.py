"""wells.csv, and the statistics that are made from it."""

from __future__ import annotations

import statistics as averages
from collections import defaultdict

from fiji_rrs.files.writing.names import natural
from fiji_rrs.result import Row
from fiji_rrs.screen.plates.listing import OWN_COLUMNS
from fiji_rrs.screen.plates.plate_map import PlateMap, unused_name

ADDED_UP = (
    "soma_count",
    "soma_area",
    "neurite_length",
    "neurite_area",
    "root_count",
    "tip_count",
    "branch_point_count",
)
PER_CELL = (
    "neurite_length_per_cell",
    "segment_count_per_cell",
    "root_count_per_cell",
    "tip_count_per_cell",
    "branch_point_count_per_cell",
    "max_layer_per_cell",
    "longest_neurite_per_cell",
    "neurite_area_per_cell",
    "growing_share",
)
AVERAGED = ("neurite_density", "neurite_net_intensity", "doubtful_share", "alignment", "other_cell_count")
PER_SOMA = "neurite_length_per_soma"
TESTED = {
    name: f"{name}_{'mean' if name in ADDED_UP else 'pooled'}"
    for name in ("neurite_length", PER_SOMA, *PER_CELL, *ADDED_UP)
}
"""The measures that get statistics, each with the column of wells.csv that stands for it."""

_WELL = ("plate", "well", "frame", "time", *OWN_COLUMNS, "unit", "field_count", "failed_count", "flagged_count")
_MEASURE = ("measure", "summary", "frame", "unit")
COLUMNS = {
    "wells": _WELL,
    "dose_response": (
        "treatment", *_MEASURE, "ic50", "ic50_low", "ic50_high", "concentration_unit", "hill", "top", "bottom",
        "r_squared", "p_value", "well_count", "status",
    ),
    "z_prime": (
        "plate", *_MEASURE, "z_prime", "negative_mean", "negative_sd", "negative_count", "positive_mean", "positive_sd",
        "positive_count",
    ),
    "comparisons": (
        "treatment", "concentration", "versus_treatment", "versus_concentration", *_MEASURE, "mean", "versus_mean",
        "well_count", "versus_well_count", "p_value", "p_holm",
    ),
}  # fmt: skip


def wells(images: list[Row], failures: list[Row], plate_map: PlateMap) -> list[Row]:
    groups = defaultdict(list)
    for row in (row for row in images if row["well"]):
        groups[row["plate"], row["well"], row["frame"], row["unit"]].append(row)
    failed: dict[tuple[str, str], int] = defaultdict(int)
    for row in (row for row in failures if row["well"]):
        failed[row["plate"], row["well"]] += 1
    for plate, well in failed.keys() - {key[:2] for key in groups}:
        groups[plate, well, None, ""] = []

    rows = []
    for key in sorted(groups, key=lambda key: (natural(key[0]), len(key[1]), key[1], key[2] or 0, key[3])):
        (plate, well, frame, unit), fields = key, groups[key]
        listed, measures = plate_map.of(plate, well), _measures(fields)
        counts = (len(fields), failed.get((plate, well), 0), sum(bool(row["flags"]) for row in fields))
        values = (plate, well, frame, _mean(fields, "time"), *map(listed.get, OWN_COLUMNS), unit, *counts)
        row = dict(zip(_WELL, values, strict=True))
        taken = {*row, *measures}
        row |= {unused_name(name, taken): listed.get(name) for name in plate_map.columns[len(OWN_COLUMNS) :]}
        rows.append(row | measures)
    return rows


def statistics(wells: list[Row]) -> dict[str, list[Row]]:
    """Each frame and unit by itself."""
    tables: dict[str, list[Row]] = {name: [] for name in COLUMNS if name != "wells"}
    groups = defaultdict(list)
    for row in wells:
        if row["treatment"] is not None and row["field_count"]:
            groups[row["frame"] or 0, row["unit"]].append(row)
    for (frame, unit), group in sorted(groups.items()):
        from fiji_rrs.screen.plates import contrasts, dose  # slow to import, and only a plate map needs them

        made = {"dose_response": dose.curves, "z_prime": contrasts.z_primes, "comparisons": contrasts.comparisons}
        for name, make in made.items():
            for row in make(group, TESTED):
                row |= {"summary": TESTED[row["measure"]].rpartition("_")[2], "frame": frame or None, "unit": unit}
                tables[name].append({column: row.get(column) for column in COLUMNS[name]})
    return tables


def _measures(fields: list[Row]) -> Row:
    somata = sum(row["soma_count"] for row in fields)
    row: Row = {}
    for name in ADDED_UP:
        row[f"{name}_mean"] = _mean(fields, name)
        row[f"{name}_total"] = sum(field[name] for field in fields) if fields else None
    row[f"{PER_SOMA}_pooled"] = row["neurite_length_total"] / somata if somata else None
    for name in PER_CELL:
        row[f"{name}_mean"] = _mean(fields, name)
        row[f"{name}_pooled"] = sum(f[name] * f["soma_count"] for f in fields) / somata if somata else None
    return row | {f"{name}_mean": _mean(fields, name) for name in AVERAGED}


def _mean(fields: list[Row], name: str) -> float | None:
    values = [row[name] for row in fields if row[name] is not None]
    return averages.fmean(values) if values else None
