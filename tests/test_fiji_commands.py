"""The commands on an open image, with a stand-in for ImageJ that answers as a macro with no display does."""

import json
from dataclasses import replace
from threading import Event
from types import SimpleNamespace

import numpy as np
import pytest
from drawing import NEURON, picture

from fiji_rrs.errors import Cancelled
from fiji_rrs.fiji.commands import serve
from fiji_rrs.fiji.dialog import Dialog
from fiji_rrs.fiji.editor.folder import Folder
from fiji_rrs.fiji.host import Host

FACTS = "a.tif,256,256,32,1,1,1,1,1,1,1,pixel,false,0,sec,pixel,,1,pixel"  # as Pixels.describe gives them


class ImageJ:
    def __init__(self, pixels):
        self.pixels, self.properties = pixels.astype("<f4"), {}

    def run(self, command, options):
        self.options = options
        return serve(command, self.exchange)

    def exchange(self, request):
        verb, *parts = request
        if verb == b"remember-on-image":
            self.properties[parts[0]] = parts[1]
        if verb == b"recall-on-image":
            return [b"", self.properties.get(parts[0], b"")]
        if verb == b"plane":
            return [b"", self.pixels.tobytes()]
        answers = {
            b"call": ["true", "true", self.options],
            b"image": FACTS.split(","),
            b"selection": ["none"],
            b"progress": ["false"],
        }
        return [b"", *(text.encode() for text in answers.get(verb, []))]

    @property
    def edits(self):
        (note,) = self.properties.values()
        text = json.loads(note)["edits"]
        return [edit["kind"] for edit in json.loads(text)["edits"]] if text else []


def test_one_call_makes_each_of_its_edits_in_order():
    imagej = ImageJ(picture(**NEURON))
    assert imagej.run("edit", "cut=200,98 mark_axon=110,128 cut=130,128") == ""
    assert imagej.edits == ["cut", "axon", "cut"]


def test_an_image_with_missing_pixels_keeps_its_edits():
    imagej = ImageJ(picture(**NEURON) + 2000)
    imagej.pixels[200:, :60] = np.nan
    assert imagej.run("edit", "cut=200,98") == imagej.run("trace", "sensitivity=0.6") == ""
    assert imagej.run("edit", "cut=130,128") == "" and imagej.edits == ["cut", "cut"]


def test_edits_that_do_not_fit_the_pixels_outlive_a_visit_of_the_editor():
    imagej = ImageJ(picture(**NEURON))
    assert imagej.run("edit", "cut=200,98") == ""
    imagej.pixels = imagej.pixels.T
    assert imagej.run("edit", "undo") == "there is nothing to undo" and imagej.edits == ["cut"]
    assert imagej.run("edit", "mark_axon=128,130") == "" and imagej.edits == ["axon"]


def test_a_default_value_that_is_typed_into_the_dialog_overrides_a_profile(tmp_path):
    (profile := tmp_path / "p.toml").write_text("sensitivity = 0.7")
    answers = {b"recall": [b""], b"form-wait": [b"ok", b"0.5", b"default", b"rrs"]}
    dialog = Dialog("trace", Host(lambda request: [b"", *answers.get(request[0], [])]), None, None)
    dialog.layout = replace(dialog.layout, main=("sensitivity", "preset", "method"))
    assert dialog.ask({"profile": str(profile)}).settings.sensitivity == 0.5


def test_a_review_does_not_skip_an_image_whose_tracing_was_cancelled(monkeypatch):
    is_traced = Event()

    def trace(name):
        if name != "a":
            is_traced.wait(10)
        return SimpleNamespace(is_foreign=False)

    review = SimpleNamespace(names=["a", "b", "c"], rows={name: {"image": name} for name in "abc"}, open=trace)
    review.is_saved = review.is_outdated = bool
    monkeypatch.setattr("fiji_rrs.fiji.editor.folder.Review", lambda path: review)
    escape = [b"false"]
    folder = Folder(Host(lambda request: [b"", *escape]), None, None, False, False)
    escape[0] = b"true"
    with pytest.raises(Cancelled):
        folder.step(1)
    escape[0] = b"false"
    is_traced.set()
    folder.step(1)
    assert folder.caption == "2 of 3: b"
