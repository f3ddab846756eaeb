"""An image's edits in a folder of results, and the automatic result that is kept beside the corrected one."""

from __future__ import annotations

import hashlib
from pathlib import Path

from fiji_rrs.editing.edits import Corrections
from fiji_rrs.errors import FijiRrsError, SettingsError
from fiji_rrs.files.paths import reachable
from fiji_rrs.files.text import read_text, write_text
from fiji_rrs.files.writing.tables import table_bytes
from fiji_rrs.result import Table
from fiji_rrs.screen.storing.layout import AUTOMATIC_FILES, EARLIER_EDITS_FILE, EDITS_FILE


def stored_text(folder: Path, image: str) -> str:
    """The text of an image's edits.json, which is empty if it has no edits."""
    path = reachable(folder / image / EDITS_FILE)
    return read_text(path) if path.is_file() else ""


def stored(folder: Path, image: str) -> Corrections | None:
    text = stored_text(folder, image)
    return Corrections.from_text(text, folder / image / EDITS_FILE) if text else None


def store(folder: Path, image: str, corrections: Corrections, is_continued: bool = False) -> None:
    """Write edits.json. Stored edits that the new ones do not extend go to edits-before.json, unless `is_continued`."""
    path, before = reachable(folder / image / EDITS_FILE), stored_text(folder, image)
    text = corrections.text() if corrections.edits else ""
    if text == before:
        return
    try:
        if before and not is_continued and not text.startswith(before.removesuffix("\n]}\n")):
            write_text(path.with_name(EARLIER_EDITS_FILE), before)
        if text:
            path.parent.mkdir(exist_ok=True)
            write_text(path, text)
        else:
            path.unlink()
    except (OSError, SettingsError) as error:
        raise FijiRrsError(f"cannot write {path}: {getattr(error, 'strerror', error)}") from None


def with_edits(inputs: str, text: str) -> str:
    """An entry's hash of all that decided its result, now with these edits. Without edits it has no suffix."""
    plain = inputs.partition("+")[0]
    return f"{plain}+{hashlib.sha256(text.encode()).hexdigest()[:16]}" if text else plain


def automatic_files(rois: bytes, images: Table, cells: Table) -> dict[str, bytes]:
    return dict(zip(AUTOMATIC_FILES, (rois, table_bytes(images), table_bytes(cells)), strict=True))
