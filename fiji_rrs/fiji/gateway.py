"""Start ImageJ in this process: a Fiji through PyImageJ where there is one, or else plain ImageJ."""

from __future__ import annotations

import os
import sys
import threading
from collections.abc import Callable
from pathlib import Path

from fiji_rrs.errors import FijiRrsError, SettingsError
from fiji_rrs.fiji.finding import embedded_jars, fetch_jars, find_fiji, find_java, has_imagej2
from fiji_rrs.fiji.plugin import add_commands, register

IMGLYB = "net.imglib2:imglib2-imglyb:1.1.0"
PATCHER_ACCESS = "--add-opens=java.base/java.lang=ALL-UNNAMED"
NO_WINDOW = (
    "it needs a window. Plain ImageJ asks for one when it cannot open a file; "
    "for CZI, ND2 or LIF, use --fiji DIR or 'fiji-rrs analyze'"
)


def start(given: Path | None, headless: bool, ready: Callable[[], None] = lambda: None) -> None:
    """Start ImageJ with the commands in it, and call `ready`. With a window, this lasts until it closes."""
    import jpype
    import scyjava

    fiji = find_fiji(given)
    home, version = find_java(fiji)
    os.environ["JAVA_HOME"] = str(home)
    if not headless and sys.platform == "linux" and not os.environ.get("DISPLAY"):
        raise FijiRrsError("there is no display for ImageJ's window; use 'fiji-rrs macro' or 'fiji-rrs analyze'")
    # This Java meets the constraint, so none is downloaded. PyImageJ 1.8 fails on the plainer fetch="never".
    scyjava.config.set_java_constraints(fetch="auto", version=str(version))
    scyjava.config.add_option(PATCHER_ACCESS)
    scyjava.config.add_kwargs(interrupt=True)  # Ctrl-C ends Java, whichever side is at work
    if fiji and has_imagej2(fiji):
        _start_fiji(fiji, headless, ready)
        return

    scyjava.config.add_classpath(*map(str, _plain_jars(fiji, headless)))
    scyjava.config.add_option(f"-Djava.awt.headless={str(headless).lower()}")
    if fiji:
        scyjava.config.add_option(f"-Dplugins.dir={fiji}")
    scyjava.start_jvm()

    def open_imagej() -> None:
        if headless:
            jpype.JClass("net.imagej.patcher.LegacyInjector").preinit()
            return
        try:
            jpype.JClass("ij.ImageJ")().exitWhenQuitting(True)
        except jpype.JException as error:
            raise FijiRrsError(f"cannot open ImageJ's window ({' '.join(str(error).split())})") from None

    _run(open_imagej, headless, ready)


def _run(open_imagej: Callable[[], object], headless: bool, ready: Callable[[], None]) -> None:
    """`open_imagej` returns ImageJ2's gateway, if it starts one."""
    import jpype

    def begin() -> None:
        add_commands(open_imagej())
        ready()

    if headless:
        begin()
    elif sys.platform == "darwin":  # the main thread must run Cocoa's event loop
        jpype.setupGuiEnvironment(begin)
    else:
        begin()
        threading.Event().wait()  # ImageJ ends the process when its window closes


def _plain_jars(imagej: Path | None, headless: bool) -> list[Path]:
    """An ImageJ without Fiji has no headless layer, so for macros it lends only its plugins."""
    own = sorted(imagej.glob("**/ij.jar")) if imagej else []
    if imagej and not own and not any(imagej.glob("jars/ij-*.jar")):
        raise SettingsError(f"{imagej} is not a Fiji or ImageJ: it has no ij.jar")
    return own[:1] if own and not headless else embedded_jars()


def _start_fiji(fiji: Path, headless: bool, ready: Callable[[], None]) -> None:
    import scyjava.config

    try:
        if not any(fiji.glob("jars/imglib2-imglyb*.jar")):
            own = {jar.name.rpartition("-")[0] for jar in fiji.glob("jars/*.jar")}
            fetched = fetch_jars(IMGLYB, scyjava.config.get_repositories())
            scyjava.config.add_classpath(*(str(jar) for jar in fetched if jar.name.rpartition("-")[0] not in own))
    except FijiRrsError:
        start_imagej2 = _start_without_pyimagej
    else:
        start_imagej2 = _start_with_pyimagej
    try:
        start_imagej2(fiji, headless, ready)
    except FijiRrsError:
        raise
    except Exception as error:  # whatever Java raises
        cause = str(error).partition("\n")[0]
        raise FijiRrsError(
            f"cannot start the Fiji in {fiji} ({cause}); update it, or use 'fiji-rrs install'"
        ) from error


def _start_with_pyimagej(fiji: Path, headless: bool, ready: Callable[[], None]) -> None:
    import imagej
    import scyjava.config

    def started(ij: object) -> None:
        register(ij)
        ready()

    scyjava.config.endpoints.clear()  # the import asked for imglyb's jar, which is already on the class path
    imagej.when_imagej_starts(started)
    imagej.init(str(fiji), mode="headless" if headless else "gui")


def _start_without_pyimagej(fiji: Path, headless: bool, ready: Callable[[], None]) -> None:
    """PyImageJ cannot start without imglyb's jar, which older Fijis lack. The commands do not need it."""
    import scyjava

    scyjava.config.add_classpath(
        *(str(jar) for folder in ("jars", "plugins") for jar in (fiji / folder).rglob("*.jar"))
    )
    scyjava.config.add_options([f"-Djava.awt.headless={str(headless).lower()}", f"-Dplugins.dir={fiji / 'plugins'}"])
    scyjava.start_jvm()

    def open_fiji() -> object:
        scyjava.jimport("net.imagej.patcher.LegacyInjector").preinit()
        gateway = scyjava.jimport("net.imagej.ImageJ")()
        if not headless:
            gateway.ui().showUI()
            scyjava.jimport("ij.IJ").getInstance().exitWhenQuitting(True)
        return gateway

    _run(open_fiji, headless, ready)


def run_macro(path: Path, code: str, argument: str) -> bool:
    """Whether it ran to its end. ImageJ prints its own errors."""
    import jpype

    interpreter = jpype.JClass("ij.macro.Interpreter")()
    jpype.JClass("ij.io.OpenDialog").setLastDirectory(f"{path.resolve().parent}{os.sep}")
    try:
        interpreter.run(code, argument)
    except jpype.JException as error:
        if "Macro canceled" not in str(error):
            cause = NO_WINDOW if "HeadlessException" in str(error) else error
            raise FijiRrsError(f"the macro failed in line {interpreter.getLineNumber()}: {cause}") from None
        return False
    return not interpreter.wasError()


def open_images(paths: list[Path]) -> None:
    import jpype

    for path in paths:
        jpype.JClass("ij.IJ").open(str(path.resolve()))
