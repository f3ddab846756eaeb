"""Trace 500 images in one macro, and compare the memory in use after 100 with that at the end. Linux only."""

from __future__ import annotations

import subprocess
import sys
import tempfile
from pathlib import Path

import tifffile

from fiji_rrs.simulate.scene import simulate

MACRO = """
for (i = 1; i <= 500; i++) {
    open(getArgument());
    run("RRS Trace Neurites...", "");
    close();
    if (i == 100 || i == 500) {
        call("java.lang.System.gc");
        print("memory", IJ.currentMemory(), exec("sh", "-c", "awk '/VmRSS/ {print $2 * 1024}' /proc/$PPID/status"));
    }
}
"""


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        macro, image = Path(folder, "many.ijm"), Path(folder, "culture.tif")
        macro.write_text(MACRO)
        tifffile.imwrite(image, simulate((400, 400)).pixels)
        command = [sys.executable, "-m", "fiji_rrs", "macro", macro, image]
        said = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    early, late = (
        [float(part) / 1e6 for part in line.split()[1:]] for line in said.splitlines() if line.startswith("memory")
    )
    for name, before, after in zip(("Java's heap", "the process, with Python and Java"), early, late, strict=True):
        print(f"{name}: {before:.0f} MB after 100 images, {after:.0f} MB after 500; {after / before:.2f} times")


if __name__ == "__main__":
    main()
