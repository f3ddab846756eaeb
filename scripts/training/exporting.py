"""Save a trained network for ONNX Runtime."""

from __future__ import annotations

from pathlib import Path

import onnx
import torch
from torch import Tensor, nn


def export_onnx(network: nn.Module, example: Tensor, axes: dict[str, dict[int, str]], path: Path) -> None:
    """`axes` names the input and then the output, each with its axes of any size."""
    given, answer = axes
    names = {"input_names": [given], "output_names": [answer], "dynamic_axes": axes}
    torch.onnx.export(network.eval(), (example,), path, dynamo=False, **names)
    model = onnx.load(path)
    for node in model.graph.node:
        node.doc_string = ""  # would hold paths of the training machine
    onnx.save(model, path)
