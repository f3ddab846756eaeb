"""Olympus, Imaris, DeltaVision, OME-Zarr and BMP, in files written here after the layout of real ones."""

import struct
import sys

import numpy as np
import PIL.Image
import pytest
import tifffile
from commands import run, table

from fiji_rrs import ImageError
from fiji_rrs.files.reading.image_file import ImageFile
from fiji_rrs.screen.finding.plan import plan

PIXELS = np.random.default_rng(0).integers(0, 4000, (2, 3, 2, 37, 53), np.uint16)  # TZCYX


def everything(path):
    with ImageFile(path) as file:
        return [[file.read(s, t) for t in range(stack.frames)] for s, stack in enumerate(file.stacks)]


def write_oif(path):
    def settings(path, **sections):
        lines = (f"[{name.replace('_', ' ')}]\r\n" + "\r\n".join(body.split(",")) for name, body in sections.items())
        path.write_bytes(("\ufeff" + "\r\n".join(lines) + "\r\n").encode("utf-16-le"))

    scale = 'WidthConvertValue=0.5,WidthUnit="um",HeightConvertValue=650.0,HeightUnit="nm"'
    order, depth = 'AxisOrder="XYCZT"', 'Interval=1000.0,PixUnit="nm"'
    settings(path, Axis_Parameter_Common=order, Axis_3_Parameters_Common=depth, Reference_Image_Parameter=scale)
    (folder := path.with_name(f"{path.name}.files")).mkdir()
    PIL.Image.new("RGB", (8, 8)).save(folder / "s_Thumb.bmp")
    for t, z, c in np.ndindex(PIXELS.shape[:3]):
        name = f"s_C{2 * c + 1:03}Z{z + 1:03}T{t + 1:03}"  # with the second detector off
        tifffile.imwrite(folder / f"{name}.tif", PIXELS[t, z, c])
        stamp = f'AbsPositionUnitName="ms",AbsPositionValue={500 + 90_000 * t}.0'
        settings(folder / f"{name}.pty", Axis_4_Parameters=stamp)


def write_oir(path):
    def block(kind, data):
        return struct.pack("<II", len(data), kind) + data

    def xml(root, body):
        return f'<?xml version="1.0"?><{root}:a xmlns:{root}="urn:a">{body}</{root}:a>'.encode()

    blocks = [block(0, xml("lsmimage", "<length><x>0.5</x><y>0.65</y></length>"))]
    for t, z in np.ndindex(PIXELS.shape[:2]):
        moment = f"<axisValue><axisType>TIMELAPSE</axisType><position>{90_000 * t}</position></axisValue>"
        blocks.append(block(1, xml("frame", f"<width>53</width><height>37</height><depth>2</depth>{moment}")))
        for c, pixels in enumerate(PIXELS[t, z]):
            name = f"z{z + 1:03}t{t + 1:03}_0_1_{c}a_0".encode()
            blocks += [block(3, struct.pack("<III", 0, pixels.nbytes, len(name)) + name), block(4, pixels.tobytes())]
    *starts, end = np.cumsum([96, *map(len, blocks)]).tolist()
    index = struct.pack(f"<i{len(starts)}Q", -1, *starts)
    head = struct.pack("<16s16xQQ48x", b"OLYMPUSRAWFORMAT", end + len(index), end)
    path.write_bytes(head + b"".join(blocks) + index)


def write_imaris(path):
    import h5py
    import hdf5plugin

    def describe(group, **values):
        for name, value in values.items():
            group.attrs[name] = np.frombuffer(str(value).encode(), "S1")

    with h5py.File(path, "w") as file:
        for t, c in np.ndindex(2, 2):
            group = file.create_group(f"DataSet/ResolutionLevel 0/TimePoint {t}/Channel {c}")
            padded = np.pad(PIXELS[t, :, c], ((0, 1), (0, 27), (0, 11)), constant_values=9999)
            group.create_dataset("Data", data=padded, chunks=(2, 32, 32), compression=hdf5plugin.LZ4())
            describe(group, ImageSizeX=53, ImageSizeY=37, ImageSizeZ=3)
        extents = {"ExtMin0": -10, "ExtMax0": 16.5, "ExtMin1": 0, "ExtMax1": 24.05, "ExtMin2": 2, "ExtMax2": 5}
        describe(file.create_group("DataSetInfo/Image"), Unit="um", **extents)
        times = {"TimePoint1": "2020-11-23 23:59:00.000", "TimePoint2": "2020-11-24 00:00:30.000"}
        describe(file.create_group("DataSetInfo/TimeInfo"), **times)


def write_deltavision(path, stage=(0, 0)):
    """Slices change fastest, then channels. `stage` is x in µm at each time point."""
    head, about = bytearray(1024), np.zeros((2, 6, 40), "<f4")
    about[..., 9], about[..., 10] = [[5], [95]], np.array(stage)[:, None]
    struct.pack_into("<4i", head, 0, 53, 37, 12, 6)
    struct.pack_into("<3f", head, 40, 0.5, 0.65, 1)
    struct.pack_into("<iH", head, 92, about.nbytes, 0xC0A0)
    for offset, values in ((128, (8, 32)), (180, (2, 2)), (196, (2, 0))):
        struct.pack_into("<2h", head, offset, *values)
    path.write_bytes(head + about.tobytes() + PIXELS.swapaxes(1, 2)[..., ::-1, :].tobytes())


def zarr_image(group, pixels, axes="tczyx"):
    units = {"t": {"type": "time", "unit": "minute"}, "c": {"type": "channel"}, "y": {"unit": "nanometer"}}
    scale = [{"t": 1.5, "y": 650, "x": 0.25}.get(axis, 1) for axis in axes]
    pyramid = {
        "axes": [{"name": axis} | units.get(axis, {"unit": "micrometer"}) for axis in axes],
        "datasets": [{"path": "0", "coordinateTransformations": [{"type": "scale", "scale": scale}]}],
        "coordinateTransformations": [{"type": "scale", "scale": [2 if axis == "x" else 1 for axis in axes]}],
    }
    chunks = tuple(2 if axis == "z" else 32 for axis in axes)
    group.create_array("0", shape=pixels.shape, dtype=pixels.dtype, chunks=chunks)[...] = pixels
    zarr_describe(group, multiscales=[pyramid])


def zarr_describe(group, **values):
    group.attrs.update({"ome": values} if group.metadata.zarr_format == 3 else values)


def write_zarr(path, version=2):
    import zarr

    zarr_image(zarr.open_group(path, mode="w", zarr_format=version), PIXELS.swapaxes(1, 2))


WRITERS = {"oif": write_oif, "oir": write_oir, "ims": write_imaris, "dv": write_deltavision, "zarr": write_zarr}
EXTRAS = {"oir": "oirfile", "ims": "hdf5plugin", "zarr": "zarr"}


@pytest.fixture(params=WRITERS)
def written(request, tmp_path):
    pytest.importorskip(EXTRAS.get(request.param, "fiji_rrs"))
    WRITERS[request.param](path := tmp_path / f"a [1] é.{request.param}")
    return path


def test_planes_sizes_and_times(written):
    ((first, second),) = everything(written)
    np.testing.assert_array_equal([first.channels, second.channels], PIXELS.max(axis=1))
    assert second.pixel_size == pytest.approx((0.5, 0.65)) and second.moment.seconds == pytest.approx(90)
    assert second.notes == ("maximum projection of 3 slices",)


def test_a_stack_is_read_whole_with_its_spacing(written):
    with ImageFile(written) as file:
        image = file.read(0, 1, "whole")
    np.testing.assert_array_equal(image.stack, PIXELS[1].swapaxes(0, 1))
    assert image.slice_spacing == (None if written.suffix == ".oir" else pytest.approx(1))  # that one states none


def test_a_folder_with_one_gives_its_frames_and_nothing_else(written, capsys):
    assert run("analyze", written.parent, "--dry-run") == 0
    said = capsys.readouterr().out
    assert "Found 2 images" in said and "0 passed over" in said


def test_damage_is_named(written):
    parts = {".oif": written.parent / f"{written.name}.files/s_C001Z002T002.tif", ".zarr": written / "0/0.0.0.0.0"}
    path = parts.get(written.suffix, written)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(ImageError, match=r"cannot read .*a \[1\] é"):
        everything(written)


def test_an_oif_that_lacks_a_plane_or_its_folder(tmp_path):
    write_oif(tmp_path / "a.oif")
    for name in ("s_C001Z002T001.tif", "s_C003Z002T001.tif"):
        (tmp_path / "a.oif.files" / name).unlink()
    with pytest.raises(ImageError, match="a plane is missing"):
        everything(tmp_path / "a.oif")
    with pytest.raises(ImageError, match=r"b\.oif\.files, which is not beside it"):
        everything((tmp_path / "a.oif").rename(tmp_path / "b.oif"))


def test_deltavisions_positions_are_no_time_lapse(tmp_path):
    write_deltavision(tmp_path / "a.dv", stage=(0, 800))
    np.testing.assert_array_equal([image.channels for (image,) in everything(tmp_path / "a.dv")], PIXELS.max(axis=1))


@pytest.mark.parametrize("version", [2, 3])
def test_a_zarr_plate(tmp_path, version, capsys):
    zarr = pytest.importorskip("zarr")
    root = zarr.open_group(path := tmp_path / "screen.ome.zarr", mode="w", zarr_format=version)
    zarr_describe(root, plate={"wells": [{"path": well} for well in ("B/3", "C/10", "D/1")]})
    for well, fields in zip(("B/3", "C/10"), PIXELS[:, :2], strict=True):
        zarr_describe(root.create_group(well), well={"images": [{"path": "0"}, {"path": "1"}]})
        for number, pixels in enumerate(fields):
            zarr_image(root.create_group(f"{well}/{number}"), pixels, "cyx")
    fields = [field for (field,) in plan([path]).chains]
    assert [field.name for field in fields] == [f"screen_{well}_f{n}" for well in ("B03", "C10") for n in (1, 2)]
    np.testing.assert_array_equal([f.read("maximum").channels for f in fields], PIXELS[:, :2].reshape(4, 2, 37, 53))
    if version == 3:
        assert run("analyze", path, "--out", tmp_path / "out", "--workers", 1) == 0
        assert "D/1, which is listed but not there" in capsys.readouterr().err
        assert table(tmp_path / "out", "wells")[["well", "field_count"]].values.tolist() == [["B03", 2], ["C10", 2]]
    root["C/10/1/0"][0] = 0
    changed = [now.revision != then.revision for (now,), then in zip(plan([path]).chains, fields, strict=True)]
    assert changed == [False, False, False, True]


def test_a_zarr_collection(tmp_path):
    root = pytest.importorskip("zarr").open_group(tmp_path / "a.zarr", mode="w", zarr_format=2)
    zarr_describe(root, **{"bioformats2raw.layout": 3})
    for number, pixels in enumerate(PIXELS[:, 0, 0]):
        zarr_image(root.create_group(str(number)), pixels.T, "xy")
    np.testing.assert_array_equal([image.channels[0] for (image,) in everything(tmp_path / "a.zarr")], PIXELS[:, 0, 0])


@pytest.mark.parametrize("pixels", [PIXELS[0, 0, 0], np.moveaxis(PIXELS[0, :, 0], 0, 2)], ids=["grey", "colour"])
def test_bmp(tmp_path, pixels):
    PIL.Image.fromarray(pixels.astype(np.uint8)).save(tmp_path / "a.bmp")
    ((image,),) = everything(tmp_path / "a.bmp")
    np.testing.assert_array_equal(np.moveaxis(image.channels, 0, 2), np.atleast_3d(pixels.astype(np.uint8)))
    assert image.pixel_size is None


def test_a_missing_reader_gives_its_install_command(tmp_path, monkeypatch):
    (tmp_path / "a.ims").write_bytes(b"\x89HDF\r\n\x1a\n")
    monkeypatch.setitem(sys.modules, "h5py", None)
    monkeypatch.delitem(sys.modules, "fiji_rrs.files.reading.formats.imaris", raising=False)
    with pytest.raises(ImageError, match=r"a\.ims: Imaris needs .* -m pip install h5py hdf5plugin"):
        everything(tmp_path / "a.ims")
