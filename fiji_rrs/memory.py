"""Tell Linux's C library what to do with the memory that a large image's stages free. Elsewhere nothing happens."""

from __future__ import annotations

import ctypes
import sys
from collections.abc import Iterator
from contextlib import contextmanager

TRIM_THRESHOLD, MMAP_THRESHOLD, MMAP_MAX = -1, -3, -4  # the options of `mallopt`
KEEPING = {MMAP_MAX: 0, TRIM_THRESHOLD: 2**31 - 1}
USUAL = {MMAP_MAX: 65536, MMAP_THRESHOLD: 32 << 20, TRIM_THRESHOLD: 64 << 20}  # where large arrays leave them anyway


def give_back_memory() -> None:
    """It keeps what a stage frees, in a heap for each thread that no other stage will use."""
    _call("malloc_trim", 0)


@contextmanager
def reusing_memory() -> Iterator[None]:
    """It gets each array of over 32 MB from the system anew, which can take a quarter of a large mesh's time."""
    for option in KEEPING.items():
        _call("mallopt", *option)
    try:
        yield
    finally:
        for option in USUAL.items():
            _call("mallopt", *option)
        give_back_memory()


def _call(name: str, *values: int) -> None:
    if sys.platform == "linux" and (function := getattr(ctypes.CDLL(None), name, None)):
        function(*values)
