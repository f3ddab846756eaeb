"""Messages, tables and progress for a terminal."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from fiji_rrs.work import Progress

LOG_EVERY = 10.0  # seconds between lines of progress, where there is no terminal for a bar


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


say_once = cache(say)


def aligned(rows: list[dict[str, str]]) -> str:
    """A table with its headings, less the columns that are empty."""
    names = [name for name in rows[0] if any(row[name] for row in rows)]
    lines = [[name.replace("_", " ") for name in names], *([row[name] for name in names] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


@contextmanager
def progress_shown() -> Iterator[Progress]:
    if not sys.stderr.isatty():
        last = time.monotonic()

        def log(stage: str, share: float) -> None:
            nonlocal last
            if time.monotonic() - last > LOG_EVERY:
                last = time.monotonic()
                say(f"{stage} ({share:.0%})")

        yield log
        return

    from rich import console, progress

    columns = progress.BarColumn(), progress.TextColumn("{task.description}", markup=False)
    with progress.Progress(
        *columns, console=console.Console(stderr=True), transient=True, redirect_stdout=sys.stdout.isatty()
    ) as bars:
        bar = bars.add_task("", total=1)
        yield lambda stage, share: bars.update(bar, description=stage, completed=min(share, 0.999))
