"""What the report's figures of conditions need, besides the tables: cells, Sholl profiles and units."""

from __future__ import annotations

from bisect import bisect
from collections import Counter, defaultdict
from itertools import islice
from typing import Any

from fiji_rrs.result import Row
from fiji_rrs.screen.experiment.design import Design
from fiji_rrs.screen.experiment.replicates import replicate_key, tested
from fiji_rrs.screen.report.query import query
from fiji_rrs.screen.statistics import controls
from fiji_rrs.screen.storing.database import Database

MOST_CELLS = 30_000  # in the page; of more, an even sample is drawn
PROFILES = ("crossings", "axon_crossings", "dendrite_crossings")


def experiment(database: Database, design: Design, images: list[Row], families: list[list[Row]]) -> dict[str, Any]:
    """Replicates are numbered in the order of `families`, and each has its images, cells and mean Sholl profile."""
    if not families:
        return {}
    from scipy import special  # slow to import

    columns = tested(families[0][0])
    numbers = {replicate_key(row): number for number, row in enumerate(row for rows in families for row in rows)}
    owner, members = {}, defaultdict(list)
    for index, image in enumerate(images):
        listed = design.of(image)
        if listed.get("treatment") is not None and not listed["excluded_because"]:
            place = ("frame", "unit") if design.image_map else ("frame", "unit", "plate", "well")
            owner[image["image"]] = number = numbers[replicate_key(listed | {name: image[name] for name in place})]
            members[number].append(index)
    somata = {number: sum(images[i]["soma_count"] for i in own) for number, own in members.items()}
    step = max(-(-sum(somata.values()) // MOST_CELLS), 1)
    measures = [name.removesuffix("_per_cell") for name in columns if name.endswith("_per_cell")]
    measures = [name for name in measures if name in database.columns("cells")]
    cells = _cells(database, measures, owner, step)
    crossings = _crossings(database, owner)
    radii = sorted({radius for own in crossings.values() for radius in own})

    def profile(number: int, kind: str) -> list[float] | None:
        """Mean crossings per cell. Images from release 0.1 count only for the profile of all neurites."""
        known = (
            images[i] for i in members[number] if kind == PROFILES[0] or images[i].get("polarised_share") is not None
        )
        count, own = sum(image["soma_count"] for image in known), crossings[number, kind]
        last = max((radius for radius in own if own[radius]), default=0)
        return [own[radius] / count for radius in radii[: bisect(radii, last) + 1]] if count else None

    def described(row: Row, control: set[controls.Condition]) -> Row:
        number = numbers[replicate_key(row)]
        kept = ("plate", "well", "culture", "treatment", "concentration", "concentration_unit", "control", "time")
        return {name: row[name] for name in kept if name in row} | {
            "isControl": controls.condition_of(row) in control,
            "values": [row[column] for column in columns.values()],
            "percentages": [row[f"{measure}_percent"] for measure in columns],
            "images": members[number],
            "cells": cells[number],
            "sholl": {kind: profile(number, kind) for kind in PROFILES},
        }

    def family(rows: list[Row]) -> Row:
        control = controls.reference(rows)
        shared = {name: rows[0][name] for name in ("subset", "frame", "unit")}
        return shared | {"replicates": [described(row, control) for row in controls.in_order(rows)]}

    return {
        "replicate": design.replicate,
        "tested": columns,
        "cellMeasures": measures,
        "cellStep": step,
        "radii": radii,
        "isFromEdges": {"name": "sholl_origin", "value": "edge"} in database.rows("settings"),
        "t": special.stdtrit(range(1, max(map(len, families)) + 1), 0.975).tolist(),  # by degrees of freedom, from 1
        "families": [family(rows) for rows in families],
        "excluded": list(design.excluded(images).items()),
    }


def units() -> dict[str, str]:
    """The unit of each measure, as the reference gives it."""
    from fiji_rrs.measures import degeneration, images, neurites, stacks  # slow to import

    of_neurites = {measure.name: measure.unit for measure in neurites.NEURITES}
    of_neurites |= {measure.name: measure.unit for measure in degeneration.DAMAGE}
    of_images = images.LEADING + images.IMAGE + images.PER_EXPLANT + stacks.STACK
    return of_neurites | {measure.name: measure.unit for measure in of_images}


def _cells(database: Database, measures: list[str], owner: dict[str, int], step: int) -> dict[int, list[list[Any]]]:
    cells, seen = defaultdict(list), Counter[int]()
    review = ["review"] * ("review" in database.columns("cells"))
    for image, *values in database.values("cells", ["image", *measures, *review]):
        if image in owner and "excluded" not in values[len(measures) :]:
            if seen[owner[image]] % step == 0:
                cells[owner[image]].append(values[: len(measures)])
            seen[owner[image]] += 1
    return cells


def _crossings(database: Database, owner: dict[str, int]) -> dict[tuple[int, str], Counter[float]]:
    """For each replicate and profile, by radius from 0 up: the sum over its cells that are not excluded."""
    crossings: dict[tuple[int, str], Counter[float]] = defaultdict(Counter)
    kinds = [kind for kind in PROFILES if kind in database.columns("sholl")]
    if not kinds:
        return crossings
    sums, counted = ", ".join(f"total({kind})" for kind in kinds), "cell > 0 AND radius >= 0"
    if "review" in database.columns("cells"):
        counted += " AND (image, cell) NOT IN (SELECT image, cell FROM cells WHERE review = 'excluded')"
    rows = query(database.path.parent, f"SELECT image, radius, {sums} FROM sholl WHERE {counted} GROUP BY 1, 2")
    for image, radius, *counts in islice(rows, 1, None):
        for kind, count in zip(kinds, counts, strict=True) if image in owner else ():
            crossings[owner[image], kind][radius] += count
    return crossings
