"""Teaching from start to end: prepare the lessons, learn, score on what was held out, and then learn from that too."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median, mode
from tempfile import TemporaryDirectory

import numpy as np

from fiji_rrs.errors import ImageError, missing_extra
from fiji_rrs.evidence.networks import LINES, SOMATA, Network
from fiji_rrs.evidence.stage import find_evidence
from fiji_rrs.evidence.transmitted import seen_at
from fiji_rrs.files.text import replacing
from fiji_rrs.pipeline import analyze_image
from fiji_rrs.screen.running.channel_choice import SAMPLE, spread
from fiji_rrs.settings import Settings
from fiji_rrs.survey.choice import Choice, common_choice
from fiji_rrs.survey.stage import survey
from fiji_rrs.teaching.crops import Cropper
from fiji_rrs.teaching.lessons import Lesson
from fiji_rrs.teaching.scores import GAIN, Score, Tally, held_out, tally
from fiji_rrs.teaching.sheets import Sheet, sheet_of
from fiji_rrs.work import Progress, quietly

try:
    from fiji_rrs.teaching.learning import Learner
    from fiji_rrs.teaching.weights import packed
except ModuleNotFoundError:
    raise missing_extra("teaching", "onnx threadpoolctl") from None

STEPS_A_MINUTE = 250  # about what one core does. A slower machine stops by the clock.
BEFORE_SCORING = 0.7  # of the teaching


@dataclass(frozen=True)
class Teaching:
    network: Network
    counts: dict[str, int]  # of the images that taught each kind
    scores: list[Score]

    @property
    def has_failed(self) -> bool:
        """Whether it is known to have brought nothing, or to have cost more than it brought."""
        gains = [score.gain for score in self.scores if score.is_telling]
        return bool(gains) and sum(gains) < GAIN

    def save(self, path: Path) -> None:
        with replacing(path) as partial:
            partial.write_bytes(self.network.weights)

    def __str__(self) -> str:
        what = " and ".join(f"{kind} from {n} {'image' if n == 1 else 'images'}" for kind, n in self.counts.items())
        advice = ["Keep to the network that you had, or label more images and check that nothing is left unlabelled."]
        return "\n".join([f"Taught {what}.", *map(str, self.scores), *advice * self.has_failed])


def teach(
    lessons: list[Lesson], settings: Settings, minutes: float, progress: Progress, say: Callable[[str], object]
) -> Teaching:
    progress("Looking at the images", 0)
    sample = spread(lessons, SAMPLE)
    is_alike = len({len(lesson.image.channels) for lesson in lessons}) == 1
    common = common_choice((lesson.image for lesson in sample), settings) if is_alike else Choice()
    lessons = [
        lesson if lesson.choice and lesson.choice.channel else replace(lesson, choice=common) for lesson in lessons
    ]
    untaught, sheets = _prepared(lessons, settings, progress, say)
    counts = {kind: sum(kind in sheet.known for sheet in sheets) for kind in (LINES, SOMATA)}
    counts = {kind: n for kind, n in counts.items() if any(kind in s.known and s.marks(kind).any() for s in sheets)}
    if not counts:
        raise ImageError("the labels are all empty, so there is nothing to learn")
    parts = {kind: held_out(sheets, kind) for kind in counts}
    network = replace(untaught, taught=tuple(kind for kind in (LINES, SOMATA) if kind in (*counts, *untaught.taught)))
    names = [lesson.image.name for lesson in lessons]

    def tallies(stage: str, settings: Settings) -> dict[str, Tally]:
        totals, scored = dict.fromkeys(counts, Tally()), sorted({index for each in parts.values() for index in each})
        for done, index in enumerate(scored):
            progress(stage, done / len(scored))
            result = analyze_image(lessons[index].image, settings, choice=lessons[index].choice)
            for kind in (kind for kind in counts if index in parts[kind]):
                totals[kind] += tally(result, lessons[index], kind, parts[kind][index] & sheets[index].known[kind])
        return totals

    before = tallies("Scoring before teaching", settings)
    learner = Learner(untaught, tuple(counts), settings.seed)
    _learn(learner, [_without(sheet, index, parts) for index, sheet in enumerate(sheets)], minutes, 0, progress)
    with TemporaryDirectory() as scratch:
        (path := Path(scratch) / "model.onnx").write_bytes(packed(network, learner.weights, names).weights)
        after = tallies("Scoring after teaching", replace(settings, model=str(path)))
    _learn(learner, sheets, minutes, BEFORE_SCORING, progress)
    scores = [Score(kind, before[kind], after[kind]) for kind in counts]
    return Teaching(packed(network, learner.weights, names), counts, scores)


def _prepared(
    lessons: list[Lesson], settings: Settings, progress: Progress, say: Callable[[str], object]
) -> tuple[Network, list[Sheet]]:
    """The network to start from, with the grid and the polarity that it will be taught for."""
    surveys = [survey(lesson.image, settings, lesson.choice) for lesson in lessons]
    if len({each.network.modality for each in surveys}) > 1:
        raise ImageError(
            "some images seem stained, and some in transmitted light; teach each kind apart, or set modality"
        )
    looks = (find_evidence(s.bright, None, settings, quietly, network=s.network) for s in spread(surveys, SAMPLE))
    step = max(float(median(evidence.step.mean() for evidence in looks)), 1.0)
    sizes = [settings.pixel_size or (lesson.image.pixel_size or [None])[0] for lesson in lessons]
    size = median(filter(None, sizes)) if all(sizes) else None
    network = replace(surveys[0].network, polarity=mode(s.polarity for s in surveys), step=step, pixel_size=size)
    sheets: list[Sheet] = []
    for lesson, stained, own in zip(lessons, surveys, sizes, strict=True):
        progress("Looking at the images", len(sheets) / len(lessons))
        evidence = seen_at(stained.bright, max(step * size / own, 1) if size and own else step, network, quietly)
        sheets.append(sheet_of(lesson, evidence, stained.region, say))
    return network, sheets


def _without(sheet: Sheet, index: int, parts: dict[str, dict[int, np.ndarray]]) -> Sheet:
    hidden = np.logical_or.reduce(
        [np.zeros(sheet.contrast.shape, bool), *(p[index] for p in parts.values() if index in p)]
    )
    return replace(sheet, known={kind: mask & ~hidden for kind, mask in sheet.known.items()})


def _learn(learner: Learner, sheets: list[Sheet], minutes: float, start: float, progress: Progress) -> None:
    """From this share of the whole teaching to the next."""
    cropper, began, steps, done = Cropper(sheets), time.monotonic(), 0, start
    while cropper.sheets and done < (1 if start else BEFORE_SCORING):
        progress("Teaching", done)
        learner.learn(cropper, done)
        steps += 1
        done = start + max(steps / STEPS_A_MINUTE, (time.monotonic() - began) / 60) / minutes
