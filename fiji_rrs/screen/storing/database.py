"""results.sqlite: the one record of what a folder holds. Its CSV files and its report are made from it."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import astuple, dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from fiji_rrs import __version__
from fiji_rrs.errors import FijiRrsError, SettingsError
from fiji_rrs.files.paths import sqlite_uri
from fiji_rrs.files.writing.names import natural
from fiji_rrs.files.writing.tables import rows_of
from fiji_rrs.result import Row, Table
from fiji_rrs.screen.storing.layout import DATABASE_FILE, SHARED_TABLES

FORMAT_VERSION = 1
APPLICATION_ID = int.from_bytes(b"fRRS")
PATIENCE = 600.0  # seconds for which a writer waits for someone's query

TEXT = {
    "image",
    "unit",
    "polarity",
    "modality",
    "notes",
    "time_lapse",
    "plate",
    "well",
    "treatment",
    "file",
    "flags",
    "version",
    "review",
    "axon_basis",
}
WHOLE = (
    "_count",
    "_pixels",
    "cell",
    "crossings",
    "unfamiliar",
    "channel",
    "field",
    "frame",
    "axon_segment",
    "max_layer",
    "cut_by_border",
    "edited",
)


@dataclass(frozen=True)
class Entry:
    """A row of `sources`: where an image came from, and how far it got."""

    image: str
    origin: str = ""  # the series, the frame, and its files' paths on lines of their own
    digest: str = ""
    inputs: str = ""  # a hash of all that decided the result, besides the folder's settings
    trail: str = ""
    time_lapse: str = ""
    plate: str = ""
    well: str = ""
    field: int | None = None
    file: str = ""
    failure: str = ""
    version: str = __version__

    @property
    def paths(self) -> list[str]:
        return self.origin.split(":", 2)[-1].split("\n") if self.origin else []

    @property
    def is_gone(self) -> bool:
        """Whether it came from files, and none of them is there any more."""
        return bool(self.origin) and not any(Path(path).exists() for path in self.paths)


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def connect(folder: Path, writing: bool = False) -> sqlite3.Connection:
    """Open a folder's database. One from another program, or in a later format, is refused."""
    path = folder / DATABASE_FILE
    if not path.is_file() and not writing:
        raise SettingsError(f"{folder} holds no {DATABASE_FILE}; give the folder that 'fiji-rrs analyze' wrote")
    # After a kill, the journal must be rolled back, which a reader cannot do.
    mode = "rwc" if writing else "rw" if path.with_name(f"{DATABASE_FILE}-journal").exists() else "ro"
    link = sqlite3.connect(
        f"{sqlite_uri(path.absolute())}?mode={mode}",
        timeout=PATIENCE,
        isolation_level=None,
        check_same_thread=False,
        uri=True,
    )
    try:
        marks = [link.execute(f"PRAGMA {name}").fetchone()[0] for name in ("application_id", "user_version")]
        if marks[0] != APPLICATION_ID and (not writing or link.execute("SELECT 1 FROM sqlite_master").fetchone()):
            raise SettingsError(f"{path} is not from fiji-rrs; choose another folder")
        if marks[1] > FORMAT_VERSION:
            raise SettingsError(
                f"{path} has format {marks[1]}, and this fiji-rrs reads {FORMAT_VERSION}; upgrade fiji-rrs"
            )
    except (sqlite3.Error, SettingsError) as error:
        link.close()
        raise error if isinstance(error, SettingsError) else SettingsError(f"cannot open {path}: {error}") from None
    return link


class Database:
    """The writable database, for the one process that holds the folder's lock."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / DATABASE_FILE
        self._link = connect(folder, writing=True)
        with self.changing():
            self._link.execute(f"PRAGMA application_id = {APPLICATION_ID}")
            self._link.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
            columns = ", ".join(f"{f.name} {'INTEGER' if f.name == 'field' else 'TEXT'}" for f in fields(Entry))
            self._link.execute(f"CREATE TABLE IF NOT EXISTS sources ({columns}, sort TEXT, PRIMARY KEY (image))")
            self._link.execute("CREATE INDEX IF NOT EXISTS sources_sort ON sources (sort, image)")
            for name in SHARED_TABLES:
                self._link.execute(f"CREATE TABLE IF NOT EXISTS {name} (image TEXT)")
                self._link.execute(f"CREATE INDEX IF NOT EXISTS {name}_image ON {name} (image)")
            self._link.execute("CREATE TABLE IF NOT EXISTS fields (image TEXT PRIMARY KEY, field TEXT)")
            for name in ("images", "cells"):
                self._note_versions(name)
            self.put("about", [{"format_version": FORMAT_VERSION, "program": "fiji-rrs", "version": __version__}])

    def close(self) -> None:
        self._link.close()

    @contextmanager
    def changing(self) -> Iterator[None]:
        """A transaction: all its changes are stored, or none."""
        try:
            with self._link:
                self._link.execute("BEGIN IMMEDIATE")
                yield
        except sqlite3.Error as error:
            raise FijiRrsError(f"cannot write {self.path}: {error}; what was finished is kept") from None

    def entries(self) -> list[Entry]:
        """Every row of `sources`, without the trails, which are large."""
        names = ", ".join("''" if f.name == "trail" else f.name for f in fields(Entry))
        return [Entry(*row) for row in self._link.execute(f"SELECT {names} FROM sources ORDER BY sort, image")]

    def trail(self, image: str) -> str:
        return str(self._link.execute("SELECT trail FROM sources WHERE image = ?", [image]).fetchone()[0])

    def remove(self, image: str) -> None:
        for name in ("sources", "fields", *SHARED_TABLES):
            self._link.execute(f"DELETE FROM {name} WHERE image = ?", [image])

    def add(self, entry: Entry, tables: dict[str, Table]) -> None:
        values = (*astuple(entry), natural(entry.image))
        self._link.execute(f"INSERT INTO sources VALUES ({', '.join('?' * len(values))})", values)
        for name, table in tables.items():
            present = self.columns(name)
            for column in (column for column in table if column not in present):
                self._link.execute(f"ALTER TABLE {name} ADD COLUMN {quoted(column)} {_kind(column, table[column])}")
            self._insert(name, list(table), rows_of(table))

    def field(self, image: str) -> str:
        """How the image was read, as `fields.py` writes it. Empty if that is not known."""
        return str(self._link.execute("SELECT max(field) FROM fields WHERE image = ?", [image]).fetchone()[0] or "")

    def note_fields(self, fields: dict[str, str]) -> None:
        self._link.executemany("INSERT OR REPLACE INTO fields VALUES (?, ?)", fields.items())

    def table(self, name: str, image: str) -> Table:
        """One image's rows."""
        rows = self._link.execute(f"SELECT * FROM {name} WHERE image = ? ORDER BY rowid", [image]).fetchall()
        return {column: [row[i] for row in rows] for i, column in enumerate(self.columns(name))}

    def update(self, table: str, images: dict[str, Row]) -> None:
        for image, values in images.items():
            changes = ", ".join(f"{quoted(column)} = ?" for column in values)
            self._link.execute(f"UPDATE {table} SET {changes} WHERE image = ?", [*values.values(), image])

    def put(self, name: str, rows: list[Row], columns: Sequence[str] = ()) -> None:
        """Replace a small table. `columns` are for when it has no rows."""
        columns = list(rows[0] if rows else columns)
        kinds = [{type(row[column]) for row in rows} for column in columns]
        declared = (
            "TEXT" if str in kind else "INTEGER" if int in kind and float not in kind else "REAL" for kind in kinds
        )
        self._link.execute(f"DROP TABLE IF EXISTS {name}")
        self._link.execute(f"CREATE TABLE {name} ({', '.join(map('{} {}'.format, map(quoted, columns), declared))})")
        self._insert(name, columns, ([row[column] for column in columns] for row in rows))

    def columns(self, name: str) -> list[str]:
        return [row[1] for row in self._link.execute(f"PRAGMA table_info({name})")]

    def values(self, name: str, columns: list[str]) -> Iterator[tuple[Any, ...]]:
        """In the order of the images' names, however they were finished."""
        listed = ", ".join(f"t.{quoted(column)}" for column in columns)
        query = f"SELECT {listed} FROM {name} t ORDER BY rowid"
        if name in SHARED_TABLES:
            query = (
                f"SELECT {listed} FROM sources s CROSS JOIN {name} t USING (image) ORDER BY s.sort, s.image, t.rowid"
            )
        with closing(self._link.execute(query)) as cursor:
            yield from cursor

    def rows(self, name: str) -> list[Row]:
        """No rows, if there is no such table."""
        columns = self.columns(name)
        return [dict(zip(columns, values, strict=True)) for values in self.values(name, columns)] if columns else []

    def _note_versions(self, name: str) -> None:
        """Fill in the column `version` for rows from release 0.1, which have it only in `sources`."""
        columns = self.columns(name)
        if len(columns) > 1:
            if "version" not in columns:
                self._link.execute(f"ALTER TABLE {name} ADD COLUMN version TEXT")
            source = f"SELECT version FROM sources WHERE sources.image = {name}.image"
            self._link.execute(f"UPDATE {name} SET version = ({source}) WHERE version IS NULL")

    def _insert(self, name: str, columns: list[str], rows: Iterable[Sequence[Any]]) -> None:
        listed, marks = ", ".join(map(quoted, columns)), ", ".join("?" * len(columns))
        self._link.executemany(f"INSERT INTO {name} ({listed}) VALUES ({marks})", rows)


def _kind(name: str, column: Any) -> str:
    """A column's SQL type. It goes by the name, since the first image may have no cells to tell it by."""
    if name in TEXT:
        return "TEXT"
    is_whole = isinstance(column, np.ndarray) and column.dtype.kind in "iu"
    return "INTEGER" if is_whole or (name.endswith(WHOLE) and not name.endswith("_per_cell")) else "REAL"
