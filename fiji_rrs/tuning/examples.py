"""Pair images with their tracings, by name."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from fiji_rrs.errors import SettingsError
from fiji_rrs.files.paths import expanded
from fiji_rrs.files.reading import tracings
from fiji_rrs.image import Image
from fiji_rrs.screen.finding.field import Field, release_file
from fiji_rrs.screen.finding.inputs import find_files, find_images
from fiji_rrs.screen.finding.plan import plan
from fiji_rrs.settings import Settings
from fiji_rrs.tuning.training import Example

ENDING = re.compile(r"[_ .-](masks?|labels?|rois?|roiset|traces|tracings?)$", re.IGNORECASE)


def read_examples(
    inputs: list[str], labels: list[str], settings: Settings, swc_unit: str | None, say: Callable[[str], object]
) -> list[Example]:
    """A tracing has its image's stem, perhaps with an ending such as `_mask`, or is `<stem>/rois.zip`."""
    images = images_among(inputs, labels, ENDING)
    # Of a file with several frames the first is used. Frames in files of their own can each have a tracing.
    fields, examples = [field for chain in plan(images).chains for field in chain if not field.frame], []
    for field, tracing in zip(fields, labels_by_field(fields, images, labels, ENDING), strict=True):
        if tracing:
            image = read_field(field, settings)
            examples.append(Example(image, tracings.read_tracing(tracing, image, swc_unit)))
    release_file()
    if not examples:
        where = "among the labels" if labels else "beside it; give their folder with --labels"
        raise SettingsError(f"no image has a mask, .zip, .roi, .swc or .ndf of the same name {where}")
    if len(examples) < len(fields):
        say(f"{len(fields) - len(examples)} of {len(fields)} images have no tracing, and are left out.")
    return examples


def images_among(inputs: list[str], labels: list[str], ending: re.Pattern[str]) -> list[Path]:
    """The images among the inputs, without the masks and other labels that lie among them."""
    given = {expanded(text).resolve() for text in inputs}
    apart = {expanded(text).resolve() for text in labels} - given
    return [
        path
        for path in find_images(inputs)
        if path.resolve() in given or not (ending.search(path.stem) or apart & {path.resolve(), path.resolve().parent})
    ]


def labels_by_field(
    fields: list[Field], images: list[Path], labels: list[str], ending: re.Pattern[str], needs_ending: bool = False
) -> list[Path | None]:
    """Each field's file among the `labels`, or else beside the images."""
    is_image, by_stem = {image.resolve() for image in images}, defaultdict(list)
    for path in find_files(labels or list(dict.fromkeys(str(image.parent) for image in images)), tracings.SUFFIXES):
        if needs_ending and not ending.search(path.stem):
            continue
        if path.name == "rois.zip":
            by_stem[_key(path.parent.name)].append(path)
        elif path.resolve() not in is_image and not any((above / "rois.zip").exists() for above in path.parents[:2]):
            by_stem[_key(ending.sub("", path.stem))].append(path)
    if labels and not needs_ending and len(fields) == len(by_stem) == 1:
        by_stem[_key(fields[0].name)] = next(iter(by_stem.values()))
    paired: list[Path | None] = []
    for field in fields:
        stems = {_key(name) for name in (field.name, *(path.stem for path in field.paths))}
        found = [path for stem in stems for path in by_stem[stem]]
        if len(found) > 1 or (found and found[0] in paired):
            raise SettingsError(f"several images or tracings are named {field.name}; give each pair its own name")
        paired.append(found[0] if found else None)
    return paired


def read_field(field: Field, settings: Settings) -> Image:
    image = field.read(settings.projection)
    return replace(image, pixel_size=(settings.pixel_size, settings.pixel_size)) if settings.pixel_size else image


def _key(stem: str) -> str:
    return stem.casefold().removesuffix(".ome")
