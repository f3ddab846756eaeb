import json
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import onnx
import pytest
import roifile
import tifffile
from commands import run, table
from drawing import picture

import fiji_rrs
from fiji_rrs.errors import SettingsError
from fiji_rrs.evidence.networks import Network
from fiji_rrs.evidence.transmitted import seen_at
from fiji_rrs.files.model import KEY, read_model
from fiji_rrs.image import Image
from fiji_rrs.settings import Settings
from fiji_rrs.teaching.layers import gradient
from fiji_rrs.teaching.lessons import Lesson, read_lessons
from fiji_rrs.teaching.scores import Score, Tally
from fiji_rrs.teaching.sheets import sheet_of
from fiji_rrs.teaching.teach import Teaching
from fiji_rrs.teaching.weights import packed, unpacked
from fiji_rrs.work import quietly

SHAPE = 160, 240
LINE = [(10, 80), (230, 80)]


def field(seed):
    """Six round somata, of which three are small enough to pass for debris; and their labels."""
    rng, labels = np.random.default_rng(seed), np.zeros(SHAPE, np.uint16)
    places = [(x + rng.integers(-6, 7), y + rng.integers(-6, 7)) for x in (40, 120, 200) for y in (35, 125)]
    somata = [(*place, radius) for place, radius in zip(places, rng.permutation([6, 15] * 3), strict=True)]
    y, x = np.indices(SHAPE)
    for number, (a, b, radius) in enumerate(somata, 1):
        labels[np.hypot(x - a, y - b) <= radius] = number
    return picture([LINE, *([(x - 35, y), (x + 35, y)] for x, y in places)], somata, shape=SHAPE, seed=seed), labels


def lessons_in(*inputs, labels=(), somata=()):
    return read_lessons([*map(str, inputs)], [*map(str, labels)], [*map(str, somata)], Settings(), None, print)


def test_the_layers_give_the_networks_answer_and_its_true_gradient():
    rng, (layers, weights) = np.random.default_rng(0), unpacked(Network())
    weights, contrast = {name: array.astype(float) for name, array in weights.items()}, rng.normal(0, 1, (32, 64))
    slope, answers = rng.normal(0, 1, (16, 32, 16)), []

    def slope_of(answer):
        answers.append(answer)
        return slope

    slopes = gradient(layers, weights, contrast, slope_of)
    exact = Network(own_weights=Network().weights).answer(contrast[None, None].astype("f4"))
    assert answers[0] == pytest.approx(exact.transpose(1, 2, 0), abs=2e-3)
    for name, array in weights.items():
        nudge = rng.normal(0, 1e-8, array.shape)
        gradient(layers, weights | {name: array + nudge}, contrast, slope_of)
        assert ((answers[-1] - answers[0]) * slope).sum() == pytest.approx((slopes[name] * nudge).sum(), rel=1e-3)


def test_outlines_alone_teach_somata_and_keep_the_neurites(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("fiji_rrs.teaching.teach.time", SimpleNamespace(monotonic=lambda: 0))  # all steps, however slow
    for seed in range(8):
        pixels, labels = field(seed)
        tifffile.imwrite(tmp_path / f"dish{'abcdefgh'[seed] * 3}.tif", pixels)
        tifffile.imwrite(tmp_path / f"dish{'abcdefgh'[seed] * 3}_somata.tif", labels)
    model, new = tmp_path / "lab.onnx", field(99)[0]
    assert run("teach", tmp_path, "--out", model, "--minutes", 0.2) == 0
    said = capsys.readouterr().out
    assert "Taught somata from 8 images" in said and "held out, F1 went from" in said
    before, after = fiji_rrs.analyze(new).summary, fiji_rrs.analyze(new, model=model).summary
    assert before["soma_count"] < after["soma_count"] == 6
    assert after["neurite_length"] == pytest.approx(before["neurite_length"], rel=0.15)

    assert run("analyze", *tmp_path.glob("dish[ab]??.tif"), "--out", tmp_path / "out", "--model", model) == 0
    assert table(tmp_path / "out", "images")["soma_count"].tolist() == [6, 6]
    with pytest.raises(SettingsError, match="taught with modality fluorescence"):
        fiji_rrs.analyze(new, model=model, modality="transmitted")


def test_corrections_are_lessons_and_unchecked_images_are_not(tmp_path):
    out = tmp_path / "out"
    for name in ("first", "second"):
        tifffile.imwrite(tmp_path / f"{name}.tif", field(0)[0])
    assert run("analyze", tmp_path, "--out", out, "--workers", 1) == 0
    with pytest.raises(SettingsError, match="has been corrected"):
        lessons_in(out)
    editor = fiji_rrs.edit(out, "second")
    editor.remove_soma(editor.result.somata[0].outline.mean(axis=0))
    fiji_rrs.save(editor.result, out)
    for (lesson,) in (lessons_in(out), lessons_in(tmp_path, labels=[out])):
        assert (lesson.image.name, lesson.somata.max()) == ("second", len(editor.result.somata)) and lesson.lines[
            79:82
        ].sum() > 200


def test_rois_give_both_kinds_and_a_region(tmp_path):
    tifffile.imwrite(tmp_path / "dish.tif", field(0)[0])
    line, area = (roifile.ImagejRoi.frompoints(xy) for xy in (LINE, [(0, 0), (100, 0), (100, 50), (0, 50)]))
    line.roitype = roifile.ROI_TYPE.POLYLINE
    roifile.roiwrite(tmp_path / "dish.zip", [line, area])
    area.tofile(tmp_path / "dish_region.roi")
    (lesson,) = lessons_in(tmp_path)
    assert (lesson.lines.sum(), lesson.region.sum()) == (221, 5000) and np.array_equal(lesson.somata > 0, lesson.region)


def test_labels_in_one_corner_teach_only_there():
    pixels, labels = field(0)
    evidence, said = seen_at(pixels, 1, Network(), quietly), []
    one = labels * (labels == np.bincount(labels[labels > 0]).argmax())
    known = sheet_of(Lesson(Image(pixels[None]), None, one), evidence, None, said.append).known["somata"]
    assert known[one > 0].all() and known.mean() < 0.1 and "only that part is used" in said[0]


def test_it_says_when_teaching_did_not_help():
    def said(before, after, count=100):
        return str(
            Teaching(Network(), {"somata": 1}, [Score("somata", *(Tally(n, count, n, count) for n in (before, after)))])
        )

    assert "did not help" in said(80, 79) and "Keep to the network that you had" in said(80, 79)
    assert "0.70 to 0.85" in said(70, 85) and "not help" not in said(70, 85)
    assert "Too few somata" in said(1, 2, count=2)


def test_a_model_is_versioned_and_nothing_else_passes_for_one(tmp_path):
    network = Network(taught=("somata",), polarity="bright", step=1.0)
    (path := tmp_path / "model.onnx").write_bytes(weights := packed(network, unpacked(network)[1], ["a"]).weights)
    assert read_model(path).taught == ("somata",)
    later = onnx.load_from_string(weights)
    onnx.helper.set_model_props(later, {KEY: json.dumps({"format_version": 2})})
    wrong = {later.SerializeToString(): "a later fiji-rrs", Network().weights: "not a model", weights[:999]: "damaged"}
    for number, (data, message) in enumerate(wrong.items()):
        (path := tmp_path / f"{number}.onnx").write_bytes(data)
        with pytest.raises(SettingsError, match=message):
            fiji_rrs.analyze(field(0)[0], model=path)


def test_a_stored_model_of_format_1_is_read():
    """Its network is one layer, to keep the file small."""
    network = read_model(Path(__file__).parent / "stored" / "model-1.onnx")
    assert (network.modality, network.taught, network.step, network.pixel_size) == ("transmitted", ("somata",), 2, 0.6)


def test_wrong_calls_name_their_cause_and_write_nothing(tmp_path, capsys, monkeypatch):
    image, model = tmp_path / "dish.tif", tmp_path / "lab.onnx"
    tifffile.imwrite(image, field(0)[0])

    def refusal(*more, out=model):
        assert run("teach", image, "--out", out, *more) and not model.exists()
        return capsys.readouterr().err

    assert "no image has a tracing or outlines" in refusal()
    assert "would be overwritten" in refusal(out=image)
    assert "minutes must be" in refusal("--minutes", 0)
    for labels, cause in ((np.zeros(SHAPE), "all empty"), (np.ones((9, 9)), "9 × 9"), (field(1)[0], "neither a mask")):
        tifffile.imwrite(tmp_path / "dish_somata.tif", labels.astype(np.uint16))
        assert cause in refusal()
    for name in ("teach", "weights", "learning"):
        monkeypatch.delitem(sys.modules, f"fiji_rrs.teaching.{name}")
    monkeypatch.setitem(sys.modules, "onnx", None)
    assert "pip install onnx" in refusal()
