"""Open the images of a folder of results for editing, and put the corrected ones back."""

from __future__ import annotations

import hashlib
from dataclasses import replace
from functools import partial
from pathlib import Path

from fiji_rrs import __version__
from fiji_rrs.editing.history import History
from fiji_rrs.editing.origin import Origin
from fiji_rrs.errors import SettingsError, suggestion
from fiji_rrs.image import Image
from fiji_rrs.result import Result
from fiji_rrs.screen.finding.field import Field, release_file
from fiji_rrs.screen.storing import corrections
from fiji_rrs.screen.storing.database import connect
from fiji_rrs.screen.storing.fields import field_of
from fiji_rrs.screen.storing.folder import ResultsFolder
from fiji_rrs.timelapse import Trail
from fiji_rrs.work import Progress, quietly


class Review:
    """It holds the folder's lock only while it reads or saves, so that a run can go on between."""

    def __init__(self, path: Path) -> None:
        self.path = path
        connect(path).close()  # which says what is wrong, and makes no folder where there is none
        with ResultsFolder(path) as folder:
            self._entries = {entry.image: entry for entry in folder.database.entries() if not entry.failure}
            self._fields = {row["image"]: row["field"] for row in folder.database.rows("fields")}
            self.rows = {row["image"]: row for row in folder.database.rows("images")}
            self.settings = folder.stored_settings()
        self.names = [name for name, entry in self._entries.items() if entry.origin]
        self.is_exported = False  # an earlier review may have ended before it had written the tables
        if not self.names:
            raise SettingsError(
                f"{path} has only images that were saved from Python or Fiji, and does not know their files; "
                "open each image, and edit it there"
            )

    def shuffled(self) -> list[str]:
        """The images' names in a fixed order that tells nothing of wells or treatments."""
        return sorted(self.names, key=lambda name: hashlib.sha256(name.encode()).digest())

    def origin(self, name: str) -> Origin:
        if name not in self._entries:
            raise SettingsError(f"{self.path} has no image {name!r}{suggestion(name, self.names[:2000])}"[:400])
        entry, row = self._entries[name], self.rows[name]
        field, choice = field_of(entry, self._fields.get(name, ""), row)
        if missing := [path for path in field.paths if not path.exists()]:
            raise SettingsError(
                f"{missing[0]} is gone; if the images were moved, analyse them into this folder again, "
                "which traces nothing twice"
            )
        trail = Trail() if entry.time_lapse else None
        frames = [other for other in self.rows.values() if trail and other["time_lapse"] == entry.time_lapse]
        if trail:
            earlier = [(other["frame"], other["image"]) for other in frames if other["frame"] < row["frame"]]
            with ResultsFolder(self.path) as folder:
                trail = Trail.from_text(folder.database.trail(max(earlier)[1])) if earlier else trail
                own = Trail.from_text(folder.database.trail(name))
            trail = replace(trail, frame=own.frame, sightings=own.sightings)
        read = partial(_read, field, self.settings.reading)
        return Origin(read, choice, trail, str(field.paths[0]), corrections.stored(self.path, name))

    def open(self, name: str, progress: Progress = quietly) -> History:
        return History(self.origin(name), self.settings, progress)

    def note(self, name: str, history: History) -> None:
        """Store the edits alone, which is quick. The next run or save brings the tables into line with them."""
        if history.count or not history.is_foreign:
            corrections.store(self.path, name, history.corrections, not history.is_foreign)
            history.is_foreign = False

    def is_saved(self, name: str) -> bool:
        inputs = self._entries[name].inputs
        return inputs == corrections.with_edits(inputs, corrections.stored_text(self.path, name))

    def is_outdated(self, name: str) -> bool:
        return self._entries[name].version != __version__

    def save(self, result: Result) -> None:
        """Store a corrected image. The tables and the report are not rewritten until `export`."""
        with ResultsFolder(self.path) as folder:
            folder.adopt(self.settings, "open the folder again")
            self._entries[result.name] = folder.keep(result)
        self.is_exported = False

    def export(self) -> list[str]:
        """Bring the tables and the report up to date, and return their warnings."""
        with ResultsFolder(self.path) as folder:
            folder.adopt(self.settings, "open the folder again")
            warnings = folder.export()
        self.is_exported = True
        return warnings


def _read(field: Field, projection: str) -> Image:
    try:
        return field.read(projection)
    finally:
        release_file()
