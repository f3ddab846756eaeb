"""Nuclei: finding them, finding their channel, and making cells of them."""

import cv2
import numpy as np
import pandas as pd
import pytest
import tifffile
from drawing import picture
from scipy import ndimage

from fiji_rrs import analyze, analyze_all, save
from fiji_rrs.cli.main import main
from fiji_rrs.files.reading.image_file import ImageFile
from fiji_rrs.image import Image
from fiji_rrs.nuclei.finding import find_nuclei
from fiji_rrs.settings import Settings
from fiji_rrs.simulate.nuclei import simulate_nuclei
from fiji_rrs.survey.choice import choose
from fiji_rrs.survey.counterstain import truly_stained
from fiji_rrs.survey.nuclear_stain import judge
from fiji_rrs.survey.stage import survey

SHAPE = (300, 300)
NEURONS = [(70, 70), (220, 90), (140, 220)]
GLIA = [(40, 250), (250, 250), (267, 250), (150, 40)]
LINES = [[(x - 55, y + 30), (x, y), (x + 60, y + 40)] for x, y in NEURONS]


def discs(centres, radius, shape=SHAPE, **more):
    return picture(somata=[(x, y, radius) for x, y in centres], shape=shape, **more)


@pytest.fixture(scope="module")
def neurites():
    return picture(LINES, [(x, y, 14) for x, y in NEURONS], SHAPE)


@pytest.fixture(scope="module")
def nuclei():
    return discs(NEURONS + GLIA, 9, seed=1)


def as_bytes(pixels):
    return np.clip((pixels - 190.0) / 5, 0, 255).astype(np.uint8)


def jpeg(red, green, blue, quality=80):
    encoded = cv2.imencode(".jpg", np.dstack([blue, green, red]), [cv2.IMWRITE_JPEG_QUALITY, quality])[1]
    return cv2.imdecode(encoded, cv2.IMREAD_COLOR)[..., ::-1]


def cells_and_others(result):
    return result.summary["soma_count"], result.summary["other_cell_count"]


@pytest.mark.parametrize("radius", [4, 7, 12, 25, 55])
def test_touching_nuclei_of_any_size_are_parted(radius):
    centres = radius * np.array([(2.5, 2.5), (4.4, 2.6), (3.4, 4.2), (8, 7)])
    labels = find_nuclei(discs(centres, radius, (10 * radius + 30,) * 2))
    assert sorted(labels[round(y), round(x)] for x, y in centres) == [1, 2, 3, 4] == list(np.unique(labels)[1:])
    assert (labels == labels[7 * radius, 8 * radius]).sum() == pytest.approx(np.pi * radius**2, rel=0.25)


@pytest.mark.parametrize("hole", [0, 330], ids=["everywhere", "none-in-the-middle"])
def test_a_large_field_is_counted_whole_and_taken_for_nuclei(hole):
    places = np.mgrid[20:1000:32, 20:1000:32].reshape(2, -1).T
    places = places[np.abs(places - 500).max(axis=1) >= hole]
    stain = np.zeros((1000, 1000), np.float32)
    for x, y in places.tolist():
        cv2.circle(stain, (x, y), 6, 900, -1)
    stain = cv2.GaussianBlur(stain, (0, 0), 1) + np.random.default_rng(0).normal(200, 10, stain.shape)
    lines = picture([[(10, y), (990, y + 30)] for y in range(35, 950, 96)], shape=stain.shape)
    assert survey(Image(np.stack([lines, stain.astype(np.uint16)])), Settings()).nuclei.labels.max() == len(places)


def test_a_real_noisy_stain_is_recognised_in_every_frame(shared):
    film = tifffile.imread(shared / "data" / "untraced" / "time-lapse" / "example1_t01-20_TCYX.tif")
    assert all(judge(Image(frame), 2, 1, None).count >= 20 for frame in film)


def test_a_dim_nucleus_is_found_beside_a_bright_one():
    light = 30 * (discs([(100, 100)], 9, noise=0) - 200.0) + discs([(130, 100), (220, 200)], 9)
    assert find_nuclei(light.astype(np.float32)).max() == 3


@pytest.mark.parametrize("pixels", [np.zeros((1, 1)), np.zeros((90, 70)), picture(), picture(LINES, shape=SHAPE)])
def test_a_field_without_nuclei_has_none(pixels):
    assert not find_nuclei(pixels.astype(np.float32)).any()


def test_flips_turns_and_gain_change_no_nucleus():
    field = simulate_nuclei(np.random.default_rng(4), (230, 310), 20)
    pixels = field.pixels.astype(np.float32)
    labels = find_nuclei(pixels)
    assert labels.max() == pytest.approx(len(field.nuclei), rel=0.15)
    for change in (np.flipud, np.fliplr, np.transpose):
        changed = change(find_nuclei(np.ascontiguousarray(change(7 * pixels + 100))))
        assert changed.max() == labels.max() > 5
        assert np.mean((changed > 0) != (labels > 0)) < 0.005


@pytest.mark.parametrize("order", [(0, 1), (1, 0), (2, 1, 0), (0, 3, 1)])
def test_the_nuclear_channel_is_found_unasked(neurites, nuclei, order):
    planes = [neurites, nuclei, picture(shape=SHAPE, seed=2), picture(LINES[:1], [(70, 70, 14)], SHAPE, seed=3)]
    result = analyze(np.stack([planes[i] for i in order]))
    assert cells_and_others(result) == (3, 4)
    assert f"channel {order.index(1) + 1} was taken as the nuclear stain" in result.summary["notes"]


def test_the_nuclear_colour_of_an_export_is_found(neurites, nuclei):
    black = np.zeros(SHAPE, np.uint8)
    for colour, planes in (("blue", (black, neurites, nuclei)), ("red", (nuclei, neurites, black))):
        result = analyze(jpeg(*(as_bytes(plane) for plane in planes)))
        assert cells_and_others(result) == (3, 4)
        assert f"{colour} was taken as the nuclear stain" in result.summary["notes"]


def test_cells_without_neurites_are_not_taken_for_the_nuclei(nuclei):
    for planes, channel in (([discs(NEURONS, 14), nuclei], 1), ([nuclei, discs(NEURONS, 14)], 2)):
        result = analyze(np.stack(planes))
        assert (result.summary["channel"], *cells_and_others(result)) == (channel, 3, 4)


def test_nuclei_with_no_neurite_stain_are_not_silently_neurons(neurites, nuclei, tmp_path, capsys, no_workers):
    black, noise = np.zeros(SHAPE, np.uint8), picture(shape=SHAPE, seed=2)
    tifffile.imwrite(tmp_path / "blue.tif", np.dstack([black, black, as_bytes(nuclei)]))
    for name, planes in {"control": (noise, nuclei), "whole": (neurites, nuclei), "plain": (noise, neurites)}.items():
        tifffile.imwrite(tmp_path / f"{name}.tif", np.stack(planes), imagej=True, metadata={"axes": "CYX"})
    assert main(["analyze", str(tmp_path), "--out", str(tmp_path / "out")]) == 0
    said = " ".join("".join(capsys.readouterr()).split())
    assert "The wrong channel may have been traced in blue and 1 more." in said
    notes = pd.read_csv(tmp_path / "out" / "images.csv", index_col="image")["notes"]
    assert notes.index[notes.str.contains("if they are nuclei, set channel")].tolist() == ["blue", "control"]


@pytest.mark.parametrize("gain", [np.uint8(1), np.uint16(257), np.float32(1 / 255)], ids=str)
def test_a_nearly_black_channel_of_a_split_export_is_not_traced(shared, gain):
    for path in (shared / "data/untraced/two-colour").iterdir():
        with ImageFile(path) as file:
            choice, _ = choose([Image(file.read().channels[:, :512, :512] * gain, None)], Settings())
        assert (choice.channel, choice.nuclei_channel) == (2, 3), path.name


def test_other_channels_are_no_nuclear_stain(neurites):
    green, black = as_bytes(neurites), np.zeros(SHAPE, np.uint8)
    noise = picture(shape=SHAPE, seed=5)
    others = {
        "a second marker": picture([line[:2] for line in LINES], [(x, y, 13) for x, y in NEURONS], SHAPE, seed=2),
        "noise": noise,
        "nothing": 0 * noise,
        "bleed-through": noise + neurites // 25,
        "puncta": discs(np.random.default_rng(0).uniform(0, 300, (80, 2)), 1.5),
    }
    images = {name: np.stack([neurites, other]) for name, other in others.items()}
    images |= {"grey": np.dstack([green] * 3), "grey JPEG": jpeg(green, green, green)}
    images |= {f"green JPEG {quality}": jpeg(black, green, black, quality) for quality in (30, 60, 90)}
    images |= {"red JPEG": jpeg(green, black, black, 50), "blue JPEG": jpeg(black, black, green, 50)}
    images |= {"bare somata": jpeg(black, as_bytes(discs(NEURONS, 14)), black, 50)}
    images |= {"a marker of other cells": np.stack([neurites, neurites[::-1]])}
    assert [name for name, pixels in images.items() if survey(Image.from_array(pixels), Settings()).nuclei] == []


@pytest.mark.parametrize("settings", [{"nuclei_channel": 0}, {"method": "neurphologyj"}, {"somata": "none"}], ids=str)
def test_no_nuclear_stain_is_sought_where_none_is_wanted(neurites, nuclei, settings):
    result = analyze(np.stack([neurites, nuclei]), **settings)
    assert (result.nuclei, result.summary["other_cell_count"]) == (None, None)


def test_a_cell_counts_however_bright_the_others_are(neurites, nuclei):
    dim = discs(GLIA[:1], 13, noise=0) / 20 - 10
    for gain in (1, 30):
        bright = (gain - 1) * (picture(LINES[1:2], [(*NEURONS[1], 14)], SHAPE, noise=0) - 200.0)
        result = analyze(np.stack([neurites + dim + bright, nuclei]))
        assert cells_and_others(result) == (4, 3)
        assert result.cells["soma_area"].min() == pytest.approx(np.pi * 13**2, rel=0.2)


def test_glia_stay_glia_under_a_neurite_or_with_bleed_through(neurites, nuclei):
    passing = picture([[(5, 240), (100, 270)], [(100, 40), (200, 40)]], shape=SHAPE, noise=0) - 200
    for plane in (neurites + passing, neurites + nuclei // 15, neurites + nuclei // 2):
        assert cells_and_others(analyze(np.stack([plane, nuclei]))) == (3, 4)


def test_a_neuron_with_hardly_any_cytoplasm_counts(nuclei):
    tight = picture(LINES, [(x, y, 10) for x, y in NEURONS], SHAPE)
    assert cells_and_others(analyze(np.stack([tight, nuclei]))) == (3, 4)


def test_a_hollow_soma_is_a_neuron(nuclei):
    rings = picture(LINES, [(x, y, 14) for x, y in NEURONS], SHAPE) - (discs(NEURONS, 9, noise=0) - 200.0)
    assert cells_and_others(analyze(np.stack([rings, nuclei]))) == (3, 4)


def test_a_marker_of_a_few_nuclei_drops_no_cell_unless_it_is_named(neurites):
    pixels = np.stack([neurites, discs(NEURONS[:1], 9, seed=1)])
    guessed = analyze(pixels).summary
    assert guessed["soma_count"] == 3
    assert "no nucleus was seen in 2 of 3 somata" in guessed["notes"]
    assert analyze(pixels, nuclei_channel=2).summary["soma_count"] == 1


def test_faint_bodies_without_nuclei_do_not_make_a_marker_of_the_stain(neurites):
    faint = 0.06 * (discs([(40, 170), (250, 190), (150, 30), (230, 260), (50, 260)], 13, noise=0) - 200.0)
    pixels = np.stack([neurites + faint, discs(NEURONS, 9, seed=1)])
    assert len(analyze(pixels[0]).somata) > 6
    assert len(analyze(pixels).somata) == 3


def test_nuclei_are_saved_with_the_numbers_of_their_cells(neurites, nuclei, tmp_path):
    save(result := analyze(np.stack([neurites, nuclei])), tmp_path)
    labels = cv2.imread(str(tmp_path / "image" / "nuclei-labels.png"), cv2.IMREAD_UNCHANGED)
    assert np.array_equal(labels, result.nuclei)
    assert [labels[round(cell.soma_y), round(cell.soma_x)] for cell in result.cells.itertuples()] == [1, 2, 3]
    assert sorted(labels[y, x] for x, y in GLIA) == [4, 5, 6, 7]


def test_a_time_lapse_and_a_plate_decide_once(neurites, nuclei, tmp_path):
    frames = [np.stack([neurites, plane]) for plane in (nuclei, picture(shape=SHAPE, seed=7), nuclei)]
    results = list(analyze_all(frames))
    assert [cells_and_others(result) for result in results] == [(3, 4), (3, 0), (3, 4)]
    assert "no nuclei were found" in results[1].summary["notes"]
    for well, frame in zip(("B02", "B03", "B04"), frames, strict=True):
        tifffile.imwrite(tmp_path / f"plate_{well}_s1.tif", frame, imagej=True, metadata={"axes": "CYX"})
    assert main(["analyze", str(tmp_path), "--out", str(tmp_path / "out"), "--workers", "1"]) == 0
    assert (tmp_path / "out" / "images.csv").read_text("utf-8").count("channel 2 was taken as the nuclear") == 3


@pytest.mark.parametrize(("strength", "lamp"), [(1, (240, 235, 225)), (0.5, (170, 180, 190))])
@pytest.mark.parametrize("counterstain", [(0.65, 0.70, 0.29), (0.21, 0.85, 0.48), (0.92, 0.25, 0.31)])
def test_a_counterstain_is_separated_and_its_nuclei_are_other_cells(neurites, strength, lamp, counterstain):
    dab = (0.27, 0.57, 0.78) if counterstain[0] > 0.5 else (0.75, 0.6, 0.27)  # a red counterstain goes with a blue dye
    amounts = (neurites - 200.0) / 500, (discs(GLIA, 9, seed=1) - 200.0) / 1400
    density = strength * (amounts[0][..., None] * dab + amounts[1][..., None] * counterstain)
    result = analyze(np.clip(lamp * np.exp(-density), 0, 255).astype(np.uint8))
    assert cells_and_others(result) == (3, 4)
    assert result.summary["neurite_length"] == pytest.approx(analyze(neurites).summary["neurite_length"], rel=0.05)
    assert "separated by colour" in result.summary["notes"]


def test_blotches_under_a_dense_dye_are_no_nuclei():
    nuclei = np.repeat([[0, 1, 2, 3]], 5, axis=0)
    stain, counterstain = (1 - np.exp(-np.array(each)[nuclei]) for each in ([0, 2.2, 2.2, 0], [0, 0.03, 0.5, 0.1]))
    assert truly_stained(nuclei, stain, counterstain)[0].tolist() == [0, 0, 1, 2]
    assert not truly_stained(0 * nuclei, stain, counterstain).any()


def test_a_dense_soma_in_an_enlarged_image_is_not_split(shared):
    pixels = cv2.imread(str(shared / "data/cases/dab_counterstain.png"))[..., ::-1]
    for times in (2.2, 2.45, 2.7):
        assert "no nucleus was seen in 3 of 3" in analyze(cv2.resize(pixels, None, fx=times, fy=times)).summary["notes"]


def test_nuclei_that_people_outlined(shared):
    folder = shared / "data" / "outlined" / "nuclei"
    planes = []
    for part in ("images", "labels"):
        with ImageFile(next((folder / part).iterdir())) as file:
            planes.append(file.read().plane(1))
    assert find_nuclei(planes[0]).max() == pytest.approx(sum(map(bool, ndimage.find_objects(planes[1]))), rel=0.1)


@pytest.mark.parametrize(("name", "count"), [("controle", 148), ("CBD", 197), ("HU", 145)])
def test_real_exports_give_a_soma_for_most_nuclei(shared, name, count):
    somata, others = cells_and_others(analyze(next((shared / "data/untraced/two-colour").glob(f"*{name}*"))))
    assert somata + others == pytest.approx(count, rel=0.07)
    assert somata >= 0.85 * count


def test_real_photographs_have_no_nuclear_stain(shared):
    for folder in ("traced/retina/images", "untraced/bright-field", "untraced/rrs-paper", "untraced/other"):
        for path in (shared / "data" / folder).iterdir():
            with ImageFile(path) as file:
                assert survey(file.read(), Settings()).nuclei is None, path.name
