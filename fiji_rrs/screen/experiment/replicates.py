"""wells.csv and cultures.csv: the images of each replicate, summed up."""

from __future__ import annotations

import statistics as averages
from collections import defaultdict

from fiji_rrs.files.writing.names import natural
from fiji_rrs.result import Row
from fiji_rrs.screen.experiment.design import Design
from fiji_rrs.screen.plates.listing import OWN_COLUMNS
from fiji_rrs.screen.plates.plate_map import unused_name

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
    "axon_length_per_cell",
    "dendrite_length_per_cell",
    "axon_branch_point_count_per_cell",
    "dendrite_branch_point_count_per_cell",
    "dendrite_count_per_cell",
    "polarised_share",
    "soma_area_per_cell",
    "field_area_per_cell",
)
PER_LENGTH = ("neurite_net_intensity", "alignment")  # a field with no neurites has a 0 for these, which must not count
OF_EXPLANTS = tuple(f"outgrowth_{name}_per_cell" for name in ("length", "reach", "max_reach", "area", "count"))
OF_STACKS = ("soma_volume_per_cell", "field_volume_per_cell")
OF_DEGENERATION = ("degeneration_index", "bead_density", "whole_length")
CORRECTED = ("edited_count", "excluded_count")  # of cells; empty in rows from release 0.1
AVERAGED = ("neurite_density", "neurite_net_intensity", "doubtful_share", "alignment", "other_cell_count")
OF_CLUSTERS = ("cluster_count", "mean_cluster_area", "cluster_area_share", "branch_point_density")
PER_MM2 = ("neurite_length_per_mm2", "branch_points_per_mm2", "clusters_per_mm2")
PER_SOMA = "neurite_length_per_soma"
TESTED = {
    name: f"{name}_{'mean' if name in ADDED_UP + OF_DEGENERATION else 'pooled'}"
    for name in (
        "neurite_length",
        PER_SOMA,
        *PER_CELL,
        *ADDED_UP,
        *PER_LENGTH,
        *OF_EXPLANTS,
        *OF_STACKS,
        *OF_DEGENERATION,
    )
}
"""The measures that get statistics, each with the column of wells.csv that stands for it."""

_WELL = ("plate", "well", "frame", "time", *OWN_COLUMNS, "unit", "field_count", "failed_count", "flagged_count")
_CULTURE = ("culture", "subset", "frame", "time", *OWN_COLUMNS, "unit", "field_count", "flagged_count")
COLUMNS = {"wells": _WELL, "cultures": _CULTURE}


def replicate_key(row: Row) -> tuple[object, ...]:
    own = ("plate", "well") if "well" in row else ("subset", "treatment", "concentration", "culture")
    return tuple(row[name] for name in (*own, "frame", "unit"))


def tested(row: Row) -> dict[str, str]:
    """The part of `TESTED` that a table has: the measures of a preset are there only if it was used."""
    return {name: column for name, column in TESTED.items() if column in row}


def wells(images: list[Row], failures: list[Row], design: Design) -> list[Row]:
    groups = defaultdict(list)
    for row in (row for row in images if row["well"]):
        groups[row["plate"], row["well"], row["frame"], row["unit"]].append(row)
    failed: dict[tuple[str, str], int] = defaultdict(int)
    for row in (row for row in failures if row["well"]):
        failed[row["plate"], row["well"]] += 1
    for plate, well in failed.keys() - {key[:2] for key in groups}:
        groups[plate, well, None, ""] = []

    rows, own_columns = [], design.columns if design.plate_map.rows else []
    further = _further(images)
    for key in sorted(groups, key=lambda key: (natural(key[0]), len(key[1]), key[1], key[2] or 0, key[3])):
        (plate, well, frame, unit), fields = key, groups[key]
        listed, measures = design.of({"plate": plate, "well": well}), _measures(fields, further)
        if design.plate_map.rows:
            measures |= _percentages(measures) | {name: listed.get(name, "") for name in ("subset", "excluded_because")}
        counts = (len(fields), failed.get((plate, well), 0), sum(bool(row["flags"]) for row in fields))
        values = (plate, well, frame, _mean(fields, "time"), *map(listed.get, OWN_COLUMNS), unit, *counts)
        row = dict(zip(_WELL, values, strict=True))
        taken = {*row, *measures}
        row |= {unused_name(name, taken): listed.get("own", {}).get(name) for name in own_columns}
        rows.append(row | measures)
    return rows


def cultures(images: list[Row], design: Design) -> list[Row]:
    """A row for each condition of each culture, from its images that are not excluded."""
    groups, rows, further = defaultdict(list), {}, _further(images)
    for image in images if design.image_map else ():
        if (listed := design.of(image)) and not listed["excluded_because"]:
            row = {name: listed.get(name) for name in _CULTURE} | {name: image[name] for name in ("frame", "unit")}
            groups[replicate_key(row)].append(image)
            rows[replicate_key(row)] = row
    for key, fields in groups.items():
        counts = {"field_count": len(fields), "flagged_count": sum(bool(row["flags"]) for row in fields)}
        measures = _measures(fields, further)
        rows[key] |= {"time": _mean(fields, "time")} | counts | measures | _percentages(measures)
    return sorted(
        rows.values(),
        key=lambda row: (
            *(natural(row[name]) for name in ("subset", "treatment")),
            row["concentration"] or 0,
            natural(row["culture"]),
            row["frame"] or 0,
        ),
    )


def _further(images: list[Row]) -> list[str]:
    return [
        name for name in OF_EXPLANTS + OF_STACKS + OF_DEGENERATION if any(row.get(name) is not None for row in images)
    ]


def _percentages(measures: Row) -> Row:
    """Empty columns, which the statistics fill in."""
    return dict.fromkeys(f"{name}_percent" for name in tested(measures))


def _measures(fields: list[Row], further: list[str]) -> Row:
    """A replicate's measures. A field that lacks a measure, as one from an earlier release may, is left out of it."""
    row: Row = {}
    for name in ADDED_UP:
        known = [field[name] for field in fields if field.get(name) is not None]
        row[f"{name}_mean"] = _mean(fields, name)
        row[f"{name}_total"] = sum(known) if known else None
    somata = row["soma_count_total"]
    row[f"{PER_SOMA}_pooled"] = row["neurite_length_total"] / somata if somata else None
    counted = [field for field in fields if field["soma_count"] or not field.get("excluded_count")]
    per_cell = (*PER_CELL, *(name for name in further if name in OF_EXPLANTS + OF_STACKS))
    for name in per_cell:
        row[f"{name}_mean"] = _mean(counted, name)
        row[f"{name}_pooled"] = _pooled(fields, name, "soma_count")
    row |= {f"{name}_pooled": _pooled(fields, name, "neurite_length") for name in PER_LENGTH}
    averaged = (*AVERAGED, *OF_CLUSTERS, *PER_MM2, *(name for name in further if name not in per_cell))
    row |= {f"{name}_mean": _mean(fields, name) for name in averaged}
    return row | {name: sum(field.get(name) or 0 for field in fields) for name in CORRECTED}


def _pooled(fields: list[Row], name: str, weight: str) -> float | None:
    weighed = [(field[name], field[weight]) for field in fields if field.get(name) is not None]
    whole = sum(part for _, part in weighed)
    return sum(value * part for value, part in weighed) / whole if whole else None


def _mean(fields: list[Row], name: str) -> float | None:
    values = [row[name] for row in fields if row.get(name) is not None]
    return averages.fmean(values) if values else None
