"""Paths as users give them, and in the forms that Windows needs for shares and for long names."""

from __future__ import annotations

import os
from pathlib import Path, PurePath, PureWindowsPath
from urllib.parse import quote

LONG = 200  # characters; Windows stops at 260, and what is put below the path needs room too


def expanded(path: str | os.PathLike[str]) -> Path:
    """With a leading `~` as the home folder. `Path.expanduser` would raise for a file called `~copy.tif`."""
    return Path(os.path.expanduser(path))  # noqa: PTH111


def reachable(path: Path) -> Path:
    """The same place, in a form that Windows opens however long it is."""
    if os.name != "nt" or len(whole := os.path.abspath(path)) < LONG:  # noqa: PTH100
        return path
    return Path(extended(PureWindowsPath(whole)))


def extended(path: PureWindowsPath) -> str:
    text = str(path)
    if text.startswith("\\\\?\\"):
        return text
    return "\\\\?\\UNC" + text[1:] if text.startswith("\\\\") else "\\\\?\\" + text


def sqlite_uri(path: PurePath) -> str:
    """The URI of an absolute path. `as_uri` would make a share's server the URI's host, which SQLite refuses."""
    text = path.as_posix()
    return "file://" + quote(os.fsencode(text if text.startswith("/") else f"/{text}"), safe="/:")
