"""The folder of results: the database and its tables at the top, and a folder for each image."""

from __future__ import annotations

import hashlib
import sqlite3
from collections.abc import Collection, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import asdict, replace
from pathlib import Path

from fiji_rrs import __version__
from fiji_rrs.declaration import AUTO
from fiji_rrs.errors import FijiRrsError, SettingsError
from fiji_rrs.files.paths import reachable
from fiji_rrs.files.profile import load_settings, profile_text
from fiji_rrs.files.text import write_text
from fiji_rrs.files.writing.bundle import OWN_FILE
from fiji_rrs.files.writing.names import folder_name, natural
from fiji_rrs.result import Result, Row
from fiji_rrs.screen.finding.field import Field, storable
from fiji_rrs.screen.finding.inputs import located
from fiji_rrs.screen.storing import corrections, export
from fiji_rrs.screen.storing.database import Database, Entry
from fiji_rrs.screen.storing.fields import placed
from fiji_rrs.screen.storing.layout import AUTOMATIC_FILES, DATABASE_FILE, EXPORTED, LOCK_FILE, SETTINGS_FILE, SINCE_0_2
from fiji_rrs.screen.storing.record import Record
from fiji_rrs.settings import DECLARATIONS, Settings


class ResultsFolder(ExitStack):
    """Use it in a `with`. One process has it at a time, and each image is committed as it is added."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.path = path
        self._settings: Settings | None = None
        foreign = [name for name in (SETTINGS_FILE, *EXPORTED) if (path / name).exists()]
        if foreign and not (path / DATABASE_FILE).exists():
            raise SettingsError(
                f"{path / foreign[0]} would be overwritten, and has no {DATABASE_FILE} beside it; choose another folder"
            )
        with ExitStack() as opening:
            try:
                path.mkdir(parents=True, exist_ok=True)
                lock = opening.enter_context(
                    closing(sqlite3.connect(path / LOCK_FILE, timeout=0, isolation_level=None))
                )
                lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")  # the system frees it at a kill
            except (OSError, sqlite3.Error) as error:
                if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY:
                    raise SettingsError(f"another run is writing to {path}; wait, or choose another folder") from None
                raise SettingsError(f"cannot write to the folder {path}: {getattr(error, 'strerror', error)}") from None
            opening.enter_context(_naming_damage(path / DATABASE_FILE))
            self.database = Database(path)
            opening.callback(self.database.close)
            for name in SINCE_0_2:
                if (path / f"{name}.csv").exists() and not self.database.columns(name):
                    raise SettingsError(
                        f"{path / name}.csv was not made by fiji-rrs, and would be overwritten; rename it"
                    )
            self.push(opening.pop_all())

    def held(self, settings: Settings, earlier: Settings | None) -> Settings:
        """The settings to carry on with: what the call meant to release 0.1, if those are the folder's."""
        has_results = any(not entry.failure for entry in self.database.entries())
        return (
            earlier
            if earlier and has_results and self._differing(settings) and not self._differing(earlier)
            else settings
        )

    def stored_settings(self) -> Settings:
        """The settings that the folder's images were traced with. Only settings.toml has the paths among them."""
        values = {row["name"]: row["value"] for row in self.database.rows("settings")}
        paths = [name for name, value in values.items() if DECLARATIONS[name].kind is Path and value != AUTO]
        profile = self.path / SETTINGS_FILE if paths else None
        return load_settings(None, profile, {name: value for name, value in values.items() if name not in paths})

    def adopt(self, settings: Settings, advice: str, replacing: Collection[str] = ()) -> None:
        """Refuse other settings than those of the images that are here, unless all of those are being replaced."""
        if settings == self._settings:
            return
        wanted, entries, differing = _described(settings), self.database.entries(), self._differing(settings)
        if differing and any(not entry.failure and entry.image not in replacing for entry in entries):
            raise SettingsError(f"{self.path} holds results of other settings ({'; '.join(differing)}); {advice}")
        for entry in entries if differing else ():
            self.drop(entry.image)
        with self.database.changing():
            self.database.put("settings", [{"name": name, "value": value} for name, value in wanted.items()])
        self._settings = settings
        write_text(self.path / SETTINGS_FILE, profile_text(settings))

    def _differing(self, settings: Settings) -> list[str]:
        stored = _described(Settings()) | {row["name"]: row["value"] for row in self.database.rows("settings")}
        changed = {name: value for name, value in _described(settings).items() if stored[name] != value}
        return [_change(name, stored[name], value, settings.files.get(name)) for name, value in changed.items()]

    def account_for(self, rows: list[Row]) -> None:
        """A run's files join those of earlier runs, less any that are gone."""
        files = {row["file"]: row for row in rows}
        for row in self.database.rows("files"):
            if row["file"] not in files and Path(row["file"]).exists():
                files[row["file"]] = row
        with self.database.changing():
            self.database.put("files", [files[name] for name in sorted(files, key=natural)])

    def add(self, entry: Entry, record: Record | None = None, field: str = "") -> None:
        """Its files come before its rows, so an image that the database lists is whole. A failure has no record."""
        self.drop(entry.image)
        for name, data in record.files.items() if record else ():
            path = reachable(self.path / entry.image / name)
            try:
                path.parent.mkdir(exist_ok=True)
                path.write_bytes(data)
            except OSError as error:
                raise FijiRrsError(f"cannot write {path}: {error.strerror}; what was finished is kept") from None
        with self.database.changing():
            self.database.add(entry, record.tables if record else {})
            self.database.note_fields({entry.image: field} if field else {})

    def drop(self, image: str) -> None:
        """Remove an image's rows and files. Its edits stay, and so do files that the user put beside ours."""
        with self.database.changing():
            self.database.remove(image)
        own = reachable(self.path / image)
        if image == folder_name(image) and (own / "rois.zip").exists():
            for path in sorted([*own.glob("*"), *own.glob("*/*")], key=lambda path: path.name == "rois.zip"):
                if OWN_FILE.fullmatch(name := path.relative_to(own).as_posix()) or name in AUTOMATIC_FILES:
                    with suppress(PermissionError):  # open in a viewer on Windows; it may still be overwritten
                        path.unlink()
            for emptied in (own / "cells", (own / AUTOMATIC_FILES[0]).parent, own):
                with suppress(OSError):
                    emptied.rmdir()

    def entry_for(self, name: str, file: str = "") -> Entry | None:
        """The entry of an image that a run read from files, by its name or else as the only one from this file."""
        entries = [entry for entry in self.database.entries() if entry.origin]
        # A run records a link under its own name, so the file may be known by either path.
        paths = {storable(located(Path(file))), storable(Path(file).resolve())} if file else set()
        sharers = [entry for entry in entries if paths.intersection(entry.paths)]
        named = next((entry for entry in entries if entry.image == name), None)
        if named in sharers or (named and not sharers and (not file or named.is_gone)):
            return named
        return sharers[0] if len(sharers) == 1 else None

    def keep(self, result: Result, time_lapse: str = "") -> Entry:
        """Store a result from Python or Fiji in place of any of the same name. An image of a run stays in its well.

        `time_lapse` names a new frame's time-lapse, where its own name does not tell it.
        """
        origin = result._origin
        known, edits = self.entry_for(result.name, origin.file if origin else ""), origin and origin.corrections
        if known is None:
            frame = result.summary["frame"]
            time_lapse = time_lapse or (result.name.removesuffix(f"_t{frame}") if frame else "")
            entry = Entry(result.name, time_lapse=time_lapse)
        else:
            # The next run leaves a corrected image as it is, and traces any other again.
            inputs = corrections.with_edits(known.inputs, edits.text() if edits.edits else "") if edits else ""
            trail = self.database.trail(known.image)
            entry = replace(known, inputs=inputs, trail=trail, failure="", version=__version__)
            result = result._renamed(entry.image)
        record = Record.of(result, placed(Field(entry.image, ()), entry), file=entry.file)
        if edits and edits.edits and AUTOMATIC_FILES[0] not in record.files:
            record.files.update(self._automatic_files(entry.image))
        if edits:
            corrections.store(self.path, entry.image, edits)
        self.add(entry, record, self.database.field(entry.image) if known else "")
        return entry

    def _automatic_files(self, image: str) -> dict[str, bytes]:
        """The files of automatic/, made from what the folder has of an image before a correction replaces it."""
        own = reachable(self.path / image)
        with suppress(OSError):
            return {name: (own / name).read_bytes() for name in AUTOMATIC_FILES}
        images, cells = (self.database.table(name, image) for name in ("images", "cells"))
        with suppress(OSError):
            if images["image"] and not any(images.get("edited", ())):
                return corrections.automatic_files((own / "rois.zip").read_bytes(), images, cells)
        return {}

    def export(self) -> list[str]:
        """Bring the tables and the report up to date. Returns what the user should be told."""
        return export.export(self.path, self.database, self._settings) if self._settings else []


@contextmanager
def _naming_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        raise FijiRrsError(f"cannot read {path}: {error}") from None


def _change(name: str, stored: str, wanted: str, file: Path | None) -> str:
    """A file's hash would tell the user nothing."""
    if DECLARATIONS[name].kind is not Path:
        return f"{name} was {stored}, not {wanted}"
    if stored == AUTO:
        return f"{name} was not set"
    return f"{name} was a file that differs from {file}" if file else f"{name} was a file"


def _described(settings: Settings) -> dict[str, str]:
    """The settings as text. A file is described by a hash of its content, since it may be moved or made again."""
    values = {name: AUTO if value is None else storable(value) for name, value in asdict(settings).items()}
    for name, path in settings.files.items():
        try:
            values[name] = hashlib.sha256(path.read_bytes()).hexdigest()[:16]
        except OSError as error:
            raise SettingsError(f"{name}: cannot read {path}: {error.strerror}") from None
    return values
