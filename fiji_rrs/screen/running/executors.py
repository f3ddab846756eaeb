"""Who does the jobs: this process, worker processes of its own, or a Dask cluster."""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from typing import Protocol

from fiji_rrs.errors import FijiRrsError, SettingsError, missing_extra
from fiji_rrs.screen.finding.field import release_file
from fiji_rrs.screen.running.job import Job, work
from fiji_rrs.screen.storing.record import Record
from fiji_rrs.work import Progress, thread_count

TRIES = 2  # a worker may have died of something other than its image
SILENCE_MINUTES = 30.0  # after which a worker counts as hung; stages report their progress far more often
WATCH_SECONDS = 1.0
CONNECT_SECONDS = 15
ONE_THREAD = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OPENCV_FOR_THREADS_NUM")

Answer = Record | str


class Crew(Protocol):
    def room(self) -> int:
        """How many jobs to keep under way."""

    def start(self, job: Job) -> Future[Answer]: ...

    def close(self) -> None: ...


class InProcess:
    def __init__(self, progress: Progress) -> None:
        self._progress = progress

    def room(self) -> int:
        return 1

    def start(self, job: Job) -> Future[Answer]:
        done: Future[Answer] = Future()
        done.set_result(work(job, self._progress))
        return done

    def close(self) -> None:
        release_file()


class Processes:
    """Each worker is a new interpreter: a JVM does not survive fork, and `multiprocessing` reruns a user's script.

    With loky, one worker's death would fail every job, and workers would outlive a parent that is killed.
    """

    def __init__(self, count: int, say: Callable[[str], object]) -> None:
        self._count, self._say = count, say
        self._threads = max(thread_count() // count, 1)
        self._tenders = ThreadPoolExecutor(count)
        self._workers: dict[int, subprocess.Popen[bytes]] = {}  # by the thread that tends each
        self._turn, self._closed = threading.Lock(), threading.Event()
        self._silence: dict[subprocess.Popen[bytes], float] = {}  # seconds, for each worker that has a job
        self._hung: set[subprocess.Popen[bytes]] = set()
        threading.Thread(target=self._watch, daemon=True).start()

    def room(self) -> int:
        return self._count + 1  # so that no worker waits while a record is written

    def start(self, job: Job) -> Future[Answer]:
        return self._tenders.submit(self._tend, replace(job, threads=self._threads))

    def close(self) -> None:
        with self._turn:
            self._closed.set()
            for worker in self._workers.values():
                worker.kill()
        self._tenders.shutdown(cancel_futures=True)
        for worker in self._workers.values():
            _bury(worker)

    def _tend(self, job: Job) -> Answer:
        for _ in range(TRIES):
            worker = self._worker()
            assert worker.stdin and worker.stdout
            try:
                self._heard(worker)
                pickle.dump(job, worker.stdin)
                worker.stdin.flush()
                while (message := pickle.load(worker.stdout))[0] != "answer":
                    self._heard(worker)
                    if message[0] == "notice":
                        self._say(message[1])
            except (EOFError, OSError, pickle.UnpicklingError):
                _bury(worker)
                if worker in self._hung:  # a second try would cost as long again
                    return (
                        f"cannot analyse {job.field.paths[0]}: its worker made no progress for {SILENCE_MINUTES:g} "
                        "minutes, and was stopped"
                    )
            else:
                answer: Answer = message[1]
                return answer
            finally:
                with self._turn:
                    self._silence.pop(worker, None)
        cause = f"its worker died (status {worker.returncode}), perhaps for lack of memory"
        return f"cannot analyse {job.field.paths[0]}: {cause}"

    def _heard(self, worker: subprocess.Popen[bytes]) -> None:
        with self._turn:
            self._silence[worker] = 0

    def _watch(self) -> None:
        """Kill workers that have been silent too long. It counts its own turns, so a machine's sleep does not count."""
        while not self._closed.wait(WATCH_SECONDS):
            with self._turn:
                for worker in self._silence:
                    self._silence[worker] += WATCH_SECONDS
                    if self._silence[worker] > 60 * SILENCE_MINUTES:
                        self._hung.add(worker)
                        worker.kill()

    def _worker(self) -> subprocess.Popen[bytes]:
        with self._turn:
            if self._closed.is_set():
                raise FijiRrsError("the run was stopped")
            worker = self._workers.get(threading.get_ident())
            if worker is None or worker.returncode is not None or worker in self._hung:
                limits = dict.fromkeys(ONE_THREAD, "1") if self._threads == 1 else {}
                worker = self._workers[threading.get_ident()] = subprocess.Popen(
                    [sys.executable, "-P", "-m", "fiji_rrs.screen.running.worker"],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=os.environ | limits | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
                    start_new_session=True,  # out of reach of Ctrl-C; Windows ignores this
                    creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),  # or each would open one beside Fiji
                )
            return worker


def _bury(worker: subprocess.Popen[bytes]) -> None:
    with suppress(OSError), worker:
        worker.kill()


class Cluster:
    """Dask runs a lost worker's jobs again, and gives up on one that has killed several."""

    def __init__(self, address: str, say: Callable[[str], object]) -> None:
        try:
            import distributed
        except ImportError:
            raise missing_extra("a scheduler", '"dask[distributed]"') from None
        try:
            self._client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise SettingsError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        self._say, self._killed = say, distributed.KilledWorker
        self._executor = self._client.get_executor(pure=False)

    def room(self) -> int:
        try:
            if self._client.status != "running":
                raise OSError
            threads = sum(self._client.nthreads().values())
        except OSError:
            raise FijiRrsError("the scheduler is gone; the same command carries on once it is back") from None
        if not threads:
            self._say("The cluster has no workers. Waiting for one.")
        return max(2 * int(threads), 64)  # a queue, by which an adaptive cluster knows to grow

    def start(self, job: Job) -> Future[Answer]:
        answer: Future[Answer] = Future()

        def settle(done: Future[Answer]) -> None:
            try:
                answer.set_result(done.result())
            except self._killed:
                answer.set_result(f"cannot analyse {job.field.paths[0]}: every worker that tried it died")
            except BaseException as error:
                answer.set_exception(FijiRrsError(f"the cluster failed: {str(error) or type(error).__name__}"))

        self._executor.submit(work, replace(job, threads=1)).add_done_callback(settle)
        return answer

    def close(self) -> None:
        self._client.close()
