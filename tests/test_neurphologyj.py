import numpy as np
import pytest
import tifffile
from commands import read_image
from drawing import picture, spoke
from imagej_runs import ROOT, needs_java, printed, warm

from fiji_rrs import analyze
from fiji_rrs.tracers.neurphologyj import imagej_filters

NAMES = ("contrast_level", "soma_intensity", "neurite_width", "particle_size")
REAL = {
    "untraced/single-neurons/0010.tif": (3, 20, 6, 15),
    "untraced/dense-axons/neurient_aligned.tif": (4, 60, 7, 20),
    "untraced/other/rat_hippocampal_16bit.tif": (19, 245, 9, 15),
    "untraced/confocal-somata/MAX_24h_DMSO_FGF14_488_PanNav_568_MAP2_647_03.tif": (400, 500, 4, 15),
    "untraced/time-lapse/original_metamorph_green_t1.TIF": (100, 400, 5, 10),
}


def compare_with_imagej(folder, jobs):
    lines = []
    for number, (pixels, values) in enumerate(jobs):
        tifffile.imwrite(folder / f"{number}.tif", pixels)
        lines.append("|".join(map(str, (folder / f"{number}.tif", *values))))
    rows = printed(
        warm(folder, ROOT / "scripts" / "benchmarks" / "peers" / "neurphologyj.ijm", "\n".join(lines)), "steps"
    )
    for (pixels, values), theirs in zip(jobs, rows, strict=True):
        ours = analyze(pixels, method="neurphologyj", **dict(zip(NAMES, values, strict=True))).summary
        assert min(theirs[:5]) > 0
        assert [ours["skeleton_pixels"], ours["soma_area"]] == pytest.approx(theirs[:2], rel=0.01)
        assert [ours["soma_count"], ours["root_count"], ours["tip_count"]] == pytest.approx(theirs[2:5], rel=0.02)


@needs_java
def test_same_numbers_as_imagej_on_real_images(shared, tmp_path):
    compare_with_imagej(
        tmp_path, [(read_image(shared / "data" / name).plane(1), values) for name, values in REAL.items()]
    )


@needs_java
def test_same_numbers_as_imagej_on_a_simulated_culture(culture, tmp_path):
    small = (culture.pixels // 6).clip(0, 255).astype(np.uint8)[:417, :515]
    compare_with_imagej(tmp_path, [(culture.pixels, (19, 90, 6, 15)), (small, (4, 14, 5, 10))])


@needs_java
@pytest.mark.parametrize("kind", [np.uint8, np.uint16])
def test_filters_give_imagejs_pixels(culture, tmp_path, kind):
    pixels = (culture.pixels // (8 if kind == np.uint8 else 1)).astype(kind)[:201, :303]
    tifffile.imwrite(tmp_path / "in.tif", pixels)
    code = """
        at = getArgument();
        open(at + "/in.tif"); run("Gaussian Blur...", "sigma=1"); save(at + "/blur.tif");
        open(at + "/in.tif"); run("Subtract Background...", "rolling=50"); save(at + "/flat.tif");
    """
    assert warm(tmp_path, code, tmp_path).returncode == 0
    for name, ours in (("blur", imagej_filters.gaussian_blur), ("flat", imagej_filters.subtract_background)):
        difference = np.abs(tifffile.imread(tmp_path / f"{name}.tif").astype(int) - ours(pixels))
        assert difference.max() <= 1 and difference.mean() < 0.002  # a value that ends in .5 may round either way


def test_pixel_count_is_short_on_a_diagonal_and_the_length_is_not():
    summary = analyze(picture([spoke(45, 250)], noise=3), method="neurphologyj").summary
    assert summary["skeleton_pixels"] == pytest.approx(250 * 0.71, rel=0.04)
    assert summary["neurite_length"] == pytest.approx(250, rel=0.03)


def test_estimated_settings_are_reported_and_repeat_the_result(neuron):
    first = analyze(neuron, method="neurphologyj").summary
    reported = dict(note.split() for note in first["notes"].split("; "))
    assert (tuple(reported), first["soma_count"], first["root_count"]) == (NAMES, 1, 2)
    assert analyze(neuron, method="neurphologyj", **reported).summary == first | {"notes": ""}


def test_composite_has_red_neurites_and_blue_somata(neuron):
    composite = analyze(neuron, method="neurphologyj", show_steps="yes").steps["composite"]
    assert composite[128, 80].tolist() == [0, 0, 255]
    assert composite[127:130, 130].max(axis=0).tolist() == [255, 0, 0]
