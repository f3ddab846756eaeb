"""Whole runs: workers, stops, failures and plates."""

import os
import resource
import shutil
import signal
import sqlite3
from contextlib import closing

import cv2
import numpy as np
import psutil
import pytest
import tifffile
from commands import run, started, table
from drawing import picture

import fiji_rrs
from fiji_rrs.screen.finding.field import Field
from fiji_rrs.screen.run import Order, run_screen
from fiji_rrs.screen.running import executors
from fiji_rrs.screen.running.dispatch import Watcher
from fiji_rrs.screen.running.job import Choice, Job
from fiji_rrs.screen.storing.folder import ResultsFolder
from fiji_rrs.settings import Settings
from fiji_rrs.simulate import samples

COUNT = 60


def small(seed, length=60):
    return picture([[(30, 64), (45 + length, 50 + seed % 30)]], [(30, 64, 11)], shape=(128, 128), seed=seed)


def outputs(folder):
    names = ("*.csv", "report.html", "methods.txt", "*/rois.zip", "*/overlay.png")
    return {path.relative_to(folder): path.read_bytes() for name in names for path in folder.glob(name)}


@pytest.fixture(scope="module")
def plate(tmp_path_factory):
    folder = tmp_path_factory.mktemp("screen") / "plate"
    folder.mkdir()
    for n in range(COUNT):
        tifffile.imwrite(folder / f"A{n // 12 + 1:02}_f{n % 12 + 1}.tif", small(n))
    fiji_rrs.analyze(small(0))  # so that no worker compiles
    return folder


@pytest.fixture(scope="module")
def unbroken(plate):
    assert run("analyze", plate, "--out", plate.parent / "unbroken", "--workers", 1) == 0
    assert len(table(plate.parent / "unbroken", "images")) == COUNT
    return outputs(plate.parent / "unbroken")


def test_ctrl_c_kill_and_a_full_disk_end_as_an_unbroken_run(plate, unbroken, tmp_path, capsys):
    call = ("analyze", plate, "--out", tmp_path, "--workers", 2)

    def finished():
        with closing(sqlite3.connect(tmp_path / "results.sqlite")) as link:
            return link.execute("SELECT count(*) FROM images").fetchone()[0]

    counts = [0]
    for stop in (signal.SIGINT, signal.SIGKILL):
        with started(*call) as process:
            assert "of bright neurite" in process.stdout.readline()
            workers = psutil.Process(process.pid).children()
            process.send_signal(stop)
            assert "Traceback" not in process.communicate(timeout=60)[1]
        assert process.returncode == (130 if stop == signal.SIGINT else -stop)
        assert len(workers) == 2
        assert all(worker.status() == psutil.STATUS_ZOMBIE for worker in psutil.wait_procs(workers, 1)[1])
        counts.append(finished())
    assert len(table(tmp_path, "images")) == counts[1]

    room = (tmp_path / "results.sqlite").stat().st_size + 8192
    with started(*call, prepare=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))) as process:
        (line,) = process.communicate(timeout=120)[1].splitlines()[-1:]
    assert process.returncode == 1 and "cannot write" in line and "kept" in line
    assert 0 < counts[1] < counts[2] <= finished() < COUNT

    earlier = finished()
    assert run(*call) == 0
    assert f"Analysed {COUNT} of {COUNT}, {earlier} of them in an earlier run" in capsys.readouterr().out
    assert outputs(tmp_path) == unbroken


def test_a_dead_worker_costs_its_image_alone(plate, unbroken, tmp_path, monkeypatch, capsys):
    (tmp_path / "sitecustomize.py").write_text(
        "import os, sys\n"
        "sys.addaudithook(lambda event, about: event == 'open' and 'A01_f2.' in str(about[0]) and os._exit(9))"
    )
    with monkeypatch.context() as patched:
        patched.syspath_prepend(tmp_path)
        assert run("analyze", plate, "--out", tmp_path / "out") == 1
    assert "A01_f2.tif: its worker died" in capsys.readouterr().err
    assert table(tmp_path / "out", "failures")["image"].tolist() == ["A01_f2"]
    assert table(tmp_path / "out", "wells")[["field_count", "failed_count"]].values.tolist()[0] == [11, 1]
    assert run("analyze", plate, "--out", tmp_path / "out") == 0
    assert outputs(tmp_path / "out") == unbroken


def test_a_worker_that_hangs_is_stopped_and_replaced(plate, tmp_path, monkeypatch):
    def answer(path):
        return crew.start(Job(Field("a", ((path,),)), Settings(), Choice())).result()

    os.mkfifo(tmp_path / "a.tif")  # opening it waits for ever, as a share that has gone does
    with closing(executors.Processes(1, print)) as crew:
        with monkeypatch.context() as patched:
            patched.setattr(executors, "SILENCE_MINUTES", 0.01)
            assert "a.tif: its worker made no progress" in answer(tmp_path / "a.tif")
        assert answer(plate / "A01_f1.tif").summary["soma_count"] == 1


def test_dask_with_a_worker_killed_midway(plate, unbroken, tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    options |= {"scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}
    with distributed.LocalCluster(**options, local_directory=tmp_path, silence_logs=50) as cluster:
        victim, rows = next(iter(cluster.workers.values())).pid, []

        def finished(row):
            rows.append(row)
            if len(rows) == 10:
                os.kill(victim, signal.SIGKILL)

        order = Order([str(plate)], tmp_path / "out", Settings(), scheduler=cluster.scheduler_address)
        assert run_screen(order, Watcher(finished=finished)).analysed == COUNT
    assert outputs(tmp_path / "out") == unbroken


def test_other_settings_never_mix(neuron_file, tmp_path, capsys):
    out = tmp_path / "out"
    run("analyze", neuron_file, "--out", out)
    before = outputs(out)
    (out / "neuron" / "my notes.txt").write_text("mine")
    assert run("analyze", neuron_file, "--out", out, "--sensitivity", 0.7) == 2
    assert "sensitivity was 0.5, not 0.7" in capsys.readouterr().err
    with pytest.raises(fiji_rrs.SettingsError, match="other settings"):
        fiji_rrs.save(fiji_rrs.analyze(small(0), sensitivity=0.7), out)
    assert outputs(out) == before
    assert run("analyze", neuron_file, "--out", out, "--sensitivity", 0.7, "--overwrite") == 0
    assert "sensitivity = 0.7" in (out / "methods.txt").read_text()
    assert (out / "neuron" / "my notes.txt").read_text() == "mine"


def test_a_second_run_on_a_folder_is_refused(neuron_file, tmp_path):
    with ResultsFolder(tmp_path / "out"), started("analyze", neuron_file, "--out", tmp_path / "out") as process:
        assert "another run is writing" in process.communicate()[1]
    assert process.returncode == 2


def test_later_runs_add_replace_and_recognise(tmp_path):
    def lengths(path):
        assert run("analyze", path, "--out", tmp_path / "out") == 0
        return {
            image: round(size, -1)
            for image, size in table(tmp_path / "out", "images")[["image", "neurite_length"]].values
        }

    for name, length in (("one", 36), ("two", 56)):
        (tmp_path / name).mkdir()
        tifffile.imwrite(tmp_path / name / "a.tif", small(14, length))
    assert lengths(tmp_path / "one") == {"a": 40}
    assert lengths(tmp_path / "two") == {"a": 40, "two_a": 60}
    assert lengths(shutil.move(tmp_path / "one", tmp_path / "moved")) == {"a": 40, "two_a": 60}
    tifffile.imwrite(tmp_path / "moved" / "a.tif", small(14, 66))
    assert lengths(tmp_path / "moved") == {"a": 70, "two_a": 60}


def test_a_field_is_counted_once_however_its_files_come(tmp_path, capsys):
    def images(path, status=0):
        assert run("analyze", path, "--out", tmp_path / "out") == status
        return table(tmp_path / "out", "images")[["plate", "well", "channel"]].values.tolist()

    (folder := tmp_path / "plate").mkdir()
    tifffile.imwrite(folder / "B03_f1_c2.tif", small(0))
    assert images(folder) == [["plate", "B03", 1]]
    tifffile.imwrite(folder / "B03_f1_c1.tif", picture(shape=(128, 128)))
    assert images(folder) == images(folder / "B03_f1_c1.tif", status=2) == [["plate", "B03", 2]]
    assert "B03_f1_c1.tif and B03_f1_c2.tif are read as one image" in capsys.readouterr().err
    assert images(shutil.copytree(folder, tmp_path / "copy" / "plate")) == [["plate", "B03", 2]]


def test_rows_of_frames_that_are_no_more_go_and_those_of_lost_files_are_named(tmp_path, capsys):
    for frames in (2, 1):
        tifffile.imwrite(tmp_path / "a.tif", np.stack([small(0)] * frames), imagej=True, metadata={"axes": "TYX"})
        run("analyze", tmp_path / "a.tif", "--out", tmp_path / "out")
    assert len(table(tmp_path / "out", "images")) == 1
    run("analyze", (tmp_path / "a.tif").rename(tmp_path / "b.tif"), "--out", tmp_path / "out")
    assert "The results of a_t1 are kept, though the files are gone" in capsys.readouterr().err


def test_results_of_one_name_are_all_saved(tmp_path):
    fiji_rrs.save([fiji_rrs.analyze(small(seed)) for seed in range(2)], tmp_path)
    assert table(tmp_path, "cells")["image"].tolist() == ["image", "image_2"]


def test_channels_are_paired_chosen_for_the_plate_and_flagged(tmp_path, capsys):
    nuclei = picture([], [(30, 64, 7)], shape=(128, 128))
    fields = [small(n) for n in range(5)] + [
        picture([], [(30, 64, 11)], shape=(128, 128)),
        picture(shape=(128, 128)),
        cv2.GaussianBlur(small(7), (0, 0), 4) + picture(shape=(128, 128)),
        np.minimum(small(8), 1000),
        None,
    ]
    for number, pixels in enumerate(fields, 1):
        tifffile.imwrite(tmp_path / f"P_B02_s{number}_w1.TIF", nuclei)
        tifffile.imwrite(tmp_path / f"P_B02_s{number}_w1_thumb.TIF", nuclei[::8, ::8])
        if pixels is not None:
            tifffile.imwrite(tmp_path / f"P_B02_s{number}_w2.TIF", pixels)
    assert run("analyze", tmp_path, "--out", tmp_path / "out") == 1
    assert "P_B02_s10_w1.TIF has no file for channel 2" in capsys.readouterr().err
    images = table(tmp_path / "out", "images").fillna({"flags": ""})
    assert images["flags"].tolist() == [""] * 6 + ["empty", "blurred", "saturated"]
    assert set(images["channel"]) == {2} and "channel 2 of 2 was chosen" in images["notes"][5]
    assert images.loc[0, ["image", "plate", "well", "field"]].tolist() == ["P_B02_f1", "P", "B02", 1]


def test_a_simulated_plate_gives_its_ic50_back(tmp_path):
    # A plate this small is a noisy sample. The true lengths of this one give an IC50 of 39.
    folder, plate_map = samples.write_plate(tmp_path / "plate", rows=4, fields=2, size=400, seed=0)
    assert run("analyze", folder, "--out", tmp_path / "out", "--plate-map", plate_map) == 0
    (fit,) = table(tmp_path / "out", "dose_response").query("measure == 'neurite_length'").to_dict("records")
    assert fit["ic50"] == pytest.approx(samples.IC50, rel=0.15) and fit["ic50_low"] < samples.IC50 < fit["ic50_high"]
    assert table(tmp_path / "out", "z_prime")["z_prime"][0] > 0.3
    assert set(table(tmp_path / "out", "cells")["treatment"]) == {"DMSO", "drug", "positive control"}

    plate_map.write_text(plate_map.read_text().replace("drug", "renamed"))
    assert run("analyze", folder, "--out", tmp_path / "out", "--plate-map", plate_map) == 0
    assert set(table(tmp_path / "out", "dose_response")["treatment"]) == {"renamed"}


def test_a_plate_map_that_fits_nothing_stops_before_the_work(plate, neuron_file, tmp_path, capsys):
    (tmp_path / "map.csv").write_text("well,treatment\nH12,x\n")
    for images, message in ((plate, "none of the images' wells"), (neuron_file, "no file's name tells its well")):
        assert run("analyze", images, "--out", tmp_path / "out", "--plate-map", tmp_path / "map.csv") == 2
        assert message in capsys.readouterr().err
