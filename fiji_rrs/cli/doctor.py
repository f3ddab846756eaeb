"""`fiji-rrs doctor`."""

from __future__ import annotations

import platform
import re
import sys
import zipfile
from argparse import Namespace
from collections.abc import Callable
from importlib import metadata
from importlib.util import cache_from_source
from pathlib import Path

from fiji_rrs import __version__
from fiji_rrs.errors import FijiRrsError
from fiji_rrs.fiji import finding, installing


def doctor(call: Namespace) -> int:
    fiji = finding.find_fiji(call.fiji)
    checks: dict[str, Callable[[], str]] = {
        "Python": lambda: f"{platform.python_version()}, with fiji-rrs {__version__}",
        "Libraries": _libraries,
        "Analysis": trial,
        "Java": lambda: "version {1} in {0}".format(*finding.find_java(fiji)),
        "ImageJ": lambda: _imagej(fiji),
        "Plugin": lambda: _plugin(fiji),
    }
    healthy = True
    for name, check in checks.items():
        try:
            print(f"ok       {name}: {check()}", flush=True)
        except (FijiRrsError, ImportError, OSError, zipfile.BadZipFile) as error:
            print(f"PROBLEM  {name}: {error}", flush=True)
            healthy = False
    return 0 if healthy else 1


def _libraries() -> str:
    needed = sorted(
        {re.split(r"[^\w-]", line)[0] for line in metadata.requires("fiji-rrs") or [] if "extra ==" not in line}
    )
    if missing := [name for name in needed if not any(metadata.distributions(name=name))]:
        raise FijiRrsError(f"missing; run {sys.executable} -m pip install {' '.join(missing)}")
    return f"all {len(needed)} are installed{_without_bytecode()}"


def _without_bytecode() -> str:
    """uv does not compile what it installs. Python then does it at the first start, unless it may not write there."""
    import numba

    if Path(cache_from_source(numba.__file__)).is_file():
        return ""
    folder = Path(numba.__file__).parents[1]
    return f', but have no bytecode, which slows every start; run {sys.executable} -m compileall -q "{folder}"'


def trial() -> str:
    """Trace a simulated culture, which also compiles what a first analysis needs."""
    from fiji_rrs import analyze, compiling
    from fiji_rrs.simulate.scene import simulate

    with compiling.announced(print):
        summary = analyze(simulate((256, 256)).pixels).summary
    if not summary["neurite_length"]:
        raise FijiRrsError("a simulated culture gave no neurites; install fiji-rrs again")
    return f"traced {summary['neurite_length']:,.0f} px in a simulated culture"


def _imagej(fiji: Path | None) -> str:
    if fiji and finding.has_imagej2(fiji):
        return f"the Fiji in {fiji}"
    finding.embedded_jars()
    return f"plain ImageJ, with the plugins of {fiji}" if fiji else "plain ImageJ; give --fiji DIR to use a Fiji"


def _plugin(fiji: Path | None) -> str:
    if not fiji:
        return "no Fiji was found; 'fiji-rrs install FIJI_DIR' puts the commands into one"
    mend = f'run: fiji-rrs install "{fiji}"'
    if not installing.installed_jar(fiji).exists():
        raise FijiRrsError(f"not installed; {mend}")
    with zipfile.ZipFile(installing.installed_jar(fiji)) as installed, zipfile.ZipFile(installing.JAR) as current:
        if (about := f"{installing.SETUP_FOLDER}about.txt") in installed.namelist():
            version = dict(line.split("=", 1) for line in installed.read(about).decode().splitlines())["version"]
            return f"the download of version {version}, which sets up and mends a Python of its own"
        entries = {name: installed.read(name) for name in installed.namelist()}
        python = entries.pop(installing.PYTHON_ENTRY, b"").decode()
        if entries != {name: current.read(name) for name in current.namelist()}:
            raise FijiRrsError(f"it is from another version; {mend}")
    if not python or not Path(python).is_file():
        raise FijiRrsError(f"its Python is gone ({python}); {mend}")
    return f"installed, and starts {python}"
