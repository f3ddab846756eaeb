"""Names for the folders of results."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

SHARED_FILE_ENDINGS = (".csv", ".toml", ".sqlite", ".html", ".svg", ".txt", "-journal", ".lock")
LONGEST = 200  # bytes; file systems allow 255
DEVICE = re.compile(r"(con|prn|aux|nul|(com|lpt)[0-9¹²³]|conin\$|conout\$)(?= *(\.|$))", re.IGNORECASE)  # on Windows


def folder_name(wanted: str) -> str:
    """A name that every system takes for a folder, and that cannot be a shared file's."""
    name = re.sub(r'[\x00-\x1f/\\:*?"<>|\ud800-\udfff]', "_", wanted)
    name = name.encode()[:LONGEST].decode(errors="ignore").rstrip(". ") or "image"
    if device := DEVICE.match(name):
        name = f"{device[0]}_{name[device.end() :]}"
    return f"{name}_" if name.lower().endswith(SHARED_FILE_ENDINGS) else name


def distinct_names(choices: Sequence[Sequence[str]], taken: Iterable[str] = ()) -> list[str]:
    """For each list of choices, pick the first name that nothing else has, or else number its first name."""
    used = {_folded(name) for name in taken}
    names = [folder_name(options[0]) for options in choices]
    for longer in range(1, max(map(len, choices), default=0)):
        shared = Counter([*used, *(_folded(name) for name in names)])
        tried = [
            folder_name(options[longer]) if shared[_folded(name)] > 1 else name
            for options, name in zip(choices, names, strict=True)
        ]
        counts = Counter([*used, *(_folded(name) for name in tried)])
        names = [new if counts[_folded(new)] == 1 else old for old, new in zip(names, tried, strict=True)]
    last: Counter[str] = Counter()
    for i, name in enumerate(names):
        while _folded(names[i]) in used:
            last[name] += 1
            names[i] = f"{name}_{last[name] + 1}"
        used.add(_folded(names[i]))
    return names


def _folded(name: str) -> str:
    """Windows and macOS ignore case, and macOS also how an accent is encoded."""
    return unicodedata.normalize("NFC", name).casefold()


def natural(text: str) -> str:
    """A key by which field 2 sorts before field 10."""
    return re.sub(r"[0-9]+", lambda number: number[0].zfill(20), text)
