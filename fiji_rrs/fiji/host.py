"""Ask ImageJ for things, the same way whether it is in this process or the parent. Host.java answers."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from fiji_rrs.errors import Cancelled, FijiRrsError

Exchange = Callable[[list[bytes]], list[bytes]]


class Host:
    def __init__(self, exchange: Exchange) -> None:
        self._exchange = exchange
        self._turn = threading.Lock()

    def ask(self, verb: str, *values: Any) -> list[bytes]:
        """Arrays and bytes go as they are, and anything else as text."""
        with self._turn:
            error, *answer = self._exchange([_part(value) for value in (verb, *values)])
        if error:
            raise FijiRrsError(error.decode())
        return answer

    def texts(self, verb: str, *values: Any) -> list[str]:
        return [part.decode() for part in self.ask(verb, *values)]

    def status(self, text: str, done: float = 1.0) -> bool:
        """Whether the user has pressed Esc, or changed the dialog that is being previewed."""
        return self.texts("progress", f"RRS: {text}", float(done)) == ["true"]

    def log(self, text: str) -> None:
        self.ask("log", text)

    def is_attended(self) -> bool:
        """Whether a person chose the command from the menu."""
        return self.texts("call")[:2] == ["false", "false"]

    def progress(self, stage: str, done: float) -> None:
        if self.status(f"{stage}... (Esc cancels)", min(done, 0.99)):
            raise Cancelled


def _part(value: Any) -> bytes:
    if isinstance(value, np.ndarray):
        return value.astype(value.dtype.newbyteorder("<"), copy=False).tobytes()
    if isinstance(value, bytes):
        return value
    return (str(value).lower() if isinstance(value, bool) else str(value)).encode(errors="replace")
