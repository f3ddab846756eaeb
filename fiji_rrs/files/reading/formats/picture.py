"""PNG, JPEG and BMP."""

from __future__ import annotations

from contextlib import ExitStack
from pathlib import Path

import numpy as np

# The plugins, since `PIL.Image.open` refuses stitched images by a limit that is global to the process.
from PIL.BmpImagePlugin import BmpImageFile
from PIL.JpegImagePlugin import JpegImageFile
from PIL.PngImagePlugin import PngImageFile

from fiji_rrs.files.reading.formats.stack import Axes, Index, LeftOut, samples_first
from fiji_rrs.image import calibration


def open_series(path: Path, closing: ExitStack) -> list[Axes | LeftOut]:
    file = closing.enter_context(path.open("rb"))
    start = file.read(2)
    file.seek(0)
    is_png = start == b"\x89P"
    # EXIF's rotation is not applied, as ImageJ does not apply it, and the ROIs must fit the image there.
    picture = (PngImageFile if is_png else BmpImageFile if start == b"BM" else JpegImageFile)(file)
    colours = 3 if picture.mode in ("RGB", "RGBA", "P", "CMYK") else 1

    def plane(_: Index) -> np.ndarray:
        if is_png and picture.mode in ("RGB", "RGBA", "LA"):
            import imagecodecs  # Pillow would cut 16-bit colour to 8

            pixels = samples_first(imagecodecs.png_decode(path.read_bytes()))
            return pixels[: 1 if len(pixels) == 2 else 3]
        return samples_first(np.asarray(picture.convert("RGB") if picture.mode in ("P", "CMYK") else picture))

    dpi = picture.info.get("dpi", (0, 0))
    pixel_size = calibration(1 / dpi[0], 1 / dpi[1], "inch") if min(dpi) > 0 else None
    axes = Axes((colours, picture.height, picture.width), {}, {}, plane, pixel_size, is_rgb=colours == 3)
    return [axes, "its animation, after the first frame"] if getattr(picture, "n_frames", 1) > 1 else [axes]
