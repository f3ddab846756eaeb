"""Pair images with their tracings, by name."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

from fiji_rrs.errors import SettingsError
from fiji_rrs.files import tracings
from fiji_rrs.files.reading import ImageFile
from fiji_rrs.screen.inputs import find_files, find_images
from fiji_rrs.settings import Settings
from fiji_rrs.tuning.training import Example

ENDING = re.compile(r"[_ .-](masks?|labels?|rois?|roiset|traces|tracings?)$", re.IGNORECASE)


def read_examples(
    inputs: list[str], labels: list[str], settings: Settings, swc_unit: str | None, say: Callable[[str], object]
) -> list[Example]:
    """A tracing has its image's stem, perhaps with an ending such as `_mask`, or is `<stem>/rois.zip`."""
    images = find_images(inputs)
    traced = [
        path
        for path in find_files(labels or list(dict.fromkeys(str(image.parent) for image in images)), tracings.SUFFIXES)
        if path.name == "rois.zip" or not any((folder / "rois.zip").exists() for folder in path.parents[:2])
    ]
    is_image = {image.resolve() for image in images if not ENDING.search(image.stem)}
    traced = [path for path in traced if path.resolve() not in is_image]
    images = [image for image in images if image.resolve() in is_image]
    by_stem = defaultdict(list)
    for path in traced:
        by_stem[(path.parent.name if path.name == "rois.zip" else ENDING.sub("", path.stem)).casefold()].append(path)
    if labels and len(images) == len(traced) == 1:
        by_stem[images[0].stem.casefold()] = traced

    examples, stems = [], [image.stem.casefold() for image in images]
    for path, stem in zip(images, stems, strict=True):
        if len(by_stem[stem]) > 1 or (by_stem[stem] and stems.count(stem) > 1):
            raise SettingsError(
                f"more than one image or tracing is named {path.stem}; give each pair a name of its own"
            )
        for tracing in by_stem[stem]:
            with ImageFile(path) as file:
                image = file.read(projection=settings.projection)
            if settings.pixel_size:
                image = replace(image, pixel_size=(settings.pixel_size, settings.pixel_size))
            examples.append(Example(image, tracings.read_tracing(tracing, image, swc_unit)))
    if not examples:
        raise SettingsError(
            "no image has a mask, .zip, .roi, .swc or .ndf of the same name; give their folder with --labels"
        )
    if len(examples) < len(images):
        say(f"{len(images) - len(examples)} of {len(images)} images have no tracing, and are left out.")
    return examples
