"""Take the layers and weights out of a network's ONNX file, and put new weights in."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import onnx
from onnx import numpy_helper

from fiji_rrs.evidence.networks import Network
from fiji_rrs.files.model import KEY, description
from fiji_rrs.teaching.layers import Layer, Weights


def unpacked(network: Network) -> tuple[list[Layer], Weights]:
    graph, layers = onnx.load_from_string(network.weights).graph, []
    for node in (node for node in graph.node if node.op_type != "Constant"):  # which only tell Resize to double
        stride = next((each.ints[0] for each in node.attribute if each.name == "strides"), 1)
        inputs = node.input[:1] if node.op_type == "Resize" else node.input
        layers.append(Layer(node.op_type, tuple(inputs), node.output[0], stride))
    arrays = {each.name: numpy_helper.to_array(each) for each in graph.initializer}
    return layers, {
        name: np.array(a.transpose(2, 3, 1, 0) if a.ndim == 4 else a, order="C") for name, a in arrays.items()
    }


def packed(network: Network, weights: Weights, images: list[str]) -> Network:
    """With these weights, in a file that also holds all else that `network` says."""
    model = onnx.load_from_string(network.weights)
    for each in model.graph.initializer:
        array = weights[each.name]
        each.CopyFrom(numpy_helper.from_array(array.transpose(3, 2, 0, 1) if array.ndim == 4 else array, each.name))
    onnx.helper.set_model_props(model, {KEY: description(network, images)})
    return replace(network, own_weights=model.SerializeToString())
