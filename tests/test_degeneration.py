"""The preset axons: how much has broken up, the beads, and their way into the report."""

import cv2
import numpy as np
import pytest
import tifffile
from commands import run, table
from drawing import picture

import fiji_rrs
from fiji_rrs.simulate.axons import Axons, photograph_axons
from fiji_rrs.survey.degeneration.finding import find_degeneration


def simulated(size=256, seed=0, **axons):
    return photograph_axons(np.random.default_rng(seed), (size, size), Axons(**axons))


def index(pixels, region=None):
    seen = find_degeneration(pixels, region, None)
    return seen.broken / (seen.whole + seen.broken)


@pytest.mark.parametrize("cover", [0.05, 0.3, 1.2])
def test_the_index_follows_the_broken_share_at_any_density(cover):
    fields = [simulated(192, seed, cover=cover, broken=share) for seed, share in enumerate(np.linspace(0, 1, 8))]
    found, true = np.array([(index(pixels), grown.broken_share) for pixels, grown in fields]).T
    assert np.corrcoef(found, true)[0, 1] > 0.95 and found[0] < 0.1 and found[-1] > 0.9


def test_the_same_at_any_size_pose_and_gain():
    pixels, _ = simulated(broken=0.5)
    larger = cv2.resize(pixels, None, fx=3, fy=3, interpolation=cv2.INTER_CUBIC)
    assert [index(np.rot90(pixels)), index(0.01 * pixels - 50)] == pytest.approx([index(pixels)] * 2, abs=0.04)
    assert index(larger) == pytest.approx(index(pixels), abs=0.1)


def test_beads_on_whole_axons_are_counted_and_are_no_breaks():
    pixels, grown = simulated(cover=0.1, swollen=1, bead_size=2, bead_gain=2)
    summary = fiji_rrs.analyze(pixels, preset="axons", pixel_size=0.5).summary
    length, beads = 0.5 * len(grown.inside(grown.points)), len(grown.inside(grown.beads))
    assert summary["degeneration_index"] < 0.15 and summary["whole_length"] == pytest.approx(length, rel=0.2)
    assert summary["bead_density"] == pytest.approx(beads / length, rel=0.25)


def test_only_the_region_counts():
    pixels = np.hstack([simulated(128, broken=share)[0] for share in (0, 1)])
    left = np.indices(pixels.shape)[1] < 120
    assert index(pixels, left) < 0.1 and index(pixels, left[:, ::-1].copy()) > 0.9


@pytest.mark.parametrize(
    "pixels", [picture([], shape=(600, 600)), np.full((64, 64), 255, np.uint8), np.zeros((1, 1))], ids=np.shape
)
def test_with_no_axons_there_is_no_index(pixels):
    summary = fiji_rrs.analyze(pixels, preset="axons").summary
    assert summary["degeneration_index"] is None and "too little axon" in summary["notes"]


def test_dark_axons_and_a_blank_without_the_preset(analysed):
    pixels, grown = simulated(cover=0.1, broken=0.5)
    summary = fiji_rrs.analyze(pixels.max() - pixels, preset="axons").summary
    assert summary["degeneration_index"] == pytest.approx(grown.broken_share, abs=0.12)
    assert analysed.summary["degeneration_index"] is None


def test_from_folders_to_the_figure(tmp_path, page, capsys):
    for condition, share in (("control", 0.1), ("cut", 0.9)):
        for culture in (1, 2, 3):
            (folder := tmp_path / "images" / condition / f"culture {culture}").mkdir(parents=True)
            tifffile.imwrite(folder / f"{condition}{culture}.tif", simulated(128, culture, broken=share)[0])
    assert run("analyze", tmp_path / "images", "--preset", "axons", "--out", tmp_path / "out", "--workers", 1) == 0
    assert "(degeneration index 0." in capsys.readouterr().out
    (effect,) = table(tmp_path / "out", "effects").query("measure == 'degeneration_index'").to_dict("records")
    assert effect["test"] == "Welch" and effect["p_adjusted"] < 0.05 and effect["mean"] > 0.7 > effect["versus_mean"]
    red, blue = (
        [cv2.imread(str(tmp_path / "out" / name / "degeneration.png"))[..., c].mean() for name in ("control1", "cut1")]
        for c in (2, 0)
    )
    assert red[0] < blue[0] and red[1] > blue[1]
    page.goto((tmp_path / "out" / "report.html").as_uri())
    assert "Degeneration index" in page.inner_text("#figures") and "cell" not in page.inner_text("#replicates")
    assert "a difference of 0." in page.inner_text("#effects")
    page.click("#gallery .card")
    assert page.evaluate("overlay.decode().then(() => overlay.src)").endswith("degeneration.png")


def test_real_axons_after_a_cut(shared):
    folder = shared / "data" / "untraced" / "degeneration"
    cut, uncut = (
        [index(cv2.imread(str(path), cv2.IMREAD_GRAYSCALE)) for path in sorted(folder.glob(pattern))]
        for pattern in ("cut-*", "uncut-28h*")
    )
    assert max(uncut) < 0.15 and (np.diff(cut) > 0).all() and cut[-1] > 0.7


def test_a_channel_of_beads_is_not_taken_for_nuclei(shared):
    result = fiji_rrs.analyze(next((shared / "data" / "formats").rglob("Glutamate.czi")), preset="axons")
    assert result.nuclei is None and "nucle" not in result.summary["notes"] and result.summary["bead_count"] > 0
