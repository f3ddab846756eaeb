"""Make a folder's tables, statistics, plots and report from its database."""

from __future__ import annotations

import statistics
from collections import defaultdict
from itertools import chain
from pathlib import Path

from fiji_rrs.files.drawing.plots import growth_plot
from fiji_rrs.files.text import replacing, write_text
from fiji_rrs.files.writing.methods import methods_text
from fiji_rrs.files.writing.tables import ENCODING, write_rows
from fiji_rrs.result import Row
from fiji_rrs.screen.plates import summary
from fiji_rrs.screen.plates.plate_map import PlateMap
from fiji_rrs.screen.report.page import report_page
from fiji_rrs.screen.storing import quality
from fiji_rrs.screen.storing.database import Database
from fiji_rrs.screen.storing.record import PLACE, SHARED_TABLES
from fiji_rrs.settings import Settings

ALWAYS = (*SHARED_TABLES, "wells")
IF_ANY = ("dose_response", "z_prime", "comparisons", "failures")
FILES = (*(f"{name}.csv" for name in (*ALWAYS, *IF_ANY)), "report.html", "methods.txt", "growth.svg")
FAILURE_COLUMNS = ("image", "file", "plate", "well", "field", "failure")
FEWEST_PEERS = 5  # fields on a plate, for their median blur to be the measure of each


def export(folder: Path, database: Database, settings: Settings) -> list[str]:
    images, plate_map = database.rows("images"), PlateMap(database.rows("plate_map"))
    entries = database.entries()
    failures = [{name: getattr(entry, name) for name in FAILURE_COLUMNS} for entry in entries if entry.failure]
    flagged, treated = _flag(images), _treat(images, plate_map)
    wells = summary.wells(images, failures, plate_map)
    tables = {"wells": wells, "failures": failures, **summary.statistics(wells)}
    with database.changing():
        database.update("images", flagged)
        for name in ("images", "cells"):
            database.update(name, treated)
        for name in ("wells", *IF_ANY):
            database.put(name, tables[name], FAILURE_COLUMNS if name == "failures" else summary.COLUMNS[name])

    unused = [name for name in PLACE if all(row[name] in (None, "") for row in images)]
    for name in (*ALWAYS, *IF_ANY):
        if name in ALWAYS or tables[name] or (name == "dose_response" and plate_map.rows):
            columns = [column for column in database.columns(name) if name != "cells" or column not in unused]
            with replacing(folder / f"{name}.csv") as path, path.open("w", encoding=ENCODING, newline="") as file:
                write_rows(file, chain([columns], database.values(name, columns)))
        else:
            (folder / f"{name}.csv").unlink(missing_ok=True)
    growth = growth_plot(images)
    if growth:
        write_text(folder / "growth.svg", growth)
    else:
        (folder / "growth.svg").unlink(missing_ok=True)
    versions = sorted({entry.version for entry in entries})
    methods = methods_text(settings, versions, images, tables)
    warnings = _warnings(images, plate_map, versions)
    write_text(folder / "methods.txt", methods)
    write_text(folder / "report.html", report_page({"images": images} | tables, methods, warnings, growth))
    return warnings


def _flag(images: list[Row]) -> dict[str, Row]:
    """Sets each row's flags, and returns those that changed."""
    blurs = defaultdict(list)
    for row in images:
        if row["plate"] and row["blur"] is not None:
            blurs[row["plate"]].append(row["blur"])
    usual = {plate: statistics.median(found) for plate, found in blurs.items() if len(found) >= FEWEST_PEERS}
    return _changed(images, [{"flags": quality.flags(row, usual.get(row["plate"]))} for row in images])


def _treat(images: list[Row], plate_map: PlateMap) -> dict[str, Row]:
    listed = (plate_map.of(row["plate"], row["well"]) for row in images)
    return _changed(images, [{name: well.get(name) for name in ("treatment", "concentration")} for well in listed])


def _changed(images: list[Row], values: list[Row]) -> dict[str, Row]:
    changed = {row["image"]: new for row, new in zip(images, values, strict=True) if new.items() - row.items()}
    for row in images:
        row.update(changed.get(row["image"], {}))
    return changed


def _warnings(images: list[Row], plate_map: PlateMap, versions: list[str]) -> list[str]:
    warnings = []
    if len({row["unit"] for row in images}) > 1:
        warnings.append("Some images are in µm and some in px, and the two are never pooled. See the column unit.")
    places = sorted({(row["plate"], row["well"]) for row in images if row["well"]})
    if plate_map.rows and (unlisted := [" ".join(place) for place in places if not plate_map.of(*place)]):
        warnings.append(f"Wells with images but not in the plate map: {len(unlisted)}, the first being {unlisted[0]}.")
    for name in plate_map.pooled_columns():
        warnings.append(
            f"Wells that differ in {name!r} count as replicates. To keep them apart, put it in the treatment."
        )
    if len(versions) > 1:
        warnings.append(f"The images were analysed by fiji-rrs {' and '.join(versions)}; the table sources says which.")
    return warnings
