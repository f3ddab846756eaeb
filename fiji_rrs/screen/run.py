"""Analyse many images into a folder of results, carrying on from whatever it already holds."""

from __future__ import annotations

import hashlib
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from fiji_rrs.declaration import Declaration
from fiji_rrs.errors import FijiRrsError
from fiji_rrs.files.classifier import read_classifier
from fiji_rrs.screen.common import common_jobs
from fiji_rrs.screen.crews import Answer, Cluster, Crew, InProcess, Processes
from fiji_rrs.screen.database import Entry
from fiji_rrs.screen.field import release_file, storable
from fiji_rrs.screen.folder import ResultsFolder
from fiji_rrs.screen.identity import named, outdated
from fiji_rrs.screen.inputs import find_images
from fiji_rrs.screen.job import Job
from fiji_rrs.screen.plan import description, plan
from fiji_rrs.screen.plates.plate_map import read_plate_map
from fiji_rrs.screen.record import file_names
from fiji_rrs.settings import Settings
from fiji_rrs.work import Progress, quietly, thread_count

WORKERS = Declaration(int, True, "", "", low=1, high=1024)
TICK = 0.25  # seconds between calls of progress, at which a run can be cancelled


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


@dataclass(frozen=True)
class Watcher:
    progress: Progress = quietly
    say: Callable[[str], object] = lambda _: None
    finished: Callable[[dict[str, Any]], object] = lambda _: None  # with an image's row
    failed: Callable[[str], object] = lambda _: None  # with the cause


@dataclass
class Tally:
    total: int
    earlier: int = 0  # that an earlier run had finished
    analysed: int = 0
    failures: list[str] = field(default_factory=list)
    rows: list[dict[str, Any]] = field(default_factory=list)  # of images.csv, for those that were asked for

    def __str__(self) -> str:
        earlier = f", {self.earlier} of them in an earlier run" * bool(self.earlier)
        return f"Analysed {self.analysed + self.earlier} of {self.total}{earlier}"


def run_screen(order: Order, watcher: Watcher) -> Tally:
    """All that can be wrong with the order is found before the first image is analysed."""
    workers = WORKERS.checked("workers", order.workers) or thread_count()
    if order.settings.classifier:
        read_classifier(Path(order.settings.classifier))
    plate_map = read_plate_map(order.plate_map) if order.plate_map else None
    chains = plan(find_images(order.inputs), order.pattern, watcher.progress)
    with ResultsFolder(order.out) as folder:
        entries = folder.database.entries()
        chains = named(chains, [] if order.overwrite else entries)
        dropped = entries if order.overwrite else outdated(chains, entries)
        if plate_map:
            plate_map.check({(chain[0].plate, chain[0].well) for chain in chains if chain[0].well})
        run = _Run(folder, watcher, Tally(sum(map(len, chains))))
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


def _crew(order: Order, workers: int, run: _Run) -> Crew:
    if order.scheduler:
        return Cluster(order.scheduler, run.say_once)
    return InProcess(run.watcher.progress) if run.tally.total == 1 else Processes(workers, run.say_once)


class _Run:
    def __init__(self, folder: ResultsFolder, watcher: Watcher, tally: Tally) -> None:
        self.folder, self.watcher, self.tally = folder, watcher, tally
        self._said: Counter[str] = Counter()
        self._times: deque[float] = deque(maxlen=500)  # at which the latest images were finished

    def say_once(self, text: str) -> None:
        self._said[text] += 1
        if self._said[text] == 1:
            self.watcher.say(text)

    def through(self, chains: list[list[Job]], crew: Crew) -> None:
        """A time-lapse's next frame goes before any new chain, so that few trails are held at once."""
        self._done = {entry.image: entry for entry in self.folder.database.entries() if not entry.failure}
        waiting = deque(filter(None, (self._next(iter(chain), "") for chain in chains)))
        under_way: dict[Future[Answer], tuple[Job, Entry, Iterator[Job]]] = {}
        while waiting or under_way:
            for _ in range(min(crew.room() - len(under_way), len(waiting))):
                step = waiting.popleft()
                under_way[crew.start(step[0])] = step
            for future in wait(under_way, TICK, FIRST_COMPLETED).done:
                job, entry, rest = under_way.pop(future)
                if following := self._next(rest, self._keep(job, entry, future.result())):
                    waiting.appendleft(following)
            if waiting or under_way:
                self._report()

    def _next(self, rest: Iterator[Job], trail: str) -> tuple[Job, Entry, Iterator[Job]] | None:
        """The first job of a chain that is not yet done."""
        for job in rest:
            at = job.field
            decisive = (at.stamp(), at.moment, at.time_lapse, at.plate, at.well, at.number, trail)
            inputs = hashlib.sha256(repr((*decisive, job.choice.channel, job.choice.polarity)).encode()).hexdigest()
            done = self._done.get(at.name)
            if done and done.inputs == inputs and (self.folder.path / at.name).is_dir():
                if done.origin != at.origin:
                    with self.folder.database.changing():
                        self.folder.database.update("sources", {at.name: {"origin": at.origin}})
                self.tally.earlier += 1
                trail = self.folder.database.trail(at.name)
                continue
            place = (at.time_lapse, at.plate, at.well, at.number, file_names(at))
            return replace(job, trail=trail), Entry(at.name, at.origin, "", inputs, "", *place), rest
        return None

    def _keep(self, job: Job, entry: Entry, answer: Answer) -> str:
        """Returns the trail for the next frame."""
        entry = replace(entry, digest=job.field.digest())
        self._times.append(time.monotonic())
        if isinstance(answer, str):
            self.folder.add(replace(entry, failure=storable(answer)))
            self.tally.failures.append(answer)
            self.watcher.failed(answer)
            return job.trail
        self.folder.add(replace(entry, trail=answer.trail), answer)
        self.tally.analysed += 1
        self.watcher.finished(answer.summary)
        return answer.trail

    def _report(self) -> None:
        tally = self.tally
        done = tally.earlier + tally.analysed + len(tally.failures)
        text = f"{done} of {tally.total} images"
        if len(self._times) > 3:  # the first ones wait for the workers to start
            left = (tally.total - done) * (time.monotonic() - self._times[0]) / (len(self._times) - 1)
            text += (
                ", about "
                + (f"{left / 3600:.1f} h" if left > 5400 else f"{left / 60:.0f} min" if left > 90 else f"{left:.0f} s")
                + " left"
            )
        self.watcher.progress(text, done / tally.total)
