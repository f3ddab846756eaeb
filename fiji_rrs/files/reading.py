"""Open an image file as channels of one plane."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from fiji_rrs.errors import ImageError
from fiji_rrs.files.names import folder_name
from fiji_rrs.image import Image, calibration, check_size

SUFFIXES = (".tif", ".tiff", ".png", ".jpg", ".jpeg")

_TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_PNG_MARK, _JPEG_MARK = b"\x89PNG", b"\xff\xd8\xff"


def read_image(path: Path) -> Image:
    """The format is told by the file's content, not its name."""
    try:
        with path.open("rb") as file:
            mark = file.read(4)
        if mark in _TIFF_MARKS:
            from fiji_rrs.files.tiff import read_tiff

            image = read_tiff(path)
        elif mark.startswith((_PNG_MARK, _JPEG_MARK)):
            image = _read_picture(path, mark == _PNG_MARK)
        else:
            raise ImageError("it is not a TIFF, PNG or JPEG file" if mark else "the file is empty")
    except ImageError as error:
        raise ImageError(f"cannot read {path}: {error}") from None
    except Exception as error:  # decoders raise all kinds on a damaged file
        cause = getattr(error, "strerror", None) or f"it is damaged or cut short ({error or type(error).__name__})"
        raise ImageError(f"cannot read {path}: {' '.join(cause.split())}") from error
    return replace(image, name=folder_name(path.stem))


def _read_picture(path: Path, is_png: bool) -> Image:
    # The plugins, since `PIL.Image.open` refuses stitched images by a limit that is global to the process.
    from PIL.JpegImagePlugin import JpegImageFile
    from PIL.PngImagePlugin import PngImageFile

    with (PngImageFile if is_png else JpegImageFile)(path) as picture:
        check_size((len(picture.getbands()), picture.height, picture.width))
        if is_png and picture.mode in ("RGB", "RGBA", "LA"):
            import imagecodecs  # Pillow would cut 16-bit colour to 8

            pixels = imagecodecs.png_decode(path.read_bytes())
        else:
            pixels = np.asarray(picture.convert("RGB") if picture.mode in ("P", "CMYK") else picture)
        dpi = picture.info.get("dpi", (0, 0))
    channels = pixels[None] if pixels.ndim == 2 else np.moveaxis(pixels, 2, 0)[: 1 if pixels.shape[2] == 2 else 3]
    pixel_size = calibration(1 / dpi[0], 1 / dpi[1], "inch") if min(dpi) > 0 else None
    return Image(channels, pixel_size, is_rgb=len(channels) == 3)
