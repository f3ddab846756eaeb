"""How stages share the cores and report progress."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextvars import ContextVar
from functools import cache
from typing import TypeVar

from fiji_rrs.errors import SettingsError

Item = TypeVar("Item")
Answer = TypeVar("Answer")

Progress = Callable[[str, float], None]
"""Called with a stage's name and the share of it that is done. It may raise to cancel."""

ALLOTTED_THREADS = ContextVar("threads", default=0)
"""Set where several analyses share the cores."""


def quietly(stage: str, done: float) -> None:
    """The progress callback that shows nothing."""


def thread_count() -> int:
    if allotted := ALLOTTED_THREADS.get():
        return allotted
    if wanted := os.environ.get("FIJI_RRS_THREADS"):
        if not wanted.isdecimal() or int(wanted) < 1:
            raise SettingsError(f"FIJI_RRS_THREADS must be a whole number from 1, not {wanted!r}")
        return int(wanted)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_parallel(task: Callable[[Item], Answer], items: Iterable[Item], most: int | None = None) -> Iterator[Answer]:
    """Answers in the order of `items`.

    Plain threads over kernels that release the GIL are safe inside a JVM and beside other
    analyses, which numba's own thread pools are not.
    """
    threads = min(thread_count(), most or thread_count())
    return map(task, items) if threads == 1 else _pool(threads, os.getpid()).map(task, items)


def side_by_side(one: Callable[[], Item], other: Callable[[], Answer]) -> tuple[Item, Answer]:
    """The answers of two tasks that do not depend on each other."""
    if (threads := thread_count()) == 1:
        return one(), other()
    later = _pool(threads, os.getpid()).submit(other)
    try:
        return one(), later.result()
    finally:
        wait([later])  # so that nothing runs on after an error, or after the user has cancelled


@cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """Kept, since starting threads costs more than a small task. A forked process needs its own.

    A task's own tasks run in its thread. In the pool, they would queue for ever behind those that wait for them.
    """
    return ThreadPoolExecutor(threads, "fiji-rrs", lambda: ALLOTTED_THREADS.set(1))
