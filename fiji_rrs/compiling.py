"""Tell the user when numba compiles, which makes the first analysis slow, and put a second core to it."""

from __future__ import annotations

import gc
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from numba.core import event

from fiji_rrs.work import thread_count

NOTICE = "Compiling for this machine. This takes up to a minute, and is kept for later runs."
EARLY = "fiji_rrs.somata.", "fiji_rrs.tracers."  # while their kernels are compiled, a helper does the later ones
UNCOLLECTED = 200_000  # objects. At Python's usual limit, collecting garbage takes an eighth of the compiler's time.


class _Once(event.Listener):
    def __init__(self, say: Callable[[str], object]) -> None:
        self.pending, self.has_spare_core = [say], thread_count() > 1
        self.helper: subprocess.Popen[bytes] | None = None

    def on_start(self, started: event.Event) -> None:
        if self.pending:
            gc.set_threshold(UNCOLLECTED)
            self.pending.pop()(NOTICE)
        if self.has_spare_core and started.data["dispatcher"].py_func.__module__.startswith(EARLY):
            self.has_spare_core = False
            self._start_helper()

    def on_end(self, _: event.Event) -> None:
        pass

    def _start_helper(self) -> None:
        """numba compiles in one thread at a time. What the helper leaves undone is compiled here, as it is needed."""
        with suppress(OSError):
            self.helper = subprocess.Popen(
                [sys.executable, "-P", "-m", "fiji_rrs.rehearsal"],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )


@contextmanager
def announced(say: Callable[[str], object]) -> Iterator[None]:
    """`say` is called at most once, and perhaps from a worker thread."""
    usual, listener = gc.get_threshold(), _Once(say)
    try:
        with event.install_listener("numba:compile", listener):
            yield
    finally:
        if not listener.pending:
            gc.set_threshold(*usual)
        if listener.helper:
            listener.helper.kill()
            listener.helper.wait()
