"""Analyse many images into a folder of results, carrying on from whatever it already holds."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path, PurePath

from fiji_rrs.declaration import Declaration
from fiji_rrs.errors import FijiRrsError, SettingsError
from fiji_rrs.files.classifier import read_classifier
from fiji_rrs.files.earlier_settings import kept_settings
from fiji_rrs.files.model import read_model
from fiji_rrs.files.reading.exclusion import read_exclusion
from fiji_rrs.result import Row
from fiji_rrs.screen.experiment.design import NO_WISHES, TABLES, Design, Wishes, read_sheet, revised
from fiji_rrs.screen.experiment.file_sheet import FileSheet
from fiji_rrs.screen.experiment.folders import top_folder
from fiji_rrs.screen.finding import accounts
from fiji_rrs.screen.finding.field import release_file, storable
from fiji_rrs.screen.finding.inputs import Found, search_images
from fiji_rrs.screen.finding.plan import Plan, plan
from fiji_rrs.screen.finding.preview import preview
from fiji_rrs.screen.plates.plate_map import PlateMap
from fiji_rrs.screen.running.channel_choice import common_jobs
from fiji_rrs.screen.running.dispatch import Dispatcher, Tally, Watcher
from fiji_rrs.screen.running.executors import Cluster, Crew, InProcess, Processes
from fiji_rrs.screen.storing.database import Entry
from fiji_rrs.screen.storing.export import PartlyWritten
from fiji_rrs.screen.storing.folder import ResultsFolder
from fiji_rrs.screen.storing.identity import named, outdated
from fiji_rrs.screen.storing.layout import EXPORTED
from fiji_rrs.settings import Settings
from fiji_rrs.words import counted, first_of
from fiji_rrs.work import thread_count

WORKERS = Declaration(int, True, "", "", low=1, high=1024)
MOST_DOUBTS = 10  # warnings that are shown; a tree of many folders repeats the same few


@dataclass(frozen=True)
class Order:
    inputs: list[str]
    out: Path | None  # a preview needs none
    settings: Settings
    plate_map: Path | None = None
    pattern: str | None = None
    workers: int | str | None = None
    scheduler: str | None = None
    overwrite: bool = False
    earlier: Settings | None = None  # what the same call meant to release 0.1
    wishes: Wishes = NO_WISHES


@dataclass(frozen=True)
class Preview:
    rows: list[Row]  # for each image or time-lapse
    files: list[Row]  # for each file
    images: int

    @property
    def failures(self) -> list[str]:
        return list(dict.fromkeys(row["reason"] for row in self.files if row["outcome"] == accounts.FAILED))

    def __str__(self) -> str:
        words = {accounts.ANALYSED: "to analyse", accounts.FAILED: "that cannot be read"}
        images = counted(self.images, "image")
        return f"Nothing was analysed or written. Found {images} in {accounts.summary(self.files, words)}"


def preview_screen(order: Order, watcher: Watcher) -> Preview:
    """How a run would understand the files. It reads no pixels, and writes nothing."""
    found, made, sheet = _prepared(order, watcher)
    made.chains = named(made.chains, [])
    _announce(made, watcher)
    _designed(order, made, sheet, Design(), [], watcher)
    fields = [field for chain in made.chains for field in chain]
    problems = {path: header.problem for path, header in made.headers.items()}
    failures = {field.name: next(filter(None, map(problems.get, field.paths)), "") for field in fields}
    files = accounts.accounts(found, made, failures)
    for omission in accounts.omissions(files):
        watcher.say(omission)
    return Preview(preview(made, order.settings.pixel_size), files, len(fields))


def run_screen(order: Order, watcher: Watcher) -> Tally:
    """All that can be wrong with the order is found before the first image is analysed."""
    if order.out is None:
        raise SettingsError("give the folder for the results, as --out DIR")
    workers = WORKERS.checked("workers", order.workers) or thread_count()
    found, made, sheet = _prepared(order, watcher)
    with ResultsFolder(order.out) as folder:
        entries = folder.database.entries()
        chains = made.chains = named(made.chains, [] if order.overwrite else entries)
        names = {field.name for chain in chains for field in chain}
        dropped = entries if order.overwrite else outdated(chains, entries, _looked_at(found, made))
        _announce(made, watcher)
        held = Design() if order.overwrite else Design.stored(folder.database.rows)
        leaving = {entry.image for entry in dropped}
        design = _designed(order, made, sheet, held, [e for e in entries if e.image not in leaving], watcher)
        run = Dispatcher(folder, watcher, Tally(len(names)))

        def conclude() -> None:
            tried = {entry.image: entry.failure for entry in folder.database.entries()}
            files = accounts.accounts(found, made, tried)
            folder.account_for(files)
            run.tally.files = accounts.summary(files)
            try:
                warnings = folder.export()
            except PartlyWritten as error:
                warnings, run.tally.unwritten = error.warnings, str(error)
            for warning in warnings:
                watcher.say(warning)

        with closing(_crew(order, min(workers, len(chains)), run)) as crew:
            settings = _take_over(folder, order, dropped, design, watcher)
            try:
                run.through(common_jobs(chains, settings, watcher.progress), crew)
            except BaseException:
                crew.close()
                with suppress(FijiRrsError):  # such as the full disk that stopped the run
                    conclude()
                raise
            finally:
                release_file()
        conclude()
        if gone := [e.image for e in folder.database.entries() if e.image not in names and e.is_gone]:
            watcher.say(f"The results of {first_of(gone)} are kept, though the files are gone. Overwrite drops them.")
        run.tally.rows = [row for row in folder.database.rows("images") if row["image"] in names]
    return run.tally


def _prepared(order: Order, watcher: Watcher) -> tuple[Found, Plan, PlateMap | FileSheet | None]:
    if order.settings.classifier:
        read_classifier(Path(order.settings.classifier))
    if order.settings.model:
        read_model(Path(order.settings.model))
    if order.settings.exclude:
        read_exclusion(Path(order.settings.exclude))
    if order.out and order.plate_map and order.plate_map.resolve() in {order.out.resolve() / name for name in EXPORTED}:
        raise SettingsError(
            f"{order.plate_map} has the name of a table of results, and would be overwritten; rename it"
        )
    sheet = read_sheet(order.plate_map, order.wishes)
    found = search_images(order.inputs, order.settings.exclude)
    return found, plan(found.files, order.pattern, watcher.progress), sheet


def _announce(made: Plan, watcher: Watcher) -> None:
    for doubt in made.doubts[:MOST_DOUBTS]:
        watcher.say(doubt)
    if len(made.doubts) > MOST_DOUBTS:
        watcher.say(f"There are {len(made.doubts) - MOST_DOUBTS} more warnings of this kind.")
    if description := accounts.description(made):
        watcher.say(description)


def _designed(
    order: Order, made: Plan, sheet: PlateMap | FileSheet | None, held: Design, kept: list[Entry], watcher: Watcher
) -> Design:
    """The design for the images of this run, and for those that the folder keeps from earlier runs."""
    wells = {(chain[0].plate, chain[0].well) for chain in made.chains if chain[0].well}
    if isinstance(sheet, PlateMap):
        sheet.check(wells)
    sources = {entry.image: [PurePath(path) for path in entry.paths] for entry in kept}
    for field in (field for chain in made.chains for field in chain):
        paths = [field.home] if field.home else field.paths  # the file that opens a set is every series' too
        sources[field.name] = [PurePath(storable(path)) for path in paths]
    design = revised(held, sheet, order.wishes, top_folder(order.inputs), sources, bool(wells), watcher.say)
    if design.rows:
        watcher.say(str(design))
    return design


def _looked_at(found: Found, made: Plan) -> Iterator[Path]:
    """The files that are known to be no images of their own, whatever an earlier run took them for."""
    yield from (*made.given, *made.copies)
    for chain in made.chains:
        yield from (part for part in made.series_of(chain[0]).files if part in found.passed_over)


def _take_over(folder: ResultsFolder, order: Order, dropped: list[Entry], design: Design, watcher: Watcher) -> Settings:
    """Make the folder ready for the run, and return the settings to use."""
    settings = order.settings if order.overwrite else folder.held(order.settings, order.earlier)
    advice = "choose another folder, or set overwrite to drop them"
    folder.adopt(settings, advice, {entry.image for entry in dropped if order.overwrite})
    if settings != order.settings:
        watcher.say(kept_settings(settings, order.settings))
    for entry in dropped:
        folder.drop(entry.image)
    if regrouped := [entry.image for entry in dropped if not entry.failure and not order.overwrite]:
        watcher.say(f"The results of {first_of(regrouped)} were dropped, since the files now give other images.")
    with folder.database.changing():
        for name, rows in design.tables().items():
            folder.database.put(name, rows, TABLES[name])
        if order.overwrite:
            folder.database.put("files", [], accounts.COLUMNS)
    return settings


def _crew(order: Order, workers: int, run: Dispatcher) -> Crew:
    if order.scheduler:
        return Cluster(order.scheduler, run.say_once)
    return InProcess(run.watcher.progress) if run.tally.total == 1 else Processes(workers, run.say_once)
