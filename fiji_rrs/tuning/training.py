"""Fit the support vector machine to images whose neurites the user has traced."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np
from scipy import linalg, optimize, special
from scipy.cluster.vq import kmeans2

from fiji_rrs.errors import ImageError
from fiji_rrs.evidence.levels import estimate_levels
from fiji_rrs.evidence.maps import FULL, threshold
from fiji_rrs.evidence.shearlets import shearlet_features
from fiji_rrs.evidence.stage import find_evidence
from fiji_rrs.evidence.svm import Classifier
from fiji_rrs.evidence.tiles import Tile, for_each_tile
from fiji_rrs.image import Image
from fiji_rrs.settings import Settings
from fiji_rrs.survey.stage import survey
from fiji_rrs.work import Progress, quietly

ON_LINE, OFF_LINE = 1.0, 2.5  # px from a traced line; what lies between is not used, since no hand is that exact
NEURITE_PIXELS, BACKGROUND_PIXELS = 12_000, 400_000  # drawn over all the images
FITTED_BACKGROUND = 30_000  # of the latter, chosen afresh in each round
FEWEST_NEURITE_PIXELS = 200
LEAST_FOUND = 0.3  # of the traced pixels
VECTORS = 256
KERNEL_WIDTH = 1.3  # in standard deviations, for the mean feature
PENALTY = 1.0  # the SVM's C
ROUNDS = 2
EVEN_ODDS = 0.2  # the chance of being on a line that the default sensitivity is to accept


@dataclass(frozen=True)
class Example:
    image: Image
    lines: np.ndarray  # a mask of its centre lines


def train(examples: Sequence[Example], settings: Settings, progress: Progress = quietly) -> Classifier:
    rng = np.random.default_rng(settings.seed)
    drawn = []
    for done, example in enumerate(examples):
        progress("Reading the examples", done / len(examples))
        drawn.append(_pixels(example, settings, 1 / len(examples), rng))
    on, off = (np.vstack([each[kind] for each in drawn]) for kind in (0, 1))
    if min(len(on), len(off)) < FEWEST_NEURITE_PIXELS:
        raise ImageError(f"the tracings mark {len(on)} pixels, and {FEWEST_NEURITE_PIXELS} at least are needed")
    on_count, off_count = np.sum([each[2] for each in drawn], axis=0)

    classifier, hardness = None, np.ones(len(off))
    for done in range(ROUNDS):
        progress("Fitting", done / ROUNDS)
        # Most of the background is easy, so later rounds draw more of what was taken for neurite.
        chosen = np.argsort(rng.exponential(size=len(off)) / hardness)[:FITTED_BACKGROUND]
        classifier = _fit(on, off[chosen], rng)
        hardness = 0.1 + special.expit(3 * classifier.log_odds(off) + 3)
    assert classifier
    classifier = _calibrated(classifier, on, off, on_count / off_count)
    if (found := np.mean(special.expit(classifier.log_odds(on)) > threshold(0.5) / FULL)) < LEAST_FOUND:
        raise ImageError(f"the classifier finds only {found:.0%} of the tracings; do they lie on the images' neurites?")
    return classifier


def _pixels(
    example: Example, settings: Settings, share: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, list[int]]:
    """Features of some pixels on the lines and of some off them, and how many there are of each."""
    # On the grid, and in the units of noise, that the classifier will be used with.
    stained = survey(example.image, settings)
    reference = Settings(typical_width=settings.typical_width, evidence="intensity")
    evidence = find_evidence(stained.bright, None, reference, quietly, network=stained.network)
    levels = estimate_levels(evidence.pixels)
    xy = np.rint(evidence.from_image(np.argwhere(example.lines)[:, ::-1])).astype(int)
    free = np.ones(evidence.centre.shape, np.uint8)
    free[*np.clip(xy[:, ::-1], 0, np.array(free.shape) - 1).T] = 0
    distance = cv2.distanceTransform(free, cv2.DIST_L2, cv2.DIST_MASK_3)
    kinds = [distance <= ON_LINE, distance > OFF_LINE]
    counts = [int(kind.sum()) for kind in kinds]
    for kind, count, wanted in zip(kinds, counts, (NEURITE_PIXELS, BACKGROUND_PIXELS), strict=True):
        kind &= rng.random(kind.shape, np.float32) < share * wanted / max(count, 1)
    found = {}

    def gather(tile: Tile) -> None:
        features = shearlet_features(levels, evidence.pixels, tile)
        found[tile.write[0].start, tile.write[1].start] = [features[kind[tile.write]] for kind in kinds]

    for_each_tile(free.shape, gather, quietly)
    on, off = (np.vstack([found[corner][kind] for corner in sorted(found)]) for kind in (0, 1))
    return on, off, counts


def _fit(on: np.ndarray, off: np.ndarray, rng: np.random.Generator) -> Classifier:
    """A reduced-set SVM: its kernels sit on a fixed number of vectors, so that using it stays quick."""
    features, labels = np.vstack([on, off]), np.arange(len(on) + len(off)) < len(on)
    mean = features.mean(axis=0)
    scale = 1 / np.maximum(features.std(axis=0), 1e-3) / np.float32(KERNEL_WIDTH * np.sqrt(2 * features.shape[1]))
    scaled = (features - mean) * scale
    distinct = np.unique(scaled, axis=0)  # equal starts would leave clusters empty
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # of an empty cluster, which keeps its centre
        vectors = kmeans2(scaled, rng.choice(distinct, VECTORS, len(distinct) < VECTORS), minit="matrix")[0]
    unfitted = Classifier(mean, scale, vectors, np.zeros(VECTORS, np.float32), 0.0)
    values, axes = linalg.eigh(unfitted.kernels(vectors / scale + mean).astype(float))
    whitening = axes / np.sqrt(np.maximum(values, 1e-3))  # Nyström's map, in which the kernel is a dot product
    slopes, bias = _linear_fit(unfitted.kernels(features) @ whitening, labels, PENALTY, _squared_hinge)
    return replace(unfitted, weights=(whitening @ slopes).astype(np.float32), bias=bias)


def _calibrated(classifier: Classifier, on: np.ndarray, off: np.ndarray, odds: float) -> Classifier:
    """Platt's scaling, at the classes' true odds, so that `sensitivity` means what it does for other evidence."""
    margins = np.r_[classifier.log_odds(on), classifier.log_odds(off)]
    labels = np.arange(len(margins)) < len(on)
    weights = np.where(labels, odds * len(off) / len(on), 1)
    slopes, bias = _linear_fit(margins[:, None], labels, weights, _logistic)
    slope = float(slopes[0])
    shift = float(bias + special.logit(threshold(0.5) / FULL) - special.logit(EVEN_ODDS))
    return replace(classifier, weights=classifier.weights * np.float32(slope), bias=slope * classifier.bias + shift)


def _linear_fit(
    features: np.ndarray,
    labels: np.ndarray,
    weights: np.ndarray | float,
    loss: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]],
) -> tuple[np.ndarray, float]:
    """The slopes and the bias with the least weighted loss plus half the slopes' squares.

    `loss` gives its value and its derivative at each margin.
    """
    signs = np.where(labels, 1.0, -1.0)

    def cost(fit: np.ndarray) -> tuple[float, np.ndarray]:
        losses, derivatives = loss(signs * (features @ fit[1:] + fit[0]))
        pulls = weights * signs * derivatives
        return np.sum(weights * losses) + fit[1:] @ fit[1:] / 2, np.r_[pulls.sum(), pulls @ features + fit[1:]]

    fit = optimize.minimize(cost, np.zeros(features.shape[1] + 1), jac=True, method="L-BFGS-B", tol=1e-6).x
    return fit[1:], float(fit[0])


def _squared_hinge(margins: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    short = np.maximum(1 - margins, 0)
    return short**2, -2 * short


def _logistic(margins: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.logaddexp(0, -margins), -special.expit(-margins)
