"""Tiny drawn scenes whose answer is obvious. They owe nothing to the simulator that the network learnt from."""

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from fiji_rrs.arbors.drawn import Drawing
from fiji_rrs.files.writing.rois import AREA_SHIFT

NEURITE, SOMA, BACKGROUND = 300.0, 1200.0, 200.0


def picture(lines=(), somata=(), shape=(256, 256), width=3.0, noise=10.0, seed=0):
    """Lines are lists of (x, y), and somata are (x, y, radius)."""
    y, x = np.indices(shape)
    light = np.zeros(shape)
    for line in lines:
        distance = KDTree(along(line, 0.25)).query(np.c_[x.ravel(), y.ravel()], distance_upper_bound=3 * width)[0]
        light = np.maximum(light, NEURITE * 0.5 ** ((2 * distance.reshape(shape) / width) ** 2))
    for cx, cy, radius in somata:
        light = np.maximum(light, SOMA * ndimage.gaussian_filter((np.hypot(x - cx, y - cy) <= radius) * 1.0, width / 3))
    return np.rint(BACKGROUND + light + np.random.default_rng(seed).normal(0, noise, shape)).astype(np.uint16)


def along(line, spacing=1.0):
    line = np.asarray(line, float)
    at = np.r_[0, np.cumsum(np.hypot(*np.diff(line, axis=0).T))]
    even = np.linspace(0, at[-1], int(at[-1] / spacing) + 2)
    return np.c_[np.interp(even, at, line[:, 0]), np.interp(even, at, line[:, 1])]


def circle(x, y, radius):
    angle = np.linspace(0, 2 * np.pi, 200)
    return np.c_[x + radius * np.cos(angle), y + radius * np.sin(angle)]


def spoke(degrees, length, centre=(128, 128)):
    """A line through the centre."""
    half = length / 2 * np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
    return [centre - half, centre + half]


def counts(result):
    return tuple(result.summary[f"{name}_count"] for name in ("soma", "segment", "root", "tip", "branch_point"))


def cell_at(result, x, y):
    """The owner of the trace nearest to a point."""
    return min(result.traces, key=lambda segment: np.hypot(*(segment.xy - (x, y)).T).min()).cell


def soma_at(result, x, y):
    return min(result.somata, key=lambda soma: np.hypot(*(soma.outline.mean(axis=0) - (x, y)))).cell


def share_near(points, others, tolerance=3.0):
    return float((KDTree(others).query(points)[0] <= tolerance).mean())


def traced(result):
    return np.vstack([along(segment.xy) for segment in result.traces])


def drawing_of(rois):
    """As ImageJ hands them over, each with its mark after its name."""
    named = [
        (f"{roi.name}\t{roi.props.removeprefix('rrs: ').strip()}", roi.coordinates().astype(float)) for roi in rois
    ]
    lines = [(name, xy) for name, xy in named if name.startswith("neurite")]
    return Drawing(lines, [(name, xy - AREA_SHIFT) for name, xy in named if name.startswith("soma")])


# One soma with a forked neurite and a plain one: 4 segments, 2 roots, 3 tips and a branch point.
NEURON = {
    "lines": [[(80, 128), (160, 128), (225, 80)], [(160, 128), (225, 176)], [(80, 128), (30, 60)]],
    "somata": [(80, 128, 14)],
}

# Two cells whose neurites cross, and of which the upper one's forks beyond the crossing.
CROSSING = {
    "lines": [[(40, 60), (170, 170), (235, 175)], [(170, 170), (195, 235)], [(40, 196), (220, 50)]],
    "somata": [(40, 60, 13), (40, 196, 13)],
}
