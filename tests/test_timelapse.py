import numpy as np
import pytest
import tifffile
from commands import run, table
from drawing import circle, picture, soma_at
from scipy.spatial import KDTree

import fiji_rrs
from fiji_rrs.geometry import length, resample
from fiji_rrs.image import Image
from fiji_rrs.pipeline import analyze_image
from fiji_rrs.result import Soma
from fiji_rrs.settings import Settings
from fiji_rrs.simulate.culture import Growth
from fiji_rrs.simulate.film import simulate_film
from fiji_rrs.simulate.scene import Recipe
from fiji_rrs.timelapse import Trail


def frame(t, hidden=False, with_stubs=False):
    """Two cells that pass each other, so that their order from the top changes; and from frame 3 a third."""
    first, second = (50, 60 + 14 * t), (150, 110 - 14 * t)
    somata = [(*first, 11)] + [(*second, 11)] * (not hidden) + [(100, 20, 11)] * (t >= 2)
    stubs = [[(x, y), (x + 35, y)] for x, y, _ in somata[1:]] * with_stubs
    return picture([[first, (50, first[1] + 35 + 12 * t)], *stubs], somata, shape=(200, 200), seed=t)


def test_cells_keep_their_numbers_as_they_move_hide_and_appear():
    results = list(fiji_rrs.analyze_all(frame(t, hidden=t == 1, with_stubs=True) for t in range(4)))
    assert [result.cells["cell"].tolist() for result in results] == [[1, 2], [1], [1, 2, 3], [1, 2, 3]]
    last = results[-1]
    assert [soma_at(last, *xy) for xy in ((50, 102), (150, 68), (100, 20))] == [1, 2, 3]
    assert {segment.cell for segment in last.traces} == {1, 2, 3}


@pytest.mark.parametrize(("missed", "diameters", "number"), [(4, 3.3, 1), (0, 3.3, 2), (4, 5, 2)])
def test_a_cell_may_have_crawled_further_the_longer_it_was_missed(missed, diameters, number):
    trail = Trail()
    for somata in ([Soma(1, circle(20, 50, 10))], *[[]] * missed):
        trail.renumbered(somata, [])
    assert trail.renumbered([Soma(1, circle(20 + 20 * diameters, 50, 10))], [])[0][0].cell == number


def test_earlier_traces_seed_the_next_frame():
    """With one seed sown, a frame can find one neurite by itself. It finds the others from the frame before."""
    lines = [[(20, y), (180, y)] for y in (40, 100, 160)]
    image, trail = Image(picture(lines, shape=(200, 200))[None]), Trail()
    assert len(analyze_image(image, Settings(seed_count=1)).traces) == 1
    analyze_image(image, Settings(), trail=trail)
    assert len(analyze_image(image, Settings(seed_count=1), trail=trail).traces) == 3


def test_the_channel_is_not_judged_by_a_first_frame_without_neurites():
    streak = picture([[(90, 20), (115, 20)]], shape=(200, 200))
    frames = [np.stack([streak, frame(t) if t else picture(shape=(200, 200))]) for t in range(3)]
    assert fiji_rrs.analyze(frames[0]).summary["channel"] == 1
    assert [result.summary["channel"] for result in fiji_rrs.analyze_all(frames)] == [2, 2, 2]


def test_a_trail_survives_being_stored():
    trail = Trail(np.array([[1.0, 2.0]]), np.array([[1, 0.1, 0.2, 9.5, 0]]), 4)
    assert Trail.from_text(trail.text()).text() == trail.text()


def test_command_line_gives_a_row_per_frame_and_a_growth_curve(tmp_path):
    path, out = tmp_path / "movie.tif", tmp_path / "out"
    metadata = {"axes": "TYX", "finterval": 600}
    tifffile.imwrite(path, np.stack([frame(t) for t in range(4)]), imagej=True, metadata=metadata)
    assert run("analyze", path, "--out", out) == 0
    images = table(out, "images")
    assert images["image"].tolist() == [f"movie_t{t}" for t in range(1, 5)]
    assert (images["time"].tolist(), set(images["time_lapse"])) == ([0, 600, 1200, 1800], {"movie"})
    assert np.diff(images["neurite_length"]) == pytest.approx([12] * 3, abs=2)
    assert table(out, "cells").query("cell == 1")["frame"].tolist() == [1, 2, 3, 4]
    assert "Time (min)" in (out / "growth.svg").read_text()

    fiji_rrs.save(fiji_rrs.analyze_all(path), tmp_path / "saved")
    assert (tmp_path / "saved" / "cells.csv").read_bytes() == (out / "cells.csv").read_bytes()
    assert "the first of 4 frames" in fiji_rrs.analyze(path).summary["notes"]

    whole = (out / "cells.csv").read_bytes()
    (out / "movie_t3").rename(tmp_path / "gone")  # so the run must take up the trail of frame 2
    assert run("analyze", path, "--out", out) == 0
    assert (out / "cells.csv").read_bytes() == whole and (out / "movie_t3" / "rois.zip").exists()


def length_in_sight(scene):
    """Where two neurites lie within a pixel of each other, only one can be seen."""
    total, earlier = 0, np.empty((0, 2))
    for _, path in scene.culture.visible_paths():
        xy = resample(path, 0.5)
        total += length(xy) * np.mean(KDTree(earlier).query(xy)[0] > 1)
        earlier = np.vstack([earlier, xy])
    return total


def test_growth_is_not_smoothed_away_and_drift_is_measured():
    recipe = Recipe(Growth(cells=3, soma_radius=10, reach=110), margin=-70)
    scenes = list(simulate_film((300, 340), 2, recipe, [30, 45, 60, 60, 100, 70], drift=(9, -5)))
    rows = [result.summary for result in fiji_rrs.analyze_all(scene.pixels for scene in scenes)]
    frames_alone = [fiji_rrs.analyze(scene.pixels).summary for scene in scenes]
    lengths, alone = ([row["neurite_length"] for row in each] for each in (rows, frames_alone))
    assert lengths == pytest.approx([length_in_sight(scene) for scene in scenes], rel=0.1)
    assert lengths == pytest.approx(alone, rel=0.04)
    assert (rows[-1]["drift_x"], rows[-1]["drift_y"]) == pytest.approx((45, -25), abs=3)


def test_cells_keep_their_numbers_through_a_jump_of_the_stage():
    def moved(x):
        somata = [(30 + x, 40, 9), (90 + x, 50, 9), (60 + x, 120, 9)]
        return picture(
            [[(30 + x, 40), (20 + x, 130)], [(90 + x, 50), (130 + x, 110)], [(60 + x, 120), (110 + x, 145)]],
            somata,
            shape=(160, 260),
            seed=x,
        )

    last = list(fiji_rrs.analyze_all(map(moved, (0, 1, 62))))[-1]
    assert [soma_at(last, x + 62, y) for x, y in ((30, 40), (90, 50), (60, 120))] == [1, 2, 3]


def test_a_body_that_floats_through_one_frame_gets_no_number():
    line, cell = [(50, 60), (170, 60)], (50, 60, 11)
    frames = [picture([line], [cell], shape=(200, 200), seed=t) for t in range(5)]
    frames[2] = picture([line, [(90, 150), (190, 150)]], [cell, (140, 150, 11)], shape=(200, 200))
    assert fiji_rrs.analyze(frames[2]).summary["soma_count"] == 2
    assert [result.cells["cell"].tolist() for result in fiji_rrs.analyze_all(frames)] == [[1]] * 5


def test_time_lapses_of_arrays_that_are_saved_together_stay_apart(tmp_path):
    short, long = (list(fiji_rrs.analyze_all(map(frame, range(count)))) for count in (2, 3))
    long[2] = fiji_rrs.edit(long[2]).result
    cases = {
        "in turn": ([*short, *long], {"image": [1, 2], "image_2": [1, 2, 3]}),
        "mixed": ([short[0], long[2], long[1], short[1]], {"image": [1, 2], "image_2": [2, 3]}),
        "twice": (short * 2, {"image": [1, 2], "image_2": [1, 2]}),
    }
    for name, (results, frames) in cases.items():
        fiji_rrs.save(results, tmp_path / name)
        assert table(tmp_path / name, "images").groupby("time_lapse")["frame"].agg(sorted).to_dict() == frames
