"""Conditions and cultures from the names of the folders that the images lie in."""

from __future__ import annotations

import os
import re
import unicodedata
from pathlib import Path, PurePath

from fiji_rrs.errors import SettingsError
from fiji_rrs.files.paths import expanded
from fiji_rrs.result import Row
from fiji_rrs.screen.experiment.listed import Sources, described, known_names
from fiji_rrs.screen.finding.field import storable

ANY = "*"
# Bare numbers and dates could be doses or ages, so they are no evidence.
CULTURE = re.compile(r"(?i)(culture|prep|(bio(logical)?[ _-]?)?rep(licate)?|exp(eriment)?|batch|animal)[ _#-]*[0-9]+")


def top_folder(inputs: list[str]) -> str:
    """The folder that was given as the input, or else the nearest folder that holds all the inputs."""
    folders = []
    for path in (expanded(text) for text in inputs):
        folders.append(next(part for part in (path, *path.parents, Path()) if part.is_dir()).resolve())
    try:
        return storable(os.path.commonpath(folders))
    except ValueError:  # on different drives
        return ""


def levels_of(layout: str) -> list[str]:
    """The heading of each level of folders, which is empty for one that means nothing."""
    levels = [level.strip("{} ") for level in re.split(r"[/\\]", layout.strip("/\\ "))]
    levels = ["" if level == ANY else level for level in levels]
    try:
        known_names(levels)
    except SettingsError as error:
        raise SettingsError(f"folders names each level, as in condition/culture, but {error}") from None
    return levels


def guessed_layout(top: str, sources: Sources) -> str:
    """Guess only on firm evidence: two levels, of which just one has names like `culture 1` throughout."""
    below = set(_below(top, sources).values())
    if not below or any(len(parts) != 2 for parts in below):
        return ""
    for layout, conditions, cultures in (("condition/culture", 0, 1), ("culture/condition", 1, 0)):
        names = {parts[conditions] for parts in below}
        if all(CULTURE.fullmatch(parts[cultures]) for parts in below) and not any(map(CULTURE.fullmatch, names)):
            return layout if len(names) == len({name.casefold() for name in names}) > 1 else ""
    return ""


def has_subfolders(top: str, sources: Sources) -> bool:
    """Whether images lie together in several folders, which may then be conditions."""
    below = [parts[0] for parts in _below(top, sources).values() if parts]
    return 1 < len(set(below)) < len(below)


def listed_by_folders(layout: str, top: str, sources: Sources) -> list[Row]:
    """Levels count from the top. Deeper folders mean nothing, and an image that lies higher is left out."""
    levels = levels_of(layout)
    below = {image: parts[: len(levels)] for image, parts in _below(top, sources).items() if len(parts) >= len(levels)}
    if not below:
        return []
    rows = described(
        levels, {"/".join(parts): [unicodedata.normalize("NFC", part) for part in parts] for parts in below.values()}
    )
    return [{"image": image} | rows["/".join(parts)] for image, parts in below.items()]


def _below(top: str, sources: Sources) -> dict[str, tuple[str, ...]]:
    return {
        image: paths[0].parent.parts[len(PurePath(top).parts) :]
        for image, paths in sources.items()
        if top and paths and paths[0].is_relative_to(top)
    }
