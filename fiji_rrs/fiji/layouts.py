"""What each command's dialog shows."""

from __future__ import annotations

from dataclasses import dataclass

from fiji_rrs.settings import DECLARATIONS


@dataclass(frozen=True)
class Layout:
    title: str
    message: str
    main: tuple[str, ...]
    rare: tuple[str, ...]

    @property
    def measures(self) -> tuple[str, ...]:
        """The settings of measuring that the dialog has nowhere else. They get a button of their own."""
        shown = (*self.main, *self.rare)
        gives_tables = "save" in shown or "plate_map" in shown
        return tuple(name for name in group("Measures") if name not in shown) if gives_tables else ()


def group(name: str) -> tuple[str, ...]:
    return tuple(setting for setting, declared in DECLARATIONS.items() if declared.group == name)


OF_METHOD = {
    "rrs": ("seeding", "seed"),
    "neurphologyj": group("NeurphologyJ"),
    "exploratory": group("Exploratory"),
    "nms": group("Non-maximum suppression"),
    "threshold": group("Threshold"),
}
"""Behind a button of their own, in a dialog that offers `method`."""

_READING = ("pixel_size", "modality", "polarity", "projection", "exclude", "intensity_channel")
_STACKS = ("dimensions", "slice_spacing")
_TRACING = (*_READING, *group("Tracing")[1:], *group("Cells"))
LAYOUTS = {
    "trace": Layout(
        "RRS Trace Neurites",
        "Most images need nothing set. Raise the sensitivity\nfor fainter neurites, or lower it for clear ones only.",
        ("sensitivity", "preset", "method", "channel", "nuclei_channel", "planes", "dimensions"),
        ("slice_spacing", *_TRACING, "save"),
    ),
    "neurphologyj": Layout(
        "RRS NeurphologyJ",
        "Type your laboratory's values, or leave auto to have\nthem estimated. The paper used 19, 245, 6 and 15.",
        (*group("NeurphologyJ"), "channel", "planes"),
        (*_READING, "ownership", "save"),
    ),
    "measure": Layout(
        "RRS Measure ROIs",
        "Measures line ROIs as neurites, and area ROIs as somata. With auto,\n"
        "they come from the ROI Manager, or from the overlay if that is empty.",
        ("rois", "channel", "planes"),
        (*_READING, "save"),
    ),
    "sholl": Layout(
        "RRS Sholl Analysis",
        "Counts crossings about each soma, or about a point or a straight\n"
        "line that you select first. An image with no ROIs is traced first.",
        ("sholl_step", "sholl_origin", "channel", "planes"),
        ("rois", "sensitivity", *_STACKS, *_READING, "save"),
    ),
    "tune": Layout(
        "RRS Tune Settings",
        "Tries many settings on the open image, or on a sample of a folder,\n"
        "and keeps those whose traces describe it best. It needs no tracing of yours.",
        ("method", "preset", "channel", "alpha", "trials", "input", "out"),
        ("measure", "search", "sample", "nuclei_channel", *_TRACING),
    ),
    "teach": Layout(
        "RRS Teach",
        "Adapts the network to your images. On the open image, lines teach neurites\n"
        "and areas teach somata; select the part that you have checked. A folder\n"
        "holds images with their labels, or results that you have corrected.",
        ("input", "labels", "soma_labels", "out", "minutes", "channel"),
        ("rois", "swc_unit", "model", "nuclei_channel", "typical_width", *_READING[:-1]),
    ),
    "batch": Layout(
        "RRS Batch",
        "Traces every image in a folder. Wells and channels are read from\n"
        "the files' names. Esc stops, and running it again carries on.",
        (
            "input",
            "out",
            "plate_map",
            "folders",
            "control",
            "sensitivity",
            "preset",
            "method",
            "channel",
            "nuclei_channel",
            "overwrite",
            "dry_run",
        ),
        ("pattern", "split_by", "workers", "scheduler", *_STACKS, *_TRACING),
    ),
    "review": Layout(
        "RRS Review Results",
        "Shows the images of a folder of results in turn, for you to check and\n"
        "mend their traces. The tables and the report follow your edits.",
        ("input", "image", "blind"),
        (),
    ),
}
