"""ImageJ's real window under Xvfb, driven by macros and by its own events."""

import os
import shutil
import subprocess
import sys
import time

import pytest
import tifffile
from commands import run, table
from imagej_runs import environment, finish, macro_file, needs_java, plain_java, printed
from stacked import write_stack

from fiji_rrs import analyze

pytestmark = [
    needs_java,
    pytest.mark.skipif(not shutil.which("Xvfb"), reason="Xvfb is missing"),
]

# `fiji-rrs gui`, with a script of steps beside it that looks at ImageJ from the inside.
DRIVER = """
import os, sys, threading, time, traceback
import jpype
from fiji_rrs.cli.main import main

def until(found):
    for _ in range(1800):
        if value := found():
            return value
        time.sleep(0.05)
    raise TimeoutError

def parts(window):
    for part in window.getComponents():
        yield part
        if hasattr(part, "getComponents"):
            yield from parts(part)

def dialog(title):
    windows = jpype.JClass("java.awt.Window").getWindows
    titled = lambda: (w for w in windows() if w.isShowing() and hasattr(w, "getTitle") and w.getTitle() == title)
    return until(lambda: next(titled(), None))

def click(title, label):
    # As an event, since with no window manager AWT misjudges where its windows are, and a mouse would miss.
    window = dialog(title)
    time.sleep(0.5)
    part = next(p for p in parts(window) if hasattr(p, "getLabel") and str(p.getLabel()).strip() == label)
    events = jpype.JPackage("java").awt.event
    post = part.getToolkit().getSystemEventQueue().postEvent
    if hasattr(part, "getState"):
        part.setState(True)
        post(events.ItemEvent(part, events.ItemEvent.ITEM_STATE_CHANGED, part, events.ItemEvent.SELECTED))
    else:
        post(events.ActionEvent(part, events.ActionEvent.ACTION_PERFORMED, label))
        until(lambda: not window.isShowing())

def finished(command):
    until(lambda: all(t.getName() != command for t in jpype.JClass("java.lang.Thread").getAllStackTraces().keySet()))

def steps():
    try:
        until(jpype.isJVMStarted)
        time.sleep(1)
        IJ, windows = jpype.JClass("ij.IJ"), jpype.JClass("ij.WindowManager")
        image = until(windows.getCurrentImage)
        results = jpype.JClass("ij.measure.ResultsTable").getResultsTable()
STEPS
    except BaseException:
        traceback.print_exc()
    sys.stdout.flush()
    os._exit(0)

threading.Thread(target=steps).start()
main(["gui", sys.argv[1]])
"""


@pytest.fixture(scope="module")
def display():
    reading, writing = os.pipe()
    with subprocess.Popen(
        ["Xvfb", "-displayfd", str(writing), "-screen", "0", "1400x1000x24"], pass_fds=[writing]
    ) as server:
        os.close(writing)
        with os.fdopen(reading) as pipe:
            yield f":{pipe.readline().strip()}"
        server.terminate()


def drive(folder, display, image, steps):
    return finish([sys.executable, "-c", DRIVER.replace("STEPS", steps), image], folder, DISPLAY=display)


def test_menu_dialog_preview_recorder_and_memory(display, neuron_file, tmp_path):
    steps = """
        from fiji_rrs.fiji.plugin import add_commands
        add_commands()
        plugins = jpype.JClass("ij.Menus").getImageJMenu("Plugins")
        menus = [item for i in range(plugins.getItemCount()) if (item := plugins.getItem(i)).getLabel() == "RRS"]
        print("menu", len(menus), menus[0].getItemCount())
        recorder = jpype.JClass("ij.plugin.frame.Recorder")()
        recorder.setLocation(900, 800)
        title = "RRS Trace Neurites"

        IJ.doCommand(title + "...")
        click(title, "Preview")
        print("preview", until(lambda: image.getOverlay() and image.getOverlay().size()), results.size())
        click(title, "Cancel")
        finished(title + "...")
        print("cancelled", image.getOverlay().size() if image.getOverlay() else 0)

        IJ.doCommand(title + "...")
        click(title, "More...")
        dialog(title + ": more settings").getStringFields()[0].setText("2")
        click(title + ": more settings", "OK")
        time.sleep(0.5)
        dialog(title).getNumericFields()[0].setText("0.7")
        click(title, "OK")
        finished(title + "...")
        print(recorder.getText())
        tables = [windows.getWindow(name) is not None for name in ("Results", "RRS Cells", "RRS Segments")]
        managed = jpype.JClass("ij.plugin.frame.RoiManager").getInstance().getCount()
        print("done", results.getValue("neurite_length", 0), image.getOverlay().size(), managed, sum(tables))

        threading.Thread(target=IJ.runMacro, args=[f'run("{title}...", "dialog");']).start()
        print("remembered", dialog(title).getNumericFields()[0].getText())
    """
    done = drive(tmp_path, display, neuron_file, steps)
    assert printed(done, "menu") == [[1, 9]]
    assert printed(done, "preview") == [[8, 0]]
    assert printed(done, "cancelled") == [[0]]
    length = analyze(neuron_file, sensitivity=0.7, pixel_size=2).summary["neurite_length"]
    assert printed(done, "done") == [pytest.approx([length, 8, 8, 3])]
    assert done.stdout.count('run("RRS') == 1
    assert 'run("RRS Trace Neurites...", "sensitivity=0.7 pixel_size=2");' in done.stdout
    assert printed(done, "remembered") == [[0.7]]


def test_escape_cancels_and_keeps_finished_planes(display, neuron_file, tmp_path):
    steps = """
        stack = image.getStack()
        for _ in range(999):
            stack.addSlice(image.getProcessor())
        image.setStack(stack)
        running = threading.Thread(target=IJ.runMacro, args=['run("RRS Trace Neurites...", "planes=all save=out");'])
        running.start()
        until(lambda: os.path.exists("out/neuron_z2"))
        IJ.setKeyDown(27)
        running.join()
        print("rows", results.size())
    """
    ((rows,),) = printed(drive(tmp_path, display, neuron_file, steps), "rows")
    assert 1 <= rows < 1000


def test_installed_plugin_keeps_the_users_rois_and_measures_edits(display, neuron_file, tmp_path):
    code = """
        function say(word) {
            line = word + " " + roiManager("count") + " " + getResult("root_count");
            File.append(line, File.getDirectory(getArgument()) + "said.txt");
        }
        open(getArgument());
        makeOval(200, 220, 20, 20); roiManager("add"); run("Select None");
        run("RRS Trace Neurites...", ""); say("first");
        run("RRS Trace Neurites...", ""); say("again");
        roiManager("select", 2); roiManager("rename", "checked"); run("Select None");
        run("RRS Trace Neurites...", ""); say("renamed");
        roiManager("reset");
        run("RRS Trace Neurites...", "");
        roiManager("select", newArray(1, 2, 3, 4)); roiManager("delete");
        makeLine(80, 143, 80, 223); roiManager("add");
        run("RRS Measure ROIs...", ""); say("edited");
    """
    command = [*plain_java(tmp_path), "ij.ImageJ", "-port0", "-macro", macro_file(tmp_path, code), neuron_file]
    said = tmp_path / "said.txt"
    with subprocess.Popen(
        command, cwd=tmp_path, env=environment(tmp_path, DISPLAY=display, LC_ALL="C.UTF-8")
    ) as imagej:
        for _ in range(1200):
            if imagej.poll() is not None or (said.exists() and "edited" in said.read_text()):
                break
            time.sleep(0.1)
        imagej.kill()
    assert said.read_text().splitlines() == ["first 9 2", "again 9 2", "renamed 10 2", "edited 5 1"]


# One ImageJ goes through all of these, since each start takes seconds. A step prints what a test below looks at.
HANDS = """
        awt, swing = jpype.JPackage("java").awt, jpype.JPackage("javax").swing
        Manager = jpype.JClass("ij.plugin.frame.RoiManager")

        def send(event):
            awt.EventQueue.invokeAndWait(lambda: event.getSource().dispatchEvent(event))

        def mouse(x, y, *kinds):
            canvas = windows.getCurrentImage().getCanvas()
            at = canvas.screenXD(x + 0.5), canvas.screenYD(y + 0.5)
            for kind in ("MOVED", *kinds):
                send(awt.event.MouseEvent(canvas, getattr(awt.event.MouseEvent, f"MOUSE_{kind}"), 0, 0, *at, 1, False))

        def key(letter, window=None):
            source, pressed = window or windows.getCurrentImage().getCanvas(), awt.event.KeyEvent.KEY_PRESSED
            send(awt.event.KeyEvent(source, pressed, 0, 0, ord(letter.upper()), jpype.JChar(letter)))

        def texts(title):
            return " | ".join(str(p.getText()) for p in parts(dialog(title)) if isinstance(p, swing.JTextArea))

        def says(words, title="RRS Edit Traces"):
            until(lambda: words in texts(title))
            return texts(title)

        def press(label, title="RRS Edit Traces"):
            button = next(p for p in parts(dialog(title)) if hasattr(p, "doClick") and str(p.getText()) == label)
            awt.EventQueue.invokeAndWait(lambda: button.doClick(0))

        def run(command, options=""):
            IJ.runMacro(f'run("RRS {command}", "{options}");')

        def last(*columns):
            return (results.getValue(column, results.size() - 1) for column in columns)

        def names(rois):
            return [str(roi.getName()) for roi in rois]

        def counts():
            both = windows.getCurrentImage().getOverlay().toArray(), Manager.getInstance().getRoisAsArray()
            return *(sum(name.startswith("neurite") for name in names(rois)) for rois in both), *last("segment_count")
"""
EDITING = """
        run("Trace Neurites...")
        shown = [windows.getWindow(name).getBounds() for name in ("Results", "RRS Cells", "RRS Segments")]
        print("desk", sum(a.intersects(b) for a in shown for b in shown) - 3, shown[0].width)
        recorder = jpype.JClass("ij.plugin.frame.Recorder")()
        IJ.doCommand("RRS Edit Traces")
        says("Click a neurite")
        mouse(200, 98)
        says("2 roots, 3 tips")
        key("d", windows.getWindow("RRS Cells"))
        until(lambda: [*last("tip_count")] == [2])
        until(lambda: windows.getWindow("RRS Segments").getTextPanel().getLineCount() == 2)
        press("Faint (F)")
        press("Trace (T)")
        mouse(160, 128, "PRESSED", "RELEASED")
        mouse(225, 80, "PRESSED", "RELEASED")
        says("Cell 1 +")
        mouse(20, 240)
        key("c")
        says("There is no neurite under the pointer.")
        mouse(130, 128)
        key("x")
        says("Cell 1 −")
        key("z")
        says("Cell 1 +")
        press("Done")
        finished("RRS Edit Traces")
        print("edited", *last("neurite_length", "edited"), results.size(), *counts(), int(image.changes))
        macro = str(recorder.getText())
        recorder.close()
        print("recorded", macro.count('run("RRS Edit Traces", "'), macro.count("run("))
        IJ.open(sys.argv[1])
        IJ.runMacro(macro[macro.index("run(") :])
        print("replayed", *last("neurite_length"), results.size())

        IJ.open(sys.argv[1])
        run("Trace Neurites...")
        overlay = windows.getCurrentImage().getOverlay()
        overlay.remove(names(overlay.toArray()).index("neurite-1-4"))
        run("Measure ROIs...")
        print("deleted", *counts())
        Manager.getInstance().select(names(Manager.getInstance().getRoisAsArray()).index("neurite-1-2"))
        Manager.getInstance().runCommand("Delete")
        IJ.runMacro('run("Select None");')
        run("Measure ROIs...")
        print("deleted", *counts())

        IJ.runMacro('makeOval(200, 220, 20, 20); roiManager("add"); run("Select None");')
        run("Measure ROIs...")
        drawn = [*last("soma_count")]
        IJ.open(sys.argv[1])
        run("Trace Neurites...")
        run("Measure ROIs...")
        print("somata", *drawn, *last("soma_count"))

        traced = windows.getCurrentImage()
        for _ in range(2):
            IJ.doCommand("RRS Sholl Analysis...")
            click("RRS Sholl Analysis", "OK")
            finished("RRS Sholl Analysis...")
            plot = windows.getCurrentImage()
            legend = str(plot.getProperty("thePlot").getPlotObjectLabel(0))
            rings = sum(name.startswith("sholl") for name in names(traced.getOverlay().toArray()))
            print("sholl", *last("neurite_length"), rings, int(legend == "Cell 1"))

        IJ.runMacro('newImage("blank", "8-bit black", 40, 40, 1);')
        jpype.JClass("ij.Prefs").set("fiji_rrs.RRS_Tune_Settings", '{"trials": "8"}')
        IJ.doCommand("RRS Tune Settings...")
        click("RRS Tune Settings", "OK")
        awt.EventQueue.invokeLater(dialog("Save the tuned profile").dispose)
        finished("RRS Tune Settings...")
        print(IJ.getLog())

        IJ.doCommand("RRS Review Results...")
        dialog("RRS Review Results").getStringFields()[0].setText(os.path.abspath("out"))
        click("RRS Review Results", "Hide names and treatments")
        click("RRS Review Results", "OK")
        seen = [says("Click a neurite", "RRS Review Results"), windows.getCurrentImage().getTitle()]
        mouse(200, 98)
        key("d")
        says("Cell 1 −", "RRS Review Results")
        press("Next >", "RRS Review Results")
        seen += [says("Image 2 of 2", "RRS Review Results"), windows.getCurrentImage().getTitle()]
        press("Done", "RRS Review Results")
        finished("RRS Review Results...")
        print("blind:", *seen)
"""


@pytest.fixture(scope="module")
def edited(display, neuron, tmp_path_factory):
    folder = tmp_path_factory.mktemp("editing")
    for well in ("A01", "A02"):
        tifffile.imwrite(folder / f"{well}_f1.tif", neuron)
        assert run("analyze", folder / f"{well}_f1.tif", "--out", folder / "out") == 0
    done = drive(folder, display, folder / "A01_f1.tif", HANDS + EDITING)
    assert "Traceback" not in done.stderr, done.stdout + done.stderr
    done.folder, done.length = folder, table(folder / "out", "images")["neurite_length"].max()
    return done


def test_tables_do_not_pile_up_and_results_is_wide_enough_for_the_length(edited):
    ((overlaps, width),) = printed(edited, "desk")
    assert overlaps == 0 and width > 500


def test_edits_by_mouse_and_key_reach_the_row_and_the_rois_and_replay_from_the_recorder(edited):
    ((length, *rest),) = printed(edited, "edited")
    assert length == pytest.approx(edited.length, abs=4) and length != edited.length
    assert rest == [1, 1, 4, 4, 4, 1]
    assert printed(edited, "recorded") == [[4, 4]] and printed(edited, "replayed") == [[length, 2]]


def test_a_trace_deleted_on_the_image_or_in_the_manager_is_gone_from_both_and_the_numbers(edited):
    assert printed(edited, "deleted") == [[3, 3, 3], [1, 1, 1]]


def test_a_soma_drawn_on_one_image_is_not_measured_on_the_next(edited):
    assert printed(edited, "somata") == [[2, 1]]


def test_sholl_twice_does_not_analyse_its_own_plot_and_has_rings_and_a_legend(edited):
    first, second = printed(edited, "sholl")
    assert first == second and first[0] == pytest.approx(edited.length, abs=0.01) and first[1] > 5 and first[2] == 1


def test_tuning_says_that_no_trial_won_and_a_cancelled_save_writes_nothing(edited):
    assert "beat the starting settings" in edited.stdout and "null" not in edited.stdout
    assert "The profile is" not in edited.stdout and not list(edited.folder.glob("*null*"))


def test_a_blind_review_shows_no_name_and_its_edit_reaches_the_tables(edited):
    seen = edited.stdout.partition("blind:")[2]
    assert "Image 1 of 2" in seen and "A0" not in seen
    images = table(edited.folder / "out", "images").sort_values("edited")
    assert images[["edited", "tip_count"]].values.tolist() == [[0, 3], [1, 2]] and set(images["well"]) == {"A01", "A02"}


IN_A_STACK = """
        def slices_of(name):
            rois = [roi for roi in image.getOverlay().toArray() if str(roi.getName()).startswith(name)]
            return sorted({roi.getPosition() for roi in rois})

        run("Trace Neurites...", "dimensions=3")
        print("traced", *last("neurite_length", "slice_spacing"))
        print("slices", *slices_of("neurite-2-"))
        recorder = jpype.JClass("ij.plugin.frame.Recorder")()
        IJ.doCommand("RRS Edit Traces")
        says("Click a neurite")
        image.setZ(23)
        mouse(115, 60)
        says("Cell 2:")
        image.setZ(10)
        mouse(115, 60)
        says("Cell 1:")
        key("d")
        says("Cell 1 −")
        press("Trace (T)")
        image.setZ(9)
        mouse(100, 60, "PRESSED", "RELEASED")
        image.setZ(13)
        mouse(160, 60)
        press("Faint (F)")
        mouse(160, 60, "PRESSED", "RELEASED")
        says("Cell 1 +")
        mouse(116, 82)
        key("c")
        says("unowned +")
        press("Give (G)")
        mouse(125, 94, "PRESSED", "RELEASED")
        mouse(88, 120, "PRESSED", "RELEASED")
        says("Cell 2 +")
        press("Done")
        finished("RRS Edit Traces")
        print("edited", *last("neurite_length"), min(slices_of("neurite-2-")))
        macro = str(recorder.getText())
        recorder.close()
        run("Sholl Analysis...")
        print("sholl", *last("neurite_length"))
        IJ.open(sys.argv[1])
        run("Trace Neurites...", "dimensions=3")
        IJ.runMacro(macro[macro.index("run(") :])
        print("replayed", *last("neurite_length"))
"""


def test_a_stacks_traces_lie_on_their_slices_and_are_edited_there(display, tmp_path):
    done = drive(tmp_path, display, path := write_stack(tmp_path / "stack.tif"), HANDS + IN_A_STACK)
    assert "Traceback" not in done.stderr, done.stdout + done.stderr
    assert printed(done, "traced") == [[pytest.approx(analyze(path, dimensions=3).summary["neurite_length"]), 1.5]]
    assert printed(done, "slices") == [[21, 22, 23, 24, 25]]
    ((length, lowest),) = printed(done, "edited")
    assert lowest < 8 and printed(done, "sholl") == printed(done, "replayed") == [[length]]
