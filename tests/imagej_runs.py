"""Run macros in real ImageJ: embedded in Python, or in plain Java with the installed plugin."""

import json
import os
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path
from subprocess import PIPE
from tempfile import TemporaryDirectory

import pytest

from fiji_rrs.cli.main import main
from fiji_rrs.fiji import finding, gateway

ROOT = Path(__file__).parent.parent
BRIEF_RUN = "-XX:TieredStopAtLevel=1"  # Java's optimising compiler takes a quarter of a short run's work
needs_java = pytest.mark.skipif(not (shutil.which("java") or os.environ.get("JAVA_HOME")), reason="there is no Java")

# What Fiji's launcher does for --headless: patch ImageJ, then run the macro.
HEADLESS_LAUNCHER = """
public class Headless {
    public static void main(String[] arguments) {
        net.imagej.patcher.LegacyInjector.preinit();
        ij.IJ.runMacroFile(arguments[0], arguments[1]);
        System.exit(0);
    }
}
"""


def environment(folder, **more):
    """With a home of its own for Java, so that no test reads or changes the user's ImageJ preferences."""
    options = f"-Duser.home={folder} {BRIEF_RUN} {more.pop('java', '')}"
    return os.environ | {"JAVA_TOOL_OPTIONS": options} | more


def macro_file(folder, code):
    if isinstance(code, Path):
        return code
    (folder / "test.ijm").write_text(code, "utf-8")
    return folder / "test.ijm"


def finish(command, folder, patience=400, **more):
    return subprocess.run(
        command, capture_output=True, text=True, timeout=patience, cwd=folder, env=environment(folder, **more)
    )


def embedded(folder, code, argument="", flags=(), **more):
    return finish(
        [sys.executable, "-m", "fiji_rrs", "macro", macro_file(folder, code), str(argument), *flags], folder, **more
    )


@cache
def _warm_process():
    """It ends when its input closes, with the tests' process."""
    home = TemporaryDirectory()
    command = [sys.executable, Path(__file__).with_name("warm_imagej.py")]
    return subprocess.Popen(command, stdin=PIPE, stdout=PIPE, text=True, env=environment(home.name)), home


def warm(folder, code, argument=""):
    """As `embedded`, in an ImageJ that stays. Its own commands need absolute paths."""
    process, home = _warm_process()
    log = Path(home.name, "printed.txt")
    log.write_text("")
    request = [folder, macro_file(folder, code), argument, log]
    print(json.dumps(list(map(str, request))), file=process.stdin, flush=True)
    if not (answer := process.stdout.readline()):
        _warm_process.cache_clear()
        pytest.fail(f"ImageJ ended: {log.read_text()}")
    return subprocess.CompletedProcess(request, int(answer), log.read_text(), "")


def plain_java(folder, like_fiji=False):
    """The start of a command for an ImageJ in `folder` that has the plugin installed."""
    (folder / "ImageJ é" / "plugins").mkdir(parents=True, exist_ok=True)
    assert main(["install", str(folder / "ImageJ é")]) == 0
    # ImageJ finds its plugins by itself, while Fiji's launcher puts them on the class path.
    jars = [*finding.embedded_jars(), *(folder.glob("*/plugins/*.jar") if like_fiji else ())]
    class_path = os.pathsep.join(map(str, jars))
    return [
        finding.find_java()[0] / "bin" / "java",
        gateway.PATCHER_ACCESS,
        "-cp",
        class_path,
        f"-Dplugins.dir={folder / 'ImageJ é'}",
    ]


def installed(folder, code, argument="", **more):
    if not (finding.find_java()[0] / "lib" / "ct.sym").exists():
        pytest.skip("the test's launcher needs a JDK")
    (folder / "Headless.java").write_text(HEADLESS_LAUNCHER)
    command = [
        *plain_java(folder, like_fiji=True),
        "-Djava.awt.headless=true",
        folder / "Headless.java",
        macro_file(folder, code),
        str(argument),
    ]
    return finish(command, folder, LC_ALL="C.UTF-8", **more)


def printed(done, word):
    """The numbers on each line that starts with `word`."""
    rows = [line.split()[1:] for line in done.stdout.splitlines() if line.startswith(f"{word} ")]
    assert rows, done.stdout + done.stderr
    return [[float(part) for part in row if part not in ("um", "px")] for row in rows]
