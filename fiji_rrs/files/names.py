"""Names for the folders of results."""

from __future__ import annotations

import re
from collections import Counter
from pathlib import Path

SHARED_FILE_ENDINGS = (".csv", ".toml", ".sqlite", ".html")


def folder_name(wanted: str) -> str:
    """A name that every system takes for a folder, and that cannot be a shared file's."""
    name = re.sub(r'[\x00-\x1f/\\:*?"<>|\ud800-\udfff]', "_", wanted).rstrip(". ") or "image"
    return f"{name}_" if name.lower().endswith(SHARED_FILE_ENDINGS) else name


def distinct_names(paths: list[Path]) -> list[str]:
    """The stem where that is enough; else with the folder's name, the suffix, or at last a number."""
    names = [folder_name(path.stem) for path in paths]
    for longer in ("{parent}_{stem}", "{stem}_{suffix}", "{parent}_{stem}_{suffix}"):
        stems = Counter(name.casefold() for name in names)
        tried = [
            folder_name(longer.format(parent=path.resolve().parent.name, stem=path.stem, suffix=path.suffix[1:]))
            if stems[name.casefold()] > 1
            else name
            for path, name in zip(paths, names, strict=True)
        ]
        counts = Counter(name.casefold() for name in tried)
        names = [new if counts[new.casefold()] == 1 else old for old, new in zip(names, tried, strict=True)]
    taken: set[str] = set()
    for i, name in enumerate(names):
        number = 1
        while names[i].casefold() in taken:
            number += 1
            names[i] = f"{name}_{number}"
        taken.add(names[i].casefold())
    return names
