"""Serve commands to an ImageJ that started this Python, over standard input and output.

A message is a count of parts, and then each part's length and bytes. Counts are 32-bit and big-endian.
"""

from __future__ import annotations

import io
import os
import signal
import struct
import sys
from typing import BinaryIO

COUNT = struct.Struct(">i")


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C in ImageJ's terminal reaches both, and needs no traceback
    requests = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a library's stray print must not land in a message
    if isinstance(sys.stderr, io.TextIOWrapper):
        sys.stderr.reconfigure(encoding="utf-8", errors="backslashreplace")  # as Child.java reads it

    from fiji_rrs.fiji.commands import serve

    def exchange(request: list[bytes]) -> list[bytes]:
        _send(requests, request)
        return _receive(sys.stdin.buffer)

    while True:
        (command,) = _receive(sys.stdin.buffer)
        _send(requests, [b"done", serve(command.decode(), exchange).encode(errors="replace")])


def _send(pipe: BinaryIO, parts: list[bytes]) -> None:
    try:
        pipe.write(COUNT.pack(len(parts)))
        for part in parts:
            pipe.write(COUNT.pack(len(part)))
            pipe.write(part)
        pipe.flush()
    except OSError:
        os._exit(0)  # ImageJ has ended


def _receive(pipe: BinaryIO) -> list[bytes]:
    def read(size: int) -> bytes:
        if len(data := pipe.read(size)) < size:
            os._exit(0)  # ImageJ has ended
        return data

    return [read(*COUNT.unpack(read(COUNT.size))) for _ in range(*COUNT.unpack(read(COUNT.size)))]


if __name__ == "__main__":
    main()
