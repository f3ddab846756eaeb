import json

import cv2
import numpy as np
import pytest
import roifile
import tifffile
from commands import run
from drawing import along, picture, share_near, spoke, traced
from hypothesis import given
from hypothesis import strategies as st

from fiji_rrs import ImageError, SettingsError, analyze
from fiji_rrs.files.reading.tracings import neuronj_lines, read_tracing, swc_lines
from fiji_rrs.image import Image
from fiji_rrs.settings import Settings
from fiji_rrs.tuning.examples import read_examples

SHAPE = (160, 160)


def lines_of(seed):
    return [np.rint(spoke(40 * seed + 70 * k, 120, (80, 80))) for k in range(2)]


def ndf(lines):
    tracings = (
        f"// Tracing {n}\n{n}\n0\n0\nDefault\n// Segment 1 of Tracing {n}\n"
        + "".join(f"{value:.0f}\n" for value in np.ravel(line))
        for n, line in enumerate(lines, 1)
    )
    return f"// NeuronJ Data File\n1.4.3\n// Parameters\n2.0\n{''.join(tracings)}// End of NeuronJ Data File\n"


def write_tracing(path, lines):
    if path.suffix == ".ndf":
        path.write_text(ndf(lines))
    elif path.suffix == ".swc":
        nodes = [
            (x, y, 2 * n + k + 1, 2 * n + 1 if k else -1)
            for n, line in enumerate(lines)
            for k, (x, y) in enumerate(line)
        ]
        path.write_text("".join(f"{i} 3 {x} {y} 0 1 {parent}\n" for x, y, i, parent in nodes))
    elif path.suffix == ".zip":
        rois = [roifile.ImagejRoi.frompoints(line, name=str(n)) for n, line in enumerate(lines)]
        for roi in rois:
            roi.roitype = roifile.ROI_TYPE.POLYLINE
        roifile.roiwrite(path, rois)
    else:
        mask = cv2.polylines(np.zeros(SHAPE, np.uint8), [line.astype(np.int32) for line in lines], False, 255, 3)
        cv2.imwrite(str(path), 255 - mask if "inverted" in path.name else mask)


@pytest.fixture(scope="module")
def classifier(tmp_path_factory):
    folder = tmp_path_factory.mktemp("taught")
    for seed, ending in enumerate((".ndf", ".swc", ".zip", "_mask.png")):
        tifffile.imwrite(folder / f"{seed}.tif", picture(lines_of(seed), shape=SHAPE, noise=60, seed=seed))
        write_tracing(folder / f"{seed}{ending}", lines_of(seed))
    assert run("train", folder, "--out", folder / "svm.json") == 0
    return folder / "svm.json"


@pytest.mark.parametrize("name", ["a.ndf", "a.swc", "a.zip", "a.png", "inverted.png"])
def test_every_kind_of_tracing_gives_the_same_lines(tmp_path, name):
    write_tracing(tmp_path / name, lines_of(1))
    points = np.argwhere(read_tracing(tmp_path / name, Image(np.zeros((1, *SHAPE)))))[:, ::-1]
    truth = np.vstack([along(line) for line in lines_of(1)])
    assert min(share_near(points, truth, 2), share_near(truth, points, 2)) > 0.97


@pytest.mark.parametrize("method", ["rrs", "nms"])
def test_the_classifier_traces_another_image(classifier, method):
    assert json.loads(classifier.read_text())["trained_on"] == list("0123")
    result = analyze(picture(lines_of(5), shape=SHAPE, noise=60, seed=9), classifier=classifier, method=method)
    truth = np.vstack([along(line) for line in lines_of(5)])
    assert min(share_near(traced(result), truth), share_near(truth, traced(result))) > 0.93
    assert analyze(picture(shape=SHAPE, noise=60, seed=9), classifier=classifier).summary["neurite_length"] == 0


def test_smoothed_noise_is_measured_alike_in_training_and_in_use(tmp_path):
    def smoothed(lines, seed):
        return cv2.GaussianBlur(picture(lines, shape=SHAPE, noise=150, seed=seed).astype(np.int16), (0, 0), 0.8)

    for seed in range(3):
        tifffile.imwrite(tmp_path / f"{seed}.tif", smoothed(lines_of(seed), seed))
        write_tracing(tmp_path / f"{seed}.ndf", lines_of(seed))
    assert run("train", tmp_path, "--out", tmp_path / "svm.json") == 0
    result = analyze(smoothed(lines_of(5), 9), classifier=tmp_path / "svm.json")
    truth = np.vstack([along(line) for line in lines_of(5)])
    assert min(share_near(traced(result), truth), share_near(truth, traced(result))) > 0.93


def test_a_profile_finds_the_classifier_beside_it(classifier, neuron):
    (profile := classifier.with_name("p.toml")).write_text('classifier = "svm.json"')
    assert analyze(neuron, profile=profile).settings.classifier == str(classifier)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2}, "upgrade"),
        ({"weights": [1]}, "damaged"),
        ({"bias": float("nan")}, "damaged"),
        (None, "not a classifier"),
    ],
)
def test_other_files_are_no_classifier(classifier, neuron, tmp_path, change, message):
    data = json.dumps(json.loads(classifier.read_text()) | change).encode() if change else b"\x80\x04K\x01."
    (tmp_path / "c.json").write_bytes(data)
    with pytest.raises(SettingsError, match=message):
        analyze(neuron, classifier=tmp_path / "c.json")


def test_mismatches_are_named(neuron_file, tmp_path, capsys):
    def failure(*flags):
        assert run("train", neuron_file, "--out", tmp_path / "c.json", *flags)
        return capsys.readouterr().err

    assert "of the same name" in failure()
    write_tracing(tmp_path / "other.png", lines_of(0))
    assert "is 160 × 160 pixels, and its image 256 × 256" in failure("--labels", tmp_path / "other.png")
    write_tracing(tmp_path / "neuron.swc", [line + 100 for line in lines_of(0)])
    assert "--swc-unit" in failure()
    assert "reaches outside" in failure("--swc-unit", "um")


def test_a_tracing_off_the_neurites_is_refused(tmp_path, capsys):
    for folder in ("images", "masks"):
        (tmp_path / folder).mkdir()
    tifffile.imwrite(tmp_path / "images" / "a.ome.tif", picture(shape=SHAPE))
    write_tracing(tmp_path / "masks" / "a.png", lines_of(0))
    assert run("train", tmp_path, "--labels", tmp_path / "masks", "--out", tmp_path / "c.json") == 1
    assert "do they lie on" in capsys.readouterr().err


def test_neuronjs_own_file(shared):
    lines = neuronj_lines((shared / "data/traced/neuronj/neurites.ndf").read_text())
    assert len(lines) == 4 and lines[1][:2].tolist() == [[450, 81], [455, 82]]


POINTS = st.lists(st.tuples(st.integers(0, 9999), st.integers(0, 9999)), min_size=1, max_size=6)


@given(st.lists(POINTS, max_size=4))
def test_ndf_round_trips(lines):
    assert [list(map(tuple, line)) for line in neuronj_lines(ndf(lines))] == lines


@given(st.text("0123456789 ,.-e#\nnaif", max_size=80))
def test_any_swc_is_read_or_refused(text):
    try:
        assert all(line.shape == (2, 2) and np.isfinite(line).all() for line in swc_lines(text, None, None))
    except ImageError as error:
        assert "line" in str(error)


def test_each_frame_in_a_file_of_its_own_has_its_tracing(tmp_path):
    for frame in (1, 2):
        tifffile.imwrite(tmp_path / f"B03_f1_t{frame}.tif", np.zeros(SHAPE, np.uint8))
        write_tracing(tmp_path / f"B03_f1_t{frame}.ndf", lines_of(frame))
    examples = read_examples([str(tmp_path)], [], Settings(), None, pytest.fail)
    assert [example.image.name for example in examples] == ["B03_f1_t1", "B03_f1_t2"]
