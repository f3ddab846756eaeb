"""The images from which release 0.1.0 made stored/results-1-plate.sql."""

import os

import tifffile
from drawing import picture

FILE_BYTES, MODIFIED = 20_000, 1_700_000_000  # a folder knows an unchanged file by these two


def write_images(folder):
    def neuron(length):
        return picture([[(20, 40), (35 + length, 44)]], [(20, 40, 9)], shape=(80, 96), seed=length)

    images = {"E18_neuron1": neuron(30), "E18_neuron2": neuron(50)}
    for well, length in (("B02", 35), ("B03", 45)):
        images |= {f"{well}_f1_c1": neuron(length), f"{well}_f1_c2": picture([], [(20, 40, 6)], shape=(80, 96))}
    folder.mkdir()
    for name, pixels in images.items():
        tifffile.imwrite(path := folder / f"{name}.tif", pixels)
        os.truncate(path, FILE_BYTES)
        os.utime(path, (MODIFIED, MODIFIED))
