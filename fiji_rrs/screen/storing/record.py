"""All that is kept of one image, as plain data that can travel from a worker."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from fiji_rrs import __version__
from fiji_rrs.files.writing.bundle import bundle
from fiji_rrs.files.writing.rois import roi_archive
from fiji_rrs.result import Result, Table, first_row
from fiji_rrs.screen.finding.field import Field, storable
from fiji_rrs.screen.storing import quality
from fiji_rrs.screen.storing.corrections import automatic_files
from fiji_rrs.screen.storing.layout import SHARED_TABLES

PLACE = ("frame", "time_lapse", "plate", "well", "field", "treatment", "concentration")  # of images and cells


@dataclass(frozen=True)
class Record:
    tables: dict[str, Table]
    files: dict[str, bytes]
    trail: str = ""  # what the next frame of a time-lapse starts from

    @property
    def summary(self) -> dict[str, Any]:
        return first_row(self.tables["images"])

    @classmethod
    def of(cls, result: Result, field: Field, trail: str = "", file: str = "") -> Record:
        """`file` names its files, where the field does not."""
        # The treatment and concentration come from the plate map, once the run is over.
        values = (result.summary["frame"], field.time_lapse, field.plate, field.well, field.number, None, None)
        place = dict(zip(PLACE, values, strict=True))
        own = {
            "file": file or file_names(field),
            "blur": quality.blur(result.pixels),
            "saturated_share": quality.saturated_share(result.pixels),
            "flags": "",
        }
        tables = {name: result.tables[name] for name in SHARED_TABLES}
        version = {"version": __version__}
        for name, added in (("images", place | own | version), ("cells", place | version)):
            rows = len(tables[name]["image"])
            tables[name] = tables[name] | {column: [value] * rows for column, value in added.items()}
        files, origin = bundle(result), result._origin
        if origin and origin.automatic and origin.corrections and origin.corrections.edits:
            before = origin.automatic
            files |= automatic_files(roi_archive(before), before.tables["images"], before.tables["cells"])
        return cls(tables, files, trail)


def file_names(field: Field) -> str:
    """Each channel's first file, in the channels' order."""
    return "; ".join(storable(slices[0].name) for slices in field.files if slices)
