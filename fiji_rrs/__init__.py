"""Neurite tracing and per-cell measures. The names below are the public interface."""

from __future__ import annotations

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

from fiji_rrs import kernel_cache
from fiji_rrs.errors import FijiRrsError, ImageError, SettingsError

if TYPE_CHECKING:
    from fiji_rrs.api import analyze, analyze_all, edit, save
    from fiji_rrs.result import Result

__version__ = "0.2.0"
__all__ = ["FijiRrsError", "ImageError", "Result", "SettingsError", "analyze", "analyze_all", "edit", "save"]

_HOMES = {"analyze": "api", "analyze_all": "api", "edit": "api", "save": "api", "Result": "result"}

kernel_cache.provide()
# ONNX Runtime would store an ID for the computer and report to its maker as it loads, before it can be told not to.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")


def __getattr__(name: str) -> Any:
    """Import on first use, so that `fiji-rrs --help` need not wait for numba."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
