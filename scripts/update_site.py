"""Lay a folder out as an update site, in the form that Fiji's updater reads."""

from __future__ import annotations

import gzip
import hashlib
import shutil
import zipfile
from datetime import UTC, datetime
from pathlib import Path
from xml.etree import ElementTree

INDEX = "db.xml.gz"
DESCRIPTION = "Automatic neurite tracing, with numbers for each cell"


def checksum(jar: Path) -> str:
    """The updater's own, for a jar with no manifest and no .properties file, which it would filter."""
    digest = hashlib.sha1(usedforsecurity=False)
    with zipfile.ZipFile(jar) as opened:
        for name in sorted(opened.namelist()):
            digest.update(name.encode("ascii"))
            digest.update(opened.read(name))
    return digest.hexdigest()


def publish(site: Path, jar: Path) -> None:
    """Make the jar, which lies in the site's plugins folder, its current version.

    Earlier versions stay in the index, since the updater takes a jar that it does not know for the user's own work,
    and does not offer to replace it.
    """
    earlier = []
    if (site / INDEX).exists():
        known = ElementTree.fromstring(gzip.decompress((site / INDEX).read_bytes()))
        earlier = [*known.iter("previous-version"), *known.iter("version")]
    own = checksum(jar)
    now = int(datetime.now(UTC).strftime("%Y%m%d%H%M%S"))
    stamp = max([now, *(int(version.attrib["timestamp"]) + 1 for version in earlier)])

    records = ElementTree.Element("pluginRecords")
    plugin = ElementTree.SubElement(records, "plugin", filename=jar.relative_to(site).as_posix())
    current = ElementTree.SubElement(
        plugin, "version", checksum=own, timestamp=str(stamp), filesize=str(jar.stat().st_size)
    )
    ElementTree.SubElement(current, "description").text = DESCRIPTION
    for version in earlier:
        if version.attrib["checksum"] != own:
            kept = {name: version.attrib[name] for name in ("timestamp", "checksum")}
            ElementTree.SubElement(plugin, "previous-version", kept)
    shutil.copyfile(jar, jar.with_name(f"{jar.name}-{stamp}"))
    (site / INDEX).write_bytes(gzip.compress(ElementTree.tostring(records, "utf-8", xml_declaration=True)))
