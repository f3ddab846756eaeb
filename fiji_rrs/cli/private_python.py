"""Python's side of the set-up from inside Fiji. Setup.java and PrivatePython.java run it in the private Python.

python -m fiji_rrs.cli.private_python seal INVENTORY    trace a test image, and then list what is installed
python -m fiji_rrs.cli.private_python check INVENTORY   exit with 1 if any of that is lost or cut short
"""

from __future__ import annotations

import json
import os
import sys
import sysconfig
from pathlib import Path

Inventory = dict[str, dict[str, int]]  # for each package's .dist-info folder, the size of each of its files


def seal(site: Path, inventory: Path) -> None:
    from importlib import metadata

    packages: Inventory = {}
    for record in site.glob("*.dist-info"):
        files = (file for file in metadata.Distribution.at(record).files or [] if file.suffix != ".pyc")
        packages[record.name] = {str(file): size for file in files if (size := _size(site, str(file))) is not None}
    partial = inventory.with_suffix(".partial")
    partial.write_text(json.dumps(packages), "utf-8")
    partial.replace(inventory)


def is_whole(site: Path, inventory: Path) -> bool:
    """Only sizes are compared, since this runs at each start. A package that the user has upgraded is theirs."""
    packages: Inventory = json.loads(inventory.read_text("utf-8"))
    replaced = {_package(record.name) for record in site.glob("*.dist-info") if record.name not in packages}
    return all(
        _size(site, name) == size
        for record, files in packages.items()
        if _package(record) not in replaced
        for name, size in files.items()
    )


def _package(record: str) -> str:
    return record.partition("-")[0].lower()


def _size(site: Path, name: str) -> int | None:
    try:
        return os.path.getsize(f"{site}{os.sep}{name}")  # noqa: PTH202  (a Path for each of thousands is slow)
    except OSError:
        return None


def main(task: str, inventory: str) -> int:
    site = Path(sysconfig.get_path("purelib"))
    if task == "check":
        return 0 if is_whole(site, Path(inventory)) else 1

    import fiji_rrs.fiji.commands  # noqa: F401  (all that a command in Fiji imports must load)
    from fiji_rrs.cli.doctor import trial

    print(trial())
    seal(site, Path(inventory))
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
