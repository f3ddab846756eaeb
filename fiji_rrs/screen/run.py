"""Analyse images one after another into a folder of results."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from fiji_rrs.errors import ImageError
from fiji_rrs.files.folder import ResultsFolder
from fiji_rrs.files.names import distinct_names
from fiji_rrs.files.reading import read_image
from fiji_rrs.pipeline import analyze_image
from fiji_rrs.settings import Settings
from fiji_rrs.work import Progress


@dataclass(frozen=True)
class Outcome:
    """Holds either the image's row or the cause of its failure."""

    summary: dict[str, Any] | None = None
    failure: str | None = None


def analyze_files(paths: list[Path], out: Path, settings: Settings, progress: Progress) -> Iterator[Outcome]:
    """A bad image costs that image alone."""
    folder = ResultsFolder(out)
    for path, name in zip(paths, distinct_names(paths), strict=True):
        try:
            progress("Reading", 0)
            image = replace(read_image(path), name=name)
        except ImageError as error:
            yield Outcome(failure=str(error))
            continue
        try:
            result = analyze_image(image, settings, progress)
        except (ImageError, MemoryError) as error:
            yield Outcome(failure=f"cannot analyse {path}: {str(error) or 'out of memory'}")
            continue
        progress("Writing", 0)
        folder.add(result)
        yield Outcome(result.summary)
        del image, result  # before the next is read
