"""Say what became of every file under the input, and how the files were understood."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping
from pathlib import Path

from fiji_rrs.files.writing.names import natural
from fiji_rrs.result import Row
from fiji_rrs.screen.finding.field import Chain, storable
from fiji_rrs.screen.finding.inputs import UNLISTED, UNREAD, Found
from fiji_rrs.screen.finding.plan import Plan
from fiji_rrs.words import counted

COLUMNS = ("file", "outcome", "image", "reason")
OUTCOMES = ANALYSED, PART, FAILED, WAITING, PASSED_OVER = (
    "analysed",
    "part of an image",
    "failed",
    "not yet analysed",
    "passed over",
)
MOST_NAMED = 5  # files of one kind in a message


def files_of(chain: Chain, plan: Plan) -> list[Path]:
    """The files that hold a part of a chain's pixels or of their description."""
    parts = plan.series_of(chain[0]).files
    own = [] if chain[0].home else [path for field in chain for path in field.paths]
    return list(dict.fromkeys([*own, *(part for part in parts if not part.is_dir())]))


def accounts(found: Found, plan: Plan, failures: Mapping[str, str]) -> list[Row]:
    """A row for each file. `failures` has each image that has been tried, with its failure or nothing."""
    images, joined = defaultdict(list), set[Path]()
    for chain in plan.chains:
        parts, opener = plan.series_of(chain[0]).files, chain[0].paths[0]
        for field in chain:
            for path in field.paths:
                images[path].append(field.name)
            joined.update(field.paths if len(field.paths) > 1 else ())
        for part in (part for part in parts if part != opener and (part in plan.given or part in found.passed_over)):
            images[part].append(chain[0].name)
            joined |= {part, opener}
    rows = {path: (PASSED_OVER, "", why) for path, why in (found.passed_over | plan.copies).items()}
    rows |= dict.fromkeys(plan.given - images.keys(), (PART, "", "it describes the images of a set"))
    for path, names in images.items():
        left_out = [f"left out: {series}" for series in plan.headers[path].left_out] if path in plan.headers else []
        if failed := next((name for name in names if failures.get(name)), None):
            rows[path] = FAILED, failed, failures[failed]
        else:
            outcome = WAITING if not all(name in failures for name in names) else PART if path in joined else ANALYSED
            rows[path] = outcome, names[0], "; ".join(left_out)
    ordered = sorted(rows, key=lambda path: natural(str(path)))
    return [dict(zip(COLUMNS, map(storable, (path, *rows[path])), strict=True)) for path in ordered]


def summary(rows: list[Row], words: Mapping[str, str] | None = None) -> str:
    """Such as `7 files: 1 analysed, 4 part of an image, 2 passed over`."""
    counts = Counter(row["outcome"] for row in rows)
    shown = (name for name in OUTCOMES if counts[name] or name == PASSED_OVER)
    listed = ", ".join(f"{counts[name]:,} {(words or {}).get(name, name)}" for name in shown)
    return f"{counted(len(rows), 'file')}: {listed}"


def omissions(rows: list[Row]) -> list[str]:
    """Warnings about images that the user would expect results for, but gets none. Copies are only counted."""
    named = defaultdict(list)
    for row in rows:
        if row["reason"].startswith((UNREAD, UNLISTED, "left out")):
            named[row["reason"].split(" (")[0].split(":")[0]].append(row)
    lines = []
    for alike in named.values():
        for row in alike[:MOST_NAMED]:
            opening = "Passed over" if row["outcome"] == PASSED_OVER else "In"
            lines.append(f"{opening} {row['file']}, {row['reason']}.")
        if len(alike) > MOST_NAMED:
            lines.append(f"The same holds for {len(alike) - MOST_NAMED:,} more files.")
    return lines


def description(plan: Plan) -> str:
    """How the names were read, so that a wrong guess is seen at the start. Empty if they said nothing."""
    fields = [field for chain in plan.chains for field in chain]
    wells = {(field.plate, field.well) for field in fields if field.well}
    gathered = next((field for field in fields if len(field.paths) > 1 and not field.home), None)
    parts = []
    if wells:
        plates, loose = {plate for plate, _ in wells}, sum(not field.well for field in fields)
        rest = f", and {counted(loose, 'image')} in no well" * bool(loose)
        parts.append(f"The files' names give {counted(len(wells), 'well')} on {counted(len(plates), 'plate')}{rest}.")
    if gathered:
        parts.append(f"Files such as {' and '.join(path.name for path in gathered.paths[:2])} are read as one image.")
    advice = "If that is wrong, set pattern to the form of the names, or to none."
    return " ".join([*parts, advice]) if parts else ""
