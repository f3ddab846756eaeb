"""A small z-stack of two neurons. The second one's neurite passes over the first one's."""

from functools import cache

import numpy as np
import tifffile

import fiji_rrs
from fiji_rrs.simulate.stacks import Microscope, Neuron, imaged

MICROSCOPE = Microscope()
NEURONS = [
    Neuron(
        np.array([20.0, 20, 9]),
        6,
        [
            np.array([[26.0, 20, 9], [50, 30, 12], [80, 30, 18]]),
            np.array([[50.0, 30, 12], [66, 52, 6]]),
            np.array([[20.0, 26, 9], [12, 56, 21]]),
        ],
    ),
    Neuron(np.array([44.0, 60, 30]), 6, [np.array([[46.4, 54.5, 30], [68, 8, 36]])]),
]


@cache
def two_neurons():
    return imaged(np.random.default_rng(0), NEURONS, (30, 150, 180), MICROSCOPE)


def traced(pixels, microscope=MICROSCOPE, **settings):
    width, _, spacing = microscope.voxel
    return fiji_rrs.analyze(pixels, dimensions=3, pixel_size=width, slice_spacing=spacing, **settings)


def write_stack(path):
    about = {"unit": "um", "spacing": MICROSCOPE.voxel[2], "axes": "ZYX"}
    tifffile.imwrite(path, two_neurons(), imagej=True, resolution=(2, 2), metadata=about)
    return path


def along(path, share):
    """In voxels: the point so far along the last leg of a path."""
    return (path[-2] + share * (path[-1] - path[-2])) / MICROSCOPE.voxel
