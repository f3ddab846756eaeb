"""The U-Net's answer and its gradient, in numpy.

It has four kinds of layer. PyTorch would do this a little faster, but adds 4 GB to an install on Linux.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

Weights = dict[str, np.ndarray]
"""Kernels are (row, column, input, output)."""

Backward = Callable[[np.ndarray], tuple[np.ndarray, ...]]
"""From the gradient of a layer's output to those of its inputs."""


class Layer(NamedTuple):
    kind: str  # as ONNX calls it
    inputs: tuple[str, ...]
    output: str
    stride: int = 1


def gradient(
    layers: list[Layer], weights: Weights, contrast: np.ndarray, slope_of: Callable[[np.ndarray], np.ndarray]
) -> Weights:
    """Of a loss, for one (row, column) crop. `slope_of` gives the loss's gradient for a (row, column, plane) answer."""
    values, ways_back = weights | {layers[0].inputs[0]: contrast[..., None]}, []
    for layer in layers:
        given = [values[name] for name in layer.inputs]
        if layer.kind == "Conv":
            values[layer.output], back = _convolved(given[0], given[1], given[2], layer.stride)
        else:
            values[layer.output], back = PLAIN[layer.kind](*given)
        ways_back.append(back)
    slopes = {layers[-1].output: slope_of(values[layers[-1].output])}
    for layer in reversed(layers):
        for name, slope in zip(layer.inputs, ways_back.pop()(slopes.pop(layer.output)), strict=True):
            slopes[name] = slopes[name] + slope if name in slopes else slope
    return {name: slopes[name] for name in weights}


def _convolved(x: np.ndarray, kernel: np.ndarray, bias: np.ndarray, stride: int) -> tuple[np.ndarray, Backward]:
    if stride > 1:
        return _strided(x, kernel, bias, stride)
    rows = _rows(x, len(kernel))

    def back(slope: np.ndarray) -> tuple[np.ndarray, ...]:
        flat = slope.reshape(-1, slope.shape[2])
        of_kernel = np.array([each.T @ flat for each in rows]).reshape(kernel.shape)
        of_x = _product(_rows(slope, len(kernel)), kernel[::-1, ::-1].swapaxes(2, 3))
        return of_x.reshape(x.shape), of_kernel, flat.sum(axis=0)

    answer = _product(rows, kernel)
    answer += bias
    return answer.reshape(*x.shape[:2], -1), back


def _rows(x: np.ndarray, size: int) -> list[np.ndarray]:
    """For each row of a kernel, what it sees at each pixel. They are views of one array, which stays in the cache."""
    height, width, channels = x.shape
    if size == 1:
        return [x.reshape(-1, channels)]
    strips = sliding_window_view(_padded(x, size // 2), size, axis=1).swapaxes(2, 3).reshape(-1, size * channels)
    strips = np.ascontiguousarray(strips)
    return [strips[row * width : (row + height) * width] for row in range(size)]


def _product(rows: list[np.ndarray], kernel: np.ndarray) -> np.ndarray:
    matrices = np.ascontiguousarray(kernel).reshape(len(kernel), -1, kernel.shape[3])
    total = rows[0] @ matrices[0]
    for seen, matrix in zip(rows[1:], matrices[1:], strict=True):
        total += seen @ matrix
    return np.asarray(total)


def _strided(x: np.ndarray, kernel: np.ndarray, bias: np.ndarray, stride: int) -> tuple[np.ndarray, Backward]:
    size, margin = len(kernel), (len(kernel) - 1) // 2
    padded = _padded(x, margin)
    windows = sliding_window_view(padded, (size, size), axis=(0, 1))[::stride, ::stride].transpose(0, 1, 3, 4, 2)
    height, width = windows.shape[:2]
    seen, matrix = windows.reshape(height * width, -1), kernel.reshape(-1, kernel.shape[3])

    def back(slope: np.ndarray) -> tuple[np.ndarray, ...]:
        flat, of_x = slope.reshape(len(seen), -1), np.zeros_like(padded)
        if x.shape[2] > 1:  # or else it is the image, which is not taught
            parts = (flat @ matrix.T).reshape(windows.shape)
            for row, column in np.ndindex(size, size):
                of_x[row::stride, column::stride][:height, :width] += parts[:, :, row, column]
        return of_x[margin:-margin, margin:-margin], (seen.T @ flat).reshape(kernel.shape), flat.sum(axis=0)

    return (seen @ matrix + bias).reshape(height, width, -1), back


def _padded(x: np.ndarray, margin: int) -> np.ndarray:
    padded = np.zeros((x.shape[0] + 2 * margin, x.shape[1] + 2 * margin, x.shape[2]), x.dtype)
    padded[margin:-margin, margin:-margin] = x
    return padded


def _rectified(x: np.ndarray) -> tuple[np.ndarray, Backward]:
    return np.maximum(x, 0), lambda slope: (slope * (x > 0),)


def _added(one: np.ndarray, other: np.ndarray) -> tuple[np.ndarray, Backward]:
    return one + other, lambda slope: (slope, slope)


def _doubled(x: np.ndarray) -> tuple[np.ndarray, Backward]:
    def back(slope: np.ndarray) -> tuple[np.ndarray, ...]:
        rows = slope[::2] + slope[1::2]
        return (rows[:, ::2] + rows[:, 1::2],)

    return x.repeat(2, axis=1).repeat(2, axis=0), back


PLAIN: dict[str, Callable[..., tuple[np.ndarray, Backward]]] = {"Relu": _rectified, "Add": _added, "Resize": _doubled}
