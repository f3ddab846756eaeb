"""All that is kept of one image, as plain data that can travel from a worker."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from fiji_rrs.files.bundle import bundle
from fiji_rrs.result import Result, Table
from fiji_rrs.screen import quality
from fiji_rrs.screen.field import Field, storable

SHARED_TABLES = ("images", "cells", "segments", "sholl", "orientation")


@dataclass(frozen=True)
class Record:
    tables: dict[str, Table]
    files: dict[str, bytes]
    trail: str = ""  # what the next frame of a time-lapse starts from

    @property
    def summary(self) -> dict[str, Any]:
        return {name: column[0] for name, column in self.tables["images"].items()}

    @classmethod
    def of(cls, result: Result, field: Field, trail: str = "") -> Record:
        place = {"time_lapse": field.time_lapse, "plate": field.plate, "well": field.well, "field": field.number}
        place |= {"treatment": None, "concentration": None}  # from the plate map, once the run is over
        own = {
            "file": file_names(field),
            "blur": quality.blur(result.pixels),
            "saturated_share": quality.saturated_share(result.pixels),
            "flags": "",
        }
        tables = {name: result.tables[name] for name in SHARED_TABLES}
        for name, added in (("images", place | own), ("cells", place)):
            rows = len(tables[name]["image"])
            tables[name] = tables[name] | {column: [value] * rows for column, value in added.items()}
        return cls(tables, bundle(result), trail)


def file_names(field: Field) -> str:
    """Each channel's first file, in the channels' order."""
    return "; ".join(storable(slices[0].name) for slices in field.files if slices)
