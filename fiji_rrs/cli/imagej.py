"""`fiji-rrs gui`, `macro` and `install`."""

from __future__ import annotations

import os
import sys
from argparse import Namespace
from typing import NoReturn

from fiji_rrs.errors import FijiRrsError, SettingsError
from fiji_rrs.fiji import gateway, installing
from fiji_rrs.files.text import read_text


def gui(call: Namespace) -> int:
    for path in call.images:
        if not path.is_file():
            raise SettingsError(f"there is no file {path}")
    gateway.start(call.fiji, headless=False, ready=lambda: gateway.open_images(call.images))
    return 0


def macro(call: Namespace) -> NoReturn:
    code = read_text(call.file)
    gateway.start(call.fiji, headless=True)
    try:
        finished = gateway.run_macro(call.file, code, call.argument)
    except FijiRrsError as error:
        print(f"fiji-rrs: {error}", file=sys.stderr)
        finished = False
    sys.stdout.flush()
    os._exit(0 if finished else 1)  # an ordinary exit would wait for the threads that ImageJ's filters leave


def install(call: Namespace) -> int:
    if call.uninstall:
        jar = installing.installed_jar(call.fiji)
        print(f"Removed {jar}" if jar.exists() else f"The commands are not installed in {call.fiji}")
        jar.unlink(missing_ok=True)
    else:
        print(f"Installed {installing.install(call.fiji)}\nRestart Fiji, and look under Plugins > RRS.")
    return 0
