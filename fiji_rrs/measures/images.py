"""The columns of images.csv, besides those that any set of neurites has."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from fiji_rrs.image import Moment
from fiji_rrs.measures.axons import GUESS, NONE
from fiji_rrs.measures.cells import CELL
from fiji_rrs.measures.degeneration import Degeneration
from fiji_rrs.measures.explants import EXPLANT
from fiji_rrs.measures.forest import Forest
from fiji_rrs.measures.neurites import NEURITES, Neurites, branch_point_count
from fiji_rrs.measures.registry import AREA, COUNT, LENGTH, RATIO, TEXT, YES_OR_NO, Measure, Measures, share
from fiji_rrs.result import Table

PER_CELL = (
    "neurite_length",
    "neurite_area",
    "segment_count",
    "root_count",
    "tip_count",
    "branch_point_count",
    "max_layer",
    "longest_neurite",
    "axon_length",
    "dendrite_length",
    "axon_branch_point_count",
    "dendrite_branch_point_count",
    "dendrite_count",
    "soma_area",
    "field_area",
)


@dataclass(frozen=True)
class Reading:
    """How the image was read, and what only the earlier stages know."""

    name: str
    channel: int
    polarity: str
    other_cells: int | None
    clusters: int
    skeleton_pixels: int | None
    notes: tuple[str, ...]
    moment: Moment | None
    is_edited: bool
    degeneration: Degeneration | None
    modality: str
    is_unfamiliar: bool
    drift: tuple[float, float] | None  # px


@dataclass(frozen=True)
class Field:
    forest: Forest
    cells: Table  # without those that are excluded
    reading: Reading

    @cached_property
    def area(self) -> float:
        specimen = self.forest.specimen
        pixels = np.prod(specimen.reader.stain.shape[-2:]) if specimen.region is None else specimen.region.sum()
        return float(pixels * self.forest.scale[:2].prod())

    @cached_property
    def direction(self) -> complex:
        """The mean of the doubled angles, weighted by length. Up is positive, as in ImageJ."""
        (dx, dy), step = self.forest.move.T[:2], self.forest.counted_step
        weight = (step > 0) / np.maximum(step, 1e-12) / max(step.sum(), 1e-12)
        return complex(((dx * dx - dy * dy) * weight).sum(), -2 * (dx * dy * weight).sum())


LEADING: Measures[Field] = Measures()
IMAGE: Measures[Field] = Measures()


@LEADING.measure(TEXT)
def image(field: Field) -> str:
    """The name of the image's folder of results. Every table starts with it."""
    return field.reading.name


@LEADING.measure(TEXT)
def unit(field: Field) -> str:
    """`um`, or `px` if the image is uncalibrated. cells.csv and segments.csv repeat it."""
    return "um" if field.forest.specimen.pixel_size else "px"


@LEADING.measure(COUNT)
def soma_count(field: Field) -> int:
    """Neurons. A cell that a user excluded counts neither here nor in any other measure of the image."""
    return len(field.cells["cell"])


@LEADING.measure(AREA)
def soma_area(field: Field) -> float:
    """The sum over all somata."""
    return float(sum(field.cells["soma_area"]))


@IMAGE.measure(LENGTH)
def unowned_length(field: Field) -> float:
    """What no soma owns. With the lengths of the cells that are not excluded, it adds up to `neurite_length`."""
    return float(field.forest.length[field.forest.cell == 0].sum())


@IMAGE.measure(f"1 / ({LENGTH})")
def neurite_density(field: Field) -> float:
    """Length per area of the image, or of the selection in Fiji."""
    return share(field.forest.length[field.forest.is_counted].sum(), field.area)


@IMAGE.measure(COUNT)
def cluster_count(field: Field) -> int:
    """Cell-body clusters: groups of somata that touch. A soma that lies alone is one too."""
    return field.reading.clusters


@IMAGE.measure(AREA)
def mean_cluster_area(field: Field) -> float:
    """`soma_area`, which is the area of all clusters, over their number."""
    return share(soma_area(field), field.reading.clusters)


def _per_mm2(field: Field, amount: float) -> float | None:
    return share(amount, field.area / 1e6) if field.forest.specimen.pixel_size else None


@IMAGE.measure("mm / mm²")
def neurite_length_per_mm2(field: Field) -> float | None:
    """`neurite_density` in the unit of live-cell imagers. Blank if the image is uncalibrated."""
    return _per_mm2(field, field.forest.length[field.forest.is_counted].sum() / 1000)


@IMAGE.measure("1 / mm²")
def branch_points_per_mm2(field: Field) -> float | None:
    """Per area that was analysed. Blank if the image is uncalibrated."""
    return _per_mm2(field, branch_point_count(Neurites.of_image(field.forest))[0])


@IMAGE.measure("1 / mm²")
def clusters_per_mm2(field: Field) -> float | None:
    """Per area that was analysed. Blank if the image is uncalibrated."""
    return _per_mm2(field, field.reading.clusters)


@IMAGE.measure(f"1 / ({AREA})")
def branch_point_density(field: Field) -> float:
    """Branch points per area, in the table's own unit."""
    return share(branch_point_count(Neurites.of_image(field.forest))[0], field.area)


@IMAGE.measure(RATIO)
def cluster_area_share(field: Field) -> float:
    """The share of the area that cell bodies cover, which is also mm² per mm²."""
    return share(soma_area(field), field.area)


@IMAGE.measure(COUNT)
def skeleton_pixels(field: Field) -> int | None:
    """NeurphologyJ's classic length, 29% short at 45°. Blank for other methods, or if lines are edited or excluded."""
    return field.reading.skeleton_pixels if field.forest.is_counted.all() else None


def _per_cell(name: str, field: Field) -> float:
    return share(sum(field.cells[name]), len(field.cells[name]))


def _mean_of(name: str, unit: str) -> Measure[Field]:
    return Measure(f"{name}_per_cell", unit, f"The mean of `{name}` in cells.csv.", partial(_per_cell, name))


_UNITS = {measure.name: measure.unit for measure in NEURITES} | {measure.name: measure.unit for measure in CELL}
IMAGE += [_mean_of(name, _UNITS[name]) for name in PER_CELL]
PER_EXPLANT: Measures[Field] = Measures(_mean_of(measure.name, measure.unit) for measure in EXPLANT)


@IMAGE.measure(RATIO)
def growing_share(field: Field) -> float:
    """The share of cells whose longest neurite is over twice the soma's diameter."""
    diameters = field.forest.outlines.diameter[~field.forest.is_excluded[:-1]]
    return share((np.array(field.cells["longest_neurite"]) > 2 * diameters).sum(), len(diameters))


@IMAGE.measure(RATIO)
def polarised_share(field: Field) -> float:
    """The share of cells with a clear axon, whose `axon_basis` is neither `guess` nor `none`."""
    return share(sum(basis not in (GUESS, NONE) for basis in field.cells["axon_basis"]), len(field.cells["cell"]))


@IMAGE.measure(COUNT)
def other_cell_count(field: Field) -> int | None:
    """Nuclei outside neurons, such as those of glia. Blank without a nuclear stain."""
    return field.reading.other_cells


@IMAGE.measure("degrees")
def mean_orientation(field: Field) -> float:
    """From 0 to 180, anticlockwise from the x axis."""
    return float(np.degrees(np.angle(field.direction)) / 2 % 180)


@IMAGE.measure(RATIO)
def alignment(field: Field) -> float:
    """0 if neurites run every way, 1 if all are parallel."""
    return abs(field.direction)


@IMAGE.measure("µm")
def pixel_width(field: Field) -> float | None:
    """Blank if the image is uncalibrated."""
    return field.forest.specimen.pixel_size and field.forest.scale[0]


@IMAGE.measure("µm")
def pixel_height(field: Field) -> float | None:
    """Blank if the image is uncalibrated."""
    return field.forest.specimen.pixel_size and field.forest.scale[1]


@IMAGE.measure(TEXT)
def frame(field: Field) -> int | None:
    """In a time-lapse, from 1. cells.csv repeats it."""
    return field.reading.moment.frame if field.reading.moment else None


@IMAGE.measure("s")
def time(field: Field) -> float | None:
    """Since a time-lapse's first frame, where the file or its name tells."""
    return field.reading.moment.seconds if field.reading.moment else None


@IMAGE.measure(LENGTH)
def drift_x(field: Field) -> float | None:
    """In a time-lapse, how far the field has moved to the right since the first frame. Positions include it."""
    return field.reading.drift and field.reading.drift[0] * field.forest.scale[0]


@IMAGE.measure(LENGTH)
def drift_y(field: Field) -> float | None:
    """The same, downwards."""
    return field.reading.drift and field.reading.drift[1] * field.forest.scale[1]


@IMAGE.measure(TEXT)
def channel(field: Field) -> int:
    """The channel that was traced; red, green and blue are 1, 2 and 3."""
    return field.reading.channel


@IMAGE.measure(TEXT)
def polarity(field: Field) -> str:
    """Whether neurites were taken as `bright` or `dark`."""
    return field.reading.polarity


@IMAGE.measure(TEXT)
def modality(field: Field) -> str:
    """Whether the image was taken as `fluorescence`, which stands for any stain, or as `transmitted` light."""
    return field.reading.modality


@IMAGE.measure(YES_OR_NO)
def unfamiliar(field: Field) -> int:
    """1 if the image is unlike what the network knows, so that its numbers may be wrong. `notes` says what to do."""
    return int(field.reading.is_unfamiliar)


@IMAGE.measure(YES_OR_NO)
def edited(field: Field) -> int:
    """1 if a user's edits changed what was traced, or excluded a cell."""
    somata = field.forest.specimen.somata
    return int(field.reading.is_edited or any(soma.is_edited or soma.review == "excluded" for soma in somata))


@IMAGE.measure(COUNT)
def edited_count(field: Field) -> int:
    """Cells that a user edited, and did not exclude."""
    return sum(field.cells["edited"])


@IMAGE.measure(COUNT)
def excluded_count(field: Field) -> int:
    """Cells that a user excluded."""
    return int(field.forest.is_excluded.sum())


@IMAGE.measure(TEXT)
def notes(field: Field) -> str:
    """Choices that were made for you, such as a projection."""
    return "; ".join(field.reading.notes)
