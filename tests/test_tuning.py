from dataclasses import replace

import numpy as np
import PIL.Image
import pytest
import tifffile
from commands import run
from drawing import along, picture, share_near, spoke, traced
from hypothesis import given
from hypothesis import strategies as st

from fiji_rrs import analyze, pipeline
from fiji_rrs.files.profile import load_settings
from fiji_rrs.image import Image
from fiji_rrs.methods import tracing
from fiji_rrs.methods.stage import find_lines
from fiji_rrs.settings import DECLARATIONS, Settings
from fiji_rrs.tuning import tune as tuning
from fiji_rrs.tuning.description import Chains, cost_of_change, description_length
from fiji_rrs.tuning.goal import Goal
from fiji_rrs.tuning.search import EXPLORING, Axis, minimise

LINES = [spoke(20, 170, (96, 60)), spoke(160, 170, (96, 130))]
METHODS = DECLARATIONS["method"].choices


@pytest.fixture(scope="module")
def faint():
    return Image(picture(LINES, shape=(192, 192), noise=150).astype(np.int16)[None])


def sample_of(image, settings=None, goal=None):
    settings, goal = settings or Settings(), goal or Goal()
    return tuning.Sample(image, settings, goal, tuning.searched(settings, goal), 10**8)


def test_the_papers_44_samples():
    assert EXPLORING == 44


def test_search_beats_random_sampling():
    def least(seed, recursive):
        tried = minimise(lambda x: np.sum((np.array(x) - 1) ** 2), [Axis(-5, 5)] * 5, 200, seed, recursive=recursive)
        return min(cost for _, cost in tried)

    assert all(least(seed, True) < least(seed, False) / 5 for seed in range(5))


@given(st.integers(0, 2**32 - 1))
def test_search_keeps_to_steps_and_constraints_and_never_repeats(seed):
    axes = [Axis(10, 30, 5), Axis(3, 7, 2), Axis(0.1, 10, logarithmic=True)]
    points = [point for point, _ in minimise(sum, axes, 70, seed, lambda p: p[1] >= p[2], (15, 7, 3.0))]
    assert points[0] == (15, 7, 3.0) and len(set(points)) == 70
    assert all(g in (10, 15, 20, 25, 30) and n in (3, 5, 7) and 0.1 <= x <= n for g, n, x in points)


def test_a_small_space_is_searched_whole_and_then_ends():
    assert len(list(minimise(sum, [Axis(1, 9, 1), Axis(1, 8, 1)], 1000))) == 72


@pytest.mark.parametrize("measure", ["crests", "published"])
def test_true_traces_have_the_shortest_description(measure):
    sample = sample_of(Image(picture(LINES, shape=(192, 192))[None]), goal=Goal(measure=measure))

    def length(lines, alpha=0.5):
        chains = Chains(np.vstack([np.empty((0, 2)), *map(along, lines)]), len(lines))
        return description_length(sample.measure.bits(chains), alpha)

    stray = [*LINES, spoke(0, 150, (96, 180))]
    assert length(LINES) < min(length([]), length(LINES[:1]), length(stray))
    assert length(stray, 0.9) < length(LINES[:1], 0.9) and length(stray, 0.02) > length(LINES[:1], 0.02)


def test_a_tangle_is_described_less_briefly_than_no_traces():
    measure = sample_of(Image(picture(LINES[:1], shape=(192, 192))[None])).measure
    rows = [along([(2, y), (190, y)]) for y in range(2, 190, 5)]
    tangle, nothing = (description_length(measure.bits(Chains(xy, 1)), 0.5) for xy in (np.vstack(rows), rows[0][:0]))
    assert 1.2 * nothing < tangle < 1.5 * nothing


def test_settings_that_only_tidy_move_freely(faint):
    space = tuning.Space(("sensitivity", "min_length", "max_gap"), Settings(), [sample_of(faint)])
    assert space.moves((0.5, 80, 8)).tolist() == [0] and space.moves((0.9, 20, 16)).tolist()[0] > 0.4


def test_a_far_move_of_the_settings_needs_more_gain_the_less_the_images_show(faint):
    measure, bits = sample_of(faint).measure, np.array([[0, 0], [1000.0, 1000.0]])
    near, far = (cost_of_change(bits, measure, np.array([move, 0])) for move in (0.1, 0.8))
    assert far > 3 * near > 0 and cost_of_change(100 * bits, measure, np.array([0.8, 0])) < near


def test_a_sample_with_little_neurite_is_said_to_be_so():
    image = Image(picture(LINES, shape=(192, 192))[None])
    one, many = (str(tuning.tune([image] * count, Settings(), Goal(trials=2))) for count in (1, 10))
    assert "little neurite" in one and "little neurite" not in many


@pytest.mark.parametrize("method", METHODS)
def test_every_method_is_tuned_and_never_worse(faint, method):
    start = Settings(method=method)
    found = tuning.tune([faint], start, Goal(trials=25))
    assert found.trials[0].settings == start and found.best.length <= found.trials[0].length
    assert len({trial.settings for trial in found.trials}) > 20
    for name in found.searched:
        assert len({getattr(trial.settings, name) for trial in found.trials}) > 1


def test_tuning_finds_faint_neurites_that_the_defaults_miss(faint):
    def recall(settings):
        result = pipeline.analyze_image(faint, settings)
        return share_near(np.vstack([along(line) for line in LINES]), traced(result)) if result.traces else 0

    start = Settings(method="threshold")
    assert recall(start) < 0.7 < 0.85 < recall(tuning.tune([faint], start, Goal(trials=60)).best.settings)


@pytest.mark.parametrize("method", METHODS)
def test_kept_stages_give_what_fresh_ones_do(culture, method):
    image, start = Image(culture.pixels[None, :256, :256].copy()), Settings(method=method)
    sample = sample_of(image, start)
    space = tuning.Space(sample.names, start, [sample])
    sample.lines(start)
    other = next(minimise(sum, space.axes, 1, 1, space.allows))[0]
    for name in sample.names:
        changes = {name: getattr(space.settings(other), name)}
        changes |= {"max_template": 30, "max_step": 3} if name in ("min_template", "max_template", "max_step") else {}
        settings = replace(start, **changes)
        fresh = find_lines(sample.stained, settings).graph
        np.testing.assert_array_equal(sample.lines(settings).graph.lines.points, fresh.lines.points)


def test_unchanged_stages_run_once(faint, monkeypatch):
    calls, trace = [], tracing.trace
    monkeypatch.setattr(tracing, "trace", lambda *arguments: calls.append(1) or trace(*arguments))
    monkeypatch.setattr(tracing, "find_evidence", None)
    assert len(tuning.tune([faint], Settings(), Goal(search="min_length")).trials) == 13
    assert len(calls) == 1


def test_command_writes_a_profile_for_the_rest(faint, tmp_path, capsys):
    for name in "ab":
        tifffile.imwrite(tmp_path / f"{name}.tif", faint.channels[0])
    out = tmp_path / "tuned.toml"
    flags = ("--method", "threshold", "--search", "threshold_level,min-length", "--trials", 12, "--seed", 5)
    assert run("tune", tmp_path, "--out", out, *flags) == 0
    assert "Tuned on a, b." in capsys.readouterr().out
    assert (load_settings(None, out, {}).method, load_settings(None, out, {}).seed) == ("threshold", 5)
    assert analyze(tmp_path / "a.tif", profile=out).settings == load_settings(None, out, {})
    assert PIL.Image.open(tmp_path / "tuned.before-after.png").width == 2 * 200
    assert (tmp_path / "tuned.trials.svg").read_text().count("<circle") == 12


def test_a_blank_image_keeps_the_defaults(tmp_path, capsys):
    tifffile.imwrite(tmp_path / "a.tif", np.zeros((40, 40), np.uint8))
    for flags in (["--measure", "published"], ["--method", "neurphologyj"]):
        assert run("tune", tmp_path / "a.tif", "--out", tmp_path / "p.toml", "--trials", 5, *flags) == 0
        assert "which are kept" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--alpha", 2], "from 0 to 1"),
        (["--trials", 0], "from 1 to"),
        (["--search", "sensitivty"], "did you mean 'sensitivity'"),
        (["--search", "contrast_level"], "method rrs"),
        (["--out", "no/such/p.toml"], "no such folder"),
    ],
)
def test_wrong_call(neuron_file, tmp_path, capsys, flags, message):
    assert run("tune", neuron_file, "--out", tmp_path / "p.toml", *flags) == 2
    assert message in capsys.readouterr().err


def test_an_image_is_not_overwritten_by_the_profile(neuron_file):
    before = neuron_file.read_bytes()
    assert run("tune", neuron_file, "--out", neuron_file) == 2
    assert neuron_file.read_bytes() == before
