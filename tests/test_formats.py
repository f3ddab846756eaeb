"""Files as microscopes save them."""

import re
import resource
import struct
import subprocess
import sys

import numpy as np
import pytest
import tifffile
from commands import run, table

from fiji_rrs import ImageError, analyze
from fiji_rrs.files.reading.image_file import ImageFile

PIXELS = np.random.default_rng(0).integers(0, 4000, (2, 3, 2, 37, 53), np.uint16)  # TZCYX


def everything(path, projection="maximum"):
    with ImageFile(path) as file:
        return [[file.read(s, t, projection) for t in range(stack.frames)] for s, stack in enumerate(file.stacks)]


def write_lif(path, pixels, tiles):
    """One 8-bit image of (tile, row, column), at 0.5 µm per pixel, with its tiles' stage positions in µm."""
    count, rows, columns = pixels.shape
    axes = ((1, columns, 1), (2, rows, columns), (10, count, rows * columns))
    xml = (
        '<LMSDataContainerHeader Version="2"><Element Name="project"><Children><Element Name="scan" UniqueID="1">'
        '<Data><Image><ImageDescription><Channels><ChannelDescription DataType="0" ChannelTag="0" Resolution="8" '
        'NameOfMeasuredQuantity="" Min="0" Max="255" Unit="" LUTName="Gray" IsLUTInverted="0" BytesInc="0" BitInc="0"/>'
        "</Channels><Dimensions>"
        + "".join(
            f'<DimensionDescription DimID="{axis}" NumberOfElements="{size}" Origin="0" Length="{(size - 1) * 5e-7}" '
            f'Unit="m" BitInc="0" BytesInc="{stride}"/>'
            for axis, size, stride in axes
        )
        + '</Dimensions></ImageDescription><Attachment Name="TileScanInfo">'
        + "".join(f'<Tile PosX="{x * 1e-6}" PosY="{y * 1e-6}"/>' for x, y in tiles)
        + f'</Attachment></Image></Data><Memory Size="{pixels.size}" MemoryBlockID="MemBlock_1"/>'
        "</Element></Children></Element></LMSDataContainerHeader>"
    )
    block = struct.pack("<BQBI", 0x2A, pixels.size, 0x2A, 10) + "MemBlock_1".encode("utf-16-le")
    head = struct.pack("<BI", 0x2A, len(xml)) + xml.encode("utf-16-le")
    path.write_bytes(b"".join(struct.pack("<II", 0x70, len(part)) + part for part in (head, block)) + pixels.tobytes())


@pytest.mark.parametrize(
    "options",
    [
        {"imagej": True, "resolution": (2, 2), "metadata": {"unit": "um", "finterval": 1.5, "tunit": "min"}},
        {"imagej": True, "truncate": True, "resolution": (2, 2), "metadata": {"unit": "um", "finterval": 90}},
        {"ome": True, "bigtiff": True, "compression": "zlib", "metadata": {"PhysicalSizeX": 0.5, "TimeIncrement": 90}},
    ],
)
def test_hyperstacks(tmp_path, options):
    tifffile.imwrite(tmp_path / "a.tif", PIXELS, **options | {"metadata": options["metadata"] | {"axes": "TZCYX"}})
    ((first, second),) = everything(tmp_path / "a.tif")
    np.testing.assert_array_equal([first.channels, second.channels], PIXELS.max(axis=1))
    assert (second.name, second.moment.seconds, second.pixel_size) == ("a_t2", 90, (0.5, 0.5))
    assert second.notes == ("maximum projection of 3 slices",)


@pytest.mark.parametrize(("how", "reduce"), [("mean", np.mean), ("minimum", np.min)])
def test_other_projections(tmp_path, how, reduce):
    tifffile.imwrite(tmp_path / "a.tif", PIXELS[0], imagej=True, metadata={"axes": "ZCYX"})
    np.testing.assert_allclose(everything(tmp_path / "a.tif", how)[0][0].channels, reduce(PIXELS[0], axis=0))
    assert f"{how} projection" in analyze(tmp_path / "a.tif", projection=how).summary["notes"]


def test_channels_that_were_saved_last(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", PIXELS[0, 0].transpose(1, 2, 0), metadata={"axes": "YXC"})
    np.testing.assert_array_equal(everything(tmp_path / "a.tif")[0][0].channels, PIXELS[0, 0])


def test_four_planes_are_not_taken_for_colours_and_transparency(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", PIXELS[:, 0].reshape(4, 37, 53), photometric="rgb", planarconfig="separate")
    assert everything(tmp_path / "a.tif")[0][0].channels.shape == (4, 37, 53)


def test_imagejs_unit_along_y(tmp_path):
    metadata = {"unit": "micrometers", "yunit": "nm"}
    tifffile.imwrite(tmp_path / "a.tif", PIXELS[0, 0, 0], imagej=True, resolution=(2, 1 / 500), metadata=metadata)
    assert everything(tmp_path / "a.tif")[0][0].pixel_size == pytest.approx((0.5, 0.5))


def test_each_series_gets_its_own_result(neuron, tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.tif", ome=True) as tiff:
        tiff.write(neuron, metadata={"Name": "left", "PhysicalSizeX": 1})
        tiff.write(neuron[:, :200], metadata={"Name": "right", "PhysicalSizeX": 2})
    assert run("analyze", tmp_path / "a.tif", "--out", tmp_path / "out") == 0
    rows = table(tmp_path / "out", "images")[["image", "pixel_width", "notes"]].values.tolist()
    assert rows == [["a_s1", 1, "series 1 of 2, left"], ["a_s2", 2, "series 2 of 2, right"]]


def test_a_thumbnail_is_no_series(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.tif") as tiff:
        for pixels, per_cm in ((PIXELS[0, 0, 0, :8, :8], 4000), (PIXELS[0, 0, 0], 20000)):
            tiff.write(pixels, metadata=None, resolution=(per_cm, per_cm), resolutionunit="centimeter")
    ((image,),) = everything(tmp_path / "a.tif")
    assert image.pixel_size == (0.5, 0.5)
    assert (image.shape, image.notes) == ((37, 53), ("left out of the file: a picture of 8 × 8, as a thumbnail",))


def write_stk(path, pixels, z_step):
    """At 0.5 × 0.65 µm and 90 s a plane. Its one directory describes the first plane, and the others follow that."""
    count, rows, columns = pixels.shape
    at = 8 + pixels.nbytes
    planes = b"".join(struct.pack("<6I", z_step, 1, *(2_460_000, 90_000 * n) * 2) for n in range(count))
    scale = struct.pack("<5I3sx8I", 1, 2, 13, 20, 3, b"um", 3, 1, 4, at, 5, at + 8, 6, at + 16)
    tags = [(256, 4, 1, columns), (257, 4, 1, rows), (258, 3, 1, 16), (262, 3, 1, 1), (273, 4, 1, 8)]
    tags += [(279, 4, 1, pixels[0].nbytes), (33628, 4, 4, at + 24), (33629, 5, count, at + len(scale))]
    directory = struct.pack("<H", len(tags)) + b"".join(struct.pack("<2H2I", *tag) for tag in tags) + bytes(4)
    body = pixels.tobytes() + scale + planes
    path.write_bytes(struct.pack("<4sI", b"II*", 8 + len(body)) + body + directory)


def test_an_stk_holds_slices_or_frames(tmp_path, capsys):
    write_stk(tmp_path / "lapse.stk", pixels := PIXELS[0, :, 0], z_step=0)
    (frames,) = everything(tmp_path / "lapse.stk")
    np.testing.assert_array_equal([frame.channels[0] for frame in frames], pixels)
    assert [frame.moment.seconds for frame in frames] == [0, 90, 180] and frames[0].pixel_size == (0.5, 0.65)

    write_stk(tmp_path / "a_w2GFP.stk", pixels, z_step=1)
    np.testing.assert_array_equal(everything(tmp_path / "a_w2GFP.stk")[0][0].channels[0], pixels.max(axis=0))
    tifffile.imwrite(tmp_path / "a_w1DIC.tif", pixels[0])
    assert run("analyze", tmp_path / "a_*", "--dry-run") == 0
    assert capsys.readouterr().out.splitlines()[1].split()[:7] == ["a", "53", "x", "37", "2", "3", "1"]


@pytest.fixture
def czi():
    """Zeiss's own library, which writes the files and gives a second opinion."""
    return pytest.importorskip("pylibCZIrw.czi")


def test_czi_scenes_and_mosaics(czi, tmp_path):
    with czi.create_czi(str(tmp_path / "a é.czi")) as file:
        for scene, left, pixels in ((0, 0, PIXELS[0, 0]), (0, 53, PIXELS[0, 1]), (1, 500, PIXELS[0, 2])):
            for c in range(2):
                file.write(pixels[c, ..., None], (left, 0), {"C": c}, scene=scene)
        file.write_metadata(scale_x=5e-7, scale_y=6.5e-7)
    (mosaic,), (alone,) = everything(tmp_path / "a é.czi")
    np.testing.assert_array_equal(mosaic.channels, np.concatenate(PIXELS[0, :2], axis=2))
    np.testing.assert_array_equal(alone.channels, PIXELS[0, 2])
    assert alone.pixel_size == pytest.approx((0.5, 0.65))


@pytest.mark.parametrize("colours", [1, 3])
@pytest.mark.parametrize("packing", ["uncompressed:", "zstd0:", "zstd1:", "zstd1:PreProcess=HiLoByteUnpack"])
def test_czi_compression_and_colour(czi, tmp_path, packing, colours):
    pixels = PIXELS[0, :colours, 0]
    with czi.create_czi(str(tmp_path / "a.czi"), compression_options=packing) as file:
        file.write(np.dstack(pixels[::-1]))
    ((image,),) = everything(tmp_path / "a.czi")
    np.testing.assert_array_equal(image.channels, pixels)
    assert image.is_rgb == (colours == 3)


def test_a_czi_that_lacks_planes(czi, tmp_path):
    """The second channel is taken at one height, and the last frame is not finished."""
    with czi.create_czi(str(tmp_path / "a.czi")) as file:
        for t, z, c in ((0, 0, 0), (0, 1, 0), (0, 1, 1), (1, 0, 0)):
            file.write(PIXELS[t, z, c, ..., None], plane={"T": t, "Z": z, "C": c})
    with ImageFile(tmp_path / "a.czi") as file:
        expected = [PIXELS[0, :2, 0].mean(axis=0), PIXELS[0, 1, 1]]
        np.testing.assert_allclose(file.read(projection="mean").channels, expected)
        with pytest.raises(ImageError, match="a plane is missing"):
            file.read(frame=1)


@pytest.mark.parametrize("is_marked", [False, True])
def test_a_czis_pyramid_is_not_read(czi, tmp_path, is_marked):
    """The second tile is made into one of a pyramid: in the index, it covers twice what it stores."""
    with czi.create_czi(str(path := tmp_path / "a.czi")) as file:
        for left, pixels in zip((0, 7), PIXELS[0, 0], strict=True):
            file.write(pixels[..., None], (left, 0))
    data = bytearray(path.read_bytes())
    along = data.rindex(struct.pack("<4sii", b"X", 7, 53))
    struct.pack_into("<i", data, along + 8, 106)
    data[data.rindex(b"DV", 0, along) + 22] = is_marked
    path.write_bytes(data)
    np.testing.assert_array_equal(everything(path)[0][0].channels[0], PIXELS[0, 0, 0])


@pytest.mark.parametrize("name", ["Glutamate.czi", "mosaic_test.czi"])
def test_real_czis_are_read_as_zeiss_reads_them(czi, shared, name):
    with czi.open_czi(str(path := shared / "data/formats" / name)) as file:
        np.testing.assert_array_equal(everything(path)[0][0].channels[0], file.read()[..., 0])


def test_lif_tiles_are_a_mosaic_if_they_touch(tmp_path):
    whole = np.random.default_rng(0).integers(0, 255, (30, 76), np.uint8)
    tiles = np.stack([whole[:, :40], whole[:, 36:]])
    write_lif(tmp_path / "near.lif", tiles, [(100, 7), (118, 7)])
    ((mosaic,),) = everything(tmp_path / "near.lif")
    np.testing.assert_array_equal(mosaic.channels[0], whole)
    write_lif(tmp_path / "far.lif", tiles, [(100, 7), (900, 7)])
    np.testing.assert_array_equal([frames[0].channels[0] for frames in everything(tmp_path / "far.lif")], tiles)


REAL = {
    "formats/170918_tn_neutrophil_migration_wave.ome.tif": ([1], (1, 1024, 1024), 1.0),
    "formats/CD_s_1_t_3_c_2_z_5.czi": ([3], (2, 170, 240), 0.0906),
    "formats/Glutamate.czi": ([1], (2, 1024, 1024), 0.3126),
    "formats/LeicaLASX_wavelength-sweep_example.lif": ([1, 1, 2], (20, 64, 64), 0.1048),
    "formats/cluster.nd2": ([3], (2, 31, 38), 0.1678),
    "formats/mosaic_test.czi": ([1], (1, 624, 1756), 1.0833),
    "formats/xyzc_16bit__spots.tif": ([1], (2, 88, 89), 0.0941),
    "untraced/time-lapse/original_metamorph_green_t1.TIF": ([1], (1, 520, 696), 1.28),
}


@pytest.mark.parametrize("name", REAL)
def test_real_files(shared, name):
    series = everything(shared / "data" / name)
    frames, shape, size = REAL[name]
    assert (list(map(len, series)), series[0][0].channels.shape) == (frames, shape)
    assert series[0][0].pixel_size == pytest.approx((size, size), rel=1e-3)


def test_nd2_planes_are_those_of_the_whole_array(shared):
    import nd2

    path = shared / "data/formats/cluster.nd2"
    np.testing.assert_array_equal([image.channels for image in everything(path)[0]], nd2.imread(path).max(axis=1))


@pytest.mark.parametrize("name", [name for name in REAL if not name.lower().endswith(".tif")])
@pytest.mark.parametrize("kept", [0.001, 0.5])
def test_cut_files_are_named(shared, tmp_path, name, kept):
    data = (shared / "data" / name).read_bytes()
    (tmp_path / "cut").write_bytes(data[: int(kept * len(data))])
    with pytest.raises(ImageError, match=r"cannot read .*cut: "):
        everything(tmp_path / "cut")


def test_every_untraced_file_opens(shared):
    paths = [path for path in (shared / "data/untraced").glob("*/*") if path.suffix != ".swc"]
    assert all(everything(path)[0][0].channels.any() for path in paths) and len(paths) > 20


OME = (
    '<?xml version="1.0"?><OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06"><Image ID="Image:0">'
    '<Pixels DimensionOrder="XYCZT" Type="uint8" SizeX="8" SizeY="8" SizeC="1" SizeZ="{}" SizeT="{}"><TiffData/>'
    "</Pixels></Image></OME>"
)


CLAIMS = (
    ("ImageJ=1.54p\nimages=2000000000\nframes=2000000000\n", "frames are over the limit of 100,000"),
    (OME.format(1, 2 * 10**9), "frames are over the limit of 100,000"),
    (OME.format(9000, 90000), "planes are over the limit"),
    (None, "pixels is over the limit of 1,000,000,000"),
)


def test_claims_past_the_limits_are_refused_under_a_memory_cap(tmp_path):
    for number, (description, _) in enumerate(CLAIMS):
        tifffile.imwrite(tmp_path / f"{number}.tif", np.zeros((8, 8), np.uint8), description=description, metadata=None)
    with tifffile.TiffFile(tmp_path / "3.tif", mode="r+") as tiff:
        for tag in ("ImageWidth", "ImageLength", "RowsPerStrip"):
            tiff.pages.first.tags[tag].overwrite(900_000)
    done = subprocess.run(
        [sys.executable, "-m", "fiji_rrs", "analyze", tmp_path, "--dry-run"],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (1_500_000_000,) * 2),
    )
    assert done.returncode == 1
    for number, (_, message) in enumerate(CLAIMS):
        assert re.search(f"{number}.tif: .*{message}", done.stderr)


@pytest.mark.parametrize(
    ("metadata", "spacing"),
    [
        ({"unit": "um", "spacing": 1.5}, 1.5),
        ({"unit": "um", "zunit": "nm", "spacing": -400}, 0.4),
        ({"unit": "um"}, None),
        ({"unit": "um", "spacing": "unknown"}, None),
        ({"spacing": 2}, None),
        ({"PhysicalSizeZ": 700, "PhysicalSizeZUnit": "nm"}, 0.7),
        ({"Plane": {"PositionZ": [5, 7, 9], "PositionZUnit": ["µm"] * 3}}, 2),
    ],
)
def test_slice_spacing_of_a_tiff(tmp_path, metadata, spacing):
    kind = "imagej" if metadata.keys() & {"unit", "spacing"} else "ome"
    tifffile.imwrite(
        tmp_path / "a.tif",
        PIXELS[0, :, 0],
        metadata=metadata | {"axes": "ZYX"},
        photometric="minisblack",
        **{kind: True},
    )
    assert everything(tmp_path / "a.tif", "whole")[0][0].slice_spacing == pytest.approx(spacing)


@pytest.mark.parametrize(
    ("name", "series", "spacing"),
    [("CD_s_1_t_3_c_2_z_5.czi", 0, 0.32), ("LeicaLASX_wavelength-sweep_example.lif", 2, 0.5), ("cluster.nd2", 0, 0.5)],
)
def test_slice_spacing_of_a_microscopes_file(shared, name, series, spacing):
    with ImageFile(shared / "data" / "formats" / name) as file:
        assert file.stacks[series].slice_spacing() == pytest.approx(spacing, abs=1e-3)


@pytest.mark.parametrize(
    ("stem", "side", "plane"),
    [
        (
            "r03c07f01p01-ch1sk1fk1fl1",
            "Index.xml",
            '<Image><PlaneID>{}</PlaneID><PositionZ Unit="m">{}E-06</PositionZ></Image>',
        ),
        ("P_B03_T0001F001L01A01Z01C02", "MeasurementData.mlf", '<MeasurementRecord ZIndex="{}" Z="{}"/>'),
    ],
)
def test_slice_spacing_beside_a_screens_files(tmp_path, stem, side, plane):
    tifffile.imwrite(tmp_path / f"{stem}.tif", PIXELS[0, 0, 0])
    (tmp_path / side).write_text(f"<all>{''.join(plane.format(*each) for each in ((1, -3), (1, -3), (2, -0.5)))}</all>")
    assert everything(tmp_path / f"{stem}.tif", "whole")[0][0].slice_spacing == pytest.approx(2.5)
