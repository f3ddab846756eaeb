"""The report in a real browser, queries, and the viewer."""

import http.client
import re
import signal
import sqlite3
from contextlib import closing
from urllib.parse import urlencode, urlsplit

import pytest
import tifffile
from commands import run, started, table
from drawing import picture

from fiji_rrs.screen.report.page import report_page
from fiji_rrs.screen.storing.folder import ResultsFolder

TREATMENTS = ("<b>x</script>", 'a\'b: "c"', "=1+1")
PLATE = "=<i>#5% a'b"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    listed = ["well\ttreatment\tconcentration"]
    for row, treatment in zip("ABC", TREATMENTS, strict=True):
        for column, length in enumerate((80, 79, 70, 50, 25, 21, 20), 1):
            pixels = picture([[(20, 48), (30 + length, 48)]], [(20, 48, 11)], shape=(96, 128), seed=column)
            tifffile.imwrite(folder / f"{PLATE}_{row}{column:02}_f1.tif", pixels)
            listed.append(f"{row}{column}\t{treatment}\t{3**column}")
    (folder / f"{PLATE}_A01_f2.tif").write_text("<b>not an image")
    (folder / "map.txt").write_text("\n".join(listed))
    assert run("analyze", folder, "--out", folder / "out", "--plate-map", folder / "map.txt") == 1
    (folder / "out" / "private.txt").write_text("not for the viewer")
    return folder / "out"


@pytest.fixture(scope="module")
def viewer(results):
    pytest.importorskip("datasette")
    with started("view", results, "--port", 0) as process:
        try:
            yield re.search(r"http://127\.0\.0\.1:\d+/", process.stdout.readline())[0]
        finally:
            process.send_signal(signal.SIGINT)
    assert process.returncode == 0


def get(viewer, path, **headers):
    with closing(http.client.HTTPConnection(urlsplit(viewer).netloc)) as link:
        link.request("GET", path, headers=headers)
        answer = link.getresponse()
        return answer.status, answer.read().decode("utf-8-sig")


def test_from_the_plate_to_an_overlay_offline(results, page):
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    page.goto((results / "report.html").as_uri())
    colour = "well => getComputedStyle(document.querySelector(`[data-well=${well}]`)).background"
    assert page.evaluate(colour, "A01") != page.evaluate(colour, "A07")
    page.select_option("#measure", "soma_count_mean")
    assert page.evaluate(colour, "A01") == page.evaluate(colour, "A07")
    page.select_option("#measure", "radial_distance_mean")
    assert float(page.inner_text("#highest")) == pytest.approx(90, abs=3)

    page.click("[data-well=A02]")
    assert page.inner_text("#well-title") == f"A02 {TREATMENTS[0]} 9"
    page.click("#fields .card")
    assert page.evaluate("overlay.decode().then(() => overlay.naturalWidth)") == 128
    page.keyboard.press("r")
    assert page.evaluate("overlay.decode().then(() => overlay.src)").endswith("raw.jpg")
    page.click("#close")

    page.select_option("#tested", "neurite_length_mean")
    assert sorted(page.locator("#curves h3").all_inner_texts()) == sorted(TREATMENTS)
    assert page.locator("#curves polyline").count() == 3
    assert "failed" in page.inner_text("#flags") and page.locator("b, i").count() == 0
    assert all(url.startswith(("file:", "data:")) for url in asked)


def test_a_whole_screen_draws_only_what_is_looked_at(results, page, tmp_path):
    with ResultsFolder(results) as folder:
        image, well = folder.database.rows("images")[0], folder.database.rows("wells")[0]
    names = [f"{row}{column:02}" for row in "ABCDEFGH" for column in range(1, 13)]
    tables = {name: [] for name in ("failures", "dose_response", "z_prime", "comparisons")}
    tables["images"] = [image | {"image": f"{w}_{f}", "well": w, "field": f} for w in names for f in range(16)]
    tables["wells"] = [well | {"well": name} for name in names]
    (tmp_path / "report.html").write_text(report_page(tables, "", [], ""), "utf-8")
    page.goto((tmp_path / "report.html").as_uri())
    page.click("[data-well=H12]")
    assert page.inner_text("#counts").startswith("1,536 images")
    assert page.locator(".card img").count() == 16 and page.locator("*").count() < 800


def test_text_stays_text_in_the_database_and_for_spreadsheets(results):
    with closing(sqlite3.connect(results / "results.sqlite")) as link:
        assert set(link.execute("SELECT plate, treatment FROM cells")) == {(PLATE, t) for t in TREATMENTS}
    for name in ("images", "cells", "wells", "dose_response"):
        assert set(table(results, name)["treatment"]) == {*TREATMENTS[:2], "'=1+1"}


def test_query(results, capsys):
    assert run("query", results, "SELECT treatment, -count(*) AS n FROM cells WHERE well > 'C' GROUP BY 1") == 0
    assert capsys.readouterr().out == "treatment,n\n'=1+1,-7\n"
    assert run("query", results, "SELECT format_version, value FROM about, settings WHERE name = 'method'") == 0
    assert capsys.readouterr().out.endswith("\n1,rrs\n")


@pytest.mark.parametrize(
    ("sql", "message"),
    [
        ("DELETE FROM cells", "read-only"),
        ("WITH x AS (SELECT 1) UPDATE cells SET cell = 9", "read-only"),
        ("PRAGMA user_version = 9", "read-only"),
        ("ATTACH 'made.db' AS other", "read-only"),
        ("VACUUM INTO 'made.db'", "read-only"),
        ("SELECT 1; DROP TABLE cells", "one statement"),
        ("SELECT neurite_lenght FROM cells", "did you mean 'neurite_length'"),
    ],
)
def test_query_changes_nothing(results, sql, message, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    before = (results / "results.sqlite").read_bytes()
    assert run("query", results, sql) == 2
    assert message in capsys.readouterr().err
    assert (results / "results.sqlite").read_bytes() == before and not list(tmp_path.iterdir())


def test_query_builder_exports_csv(viewer, page):
    page.goto(viewer)
    page.click("[data-well=B01]")
    page.click("#fields .card")
    assert page.evaluate("overlay.decode().then(() => overlay.naturalWidth)") == 128
    page.click("#close")
    page.click("text=Query builder")
    page.select_option("#table", "segments")
    page.select_option("#group", "treatment")
    page.click("#add")
    page.select_option("[aria-label=column]", "treatment")
    page.select_option("[aria-label=test]", "≠")
    page.fill("[aria-label=value]", TREATMENTS[1])
    page.wait_for_selector('text="Rows: 2"')
    assert page.locator("#rows td:first-child").all_inner_texts() == [TREATMENTS[0], TREATMENTS[2]]
    with page.expect_download() as download:
        page.click("#export")
    lines = download.value.path().read_text("utf-8-sig").splitlines()
    assert lines[0] == "treatment,row_count,length_mean" and lines[2].startswith("'=1+1,7,")


def test_the_viewer_is_read_only_and_serves_nothing_else(viewer):
    assert "'=1+1" in get(viewer, "/results/wells.csv?_stream=on")[1]
    assert (
        get(viewer, "/export.csv?" + urlencode({"sql": "SELECT 1 FROM cells, cells b, cells c"}))[1].count("\n")
        == 21**3 + 1
    )
    for path in ("/export.csv", "/preview.json", "/results.json"):
        assert get(viewer, f"{path}?{urlencode({'sql': 'DELETE FROM cells'})}")[0] == 400
    for path in ("/private.txt", "/../map.txt", "/..%2Fmap.txt", "/../overlay.png"):
        assert get(viewer, path)[0] == 404
    assert get(viewer, "/", Host="elsewhere.example")[0] == 403


@pytest.fixture(scope="module")
def sparse(tmp_path_factory):
    """A plate whose map gives the well C01 a cell line, and nothing else."""
    folder = tmp_path_factory.mktemp("sparse")
    listed = ["well,treatment,cell line"]
    for seed, (well, treatment) in enumerate({"A01": "x", "A02": "x", "B01": "y", "B02": "y", "C01": ""}.items()):
        pixels = picture([[(20, 48), (110 - 9 * seed, 48)]], [(20, 48, 11)], shape=(96, 128), seed=seed)
        tifffile.imwrite(folder / f"P_{well}_f1.tif", pixels)
        listed.append(f"{well},{treatment},SH")
    (folder / "map.txt").write_text("\n".join(listed))
    assert run("analyze", folder, "--out", folder / "out", "--plate-map", folder / "map.txt", "--workers", 1) == 0
    return folder / "out"


def test_wells_with_no_treatment_are_measured_but_not_compared(sparse):
    effects, blank = table(sparse, "effects"), table(sparse, "wells").iloc[-1]
    assert set(zip(effects["treatment"], effects["versus_treatment"], strict=True)) == {("y", "x")}
    assert (blank["well"], blank["cell line"]) == ("C01", "SH") and blank["neurite_length_mean"] > 0
    said = "no treatment in the plate map, so the statistics leave them out: P C01."
    assert said in (sparse / "report.html").read_text("utf-8")


def test_negative_values_are_drawn_below_zero(sparse, page):
    page.goto((sparse / "report.html").as_uri())
    drawn = page.evaluate("""() => {
        const family = EXPERIMENT.families[0], conditions = conditionsOf(family), values = [-20, -10, 0, 10];
        const own = r => family.replicates.indexOf(r), effect = { percent: -50, percent_low: -80, percent_high: -20 };
        family.replicates.forEach(r => Object.assign(r, { concentration: 1 }).values.fill(values[own(r)]));
        const measure = { ...chosenMeasure(family), points: () => [] };
        const at = (figure, name) => [...figure.querySelectorAll("circle")].map(dot => +dot.getAttribute(name));
        const fit = { treatment: "x", summary: "mean", unit: "px", ic50: null, status: "" };
        const curves = curvesFigure("", "", conditions, [1], r => values[own(r)], "", "");
        const effects = effectsFigure(conditions, measure, () => effect);
        return {
            cells: at(cellsFigure(conditions, measure, () => null), "cy"),
            doses: at(doseFigure(fit, family, "neurite_length"), "cy"),
            curves: [...curves.querySelectorAll("polyline")].map(line => line.points[0].y),
            interval: effects.querySelector("path[stroke-width]").getTotalLength(),
            ticks: [[3, 9], [-3, -1], [0], []].map(values => scale(values, 0, 1).ticks).map(t => [t[0], t.at(-1)]),
        };
    }""")
    assert drawn["cells"] == [310, 218, 126, 34] and drawn["doses"] == [260, 137]
    assert 280 > drawn["curves"][0] > drawn["curves"][1] and drawn["interval"] == pytest.approx(96)
    assert drawn["ticks"] == [[0, 10], [-3, 0], [0, 1], [0, 1]]
