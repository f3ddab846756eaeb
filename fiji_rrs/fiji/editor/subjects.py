"""What the editor needs of the thing that it edits, which is an `OpenImage` or a `Folder`."""

from __future__ import annotations

from typing import Protocol

from fiji_rrs.editing.history import History
from fiji_rrs.fiji.editor.actions import Action


class Subject(Protocol):
    title: str
    has_many: bool
    history: History
    caption: str  # the image's name
    greeting: str  # what the user should know before the first edit

    def edited(self, action: Action) -> None: ...
    def show_tables(self) -> None: ...
    def step(self, step: int) -> str: ...
    def save(self) -> str: ...
    def finish(self) -> None: ...
    def discreet(self, error: Exception) -> str: ...
