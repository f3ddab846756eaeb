"""What the editor's panel holds, and its keys. Panel.java lays it out."""

from __future__ import annotations

from typing import NamedTuple

from fiji_rrs.editing.doubts import MOST_ALTERNATIVES, Doubt


class Control(NamedTuple):
    label: str
    key: str
    hint: str


TOOLS = {
    "give": Control(
        "Give", "g", "Click a neurite, and then the cell that it belongs to. Shift-click gives it to none."
    ),
    "delete": Control(
        "Delete", "d", "Click a neurite or a false soma, or draw around many. Shift-click keeps the neurite's branches."
    ),
    "trace": Control("Trace", "t", "Click the two ends of a missing neurite. Shift-click fixes a point on the way."),
    "cut": Control("Cut", "c", "Click where a neurite should be cut in two. The outer part may go to another cell."),
    "trim": Control("Trim", "x", "Click where a neurite should end."),
    "axon": Control("Axon", "a", "Click a cell's axon."),
    "soma": Control("Soma", "s", "Click a missing soma, or draw around one to give it that outline."),
    "split": Control("Split", "p", "Click each of the two cells that share one outline."),
    "merge": Control("Merge", "m", "Click the two parts of one soma."),
    "accept": Control("Accept", "o", "Click a cell to mark it as checked, and again to take that back."),
    "exclude": Control(
        "Exclude", "e", "Click a cell to leave it out of the statistics. Shift-click leaves out all others."
    ),
}
BUTTONS = {
    "cell": Control("Next cell", "v", "Show the next cell that has not been checked. Enter accepts it, and goes on."),
    "doubt": Control("Next doubt", "n", "Go to the decision with the most length at stake."),
    "undo": Control("Undo", "z", "Take back the last edit."),
    "redo": Control("Redo", "y", "Bring back the edit that was last undone."),
    "undo_all": Control("Undo all", "", "Go back to the automatic result. Redo brings the edits back."),
    "hide": Control("Hide", "h", "Hide the traces, to see the pixels under them."),
    "faint": Control("Faint", "f", "Show faint and bright neurites together. The image itself is not changed."),
    "whole": Control("Whole", "w", "Show the whole image. The wheel zooms, and Space with a drag pans."),
    "previous": Control("< Previous", "page up", "Save, and show the image before. Page Up does the same."),
    "next": Control("Next >", "page down", "Save, and show the next image. Page Down does the same."),
    "save": Control("Save", "ctrl s", "Write the edits, the tables and the report to the folder of results."),
    "close": Control("Done", "", "Close the editor, and keep the edits."),
}
LINES = {"caption": 1, "total": 1, "message": 4, "under": 2}  # of each text
LONGEST_CAPTION = 36  # letters that fit on one
ANSWERS = [f"answer {number}" for number in range(1, MOST_ALTERNATIVES + 1)]
KEYS = {
    **{control.key: name for name, control in (TOOLS | BUTTONS).items() if control.key},
    **{name[-1]: name for name in ANSWERS},
    **{"delete": "delete", "escape": "escape", "enter": "enter", "ctrl z": "undo", "ctrl y": "redo"},
}
DONE = {
    "accept_cell": "The cell is accepted.",
    "exclude_cell": "The cell is left out of the statistics.",
    "exclude_others": "All other cells are left out of the statistics.",
    "reopen_cell": "The cell is neither accepted nor excluded.",
    "mark_axon": "The axon is marked.",
    **dict.fromkeys(("give", "share"), "The neurite stays with that cell."),
    "undo": "The edit is undone.",
    "redo": "The edit is made again.",
}
"""What is said after an edit that moved no length."""


def answers(doubt: Doubt | None) -> dict[str, tuple[str, str]]:
    """The label and the state of each button that answers a doubt."""
    parts = {name: (name[-1], "off") for name in ANSWERS}
    for name, (cell, chance) in zip(ANSWERS, doubt.alternatives if doubt else (), strict=False):
        words = ("A soma", "No soma") if doubt and doubt.is_soma else (f"Cell {cell}", "No cell")
        parts[name] = f"{words[not cell]}, {chance:.0%} ({name[-1]})", "plain"
    return parts


def caption(text: str) -> str:
    """Long names differ at their ends, so the middle is left out."""
    half = LONGEST_CAPTION // 2
    return text if len(text) <= LONGEST_CAPTION else f"{text[: half - 1]}…{text[-half:]}"


def layout(has_many: bool) -> list[str]:
    """The kind, name, label and tip of each part. A group is a row with room above it."""
    rows = [
        ["group", "caption"],
        ["row", "total"],
        ["group", "give", "delete", "trace"],
        ["row", "cut", "trim", "axon"],
        ["row", "soma", "split", "merge"],
        ["row", "accept", "exclude", "cell"],
        ["group", "message"],
        ["row", "under"],
        ["row", "doubt"],
        ["row", *ANSWERS[:2]],
        ["row", *ANSWERS[2:]],
        ["group", "undo", "redo", "undo_all"],
        ["row", "hide", "faint", "whole"],
        *[["row", "previous", "next"]] * has_many,
        ["row", "save", "close"],
    ]
    return [text for kind, *names in rows for part in ((kind, "", "", ""), *map(_part, names)) for text in part]


def _part(name: str) -> tuple[str, str, str, str]:
    if name in LINES:
        return "text", name, str(LINES[name]), ""
    if name in ANSWERS:
        return "button", name, name[-1], "Answer the doubt that is shown. The key is this number."
    label, key, hint = (TOOLS | BUTTONS)[name]
    kind = "toggle" if name in (*TOOLS, "hide", "faint") else "button"
    tip = f"{hint} Its key does the same as a click." if name in TOOLS else hint
    return kind, name, f"{label} ({key.upper()})" if len(key) == 1 else label, tip
