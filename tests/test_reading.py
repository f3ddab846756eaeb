import struct
import zlib

import imagecodecs
import numpy as np
import PIL.Image
import pytest
import tifffile
from commands import read_image
from drawing import picture

from fiji_rrs import ImageError, analyze


@pytest.fixture
def saved(tmp_path):
    def save(pixels, **options):
        tifffile.imwrite(tmp_path / "a.tif", pixels, **options)
        return tmp_path / "a.tif"

    return save


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        (np.int16, {}),
        (np.float32, {}),
        (np.uint32, {}),
        (np.uint16, {"byteorder": ">"}),
        (np.uint16, {"compression": "lzw"}),
        (np.uint16, {"tile": (64, 64)}),
        (np.uint16, {"bigtiff": True}),
    ],
    ids=str,
)
def test_storage_does_not_change_the_result(neuron, saved, kind, options):
    expected = analyze(neuron).summary["neurite_length"]
    assert analyze(saved(neuron.astype(kind), **options)).summary["neurite_length"] == pytest.approx(expected)


def test_jpeg_in_a_tiff_and_an_inverting_lut(neuron, saved):
    pixels = (neuron // 8).astype(np.uint8)
    expected = analyze(pixels).summary["neurite_length"]
    packed = saved(pixels, compression="jpeg", compressionargs={"level": 95})
    assert analyze(packed).summary["neurite_length"] == pytest.approx(expected, rel=0.02)
    np.testing.assert_array_equal(read_image(saved(pixels, photometric="miniswhite")).channels[0], pixels)


def test_twelve_bits_give_what_sixteen_give(neuron, saved):
    assert neuron.max() < 2**12
    lengths = [analyze(saved(neuron * np.uint16(gain))).summary["neurite_length"] for gain in (1, 16)]
    assert lengths[0] == pytest.approx(lengths[1], rel=0.005)


@pytest.mark.parametrize("mode", ["RGB", "RGBA"])
def test_grey_that_was_saved_as_colour(neuron, tmp_path, mode):
    pixels = (neuron // 8).astype(np.uint8)
    PIL.Image.fromarray(pixels).convert(mode).save(tmp_path / "a.png")
    summary = analyze(tmp_path / "a.png").summary
    assert summary["neurite_length"] == pytest.approx(analyze(pixels).summary["neurite_length"])


def test_a_greek_mu_as_imagej_wrote_it(shared):
    assert read_image(shared / "data/cases/greek_mu.tif").pixel_size == pytest.approx((0.5, 0.5))


def test_nan_is_background(neuron):
    pixels = neuron.astype(np.float32) - 1000
    pixels[200:, :60], pixels[5, 5] = np.nan, np.inf
    assert analyze(pixels).summary["neurite_length"] == pytest.approx(
        analyze(neuron).summary["neurite_length"], rel=0.01
    )


@pytest.mark.parametrize("suffix", [".png", ".jpg", ".tif"])
@pytest.mark.parametrize("channel", [1, 2, 3])
def test_the_colour_with_the_signal_is_traced(neuron, tmp_path, suffix, channel):
    colours = np.dstack([picture(seed=seed) // 8 for seed in range(3)])
    colours[..., channel - 1] = neuron // 8
    PIL.Image.fromarray(colours.astype(np.uint8)).save(
        tmp_path / f"a{suffix}", **{"quality": 95, "subsampling": 0} if suffix == ".jpg" else {}
    )
    summary = analyze(tmp_path / f"a{suffix}").summary
    assert (summary["channel"], summary["soma_count"]) == (channel, 1)


def test_neurites_are_preferred_to_brighter_nuclei(neuron):
    nuclei = 20 * picture(somata=[(x, y, 8) for x in range(30, 240, 45) for y in range(30, 240, 45)])
    assert analyze(np.stack([nuclei, neuron])).summary["channel"] == 2


@pytest.mark.parametrize("suffix", [".png", ".tif"])
def test_transparency_is_no_channel(tmp_path, suffix):
    PIL.Image.new("RGBA", (53, 37), (1, 2, 3, 255)).save(tmp_path / f"a{suffix}")
    assert read_image(tmp_path / f"a{suffix}").channels.shape == (3, 37, 53)


def test_16_bit_colour_png_keeps_its_depth(tmp_path):
    (tmp_path / "a.png").write_bytes(imagecodecs.png_encode(np.full((5, 6, 3), 1234, np.uint16)))
    assert read_image(tmp_path / "a.png").channels.max() == 1234


@pytest.mark.parametrize(
    ("axes", "channels", "note"),
    [("CYX", 3, None), ("ZYX", 1, "maximum projection of 3 slices"), ("TYX", 1, None)],
)
def test_axes_come_from_the_metadata(saved, axes, channels, note):
    pixels = np.arange(3 * 37 * 53, dtype=np.uint16).reshape(3, 37, 53)
    image = read_image(saved(pixels, imagej=True, metadata={"axes": axes}))
    assert image.channels.shape == (channels, 37, 53)
    assert image.notes == ((note,) if note else ())
    np.testing.assert_array_equal(image.channels[0], pixels[2 if axes == "ZYX" else 0])


def test_palette_tiff_gives_the_values_that_imagej_measures(saved):
    pixels = np.arange(256, dtype=np.uint8).reshape(16, 16)
    palette = np.tile(np.arange(256, dtype=np.uint16)[::-1] * 257, (3, 1))
    np.testing.assert_array_equal(read_image(saved(pixels, colormap=palette)).channels[0], pixels)


@pytest.mark.parametrize(
    ("unit", "size"),
    [
        ("um", 0.5),
        ("micron", 0.5),
        ("\\u00B5m", 0.5),
        ("µm", 0.5),
        ("μm", 0.5),
        ("\\u03BCm", 0.5),
        ("nm", 500),
        ("cm", 5e-5),
    ],
)
def test_units_become_micrometres(saved, unit, size):
    description = f"ImageJ=1.54p\nunit={unit}\n".encode()
    path = saved(
        np.zeros((8, 8), np.uint8),
        description=description,
        metadata=None,
        resolution=(1 / size, 1 / size / 1.3),
        resolutionunit=1,
    )
    assert read_image(path).pixel_size == pytest.approx((0.5, 0.65))


def test_ome_pixel_size(saved):
    metadata = {"PhysicalSizeX": 320, "PhysicalSizeXUnit": "nm", "PhysicalSizeY": 320, "PhysicalSizeYUnit": "nm"}
    assert read_image(saved(np.zeros((8, 8), np.uint8), ome=True, metadata=metadata)).pixel_size == pytest.approx(
        (0.32, 0.32)
    )


def test_ome_size_along_y_with_no_unit_is_in_micrometres(saved):
    metadata = {"PhysicalSizeX": 320, "PhysicalSizeXUnit": "nm", "PhysicalSizeY": 0.32}
    path = saved(np.zeros((8, 8), np.uint8), ome=True, metadata=metadata)
    assert read_image(path).pixel_size == pytest.approx((0.32, 0.32))


@pytest.mark.parametrize(
    ("per_cm", "description", "size"), [(4294967295, "", None), (20000, "ImageJ=1.54p\nunit=um\n", (0.5, 0.5))]
)
def test_a_resolution_in_centimetres(saved, per_cm, description, size):
    tags = {"description": description, "resolution": ((per_cm, 1),) * 2, "resolutionunit": "centimeter"}
    assert read_image(saved(np.zeros((8, 8), np.uint8), metadata=None, **tags)).pixel_size == size


def test_a_jpeg_is_not_turned_since_imagej_does_not_turn_it(tmp_path):
    exif = PIL.Image.Exif()
    exif[0x0112] = 6  # the orientation: a quarter turn
    PIL.Image.new("L", (53, 37)).save(tmp_path / "a.jpg", exif=exif)
    assert read_image(tmp_path / "a.jpg").shape == (37, 53)


def test_cmyk_is_read_as_colour(tmp_path):
    PIL.Image.new("CMYK", (53, 37), (255, 0, 102, 51)).save(tmp_path / "a.tif")
    image = read_image(tmp_path / "a.tif")
    assert image.is_rgb and image.channels[:, 0, 0].tolist() == pytest.approx([0, 204, 122], abs=1)


@pytest.mark.parametrize("dpi", [72, 96, 300])
def test_screen_resolution_is_no_calibration(saved, dpi):
    blank = np.zeros((8, 8), np.uint8)
    assert analyze(saved(blank, resolution=(dpi, dpi), resolutionunit="inch")).summary["unit"] == "px"
    assert read_image(saved(blank, ome=True, metadata={"PhysicalSizeX": round(25400 / dpi, 3)})).pixel_size is None


@pytest.mark.parametrize("suffix", [".tif", ".png", ".jpg"])
@pytest.mark.parametrize("kept", [0.001, 0.6])
def test_truncated_file_is_named_with_its_cause(neuron, tmp_path, suffix, kept):
    path = tmp_path / f"cut{suffix}"
    PIL.Image.fromarray((neuron // 8).astype(np.uint8)).save(path)
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size) + 4])
    with pytest.raises(ImageError, match=rf"cut\{suffix}: it is damaged or cut short"):
        analyze(path)


def test_truncated_stack_is_refused(saved):
    path = saved(np.ones((5, 64, 64), np.uint8), imagej=True, metadata={"axes": "ZYX"})
    path.write_bytes(path.read_bytes()[:10000])
    with pytest.raises(ImageError, match="cut short"):
        read_image(path)


def test_huge_header_is_refused_with_the_limit(tmp_path):
    def chunk(body):
        return struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))

    header = chunk(b"IHDR" + struct.pack(">IIBBBBB", 900_000, 900_000, 8, 0, 0, 0, 0))
    (tmp_path / "a.png").write_bytes(b"\x89PNG\r\n\x1a\n" + header + chunk(b"IDAT"))
    with pytest.raises(ImageError, match="over the limit of 1,000,000,000"):
        read_image(tmp_path / "a.png")


@pytest.mark.parametrize(
    ("pixels", "settings", "message"),
    [
        (np.zeros(5), {}, "neither"),
        (np.zeros((9, 20, 20)), {}, "project a stack"),
        (np.zeros((0, 5)), {}, "no pixels"),
        (np.zeros((5, 5), complex), {}, "real numbers"),
        (np.zeros((5, 5)), {"channel": 2}, "no channel 2: the image has 1"),
        (np.zeros((5, 5)), {"nuclei_channel": 1}, "leaves no channel for the neurites"),
    ],
)
def test_unusable_arrays(pixels, settings, message):
    with pytest.raises(ImageError, match=message):
        analyze(pixels, **settings)
