"""The decorators of compiled functions, which are kept on disk and let other threads run.

numba compiles what they call, such as `min` and `np.empty`, anew for each set of options. So there are only these few.
"""

from __future__ import annotations

from typing import Any

from numba import njit

_OPTIONS: dict[str, Any] = {"cache": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}

kernel = njit(**_OPTIONS)
"""Dividing by zero gives infinity or NaN, as in NumPy."""

fast_kernel = njit(**_OPTIONS, fastmath=True)
"""It may reorder sums, and must never meet infinity or NaN."""

inlined = njit(**_OPTIONS, forceinline=True)
"""A small step of other kernels' inner loops."""
