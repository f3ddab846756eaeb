"""The editor: how quickly it answers, how often its path is right, and how far its doubts lead to the mistakes.

python scripts/benchmarks/editing.py [speed] [paths] [doubts]
"""

from __future__ import annotations

import json
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
from bench import DATA
from scipy.spatial import KDTree
from score_cells import match

import fiji_rrs
from fiji_rrs.editing.editor import Editor
from fiji_rrs.editing.history import History
from fiji_rrs.geometry import polygon_centre, resample
from fiji_rrs.simulate.camera import Camera
from fiji_rrs.simulate.culture import Growth
from fiji_rrs.simulate.scene import Recipe, simulate

FIELDS = {
    "typical": "synthetic/images/snr8.tif",
    "crowded": "synthetic/images/crowded.tif",
    "faint": "untraced/confocal-somata/MAX_24h_CHIR99021_FGF14_488_PanNav_568_MAP2_647_10.tif",
    "dense": "untraced/dense-two-channel/Project_PLATE_4_P4_T1_W1-2_ch01.tif",
}
ROUNDS = 5  # of each edit
CLICKS_APART = 120  # px along the neurite
AIM = 1.0  # px, the standard deviation of a click
TOLERANCE = 3.0  # px, as in the scorers
RIGHT = 0.95  # of the path within that of the neurite, and of the neurite within that of the path
ANSWERS = 15
CROWDED_SNR = 7.0  # of synthetic/crowded, whose neurites have 0.88 of the contrast of those in snr8
CROWDED = Recipe(Growth(cells=22, reach=190))
SEEDS = range(2000, 2006)
COUNTS = "true length", "true length where no other cell's runs", "traced length"
Truth = tuple[np.ndarray, list[tuple[int, np.ndarray]]]  # the somata's centres, and each path with its cell


def _timed(task: Callable[[], object]) -> tuple[float, float]:
    """Seconds of the clock, and of the processor."""
    started = time.perf_counter(), time.process_time()
    task()
    return time.perf_counter() - started[0], time.process_time() - started[1]


def _edits(editor: Editor, result: fiji_rrs.Result, rng: np.random.Generator) -> dict[str, Callable[[], object]]:
    long = [segment for segment in result.traces if len(segment.xy) > 20 and segment.cell]
    segment, soma = long[rng.integers(len(long))], result.somata[rng.integers(len(result.somata))]
    point = segment.xy[len(segment.xy) // 2]
    others = (other for other in result.somata if other.cell != segment.cell)
    neighbour = min(others, key=lambda other: np.hypot(*(other.outline[0] - point))).cell
    aside = (point + rng.choice([-60, 60], 2)).clip(0, np.array(result.pixels.shape[::-1]) - 1)
    return {
        "remove_neurite": lambda: editor.remove_neurite(point),
        "cut": lambda: editor.cut(point),
        "give": lambda: editor.give(point, neighbour),
        "trace": lambda: editor.trace(point, aside),
        "add_soma": lambda: editor.add_soma(aside),
        "remove_soma": lambda: editor.remove_soma(soma.cell),
    }


def speed() -> None:
    """The answer is what Fiji draws, with each cell's length. On a dense field the rest is settled after that."""
    for label, path in FIELDS.items():
        result, rng = fiji_rrs.analyze(DATA / path), np.random.default_rng(0)
        history = History(result._origin, result.settings)
        editor, times = Editor(history, in_haste=True), defaultdict(list)
        for turn in range(ROUNDS + 1):
            for edit in _edits(editor, result, rng).values():
                with suppress(fiji_rrs.SettingsError):
                    answer = _timed(lambda edit=edit, h=history: (edit(), h.state.latest.cells.sizes))
                    if turn <= 1:  # the first turn compiles, and one more is enough of what takes seconds
                        rest = _timed(lambda editor=editor: editor.result)
                        times["every table"] += [np.add(answer, rest)] * turn
                    editor.undo()
                    times["answer"] += [answer] * (turn > 0)
            start = result.traces[rng.integers(len(result.traces))].xy[0]
            way = rng.uniform(0, result.pixels.shape[::-1]) - start
            for end in start + np.outer(np.arange(0, 400, 10), way / max(np.hypot(*way), 400)):
                times["live path"] += [_timed(lambda e=editor, a=start, b=end: e.path(a, b))] * (turn > 0)
        print(f"{label}: {len(result.traces):,} segments, {len(result.somata)} somata")
        for name, found in times.items():
            (clock, cpu), (slow_clock, slow_cpu) = np.median(found, axis=0), np.max(found, axis=0)
            print(
                f"  {name}: median {1e3 * clock:.0f} ms ({1e3 * cpu:.0f} of CPU), "
                f"slowest of {len(found)} {1e3 * slow_clock:.0f} ms ({1e3 * slow_cpu:.0f} of CPU)",
                flush=True,
            )


def _shared(stem: str) -> tuple[object, Truth]:
    truth = json.loads((DATA / "synthetic" / "truth" / f"{stem}.json").read_text())
    paths = [(path["cell"], np.array(path["xy"])) for path in truth["paths"]]
    return DATA / "synthetic" / "images" / f"{stem}.tif", (np.array(truth["somata"]), paths)


def _simulated(recipe: Recipe) -> Iterator[tuple[object, Truth]]:
    for seed in SEEDS:
        scene = simulate((1032, 1360), seed, recipe)
        yield scene.pixels, (np.array([soma.centre for soma in scene.culture.somata]), scene.culture.visible_paths())


def _crowded_and_faint() -> tuple[object, Truth]:
    """synthetic/crowded, with white noise added until a typical neurite's peak is twice the noise."""
    import tifffile

    path, truth = _shared("crowded")
    pixels = tifffile.imread(path).astype(np.float32)
    snr = CROWDED_SNR
    noise = np.median(np.abs(np.diff(pixels, axis=1))) / 0.6745 / np.sqrt(2)
    return pixels + np.random.default_rng(0).normal(0, noise * np.sqrt((snr / 2) ** 2 - 1), pixels.shape), truth


def _right_paths(image: object, truth: Truth) -> list[bool]:
    editor, rng, found = fiji_rrs.edit(fiji_rrs.analyze(image)), np.random.default_rng(0), []
    size = np.array(editor.result.pixels.shape[::-1]) - 1
    for xy in (resample(xy, 1.0) for _, xy in truth[1]):
        for first in range(0, len(xy) - CLICKS_APART, CLICKS_APART):
            true = xy[first : first + CLICKS_APART + 1]
            path = editor.path(*(true[[0, -1]] + rng.normal(0, AIM, (2, 2))).clip(0, size))
            shares = (np.mean(KDTree(a).query(b)[0] <= TOLERANCE) for a, b in ((true, path), (path, true)))
            found.append(min(shares) >= RIGHT)
    return found


def paths() -> None:
    sets = {
        "synthetic/crowded at SNR 2": [_crowded_and_faint()],
        "synthetic/snr2": [_shared("snr2")],
        "crowded cultures of our own simulator at SNR 2": _simulated(replace(CROWDED, camera=Camera(snr=2.0))),
    }
    for label, fields in sets.items():
        found = [is_right for field in fields for is_right in _right_paths(*field)]
        print(f"{label}: {np.mean(found):.1%} of {len(found)} paths are right", flush=True)


def _answered(image: object, truth: Truth) -> list[tuple[int, int, int]]:
    """The wrongly owned length before any answer, and after each. The user picks only among what is offered.

    It is counted in the three ways of `COUNTS`. The first is that of `score_cells.py`, by which one line along two
    cells' neurites is always wrong for one of them.
    """
    lines = [(cell, resample(xy, 1.0)) for cell, xy in truth[1]]
    points, owners = np.vstack([xy for _, xy in lines]), np.concatenate([[cell] * len(xy) for cell, xy in lines])
    editor, tree, wrong, passed = fiji_rrs.edit(fiji_rrs.analyze(image)), KDTree(points), [], set()
    is_alone = np.array([np.ptp(owners[near]) == 0 for near in tree.query_ball_point(points, TOLERANCE)])
    while True:
        result = editor.result
        centres = np.array([polygon_centre(soma.outline) for soma in result.somata])
        true_cell = {result.somata[i].cell: j + 1 for i, j in match(centres, truth[0]).items()} | {0: 0}
        traced = [(true_cell.get(segment.cell, -1), resample(segment.xy, 1.0)) for segment in result.traces]
        drawn, given = np.vstack([xy for _, xy in traced]), np.concatenate([[cell] * len(xy) for cell, xy in traced])
        apart, nearest = KDTree(drawn).query(points)
        is_wrong = (apart <= TOLERANCE) & (given[nearest] != owners)
        under = zip(given, tree.query_ball_point(drawn, TOLERANCE), strict=True)
        astray = sum(bool(near) and cell not in owners[near] for cell, near in under)
        wrong.append((is_wrong.sum(), is_wrong[is_alone].sum(), astray))
        doubt = next((doubt for doubt in editor.doubts() if doubt.point not in passed), None)
        if len(wrong) > ANSWERS or doubt is None:
            return wrong + wrong[-1:] * (ANSWERS + 1 - len(wrong))
        passed.add(doubt.point)
        if doubt.is_soma:
            editor.answer(doubt, int(np.hypot(*(truth[0] - doubt.point).T).min() < 12))
            continue
        away, at = tree.query(doubt.point)
        offered = [cell for cell, _ in doubt.alternatives if true_cell.get(cell) == owners[at]]
        if away > TOLERANCE:
            editor.trim(doubt.point)
        elif offered:
            with suppress(fiji_rrs.SettingsError):  # an answer that the editor refuses is spent all the same
                editor.answer(doubt, offered[0])


def doubts() -> None:
    sets = {"synthetic/crowded": [_shared("crowded")], "crowded cultures of our own simulator": _simulated(CROWDED)}
    for label, fields in sets.items():
        counted = np.sum([_answered(*field) for field in fields], axis=0).T
        for where, wrong in zip(COUNTS, counted, strict=True):
            steps = ", ".join(f"{wrong[count]:,} after {count}" for count in range(5, ANSWERS + 1, 5))
            print(f"{label}, {where}: {wrong[0]:,} px wrongly owned; {steps} answers: {wrong[-1] / wrong[0]:.0%}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (speed, paths, doubts)}
    for wanted in sys.argv[1:] or parts:
        parts[wanted]()
