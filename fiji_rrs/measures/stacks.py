"""The further columns of a stack that was traced in three dimensions, and those that have no meaning there."""

from __future__ import annotations

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from fiji_rrs.measures.cells import Cells
from fiji_rrs.measures.images import Field
from fiji_rrs.measures.outlines import Solids
from fiji_rrs.measures.registry import VOLUME, Measures, share
from fiji_rrs.result import Table

FLAT = (
    *("soma_area", "soma_perimeter", "soma_integrated_intensity", "neurite_area", "field_area"),
    *("soma_area_per_cell", "neurite_area_per_cell", "field_area_per_cell"),
    *("neurite_density", "mean_orientation", "alignment"),
    *("cluster_count", "mean_cluster_area", "cluster_area_share", "clusters_per_mm2"),
    *("neurite_length_per_mm2", "branch_points_per_mm2", "branch_point_density"),
)


def blanked(table: Table) -> Table:
    return {name: [None] * len(column) if name in FLAT else column for name, column in table.items()}


SOLID: Measures[Cells] = Measures()
STACK: Measures[Field] = Measures()


@SOLID.measure("µm")
def soma_z(cells: Cells) -> np.ndarray:
    """The soma's centre, from the middle of the first slice."""
    return cells.outlines.centre[:, 2]


@SOLID.measure(VOLUME)
def soma_volume(cells: Cells) -> np.ndarray:
    """Inside the surface at half the soma's brightness. This includes the microscope's blur."""
    assert isinstance(cells.outlines, Solids)
    return cells.outlines.volume


@SOLID.measure(VOLUME)
def field_volume(cells: Cells) -> np.ndarray:
    """Inside the convex hull of the cell's neurites."""
    forest, volumes = cells.forest, np.zeros(cells.size + 1)
    firsts = np.flatnonzero(np.diff(cells.row, prepend=-1))
    for row, points in zip(cells.row[firsts], np.split(forest.xy, forest.firsts[firsts])[1:], strict=True):
        try:
            volumes[row] = ConvexHull(points).volume
        except QhullError:  # they lie in one plane
            volumes[row] = 0
    return volumes[:-1]


@STACK.measure(VOLUME)
def soma_volume_per_cell(field: Field) -> float:
    """The mean of `soma_volume` in cells.csv."""
    return share(sum(field.cells["soma_volume"]), len(field.cells["cell"]))


@STACK.measure(VOLUME)
def field_volume_per_cell(field: Field) -> float:
    """The mean of `field_volume` in cells.csv."""
    return share(sum(field.cells["field_volume"]), len(field.cells["cell"]))


@STACK.measure("1 / µm²")
def neurite_volume_density(field: Field) -> float:
    """Length per volume of the stack, or of the part that was analysed."""
    forest, specimen = field.forest, field.forest.specimen
    voxels = specimen.reader.stain.size * (1 if specimen.region is None else specimen.region.mean())
    return share(forest.length[forest.is_counted].sum(), voxels * forest.scale.prod())


@STACK.measure("µm")
def slice_spacing(field: Field) -> float:
    """The step between slices."""
    return float(field.forest.scale[2])
