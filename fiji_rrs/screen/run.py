"""Analyse many images into a folder of results, carrying on from whatever it already holds."""

from __future__ import annotations

from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

from fiji_rrs.declaration import Declaration
from fiji_rrs.errors import FijiRrsError
from fiji_rrs.files.classifier import read_classifier
from fiji_rrs.files.reading.exclusion import read_exclusion
from fiji_rrs.screen.finding.field import release_file
from fiji_rrs.screen.finding.inputs import find_images
from fiji_rrs.screen.finding.plan import description, plan
from fiji_rrs.screen.plates.plate_map import read_plate_map
from fiji_rrs.screen.running.channel_choice import common_jobs
from fiji_rrs.screen.running.dispatch import Dispatcher, Tally, Watcher
from fiji_rrs.screen.running.executors import Cluster, Crew, InProcess, Processes
from fiji_rrs.screen.storing.folder import ResultsFolder
from fiji_rrs.screen.storing.identity import named, outdated
from fiji_rrs.settings import Settings
from fiji_rrs.work import thread_count

WORKERS = Declaration(int, True, "", "", low=1, high=1024)


@dataclass(frozen=True)
class Order:
    inputs: list[str]
    out: Path
    settings: Settings
    plate_map: Path | None = None
    pattern: str | None = None
    workers: int | str | None = None
    scheduler: str | None = None
    overwrite: bool = False


def run_screen(order: Order, watcher: Watcher) -> Tally:
    """All that can be wrong with the order is found before the first image is analysed."""
    workers = WORKERS.checked("workers", order.workers) or thread_count()
    if order.settings.classifier:
        read_classifier(Path(order.settings.classifier))
    if order.settings.exclude:
        read_exclusion(Path(order.settings.exclude))
    plate_map = read_plate_map(order.plate_map) if order.plate_map else None
    chains = plan(find_images(order.inputs, order.settings.exclude), order.pattern, watcher.progress)
    with ResultsFolder(order.out) as folder:
        entries = folder.database.entries()
        chains = named(chains, [] if order.overwrite else entries)
        dropped = entries if order.overwrite else outdated(chains, entries)
        if plate_map:
            plate_map.check({(chain[0].plate, chain[0].well) for chain in chains if chain[0].well})
        run = Dispatcher(folder, watcher, Tally(sum(map(len, chains))))
        with closing(_crew(order, min(workers, len(chains)), run)) as crew:
            advice = "choose another folder, or set overwrite to drop them"
            folder.adopt(order.settings, advice, {entry.image for entry in entries if order.overwrite})
            for entry in dropped:
                folder.drop(entry.image)
            if plate_map or order.overwrite:
                with folder.database.changing():
                    folder.database.put("plate_map", plate_map.rows if plate_map else [], ["well"])
            for remark in filter(None, (description(chains), str(plate_map or ""))):
                watcher.say(remark)
            try:
                run.through(common_jobs(chains, order.settings, watcher.progress), crew)
            except BaseException:
                crew.close()
                with suppress(FijiRrsError):  # such as the full disk that stopped the run
                    folder.export()
                raise
            finally:
                release_file()
        for warning in folder.export():
            watcher.say(warning)
        names = {each.name for chain in chains for each in chain}
        if gone := [e.image for e in folder.database.entries() if e.image not in names and e.is_gone]:
            watcher.say(f"Kept, though their files are gone: {gone[0]}, of {len(gone)}. Set overwrite to drop them.")
        run.tally.rows = [row for row in folder.database.rows("images") if row["image"] in names]
    return run.tally


def _crew(order: Order, workers: int, run: Dispatcher) -> Crew:
    if order.scheduler:
        return Cluster(order.scheduler, run.say_once)
    return InProcess(run.watcher.progress) if run.tally.total == 1 else Processes(workers, run.say_once)
