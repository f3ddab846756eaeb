"""`fiji-rrs tune`, `train` and `teach`."""

from __future__ import annotations

from argparse import Namespace

from fiji_rrs import compiling
from fiji_rrs.cli.analysis import settings_of
from fiji_rrs.cli.terminal import progress_shown, say
from fiji_rrs.files.classifier import classifier_text, read_classifier
from fiji_rrs.files.drawing.pictures import png, side_by_side
from fiji_rrs.files.drawing.plots import tuning_plot
from fiji_rrs.files.model import read_model
from fiji_rrs.files.profile import read_profile
from fiji_rrs.files.text import check_replaceable, write_text
from fiji_rrs.teaching.lessons import read_lessons
from fiji_rrs.teaching.options import MINUTES
from fiji_rrs.tuning import training, workflow
from fiji_rrs.tuning.examples import read_examples
from fiji_rrs.tuning.goal import Goal
from fiji_rrs.tuning.tune import tune as search


def tune(call: Namespace) -> int:
    given, goal = settings_of(call), Goal.among(vars(call))
    check_replaceable(call.out, read_profile, "a profile")
    with progress_shown() as progress, compiling.announced(say):
        images, start = workflow.sample_images(call.inputs, call.pattern, goal.sample, given, say)
        tuning = search(images, start, goal, progress)
        workflow.write_profile(call.out, tuning, given)
        results = workflow.before_and_after(images[0], tuning, progress)
    plot, picture = (call.out.with_name(call.out.stem + ending) for ending in (".trials.svg", ".before-after.png"))
    write_text(plot, tuning_plot(tuning.gains))
    picture.write_bytes(png(side_by_side(results)))
    print(f"Tuned on {', '.join(image.name for image in images)}. {tuning}")
    print(f"Look at {picture} and {plot}. To use the settings, analyze with --profile {call.out}")
    return 0


def train(call: Namespace) -> int:
    settings = settings_of(call)
    check_replaceable(call.out, read_classifier, "a classifier")
    with progress_shown() as progress, compiling.announced(say):
        examples = read_examples(call.inputs, call.labels, settings, call.swc_unit, say)
        classifier = training.train(examples, settings, progress)
    names = [example.image.name for example in examples]
    write_text(call.out, classifier_text(classifier, names))
    print(f"Trained on {', '.join(names)}. To use it, analyze with --classifier {call.out}")
    return 0


def teach(call: Namespace) -> int:
    from fiji_rrs.teaching.teach import teach as adapt  # which needs an extra

    settings, minutes = settings_of(call), MINUTES.checked("minutes", call.minutes)
    check_replaceable(call.out, read_model, "a model")
    with progress_shown() as progress, compiling.announced(say):
        lessons = read_lessons(call.inputs, call.labels, call.soma_labels, settings, call.swc_unit, say)
        teaching = adapt(lessons, settings, minutes, progress, say)
    teaching.save(call.out)
    print(teaching)
    print(f"The model is {call.out}." if teaching.has_failed else f"To use it, analyze with --model {call.out}")
    return 0
