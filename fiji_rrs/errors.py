"""Errors whose message is meant for the user, and names the cause in one line."""

import difflib
import sys
from collections.abc import Iterable


class FijiRrsError(Exception):
    """The base of every error that this package raises on purpose."""


class SettingsError(FijiRrsError, ValueError):
    """A setting, profile or call is wrong, whatever the image."""


class ImageError(FijiRrsError, ValueError):
    """An image cannot be read or analysed."""


class Cancelled(FijiRrsError):
    """Raised by a progress callback to stop an analysis."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about a name that is not known."""
    close = difflib.get_close_matches(word, list(known), 1)
    return f"; did you mean {close[0]!r}?" if close else f"; there are {', '.join(known)}"


def missing_extra(purpose: str, package: str) -> SettingsError:
    python = f'"{sys.executable}"' if " " in sys.executable else sys.executable  # PowerShell runs nothing in quotes
    return SettingsError(f"{purpose} needs a further package; run: {python} -m pip install {package}")
