"""`fiji-rrs query` and `fiji-rrs view`."""

from __future__ import annotations

import io
import os
import sys
from argparse import Namespace
from contextlib import suppress

from fiji_rrs.files.writing.tables import write_rows
from fiji_rrs.screen.report.query import query as rows_of


def query(call: Namespace) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")  # Windows' code page would lose names
    try:
        write_rows(sys.stdout, rows_of(call.folder, call.sql), "\n")
        sys.stdout.flush()
    except BrokenPipeError:  # as `head` closes it
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


def view(call: Namespace) -> int:
    from fiji_rrs.screen.report.viewer import serve

    with suppress(KeyboardInterrupt):
        serve(call.folder, call.host, call.port, lambda text: print(text, flush=True))
    return 0
