"""What is no culture is left out, and nothing else is."""

import cv2
import numpy as np
import pytest
from drawing import circle, picture
from PIL import Image as Canvas
from PIL import ImageDraw, ImageFont
from scipy import ndimage

from fiji_rrs import analyze
from fiji_rrs.files.reading.image_file import ImageFile
from fiji_rrs.files.reading.kinds import SUFFIXES
from fiji_rrs.image import Image
from fiji_rrs.settings import Settings
from fiji_rrs.survey.lettering import find_lettering
from fiji_rrs.survey.padding import find_padding
from fiji_rrs.survey.region import cleared
from fiji_rrs.survey.walls import find_wall

SHAPE = (400, 400)
CELL = {"lines": [[(110, 190), (190, 190), (270, 140)], [(190, 190), (210, 260)]], "somata": [(190, 190, 13)]}
WHITE = (255, 255, 255)


@pytest.fixture(scope="module")
def grey():
    return picture(**CELL, shape=SHAPE)


@pytest.fixture(scope="module")
def green(grey):
    return np.clip((grey - 150.0) / 5, 0, 255).astype(np.uint8)[..., None] * np.array([0, 1, 0], np.uint8)


def stamp(length=90, thickness=5, text="50 um", size=18, ticks=False, font=None, at=(285, 370)):
    """How much of each pixel a bar and the text above it cover."""
    cover, (x, y) = np.zeros(SHAPE, np.uint8), at
    if text and font is None:
        canvas = Canvas.fromarray(cover)
        ImageDraw.Draw(canvas).text((x + 4, y - 8), text, 255, ImageFont.load_default(size), "ls")
        cover = np.array(canvas)
    elif text:
        cv2.putText(cover, text, (x + 4, y - 8), font, size / 30, 255, 1 + size // 20, cv2.LINE_AA)
    cover[y : y + thickness, x : x + length] = 255
    if ticks:
        cover[y - 5 : y + thickness + 5, [x, x + 1, x + length - 2, x + length - 1]] = 255
    return cover / 255


def burnt(pixels, cover, colour):
    cover = cover[..., None] if pixels.ndim == 3 else cover
    return np.rint(pixels * (1 - cover) + cover * np.array(colour)).astype(pixels.dtype)


def jpeg(pixels, quality=85):
    return cv2.imdecode(cv2.imencode(".jpg", pixels, [cv2.IMWRITE_JPEG_QUALITY, quality])[1], cv2.IMREAD_UNCHANGED)


def assert_only_the_ink_is_left_out(pixels, cover):
    mask = np.zeros(SHAPE, np.uint8)
    for mark in find_lettering(Image.from_array(pixels)):
        cv2.fillConvexPoly(mask, mark.corners, 1)
    assert mask[cover > 0.3].all()
    assert cv2.distanceTransform((cover < 0.3).astype(np.uint8), cv2.DIST_L2, 5)[mask > 0].max() < 25


STAMPS = [
    {},
    {"length": 40, "thickness": 2, "size": 11},
    {"length": 160, "thickness": 12, "size": 34, "at": (20, 60), "text": "0.1 mm"},
    {"thickness": 2, "ticks": True, "text": "100 um"},
    {"thickness": 1},
    {"font": cv2.FONT_HERSHEY_TRIPLEX},
    {"font": cv2.FONT_HERSHEY_SIMPLEX | cv2.FONT_ITALIC, "size": 22},
    {"text": ""},
    {"text": "", "thickness": 2, "length": 30},
    {"length": 0, "text": "Control 24 h", "size": 22, "at": (10, 45)},
    {"length": 0, "text": "00:15:30", "size": 16},
    {"length": 0, "text": "B", "size": 40, "at": (10, 55)},
]


@pytest.mark.parametrize("style", STAMPS, ids=str)
@pytest.mark.parametrize("turns", [0, 1])
def test_bars_and_words_of_any_size_and_font(green, grey, style, turns):
    cover = np.rot90(stamp(**style), turns)
    assert_only_the_ink_is_left_out(burnt(green, cover, WHITE), cover)
    assert_only_the_ink_is_left_out(jpeg(burnt(green, cover, WHITE)), cover)
    assert_only_the_ink_is_left_out(burnt(grey, cover, 65535), cover)


@pytest.mark.parametrize("colour", [(255, 255, 0), (255, 0, 0), (0, 255, 0), (130, 130, 130)])
def test_bars_of_any_colour(green, colour):
    assert_only_the_ink_is_left_out(burnt(green, stamp(), colour), stamp())


def test_bars_that_are_black_or_dimmer_than_the_somata(grey, green):
    assert_only_the_ink_is_left_out(burnt(230 - green[..., 1] // 2, stamp(), 0), stamp())
    assert_only_the_ink_is_left_out(burnt(grey, stamp(), 800), stamp())


@pytest.mark.parametrize("degrees", [7, 30, 135])
def test_a_captioned_bar_at_any_angle(green, degrees):
    cover = cv2.warpAffine(stamp(at=(155, 365)), cv2.getRotationMatrix2D((200, 200), degrees, 1), SHAPE)
    assert_only_the_ink_is_left_out(burnt(green, cover, WHITE), cover)


@pytest.mark.parametrize("times", [2, 3, 4])
def test_a_bar_in_an_enlarged_export(green, times):
    pixels, cover = (cv2.resize(each, None, fx=times, fy=times) for each in (burnt(green, stamp(), WHITE), stamp()))
    mask = np.zeros(cover.shape, np.uint8)
    for mark in find_lettering(Image.from_array(pixels)):
        cv2.fillConvexPoly(mask, mark.corners, 1)
    assert mask[cover > 0.3].all()
    assert not mask[: 320 * times].any()


def test_the_whole_caption_goes_at_any_enlargement(shared):
    """At some sizes, a look at full size takes one glyph for all of it."""
    export = cv2.imread(str(shared / "data/cases/export_scale_bar.png"))[..., ::-1]
    for times in np.arange(2, 2.65, 0.05):
        pixels = cv2.resize(export, None, fx=times, fy=times)
        assert not cleared(Image.from_array(pixels), Settings()).image.region[pixels.min(axis=2) > 100].any(), times


def test_a_bar_that_a_neurite_crosses():
    pixels = picture([[(300, 399), (350, 250)]], CELL["somata"], SHAPE)
    assert_only_the_ink_is_left_out(burnt(pixels, stamp(), 1400), stamp())


def test_a_label_on_a_box_of_its_own(green):
    box = np.zeros(SHAPE)
    box[340:385, 275:385] = 1
    assert_only_the_ink_is_left_out(burnt(burnt(green, box, WHITE), stamp(), (0, 0, 0)), box)


def test_a_bar_changes_no_number_and_does_not_sway_the_colour(green):
    red = green[..., [1, 0, 2]] // 4
    plain, marked = (analyze(pixels).summary for pixels in (red, burnt(red, stamp(), WHITE)))
    assert (marked["channel"], marked["soma_count"]) == (1, 1)
    assert marked["neurite_length"] == pytest.approx(plain["neurite_length"], rel=0.01)
    assert "a scale bar was left out" in marked["notes"]
    assert "left out" not in plain["notes"]


@pytest.mark.parametrize("width", [1.5, 3, 8])
@pytest.mark.parametrize("ceiling", [400, 65535])
def test_straight_neurites_and_rows_of_beads_are_no_lettering(width, ceiling):
    beads = [(x, 345, 4) for x in range(280, 350, 13)]
    pixels = picture([[(280, 370), (370, 370)], [(30, 40), (30, 160)]], beads, SHAPE, width)
    assert not find_lettering(Image.from_array(np.minimum(pixels, ceiling)))


def test_a_drawn_mask_is_no_lettering():
    mask = np.zeros(SHAPE, np.uint8)
    mask[370:373, 200:330] = mask[30:200, 40:43] = 255
    assert not find_lettering(Image.from_array(mask))


def test_pieces_of_a_saturated_neurite_are_no_lettering():
    pieces = [[(20, 20), (30, 45), (45, 25)], [(340, 345), (350, 375), (372, 380)]]
    pixels = picture(CELL["lines"] + pieces, CELL["somata"], SHAPE, noise=2)
    assert not find_lettering(Image.from_array(jpeg(np.uint8(255) * (pixels > 350))))


def walled(grey, centre, radius, width, height, outside):
    """The pixels, and each one's distance beyond the middle of the wall."""
    y, x = np.indices(SHAPE)
    beyond = np.hypot(x - centre[0], y - centre[1]) - radius
    wall = height * 0.5 ** ((2 * beyond / width) ** 2) + outside * np.clip(beyond / 2 + 0.5, 0, 1)
    return np.clip(grey + wall + 300, 0, None).astype(np.uint16), beyond


@pytest.mark.parametrize(
    "wall",
    [
        ((200, 200), 170, 8, 600, -150),
        ((200, 200), 240, 6, 150, -100),
        ((100, 150), 260, 20, 3000, 400),
        ((-500, 0), 870, 10, 500, -200),
        ((200, 20000), 19930, 10, 500, -200),
        ((200, 200), 170, 12, 800, 0),
        ((200, 200), 180, 12, -350, -100),
        ((150, 200), 200, 4, 0, 500),
        ((150, 200), 200, 4, 2000, -120),
    ],
    ids=str,
)
def test_walls_of_any_size_and_brightness(grey, wall):
    pixels, beyond = walled(grey, *wall)
    mask = find_wall(Image.from_array(pixels))
    assert mask[beyond > -wall[2] / 2].all()
    assert not mask[beyond < -1.5 * wall[2] - 10].any()


@pytest.mark.parametrize("what", ["dust", "an outer rim", "missing tiles", "a frame"])
def test_a_wall_is_found_whatever_lies_beyond_it(grey, what):
    pixels, beyond = walled(grey, (200, 200), 150, 8, 600, -150)
    if what == "dust":
        for x, y in np.random.default_rng(0).choice(np.argwhere(beyond > 25), 40).tolist():
            cv2.circle(pixels, (x, y), 2, 1500, -1)
    elif what == "an outer rim":
        pixels += np.uint16(400 * 0.5 ** (((beyond - 45) / 3) ** 2))
    elif what == "missing tiles":
        pixels[:70, :70] = pixels[-70:, -70:] = pixels[:70, -70:] = 0
    else:
        pixels[[0, -1]] = pixels[:, [0, -1]] = 2000
    mask = find_wall(Image.from_array(pixels))
    assert mask[beyond > -4].all()
    assert not mask[beyond < -22].any()


@pytest.mark.parametrize("outside", [-150, -450, -600])
@pytest.mark.parametrize("degrees", [20, 45, 160])
def test_a_wall_that_padding_cuts(grey, outside, degrees):
    pixels, beyond = walled(grey, (240, 230), 210, 8, 600, outside)
    region = cleared(Image.from_array(ndimage.rotate(pixels, degrees, order=1)), Settings()).image.region
    beyond = ndimage.rotate(beyond, degrees, order=1, cval=np.nan)
    assert not region[beyond > -4].any()
    assert region[beyond < -22].mean() > 0.95


def test_a_wall_changes_no_number(grey):
    plain, marked = (analyze(pixels).summary for pixels in (grey, walled(grey, (180, 200), 180, 8, 600, -150)[0]))
    assert marked["neurite_length"] == pytest.approx(plain["neurite_length"], rel=0.02)
    assert "wall" in marked["notes"]


@pytest.mark.parametrize("width", [3, 12])
def test_a_ring_or_a_line_of_neurite_is_no_wall(width):
    for line in (circle(200, 200, 160), [(0, 300), (399, 340)]):
        assert find_wall(Image.from_array(picture([line], shape=SHAPE, width=width))) is None


def test_an_explant_a_seam_and_a_field_stop_are_no_walls(grey):
    spokes = [[(200, 200), (200 + 195 * np.cos(angle), 200 + 195 * np.sin(angle))] for angle in np.arange(0, 6.2, 0.4)]
    explant = picture(spokes, [(200, 200, 125)], SHAPE)
    seam = grey + np.uint16(200) * (np.arange(400) > 320)
    for pixels in (explant, explant.max() - explant, seam, walled(grey, (200, 200), 190, 1, 0, -480)[0]):
        assert find_wall(Image.from_array(pixels)) is None


@pytest.mark.parametrize("slope", [0.5, 2, -2])
def test_a_straight_neurite_on_a_shaded_ground_is_no_wall(slope):
    pixels = picture([[(0, 90), (400, 130)]], shape=SHAPE, noise=1) + slope * np.arange(400)[:, None] + 1000
    assert find_wall(Image.from_array(pixels)) is None


def test_a_pillar_in_a_dense_culture_is_no_wall():
    lines = np.random.default_rng(0).uniform(-50, 450, (40, 2, 2))
    y, x = np.indices(SHAPE)
    pixels = np.where(np.hypot(x - 200, y + 150) < 230, 0, np.minimum(picture(lines, shape=SHAPE, noise=60), 350))
    assert find_wall(Image.from_array(pixels)) is None


def test_only_the_shared_images_with_a_bar_or_a_wall_lose_anything(shared):
    marked = set()
    for folder in ("cases", "marked", "outlined", "synthetic", "traced", "untraced"):
        for path in (shared / "data" / folder).rglob("*"):
            if path.suffix.lower() in SUFFIXES:
                with ImageFile(path) as file:
                    image = file.read()
                if find_lettering(image) or find_padding(image) is not None or find_wall(image) is not None:
                    marked.add(path.stem)
    assert marked == {"export_scale_bar", "well_wall", "SH_dif_CBD_0,1_1", "SH_dif_HU_0,1_AM_1"}


@pytest.mark.parametrize("name", ["export_scale_bar.png", "well_wall.tif", "dab_counterstain.png"])
def test_the_shared_cases(shared, name):
    summary = analyze(shared / "data" / "cases" / name).summary
    assert summary["soma_count"] == 3
    assert summary["neurite_length"] == pytest.approx(860, rel=0.05)
