"""The download for Fiji: its set-up of a private Python, and its update site.

Shell scripts stand for uv and for Python, so nothing is fetched. The last test makes a real Python, if it is asked to.
"""

import gzip
import json
import os
import shutil
import signal
import subprocess
import sys
import time
import zipfile
from contextlib import suppress
from xml.etree import ElementTree

import psutil
import pytest
from imagej_runs import HEADLESS_LAUNCHER, ROOT, finish, macro_file, needs_java, printed

from fiji_rrs import analyze
from fiji_rrs.cli import doctor, private_python
from fiji_rrs.fiji import finding, gateway, installing

sys.path.insert(0, str(ROOT / "scripts"))
import build_download
import update_site

pytestmark = needs_java

# One command, without ImageJ around it. It then stays until its input closes.
DRIVER = """
package fiji_rrs;
public class Driver {
    public static void main(String[] arguments) throws Exception {
        try {
            System.out.println("ran" + Child.run("trace", null));
        } catch (java.io.IOException failure) {
            System.out.println(failure.getMessage().replace("\\n", " "));
        }
        System.in.read();
    }
}
"""
UV = r"""#!/bin/sh
echo "$3 $UV_PYTHON_PREFERENCE" >> "$MOCKS/calls"
{ env; echo "ARGUMENTS=$*"; } > "$MOCKS/given"
for last; do :; done
case "$3:$UV_PYTHON_PREFERENCE" in ${FAIL:-none}) echo "$SAY" >&2; exit 2;; esac
if [ "$3" = venv ]; then mkdir -p "$last/bin" && cp "$MOCKS/python" "$last/bin/"; exit; fi
mkdir -p "$UV_CACHE_DIR"
printf 'Downloading numpy (10.0MiB)\nDownloading scipy (30.0MiB)\n Downloaded numpy\n' >&2
[ -z "$HANG" ] || exec sleep 600
"""
PYTHON = r"""#!/bin/sh
here=$(dirname "$0")
case "$4" in
    seal) [ -z "$PYTHONHOME" ] && touch "$5";;
    check) [ ! -e "$here/damaged" ];;
    *) [ ! -e "$here/stillborn" ] && printf '\0\0\0\2\0\0\0\4done\0\0\0\0' && cat > /dev/null;;
esac
"""
WHOLE = ["venv only-managed", "pip"]


@pytest.fixture(scope="module")
def driver(tmp_path_factory):
    if not shutil.which("javac") or sys.platform == "win32":
        pytest.skip("it needs a JDK and a shell")
    folder = tmp_path_factory.mktemp("driver")
    (folder / "Driver.java").write_text(DRIVER)
    subprocess.run(["javac", "-cp", installing.JAR, "-d", folder, folder / "Driver.java"], check=True)
    return folder


class Computer:
    def __init__(self, folder, driver):
        self.home, self.driver = folder / "the home", driver
        self.store = self.home / "store"
        self.home.mkdir()
        (self.home / "python").write_text(PYTHON)
        (self.home / "python").chmod(0o755)
        self.download()

    def jar(self, fiji="Fiji"):
        return self.home / fiji / "plugins" / installing.JAR.name

    def download(self, version="1.0", fiji="Fiji", systems=("linux-x86_64", "linux-arm64", "macos-arm64")):
        wheel = self.home / f"fiji_rrs-{version}-py3-none-any.whl"
        wheel.write_text(version)
        self.jar(fiji).unlink(missing_ok=True)
        build_download.assemble(self.jar(fiji), wheel, "", {f"uv-{system}": UV.encode() for system in systems})

    def start(self, fiji="Fiji", java=(), **variables):
        (self.home / "calls").write_text("")
        class_path = os.pathsep.join(map(str, (self.driver, self.jar(fiji))))
        usual = {"FIJI_RRS_SETUP": "yes", "FIJI_RRS_HOME": str(self.store), "PIP_CONFIG_FILE": os.devnull}
        flags = ["-Xint", "-Djava.awt.headless=true", f"-Duser.home={self.home}", *java]
        return subprocess.Popen(
            [shutil.which("java"), *flags, "-cp", class_path, "fiji_rrs.Driver"],
            env={"PATH": os.defpath, "MOCKS": str(self.home)} | usual | variables,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    def run(self, **how):
        said, self.progress = self.start(**how).communicate(timeout=300)
        return said.strip() or self.progress

    def calls(self):
        return [line.strip() for line in (self.home / "calls").read_text().splitlines()]

    def given(self):
        return dict(line.split("=", 1) for line in (self.home / "given").read_text().splitlines())

    def versions(self):
        return sorted(path.name.split("-")[1] for path in self.store.glob("rrs-*-*"))


@pytest.fixture
def computer(tmp_path, driver):
    return Computer(tmp_path, driver)


def until_said(process, words):
    assert any(words in line for line in process.stderr)


def test_nothing_is_set_up_unasked_and_nothing_twice(computer):
    assert "set the environment variable FIJI_RRS_SETUP to yes" in computer.run(FIJI_RRS_SETUP="")
    assert not computer.store.exists()
    assert computer.run(PYTHONHOME="/another") == "ran" and computer.calls() == WHOLE
    assert "Step 3 of 3" in computer.progress and "10 of 42 MB" in computer.progress
    assert not (computer.store / "rrs-downloads").exists()
    assert computer.run(FIJI_RRS_SETUP="") == "ran" and computer.calls() == []


@pytest.mark.parametrize("harm", ["damaged", "stillborn", "gone"])
def test_a_broken_python_is_mended(computer, harm):
    computer.run()
    (python,) = computer.store.glob("*/env/bin/python")
    python.rename(python.with_name(harm)) if harm == "gone" else python.with_name(harm).touch()
    assert "is damaged" in computer.run(FIJI_RRS_SETUP="")
    assert computer.run() == "ran" and computer.calls() == WHOLE


def test_a_second_fiji_waits_and_finishes_what_a_killed_one_began(computer):
    with computer.start(HANG="1") as first:
        until_said(first, "MB downloaded")
        (uv,) = psutil.Process(first.pid).children()
        assert "was not finished" in computer.run(FIJI_RRS_SETUP="")
        second = computer.start()
        until_said(second, "Waiting for another Fiji")
        first.kill()
        uv.kill()
    assert second.communicate(timeout=300)[0] == "ran\n" and computer.calls() == WHOLE


def test_a_fiji_that_is_stopped_leaves_no_process(computer):
    with computer.start(HANG="1") as fiji:
        until_said(fiji, "MB downloaded")
        (uv,) = psutil.Process(fiji.pid).children()
        fiji.send_signal(signal.SIGTERM)
    with suppress(psutil.NoSuchProcess):
        assert any(uv.status() == psutil.STATUS_ZOMBIE or time.sleep(0.1) for _ in range(600))


def test_an_upgrade_removes_only_pythons_that_no_fiji_has(computer):
    (computer.store / "rrs-results").mkdir(parents=True)
    computer.download(fiji="Other")
    computer.run()
    assert computer.run(fiji="Other") == "ran" and computer.calls() == []

    computer.download("1.1")
    assert "has changed to version 1.1" in computer.run(FIJI_RRS_SETUP="")
    assert computer.run() == "ran" and computer.versions() == ["1.0", "1.1"]

    with computer.start(fiji="Other") as running:
        assert running.stdout.readline() == "ran\n"
        computer.jar("Other").unlink()
        assert computer.run() == "ran" and computer.versions() == ["1.0", "1.1"]
    assert computer.run() == "ran" and computer.versions() == ["1.1"]
    assert (computer.store / "rrs-results").is_dir()


def test_the_computers_python_serves_if_none_can_be_downloaded(computer):
    assert computer.run(FAIL="venv:only-managed") == "ran"
    assert computer.calls() == ["venv only-managed", "venv only-system", "pip"]


@pytest.mark.parametrize(
    ("step", "said", "message"),
    [
        ("venv:*", "error sending request", "could not get Python. The download failed. Check the internet"),
        ("pip:*", "Failed to fetch: invalid peer certificate", "could not get its libraries. The server's certificate"),
        ("pip:*", "No space left on device", "needs 2 GB of free space"),
        ("pip:*", "first\nodd: http://me:secret@index/a", 'It ended with "odd: http://index/a". The details are in'),
    ],
)
def test_a_failure_gives_one_message_and_leaves_no_python(computer, step, said, message):
    assert message in computer.run(FAIL=step, SAY=said) and computer.versions() == []
    log = (computer.store / "rrs-setup.log").read_text()
    assert said[:5] in log and "secret" not in log


def test_a_folder_that_cannot_be_made_and_another_system(computer):
    assert "name another folder in" in computer.run(FIJI_RRS_HOME=str(computer.home / "python" / "below"))
    computer.download(systems=["windows-x86_64"])
    assert "is not made for" in computer.run()


def test_pips_settings_reach_uv(computer):
    (computer.home / ".config" / "pip").mkdir(parents=True)
    (computer.home / ".config" / "pip" / "pip.conf").write_text(
        "[global]\n# index-url = no\nindex_url: http://general\nproxy = http://me:secret@proxy:1\ncert = ~/own.pem\n"
        "extra-index-url =\n    http://a\n    http://b\ntrusted-host = a\nfind-links = /gone ~/Fiji\n"
        "[install]\nindex-url = http://mine\nno-index = true\n[download]\nindex-url = http://other\n"
    )
    computer.run(PIP_CONFIG_FILE="", PIP_TRUSTED_HOST="b", VIRTUAL_ENV="/another", UV_LINK_MODE="symlink")
    given = computer.given()
    expected = {
        "UV_DEFAULT_INDEX": "http://mine",
        "UV_INDEX": "http://a http://b",
        "UV_FIND_LINKS": str(computer.home / "Fiji"),
        "UV_INSECURE_HOST": "b",
        "HTTPS_PROXY": "http://me:secret@proxy:1",
        "SSL_CERT_FILE": str(computer.home / "own.pem"),
        "VIRTUAL_ENV": None,
    }
    assert {name: given.get(name) for name in expected} == expected
    assert given["ARGUMENTS"].endswith("--no-index") and given["UV_LINK_MODE"] != "symlink"


def test_imagejs_proxy_reaches_uv_unless_uv_has_settings_of_its_own(computer):
    how = {"java": ["-Dhttp.proxyHost=proxy.invalid", "-Dhttp.proxyPort=81"], "PIP_INDEX_URL": "http://pip"}
    computer.run(FAIL="pip:*", **how)
    assert [computer.given()[name] for name in ("HTTPS_PROXY", "UV_DEFAULT_INDEX")] == [
        "http://proxy.invalid:81",
        "http://pip",
    ]
    computer.run(https_proxy="http://own", UV_INDEX_URL="http://uv", **how)
    assert not {"HTTPS_PROXY", "UV_DEFAULT_INDEX"} & set(computer.given())


def test_the_inventory_notices_damage_but_not_an_upgrade(tmp_path):
    def install(record, text):
        (tmp_path / record).mkdir()
        (tmp_path / record / "RECORD").write_text(f"a.py,,\na.pyc,,\n{record}/RECORD,,\n")
        for name in ("a.py", "a.pyc"):
            (tmp_path / name).write_text(text)

    inventory = tmp_path / "inventory.json"
    install("a-1.dist-info", "first")
    private_python.seal(tmp_path, inventory)
    (tmp_path / "a.pyc").unlink()
    assert private_python.is_whole(tmp_path, inventory)
    (tmp_path / "a.py").write_text("cut")
    assert not private_python.is_whole(tmp_path, inventory)
    shutil.rmtree(tmp_path / "a-1.dist-info")
    (tmp_path / "a.py").unlink()
    assert not private_python.is_whole(tmp_path, inventory)
    install("a-2.dist-info", "the second")
    assert private_python.is_whole(tmp_path, inventory)


def test_the_update_site_keeps_its_earlier_versions(computer):
    site, checksums = computer.home / "Fiji", []
    for version in ("1.0", "1.1", "1.1"):
        computer.download(version)
        update_site.publish(site, computer.jar())
        checksums.append(update_site.checksum(computer.jar()))
    (entry,) = ElementTree.fromstring(gzip.decompress((site / "db.xml.gz").read_bytes()))
    current, previous = (version.attrib for version in entry)
    served = site / f"{entry.get('filename')}-{current['timestamp']}"
    assert served.read_bytes() == computer.jar().read_bytes() and int(current["filesize"]) == served.stat().st_size
    assert [previous["checksum"], current["checksum"]] == checksums[:2] and len(set(checksums)) == 2
    with zipfile.ZipFile(served) as jar:
        assert not [name for name in jar.namelist() if name.endswith((".properties", ".MF"))]
    assert "the download of version 1.1" in doctor._plugin(site)


@pytest.mark.skipif("FIJI_RRS_TEST_DOWNLOAD" not in os.environ, reason="FIJI_RRS_TEST_DOWNLOAD names no built jar")
def test_from_plain_java_and_a_clean_home_to_a_traced_image(neuron_file, tmp_path):
    (tmp_path / "plugins").mkdir()
    jar = shutil.copy(os.environ["FIJI_RRS_TEST_DOWNLOAD"], tmp_path / "plugins")
    (tmp_path / "Headless.java").write_text(HEADLESS_LAUNCHER)
    code = 'open(getArgument()); run("RRS Trace Neurites...", ""); print("length", getResult("neurite_length"));'
    java = ["java", gateway.PATCHER_ACCESS, "-Djava.awt.headless=true", f"-Dplugins.dir={tmp_path}"]
    java += ["-cp", os.pathsep.join(map(str, [*finding.embedded_jars(), jar]))]
    clean = {"HOME": str(tmp_path), "XDG_DATA_HOME": "", "FIJI_RRS_HOME": "", "FIJI_RRS_SETUP": "yes"}
    command = [*java, "Headless.java", macro_file(tmp_path, code), neuron_file]
    done = finish(command, tmp_path, patience=None, **clean)
    assert printed(done, "length") == [[pytest.approx(analyze(neuron_file).summary["neurite_length"], rel=0.01)]]
    (inventory,) = tmp_path.rglob("inventory.json")
    assert any(name.startswith("fiji_rrs-") for name in json.loads(inventory.read_text()))
