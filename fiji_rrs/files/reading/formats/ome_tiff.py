"""Open a TIFF with the OME-XML that describes it, wherever that lies and whatever the file is now called."""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element, fromstring, tostring

import tifffile

from fiji_rrs.files.reading.formats.stack import Site


@dataclass(frozen=True)
class Described:
    tiff: tifffile.TiffFile
    root: Element | None = None
    files: tuple[Path, ...] = ()  # that the description depends on, if it is not simply the file's own
    notes: tuple[str, ...] = ()

    @property
    def images(self) -> list[Element]:
        return [] if self.root is None else self.root.findall("{*}Image")

    def sites(self) -> dict[str | None, Site]:
        """By the image's ID, for those on a plate."""
        plates = [] if self.root is None else self.root.findall("{*}Plate")
        return {
            reference.get("ID"): Site(
                str(int(well.attrib["Row"]) + 1), str(int(well.attrib["Column"]) + 1), field, str(n) * (len(plates) > 1)
            )
            for n, plate in enumerate(plates, 1)
            for well in plate.iterfind("{*}Well[@Row][@Column]")
            for field, reference in enumerate(well.iterfind("{*}WellSample/{*}ImageRef"), 1)
        }


def open_described(path: Path, closing: ExitStack) -> Described:
    def opened(root: Element | None = None) -> tifffile.TiffFile:
        text = None if root is None else tostring(root, "unicode")
        return closing.enter_context(tifffile.TiffFile(path, is_mmstack=False, omexml=text))  # Micro-Manager writes OME

    tiff = opened()
    if not tiff.pages or not tiff.ome_metadata:
        return Described(tiff)
    root = fromstring(tiff.ome_metadata)
    if (pointer := root.find("{*}BinaryOnly")) is not None:
        master = path.parent / pointer.get("MetadataFile", "")
        whole = _description_in(master)
        if whole is None or root.get("UUID") not in {uuid.text for uuid in whole.iterfind(".//{*}UUID")}:
            return Described(tiff, notes=(f"one file of a set, whose description is not in {master.name}",))
        whole.set("UUID", root.attrib["UUID"])  # by which tifffile knows this file among the set's
        return Described(opened(whole), whole, (master,))
    if own := _uuid_if_renamed(tiff, root, path):
        root.set("UUID", own)
        return Described(opened(root), root, (path,))
    return Described(tiff, root)


def files_of(image: Element) -> list[str]:
    """The names that a series' files had when they were written."""
    return list(dict.fromkeys(uuid.attrib["FileName"] for uuid in image.iterfind(".//{*}UUID[@FileName]")))


def _description_in(master: Path) -> Element | None:
    if not master.is_file():
        return None
    if master.suffix.lower() in (".ome", ".xml"):
        return fromstring(master.read_bytes())
    with tifffile.TiffFile(master) as tiff:
        return fromstring(tiff.ome_metadata) if tiff.ome_metadata else None


def _uuid_if_renamed(tiff: tifffile.TiffFile, root: Element, path: Path) -> str | None:
    """Micro-Manager does not say which of the listed files this is, so only its name would tell tifffile."""
    listed = {uuid.get("FileName", "").lower(): uuid.text for uuid in root.iterfind(".//{*}TiffData/{*}UUID")}
    if root.get("UUID") or path.name.lower() in listed:
        return None
    if len(listed) == 1:
        return next(iter(listed.values()))
    index = (tiff.micromanager_metadata or {}).get("IndexMap") if tiff.is_micromanager else None
    if index is None or not len(index):
        return None
    channel, z, frame, position = map(int, index[0][:4])
    first = f"{{*}}Pixels/{{*}}TiffData[@FirstC='{channel}'][@FirstZ='{z}'][@FirstT='{frame}']/{{*}}UUID"
    return next((image.findtext(first) for image in root.findall("{*}Image")[position : position + 1]), None)
