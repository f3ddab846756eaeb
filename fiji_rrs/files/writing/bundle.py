"""The files of one image's folder of results, as bytes, so that they can be made far from where they are kept."""

from __future__ import annotations

import re

from fiji_rrs.files.drawing.pictures import picture_files
from fiji_rrs.files.drawing.plots import plot_files
from fiji_rrs.files.drawing.views import view_files
from fiji_rrs.files.writing.rois import roi_archive
from fiji_rrs.files.writing.swc import swc_files
from fiji_rrs.files.writing.tables import table_bytes
from fiji_rrs.result import Result

OWN_FILE = re.compile(
    r"rois\.zip|traces\.(swc|png)|cells/cell-\d+\.swc|(overlay|degeneration|(soma|nuclei)-labels|by-(cell|layer|cell-and-layer|type))\.png"
    r"|views-by-(cell|depth)\.png|(thumbnail|raw)\.jpg|(sholl|orientation)\.svg|intensity\.csv|step-\d\d-[a-z-]+\.tif"
)


def bundle(result: Result) -> dict[str, bytes]:
    """By path within the folder. rois.zip comes first, since it marks a folder as one of results."""
    files = {"rois.zip": roi_archive(result)} | swc_files(result) | picture_files(result) | plot_files(result)
    if result._depth:
        files |= view_files(result, result._depth)
    if result.settings.intensity_channel:
        files["intensity.csv"] = table_bytes(result.tables["intensity"])
    return files
