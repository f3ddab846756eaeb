"""Put the plugin's jar into an installed Fiji or ImageJ."""

from __future__ import annotations

import shutil
import sys
import zipfile
from pathlib import Path

from fiji_rrs.errors import FijiRrsError, SettingsError

JAR = Path(__file__).with_name("Fiji_RRS.jar")  # ImageJ looks for plugins in jars with an underscore
PYTHON_ENTRY = "fiji_rrs/python.txt"
SETUP_FOLDER = "fiji_rrs/setup/"  # in the jar that scripts/build_download.py makes; Bundle.java reads it


def installed_jar(fiji: Path) -> Path:
    """Where the plugin goes in a Fiji or ImageJ."""
    if not fiji.is_dir():
        raise SettingsError(f"there is no folder {fiji}; give the one that holds Fiji's plugins folder")
    # On macOS, a current Fiji.app is only the launcher, and lies beside the plugins.
    for folder in (fiji, fiji / "Fiji.app", fiji / "Fiji", *[fiji.absolute().parent] * (fiji.suffix == ".app")):
        if (folder / "plugins").is_dir():
            return folder / "plugins" / JAR.name
    raise SettingsError(f"{fiji} is not a Fiji or ImageJ: it has no plugins folder")


def install(fiji: Path) -> Path:
    """The installed jar also holds the path of this Python, which the plugin starts as a child."""
    target = installed_jar(fiji)
    partial = target.with_suffix(".partial")
    shutil.copyfile(JAR, partial)
    with zipfile.ZipFile(partial, "a") as jar:
        jar.writestr(PYTHON_ENTRY, sys.executable)
    try:
        return partial.replace(target)
    except PermissionError:
        partial.unlink()
        raise FijiRrsError(f"cannot replace {target}; close Fiji, which holds it open, and try again") from None
