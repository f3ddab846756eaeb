"""Run networks with ONNX Runtime."""

from __future__ import annotations

from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

import numpy as np


@cache
def shipped_weights(package: str, name: str = "network.onnx") -> bytes:
    return files(package).joinpath(name).read_bytes()


@lru_cache(maxsize=8)  # those that ship, and a user's own
def session(weights: bytes, is_frugal: bool = False) -> Any:
    """A frugal one gives its memory back after each layer, which is a little slower."""
    import onnxruntime  # slow to import, and a run that only hands out jobs does without

    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1  # tiles run side by side instead
    options.enable_mem_pattern = False  # would reserve a block for each tile size
    options.enable_cpu_mem_arena = not is_frugal
    options.log_severity_level = 4  # what fails is raised, and need not be printed too
    return onnxruntime.InferenceSession(weights, options, providers=["CPUExecutionProvider"])


def compressed(contrast: np.ndarray) -> np.ndarray:
    """The arcsinh that the networks are given, in a fifth of the time that numpy's takes without AVX-512."""
    size = np.square(contrast)
    np.sqrt(np.add(size, 1, out=size), out=size)
    size += np.abs(contrast)
    return np.asarray(np.copysign(np.log(size, out=size), contrast, out=size))
