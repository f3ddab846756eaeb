import os
import shutil
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import PIL.Image
import pytest
import tifffile
from commands import run, table
from drawing import NEURON, picture
from imagej_runs import ROOT, embedded, finish, installed, needs_java, printed, warm

from fiji_rrs import FijiRrsError, analyze
from fiji_rrs.cli.main import main
from fiji_rrs.fiji import finding

pytestmark = needs_java
both_routes = pytest.mark.parametrize("route", [warm, installed])

ROW = """
function row() {
    print("row", d2s(getResult("neurite_length"), 6), d2s(getResult("soma_area"), 6), getResult("tip_count"));
}
"""


def row_of(*arguments, **settings):
    summary = analyze(*arguments, **settings).summary
    return pytest.approx([summary["neurite_length"], summary["soma_area"], summary["tip_count"]], rel=1e-5)


@both_routes
def test_every_pixel_type_gives_the_command_lines_numbers(route, neuron, neuron_file, tmp_path):
    small = (neuron // 8).astype(np.uint8)
    tifffile.imwrite(tmp_path / "0.tif", small)
    tifffile.imwrite(tmp_path / "1.tif", neuron * np.uint16(40))  # beyond Java's signed short
    tifffile.imwrite(tmp_path / "2.tif", neuron.astype(np.float32) / -7)
    tifffile.imwrite(tmp_path / "3.tif", neuron.astype(np.int16) - 600)
    tifffile.imwrite(tmp_path / "4.tif", np.dstack([small, small // 9, small * 0]))
    tifffile.imwrite(tmp_path / "5.tif", np.stack([picture(), neuron]), imagej=True, metadata={"axes": "CYX"})
    tifffile.imwrite(tmp_path / "6.tif", small, photometric="miniswhite")
    shutil.copy(neuron_file, tmp_path / "7.tif")
    code = (
        'for (i = 0; i < 8; i++) { open(getArgument() + "/" + i + ".tif"); run("RRS Trace Neurites...", ""); row(); }'
    )
    assert printed(route(tmp_path, code + ROW, tmp_path), "row") == [row_of(tmp_path / f"{i}.tif") for i in range(8)]


@pytest.mark.parametrize("route", [embedded, installed])
def test_every_command(route, neuron_file, tmp_path):
    code = """
        open(getArgument());
        run("RRS Trace Neurites...", "sensitivity=0.6 save=[saved 'here']"); row();
        run("RRS Measure ROIs...", ""); row();
        makePoint(10, 10);
        run("RRS Sholl Analysis...", "sholl_step=20 save=sholl"); row();
        run("RRS NeurphologyJ...", "neurite_width=5 show_steps"); row();
        print("images", nImages, startsWith(getTitle(), "neuron.tif"));
        run("RRS Trace Neurites...", "");
        run("RRS Edit Traces", "trim=130,128 add_soma=200,200,230,200,230,230"); row();
    """
    done = route(tmp_path, code + ROW, neuron_file, java="-Duser.language=de -Duser.country=DE")
    traced = row_of(neuron_file, sensitivity=0.6)
    *rows, (_, _, tips) = printed(done, "row")
    assert rows == [traced, traced, traced, row_of(neuron_file, method="neurphologyj", neurite_width=5)] and tips == 2
    assert printed(done, "images") == [[11, 1]]
    assert (tmp_path / "saved 'here'" / "neuron" / "rois.zip").exists()
    expected = analyze(neuron_file, sensitivity=0.6, sholl_origin="10,10", sholl_step=20).sholl["crossings"]
    assert pd.read_csv(tmp_path / "sholl" / "sholl.csv")["crossings"].tolist() == expected.tolist()


def test_the_users_work_and_pixels_are_kept(neuron_file, tmp_path):
    code = """
        open(getArgument());
        setResult("Mine", 0, 42);
        makeOval(200, 10, 20, 20); Overlay.addSelection; run("Select None");
        setColor(200); fillRect(0, 0, 76, 116);  // erases one neurite
        getRawStatistics(count, before);
        for (black = 0; black < 2; black++) {
            setOption("BlackBackground", black);
            run("RRS Trace Neurites...", "");
            getRawStatistics(count, after);
            print("kept", getResult("Mine", 0), nResults, Overlay.size, after - before, getResult("root_count"));
        }
    """
    assert printed(warm(tmp_path, code, neuron_file), "kept") == [[42, 2, 8, 0, 1], [42, 3, 8, 0, 1]]


def test_rois_follow_imagejs_conventions(neuron_file, tmp_path):
    code = """
        open(getArgument());
        run("RRS Trace Neurites...", "");
        Overlay.activateSelection(0);
        print("soma", getValue("X"), getValue("Y"), getValue("Area"), Roi.getGroup());
        for (i = 1; i < 5; i++) {
            Overlay.activateSelection(i);
            print("line", getValue("Length"), getValue("Mean"), Roi.getGroup());
        }
    """
    done, result = warm(tmp_path, code, neuron_file), analyze(neuron_file)
    assert printed(done, "soma") == [pytest.approx([80.5 / 2, 128.5 / 2, result.summary["soma_area"], 1], rel=0.015)]
    lengths, means, groups = np.transpose(printed(done, "line"))
    assert lengths == pytest.approx(result.segments["length"].to_numpy(), rel=1e-3)
    assert means == pytest.approx(result.segments["neurite_mean_intensity"].to_numpy(), rel=0.03)
    assert set(groups) == {1}


def test_hyperstack_and_selection(neuron, tmp_path):
    stack = np.broadcast_to(picture(), (2, 3, 2, 256, 256)).copy()
    stack[1, 2, 1] = neuron
    tifffile.imwrite(tmp_path / "h.tif", stack, imagej=True, metadata={"axes": "TZCYX"})
    code = """
        open(getArgument());
        Stack.setPosition(1, 3, 2);
        makeOval(110, 40, 140, 176);
        run("RRS Trace Neurites...", "planes=current");
        print("part", getResult("channel"), getResult("soma_count"), getResult("branch_point_count"));
        for (i = 0; i < Overlay.size; i++) {
            Overlay.activateSelection(i);
            Roi.getPosition(c, z, t); Roi.getCoordinates(xs, ys); Array.getStatistics(xs, left);
            print("roi", z, t, minOf(round(left), 110));
        }
        run("Select None");
        run("RRS Trace Neurites...", "planes=projection"); row();
        run("RRS Trace Neurites...", "planes=all");
        print("rows", nResults, getResult("soma_count", nResults - 2), getResult("soma_count", nResults - 1));
    """
    done = warm(tmp_path, code + ROW, tmp_path / "h.tif")
    assert printed(done, "part") == [[2, 0, 1]]
    assert printed(done, "roi") == [[3, 2, 110]] * 5
    assert printed(done, "row") == [row_of(stack[1].max(axis=0))]
    assert printed(done, "rows") == [[8, 0, 1]]


def test_a_time_lapse_of_stacks_gives_the_command_lines_numbers(tmp_path):
    frames = [[picture(**NEURON, seed=3 * t + z) for z in range(2)] for t in range(3)]
    metadata = {"axes": "TZYX", "finterval": 2, "tunit": "min"}
    tifffile.imwrite(tmp_path / "m.tif", np.array(frames), imagej=True, metadata=metadata)
    warm(tmp_path, 'open(getArgument()); run("RRS Trace Neurites...", "save=fiji");', tmp_path / "m.tif")
    assert main(["analyze", str(tmp_path / "m.tif"), "--out", str(tmp_path / "cli")]) == 0
    ours, theirs = (pd.read_csv(tmp_path / door / "images.csv").drop(columns="file") for door in ("fiji", "cli"))
    pd.testing.assert_frame_equal(ours, theirs)
    assert ours["time"].tolist() == [0, 120, 240]


@both_routes
def test_tune_and_then_a_batch_with_workers(route, neuron, neuron_file, tmp_path):
    (tmp_path / "my plate").mkdir()
    for number in range(1, 6):
        tifffile.imwrite(tmp_path / "my plate" / f"A01_f{number}.tif", np.rot90(neuron, number))
    (tmp_path / "my plate" / "A02_f1.tif").write_text("broken")
    code = """
        open(getArgument());
        run("RRS Tune Settings...", "method=nms trials=8 out=tuned.toml"); row();
        close("*");
        run("RRS Batch...", "input=[my plate] out=dry dry_run");
        run("RRS Batch...", "input=[my plate] out=screen profile=tuned.toml workers=2"); row();
        print("rows", nResults, startsWith(getResultString("well", nResults - 1), "A01"));
    """
    done = route(tmp_path, code + ROW, neuron_file)
    last = tmp_path / "my plate" / "A01_f5.tif"
    assert printed(done, "row") == [row_of(path, profile=tmp_path / "tuned.toml") for path in (neuron_file, last)]
    assert printed(done, "rows") == [[6, 1]]
    assert "A02_f1.tif: it is not a TIFF" in done.stdout and (tmp_path / "screen" / "report.html").exists()
    assert "Found 6 images in 6 files: 5 to analyse" in done.stdout and not (tmp_path / "dry").exists()


def test_teach_from_the_open_images_rois_and_trace_with_the_model(neuron_file, tmp_path):
    code = """
        open(getArgument());
        run("RRS Trace Neurites...");
        run("RRS Teach...", "out=lab.onnx minutes=0.02");
        run("RRS Trace Neurites...", "model=lab.onnx"); row();
    """
    done = warm(tmp_path, code + ROW, neuron_file)
    assert "Taught neurites from 1 image and somata from 1 image" in done.stdout
    assert printed(done, "row") == [row_of(neuron_file, model=tmp_path / "lab.onnx")]


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_500_images_in_one_macro(tmp_path):
    code = """
        setBatchMode(true);
        for (i = 1; i <= 500; i++) {
            newImage("a", "32-bit black", 360, 360, 1);  // together 260 MB, far more than the heap
            run("RRS Trace Neurites...", "");
            close();
            if (i % 100 == 0) {
                pages = split(exec("sh", "-c", "cat /proc/$PPID/statm"), " ");
                print("pages", pages[1], nResults);
            }
        }
    """
    (first, _), *_, (last, rows) = printed(embedded(tmp_path, code, java="-Xmx64m"), "pages")
    assert rows == 500 and last < 1.2 * first


def test_offline(monkeypatch, tmp_path):
    import jgo
    import scyjava.config

    jars = finding.embedded_jars()
    monkeypatch.setattr(jgo, "build", None)
    assert finding.embedded_jars() == jars
    monkeypatch.setattr(scyjava.config, "get_cache_dir", lambda: tmp_path)
    with pytest.raises(FijiRrsError, match="go online once, or give a Fiji"):
        finding.embedded_jars()


def test_virtual_stack_larger_than_the_heap(tmp_path):
    plane = picture(**NEURON, shape=(700, 700))
    tifffile.imwrite(tmp_path / "v.tif", np.broadcast_to(plane, (150, 700, 700)), imagej=True, metadata={"axes": "ZYX"})
    code = """
        run("TIFF Virtual Stack...", "open=[" + getArgument() + "]");
        setSlice(90);
        run("RRS Trace Neurites...", "planes=current"); row();
        run("RRS Trace Neurites...", ""); row();
    """
    assert printed(embedded(tmp_path, code + ROW, tmp_path / "v.tif", java="-Xmx96m"), "row") == [row_of(plane)] * 2


def test_proof_editing_in_the_overlay(neuron_file, tmp_path):
    code = """
        open(getArgument());
        run("RRS Trace Neurites...", "");
        before = getResult("neurite_length");
        makeLine(80, 143, 80, 223); Overlay.addSelection;
        makeOval(200, 220, 20, 20); Overlay.addSelection;
        run("RRS Measure ROIs...", "");
        print("edited", getResult("neurite_length") - before, getResult("root_count"), getResult("soma_count"));
    """
    assert printed(warm(tmp_path, code, neuron_file), "edited") == [pytest.approx([40, 3, 2], abs=0.01)]


CORRECTING = """
    run("RRS Batch...", "input=plate out=screen workers=1");
    open("plate/A01_f1.tif");
    run("RRS Trace Neurites...", "save=traced sholl_step=7.3"); // with 10, a ring runs through the branch point
    run("RRS Measure ROIs...", "save=measured sholl_step=7.3");
    Overlay.removeSelection(4);
    run("RRS Measure ROIs...", "save=screen");

    open("plate/A01_f1.tif");
    run("RRS Trace Neurites...", "");
    makeRectangle(180, 60, 60, 60);
    run("RRS Trace Neurites...", "");
    inside = getResult("neurite_length");
    run("Select None");
    run("RRS Measure ROIs...", "");
    print("selection", inside, getResult("neurite_length"), getResult("soma_count"));

    open("plate/A01_f1.tif");
    run("RRS Edit Traces", "remove_neurite=200,98");
    saveAs("Tiff", "edited.tif"); close("*"); open("edited.tif");
    run("RRS Trace Neurites...", "sensitivity=0.6"); print("tips", getResult("tip_count"));
    run("RRS Edit Traces", "undo"); print("tips", getResult("tip_count"));
    run("RRS Edit Traces", "cut=5,5");
"""


@pytest.fixture(scope="module")
def corrected(neuron, tmp_path_factory):
    """One ImageJ serves the tests below, since each start takes seconds."""
    folder = tmp_path_factory.mktemp("correcting")
    (folder / "plate").mkdir()
    tifffile.imwrite(folder / "plate" / "A01_f1.tif", neuron)
    done = embedded(
        folder, CORRECTING.replace('("plate/', f'("{folder}/plate/').replace('"edited', f'"{folder}/edited')
    )
    done.folder = folder
    return done


def test_measuring_untouched_rois_gives_the_same_tables(corrected):
    for name in ("images", "cells", "segments", "sholl"):
        traced, measured = (table(corrected.folder / out, name) for out in ("traced", "measured"))
        traced, measured = (each.drop(columns="notes", errors="ignore") for each in (traced, measured))
        pd.testing.assert_frame_equal(traced, measured, check_dtype=False, rtol=2e-3, atol=2e-3)


def test_a_field_corrected_with_rois_stays_in_its_well_once(corrected):
    for flags in ([], ["--overwrite"]):
        assert run("analyze", corrected.folder / "plate", "--out", corrected.folder / "screen", *flags) == 0
        images = table(corrected.folder / "screen", "images")
        assert images[["image", "well", "tip_count", "edited"]].values.tolist() == [["A01_f1", "A01", 2, 1]]


def test_tracing_in_a_selection_keeps_the_traces_outside_it(corrected):
    ((inside, whole, somata),) = printed(corrected, "selection")
    before = table(corrected.folder / "traced", "images")["neurite_length"][0]
    assert inside < 70 and whole == pytest.approx(before, abs=8) and somata == 1


def test_edits_stay_in_a_saved_tiff_and_through_a_new_tracing_and_a_wrong_one_stops_the_macro(corrected):
    assert printed(corrected, "tips") == [[2], [3]]
    assert corrected.returncode == 1 and "there is no neurite at 5, 5" in corrected.stdout + corrected.stderr


@pytest.mark.parametrize(
    ("route", "code", "message"),
    [
        (embedded, 'run("RRS Trace Neurites...", "");', "no image is open"),
        (
            warm,
            'newImage("a", "8-bit", 9, 9, 1); run("RRS Trace Neurites...", "sensitivty=1");',
            "did you mean 'sensitivity'",
        ),
        (warm, 'newImage("a", "8-bit", 9, 9, 1); run("RRS Measure ROIs...", "");', "no lines or areas"),
    ],
)
def test_an_error_is_one_message_and_stops_the_macro(tmp_path, route, code, message):
    done = route(tmp_path, code + '\nprint("went on");')
    assert done.returncode == 1
    assert (done.stdout + done.stderr).count(message) == 1
    assert "went on" not in done.stdout and "Traceback" not in done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_the_child_stays_warm_is_restarted_and_ends_with_imagej(neuron_file, tmp_path):
    code = """
        function child() {
            return String.trim(exec("sh", "-c", "cat /proc/$PPID/task/*/children | tr ' ' '\\\\n' | grep -vx $$"));
        }
        open(getArgument());
        for (i = 0; i < 3; i++) {
            run("RRS Trace Neurites...", "");
            print("child", child());
            if (i == 1) { exec("sh", "-c", "kill -9 " + child()); wait(500); }
        }
    """
    (first,), (second,), (third,) = printed(installed(tmp_path, code, neuron_file), "child")
    assert first == second != third
    for _ in range(200):
        time.sleep(0.1 * _alive(third))
    assert not _alive(third)


def _alive(pid):
    status = Path(f"/proc/{pid:.0f}/status")
    return status.exists() and "zombie" not in status.read_text()


def test_install_doctor_and_uninstall(tmp_path, capsys):
    (tmp_path / "plugins").mkdir()
    assert main(["doctor", "--fiji", str(tmp_path)]) == 1
    assert "PROBLEM  Plugin: not installed; run: fiji-rrs install" in capsys.readouterr().out
    assert main(["install", str(tmp_path)]) == 0
    assert main(["doctor", "--fiji", str(tmp_path)]) == 0
    assert main(["install", str(tmp_path), "--uninstall"]) == 0
    assert not list((tmp_path / "plugins").iterdir())


def test_no_java_and_a_mistyped_fiji_get_one_line(tmp_path):
    done = embedded(tmp_path, "", PATH=str(tmp_path), JAVA_HOME="")
    assert (done.returncode, done.stderr.count("\n")) == (1, 1) and "install Java 11" in done.stderr
    done = embedded(tmp_path, "", flags=["--fiji", "Fijji"])
    assert (done.returncode, done.stderr.count("\n")) == (2, 1) and "no folder Fijji" in done.stderr


def test_example_one_image(neuron_file, tmp_path):
    done = embedded(tmp_path, ROOT / "macros" / "one_image.ijm", neuron_file)
    assert done.returncode == 0
    assert printed(done, "neurite_length") == [
        [pytest.approx(analyze(neuron_file).summary["neurite_length"], abs=1e-3)]
    ]


def test_example_plate(neuron_file, tmp_path):
    neuron_file.rename(tmp_path / "B02_f1.tif")
    (tmp_path / "plate-map.csv").write_text("well,treatment\nB2,taxol\n")
    assert printed(warm(tmp_path, ROOT / "macros" / "plate.ijm", tmp_path), "images") == [[1]]
    assert pd.read_csv(tmp_path / "fiji-rrs-results" / "wells.csv")["treatment"].tolist() == ["taxol"]


def test_example_neurphologyj_interactive(neuron_file, tmp_path):
    done = warm(tmp_path, ROOT / "macros" / "neurphologyj_interactive.ijm", neuron_file)
    assert printed(done, "skeleton_pixels") == [
        [analyze(neuron_file, method="neurphologyj").summary["skeleton_pixels"]]
    ]


@pytest.mark.parametrize(("macro", "table"), [("folder", "neurites"), ("neurphologyj_high_throughput", "neurphologyj")])
def test_example_folders(neuron, neuron_file, tmp_path, macro, table):
    PIL.Image.fromarray(neuron).save(tmp_path / "a b.png")
    assert warm(tmp_path, ROOT / "macros" / f"{macro}.ijm", tmp_path).returncode == 0
    rows = pd.read_csv(tmp_path / f"{table}.csv")
    assert rows["image"].tolist() == ["a b", "neuron"]
    assert rows["soma_count"].tolist() == [1, 1]


@pytest.fixture
def fiji():
    found = finding.find_fiji(Path(given) if (given := os.environ.get("FIJI_RRS_TEST_FIJI")) else None)
    if not found:
        pytest.skip("there is no Fiji in a usual place or in FIJI_RRS_TEST_FIJI")
    return found


def test_macro_in_a_fiji(fiji, neuron_file, tmp_path):
    code = 'open(getArgument()); run("RRS Trace Neurites...", ""); row();'
    assert printed(embedded(tmp_path, code + ROW, neuron_file, ["--fiji", fiji]), "row") == [row_of(neuron_file)]


def test_register_in_the_users_own_pyimagej(fiji, neuron_file, tmp_path):
    script = f"""
import os, sys, imagej, scyjava, fiji_rrs.fiji
scyjava.config.set_java_constraints(fetch="auto", version="{finding.find_java(fiji)[1]}")
if {any(fiji.glob("jars/imglib2-imglyb*"))}:
    scyjava.config.endpoints.clear()
ij = imagej.init(sys.argv[1])
fiji_rrs.fiji.register(ij)
fiji_rrs.fiji.register(ij)
ij.IJ.run(ij.IJ.openImage(sys.argv[2]), "RRS Trace Neurites...", "")
print("searchable", sum(str(module.getTitle()).startswith("RRS ") for module in ij.module().getModules()))
print("length", ij.ResultsTable.getResultsTable().getValue("neurite_length", 0), flush=True)
os._exit(0)
"""
    done = finish([sys.executable, "-c", script, fiji, neuron_file], tmp_path)
    assert printed(done, "length") == [[pytest.approx(analyze(neuron_file).summary["neurite_length"])]]
    assert printed(done, "searchable")[0][0] >= 8
