"""How each image of a folder was read, so that it can be opened again for editing just as it was traced."""

from __future__ import annotations

import json
from dataclasses import asdict, replace
from pathlib import Path

from fiji_rrs.editing.origin import as_tuples, choice_of, described
from fiji_rrs.errors import SettingsError
from fiji_rrs.image import Moment
from fiji_rrs.result import Row
from fiji_rrs.screen.finding.field import Field
from fiji_rrs.screen.storing.database import Entry
from fiji_rrs.survey.choice import Choice

FORMAT_VERSION = 1


def field_text(field: Field, choice: Choice) -> str:
    own = {name: value for name, value in asdict(field).items() if value or name != "gap"}  # as stored notes have it
    values = {"format_version": FORMAT_VERSION, "field": own, "choice": described(choice)}
    return json.dumps(values, default=str)


def field_of(entry: Entry, text: str, row: Row) -> tuple[Field, Choice | None]:
    """`row` is that of images.csv, which is all that release 0.1 kept of how an image was read."""
    if not entry.origin:
        raise SettingsError(f"{entry.image} was saved from Python or Fiji; open its image, and edit it there")
    if not text:
        if len(entry.paths) > 1:
            raise SettingsError(
                f"the folder does not say how the files of {entry.image} make one image; "
                "run the same 'fiji-rrs analyze' or RRS Batch again, which notes that and traces nothing twice"
            )
        series, frame = map(int, entry.origin.split(":")[:2])
        moment = Moment(row["frame"], row["time"]) if row["frame"] else None
        field = Field(entry.image, ((Path(entry.paths[0]),),), series, frame, moment=moment)
        return placed(field, entry), Choice(row["channel"], row["polarity"])
    values = json.loads(text)
    if values["format_version"] != FORMAT_VERSION:
        raise SettingsError(f"{entry.image} was noted in format {values['format_version']}; upgrade fiji-rrs")
    own = {name: as_tuples(value) for name, value in values["field"].items()}
    own["files"] = tuple(tuple(map(Path, slices)) for slices in own["files"])
    own |= {name: own[name] and Path(own[name]) for name in ("plate_folder", "home")}
    own["moment"] = own["moment"] and Moment(**own["moment"])
    return Field(**own), choice_of(values["choice"])


def placed(field: Field, entry: Entry) -> Field:
    return replace(field, plate=entry.plate, well=entry.well, number=entry.field, time_lapse=entry.time_lapse)
