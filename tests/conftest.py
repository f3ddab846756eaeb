import shutil
from contextlib import closing
from pathlib import Path

import pytest
import tifffile
from drawing import NEURON, picture
from hypothesis import settings

import fiji_rrs
from fiji_rrs.screen.running import executors
from fiji_rrs.simulate.scene import simulate

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
pytest.register_assert_rewrite("imagej_runs")


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("../shared/data is not there")
    return folder


@pytest.fixture(scope="session")
def culture():
    return simulate((420, 520), seed=3)


@pytest.fixture(scope="session")
def analysed(culture):
    return fiji_rrs.analyze(culture.pixels, pixel_size=0.5)


@pytest.fixture(scope="session")
def neuron():
    return picture(**NEURON)


@pytest.fixture
def neuron_file(neuron, tmp_path):
    path = tmp_path / "neuron.tif"
    tifffile.imwrite(path, neuron, imagej=True, resolution=(2, 2), metadata={"unit": "um"})
    return path


@pytest.fixture
def no_workers(monkeypatch):
    """They take seconds to start, and run the same function."""
    monkeypatch.setattr("fiji_rrs.screen.run.Processes", lambda *_: executors.InProcess(lambda *_: None))


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (program := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("Chromium is missing")
    with (
        playwright.sync_playwright() as driver,
        closing(driver.chromium.launch(executable_path=program, args=QUIET)) as opened,
    ):
        yield opened


@pytest.fixture
def page(browser):
    with closing(browser.new_page()) as opened:
        errors = []
        opened.on("pageerror", lambda error: errors.append(error))
        yield opened
        assert not errors
