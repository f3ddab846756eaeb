"""From folders of conditions and cultures, and from a plate with cell lines, to the statistics and the figures."""

import csv
import io
import shutil
from xml.etree import ElementTree

import numpy as np
import pytest
import tifffile
from commands import run, table
from drawing import picture

from fiji_rrs.simulate import samples

MEASURE = "measure == 'neurite_length_per_cell'"
ODD = '=<b>"x", y'


@pytest.fixture(scope="module")
def traced(tmp_path_factory):
    folder = tmp_path_factory.mktemp("experiment")
    samples.write_experiment(folder / "images", fields=2, size=320)
    assert run("analyze", folder / "images", "--out", folder / "out", "--workers", 1) == 0
    return folder


def saved(page, figure, words):
    with page.expect_download() as download:
        page.locator("figure, #plate-saving", has_text=figure).get_by_text(words).first.click()
    return download.value.path().read_text("utf-8-sig")


def saved_rows(page, figure):
    return list(csv.reader(io.StringIO(saved(page, figure, "Save CSV"))))


def neuron(length):
    return picture([[(20, 48), (30 + length, 48)]], [(20, 48, 11)], shape=(96, 128), seed=length)


def test_the_planted_effects_lie_in_their_intervals(traced):
    effects = table(traced / "out", "effects").query(MEASURE).set_index("treatment")
    for name, row in effects.iterrows():
        assert row["percent_low"] < 100 * samples.EFFECTS[name] < row["percent_high"]
        assert (row["versus_treatment"], row["replicate"], row["replicate_count"]) == ("control", "culture", 3)
    assert effects["p_adjusted"]["knockdown"] < 0.05 < effects["p_adjusted"]["rescue"]
    assert "With cultures as replicates" in (traced / "out" / "methods.txt").read_text("utf-8")


def test_the_figures_hold_the_tables_numbers(traced, page):
    page.goto((traced / "out" / "report.html").as_uri())
    assert "The replicates are cultures: 3 for each" in page.inner_text("#replicates")
    assert "cannot reach significance" in page.inner_text("#powerless")
    cells = table(traced / "out", "cells").assign(culture=lambda rows: rows["image"].str.split("-").str[1])
    svg = ElementTree.fromstring(saved(page, "Each culture", "Save SVG"))
    assert "Neurite length per cell (µm)" in svg.itertext()
    assert len(svg.findall(".//*[@r='2']")) == len(cells) and len(svg.findall(".//*[@class='replicate']")) == 9
    headings, *rows = saved_rows(page, "Each culture")
    means = cells.pivot_table("neurite_length", "culture", "treatment")
    assert np.array(rows, float) == pytest.approx(means[headings].to_numpy(), rel=1e-5)

    headings, *rows = saved_rows(page, "Sholl profile")
    first = cells.query("treatment == 'control' and culture == '1'")
    sholl = table(traced / "out", "sholl").merge(first, on=["image", "cell"]).groupby("radius")["crossings"].sum()
    assert headings[:5] == ["Sholl radius (µm)", *["control"] * 3, "knockdown"]
    assert [float(row[1]) for row in rows] == pytest.approx(
        [sholl.get(float(r[0]), 0) / len(first) for r in rows], 1e-5
    )

    page.check("#percent")
    page.evaluate("() => { navigator.clipboard.writeText = () => Promise.reject(); }")
    page.get_by_text("Copy for Prism").first.click()
    assert [line.split("\t")[0] for line in page.input_value("textarea").splitlines()] == ["control", *["100"] * 3]


def test_a_sheet_regroups_without_tracing_and_its_text_stays_text(traced, page, tmp_path, capsys):
    out = shutil.copytree(traced / "out", tmp_path / "out")
    rows = [["folder", "condition", "exclude"], ["control", "sham", ""], ["knockdown", ODD, ""]]
    with (tmp_path / "sheet.csv").open("w", newline="") as file:
        csv.writer(file).writerows([*rows, ["control-1-field1", "sham", "<i>dry"]])
    call = ("analyze", traced / "images", "--out", out, "--sheet")
    assert run(*call, tmp_path / "sheet.csv", "--control", "sham") == 0
    said = capsys.readouterr()
    assert "18 of them in an earlier run" in said.out and "images are in no condition" in said.err
    assert "nothing is tested" in said.err and table(out, "effects")["p_adjusted"].isna().all()
    assert table(out, "cultures")["field_count"].tolist() == [6, 5]

    page.goto((out / "report.html").as_uri())
    assert "<i>dry" in page.inner_text("#excluded") and page.locator("b, i").count() == 0
    assert ODD in ElementTree.fromstring(saved(page, "Each culture", "Save SVG")).itertext()
    assert saved_rows(page, "Each culture")[0] == ["sham", f"'{ODD}"]

    for path in out.glob("*/raw.jpg"):  # as in a folder of release 0.1
        path.unlink()
    page.click("#gallery .card")
    page.check("#raw")
    page.wait_for_selector("#no-raw")
    assert page.evaluate("overlay.decode().then(() => overlay.src)").endswith("overlay.png")

    shutil.copy(tmp_path / "sheet.csv", out / "hits.csv")
    assert run(*call, out / "hits.csv") == 2 and "would be overwritten" in capsys.readouterr().err


def test_a_plate_is_split_by_cell_line_and_a_well_is_excluded(page, tmp_path, capsys):
    lengths = {"A": (80, 78, 40, 38, 75), "B": (40, 38, 39, 41, 40)}
    listed = ["well,treatment,cell line,exclude"]
    for row, own in lengths.items():
        for column, length in enumerate(own, 1):
            tifffile.imwrite(tmp_path / f"P_{row}{column:02}.tif", neuron(length))
            listed.append(f"{row}{column},{'drug' if column > 2 else 'DMSO'},line {row},{'bubble' * (length == 75)}")
    (tmp_path / "map.csv").write_text("\n".join(listed))
    call = ("analyze", tmp_path, "--out", tmp_path / "out", "--workers", 1)
    assert run(*call, "--plate-map", tmp_path / "map.csv") == 0 and "--split-by" in capsys.readouterr().err
    assert run(*call, "--split-by", "Cell line") == 0 and "--split-by" not in capsys.readouterr().err
    effects = table(tmp_path / "out", "effects").query(MEASURE)
    assert effects[["subset", "replicate_count"]].values.tolist() == [
        ["cell line: line A", 2],
        ["cell line: line B", 3],
    ]
    assert effects["percent"].tolist() == pytest.approx([49, 102], abs=5)
    assert table(tmp_path / "out", "wells").set_index("well")["excluded_because"].dropna().to_dict() == {
        "A05": "bubble"
    }

    page.goto((tmp_path / "out" / "report.html").as_uri())
    assert page.locator("#plate button").all_inner_texts()[:5] == ["−", "−", "", "", "×"]
    assert page.inner_text("#ramp-title") == "Neurite length per field (px)"
    headings, first, *_ = saved_rows(page, "Wells:")
    lengths = table(tmp_path / "out", "wells")["neurite_length_mean"][:4].tolist()
    assert headings[:2] == ["Neurite length per field (px)", "1"] and (first[0], first[5]) == ("A", "")
    assert [float(value) for value in first[1:5]] == pytest.approx(lengths, rel=1e-5)
    words = list(ElementTree.fromstring(saved(page, "Wells:", "Save SVG")).itertext())
    assert (words.count("−"), words.count("×")) == (4, 1) and headings[0] in words
    page.select_option("#subset", "cell line: line B")
    assert page.locator(".replicate").count() == 5


def test_growth_curves_by_condition_from_files_that_share_a_name(page, tmp_path):
    for condition, step in (("control", 25), ("slow", 5)):
        for culture in (1, 2):
            (folder := tmp_path / "images" / f"prep {culture}" / condition).mkdir(parents=True)
            frames = np.stack([neuron(20 + culture + step * frame) for frame in range(3)])
            tifffile.imwrite(folder / "film.tif", frames, imagej=True, metadata={"axes": "TYX", "finterval": 7200})
    assert run("analyze", tmp_path / "images", "--out", tmp_path / "out", "--workers", 1) == 0
    page.goto((tmp_path / "out" / "report.html").as_uri())
    headings, *rows = saved_rows(page, "Growth")
    assert headings == ["Time (h)", "control", "control", "slow", "slow"]
    assert np.diff(np.array(rows, float), axis=0) == pytest.approx(np.array([[2, 25, 25, 5, 5]] * 2), abs=3)
    assert page.locator("figure", has_text="Growth").locator("polygon").count() == 2
