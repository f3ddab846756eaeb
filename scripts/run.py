"""Set up .venv in the checkout if need be, and run fiji-rrs, the tests or the checks in it.

    python scripts/run.py demo        or any other fiji-rrs command
    python scripts/run.py test        further arguments go to pytest
    python scripts/run.py lint

Needs nothing but Python 3.11 or later, and Java for what involves ImageJ.
"""

from __future__ import annotations

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
ENVIRONMENT = ROOT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
SIDE_BY_SIDE = ["--numprocesses=2", "--dist=loadfile"]  # the tests of one file share its fixtures
CHECKS = (
    ["ruff", "check", "."],
    ["ruff", "format", "--check", "."],
    ["mypy"],
    ["lint-imports"],
    ["python", "scripts/build_plugin.py", "--check"],
)


def set_up(extra: str) -> None:
    stamp = ENVIRONMENT / f"installed-{extra}"
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Installing into {ENVIRONMENT} ...", flush=True)
    if not any(PROGRAMS.glob("pip*")):
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    package = f".[{extra}]" if extra else "."
    if subprocess.run(
        [PROGRAMS / "python", "-m", "pip", "install", "--quiet", "--editable", package], cwd=ROOT
    ).returncode:
        sys.exit("The installation failed; pip's message is above.")
    stamp.write_text(wanted)


def main() -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("fiji-rrs needs Python 3.11 or later.")
    task, *rest = sys.argv[1:] or ["--help"]
    set_up(task if task in ("test", "lint", "view") else "")
    if task == "test":
        # The tests start many processes, and without bytecode each would compile the whole package again.
        environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
        pytest = [PROGRAMS / "python", "-m", "pytest", *(rest or SIDE_BY_SIDE)]
        return subprocess.run(pytest, cwd=ROOT, env=environment).returncode
    if task == "lint":
        return max(subprocess.run([PROGRAMS / name, *flags], cwd=ROOT).returncode for name, *flags in CHECKS)
    return subprocess.run([PROGRAMS / "fiji-rrs", task, *rest]).returncode


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
