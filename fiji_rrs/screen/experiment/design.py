"""The design that a folder of results holds, and how a run changes it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from fiji_rrs.errors import SettingsError
from fiji_rrs.result import Row
from fiji_rrs.screen.experiment import folders
from fiji_rrs.screen.experiment.file_sheet import FileSheet, read_file_sheet
from fiji_rrs.screen.experiment.listed import COLUMNS, Sources, words
from fiji_rrs.screen.plates.listing import OWN_COLUMNS
from fiji_rrs.screen.plates.plate_map import NEGATIVE, PlateMap, is_blank, pooled_columns, read_plate_map
from fiji_rrs.words import counted

NONE = "none"
TABLES = {"plate_map": ("well",), "image_map": COLUMNS, "design": ("name", "value")}
EXCLUDING = ("exclude", "excluded", "omit")
REASONS = ("reason", "exclusion reason", "exclude reason")
_KEPT = ("", "no", "n", "false", "0", "-", "na", "n/a", "none", "keep", "include", "ok")
_BARE_MARKS = ("yes", "y", "true", "1", "x", "exclude", "excluded")


@dataclass(frozen=True)
class Wishes:
    """What a run says of the design. Where it says nothing, the folder's own holds."""

    folders: str | None = None
    control: str | None = None
    split_by: list[str] | None = None


NO_WISHES = Wishes()


@dataclass(frozen=True)
class Design:
    plate_map: PlateMap = field(default_factory=lambda: PlateMap([]))
    image_map: list[Row] = field(default_factory=list)  # without a plate: each image's condition and culture
    layout: str = ""  # of the folders below `top`, if the image map came from them
    top: str = ""
    control: str = ""
    split_by: tuple[str, ...] = ()

    @classmethod
    def stored(cls, rows_of: Callable[[str], list[Row]]) -> Design:
        options = {row["name"]: row["value"] for row in rows_of("design")}
        options["split_by"] = tuple(options.get("split_by", "").splitlines())
        return cls(PlateMap(rows_of("plate_map")), rows_of("image_map"), **options)

    def tables(self) -> dict[str, list[Row]]:
        options = {
            "layout": self.layout,
            "top": self.top,
            "control": self.control,
            "split_by": "\n".join(self.split_by),
        }
        named = [{"name": name, "value": value} for name, value in options.items()]
        return {"plate_map": self.plate_map.rows, "image_map": self.image_map, "design": named}

    def __str__(self) -> str:
        if not self.image_map:
            return str(self.plate_map) if self.rows else ""
        source = f"The folders, read as {self.layout}, give" if self.top else "The sheet gives"
        conditions = counted(len({(row["treatment"], row["concentration"]) for row in self.rows}), "condition")
        cultures = counted(len({row["culture"] for row in self.rows}), "culture")
        return f"{source} {counted(len(self.rows), 'image')} in {conditions} and {cultures}."

    @property
    def rows(self) -> list[Row]:
        return self.image_map or self.plate_map.rows

    @property
    def replicate(self) -> str:
        return "culture" if self.image_map else "well"

    @cached_property
    def columns(self) -> list[str]:
        """The columns that the user added to those that have a fixed meaning."""
        if self.image_map:
            return list(self.image_map[0])[len(COLUMNS) :]
        return self.plate_map.columns[len(OWN_COLUMNS) :]

    def of(self, image: Row) -> Row:
        """What is listed for a row of images.csv or wells.csv, with its `subset` and `excluded_because`.

        The treatment is None if it is in no condition.
        """
        row = self._by_image.get(image.get("image")) or self.plate_map.of(image["plate"], image["well"])
        if not row:
            return {}
        control = row["control"]
        if self.control:
            control = NEGATIVE if row["treatment"] == self.control else "" if control == NEGATIVE else control
        subset = "; ".join(f"{name}: {row[name]}" for name in self.split_by)
        own = {"control": control, "subset": subset, "excluded_because": self._reason(row)}
        if is_blank(row):
            if not (self.plate_map.rows or own["excluded_because"]):
                return {}
            row = row | {"treatment": None}
        return row | own | {"own": {name: row[name] for name in self.columns}}

    def excluded(self, images: list[Row]) -> dict[str, str]:
        """Each well or image that is left out of the statistics, with the reason."""
        names = (row["image"] if self.image_map else f"{row['plate']} {row['well']}" for row in images)
        reasons = {name: self.of(row).get("excluded_because") for name, row in zip(names, images, strict=True)}
        return {name: reason for name, reason in reasons.items() if reason}

    def pooled_columns(self) -> list[str]:
        """The user's columns that differ within a condition, and that the statistics are not split by."""
        others = [name for name in self.columns if words(name) not in (*EXCLUDING, *REASONS)]
        counting = [row for row in self.rows if not self._reason(row) and not is_blank(row)]
        return pooled_columns(counting, others, self.split_by)

    @cached_property
    def _by_image(self) -> dict[str | None, Row]:
        return {row["image"]: row for row in self.image_map}

    def _reason(self, row: Row) -> str:
        marks = (row[name] for name in self.columns if words(name) in EXCLUDING)
        mark = next((mark for mark in marks if mark.casefold() not in _KEPT), "")
        if mark.casefold() not in _BARE_MARKS:
            return mark
        return next((row[name] for name in self.columns if words(name) in REASONS and row[name]), "no reason given")


def read_sheet(path: Path | None, wishes: Wishes) -> PlateMap | FileSheet | None:
    """Read the plate map or the list of files, and refuse whatever can be seen to be wrong without the images."""
    if wishes.folders and wishes.folders != NONE:
        folders.levels_of(wishes.folders)
        if path:
            raise SettingsError("give the conditions either by folders or in a sheet, and not both")
    try:
        files = read_file_sheet(path) if path else None
    except SettingsError as error:
        raise SettingsError(f"plate map or sheet {path}: {error}") from None
    return files or (read_plate_map(path) if path else None)


def revised(
    held: Design,
    sheet: PlateMap | FileSheet | None,
    wishes: Wishes,
    top: str,
    sources: Sources,
    has_wells: bool,
    say: Callable[[str], object],
) -> Design:
    layout = wishes.folders
    if not (layout or sheet or held.rows or held.layout or has_wells):
        layout = folders.guessed_layout(top, sources)
        if not layout and folders.has_subfolders(top, sources):
            say("If the folders are conditions to compare, name their levels, as in --folders condition/culture.")
    if isinstance(sheet, PlateMap):
        design = Design(sheet)
    elif sheet:
        design = Design(image_map=sheet.listed(sources, say))
    elif layout == NONE:
        design = Design(held.plate_map, [] if held.top else held.image_map, NONE)
    elif layout:
        design = Design(image_map=folders.listed_by_folders(layout, top, sources), layout=layout, top=top)
        if not design.rows:
            raise SettingsError(f"no image lies as deep below {top} as the folders {layout} would have it")
    else:
        design = _carried_on(held, sources)
    split_by = design.columns if design.top and layout and layout != held.layout else held.split_by
    return replace(design, control=_control(design, wishes, held), split_by=_split_by(design, wishes, list(split_by)))


def _carried_on(held: Design, sources: Sources) -> Design:
    """New images in the same folders are added, and images that have been moved keep their conditions."""
    if not held.top:
        return held
    rows = [*held.image_map, *folders.listed_by_folders(held.layout, held.top, sources)]
    return replace(held, image_map=list({row["image"]: row for row in rows if row["image"] in sources}.values()))


def _control(design: Design, wishes: Wishes, held: Design) -> str:
    treatments = {row["treatment"].casefold(): row["treatment"] for row in design.rows if row["treatment"]}
    if wishes.control and wishes.control.casefold() not in treatments:
        known = ", ".join(list(treatments.values())[:12]) or "not given; use --folders or --plate-map"
        raise SettingsError(f"control is {wishes.control!r}, but the conditions are {known}")
    wanted = held.control if wishes.control is None else wishes.control
    return str(treatments.get(wanted.casefold(), ""))


def _split_by(design: Design, wishes: Wishes, otherwise: list[str]) -> tuple[str, ...]:
    columns = {words(name): name for name in design.columns}
    wanted = otherwise if wishes.split_by is None else [name for name in wishes.split_by if name != NONE]
    for name in (name for name in wanted if words(name) not in columns and wishes.split_by):
        raise SettingsError(f"cannot split by {name!r}; the further columns are {', '.join(design.columns) or NONE}")
    return tuple(dict.fromkeys(columns[words(name)] for name in wanted if words(name) in columns))
