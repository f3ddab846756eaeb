"""Images with a user's labels: tracings, outlines of somata, or the corrections in a folder of results."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from fiji_rrs.arbors.drawn import Drawing
from fiji_rrs.errors import ImageError, SettingsError
from fiji_rrs.files.paths import expanded
from fiji_rrs.files.reading import tracings
from fiji_rrs.files.reading.exclusion import ROI_SUFFIXES, read_exclusion
from fiji_rrs.files.reading.outlines import numbered, read_drawing, read_somata
from fiji_rrs.image import Image
from fiji_rrs.screen.finding.field import release_file
from fiji_rrs.screen.finding.plan import plan
from fiji_rrs.screen.review import Review
from fiji_rrs.screen.storing.layout import DATABASE_FILE, EDITS_FILE
from fiji_rrs.settings import Settings
from fiji_rrs.survey.choice import Choice
from fiji_rrs.tuning.examples import ENDING, images_among, labels_by_field, read_field

OF_SOMATA = re.compile(r"[_ .-](somata|somas?|outlines)$", re.IGNORECASE)
OF_REGION = re.compile(r"[_ .-]region$", re.IGNORECASE)
ANY_ENDING = re.compile("|".join(each.pattern for each in (ENDING, OF_SOMATA, OF_REGION)), re.IGNORECASE)


@dataclass(frozen=True)
class Lesson:
    image: Image
    lines: np.ndarray | None  # a mask of centre lines; None if neurites were not labelled
    somata: np.ndarray | None  # a number for each one's pixels
    region: np.ndarray | None = None  # a mask of the part that was labelled; None if that is to be worked out
    choice: Choice | None = None  # how a run read the image

    @classmethod
    def drawn(cls, image: Image, drawing: Drawing, region: np.ndarray | None = None) -> Lesson:
        """Lines are neurites, and areas are somata."""
        lines, rings = ([xy for _, xy in each] for each in (drawing.lines, drawing.outlines))
        somata = numbered(rings, image.shape) if rings else None
        return cls(image, tracings.as_mask(lines, image) if lines else None, somata, region)


def read_lessons(
    inputs: list[str],
    labels: list[str],
    soma_labels: list[str],
    settings: Settings,
    swc_unit: str | None,
    say: Callable[[str], object],
) -> list[Lesson]:
    folders = [text for text in inputs if (expanded(text) / DATABASE_FILE).is_file()]
    try:
        lessons = [lesson for text in folders for lesson in _corrected(expanded(text))]
        if rest := [text for text in inputs if text not in folders]:
            lessons += _labelled(rest, labels, soma_labels, settings, swc_unit, say)
    finally:
        release_file()
    return lessons


def _corrected(folder: Path) -> list[Lesson]:
    review, lessons = Review(folder), []
    for name in (name for name in review.names if (folder / name / EDITS_FILE).is_file()):
        origin = review.origin(name)
        lesson = _of_rois(folder / name / "rois.zip", origin.read())
        lessons.append(replace(lesson, region=np.ones(lesson.image.shape, bool), choice=origin.choice))
    if not lessons:
        raise SettingsError(f"no image of {folder} has been corrected; mend a few with RRS Review Results first")
    return lessons


def _labelled(
    inputs: list[str],
    labels: list[str],
    soma_labels: list[str],
    settings: Settings,
    swc_unit: str | None,
    say: Callable[[str], object],
) -> list[Lesson]:
    images = images_among(inputs, labels + soma_labels, ANY_ENDING)
    fields = [field for chain in plan(images).chains for field in chain if not field.frame]
    beside = list(dict.fromkeys(str(image.parent) for image in images))
    anywhere = labels + soma_labels or beside
    traced = labels_by_field(fields, images, labels, ENDING) if labels or not soma_labels else [None] * len(fields)
    if soma_labels:
        outlined = labels_by_field(
            fields, images, soma_labels, re.compile(f"{OF_SOMATA.pattern}|{ENDING.pattern}", re.I)
        )
    else:
        outlined = labels_by_field(fields, images, anywhere, OF_SOMATA, needs_ending=True)
    regions = labels_by_field(fields, images, anywhere + beside, OF_REGION, needs_ending=True)
    traced = _without_unchecked([None if path in outlined + regions else path for path in traced])

    lessons = []
    for field, tracing, outlines, region in zip(fields, traced, outlined, regions, strict=True):
        if not tracing and not outlines:
            continue
        lesson = Lesson(image := read_field(field, settings), None, None)
        if tracing and tracing.suffix.lower() in ROI_SUFFIXES:
            lesson = _of_rois(tracing, image)
        elif tracing:
            lesson = replace(lesson, lines=tracings.read_tracing(tracing, image, swc_unit))
        if outlines:
            lesson = replace(lesson, somata=read_somata(outlines, image))
        lessons.append(replace(lesson, region=_region(region, image) if region else None))
    if not lessons:
        where = (
            "among the labels"
            if labels or soma_labels
            else "beside it; give their folder with --labels or --soma-labels"
        )
        raise SettingsError(f"no image has a tracing or outlines of the same name {where}")
    if len(lessons) < len(fields):
        say(f"{len(fields) - len(lessons)} of {len(fields)} images have no labels, and are left out.")
    return lessons


def _without_unchecked(paths: list[Path | None]) -> list[Path | None]:
    """Of a folder of results in which some images were corrected, the others would teach the same mistakes again."""
    results = [path for path in paths if path and path.name == "rois.zip"]
    unchecked = {path for path in results if not path.with_name(EDITS_FILE).exists()}
    return paths if len(unchecked) == len(results) else [None if path in unchecked else path for path in paths]


def _of_rois(path: Path, image: Image) -> Lesson:
    lines, rings = read_drawing(path, image)
    return Lesson.drawn(image, Drawing([("", xy) for xy in lines], [("", xy) for xy in rings]))


def _region(path: Path, image: Image) -> np.ndarray:
    try:
        return read_exclusion(path).mask(image.shape)
    except (SettingsError, ImageError) as error:
        raise ImageError(f"the labelled region: {str(error).removeprefix('exclude: ')}") from None
