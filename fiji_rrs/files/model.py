"""A taught network as an ONNX file: weights and standard operators, so that opening one runs no code."""

from __future__ import annotations

import json
import math
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from fiji_rrs.errors import SettingsError
from fiji_rrs.evidence.maps import ANSWERS
from fiji_rrs.evidence.networks import FILES, LINES, SOMATA, Network
from fiji_rrs.sessions import session

KEY = "fiji-rrs model"  # among the file's metadata
FORMAT_VERSION = 1
LARGEST = 50_000_000  # bytes, many times a model's size


def description(network: Network, images: list[str]) -> str:
    """What is stored under `KEY`."""
    known = {name: getattr(network, name) for name in ("modality", "taught", "polarity", "step", "pixel_size")}
    return json.dumps({"format_version": FORMAT_VERSION, **known, "taught_on": images})


def read_model(path: Path) -> Network:
    try:
        about = path.stat()
        return _read(path, about.st_size, about.st_mtime_ns)
    except OSError as error:
        raise SettingsError(f"model: cannot read {path}: {error.strerror}") from None


@lru_cache(maxsize=2)
def _read(path: Path, size: int, changed: int) -> Network:
    """`changed` is part of the cache's key, so that a file which has been rewritten is read again."""
    weights = path.read_bytes() if size <= LARGEST else b""
    try:
        values = json.loads(session(weights).get_modelmeta().custom_metadata_map[KEY])
        if values["format_version"] > FORMAT_VERSION:
            raise SettingsError(f"model {path} is from a later fiji-rrs; upgrade fiji-rrs")
        network = Network(values["modality"], tuple(values["taught"]), weights, values["polarity"], values["step"])
        network = replace(network, pixel_size=values["pixel_size"])
        if _is_sound(network):
            return network
    except SettingsError:
        raise
    except Exception:  # ONNX Runtime's errors share no narrower base
        pass
    raise SettingsError(f"{path} is not a model from 'fiji-rrs teach', or it is damaged")


def _is_sound(network: Network) -> bool:
    answer = network.answer(np.ones((1, 1, 32, 32), np.float32))
    return bool(
        network.modality in FILES
        and set(network.taught) <= {LINES, SOMATA}
        and network.polarity in ("bright", "dark")
        and 1 <= (network.step or 0) <= 100
        and (network.pixel_size is None or 0 < network.pixel_size < math.inf)
        and answer.shape == (ANSWERS, 16, 16)
        and np.isfinite(answer).all()
    )
