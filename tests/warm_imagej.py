"""Run one macro after another in one embedded ImageJ, for `imagej_runs.warm`. A start takes longer than most macros."""

import json
import os
import sys
from pathlib import Path

from fiji_rrs.fiji import gateway

TIDYING = 'close("*"); run("Clear Results"); setOption("BlackBackground", false);'


def serve():
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    gateway.start(None, headless=True)
    for request in sys.stdin:
        folder, macro, argument, log = json.loads(request)
        os.chdir(folder)
        with Path(log).open("w") as file:
            for stream in (1, 2):
                os.dup2(file.fileno(), stream)
        finished = gateway.run_macro(Path(macro), Path(macro).read_text("utf-8"), argument)
        sys.stdout.flush()
        gateway.run_macro(Path(macro), TIDYING, "")
        print(0 if finished else 1, file=answers, flush=True)


if __name__ == "__main__":
    try:
        serve()
    except Exception:
        sys.excepthook(*sys.exc_info())
    os._exit(0)  # ImageJ's threads would keep the process
