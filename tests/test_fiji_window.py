"""ImageJ's real window under Xvfb, driven by macros and by its own events."""

import os
import shutil
import subprocess
import sys
import time

import pytest
from imagej_runs import environment, finish, macro_file, needs_java, plain_java, printed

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
    assert printed(done, "menu") == [[1, 8]]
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
