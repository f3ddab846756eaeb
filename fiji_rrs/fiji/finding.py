"""Find a Fiji, a Java, and the jars of the embedded ImageJ."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path

from fiji_rrs.errors import FijiRrsError
from fiji_rrs.fiji.installing import installed_jar

EMBEDDED = "net.imagej:ij:1.54p+net.imagej:ij1-patcher:2.0.0"
OLDEST_JAVA = 11  # for JPype; the installed plugin runs on 8
USUAL_PARENTS = ("~", "~/Applications", "~/Desktop", "/Applications", "/opt", "C:/", "C:/Program Files")


def find_fiji(given: Path | None) -> Path | None:
    if given:
        return installed_jar(given).parent.parent.resolve()
    places = (Path(parent, name).expanduser() for parent in USUAL_PARENTS for name in ("Fiji", "Fiji.app"))
    return next((place for place in places if place.is_absolute() and has_imagej2(place)), None)


def has_imagej2(folder: Path) -> bool:
    return any(folder.glob("jars/imagej-legacy*.jar"))


def find_java(fiji: Path | None = None) -> tuple[Path, int]:
    """The home and version of a Java that is new enough. Fiji's own comes first, since its jars are made for it."""
    folders = sorted(fiji.glob("java/**/bin")) if fiji else []
    folders += [Path(os.environ["JAVA_HOME"], "bin")] if os.environ.get("JAVA_HOME") else []
    programs = [*(shutil.which("java", path=folder) for folder in folders), shutil.which("java")]
    too_old = ""
    for program in filter(None, programs):
        try:
            said = subprocess.run(
                [program, "-XshowSettings:properties", "-version"], capture_output=True, text=True, errors="replace"
            ).stderr
        except OSError:  # a Fiji may hold the Javas of other systems too
            continue
        home, version = (
            re.search(r"java\.home = (.+)", said),
            re.search(r"java\.specification\.version = (?:1\.)?(\d+)", said),
        )
        if home and version:
            if int(version[1]) >= OLDEST_JAVA:
                return Path(home[1].strip()), int(version[1])
            too_old = f"Java {version[1]} is too old"
    raise FijiRrsError(
        f"{too_old or 'no Java was found'}: install Java {OLDEST_JAVA} or later, on the PATH or in JAVA_HOME"
    )


def embedded_jars() -> list[Path]:
    return fetch_jars(EMBEDDED, {})


def fetch_jars(endpoint: str, repositories: dict[str, str]) -> list[Path]:
    """From Maven Central or the given repositories on first use, and then from a cache.

    jgo refills its own folder on every call, which would pull the jars from under another run that is starting.
    """
    import jgo
    import scyjava.config

    kept = Path(scyjava.config.get_cache_dir(), "fiji-rrs", re.sub(r"[^\w.]", "-", endpoint))
    if not kept.is_dir():
        kept.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=kept.parent) as scratch:
            try:
                resolver = jgo.maven.PythonResolver(lenient=True)
                found = jgo.build(endpoint, repositories=repositories, cache_dir=Path(scratch), resolver=resolver)
            except Exception as error:  # jgo raises whatever the network does
                raise FijiRrsError(
                    f"cannot fetch ImageJ ({type(error).__name__}); go online once, or give a Fiji with --fiji DIR"
                ) from error
            (ready := Path(scratch, "ready")).mkdir()
            for jar in (*found.jars_dir.glob("*.jar"), *found.modules_dir.glob("*.jar")):
                shutil.copy(jar, ready)
            with suppress(OSError):  # another run got there first
                ready.rename(kept)
    return sorted(kept.glob("*.jar"))
