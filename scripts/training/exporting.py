"""Save a trained network for ONNX Runtime."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import onnx
import torch
from onnxruntime import quantization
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


def to_eight_bits(source: Path, path: Path, examples: Iterator[np.ndarray]) -> None:
    """With whole numbers between the first and the last convolution, whose ranges are those of the `examples`.

    Weights keep to seven bits, since products of eight overflow on processors without VNNI.
    """
    graph = onnx.load(source).graph
    *_, last = (i for i, node in enumerate(graph.node) if node.op_type == "Conv")
    feeds = ({graph.input[0].name: each[None].astype(np.float32)} for each in examples)
    quantization.quantize_static(
        onnx.load(source),
        path,
        SimpleNamespace(get_next=lambda: next(feeds, None)),
        quant_format=quantization.QuantFormat.QOperator,
        per_channel=True,
        reduce_range=True,
        activation_type=quantization.QuantType.QUInt8,
        nodes_to_exclude=[node.name for node in (*graph.node[:2], *graph.node[last:])],
    )
    _double_by_copying(path)


def _double_by_copying(path: Path) -> None:
    """In place of Resize, which takes a tenth of the time in eight bits. The answers stay the same.

    ONNX Runtime keeps the channels last there, and so cancels the transpositions.
    """
    model, nodes = onnx.load(path), []

    def add(kind: str, *inputs: str, **attributes: object) -> str:
        nodes.append(onnx.helper.make_node(kind, inputs, [name := f"doubling_{len(nodes)}"], **attributes))
        return name

    for node in model.graph.node:
        if node.op_type != "Resize":
            nodes.append(node)
            continue
        pixels = add("Transpose", node.input[0], perm=(0, 2, 3, 1))
        shape = add("Mul", add("Shape", pixels), add("Constant", value_ints=(1, 2, 2, 1)))
        rows = add("Reshape", add("Concat", pixels, pixels, axis=3), add("Constant", value_ints=(0, 0, -1)))
        add("Transpose", add("Reshape", add("Concat", rows, rows, axis=2), shape), perm=(0, 3, 1, 2))
        nodes[-1].output[0] = node.output[0]
    graph = model.graph
    graph.CopyFrom(onnx.helper.make_graph(nodes, graph.name, graph.input, graph.output, graph.initializer))
    onnx.save(model, path)
