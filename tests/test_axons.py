"""Axons against dendrites, radii that follow a taper, and cells that a user has corrected."""

from dataclasses import replace

import numpy as np
import pytest
import tifffile
from commands import table
from drawing import BACKGROUND, along, circle, picture
from scipy import ndimage

import fiji_rrs
from fiji_rrs import measuring
from fiji_rrs.arbors.drawn import Drawing, trees_of_drawing
from fiji_rrs.errors import SettingsError
from fiji_rrs.evidence.stage import mask_as_evidence
from fiji_rrs.files.writing.swc import swc_files
from fiji_rrs.image import Image
from fiji_rrs.methods.lines import Extras
from fiji_rrs.settings import Settings
from fiji_rrs.survey.stage import survey

SHAPE, SOMA = (200, 400), (100, 100, 14)
PARTS = {
    "stem": [(114, 100), (144, 100)],
    "dendrite": [(144, 100), (144, 30)],
    "long": [(144, 100), (264, 100)],
    "end": [(264, 100), (384, 100)],
    "collateral": [(264, 100), (264, 160)],
    "left": [(86, 100), (6, 100), (6, 160)],
    "down": [(100, 114), (100, 184)],
}
TOTAL = 610


def stain(levels, width=3.0, lines=PARTS):
    """The light of some parts, each at its own level."""
    light = np.zeros(SHAPE)
    for name, level in levels.items():
        own = np.zeros(SHAPE)
        own[*np.rint(along(lines[name], 0.5)).astype(int).T[::-1]] = 1
        light = np.maximum(light, level * 300 * 0.5 ** ((2 * ndimage.distance_transform_edt(1 - own) / width) ** 2))
    return light


def measured(*planes, lines=PARTS, marks=None, **settings):
    """From exact traces, so that only the measures are on trial."""
    noisy = np.stack(planes) + np.random.default_rng(0).normal(BACKGROUND, 10, (len(planes), *SHAPE))
    image, chosen = Image(noisy), Settings(channel=1, nuclei_channel=0, polarity="bright", **settings)
    named = [(f"neurite-1-{i}", np.array(xy, float)) for i, xy in enumerate(lines.values(), 1)]
    somata, segments = trees_of_drawing(Drawing(named, [("", circle(*SOMA)), ("", circle(350, 30, 12))]))
    somata = [replace(soma, is_edited=False) for soma in somata]  # they stand for traced ones
    somata[0] = replace(somata[0], **marks or {})
    stained = survey(image, chosen)
    evidence = mask_as_evidence(stained.bright, np.zeros(SHAPE, bool), 3.0)
    return measuring.measured(image, stained, evidence, somata, segments, chosen, Extras())


def axon(result):
    cell = result.cells.iloc[0]
    assert cell["axon_length"] + cell["dendrite_length"] == pytest.approx(cell["neurite_length"])
    return round(cell["axon_length"]), cell["axon_basis"]


EVEN = stain(dict.fromkeys(PARTS, 1))
THICK_DENDRITES = np.maximum(EVEN, stain(dict.fromkeys(("stem", "dendrite", "left", "down"), 1.5), 6))


def test_by_shape_the_axon_starts_where_it_leaves_a_dendrite():
    result = measured(THICK_DENDRITES, sholl_step=25)
    assert axon(result) == (300, "guess")  # 270 px from the soma, beside a dendrite of 140
    counts = result.cells.iloc[0][["axon_branch_point_count", "dendrite_branch_point_count", "dendrite_count"]]
    assert counts.tolist() == [1, 1, 3]
    sholl = result.sholl.set_index("radius")
    assert sholl.loc[[25, 50, 175], ["axon_crossings", "dendrite_crossings"]].values.tolist() == [
        [0, 3],
        [1, 3],
        [1, 0],
    ]
    nodes = np.loadtxt(swc_files(result)["cells/cell-1.swc"].decode().splitlines())
    assert set(nodes[nodes[:, 2] > 145, 1]) == {2} and set(nodes[1:][nodes[1:, 2] < 144.1, 1]) == {3}
    assert result.cells["axon_basis"][1] == "none"


def test_an_axon_keeps_its_first_collateral():
    lines = {name: xy for name, xy in PARTS.items() if name != "left"}
    assert axon(measured(stain(dict.fromkeys(lines, 1)), lines=lines)) == (400, "shape")


@pytest.mark.parametrize("gain", [0.4, 5])
@pytest.mark.parametrize(
    ("setting", "levels", "length"),
    [
        ("axon_channel", {"left": 1} | dict.fromkeys(("stem", "long", "end"), 0.15), 140),  # Tau, against the shape
        ("axon_channel", {"long": 0.2, "end": 1, "collateral": 0.8}, 300),  # Tau that rises towards the tips
        ("axon_channel", {"segment": 1}, 300),  # ankyrin-G
        ("axon_channel", {"dendrite": 1, "down": 0.9}, 140),  # two axons
        ("dendrite_channel", dict.fromkeys(set(PARTS) - {"left"}, 1), 140),
        ("dendrite_channel", dict.fromkeys(("stem", "dendrite", "left", "down", "segment"), 1), 300),
    ],
)
def test_by_a_marker(setting, levels, length, gain):
    lines = PARTS | {"segment": [(150, 100), (185, 100)], "crossing": [(60, 150), (140, 150)]}
    levels = levels | {"crossing": 2}
    assert axon(measured(EVEN, gain * stain(levels, lines=lines), **{setting: 2})) == (length, "marker")


def test_a_marker_that_tells_nothing_leaves_it_to_shape():
    blank = measured(THICK_DENDRITES, np.zeros(SHAPE), dendrite_channel=2)
    assert axon(blank) == (300, "guess") and "dendrite_channel shows nothing" in blank.summary["notes"]
    assert axon(measured(THICK_DENDRITES, THICK_DENDRITES, axon_channel=2)) == (300, "guess")
    with pytest.raises(SettingsError, match="axon_channel and dendrite_channel are both 2"):
        Settings(axon_channel=2, dendrite_channel=2)


def test_two_markers_alone_are_traced_together():
    tau = picture([[(100, 100), (220, 100)]], shape=(160, 240))
    map2 = picture([[(100, 100), (20, 20)], [(100, 100), (20, 140)]], [(100, 100, 13)], shape=(160, 240), seed=1)
    (cell,) = fiji_rrs.analyze(np.stack([tau, map2]), axon_channel=1, dendrite_channel=2).cells.to_dict("records")
    assert (cell["axon_length"], cell["dendrite_length"]) == pytest.approx((107, 176), rel=0.08)


def test_a_users_mark_holds_over_shape_and_marker():
    marker = stain({"left": 1})
    assert axon(measured(EVEN, marker, marks={"axon_at": (101, 160)}, axon_channel=2)) == (70, "user")
    assert axon(measured(THICK_DENDRITES, marks={"axon_at": (264, 140)})) == (300, "user")


def test_radii_follow_a_taper():
    y, x = np.indices(SHAPE)
    width = np.interp(x, (114, 384), (10, 3))
    result = measured(
        300 * 0.5 ** ((2 * (y - 100) / width) ** 2), lines={"only": [(114, 100), (384, 100)]}, pixel_size=2
    )
    nodes = np.loadtxt(swc_files(result)["cells/cell-1.swc"].decode().splitlines())[13:-12]
    assert nodes[:, 5] == pytest.approx(np.interp(nodes[:, 2] / 2, (114, 384), (10, 3)), rel=0.1)


def test_an_excluded_cell_keeps_its_row_and_counts_in_nothing(tmp_path, page):
    kept, out = (measured(EVEN, marks=marks) for marks in ({"is_edited": True}, {"review": "excluded"}))
    names = ("soma_count", "neurite_length", "neurite_length_per_cell", "tip_count", "edited_count", "excluded_count")
    assert [kept.summary[name] for name in names] == pytest.approx([2, TOTAL, TOTAL / 2, 5, 1, 0])
    assert [out.summary[name] for name in names] == [1, 0, 0, 0, 0, 1]
    assert (kept.summary["edited"], out.summary["edited"], measured(EVEN).summary["edited"]) == (1, 1, 0)
    assert out.cells["neurite_length"][0] == pytest.approx(TOTAL) and not out.orientation["length"].any()

    fiji_rrs.save([kept, out], tmp_path)
    assert table(tmp_path, "cells")["review"].fillna("").tolist() == ["", "", "excluded", ""]
    assert "1 was edited and 1 excluded" in (tmp_path / "methods.txt").read_text("utf-8")
    page.goto((tmp_path / "report.html").as_uri())
    assert "3 cells · 1 cell edited · 1 more excluded" in page.inner_text("#counts")


def test_the_shared_cases(shared):
    cases = shared / "data" / "cases"
    assert fiji_rrs.analyze(cases / "axon_from_dendrite.tif").cells["axon_length"][0] == pytest.approx(330, rel=0.05)
    text = swc_files(fiji_rrs.analyze(tifffile.imread(cases / "widths.tif")))["traces.swc"].decode()
    upwards = np.array([node[5] for node in np.loadtxt(text.splitlines()) if node[3] < 225])
    assert upwards[[0, -1]] == pytest.approx([5, 1.5], abs=0.5)
