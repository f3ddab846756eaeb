"""A trained classifier as JSON: numbers only, so that opening one runs no code."""

from __future__ import annotations

import json
from pathlib import Path

import numpy as np

from fiji_rrs import __version__
from fiji_rrs.errors import SettingsError
from fiji_rrs.evidence.shearlets import COUNT, FEATURES
from fiji_rrs.evidence.svm import Classifier
from fiji_rrs.files.text import read_text

FORMAT = "fiji-rrs classifier"
FORMAT_VERSION = 1
ARRAYS = ("mean", "scale", "vectors", "weights")


def classifier_text(classifier: Classifier, trained_on: list[str]) -> str:
    head = {"format": FORMAT, "format_version": FORMAT_VERSION, "features": FEATURES, "written_by": __version__}
    numbers = {name: getattr(classifier, name).tolist() for name in ARRAYS}
    return json.dumps(head | {"trained_on": trained_on, "bias": classifier.bias} | numbers) + "\n"


def read_classifier(path: Path) -> Classifier:
    text = read_text(path)
    try:
        data = json.loads(text)
        if data["format"] != FORMAT:
            raise ValueError
        if (data["format_version"], data["features"]) != (FORMAT_VERSION, FEATURES):
            raise SettingsError(f"classifier {path} is from a later fiji-rrs; upgrade fiji-rrs")
        mean, scale, vectors, weights = (np.array(data[name], np.float32) for name in ARRAYS)
        bias = float(data["bias"])
        if not (mean.shape == scale.shape == (COUNT,) and weights.ndim == 1 and vectors.shape == (len(weights), COUNT)):
            raise ValueError
        if not all(np.isfinite(numbers).all() for numbers in (mean, scale, vectors, weights, bias)):
            raise ValueError
    except SettingsError:
        raise
    except (ValueError, KeyError, TypeError, RecursionError):
        raise SettingsError(f"{path} is not a classifier from 'fiji-rrs train', or it is damaged") from None
    return Classifier(mean, scale, vectors, weights, bias)
