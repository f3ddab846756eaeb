"""Make a folder's tables, statistics, plots and report from its database."""

from __future__ import annotations

import statistics
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path

from fiji_rrs import __version__
from fiji_rrs.errors import FijiRrsError
from fiji_rrs.files.drawing.plots import growth_plot
from fiji_rrs.files.text import replacing, write_text
from fiji_rrs.files.writing.methods import methods_text
from fiji_rrs.files.writing.names import natural
from fiji_rrs.files.writing.tables import ENCODING, write_rows
from fiji_rrs.result import Row
from fiji_rrs.screen.experiment import replicates
from fiji_rrs.screen.experiment.design import Design
from fiji_rrs.screen.experiment.doubts import doubts
from fiji_rrs.screen.finding import accounts
from fiji_rrs.screen.report.experiment import experiment
from fiji_rrs.screen.report.page import report_page
from fiji_rrs.screen.statistics import tables as tested
from fiji_rrs.screen.storing import quality
from fiji_rrs.screen.storing.database import Database
from fiji_rrs.screen.storing.layout import ALWAYS, IF_ANY
from fiji_rrs.screen.storing.record import PLACE
from fiji_rrs.settings import Settings
from fiji_rrs.survey.choice import SET_CHANNEL
from fiji_rrs.words import first_of

FAILURE_COLUMNS = ("image", "file", "plate", "well", "field", "failure")
COLUMNS = {"failures": FAILURE_COLUMNS, **replicates.COLUMNS, **tested.COLUMNS}
MOST_FILES_SHOWN = 500  # in the report
FEWEST_PEERS = 5  # fields on a plate, for their median blur to be the measure of each


class PartlyWritten(FijiRrsError):
    """Some files could not be written, as happens on Windows while Excel has one open. The others were."""

    def __init__(self, problems: list[str], warnings: list[str]) -> None:
        advice = "close any program that has it open, and run the same command again"
        super().__init__(f"{'; '.join(problems)}. What is there is out of date, though the results are kept: {advice}")
        self.warnings = warnings


def export(folder: Path, database: Database, settings: Settings) -> list[str]:
    images, design = database.rows("images"), Design.stored(database.rows)
    entries = database.entries()
    failures = [{name: getattr(entry, name) for name in FAILURE_COLUMNS} for entry in entries if entry.failure]
    flagged, treated = _flag(images), _treat(images, design)
    wells, cultures = replicates.wells(images, failures, design), replicates.cultures(images, design)
    tables = {"wells": wells, "cultures": cultures, "failures": failures, **tested.statistics(cultures or wells)}
    families = tested.families(cultures or wells)
    with database.changing():
        database.update("images", flagged)
        for name in ("images", "cells"):
            database.update(name, treated)
        for name in tables:
            database.put(name, tables[name], COLUMNS[name])

    files = database.rows("files")
    problems: list[str] = []

    @contextmanager
    def going_on() -> Iterator[None]:
        try:
            yield
        except FijiRrsError as error:
            problems.append(str(error))
        except OSError as error:
            problems.append(f"cannot remove {error.filename}: {error.strerror}")

    unused = [name for name in PLACE if all(row[name] in (None, "") for row in images)]
    wanted = {name for name, rows in (tables | {"files": files}).items() if rows} | set(ALWAYS)
    for name in (*ALWAYS, *IF_ANY):
        with going_on():
            if name in wanted or (name == "dose_response" and design.plate_map.rows):
                columns = [column for column in database.columns(name) if name != "cells" or column not in unused]
                with replacing(folder / f"{name}.csv") as path, path.open("w", encoding=ENCODING, newline="") as file:
                    write_rows(file, chain([columns], database.values(name, columns)))
            else:
                (folder / f"{name}.csv").unlink(missing_ok=True)
    growth = growth_plot(images)
    with going_on():
        if growth:
            write_text(folder / "growth.svg", growth)
        else:
            (folder / "growth.svg").unlink(missing_ok=True)
    versions = Counter(sorted((entry.version for entry in entries if not entry.failure), key=natural))
    methods = methods_text(settings, list(versions) or [__version__], images, tables)
    warnings = accounts.omissions(files) + doubts(design, images, families) + _warnings(images) + _of_versions(versions)
    with going_on():
        write_text(folder / "methods.txt", methods)
    with going_on():
        remarked = [row for row in files if row["reason"] and row["outcome"] != accounts.FAILED]
        shown = {"images": images, "files": remarked[:MOST_FILES_SHOWN]} | tables
        counts = accounts.summary(files) if files else ""
        figures = experiment(database, design, images, families)
        write_text(folder / "report.html", report_page(shown, methods, warnings + problems, growth, counts, figures))
    if problems:
        raise PartlyWritten(problems, warnings)
    return warnings


def _flag(images: list[Row]) -> dict[str, Row]:
    """Sets each row's flags, and returns those that changed."""
    blurs = defaultdict(list)
    for row in images:
        if row["plate"] and row["blur"] is not None:
            blurs[row["plate"]].append(row["blur"])
    usual = {plate: statistics.median(found) for plate, found in blurs.items() if len(found) >= FEWEST_PEERS}
    return _changed(images, [{"flags": quality.flags(row, usual.get(row["plate"]))} for row in images])


def _treat(images: list[Row], design: Design) -> dict[str, Row]:
    listed = map(design.of, images)
    return _changed(images, [{name: well.get(name) for name in ("treatment", "concentration")} for well in listed])


def _changed(images: list[Row], values: list[Row]) -> dict[str, Row]:
    changed = {row["image"]: new for row, new in zip(images, values, strict=True) if new.items() - row.items()}
    for row in images:
        row.update(changed.get(row["image"], {}))
    return changed


def _warnings(images: list[Row]) -> list[str]:
    warnings = []
    if len({row["unit"] for row in images}) > 1:
        warnings.append("Some images are in µm and some in px, and the two are never pooled. See the column unit.")
    if scaled := [row for row in images if "scale" in row["flags"].split()]:
        warnings.append(
            f"The calibration of {first_of([row['image'] for row in scaled])} cannot be right: somata would be "
            f"{quality.soma_width(scaled[0]):.3g} µm wide. Set pixel_size to the true size of a pixel."
        )
    if strange := [row for row in images if row.get("unfamiliar")]:
        warnings.append(
            f"Images that are unlike what the network knows, so that their numbers may be wrong: {len(strange)}. "
            f"The first, {strange[0]['image']}, is {strange[0]['notes'].split('; ')[0]}."
        )
    if unsure := [row["image"] for row in images if any(n.endswith(SET_CHANNEL) for n in row["notes"].split("; "))]:
        warnings.append(f"The wrong channel may have been traced in {first_of(unsure)}. See the column notes.")
    return warnings


def _of_versions(versions: Counter[str]) -> list[str]:
    if not set(versions) - {__version__}:
        return []
    counts = " and ".join(f"{count:,} by {version}" for version, count in versions.items())
    fact = (
        f"The images were traced by different versions of fiji-rrs, whose numbers should not be pooled: {counts}. "
        "The column version says which."
        if len(versions) > 1
        else f"The images were traced by fiji-rrs {next(iter(versions))}, and this is {__version__}."
    )
    return [f"{fact} To trace them again, add --overwrite to the 'fiji-rrs analyze' command that made the folder."]
