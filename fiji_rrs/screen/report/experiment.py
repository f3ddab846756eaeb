"""What the report's figures of conditions need, besides the tables: cells, Sholl profiles and units."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any

from fiji_rrs.result import Row
from fiji_rrs.screen.experiment.design import Design
from fiji_rrs.screen.experiment.replicates import TESTED, replicate_key
from fiji_rrs.screen.statistics import controls
from fiji_rrs.screen.storing.database import Database

MOST_CELLS = 30_000  # in the page; beyond that, every so-manyth is drawn


def experiment(database: Database, design: Design, images: list[Row], families: list[list[Row]]) -> dict[str, Any]:
    """Replicates are numbered in the order of `families`, and each has its images, cells and mean Sholl profile."""
    if not families:
        return {}
    from scipy import special  # slow to import

    numbers = {replicate_key(row): number for number, row in enumerate(row for rows in families for row in rows)}
    owner, members = {}, defaultdict(list)
    for index, image in enumerate(images):
        listed = design.of(image)
        if listed and not listed["excluded_because"]:
            place = ("frame", "unit") if design.image_map else ("frame", "unit", "plate", "well")
            owner[image["image"]] = number = numbers[replicate_key(listed | {name: image[name] for name in place})]
            members[number].append(index)
    somata = {number: sum(images[i]["soma_count"] for i in own) for number, own in members.items()}
    step = max(-(-sum(somata.values()) // MOST_CELLS), 1)
    measures = [name.removesuffix("_per_cell") for name in TESTED if name.endswith("_per_cell")]
    measures = [name for name in measures if name in database.columns("cells")]
    cells = _cells(database.values("cells", ["image", *measures]), owner, step)
    crossings: dict[int, Counter[float]] = defaultdict(Counter)
    for name, radius, count in database.crossings():
        if name in owner:
            crossings[owner[name]][radius] += count
    radii = sorted({radius for own in crossings.values() for radius in own})

    def described(row: Row, control: set[controls.Condition]) -> Row:
        number = numbers[replicate_key(row)]
        own, last = crossings[number], max(crossings[number], default=-1)
        kept = ("plate", "well", "culture", "treatment", "concentration", "concentration_unit", "control", "time")
        return {name: row[name] for name in kept if name in row} | {
            "isControl": controls.condition_of(row) in control,
            "values": [row[column] for column in TESTED.values()],
            "percentages": [row[f"{measure}_percent"] for measure in TESTED],
            "images": members[number],
            "cells": cells[number],
            "sholl": [own[r] / somata[number] for r in radii if r <= last] if somata[number] else None,
        }

    def family(rows: list[Row]) -> Row:
        control = controls.reference(rows)
        shared = {name: rows[0][name] for name in ("subset", "frame", "unit")}
        return shared | {"replicates": [described(row, control) for row in controls.in_order(rows)]}

    return {
        "replicate": design.replicate,
        "tested": TESTED,
        "cellMeasures": measures,
        "cellStep": step,
        "radii": radii,
        "t": special.stdtrit(range(1, max(map(len, families)) + 1), 0.975).tolist(),  # by degrees of freedom, from 1
        "families": [family(rows) for rows in families],
        "excluded": list(design.excluded(images).items()),
    }


def units() -> dict[str, str]:
    """Of each measure, as the reference gives them."""
    from fiji_rrs.measures import images, neurites  # slow to import

    of_neurites = {measure.name: measure.unit for measure in neurites.NEURITES}
    return of_neurites | {measure.name: measure.unit for measure in images.LEADING + images.IMAGE}


def _cells(rows: Iterable[tuple[Any, ...]], owner: dict[str, int], step: int) -> dict[int, list[list[Any]]]:
    cells, seen = defaultdict(list), Counter[int]()
    for image, *values in rows:
        if image in owner:
            if seen[owner[image]] % step == 0:
                cells[owner[image]].append(values)
            seen[owner[image]] += 1
    return cells
