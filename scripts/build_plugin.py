"""Compile the ImageJ plugin for Java 8, into the jar that ships in the package.

    python scripts/build_plugin.py           rebuild the jar
    python scripts/build_plugin.py --check   fail if the jar does not match its source

Needs a JDK. Compilers of different versions give different bytes, so the check compares a digest of the
source, which the jar carries, and the classes too when the compiler is the one that built them.
"""

from __future__ import annotations

import hashlib
import os
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

from fiji_rrs.fiji.gateway import embedded_jars
from fiji_rrs.fiji.installing import JAR

SOURCE = JAR.parent / "java"
DIGEST, COMPILER = "fiji_rrs/source.sha256", "fiji_rrs/compiler.txt"


def build() -> dict[str, bytes]:
    sources = sorted(SOURCE.rglob("*.java"))
    text = b"".join(path.read_bytes() for path in sources).replace(b"\r\n", b"\n")
    entries = {
        "plugins.config": (SOURCE / "plugins.config").read_text("utf-8").encode(),
        DIGEST: hashlib.sha256(text).hexdigest().encode(),
        COMPILER: subprocess.run(["javac", "-version"], check=True, capture_output=True).stdout.strip(),
    }
    with tempfile.TemporaryDirectory() as out:
        class_path = os.pathsep.join(map(str, embedded_jars()))
        flags = [
            "--release",
            "8",
            "-encoding",
            "UTF-8",
            "-proc:none",
            "-Xlint:all,-options,-path,-classfile",
            "-Werror",
        ]
        subprocess.run(["javac", *flags, "-cp", class_path, "-d", out, *sources], check=True)
        return entries | {
            path.relative_to(out).as_posix(): path.read_bytes() for path in sorted(Path(out).rglob("*.class"))
        }


def main() -> None:
    entries = build()
    if "--check" not in sys.argv:
        with zipfile.ZipFile(JAR, "w") as jar:
            for name, data in entries.items():
                jar.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
        return
    with zipfile.ZipFile(JAR) as jar:
        shipped = {name: jar.read(name) for name in jar.namelist()}
    compared = {*entries, *shipped} if entries[COMPILER] == shipped[COMPILER] else {"plugins.config", DIGEST}
    if any(entries.get(name) != shipped.get(name) for name in compared):
        sys.exit(f"{JAR.name} does not match its source; run python scripts/build_plugin.py")
    print(f"{JAR.name} matches its source")


if __name__ == "__main__":
    main()
