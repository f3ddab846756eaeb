"""Hand out the jobs that a folder still lacks, keep what comes back, and say how far the run is."""

from __future__ import annotations

import hashlib
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field, replace
from typing import Any

from fiji_rrs.files.paths import reachable
from fiji_rrs.screen.finding.field import storable
from fiji_rrs.screen.running.executors import Answer, Crew
from fiji_rrs.screen.running.job import Job
from fiji_rrs.screen.storing import corrections
from fiji_rrs.screen.storing.database import Entry
from fiji_rrs.screen.storing.fields import field_text
from fiji_rrs.screen.storing.folder import ResultsFolder
from fiji_rrs.screen.storing.record import file_names
from fiji_rrs.work import Progress, quietly

TICK = 0.25  # seconds between calls of progress, at which a run can be cancelled


@dataclass(frozen=True)
class Watcher:
    progress: Progress = quietly
    say: Callable[[str], object] = lambda _: None
    finished: Callable[[dict[str, Any]], object] = lambda _: None  # with an image's row
    failed: Callable[[str], object] = lambda _: None  # with the cause


@dataclass
class Tally:
    total: int
    earlier: int = 0  # how many an earlier run had finished
    analysed: int = 0
    failures: list[str] = field(default_factory=list)
    rows: list[dict[str, Any]] = field(default_factory=list)  # of images.csv, for this run's images
    files: str = ""  # how many were analysed, joined and passed over
    unwritten: str = ""  # why some of the tables are out of date

    def __str__(self) -> str:
        earlier = f", {self.earlier} of them in an earlier run" * bool(self.earlier)
        return f"Analysed {self.analysed + self.earlier} of {self.total}{earlier}"


class Dispatcher:
    def __init__(self, folder: ResultsFolder, watcher: Watcher, tally: Tally) -> None:
        self.folder, self.watcher, self.tally = folder, watcher, tally
        self._said: set[str] = set()
        self._done: dict[str, Entry] = {}
        self._unnoted: dict[str, str] = {}  # rows that the table `fields` lacks for finished images
        self._times: deque[float] = deque(maxlen=500)  # at which the latest images were finished

    def say_once(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            self.watcher.say(text)

    def through(self, chains: list[list[Job]], crew: Crew) -> None:
        """A time-lapse's next frame goes before any new chain, so that few trails are held at once."""
        self._done = {entry.image: entry for entry in self.folder.database.entries() if not entry.failure}
        waiting = deque(filter(None, (self._next(iter(chain), "") for chain in chains)))
        self._note_fields()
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
        self._note_fields()

    def _note_fields(self) -> None:
        if self._unnoted:
            with self.folder.database.changing():
                self.folder.database.note_fields(self._unnoted)
        self._unnoted = {}

    def _next(self, rest: Iterator[Job], trail: str) -> tuple[Job, Entry, Iterator[Job]] | None:
        """The first job of a chain that is not yet done."""
        for job in rest:
            at = job.field
            decisive: tuple[object, ...] = (at.stamp(), at.moment, at.time_lapse, at.plate, at.well, at.number, trail)
            decisive += (at.revision,) if at.revision else ()  # left out otherwise, so that stored hashes still hold
            decisive += (at.gap,) if at.gap and job.settings.dimensions == 3 else ()  # a stored result of it is wrong
            if others := [each.stamp() for each in job.later if each.paths != at.paths]:
                decisive += () if self._was_traced_alone(at.name) else (others,)
            inputs = hashlib.sha256(repr((*decisive, *job.choice.decisive)).encode()).hexdigest()
            edits = corrections.stored_text(self.folder.path, at.name)
            inputs, done = corrections.with_edits(inputs, edits), self._done.get(at.name)
            if done and done.inputs == inputs and reachable(self.folder.path / at.name).is_dir():
                if done.origin != at.origin:
                    with self.folder.database.changing():
                        self.folder.database.update("sources", {at.name: {"origin": at.origin}})
                if self.folder.database.field(at.name) != (text := field_text(at, job.choice)):
                    self._unnoted[at.name] = text
                self.tally.earlier += 1
                trail = self.folder.database.trail(at.name)
                continue
            place = (at.time_lapse, at.plate, at.well, at.number, file_names(at))
            return replace(job, trail=trail, edits=edits), Entry(at.name, at.origin, "", inputs, "", *place), rest
        return None

    def _was_traced_alone(self, name: str) -> bool:
        """Whether a stored frame was traced without the later frames, as release 0.1 did."""
        return name in self._done and '"sightings"' not in self.folder.database.trail(name)

    def _keep(self, job: Job, entry: Entry, answer: Answer) -> str:
        """Store a job's record or its failure, and return the trail for the next frame."""
        entry = replace(entry, digest=job.field.digest())
        self._times.append(time.monotonic())
        if isinstance(answer, str):
            self.folder.add(replace(entry, failure=storable(answer)))
            self.tally.failures.append(answer)
            self.watcher.failed(answer)
            return job.trail
        self.folder.add(replace(entry, trail=answer.trail), answer, field_text(job.field, job.choice))
        self.tally.analysed += 1
        self.watcher.finished(answer.summary)
        return answer.trail

    def _report(self) -> None:
        tally = self.tally
        done = tally.earlier + tally.analysed + len(tally.failures)
        text = f"{done} of {tally.total} images"
        if len(self._times) > 3:  # the first ones wait for the workers to start
            left = (tally.total - done) * (time.monotonic() - self._times[0]) / (len(self._times) - 1)
            text += f", about {_span(left)} left"
        self.watcher.progress(text, done / tally.total)


def _span(seconds: float) -> str:
    if seconds > 5400:
        return f"{seconds / 3600:.1f} h"
    return f"{seconds / 60:.0f} min" if seconds > 90 else f"{seconds:.0f} s"
