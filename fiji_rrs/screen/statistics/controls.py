"""Which replicates are the control, which belong together, and each as a percentage of its control."""

from __future__ import annotations

from collections import Counter, defaultdict
from statistics import fmean

from fiji_rrs.files.writing.names import natural
from fiji_rrs.result import Row
from fiji_rrs.screen.plates.plate_map import NEGATIVE

Condition = tuple[str, float | None]


def condition_of(row: Row) -> Condition:
    return row["treatment"], row["concentration"]


def in_order(rows: list[Row]) -> list[Row]:
    return sorted(rows, key=lambda row: (natural(row["treatment"]), row["concentration"] or 0))


def untreated(rows: list[Row]) -> list[Row]:
    """Without negative controls, the replicates at concentration 0 stand for them."""
    marked = [row for row in rows if row["control"] == NEGATIVE]
    return marked or [row for row in rows if row["concentration"] == 0 and not row["control"]]


def reference(rows: list[Row]) -> set[Condition]:
    """The commonest negative control, or else all that is at concentration 0, or else the first condition."""
    found = in_order(untreated(rows))
    if found and found[0]["control"]:
        return {Counter(map(condition_of, found)).most_common(1)[0][0]}
    return set(map(condition_of, found or in_order(rows)[:1]))


def blocks(rows: list[Row]) -> list[str]:
    """For each replicate, its plate; or its culture, if every culture has a control of its own."""
    if "well" in rows[0]:
        return [row["plate"] for row in rows]
    control = reference(rows)
    cultures = [row["culture"] for row in rows]
    is_paired = set(cultures) == {row["culture"] for row in rows if condition_of(row) in control}
    return cultures if is_paired else [""] * len(rows)


def add_percentages(rows: list[Row], columns: dict[str, str]) -> None:
    control, block_of = reference(rows), blocks(rows)
    for measure, column in columns.items():
        values = defaultdict(list)
        for row, block in zip(rows, block_of, strict=True):
            if condition_of(row) in control and row[column] is not None:
                values[block].append(row[column])
        means = {block: fmean(own) for block, own in values.items()}
        for row, block in zip(rows, block_of, strict=True):
            if row[column] is not None and means.get(block):
                row[f"{measure}_percent"] = 100 * row[column] / means[block]
