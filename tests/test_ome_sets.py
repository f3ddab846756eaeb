"""OME-TIFFs that span files, were renamed, or describe a plate."""

import os
import shutil

import numpy as np
import pytest
import tifffile
from commands import run, table

from fiji_rrs import ImageError
from fiji_rrs.screen.finding.accounts import accounts
from fiji_rrs.screen.finding.inputs import search_images
from fiji_rrs.screen.finding.plan import plan

PIXELS = np.random.default_rng(0).integers(0, 4000, (4, 37, 53), np.uint16)
OME = '<?xml version="1.0"?><OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" {}>{}</OME>'


def image(number, files, first_page=0):
    """A channel in each of some files."""
    parts = "".join(
        f'<TiffData FirstC="{c}" IFD="{first_page}" PlaneCount="1">'
        f'<UUID FileName="{name}.ome.tif">urn:{name}</UUID></TiffData>'
        for c, name in enumerate(files)
    )
    return (
        f'<Image ID="Image:{number}"><Pixels DimensionOrder="XYCZT" Type="uint16" SizeX="53" SizeY="37" '
        f'SizeC="{len(files)}" SizeZ="1" SizeT="1">{parts}</Pixels></Image>'
    )


def write(folder, name, pixels, body, with_uuid=True):
    description = OME.format(f'UUID="urn:{name}"' * with_uuid, body)
    tifffile.imwrite(folder / f"{name}.ome.tif", pixels, description=description, metadata=None)
    return folder / f"{name}.ome.tif"


def planned(folder):
    found = search_images([str(folder)])
    made = plan(found.files)
    tried = {field.name: "" for chain in made.chains for field in chain}
    return made.chains, {row["outcome"] for row in accounts(found, made, tried)}


@pytest.mark.parametrize("names", [("a", "b"), ("img_ch0", "img_ch1"), ("B03_f1", "B03_f2")])
@pytest.mark.parametrize("described_in", ["each", "last", "companion"])
def test_a_set_is_one_image_whatever_its_names(tmp_path, names, described_in):
    master = f"{names[1]}.ome.tif" if described_in == "last" else "set.companion.ome"
    if described_in == "companion":
        (tmp_path / master).write_text(OME.format("", image(0, names)))
    for pixels, name in zip(PIXELS, names, strict=False):
        is_whole = described_in == "each" or master == f"{name}.ome.tif"
        last = write(tmp_path, name, pixels, image(0, names) if is_whole else f'<BinaryOnly MetadataFile="{master}"/>')
    ((field,),), outcomes = planned(tmp_path)
    np.testing.assert_array_equal(field.read("maximum").channels, PIXELS[:2])
    assert outcomes == {"part of an image"}
    os.utime(last, (0, 0))
    assert planned(tmp_path)[0][0][0].revision != field.revision
    last.unlink()
    if described_in == "last":
        assert "one file of a set" in field.read("maximum").notes[0]
    else:
        with pytest.raises(ImageError, match="another file of its set"):
            field.read("maximum")


def test_each_series_of_a_set_is_named_for_its_file_and_a_lost_one_is_named(tmp_path, capsys):
    names = ["B02_f1", "B03_f1", "B04_f1"]
    for pixels, name in zip(PIXELS, names, strict=False):
        write(tmp_path, name, pixels, "".join(image(n, [each]) for n, each in enumerate(names)))
    (tmp_path / "B03_f1.ome.tif").unlink()
    fields = [field for (field,) in planned(tmp_path)[0]]
    assert [(field.well, field.number) for field in fields] == [("B02", 1), ("B04", 1)]
    np.testing.assert_array_equal([field.read("maximum").channels[0] for field in fields], PIXELS[[0, 2]])
    assert run("analyze", tmp_path, "--dry-run") == 0
    assert "series 2, whose file B03_f1.ome.tif is not there" in capsys.readouterr().err


def test_a_renamed_file_gives_its_own_planes_though_its_old_name_is_taken(tmp_path):
    body = image(0, ["a"]) + image(1, ["a"], first_page=1)
    write(tmp_path, "a", PIXELS[:2], body, with_uuid=False).rename(tmp_path / "0 renamed.ome.tif")
    write(tmp_path, "a", PIXELS[2:], body, with_uuid=False)
    np.testing.assert_array_equal([field.read("maximum").channels[0] for (field,) in planned(tmp_path)[0]], PIXELS)


def test_a_plate_gives_its_wells(tmp_path):
    wells = "".join(
        f'<Well Row="{n}" Column="6"><WellSample><ImageRef ID="Image:{n}"/></WellSample></Well>' for n in (0, 1)
    )
    write(tmp_path, "a", PIXELS[:2], f"<Plate>{wells}</Plate>" + image(0, ["a"]) + image(1, ["a"], first_page=1))
    assert run("analyze", tmp_path, "--out", tmp_path / "out", "--workers", 1) == 0
    assert table(tmp_path / "out", "wells")[["plate", "well"]].values.tolist() == [["a", "A07"], ["a", "B07"]]


@pytest.mark.parametrize(
    ("name", "frames", "shape", "notes"),
    [
        ("multi_image_node", [4, 4, 4], (2, 128, 128), "series 1 of 3"),
        ("master", [1], (1, 24, 18), "maximum projection of 5 slices"),
        ("companion", [1], (1, 24, 18), "maximum projection of 5 slices"),
    ],
)
def test_real_sets(shared, name, frames, shape, notes):
    chains, outcomes = planned(shared / "data/formats/ome-sets" / name)
    first = chains[0][0].read("maximum")
    assert (list(map(len, chains)), first.channels.shape, outcomes) == (frames, shape, {"part of an image"})
    assert first.notes[0].startswith(notes)
    assert first.pixel_size == pytest.approx((4.05, 4.05) if len(frames) > 1 else (1, 1), abs=0.01)


@pytest.mark.parametrize("of_several_files", [False, True])
def test_a_renamed_micro_manager_file(shared, tmp_path, of_several_files):
    path = shutil.copyfile(shared / "data/formats/ome-sets/renamed-micro-manager.ome.tif", tmp_path / "a.ome.tif")
    with tifffile.TiffFile(path) as tiff:
        expected, xml = tiff.asarray().swapaxes(0, 1), tiff.ome_metadata  # by Micro-Manager's own index of the planes
    if of_several_files:  # as if the second position had a file of its own
        first, mark, second = xml.partition('ID="Image:1"')
        other = second.replace("MMStack.ome", "MMStac2.ome").replace("urn:uuid:3", "urn:uuid:4")
        path.write_bytes(path.read_bytes().replace(xml.encode(), (first + mark + other).encode()))
        expected = expected[:1]
    read = [[field.read("maximum").channels[0] for field in chain] for chain in planned(tmp_path)[0]]
    np.testing.assert_array_equal(read, expected)
