"""A worker process. Jobs come pickled on standard input from its parent, and it ends as soon as that closes."""

from __future__ import annotations

import gc
import os
import pickle
import queue
import signal
import sys
import threading
from typing import Any


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    gc.set_threshold(100_000)  # as in cli/main.py
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a library's stray print must not land in an answer
    turn = threading.Lock()

    from fiji_rrs import compiling
    from fiji_rrs.screen.running.job import work

    def send(kind: str, answer: Any) -> None:
        with turn:
            try:
                pickle.dump((kind, answer), answers, pickle.HIGHEST_PROTOCOL)
                answers.flush()
            except OSError:
                os._exit(0)

    def listen() -> None:
        try:
            while True:
                jobs.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)

    jobs: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=listen, daemon=True).start()
    with compiling.announced(lambda text: send("notice", text)):
        while True:
            send("answer", work(jobs.get(), lambda stage, _: send("progress", stage)))
            gc.collect(0)


if __name__ == "__main__":
    main()
