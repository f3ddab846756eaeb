"""What breaks on Windows and macOS, as far as it can be brought about on any system."""

import errno
import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import unicodedata
from contextlib import closing
from pathlib import Path, PurePosixPath, PureWindowsPath

import pytest
from commands import run, table

import fiji_rrs
from fiji_rrs import kernel_cache
from fiji_rrs.fiji import finding
from fiji_rrs.files.paths import extended, sqlite_uri
from fiji_rrs.files.writing.names import distinct_names, folder_name


@pytest.mark.parametrize(
    ("path", "uri", "long"),
    [
        (r"\\server\lab share\a#1", "file:////server/lab%20share/a%231", r"\\?\UNC\server\lab share\a#1"),
        (r"C:\50%\é", "file:///C:/50%25/%C3%A9", r"\\?\C:\50%\é"),
    ],
)
def test_windows_paths(path, uri, long):
    assert sqlite_uri(PureWindowsPath(path)) == uri
    assert extended(PureWindowsPath(path)) == extended(PureWindowsPath(long)) == long


def test_sqlite_takes_a_path_that_starts_as_a_shares_does(tmp_path):
    with closing(sqlite3.connect(sqlite_uri(PurePosixPath(f"/{tmp_path}/a?#%.sqlite")), uri=True)) as link:
        link.execute("CREATE TABLE a (b)")
    assert (tmp_path / "a?#%.sqlite").exists()


@pytest.mark.parametrize(
    ("stem", "name"),
    [("CON", "CON_"), ("nul.ome", "nul_.ome"), ("Com1 ", "Com1_"), ("con 1", "con 1"), ("cone", "cone")],
)
def test_the_names_of_devices(stem, name):
    assert folder_name(stem) == folder_name(name) == name


def test_names_that_macos_takes_for_one():
    composed, apart = (unicodedata.normalize(form, "é") for form in ("NFC", "NFD"))
    assert distinct_names([[composed], [apart]]) == [composed, f"{apart}_2"]


def test_a_table_that_excel_holds_open(neuron_file, tmp_path, monkeypatch, capsys):
    def replace(self, target, real=Path.replace):
        if target.name == "images.csv":
            raise PermissionError(errno.EACCES, "Access is denied")
        return real(self, target)

    with monkeypatch.context() as patched:
        patched.setattr(Path, "replace", replace)
        assert run("analyze", neuron_file, "--out", tmp_path / "out") == 1
    assert "images.csv: Access is denied" in capsys.readouterr().err
    assert len(table(tmp_path / "out", "cells")) == 1
    assert "images.csv: Access is denied" in (tmp_path / "out" / "report.html").read_text("utf-8")
    assert run("analyze", neuron_file, "--out", tmp_path / "out") == 0
    assert "1 of them in an earlier run" in capsys.readouterr().out and len(table(tmp_path / "out", "images")) == 1


def test_a_console_with_a_code_page(analysed, neuron_file, tmp_path):
    def output(*arguments):
        command = [sys.executable, "-m", "fiji_rrs", *arguments]
        return subprocess.run(command, capture_output=True, check=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"})

    assert b"\\u795e" in output("analyze", neuron_file.rename(tmp_path / "神経.tif"), "--dry-run").stdout
    fiji_rrs.save(analysed, tmp_path / "out")
    assert output("query", tmp_path / "out", "SELECT 'β 神経' AS name").stdout.decode() == "name\nβ 神経\n"


def test_the_viewer_in_a_folder_whose_name_has_a_meaning_in_a_uri(analysed, tmp_path):
    import asyncio

    httpx = pytest.importorskip("httpx")
    from fiji_rrs.screen.report.viewer import _Viewer

    async def count():
        transport = httpx.ASGITransport(_Viewer(tmp_path / "plate #1 50%25", is_local=True))
        async with httpx.AsyncClient(transport=transport, base_url="http://localhost") as client:
            return (await client.get("/results.json", params={"sql": "SELECT count(*) FROM images"})).json()["rows"]

    fiji_rrs.save(analysed, tmp_path / "plate #1 50%25")
    assert asyncio.run(count()) == [[1]]


def test_install_where_the_launcher_lies_beside_the_plugins(tmp_path):
    (tmp_path / "Fiji.app" / "Contents").mkdir(parents=True)
    (tmp_path / "plugins").mkdir()
    assert run("install", tmp_path / "Fiji.app") == 0 and (tmp_path / "plugins" / "Fiji_RRS.jar").is_file()


def test_fijis_own_java_comes_first(tmp_path):
    scripts = {"a-other-system": "\0", "b": "#!/bin/sh\necho 'java.home = /own\njava.specification.version = 21' >&2"}
    for name, script in scripts.items():
        (java := tmp_path / "java" / name / "bin" / "java").parent.mkdir(parents=True)
        java.write_text(script)
        java.chmod(0o755)
    assert finding.find_java(tmp_path) == (Path("/own"), 21)


def test_onnx_runtime_keeps_no_telemetry(tmp_path):
    code = "import sys, fiji_rrs, onnxruntime; onnxruntime.InferenceSession(sys.argv[1])"
    variables = {"HOME": str(tmp_path), "PYTHONPATH": str(Path(fiji_rrs.__file__).parents[1])}
    network = Path(fiji_rrs.__file__).parent / "nuclei" / "network.onnx"
    subprocess.run([sys.executable, "-c", code, network], env=variables, check=True)
    assert not list(tmp_path.iterdir())


def test_a_read_only_installation_with_no_home():
    """Root may write anywhere, so it becomes nobody, once Python and numba are loaded."""
    code = (
        "import __future__, os, numba, difflib, tempfile\n"
        "os.getuid() or os.setuid(65534)\n"
        "import fiji_rrs.kernel\n"
        "print(os.environ['NUMBA_CACHE_DIR'])"
    )
    with tempfile.TemporaryDirectory() as name:
        (package := Path(name, "fiji_rrs")).mkdir()
        for module in ("__init__", "errors", "kernel_cache"):
            shutil.copy(Path(fiji_rrs.__file__).with_name(f"{module}.py"), package)
        (package / "kernel.py").write_text("import numba\n@numba.njit(cache=True)\ndef one():\n    return 1\n")
        Path(name, "tmp").mkdir()
        for path, mode in ((Path(name, "tmp"), 0o777), (package, 0o555), (Path(name), 0o555)):
            path.chmod(mode)
        settings = {"HOME": str(package), "TMPDIR": f"{name}/tmp", "PATH": os.environ["PATH"]}
        done = subprocess.run([sys.executable, "-c", code], cwd=name, env=settings, capture_output=True, text=True)
        assert done.stdout.startswith(f"{name}/tmp/fiji-rrs-"), done.stderr
        assert list(Path(name, "tmp").glob("fiji-rrs-*/fiji_rrs_*"))  # which numba made


def test_compiled_code_is_not_kept_where_others_can_write(tmp_path, monkeypatch):
    (planted := tmp_path / f"fiji-rrs-{os.getuid()}").mkdir()
    planted.chmod(0o777)
    monkeypatch.setattr(kernel_cache, "_is_writable", lambda _: False)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.delitem(sys.modules, "numba.core.config")
    monkeypatch.setenv("NUMBA_CACHE_DIR", "")
    kernel_cache.provide()
    assert Path(os.environ["NUMBA_CACHE_DIR"]) in set(tmp_path.iterdir()) - {planted}
