"""Tell the user when numba compiles, which makes the first analysis slow."""

from __future__ import annotations

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from numba.core import event

NOTICE = "Compiling for this machine. This takes up to a minute, and is kept for later runs."
UNCOLLECTED = 200_000  # objects. At Python's usual limit, collecting garbage takes an eighth of the compiler's time.


class _Once(event.Listener):
    def __init__(self, say: Callable[[str], object]) -> None:
        self.pending = [say]

    def on_start(self, _: event.Event) -> None:
        if self.pending:
            gc.set_threshold(UNCOLLECTED)
            self.pending.pop()(NOTICE)

    def on_end(self, _: event.Event) -> None:
        pass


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
