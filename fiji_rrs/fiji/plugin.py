"""Put the commands into an ImageJ that runs in this process."""

from __future__ import annotations

import re
import zipfile
from typing import Any

from fiji_rrs.errors import FijiRrsError
from fiji_rrs.fiji.installing import JAR
from fiji_rrs.fiji.search import add_to_search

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
