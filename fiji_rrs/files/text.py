"""Text files as people's editors and spreadsheets save them, and files that are replaced whole or not at all."""

from __future__ import annotations

import codecs
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from fiji_rrs.errors import FijiRrsError, SettingsError

PAUSES = (0.05, 0.25)  # seconds; on Windows, virus scanners and indexers hold a new file for a moment

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Western text has no long runs of accented letters, no pieces of UTF-8, and not the Mac's or Japanese lead bytes.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\xc2\xc3\xce][\x80-\xbf]|[\x81-\x83\x86-\x90\x9d\x9f]")


def read_text(path: Path, exact: bool = False) -> str:
    """Text that is not Unicode is read in Windows' Western code page. With `exact`, it is refused if it looks wrong."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise SettingsError(f"cannot read {path}: {error.strerror}") from None
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and 4 * data.count(0) > len(data):  # the upper bytes of Latin letters in UTF-16
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError:
        if exact and (odd := _NOT_WESTERN.search(data)):
            line = data[: odd.start()].count(b"\n") + 1
            raise SettingsError(f"line {line} is in an encoding that cannot be told; save it as CSV UTF-8") from None
        text = data.decode("cp1252", "replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path to write to, which replaces `path` only if the block succeeds."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        yield partial
        for pause in PAUSES:
            with suppress(PermissionError):
                partial.replace(path)
                return
            time.sleep(pause)
        partial.replace(path)
    except OSError as error:
        raise FijiRrsError(f"cannot write {path}: {error.strerror}") from None
    finally:
        with suppress(OSError):
            partial.unlink()


def write_text(path: Path, text: str) -> None:
    with replacing(path) as partial:
        partial.write_text(text, "utf-8", "backslashreplace")


def check_replaceable(path: Path, read: Callable[[Path], object], kind: str) -> None:
    """Before long work, refuse a path that cannot be written, or that holds a file of another kind."""
    if path.is_dir() or not path.absolute().parent.is_dir():
        raise SettingsError(
            f"cannot write {path}: " + ("it is a folder" if path.is_dir() else "there is no such folder")
        )
    if path.exists() and path.stat().st_size:
        try:
            read(path)
        except SettingsError:
            raise SettingsError(f"{path} is not {kind}, and would be overwritten; choose another name") from None
