"""Put the commands into ImageJ: one that runs in this process, or an installed Fiji."""

from __future__ import annotations

import re
import shutil
import sys
import zipfile
from pathlib import Path
from typing import Any

from fiji_rrs.errors import FijiRrsError, SettingsError
from fiji_rrs.fiji.search import add_to_search

JAR = Path(__file__).with_name("Fiji_RRS.jar")  # ImageJ looks for plugins in jars with an underscore
PYTHON_ENTRY = "fiji_rrs/python.txt"
SETUP_FOLDER = "fiji_rrs/setup/"  # in the jar that scripts/build_download.py makes; Bundle.java reads it
IN_PROCESS = "fiji_rrs.python"


def register(ij: Any) -> None:
    """Add Plugins › RRS to the ImageJ that `ij = imagej.init(...)` started. Calling it again does no harm."""
    if not getattr(ij, "legacy", None):
        raise FijiRrsError("the commands need ImageJ's legacy layer; call imagej.init with add_legacy=True")
    add_commands(ij)


def add_commands(ij: Any = None) -> None:
    """`ij` is ImageJ2's gateway, where there is one."""
    import jpype

    imagej, menus = jpype.JClass("ij.IJ"), jpype.JClass("ij.Menus")
    if menus.getCommands() is None:
        imagej.runMacro("")  # makes a headless ImageJ fill its table of commands
    if imagej.getProperty(IN_PROCESS) is None:
        _make_loadable(imagej)
        imagej.setProperty(IN_PROCESS, jpype.JProxy("java.util.function.BiFunction", {"apply": _serve}))
    with zipfile.ZipFile(JAR) as jar:
        entries = re.findall(r'"(RRS [^"]+)", (.+)', jar.read("plugins.config").decode())
    new = [label for label, plugin in entries if menus.getCommands().put(label, plugin) is None]
    if new and imagej.getInstance() is not None:
        menu = jpype.JClass("java.awt.Menu")("RRS")
        for label in new:
            item = jpype.JClass("java.awt.MenuItem")(label)
            item.addActionListener(imagej.getInstance())
            menu.add(item)
        menus.getImageJMenu("Plugins").add(menu)
    if ij is not None:
        add_to_search(ij, [(label, plugin) for label, plugin in entries if label in new])


def _make_loadable(imagej: Any) -> None:
    """Java was started without the jar, so it goes into a class loader in front of ImageJ's for plugins."""
    import jpype

    urls = [jpype.JClass("java.io.File")(str(JAR)).toURI().toURL()]
    loader = jpype.JClass("java.net.URLClassLoader")(urls, imagej.getClassLoader())
    for field in imagej.class_.getDeclaredFields():
        if str(field.getName()) in ("classLoader", "_classLoader"):  # the latter is Fiji's patch
            field.setAccessible(True)
            field.set(None, loader)


def _serve(command: Any, host: Any) -> str:
    import jpype

    from fiji_rrs.fiji.commands import serve

    def exchange(request: list[bytes]) -> list[bytes]:
        return [bytes(memoryview(part)) for part in host.apply(jpype.JArray(jpype.JByte, 2)(request))]

    return serve(str(command), exchange)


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
