"""Read-only SQL on a folder's database."""

from __future__ import annotations

import math
import sqlite3
import time
from collections.abc import Generator
from contextlib import closing
from pathlib import Path
from typing import Any

from fiji_rrs.errors import SettingsError, suggestion
from fiji_rrs.screen.storing.database import connect, quoted

READING = (sqlite3.SQLITE_SELECT, sqlite3.SQLITE_READ, sqlite3.SQLITE_FUNCTION, sqlite3.SQLITE_RECURSIVE)


def query(folder: Path, sql: str, deadline: float = math.inf) -> Generator[tuple[Any, ...], None, None]:
    """The names of the columns, and then the rows. The `deadline` is by `time.monotonic`."""
    with closing(connect(folder)) as link:
        known = schema(link)
        link.set_authorizer(_only_reading)  # a read-only file still allows ATTACH and VACUUM INTO, which write others
        link.set_progress_handler(lambda: time.monotonic() > deadline, 100_000)  # which also lets Ctrl-C in
        try:
            cursor = link.execute(sql)
            if cursor.description is None:
                raise SettingsError("the query is empty")
            yield tuple(column[0] for column in cursor.description)
            yield from cursor
        except (sqlite3.Error, UnicodeError) as error:
            raise SettingsError(_explained(str(error), known)) from None


def schema(link: sqlite3.Connection) -> dict[str, dict[str, str]]:
    """Each table's columns, with their types."""
    names = [name for (name,) in link.execute("SELECT name FROM sqlite_master WHERE type = 'table'")]
    return {name: {row[1]: row[2] for row in link.execute(f"PRAGMA table_info({quoted(name)})")} for name in names}


def _only_reading(action: int, name: str | None, *_: object) -> int:
    allowed = action in READING or (action == sqlite3.SQLITE_PRAGMA and name == "table_info")
    return sqlite3.SQLITE_OK if allowed else sqlite3.SQLITE_DENY


def _explained(message: str, known: dict[str, dict[str, str]]) -> str:
    kind, _, name = message.partition(": ")
    if "authoriz" in message:
        return "the database is read-only, and takes only SELECT"
    if kind == "no such table":
        return message + suggestion(name, known)
    if kind == "no such column":
        return message + suggestion(name, dict.fromkeys(column for columns in known.values() for column in columns))
    return f"the query failed: {message}"
