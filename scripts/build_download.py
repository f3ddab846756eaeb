"""Build the one jar that a Fiji user with no Python needs, in a folder that can be served as an update site.

    python scripts/build_download.py [--out DIR] [--system NAME ...]

The download is DIR/plugins/Fiji_RRS.jar. Build each release into the same folder, so that the site knows the earlier
ones. This needs pip, and a package index that both pip and uv are set up for.
"""

from __future__ import annotations

import argparse
import hashlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

from update_site import publish

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT))  # the jar must be this checkout's, whichever fiji-rrs is installed

from fiji_rrs.fiji.installing import JAR, SETUP_FOLDER  # noqa: E402

UV = "uv==0.13.15"  # Setup.java and Diagnosis.java read its messages, so try a whole set-up after changing it
PYTHON = "3.13"  # the latest for which the libraries have wheels on all the systems below
OTHER_PYTHONS = ">=3.11,<3.15"
EXTRAS = "imaris,oir,teach,zarr"  # every reader and teaching, since these users have no terminal to add one in
OLDEST_MACOS = "14.0"  # of the newest wheels; on an older one, uv looks for older wheels
SYSTEMS = {  # Bundle.java's name for each, with pip's and uv's
    "windows-x86_64": ("win_amd64", "x86_64-pc-windows-msvc"),
    "macos-arm64": ("macosx_11_0_arm64", "aarch64-apple-darwin"),
    "macos-x86_64": ("macosx_11_0_x86_64", "x86_64-apple-darwin"),
    "linux-x86_64": ("manylinux_2_17_x86_64", "x86_64-manylinux_2_28"),
}


def assemble(target: Path, wheel: Path, ceilings: str, tools: dict[str, bytes]) -> None:
    """The plugin's jar, with what Bundle.java unpacks. `tools` has uv for each system, and its licences."""
    # With pip, a message that names a missing extra gives a command that works.
    requirements = f"./{wheel.name}[{EXTRAS}]\npip\n--constraint ceilings.txt\n"
    files = {
        wheel.name: wheel.read_bytes(),
        "requirements.txt": requirements.encode(),
        "ceilings.txt": ceilings.encode(),
    }
    about = {
        "version": wheel.name.split("-")[1],
        "digest": hashlib.sha256(b"".join([*files.values(), PYTHON.encode()])).hexdigest()[:8],
        "python": PYTHON,
        "other-pythons": OTHER_PYTHONS,
        "files": " ".join(files),
    }
    text = "".join(f"{name}={value}\n" for name, value in about.items())
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(JAR, target)
    with zipfile.ZipFile(target, "a") as jar:
        for name, data in {"about.txt": text.encode(), **files, **tools}.items():
            jar.writestr(zipfile.ZipInfo(SETUP_FOLDER + name), data, zipfile.ZIP_DEFLATED)


def fetch_uv(system: str, scratch: Path) -> dict[str, bytes]:
    _pip("download", "--only-binary", ":all:", "--platform", SYSTEMS[system][0], "--dest", scratch / system, UV)
    found = {}
    with zipfile.ZipFile(next((scratch / system).glob("*.whl"))) as wheel:
        for name in wheel.namelist():
            if re.search(r"/scripts/uv(\.exe)?$", name):
                found[f"uv-{system}"] = wheel.read(name)
            elif "/licenses/" in name:
                found[f"uv-{Path(name).name}"] = wheel.read(name)
    if f"uv-{system}" not in found:
        sys.exit(f"The wheel of {UV} for {system} holds no program.")
    return found


def find_ceilings(systems: list[str], scratch: Path) -> str:
    """Each library's newest version today. It fails if a system would need to compile one.

    A library that comes out later cannot then break this download, while an older system can still take older wheels.
    """
    _pip("install", "--target", scratch / "own", UV)
    uv = next(path for path in (scratch / "own").glob("*/uv*") if path.stem == "uv")
    command = [uv, "pip", "compile", "--quiet", "--no-header", "--no-annotate", "--only-binary", ":all:"]
    command += [ROOT / "pyproject.toml", *(f"--extra={extra}" for extra in EXTRAS.split(","))]
    command += ["--python", sys.executable, "--python-version", PYTHON, "--python-platform"]
    versions: dict[str, list[str]] = {}
    for system in systems:
        pins = _run(*command, SYSTEMS[system][1], MACOSX_DEPLOYMENT_TARGET=OLDEST_MACOS)
        for name, version in re.findall(r"^(\S+)==(\S+)", pins, re.MULTILINE):
            versions.setdefault(name, []).append(version)
    return "".join(f"{name}<={max(found, key=_numbers)}\n" for name, found in sorted(versions.items()))


def _numbers(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)]


def _pip(task: str, *arguments: str | Path) -> None:
    _run(sys.executable, "-m", "pip", task, "--quiet", "--no-deps", *arguments)


def _run(*command: str | Path, **variables: str) -> str:
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True, env=os.environ | variables)
    if done.returncode:
        sys.exit("The download could not be built; the cause is above.")
    return done.stdout


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--out", type=Path, default=ROOT / "dist" / "fiji", metavar="DIR", help="default: dist/fiji")
    parser.add_argument("--system", nargs="+", choices=SYSTEMS, default=list(SYSTEMS), help="default: all")
    call = parser.parse_args()
    target = call.out / "plugins" / JAR.name
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        _pip("wheel", "--wheel-dir", scratch, ROOT)
        tools = {name: data for system in call.system for name, data in fetch_uv(system, scratch).items()}
        assemble(target, next(scratch.glob("*.whl")), find_ceilings(call.system, scratch), tools)
    publish(call.out, target)
    print(f"Built {target} ({target.stat().st_size / 1e6:.0f} MB). Serve {call.out} as the update site.")


if __name__ == "__main__":
    main()
